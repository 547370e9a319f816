package search

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// maskedError is the measure for the ear: each source's squared error, over its own mask.
type maskedError struct{ masking payload.Masking }

func (m maskedError) binMasks(s payload.Shape, level, bins int, noise float32) *binMasks {
	return newBinMasks(s, level, bins, m.masking, noise)
}

func (maskedError) setThresholds(s *statistics, noise float32) { s.setMasks(noise) }

func (maskedError) of(w *payload.Walk, source int, missed []float32) (sum float64) {
	if !w.IsLive(source) {
		return 0
	}
	for _, cell := range w.FrameCells() {
		part, mask := missed[cell.Bin:cell.EndBin], w.Masks[source][cell.Band]
		// Where the model has missed a sound altogether, its mask is far too low. That sound then hides as much as any other.
		energy := float64(kernel.Dot(part, part))
		sum += energy / max(float64(mask*mask), math.Sqrt(energy/float64(len(part))))
	}
	return sum
}

func (maskedError) weight(int) float64 { return 1 }

// These were chosen on the corpus, by PEAQ and the 2f-model, in whose scores each lies on a broad plateau.
const (
	// sensationDB is how far above the threshold in quiet each source is taken to be heard alone.
	sensationDB = 62
	// earEnvelopeWeight is how much the fit cares for the envelope under the noise of coding, which the fill needs.
	earEnvelopeWeight = 0.08
	// earFactorShare scales the factors' steps and the price of their bits, for the same reason.
	earFactorShare = 0.7
)

var (
	// The exponent is 0.53: a band that is 10 dB louder hides 5.3 dB more noise.
	evenMasking = payload.Masking{Exponent: 34}
	// leaningMasking is for version 2, which has no corrections.
	leaningMasking = payload.Masking{Exponent: 29, Leans: true}
)

// A source is brought up to that level until it is quietDB under the loudest. By noiseDB it is taken
// for dither or hiss, and is heard at the level of the song.
const quietDB, noiseDB = 50, 70

// plan gives each source a scale that brings it to the standard loudness, and the song one noise over the masks.
// With corrections, it then shifts the scales so that the stems sound equally good, or as the settings ask.
func (m maskedError) plan(ctx context.Context, p *planner) error {
	scales, err := m.standardScales(ctx, p)
	if err != nil {
		return err
	}
	p.setScales(scales)
	song := newEmptyHistogram(len(scales))
	var segments []forecaster
	if err := survey(ctx, p, func(s payload.Shape, spectra [][]float32, tiles []tf.Tile) histogram {
		m.whiten(s, spectra, tiles, scales)
		return newHistogram(s, spectra, tiles).withoutLeads()
	}, func(part histogram) {
		song.add(part)
		segments = append(segments, part.forecaster())
	}); err != nil {
		return err
	}
	if asked := slices.Clone(p.recipe.Noise); asked != nil {
		middle := (slices.Min(asked) + slices.Max(asked)) / 2
		p.noise = usualNoise * math.Pow(10, middle/10)
		for stem := range asked {
			asked[stem] -= middle
		}
		p.forecastMasked(segments, p.shiftScales(asked))
		return nil
	}
	return p.planRate(ctx, song.forecaster(), segments)
}

// planRate finds the noise that fills the bytes.
func (p *planner) planRate(ctx context.Context, song forecaster, segments []forecaster) error {
	const finestNoise = 0x1p-12 // as an amplitude; far under the threshold in quiet
	factors := slices.Repeat([]float64{1}, len(p.scales))
	noiseFor := func(level float64) float64 {
		isOver := func(f forecast) bool { return f.bits > 8*level*float64(p.Budget) }
		return num.Square(balance{forecaster: song, finest: finestNoise}.scales(factors, isOver)[0] / factors[0])
	}
	p.noise = noiseFor(1)
	if p.forecastMasked(segments, factors); !p.corrects() || p.Header.Stems() == 1 {
		return nil
	}
	p.planFrames(ctx)
	if err := p.awaitHeard(ctx); err != nil {
		return err
	}
	decibels, yield, err := p.balanceStems(ctx)
	if err != nil {
		return err
	}
	factors = p.shiftScales(decibels)
	p.noise = noiseFor(1)
	p.forecastMasked(segments, factors)
	p.ledger = newLedger(p.shares(), float64(p.Budget), yield, noiseFor)
	return nil
}

