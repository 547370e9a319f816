// Package sampled decodes cs streams: each block is a problem for a recovery algorithm.
package sampled

import (
	"context"
	"fmt"
	"math"
	"sync"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	// A model learns better from more music, up to about this much.
	blockSeconds, longestBlockSeconds = 12, 15
	leastBlock                        = 4096 // frames
	// A problem reaches this far into its neighbours. The outer part only gives
	// its transform whole windows, and the inner third is cross-faded.
	marginSeconds = 0.3
)

type method struct {
	header *bitstream.Header
	block.Settings
	count        int
	margin, fade int64 // frames on each side of a join
	// One problem is solved at a time, on all threads, as an algorithm needs far
	// more memory than its answer. Other blocks are read and written meanwhile.
	solving sync.Mutex
	// The exception is ntf's lighter presets, which keep the cores busier with a block in each lane.
	concurrent bool
}

// New returns the method of a stream.
func New(h *bitstream.Header, settings block.Settings) block.Method {
	m := &method{header: h, Settings: settings}
	m.chooseAlgorithm()
	longest := max(min(longestBlockSeconds*h.SampleRate, block.MaxSamples/h.Tracks()), leastBlock)
	usual := max(blockSeconds*h.SampleRate, leastBlock)
	frames := float64(h.Frames)
	m.count = int(max(math.Round(frames/float64(usual)), math.Ceil(frames/float64(longest))))
	m.margin = min(int64(marginSeconds*float64(h.SampleRate)), h.Frames/int64(m.count)/4)
	m.fade = m.margin / 3
	return m
}

func (m *method) Blocks() int { return m.count }

// around returns a block's own share of the song, and so many frames on either side.
func (m *method) around(index int, frames int64) block.Span {
	edge := func(index int) int64 { return int64(index) * m.header.Frames / int64(m.count) }
	return block.Span{Start: edge(index), End: edge(index + 1)}.Widen(frames).Intersect(block.Whole(m.header))
}

func (m *method) Extent(index int) block.Span { return m.around(index, m.fade) }

func (m *method) Needs(index int) block.Span { return m.around(index, m.margin) }

func (m *method) Reach() int64 { return m.margin - m.fade }

func (m *method) Estimate(ctx context.Context, index int, in *block.Input) ([][][]float32, error) {
	problem, err := Problem(m.header, in)
	if err != nil {
		return nil, err
	}
	problem.Preset, problem.Threads, problem.Progress = m.Preset, m.Threads, in.Progress
	if m.concurrent {
		problem.Threads = in.Threads
	}
	problem.Seed = m.header.Seed + uint64(index)
	estimates, err := m.solve(ctx, problem)
	if err != nil {
		return nil, fmt.Errorf("the decoder %s, %s: %w", m.Algorithm.Name(), m.around(index, 0).Times(m.header.SampleRate), err)
	}
	for source, channels := range estimates {
		estimates[source] = in.Span.Cut(channels, m.Extent(index))
	}
	m.crossFade(estimates, index)
	return estimates, nil
}

// solve runs the algorithm, unless the answer is plain, and checks what it returns.
func (m *method) solve(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	switch {
	case len(problem.Sources) == 1 && problem.Noise == nil:
		return [][][]float32{problem.Mixture}, nil
	case !hasSamples(problem):
		return shareEqually(problem), nil
	}
	if !m.concurrent {
		m.solving.Lock()
		defer m.solving.Unlock()
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	estimates, err := m.Algorithm.Recover(ctx, problem)
	if err != nil {
		return nil, err
	}
	if len(estimates) != len(problem.Sources) {
		return nil, fmt.Errorf("it returned %d sources for %d", len(estimates), len(problem.Sources))
	}
	for _, channels := range estimates {
		if len(channels) != len(problem.Mixture) {
			return nil, fmt.Errorf("it returned %d channels for %d", len(channels), len(problem.Mixture))
		}
		for _, track := range channels {
			if len(track) != problem.Frames() {
				return nil, fmt.Errorf("it returned %d frames for %d", len(track), problem.Frames())
			}
		}
	}
	return estimates, nil
}

func hasSamples(problem *recovery.Problem) bool {
	for _, source := range problem.Sources {
		for _, track := range source.Tracks {
			if len(track.Times) > 0 {
				return true
			}
		}
	}
	return false
}

func shareEqually(problem *recovery.Problem) [][][]float32 {
	estimates := problem.NewEstimates()
	for _, channels := range estimates {
		for channel, track := range channels {
			kernel.Scale(track, problem.Mixture[channel], 1/float32(len(estimates)))
		}
	}
	return estimates
}

// crossFade shapes a block's ends so that it and its neighbours sum to one.
func (m *method) crossFade(estimates [][][]float32, index int) {
	rise := block.FadeIn(int(2 * m.fade))
	fall := make([]float32, len(rise))
	kernel.Reverse(fall, rise)
	for _, channels := range estimates {
		for _, track := range channels {
			if head := track[:len(rise)]; index > 0 {
				kernel.Mul(head, head, rise)
			}
			if tail := track[len(track)-len(fall):]; index < m.count-1 {
				kernel.Mul(tail, tail, fall)
			}
		}
	}
}
