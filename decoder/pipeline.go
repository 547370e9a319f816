package decoder

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sort"
	"sync"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/parallel"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// samplesInFlight bounds frames × tracks over the blocks that are worked on at once.
const samplesInFlight = 2*block.MaxSamples + block.MaxSamples/10

// Up to spareBlocks blocks of at most spareSamples each may wait to be delivered, besides those.
const spareBlocks, spareSamples = 2, 1 << 21

// piece is one block's estimates, or their tail. It never changes, so decodes can share it.
type piece struct {
	index    int
	span     span
	sources  [][][]float32 // nil for silence
	segments []block.Segment
}

// emitter takes the sources over a span, in the files' channels. It may change them.
type emitter func(at span, sources [][][]float32) error

// run emits consecutive spans that cover wanted, and perhaps a little more.
func (s *Song) run(ctx context.Context, wanted span, emit emitter) error {
	whole := s.stream.whole()
	if wanted = wanted.Intersect(whole); wanted.Empty() {
		return nil
	}
	wanted = wanted.RoundOut(shareFrames).Intersect(whole)
	first, end := blocksIn(s.method, wanted)
	verify := sync.OnceValue(func() error {
		return s.verify(ctx, s.method.Extent(first).Hull(s.method.Extent(end-1)).Widen(s.method.Reach()))
	})
	// A long song's own audio is decoded alongside the stems, and so can be verified only after them.
	if s.stream.lazy == nil || s.mixture.clip != s.stream.embedded {
		if err := verify(); err != nil {
			return err
		}
	}
	out := newJoiner(s, wanted.Start, emit)
	progress := &meter{report: s.options.Progress, blocks: end - first}
	join := func(p *piece) error {
		if p.index == end-1 {
			return out.add(ctx, p, wanted.End)
		}
		defer out.trim()
		return out.add(ctx, p, handOver(s.method, p.index+1))
	}
	next := first
	for ; next < end; next++ {
		p := s.recall(next, wanted)
		if p == nil {
			break
		}
		if err := join(p); err != nil {
			return err
		}
		progress.share()(1)
	}
	if err := s.estimateInOrder(ctx, next, end, progress, join); err != nil {
		return err
	}
	if err := verify(); err != nil {
		return err
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	s.recent = out.live
	return nil
}

// handOver returns the frame before which the song is complete without a block, or those after it.
func handOver(method block.Method, index int) int64 {
	return method.Extent(index).Start / shareFrames * shareFrames
}

// recall returns a block that the last range left, if enough of it is left.
func (s *Song) recall(index int, wanted span) *piece {
	s.lock.Lock()
	defer s.lock.Unlock()
	for _, p := range s.recent {
		if p.index == index && p.span.Start <= max(wanted.Start, s.method.Extent(index).Start) {
			return p
		}
	}
	return nil
}

// blocksIn returns the blocks whose estimates overlap a span.
func blocksIn(method block.Method, at span) (first, end int) {
	first = sort.Search(method.Blocks(), func(index int) bool { return method.Extent(index).End > at.Start })
	end = sort.Search(method.Blocks(), func(index int) bool { return method.Extent(index).Start >= at.End })
	return first, end
}

// estimateInOrder works on several blocks at once, while deliver takes the earlier ones.
func (s *Song) estimateInOrder(ctx context.Context, first, end int, progress *meter, deliver func(*piece) error) error {
	if first == end {
		return nil
	}
	threads, count := parallel.Workers(s.options.Threads), end-first
	size := s.method.Extent(first).Length() * int64(s.stream.header.Tracks())
	lanes := max(min(threads, count, int(samplesInFlight/size)), 1)

	group, groupCtx := errgroup.WithContext(ctx)
	// Each block waits for the one before to be delivered, and keeps its place meanwhile: so memory
	// is bounded, however slow the sink. Small blocks get spare places, or a core would wait with them.
	spare := 0
	if lanes > 1 && size <= spareSamples {
		spare = spareBlocks
	}
	group.SetLimit(lanes + spare)
	working := semaphore.NewWeighted(int64(lanes))
	turn := make(chan struct{})
	close(turn)
	for index := first; index < end && groupCtx.Err() == nil; index++ {
		mine, next := turn, make(chan struct{})
		turn = next
		// The last round may have fewer blocks than lanes.
		busy := min(lanes, count-(index-first)/lanes*lanes)
		report := progress.share()
		group.Go(func() error {
			// A spare block has its audio decoded while the others are estimated.
			in, err := s.input(groupCtx, index)
			if err == nil {
				err = working.Acquire(groupCtx, 1)
			}
			if err != nil {
				return err
			}
			p, err := s.estimate(groupCtx, index, in, (threads+busy-1)/busy, report)
			working.Release(1)
			if err != nil {
				return err
			}
			select {
			case <-mine:
			case <-groupCtx.Done():
				return groupCtx.Err()
			}
			if err := deliver(p); err != nil {
				return err
			}
			report(1)
			close(next)
			return nil
		})
	}
	if err := group.Wait(); ctx.Err() == nil {
		return err
	}
	return ctx.Err()
}

// input reads what one block needs.
func (s *Song) input(ctx context.Context, index int) (*block.Input, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	in, err := s.mixture.input(s.method.Needs(index))
	if err != nil {
		return nil, s.explain(ctx, err)
	}
	return in, nil
}

// estimate has the method decode one block.
func (s *Song) estimate(ctx context.Context, index int, in *block.Input, threads int, progress func(done float64)) (_ *piece, err error) {
	p := &piece{index: index, span: s.method.Extent(index), segments: in.Segments}
	if s.mixture.mute.Holds(p.span.Start) {
		return p, nil
	}
	in.Threads, in.Progress = threads, progress
	if p.sources, err = s.method.Estimate(ctx, index, in); errors.As(err, new(*bitstream.DamageError)) {
		return nil, infile.Named(s.stream.name, err)
	} else if err != nil {
		return nil, err
	}
	for _, channels := range p.sources {
		for _, track := range channels {
			if sum := float64(kernel.Sum(track)); math.IsNaN(sum) || math.IsInf(sum, 0) {
				return nil, fmt.Errorf("%s: the estimates %s are not finite numbers", s.stream.name, p.span.Times(s.stream.header.SampleRate))
			}
		}
	}
	return p, nil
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
