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
type maskedError struct{}

func (maskedError) binMasks(s payload.Shape, level, bins int, noise float32) *binMasks {
	return newBinMasks(s, level, bins, noise)
}

func (maskedError) setThresholds(s *statistics, noise float32) { s.setMasks(noise) }

func (maskedError) of(w *payload.Walk, source int, missed []float32) (sum float64) {
	if !w.IsLive(source) {
		return 0
	}
	for _, cell := range w.FrameCells() {
		part, mask := missed[cell.Bin:cell.EndBin], w.Masks[source][cell.Band]
		sum += float64(kernel.Dot(part, part) / (mask * mask))
	}
	return sum
}

func (maskedError) weight(int) float64 { return 1 }

// These were chosen on the corpus, by PEAQ and the 2f-model, in whose scores each lies on a broad plateau.
const (
	// maskExponent is 0.45: a band that is 10 dB louder hides 4.5 dB more noise.
	maskExponent = 29
	// sensationDB is how far above the threshold in quiet each source is taken to be heard alone.
	sensationDB = 62
	// earEnvelopeWeight is how much the fit cares for the envelope under the noise of coding, which the fill needs.
	earEnvelopeWeight = 0.08
	// earFactorShare scales the factors' steps and the price of their bits, for the same reason.
	earFactorShare = 0.7
)

// A source is brought up to that level until it is quietDB under the loudest. By noiseDB it is taken
// for dither or hiss, and is heard at the level of the song.
const quietDB, noiseDB = 50, 70

// plan gives each source a scale that brings it to the standard loudness, and the song one noise over the masks.
func (maskedError) plan(ctx context.Context, p *planner) error {
	h := p.Header
	whole := make([]loudness, len(h.Sources))
	if err := survey(ctx, p, measureLoudness, func(part []loudness) {
		for source, l := range part {
			whole[source].sum, whole[source].squares = whole[source].sum+l.sum, whole[source].squares+l.squares
		}
	}); err != nil {
		return err
	}
	levels := make([]float64, len(whole))
	for source, l := range whole {
		levels[source] = l.level()
	}
	loudest, scales := max(slices.Max(levels), 0x1p-120), make([]float64, len(levels))
	for source, level := range levels {
		under := min(10*math.Log10(loudest/level), noiseDB)
		boost := min(under, quietDB*(noiseDB-under)/(noiseDB-quietDB))
		if source >= h.Stems() { // nobody listens to the residual alone
			boost = 0
		}
		scales[source] = math.Sqrt(loudest) * math.Pow(10, -(boost+sensationDB)/20)
	}
	p.setScales(scales)

	song := newEmptyHistogram(len(scales))
	var segments []forecaster
	if err := survey(ctx, p, func(s payload.Shape, spectra [][]float32, tiles []tf.Tile) histogram {
		whiten(s, spectra, tiles, scales)
		return newHistogram(s, spectra, tiles).withoutLeads()
	}, func(part histogram) {
		song.add(part)
		segments = append(segments, part.forecaster())
	}); err != nil {
		return err
	}
	const finestNoise = 0x1p-12 // as an amplitude; far under the threshold in quiet
	steps := balance{forecaster: song.forecaster(), finest: finestNoise}.scales(slices.Repeat([]float64{1}, len(scales)), p.overBudget)
	p.noise = num.Square(steps[0])
	for _, segment := range segments {
		p.addForecast(segment, steps)
	}
	return nil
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
func measureLoudness(s payload.Shape, spectra [][]float32, tiles []tf.Tile) []loudness {
	const barks = 26 // up to 22 kHz
	size := tiles[0].Size
	masks, amplitudes, sources := newBinMasks(s, surveyLevel, size, 1), make([]float32, size), make([]loudness, s.Sources)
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
func whiten(s payload.Shape, spectra [][]float32, tiles []tf.Tile, scales []float64) {
	masks, amplitudes := newBinMasks(s, surveyLevel, tiles[0].Size, 1), make([]float32, tiles[0].Size)
	for source, scale := range scales {
		channels := spectra[source*s.Channels:][:s.Channels]
		for _, bins := range channels {
			kernel.Scale(bins, bins, float32(1/scale))
		}
		for _, tile := range tiles {
			masks.setPower(channels, tile.Start)
			masks.Set(amplitudes, masks.power)
			for _, bins := range channels {
				kernel.Div(bins[tile.Start:][:tile.Size], bins[tile.Start:], amplitudes)
			}
		}
	}
}
