package decoder

import (
	"context"
	"fmt"
	"math"
	"sync"

	"github.com/csiss/csiss/decoder/ntf"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/internal/parallel"
)

const (
	// A model learns better from more music, up to about this much.
	blockSeconds, longestBlockSeconds = 12, 15
	// Frames × tracks in a block, at most, which bounds an algorithm's memory.
	blockSamples = 6_000_000
	leastBlock   = 4096 // frames
	// A problem reaches this far into its neighbours. The outer part only gives
	// its transform whole windows, and the inner third is cross-faded.
	marginSeconds = 0.3
)

// sampled is the cs method: each block is a problem for a recovery algorithm.
type sampled struct {
	*job
	algorithm    recovery.Algorithm
	count        int
	margin, fade int64 // frames on each side of a join
	// One problem is solved at a time, on all threads, as an algorithm needs far
	// more memory than its answer. Other blocks are read and written meanwhile.
	solving sync.Mutex
	// The exception is ntf's lighter presets, which keep the cores busier with a block in each lane.
	abreast bool
}

func newSampled(j *job) *sampled {
	h := j.header
	m := &sampled{job: j, algorithm: j.options.Algorithm}
	if m.algorithm == nil {
		m.algorithm = Algorithms()[0]
	}
	_, ours := m.algorithm.(ntf.Algorithm)
	m.abreast = ours && j.options.Preset != recovery.Best
	longest := max(min(longestBlockSeconds*h.SampleRate, blockSamples/h.Tracks()), leastBlock)
	usual := max(blockSeconds*h.SampleRate, leastBlock)
	frames := float64(h.Frames)
	m.count = int(max(math.Round(frames/float64(usual)), math.Ceil(frames/float64(longest))))
	m.margin = min(int64(marginSeconds*float64(h.SampleRate)), h.Frames/int64(m.count)/4)
	m.fade = m.margin / 3
	return m
}

func (m *sampled) blocks() int { return m.count }

func (m *sampled) core(block int) span {
	edge := func(block int) int64 { return int64(block) * m.header.Frames / int64(m.count) }
	return span{edge(block), edge(block + 1)}
}

func (m *sampled) extent(block int) span { return m.core(block).widen(m.fade).intersect(m.whole()) }

func (m *sampled) reach() int64 { return m.margin - m.fade }

func (m *sampled) estimate(ctx context.Context, block int, w worker) ([][][]float32, error) {
	core, extent := m.core(block), m.extent(block)
	at := core.widen(m.margin).intersect(m.whole())
	problem, err := m.problem(at)
	if err != nil {
		return nil, err
	}
	problem.Preset, problem.Threads, problem.Progress = m.options.Preset, parallel.Workers(m.options.Threads), w.progress
	if m.abreast {
		problem.Threads = w.threads
	}
	problem.Seed = m.header.Seed + uint64(block)
	estimates, err := m.solve(ctx, problem)
	if err != nil {
		return nil, fmt.Errorf("the decoder %s, %s: %w", m.algorithm.Name(), core.times(m.header.SampleRate), err)
	}
	for source, channels := range estimates {
		estimates[source] = at.cut(channels, extent)
	}
	m.crossFade(estimates, block)
	return estimates, nil
}

// solve runs the algorithm, unless the answer is plain, and checks what it returns.
func (m *sampled) solve(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	switch {
	case len(problem.Sources) == 1 && problem.Noise == nil:
		return [][][]float32{problem.Mixture}, nil
	case !hasSamples(problem):
		return shareEqually(problem), nil
	}
	if !m.abreast {
		m.solving.Lock()
		defer m.solving.Unlock()
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	estimates, err := m.algorithm.Recover(ctx, problem)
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
func (m *sampled) crossFade(estimates [][][]float32, block int) {
	rise := rising(int(2 * m.fade))
	fall := make([]float32, len(rise))
	kernel.Reverse(fall, rise)
	for _, channels := range estimates {
		for _, track := range channels {
			if head := track[:len(rise)]; block > 0 {
				kernel.Mul(head, head, rise)
			}
			if tail := track[len(track)-len(fall):]; block < m.count-1 {
				kernel.Mul(tail, tail, fall)
			}
		}
	}
}

// rising returns a raised cosine from 0 to 1, which sums to one with its mirror image.
func rising(frames int) []float32 {
	return tf.Hann[float32](2 * frames)[:frames]
}