// forecastMasked sets the forecasts for the planner's noise, whose amplitude is moved by a factor for each source.
func (p *planner) forecastMasked(segments []forecaster, factors []float64) {
	p.forecasts, p.overlapping = nil, nil
	clear(p.errors)
	steps := make([]float64, len(factors))
	for source, factor := range factors {
		steps[source] = factor * math.Sqrt(p.noise)
	}
	for _, segment := range segments {
		p.addForecast(segment, steps)
	}
	for source, factor := range factors { // a pass measures errors over the masks that it codes with
		p.errors[source] /= factor * factor
		for _, f := range p.forecasts {
			f.errors[source] /= factor * factor
		}
	}
}

// standardScales returns those that bring the sources to the standard loudness.
func (m maskedError) standardScales(ctx context.Context, p *planner) ([]float64, error) {
	levels, err := m.levels(ctx, p)
	if err != nil {
		return nil, err
	}
	loudest, scales := max(slices.Max(levels), 0x1p-120), make([]float64, len(levels))
	for source, level := range levels {
		under := min(10*math.Log10(loudest/level), noiseDB)
		boost := min(under, quietDB*(noiseDB-under)/(noiseDB-quietDB))
		if source >= p.Header.Stems() { // nobody listens to the residual alone
			boost = 0
		}
		scales[source] = math.Sqrt(loudest) * math.Pow(10, -(boost+sensationDB)/20)
	}
	return scales, nil
}

// levels returns each source's, as [loudness.level] does. See also [Settings.Loudness].
func (m maskedError) levels(ctx context.Context, p *planner) ([]float64, error) {
	levels, known := make([]float64, len(p.Header.Sources)), p.recipe.Loudness
	if known == nil || len(*known) < len(levels) {
		whole := make([]loudness, len(levels))
		if err := survey(ctx, p, m.measureLoudness, func(part []loudness) {
			for source, l := range part {
				whole[source].sum, whole[source].squares = whole[source].sum+l.sum, whole[source].squares+l.squares
			}
		}); err != nil {
			return nil, err
		}
		for source, l := range whole {
			levels[source] = l.level()
		}
	}
	if known != nil && copy(levels, *known) == 0 {
		*known = levels[:p.Header.Stems()]
	}
	return levels, nil
}

// loudness gathers that of a source's frames.
type loudness struct{ sum, squares float64 }

// level returns the excitation, over the threshold in quiet, of an even noise that is as loud as
// the source while it plays. Each frame counts by its loudness, so rests do not.
func (l loudness) level() float64 {
	if l.sum == 0 {
		return 0
	}
	return math.Pow(l.squares/l.sum, 2)
}

// measureLoudness takes a frame's loudness as the mean, over the Bark scale, of the root of its excitation.
func (m maskedError) measureLoudness(s payload.Shape, spectra [][]float32, tiles []tf.Tile) []loudness {
	const barks = 26 // up to 22 kHz
	size := tiles[0].Size
	masks, amplitudes, sources := newBinMasks(s, surveyLevel, size, m.masking, 1), make([]float32, size), make([]loudness, s.Sources)
	weights := make([]float32, size)
	for bin, b := range masks.Bands {
		weights[bin] = b.Width * b.Density / barks / float32(math.Sqrt(float64(b.Quiet)))
	}
	for source := range sources {
		for _, tile := range tiles {
			clear(masks.power)
			for _, bins := range spectra[source*s.Channels:][:s.Channels] {
				kernel.MulAdd(masks.power, bins[tile.Start:], bins[tile.Start:])
			}
			if kernel.Max(masks.power) == 0 {
				continue
			}
			masks.Set(amplitudes, masks.power)
			for bin := range amplitudes {
				amplitudes[bin] = masks.Bands[bin].Excitation
			}
			kernel.Sqrt(amplitudes, amplitudes)
			frame := float64(kernel.Dot(amplitudes, weights))
			sources[source].sum, sources[source].squares = sources[source].sum+frame, sources[source].squares+frame*frame
		}
	}
	return sources
}

// whiten divides each source by its scale and its mask.
func (m maskedError) whiten(s payload.Shape, spectra [][]float32, tiles []tf.Tile, scales []float64) {
	masks, amplitudes := newBinMasks(s, surveyLevel, tiles[0].Size, m.masking, 1), make([]float32, tiles[0].Size)
	for source, scale := range scales {
		channels := spectra[source*s.Channels:][:s.Channels]
		for _, bins := range channels {
			kernel.Scale(bins, bins, float32(1/scale))
		}
		for _, tile := range tiles {
			if masks.setPower(channels, tile.Start); kernel.Max(masks.power) == leastPower {
				continue
			}
			masks.Set(amplitudes, masks.power)
			for _, bins := range channels {
				kernel.Div(bins[tile.Start:][:tile.Size], bins[tile.Start:], amplitudes)
			}
		}
	}
}
