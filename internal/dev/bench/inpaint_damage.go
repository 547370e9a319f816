package main

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/csiss/csiss/internal/dsp/autoreg"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/restore/inpaint"
)

// clickKind is one sort of click. shape gives sample i of n, for a peak near 1.
type clickKind struct {
	name      string
	perSecond float64
	longest   float64 // seconds
	low, high float64 // the peak, as a multiple of the recording's RMS
	shape     func(random *rand.Rand, i, n int) float64
}

var clickKinds = []clickKind{
	{"single samples", 4, 0, 2, 8, func(*rand.Rand, int, int) float64 { return 1 }},
	{"pulses to 0.5 ms", 4, 0.0005, 2, 8, func(*rand.Rand, int, int) float64 { return 1 }},
	{"noise bursts to 2 ms", 4, 0.002, 2, 8, func(r *rand.Rand, _, _ int) float64 { return 2*r.Float64() - 1 }},
	{"damped rings to 2 ms", 4, 0.002, 2, 8, func(_ *rand.Rand, i, n int) float64 {
		return math.Exp(-5*float64(i)/float64(n)) * math.Cos(6*math.Pi*float64(i)/float64(n))
	}},
	{"smooth bumps to 1 ms", 4, 0.001, 2, 8, func(_ *rand.Rand, i, n int) float64 {
		return math.Sin(math.Pi * (float64(i) + 0.5) / float64(n))
	}},
	{"faint crackle", 30, 0.0002, 0.3, 3, func(r *rand.Rand, _, _ int) float64 { return r.NormFloat64() }},
}

// add returns a copy of clean with clicks at random times, in each channel its own.
func (k clickKind) add(clean [][]float32, sampleRate int) [][]float32 {
	random, damaged := rand.New(rand.NewPCG(1, 2)), cloneSignals(clean)
	for _, x := range damaged {
		level := math.Sqrt(float64(kernel.Dot(x, x)) / float64(len(x)))
		for range int(k.perSecond * float64(len(x)) / float64(sampleRate)) {
			n := 1 + random.IntN(max(int(k.longest*float64(sampleRate)), 1))
			start := random.IntN(len(x) - n)
			peak := math.Copysign(level*k.low*math.Pow(k.high/k.low, random.Float64()), random.NormFloat64())
			for i := range n {
				x[start+i] += float32(peak * k.shape(random, i, n))
			}
		}
	}
	return damaged
}

// cutGaps returns a copy of clean with a gap of zeros about every 0.7 s, and the gaps.
func cutGaps(clean [][]float32, sampleRate int, seconds float64) (damaged [][]float32, gaps []inpaint.Gap) {
	random, rate := rand.New(rand.NewPCG(3, 4)), float64(sampleRate)
	damaged = cloneSignals(clean)
	for at := 0.5; (at+0.6)*rate < float64(len(clean[0])); at += 0.7 {
		start := int64((at + 0.2*random.Float64()) * rate)
		gap := inpaint.Gap{Channel: inpaint.EveryChannel, Start: start, End: start + int64(seconds*rate)}
		for _, x := range damaged {
			clear(x[gap.Start:gap.End])
		}
		gaps = append(gaps, gap)
	}
	return damaged, gaps
}

func cloneSignals(signals [][]float32) (clones [][]float32) {
	for _, signal := range signals {
		clones = append(clones, slices.Clone(signal))
	}
	return clones
}

// janssen fills each gap by the method of Janssen, Veldhuis and Vries: it
// alternates an autoregressive fit of the gap and its surroundings with the
// least-squares interpolation under that fit. The fit is Burg's, on four times
// the order at each side.
func janssen(ctx context.Context, damaged [][]float32, gaps []inpaint.Gap, order int) ([][]float32, error) {
	const rounds = 5
	mended := cloneSignals(damaged)
	err := parallel.For(ctx, 0, len(mended), func(_, c int) {
		signal := mended[c]
		for _, gap := range gaps {
			from := max(int(gap.Start)-4*order, 0)
			x := make([]float64, min(int(gap.End)+4*order, len(signal))-from)
			for t := range x {
				x[t] = float64(signal[from+t])
			}
			start, end := int(gap.Start)-from, int(gap.End)-from
			// Starting from the intact sides, not from zeros, saves it dozens of rounds.
			autoreg.Burg(order, x[:start], x[end:]).Interpolate(x, start, end)
			for range rounds {
				autoreg.Burg(order, x).Interpolate(x, start, end)
			}
			for t := start; t < end; t++ {
				signal[from+t] = float32(x[t])
			}
		}
	})
	return mended, err
}
