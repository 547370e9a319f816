package decoder

import (
	"context"
	"fmt"
	"math"
	"sort"
	"sync"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
	"golang.org/x/sync/errgroup"
)

// samplesInFlight bounds frames × tracks over the blocks that are worked on at once.
const samplesInFlight = 2*blockSamples + blockSamples/10

// piece is one block's estimates.
type piece struct {
	span    span
	sources [][][]float32 // nil for silence
	parts   []part        // the segments that overlap span
}

// emitter takes the sources over a span, in the files' channels. It may change them.
type emitter func(at span, sources [][][]float32) error

// run emits consecutive spans that cover wanted, and perhaps a little more.
func (j *job) run(ctx context.Context, wanted span, emit emitter) error {
	if wanted = wanted.intersect(j.whole()); wanted.empty() {
		return nil
	}
	wanted = wanted.roundOut(settleFrames).intersect(j.whole())
	first, end := j.blocksIn(wanted)
	if err := j.verify(ctx, j.method.extent(first).hull(j.method.extent(end-1)).widen(j.method.reach())); err != nil {
		return err
	}
	out := newJoiner(j, wanted.start, emit)
	return j.estimateInOrder(ctx, first, end, func(block int, p *piece) error {
		complete := wanted.end
		if block+1 < end {
			complete = j.method.extent(block+1).start / settleFrames * settleFrames
		}
		return out.add(ctx, p, complete)
	})
}

// blocksIn returns the blocks whose estimates overlap a span.
func (j *job) blocksIn(at span) (first, end int) {
	first = sort.Search(j.method.blocks(), func(block int) bool { return j.method.extent(block).end > at.start })
	end = sort.Search(j.method.blocks(), func(block int) bool { return j.method.extent(block).start >= at.end })
	return first, end
}

// estimateInOrder works on several blocks at once, while deliver takes the earlier ones.
func (j *job) estimateInOrder(ctx context.Context, first, end int, deliver func(block int, p *piece) error) error {
	threads, count := parallel.Workers(j.options.Threads), end-first
	size := j.method.extent(first).length() * int64(j.header.Tracks())
	lanes := max(min(threads, count, int(samplesInFlight/size)), 1)
	progress := meter{report: j.options.Progress, blocks: count}

	group, groupCtx := errgroup.WithContext(ctx)
	// Each block waits for the one before to be delivered, and keeps its lane
	// meanwhile: so memory is that of the lanes, however slow the sink.
	group.SetLimit(lanes)
	turn := make(chan struct{})
	close(turn)
	for block := first; block < end && groupCtx.Err() == nil; block++ {
		mine, next := turn, make(chan struct{})
		turn = next
		// The last round may have fewer blocks than lanes.
		abreast := min(lanes, count-(block-first)/lanes*lanes)
		w := worker{threads: (threads + abreast - 1) / abreast, progress: progress.share()}
		group.Go(func() error {
			p, err := j.estimate(groupCtx, block, w)
			if err != nil {
				return err
			}
			select {
			case <-mine:
			case <-groupCtx.Done():
				return groupCtx.Err()
			}
			if err := deliver(block, p); err != nil {
				return err
			}
			w.progress(1)
			close(next)
			return nil
		})
	}
	if err := group.Wait(); ctx.Err() == nil {
		return err
	}
	return ctx.Err()
}

func (j *job) estimate(ctx context.Context, block int, w worker) (*piece, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p := &piece{span: j.method.extent(block)}
	var err error
	if !j.mute.holds(p.span.start) {
		if p.sources, err = j.method.estimate(ctx, block, w); err != nil {
			return nil, err
		}
	}
	for _, channels := range p.sources {
		for _, track := range channels {
			if sum := float64(kernel.Sum(track)); math.IsNaN(sum) || math.IsInf(sum, 0) {
				return nil, fmt.Errorf("%s: the estimates %s are not finite numbers", j.name, p.span.intersect(j.whole()).times(j.header.SampleRate))
			}
		}
	}
	p.parts, err = j.loadAll(p.span)
	return p, err
}

// meter sums the progress of blocks.
type meter struct {
	sync.Mutex
	report func(done float64)
	blocks int
	done   float64
}

// share returns the function by which one more block reports.
func (m *meter) share() func(done float64) {
	reported := 0.0
	return func(done float64) {
		m.Lock()
		defer m.Unlock()
		if done = min(done, 1); done > reported && m.report != nil {
			m.done += done - reported
			reported = done
			m.report(min(m.done/float64(m.blocks), 1))
		}
	}
}
