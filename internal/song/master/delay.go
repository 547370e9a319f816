package master

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// distinctPeak is the least height of a peak that is taken for a stem's delay.
// Chance reaches 5 in noise, and more between drums that share a tempo.
const distinctPeak = 10

// correlation is a stem's with the master, around the delay that the stem had.
// Its unit is its own root mean square.
type correlation struct {
	first  int64 // the delay of values[0]
	values []float32
	offset float64 // the fraction of a frame that the stem had
}

// at returns the magnitude at a delay.
func (c correlation) at(delay float64) float64 {
	const taps = 16 // on each side
	position, sum := delay-c.offset-float64(c.first), 0.0
	for i := max(int(position)-taps+1, 0); i <= min(int(position)+taps, len(c.values)-1); i++ {
		weight := 1.0
		if x := math.Pi * (position - float64(i)); x != 0 {
			weight = math.Sin(x) / x * (1 + math.Cos(x/taps)) / 2
		}
		sum += weight * float64(c.values[i])
	}
	return math.Abs(sum)
}

// peak returns the delay of the greatest magnitude, to a hundredth of a frame, and that magnitude.
func (c correlation) peak() (delay, height float64) {
	highest, _ := kernel.PeakAt(c.values)
	nearest := float64(c.first+int64(highest)) + c.offset
	delay = nearest
	for step := -60; step <= 60; step++ {
		if at := nearest + float64(step)/100; c.at(at) > height {
			delay, height = at, c.at(at)
		}
	}
	return delay, height
}

// correlate compares each stem with what the master holds once the other stems
// are taken out, and with the phase of the mix's equaliser undone.
func (f *fit) correlate(ctx context.Context, blocks []int) ([]correlation, error) {
	sums := kernel.NewSpectra[float32](len(f.stems), f.bins())
	err := f.pass(ctx, blocks, func(w *workspace) { w.block.correlateStems() }, func(w *workspace) error {
		for j, sum := range sums {
			sum.Add(w.block.correlations[j])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	w, reach := f.workspaces[0].block, f.size/8
	equaliser := kernel.NewSpectrum[float32](f.bins())
	f.filters.bands.interpolate(equaliser, f.filters.equaliser[0])
	correlations := make([]correlation, len(f.stems))
	for j, s := range f.stems {
		signal := w.signals[0]
		w.scratch.Clear()
		w.scratch.AddCorrelation(equaliser, sums[j])
		w.fft.Inverse(signal, w.scratch.Re, w.scratch.Im)
		values := append(append([]float32{}, signal[f.size-reach:]...), signal[:reach]...)
		kernel.Scale(values, values, float32(1/math.Sqrt(kernel.Energy(signal)/float64(f.size)+tiny)))
		correlations[j] = correlation{s.delay - int64(reach), values, s.fraction}
	}
	return correlations, nil
}

func (b *block) correlateStems() {
	b.compare()
	b.weigh()
	for j, s := range b.stems {
		sum := b.correlations[j]
		sum.Clear()
		for c, misfit := range b.misfit {
			b.scratch.Clear()
			b.scratch.Add(misfit)
			b.addFiltered(b.scratch, s, c)
			for t, input := range b.inputsOf(s) {
				if s.feeds(t, c, b.channels) {
					sum.AddCorrelation(input, b.scratch)
				}
			}
		}
		sum.SetWeighted(sum, b.weights)
	}
}

// placeStems gives each stem its first delay, and returns the one that most of them share.
// A stem keeps one of its own only if that is clearly better, and further off than an
// equaliser's phase or another microphone's distance could put its peak.
func (f *fit) placeStems(ctx context.Context, blocks []int) (common float64, err error) {
	const nearSeconds, clearly = 0.01, 1.5
	correlations, err := f.correlate(ctx, blocks)
	if err != nil {
		return 0, err
	}
	common = consensus(correlations)
	atCommon, elsewhere := make([]float64, len(f.stems)), false
	for j, s := range f.stems {
		atCommon[j] = correlations[j].at(common)
		if own := f.placement.Stems[j].Delay; s.heard() && math.Abs(float64(own-s.delay)) > float64(f.margin()) {
			s.delay, elsewhere = own, true
		}
	}
	if elsewhere {
		others, err := f.correlate(ctx, blocks)
		if err != nil {
			return 0, err
		}
		for j, other := range others {
			if kernel.MaxAbs(other.values) > clearly*kernel.MaxAbs(correlations[j].values) {
				correlations[j] = other
			}
		}
	}
	for j, s := range f.stems {
		delay, height := correlations[j].peak()
		f.highestPeak = max(f.highestPeak, height)
		if height < distinctPeak || height < clearly*atCommon[j] || math.Abs(delay-common) < nearSeconds*float64(f.rate) {
			delay = common
		}
		f.setDelay(s, delay)
	}
	return common, nil
}

// consensus returns the peak, in whole frames, at which all the correlations together are greatest.
func consensus(correlations []correlation) (delay float64) {
	best := -1.0
	for _, candidate := range correlations {
		at, _ := candidate.peak()
		sum := 0.0
		for _, c := range correlations {
			sum += c.at(at)
		}
		if sum > best {
			best, delay = sum, math.Round(at)
		}
	}
	return delay
}

// refineDelays moves each stem to its peak, unless it does about as well where it
// is, or at the common delay. It returns whether any moved.
func (f *fit) refineDelays(ctx context.Context, blocks []int, common float64) (moved bool, err error) {
	const aboutAsWell = 0.98
	correlations, err := f.correlate(ctx, blocks)
	if err != nil {
		return false, err
	}
	for j, s := range f.stems {
		c, now := correlations[j], float64(s.delay)+s.fraction
		delay, height := c.peak()
		if c.at(common) >= aboutAsWell*height {
			delay = common
		} else if height < distinctPeak || c.at(now) >= aboutAsWell*height {
			delay = now
		}
		if delay != now {
			f.setDelay(s, delay)
			moved = true
		}
	}
	return moved, nil
}
