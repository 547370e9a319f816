package search

import (
	"math"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// envelopeLoss is what the listener hears wrong in a segment's corrected sources, and how that changes
// with each gain. It decodes the corrections just as a reader will, so it sees all their side effects.
type envelopeLoss struct {
	*payload.Corrector
	listener *listener
	// By source: what brings its power to the standard loudness, and how much its loss counts.
	gains, importance []float32
	truth             []matrix    // by track: the levels that the listener should hear
	decoded, work     [][]float32 // the tracks before the corrections, and room for as many

	// These are by track, with left and right for mid and side. They have a row for each frame and
	// a column for each band, and are in decibels of the gain there.
	slope, curvature []matrix
	// stiffness is the curvature of a further loss, that of bending a waveform which was paid for.
	stiffness []matrix

	energy, shares []matrix // of the gained tracks
}

// newEnvelopeLoss takes the true and the decoded tracks, in units of the first source's scale. It destroys the true ones.
func newEnvelopeLoss(k *payload.Corrections, truth, decoded [][]float32, gains, importance []float32) *envelopeLoss {
	e := &envelopeLoss{
		Corrector: payload.NewCorrector(k), listener: newListener(&k.Grid), gains: gains, importance: importance,
		decoded: decoded, work: truth,
	}
	e.turnAll(truth)
	for track, samples := range truth {
		for _, list := range []*[]matrix{&e.slope, &e.curvature, &e.stiffness, &e.energy, &e.shares} {
			*list = append(*list, newMatrix(k.Frames, k.Bands.Len()))
		}
		e.listener.hear(samples, gains[track/k.Channels])
		e.listener.setPower(e.stiffness[track])
		levels := e.listener.levels
		levels.Data = slices.Clone(levels.Data)
		e.truth = append(e.truth, levels)
	}
	e.turnAll(truth)
	for track, samples := range truth {
		kernel.Sub(samples, samples, decoded[track])
	}
	e.turnAll(truth)
	for track, missed := range truth {
		source, stiffness := track/k.Channels, e.stiffness[track].Data
		e.listener.hear(missed, gains[source])
		e.listener.setPower(e.energy[track])
		kernel.Div(stiffness, stiffness, e.energy[track].Data)
		kernel.Scale(stiffness, stiffness, usualStiffness*importance[source])
	}
	return e
}

// turn takes a pair of channels from the stream's basis to left and right, or back.
func (e *envelopeLoss) turn(first, second []float32) {
	if e.Basis == bitstream.MidSide {
		kernel.Butterfly(first, second, math.Sqrt2/2)
	}
}

func (e *envelopeLoss) turnAll(tracks [][]float32) {
	for track := 0; track < len(tracks) && e.Channels > 1; track += e.Channels {
		e.turn(tracks[track], tracks[track+1])
	}
}

// usualStiffness is that of a band whose error is as strong as its signal. It grows with their ratio: the
// listener hears only envelopes, and would let a gain flutter on a low note that the residual has coded well.
const usualStiffness = 0.003

// measure decodes the corrections as they stand, and sets the slopes and curvatures.
func (e *envelopeLoss) measure() {
	for track, samples := range e.work {
		copy(samples, e.decoded[track])
	}
	e.Apply(e.work)
	e.turnAll(e.work)
	for track, samples := range e.work {
		source := track / e.Channels
		e.listener.hear(samples, e.gains[source])
		e.listener.compare(e.truth[track])
		e.listener.setCurvature(e.curvature[track], e.slope[track])
		e.listener.setGradient(e.work[track], e.gains[source]*e.importance[source])
	}
	e.turnAll(e.work)
	e.setSlopes()
	for track := range e.curvature {
		e.splitCurvature(track)
	}
	e.addCrossCurvature()
}

// setSlopes takes the gradients in work back through the corrector. It holds the shares to be fixed.
func (e *envelopeLoss) setSlopes() {
	bins := e.Hop + 1
	gradients, taken, row := kernel.NewSpectra[float32](e.Tracks(), bins), kernel.NewSpectrum[float32](bins), kernel.Make[float32](bins)
	for frame := range e.Frames {
		e.Set(e.decoded, frame)
		for channel := range e.Channels {
			taken.Clear()
			for track := channel; track < len(gradients); track += e.Channels {
				e.Transform.Analyze(gradients[track].Re, gradients[track].Im, e.work[track][:e.Length], frame)
				e.Bands.Spread(row, e.Shares[track])
				taken.AddWeighted(gradients[track], row)
				copy(e.shares[track].Row(frame), e.Shares[track])
			}
			for track := channel; track < len(gradients); track += e.Channels {
				kernel.Sub(gradients[track].Re, gradients[track].Re, taken.Re)
				kernel.Sub(gradients[track].Im, gradients[track].Im, taken.Im)
			}
		}
		for track, gained := range e.Gained {
			if track%e.Channels == 0 && e.Channels > 1 {
				for _, spectra := range [][]kernel.Spectrum[float32]{gradients[track:], e.Gained[track:]} {
					e.turn(spectra[0].Re, spectra[1].Re)
					e.turn(spectra[0].Im, spectra[1].Im)
				}
			}
			kernel.Mul(row, gradients[track].Re, gained.Re)
			kernel.MulAdd(row, gradients[track].Im, gained.Im)
			e.Bands.Pool(e.slope[track].Row(frame), row)
			kernel.Power(row, gained.Re, gained.Im)
			e.Bands.Pool(e.energy[track].Row(frame), row)
		}
	}
}

// overlap is the share of a frame's gain that the listener hears in each of its neighbours.
const overlap = 0.17

// splitCurvature turns that of a lasting gain into that of one frame's, which has its part in the power of three.
func (e *envelopeLoss) splitCurvature(track int) {
	energy, curvature := e.energy[track], e.curvature[track]
	const leastEnergy = 1e-12 // in units of a scale, far under the threshold in quiet
	kernel.AddConst(energy.Data, energy.Data, leastEnergy/e.gains[track/e.Channels])
	heard := newMatrix(energy.Rows, energy.Cols)
	smear(heard, energy, 1, overlap)
	for i, own := range energy.Data {
		part := func(at int, share float32) float32 {
			if at < 0 || at >= len(heard.Data) {
				return 0
			}
			share *= own / heard.Data[at]
			return share * share * curvature.Data[at]
		}
		e.listener.scratch.Data[i] = part(i-energy.Cols, overlap) + part(i, 1-2*overlap) + part(i+energy.Cols, overlap)
	}
	kernel.Scale(curvature.Data, e.listener.scratch.Data, e.importance[track/e.Channels])
}

const (
	// A source that takes back much of its own gain moves less. relief is how far that is trusted, since its neighbours may move too.
	relief = 0.35
	// leastCurvature keeps the gains of inaudible bands from wandering.
	leastCurvature = 0.001
)

// addCrossCurvature adds what a gain does to the sources that take it back.
func (e *envelopeLoss) addCrossCurvature() {
	for track := 0; track < e.Tracks() && e.Basis == bitstream.MidSide; track += e.Channels { // each ear has both of these shares
		mid, side := e.shares[track].Data, e.shares[track+1].Data
		kernel.Power(mid, mid, side)
		kernel.Scale(mid, mid, 0.5)
		kernel.Sqrt(mid, mid)
		copy(side, mid)
	}
	harms := make([]float32, e.Sources)
	for channel := range e.Channels {
		for i := range e.curvature[0].Data {
			var all float64 // of numbers so unlike that 32 bits would lose the small ones
			for source := range harms {
				track := source*e.Channels + channel
				share := e.shares[track].Data[i]
				harms[source] = e.curvature[track].Data[i] * share * share / e.energy[track].Data[i]
				all += float64(harms[source])
			}
			for source, harm := range harms {
				track := source*e.Channels + channel
				kept, curvature := 1-relief*e.shares[track].Data[i], &e.curvature[track].Data[i]
				*curvature = *curvature*kept*kept + float32(all-float64(harm))*e.energy[track].Data[i] + leastCurvature*e.importance[source]
			}
		}
	}
}
