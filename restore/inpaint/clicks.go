package inpaint

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/csiss/csiss/internal/dsp/autoreg"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	clickOrder          = 32
	longestClickSeconds = 0.004
	// A model of the sound serves for one hop, and is fitted to three.
	hopSeconds = 0.03
	// A candidate is a sample so many deviations from what its neighbours imply.
	outlierDeviations = 6
	// So is one so many from what its past implies.
	onsetDeviations = 8
	// A sample is part of a click if freeing it takes so many times the residual's
	// variance away.
	samplePenalty = 5
	// leastInnovation, in dB for a single sample, is what a candidate needs to be kept.
	leastInnovation = 10
	// mostRejected ends the search of a hop, as in a buzzing tone.
	mostRejected = 3
)

// click is a short run of samples that does not belong to the sound around it.
type click struct {
	span
	// All in dB:
	innovation float64 // its prediction error over that of the sound beside it
	change     float64 // between the sound's levels before and after it
	peak       float64

	inRange bool // it goes no further than the sound around it
	splice  bool // it may be where one sound gives way to another
	edge    bool // it may be the edge of a gate, or one of a low note's pulses
}

// clickFinder searches one channel.
type clickFinder struct {
	x       []float64 // in which each click is mended once it is found
	rate    float64
	longest int
}

// findClicks returns the possible clicks in a part of a signal, and the level of
// the loudest hop there without them.
func findClicks(ctx context.Context, signal []float32, sampleRate int, part span, dropouts []span) (clicks []click, loudest float64) {
	f := clickFinder{x: widened(signal), rate: float64(sampleRate)}
	f.longest = max(int(longestClickSeconds*f.rate), 8)
	level := rms(f.x)
	if level == 0 {
		return nil, 0
	}
	// A faint noise hides what nobody hears, such as the empty band of an MP3.
	random := rand.New(rand.NewPCG(1, 1))
	for t := range f.x {
		f.x[t] += 0.003 * level * (2*random.Float64() - 1)
	}
	hop := int64(max(hopSeconds*f.rate, 8*clickOrder))
	frameAt := func(s span) span { return span{max(s.start-hop, 0), min(s.end+hop, int64(len(f.x)))} }
	for _, s := range dropouts { // their edges are no clicks
		frame := frameAt(s)
		autoreg.Burg(clickOrder, between(f.x[frame.start:frame.end], within(dropouts, frame))...).Interpolate(f.x, int(s.start), int(s.end))
	}
	for start := part.start; start < part.end && ctx.Err() == nil; start += hop {
		own := span{start, min(start+hop, part.end)}
		frame := frameAt(own)
		for _, k := range f.search(f.x[frame.start:frame.end], int(own.start-frame.start), int(own.end-frame.start)) {
			k.span = k.moved(frame.start)
			clicks = append(clicks, k)
		}
		loudest = max(loudest, rms(f.x[own.start:own.end]))
	}
	return clicks, loudest
}

// search tries the candidates in x[from:to], the worst first.
func (f *clickFinder) search(x []float64, from, to int) (clicks []click) {
	// The model says too little about the first and last samples.
	from, to = max(from, 2*clickOrder), min(to, len(x)-2*clickOrder)
	var tried []span
	var fit autoregression
	for rejected, stale := 0, true; from < to && rejected < mostRejected; {
		if stale {
			fit, stale = newAutoregression(x, autoreg.Burg(clickOrder, x)), false
		}
		for _, s := range tried {
			clear(fit.slope[s.start:s.end])
			clear(fit.residual[s.start:s.end])
		}
		at, found := outlier(fit.slope[from:to], outlierDeviations*fit.deviation*math.Sqrt(kernel.Dot(fit.filter, fit.filter)))
		if !found {
			// A model learns the ringing of loud clicks, and then only their first samples stand out.
			if at, found = outlier(fit.residual[from:to], onsetDeviations*fit.deviation); !found {
				break
			}
		}
		at += from
		// A loud click spoils the model, so it is measured again by one fitted without it.
		where := newAutoregression(x, fit.filter).extent(at, f.longest)
		clean := newAutoregression(x, autoreg.Burg(clickOrder, x[:where.start], x[min(int(where.end)+f.longest/4, len(x)):]))
		where = clean.extent(at, f.longest)
		mended := slices.Clone(x)
		clean.filter.Interpolate(mended, int(where.start), int(where.end))
		k := f.measure(x, mended, clean, where)
		if k.innovation+decibels(float64(where.length()))/4 > leastInnovation && !clean.recurs(where) && !clean.commonplace(where) && !isStep(x, where, k.peak) {
			k.inRange = staysInRange(x, where)
			k.splice = k.inRange && (where.length() >= f.longest || clean.isSplice(where, at))
			copy(x, mended)
			clicks, stale = append(clicks, k), true
			tried = append(tried, span{int64(at), int64(at + 1)}, where)
		} else {
			rejected++
			tried = append(tried, span{int64(max(at-f.longest/2, 0)), int64(min(at+f.longest/2, len(x)))})
		}
	}
	return clicks
}

