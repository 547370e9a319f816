package search

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/peaq"
	"github.com/csiss/csiss/internal/parallel"
)

// A segment has one step for all sources. To make one source's noise differ from the others', its scale
// is shifted: it is then coded as if it were heard louder or quieter than the standard.

const (
	// usualNoise is the variance of the noise over the masks at about 16 kbps a stereo stem. It is 0 dB in [Settings.Noise].
	usualNoise = 11
	// mostShiftDB bounds how far a source's noise may lie from the song's.
	mostShiftDB = 12
)

// NoiseStep returns the dB by which the stems' noises can differ in version 3. [Settings.Noise] is
// rounded to whole such steps from the middle of its range.
func NoiseStep() float64 {
	// A mask follows the source's power by its exponent, and the scale by the rest.
	return 20 * math.Log10(2) * (1 - float64(evenMasking.Exponent)/payload.ExponentSteps) / payload.ScaleSteps
}

// shiftScales moves each stem's noise by so many dB from the song's. It returns the factors
// by which the amplitudes of the sources' noises have moved.
func (p *planner) shiftScales(decibels []float64) (factors []float64) {
	standard := slices.Clone(p.scales)
	for stem, dB := range decibels {
		p.scales[stem] += int(math.Round(min(max(dB, -mostShiftDB), mostShiftDB) / NoiseStep()))
	}
	greatest := slices.Max(p.scales)
	for source, scale := range p.scales {
		p.scales[source] = max(scale, greatest-payload.ScaleSpread*payload.ScaleSteps)
		p.shifts[source] = p.scales[source] - standard[source]
		factors = append(factors, math.Pow(10, float64(p.shifts[source])*NoiseStep()/20))
	}
	return factors
}

// The same noise over their masks does not make stems sound equally good. A voice, with its gaps between partials
// and between words, fares far worse than a bass. So a few segments are coded on trial, and each stem is scored.
const (
	// The trial takes one segment in sampledPeriod, but from leastSampled to mostSampled of them.
	sampledPeriod, leastSampled, mostSampled = 20, 4, 8
	// A stem's noise moves by this many dB for each point by which its score differs from the mean.
	dBInPoint = 0.25
	// No stem's noise falls or rises further than this, in dB.
	mostGain, mostSacrifice = 5, 3
)

// balanceStems returns the dB by which each stem's noise should move for them to sound about equally good, and what the trials took.
func (p *planner) balanceStems(ctx context.Context) (decibels []float64, yield tally, err error) {
	trials := p.chooseTrials()
	outcomes := make([]outcome, len(trials))
	if err := parallel.Try(ctx, min(p.Threads, mostThreads), len(trials), func(_, i int) (err error) {
		t := p.newTask()
		t.bytes, t.fixedNoise, t.scored = int(p.forecasts[trials[i]].bits/8), true, true
		outcomes[i], err = p.attempt(ctx, trials[i], t)
		return err
	}); err != nil {
		return nil, yield, err
	}
	for i, out := range outcomes {
		if out.payload != nil {
			yield.add(len(out.payload), p.forecasts[trials[i]].bits/8)
		}
	}
	scores, decibels := map[int]float64{}, make([]float64, p.Header.Stems())
	var mean float64
	for stem := range decibels {
		var sum, weights float64
		for i, out := range outcomes {
			if out.scores != nil && !math.IsNaN(out.scores[stem]) {
				weight := p.forecasts[trials[i]].errors[stem] // which grows with how much of the stem there is to hear
				sum, weights = sum+weight*out.scores[stem], weights+weight
			}
		}
		if weights > 0 {
			scores[stem] = sum / weights
			mean += (scores[stem] - mean) / float64(len(scores))
		}
	}
	for stem, score := range scores {
		decibels[stem] = min(max(dBInPoint*(score-mean), -mostGain), mostSacrifice)
	}
	return decibels, yield, nil
}

// scoreSources returns the 2f-model's score of each source alone, or NaN where it is silent.
// The tracks are as [envelopeLoss] takes them. The true ones are left as they are.
func scoreSources(h *payload.Head, sounding []int, truth, decoded [][]float32) ([]float64, error) {
	var sides [2][][]float32
	scores := slices.Repeat([]float64{math.NaN()}, h.Sources)
	for place, source := range sounding {
		for i, tracks := range [][][]float32{truth, decoded} {
			clip, err := audio.NewClip(h.SampleRate, audio.Slice(tracks[place*h.Channels:][:h.Channels], 0, h.Length)).AtRate(peaq.SampleRate)
			if err != nil {
				return nil, err
			}
			if sides[i] == nil {
				sides[i] = audio.NewBuffer(h.Channels, int(clip.Frames))
			}
			if err := clip.ReadAt(sides[i], 0); err != nil {
				return nil, err
			}
			h.Basis.Rotate(sides[i])
			for _, samples := range sides[i] {
				kernel.Scale(samples, samples, float32(h.Scale(0)))
			}
		}
		meter := peaq.NewMeter(h.Channels)
		meter.Add(sides[0], sides[1])
		scores[source] = meter.Variables().TwoF()
	}
	return scores, nil
}

// chooseTrials returns segments among which every stem plays, as far as that can be.
func (p *planner) chooseTrials() (trials []int) {
	covered := make([]float64, p.Header.Stems()) // each stem's share of the forecast errors
	with := func(index, stem int) float64 {
		return covered[stem] + p.forecasts[index].errors[stem]/max(p.errors[stem], math.SmallestNonzeroFloat64)
	}
	count := min(num.Clamp(p.Header.Segments/sampledPeriod, leastSampled, mostSampled), len(p.overlapping))
	for part := range count { // one from each part of the song
		best, most := 0, -1.0
		for _, index := range p.overlapping[part*len(p.overlapping)/count : (part+1)*len(p.overlapping)/count] {
			var cover float64
			for stem := range covered {
				cover += math.Sqrt(with(index, stem))
			}
			if cover > most {
				best, most = index, cover
			}
		}
		for stem := range covered {
			covered[stem] = with(best, stem)
		}
		trials = append(trials, best)
	}
	return trials
}
