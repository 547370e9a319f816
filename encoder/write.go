package encoder

import (
	"context"
	"io"
	"sync"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/parallel"
)

// A method may miss a segment's allowance by a little, either way, as meeting it
// exactly takes many tries. The misses mostly cancel. So segments are held back, and if
// together they are over the rate, some are encoded again, smaller.
const (
	mostHeldBytes = 2 << 20
	// mostTrim is the share of a segment that it may lose so, which costs it about 0.4 dB.
	mostTrim = 0.08
)

// output writes segments in order, and keeps their sum within their allowances.
type output struct {
	*Job
	plan       Plan
	writer     *bitstream.Writer
	allowances []int
	held       []*bitstream.Segment
	heldBytes  int // of their payloads
	excess     int // over the allowances, of all segments so far
}

// write encodes the segments side by side, and writes them in order.
func (j *Job) write(ctx context.Context, w io.Writer, plan Plan) (Result, error) {
	o := &output{Job: j, plan: plan}
	var err error
	if o.allowances, err = j.allowances(plan); err != nil {
		return Result{}, err
	}
	if o.writer, err = bitstream.NewWriter(w, j.Header); err != nil {
		return Result{}, err
	}
	threads := j.Threads
	if plan.MaxThreads > 0 {
		threads = min(threads, plan.MaxThreads)
	}
	var lock sync.Mutex
	waiting, due, planned := map[int]*bitstream.Segment{}, 0, j.done
	err = parallel.Try(ctx, threads, j.Header.Segments, func(_, index int) error {
		segment, err := o.encode(ctx, &Part{Segment: j.Segment(index), job: j, allowance: o.allowances[index]})
		if err != nil {
			return err
		}
		lock.Lock()
		defer lock.Unlock()
		for waiting[index] = segment; waiting[due] != nil; due++ {
			segment := waiting[due]
			delete(waiting, due)
			if err := o.add(ctx, segment); err != nil {
				return err
			}
			j.Progress(planned + (1-planned)*float64(due+1)/float64(j.Header.Segments))
		}
		return nil
	})
	if err == nil {
		err = o.finish(ctx)
	}
	if err != nil {
		return Result{}, err
	}
	result := Result{j.Header, o.writer.Size()}
	if err := j.checkSize(plan, result); err != nil {
		return Result{}, err
	}
	return result, o.writer.Close()
}

func (o *output) encode(ctx context.Context, part *Part) (*bitstream.Segment, error) {
	payload, err := o.plan.Encode(ctx, part)
	if err == nil {
		err = part.ensureProbe()
	}
	part.Payload = payload
	return part.Segment, err
}

func sizeOf(segment *bitstream.Segment) int { return segment.Size(len(segment.Payload)) }

// add takes the next segment, and writes those that can be held no longer.
func (o *output) add(ctx context.Context, segment *bitstream.Segment) error {
	o.held, o.heldBytes = append(o.held, segment), o.heldBytes+len(segment.Payload)
	o.excess += sizeOf(segment) - o.allowances[segment.Index]
	for o.heldBytes > mostHeldBytes && len(o.held) > 1 {
		if !o.plan.Borrows {
			if err := o.trim(ctx, 0, true); err != nil {
				return err
			}
		}
		if err := o.writer.Write(o.held[0]); err != nil {
			return err
		}
		o.heldBytes -= len(o.held[0].Payload)
		o.held[0], o.held = nil, o.held[1:]
	}
	return nil
}

// finish writes the rest. Where a segment is over its allowance even with no payload, the others pay.
func (o *output) finish(ctx context.Context) error {
	for _, onlyIfOver := range []bool{true, false} {
		for i := range o.held {
			if err := o.trim(ctx, i, onlyIfOver); err != nil {
				return err
			}
		}
	}
	for _, segment := range o.held {
		if err := o.writer.Write(segment); err != nil {
			return err
		}
	}
	return nil
}

// trim encodes a held segment again, to take what it can of any excess.
func (o *output) trim(ctx context.Context, i int, onlyIfOver bool) error {
	if o.excess <= 0 || o.plan.IgnoresRate || o.budget.raised {
		return nil
	}
	old := o.held[i]
	size, allowance := sizeOf(old), o.allowances[old.Index]
	if len(old.Payload) == 0 || onlyIfOver && size <= allowance {
		return nil
	}
	target := max(size-o.excess, int((1-mostTrim)*float64(min(size, allowance))))
	smaller, err := o.encode(ctx, &Part{Segment: o.Segment(old.Index), job: o.Job, allowance: target, strict: true})
	if err == nil && len(smaller.Payload) > 0 && sizeOf(smaller) < size {
		o.held[i], o.excess, o.heldBytes = smaller, o.excess+sizeOf(smaller)-size, o.heldBytes+len(smaller.Payload)-len(old.Payload)
	}
	return err
}
