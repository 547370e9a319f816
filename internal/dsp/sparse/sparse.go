// Package sparse solves inverse problems by social sparsity: it looks for
// signals that obey constraints in time, and whose energy gathers in few
// neighbourhoods of the spectrogram.
//
// A step shrinks each STFT coefficient by the power E of its neighbourhood;
// projects the result on the constraints; and runs on by momentum. The threshold
// falls from step to step, so that the strongest components settle first.
//
// This follows Siedenburg, Kowalski and Dörfler, with two changes. Their gain is
// max(1 − threshold/E, 0); ours is E/(E + threshold), which lets a weak component
// grow back, and restores music better. And they iterate on the coefficients;
// iterating on the signals needs only three frames in memory.
package sparse

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/internal/parallel"
)

// Problem is what is known of some signals of one length.
type Problem struct {
	// Start is the first guess. It must obey the constraints, and is not changed.
	Start [][]float32
	// Project moves a stretch of the signals, which begins at a time, to the
	// nearest that obeys the constraints. It is called concurrently, and must
	// treat each instant by itself.
	Project func(stretch [][]float32, start int)
	// Open, if not nil, tells whether any sample from start up to end is free to
	// change. No time is spent elsewhere.
	Open func(start, end int) bool
}

// Solver holds the settings.
type Solver struct {
	// Window is the size of the half-overlapping sine windows: a power of two.
	Window int
	// A neighbourhood is three frames long, and three bins wide unless Narrow.
	Narrow bool
	// Dense takes Hann windows that overlap by three quarters, and neighbourhoods of five
	// frames. It costs twice the time, and gains about 0.3 dB in declipping.
	Dense bool
	Steps int
	// First and Last are the thresholds, as the variance of a white noise that
	// would be halved. They must be above zero.
	First, Last float64
	Momentum    float64 // from 0 to 1
	Threads     int     // 0 means every core; the result does not depend on it
	// AfterStep, if not nil, is called after each step.
	AfterStep func()
}

// Solve returns the signals.
func (s Solver) Solve(ctx context.Context, problem Problem) ([][]float32, error) {
	signals, ahead, next := clone(problem.Start), clone(problem.Start), clone(problem.Start)
	if len(signals) == 0 {
		return signals, nil
	}
	pieces := s.pieces(problem)
	workers := make([]*shrinker, parallel.Workers(s.Threads))
	for step := range s.Steps {
		threshold := s.First * math.Pow(s.Last/s.First, float64(step)/float64(max(s.Steps-1, 1)))
		momentum := float32(min(s.Momentum, float64(step)/float64(step+3))) // Nesterov's, up to a limit
		err := parallel.For(ctx, s.Threads, len(pieces), func(worker, i int) {
			defer kernel.FlushDenormals().Restore()
			if workers[worker] == nil {
				workers[worker] = s.newShrinker(len(signals))
			}
			start, end := pieces[i].start, pieces[i].end
			stretch := workers[worker].shrink(ahead, start, end, threshold)
			problem.Project(stretch, start)
			for track, x := range stretch {
				kernel.Overshoot(next[track][start:end], signals[track][start:end], x, momentum)
			}
		})
		if err != nil {
			return nil, err
		}
		ahead, next = next, ahead
		if s.AfterStep != nil {
			s.AfterStep()
		}
	}
	return signals, nil
}

// piece is a stretch of time that starts on a hop, for one worker.
type piece struct{ start, end int }

// pieces cuts the open times. Each cut costs three more frames, so pieces are as
// long as the cache and a fair share for each thread allow.
func (s Solver) pieces(problem Problem) (pieces []piece) {
	const mostHops = 32
	length, hop := len(problem.Start[0]), s.Window/2
	var open []int
	for start := 0; start < length; start += hop {
		if problem.Open == nil || problem.Open(start, min(start+hop, length)) {
			open = append(open, start)
		}
	}
	workers := parallel.Workers(s.Threads)
	count := (len(open)/(mostHops*workers) + 1) * workers
	longest := max((len(open)+count-1)/count, 4) * hop
	for _, start := range open {
		if last := len(pieces) - 1; last >= 0 && pieces[last].end == start && start-pieces[last].start < longest {
			pieces[last].end = min(start+hop, length)
		} else {
			pieces = append(pieces, piece{start, min(start+hop, length)})
		}
	}
	return pieces
}

func clone(signals [][]float32) [][]float32 {
	copies := make([][]float32, len(signals))
	for i, signal := range signals {
		copies[i] = kernel.Make[float32](len(signal))
		copy(copies[i], signal)
	}
	return copies
}

// shrinker is one goroutine's scratch space.
type shrinker struct {
	stft          *tf.STFT[float32]
	narrow        bool
	re, im, power [][]float32 // of the last frames, as many as a neighbourhood has
	energy        []float32   // with a zero bin beyond each end
	wide          []float32
	stretch       [][]float32
}

func (solver Solver) newShrinker(tracks int) *shrinker {
	stft, frames := tf.NewSTFT(tf.Sine[float32](solver.Window), solver.Window/2), 3
	if solver.Dense {
		stft, frames = tf.NewSTFT(tf.Hann[float32](solver.Window), solver.Window/4), 5
	}
	s := &shrinker{stft: stft, narrow: solver.Narrow, stretch: make([][]float32, tracks)}
	bins := s.stft.Bins()
	for range frames {
		s.re, s.im, s.power = append(s.re, kernel.Make[float32](bins)), append(s.im, kernel.Make[float32](bins)), append(s.power, kernel.Make[float32](bins))
	}
	s.energy, s.wide = kernel.Make[float32](bins+2), kernel.Make[float32](bins)
	return s
}

// shrink returns the signals from start up to end, after shrinkage.
func (s *shrinker) shrink(signals [][]float32, start, end int, threshold float64) [][]float32 {
	hop, bins := s.stft.Hop(), s.stft.Bins()
	frames := len(s.power)
	reach := frames / 2
	// White noise shares its variance among the overlapping frames, and energy is a sum over the neighbours.
	threshold *= float64(frames*hop) / float64(s.stft.Size())
	if !s.narrow {
		threshold *= 3
	}
	first := start / hop
	for track, signal := range signals {
		out := slices.Grow(s.stretch[track][:0], end-start)[:end-start]
		clear(out)
		// Frames count from the stretch's first, and are analysed ahead.
		for n := -2 * reach; n < s.stft.Frames(len(out)); n++ {
			newest, now := (n+frames+reach)%frames, (n+frames)%frames
			s.stft.Analyze(s.re[newest], s.im[newest], signal, first+n+reach)
			kernel.Power(s.power[newest], s.re[newest], s.im[newest])
			if n < 0 {
				continue
			}
			energy := s.energy[1 : bins+1]
			power := func(i int) []float32 { return s.power[(newest+1+i)%frames] } // from the oldest
			kernel.Add3(energy, power(0), power(1), power(2))
			for i := 3; i < frames; i += 2 {
				kernel.Add3(energy, energy, power(i), power(i+1))
			}
			if !s.narrow {
				kernel.Add3(s.wide, s.energy, s.energy[1:], s.energy[2:])
				energy = s.wide
			}
			kernel.Denoise(s.re[now], s.im[now], energy, float32(threshold))
			s.stft.Synthesize(out, s.re[now], s.im[now], n)
		}
		s.stretch[track] = out
	}
	return s.stretch
}