// outlier returns the index of the greatest magnitude, and whether that passes a limit.
func outlier(values []float64, limit float64) (at int, found bool) {
	worst := kernel.MaxAbs(values)
	return slices.IndexFunc(values, func(x float64) bool { return abs(x) == worst }), worst > limit
}

// autoregression is a frame as an autoregressive model sees it.
type autoregression struct {
	filter          autoreg.Filter
	residual, slope []float64
	deviation       float64 // of the residual where nothing happens
}

func newAutoregression(x []float64, filter autoreg.Filter) autoregression {
	s := autoregression{filter: filter, residual: filter.Residual(x)}
	s.slope, s.deviation = filter.Slope(s.residual), typical(s.residual[filter.Order():])
	return s
}

// typical returns the median level of short pieces of x, which clicks do not move.
func typical[T kernel.Float](x []T) T {
	var levels []T
	for piece := range slices.Chunk(x, max(len(x)/32, 8)) {
		levels = append(levels, rms(piece))
	}
	slices.Sort(levels)
	return levels[len(levels)/2]
}

// extent returns the run of samples near at that best repays being freed. It
// finds the end from an early start, and then the start from that end.
func (s autoregression) extent(at, longest int) span {
	first, last := max(at-longest, clickOrder), min(at+longest, len(s.slope)-clickOrder)
	deviation := max(s.deviation, typical(s.residual[max(first-longest, clickOrder):min(last+longest, len(s.slope))]))
	penalty := samplePenalty * deviation * deviation
	best := func(slope []float64, least int) (length int) {
		_, gains := s.filter.Solve(slope)
		benefit, most := 0.0, math.Inf(-1)
		for i, gain := range gains {
			if benefit += gain - penalty; benefit > most && i+1 >= least {
				length, most = i+1, benefit
			}
		}
		return max(length, least)
	}
	start, end := first, last
	for range 2 {
		end = start + best(s.slope[start:last], max(at-start-2, 1))
		reversed := make([]float64, end-first)
		kernel.Reverse(reversed, s.slope[first:end])
		start = end - best(reversed, max(end-at-3, 1))
	}
	return span{int64(start), int64(end)}
}

// measure describes the click that mended lacks.
func (f *clickFinder) measure(x, mended []float64, fit autoregression, where span) click {
	start, end := int(where.start), int(where.end)
	// around returns the levels of a signal just before and just after the click.
	around := func(x []float64, seconds float64) (before, after float64) {
		length := max(int(seconds*f.rate), 16)
		return decibels(rms(x[max(start-length, clickOrder):start])), decibels(rms(x[end:min(end+length, len(x))]))
	}
	rest := fit.filter.Residual(mended)
	gain := kernel.Dot(fit.residual, fit.residual) - kernel.Dot(rest, rest)
	excess := make([]float64, end-start)
	kernel.Sub(excess, x[start:end], mended[start:end])
	before, after := around(mended, 0.02)
	restBefore, restAfter := around(rest, 0.002)
	return click{
		span:       where,
		innovation: decibels(math.Sqrt(max(gain, 0)/float64(end-start))) - max(restBefore, restAfter),
		change:     math.Abs(after - before),
		peak:       decibels(kernel.MaxAbs(excess)),
	}
}

func decibels(amplitude float64) float64 { return 20 * math.Log10(max(amplitude, 1e-40)) }
