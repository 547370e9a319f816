package search

import (
	"cmp"
	"context"
	"math"

	"github.com/csiss/csiss/internal/coded/payload"
)

// task is one segment to encode.
type task struct {
	payload.Shape
	Recipe
	version payload.Version
	seed    uint64
	scales  []int
	frames  foundFrames
	// bytes is the most that the payload may take. With a quality to reach or a fixed noise, it is only a forecast.
	bytes   int
	quality *quality
	// The payload aims headroom octaves under its bytes, and may stay shortfall octaves under them.
	headroom, shortfall float64
	// noise is the variance of the noise of coding that the plan expects, over the mask if there is one.
	noise float64
	// fixedNoise keeps to that noise, whatever the residual then takes.
	fixedNoise bool
	// limit is the most that a payload at a fixed noise may take, if the stream has a rate.
	limit int

	// The rest is for the corrections.
	mostIdle  float64 // the bytes that it may leave in any case
	shifts    []int   // of the scales, from the standard loudness
	idleShare float64 // see outcome
	scored    bool    // the outcome is to have scores
	// heard is the listener's mixture, if that is not the sum of the tracks. mixture is the spectra of either.
	heard, mixture [][]float32
}

// ignoresBytes reports whether the stream has no rate to keep to.
func (t *task) ignoresBytes() bool { return t.quality != nil || t.Noise != nil }

// encode returns the outcome for the tracks, which must have the shape's room, and which it destroys.
// Its payload is nil if there is nothing to tell, or if no model fits the bytes.
func (t *task) encode(ctx context.Context, tracks [][]float32) (outcome, error) {
	units := soundingUnits(t.Shape, tracks)
	whole := t.newHead()
	h, sources, sounding := withoutRests(whole, tracks, units)
	if t.Sources == 1 || len(sources) == 0 {
		return outcome{}, nil
	}
	t.layOut(h)
	whole.Framing, whole.Banding = h.Framing, h.Banding
	setLive(whole, units)
	setLive(h, payload.TracksOf(units, t.Channels, sources))
	m := &modeller{objective: newObjective(t.analyse(h, sounding), t.goal, t.envelopeWeight), recipe: &t.Recipe, whole: whole, sources: sources}
	m.setFloors()
	m.fitted = m.start(t.rank(), t.seed)
	if err := m.fit(ctx, m.fitted, cmp.Or(t.Iterations, t.effort.rounds)); err != nil {
		return outcome{}, err
	}
	return t.finish(t, ctx, m, tracks)
}

func (t *task) newHead() *payload.Head {
	return &payload.Head{
		Shape: t.Shape, Version: t.version, Tuning: t.tuning, Masking: t.masking, Scales: t.scales,
		Lattice: payload.Lattice{Gaussian: t.GaussianResidual},
	}
}

// analyse replaces the tracks with their spectra, and chooses the pans.
func (t *task) analyse(h *payload.Head, tracks [][]float32) *statistics {
	stats, transform, tiles, phases := newStatistics(h), h.Transform(), h.Tiles(h.Unit()), h.Tools().Phases
	pans := newPanner(h, tracks, tiles)
	for i, phase := range phases {
		for _, track := range tracks {
			if i > 0 {
				transform.Inverse(track, tiles, phases[i-1])
			}
			transform.Forward(track, tiles, phase)
		}
		if t.findPans && h.Sources*(t.Channels-1)*t.Octaves() <= t.affordable(leastPanBytes) {
			pans.choose()
		}
		pans.without(func() { stats.add(tracks, tiles, 1/float32(len(phases))) })
	}
	t.measure.setThresholds(stats, float32(t.noise))
	return stats
}

// sendModel spends all the bytes on the model.
func (t *task) sendModel(ctx context.Context, m *modeller, _ [][]float32) (out outcome, err error) {
	finest := finestCoarseness
	if t.FactorStep > 0 {
		finest = 0
	}
	out.payload, out.leastBytes, err = m.quantiseWithin(ctx, finest, t.bytes, 0.025)
	return out, err
}

// modelShare is the most of a payload of coded that its model may take.
const modelShare = 0.75

// sendResidual spends on the residual what the model leaves.
func (t *task) sendResidual(ctx context.Context, m *modeller, spectra [][]float32) (outcome, error) {
	limit := int(float64(t.bytes) * modelShare)
	if t.ignoresBytes() {
		limit = math.MaxInt
	}
	// With no bound on the tolerance, the first model that fits is the last one tried.
	model, modelBytes, err := m.quantiseWithin(ctx, 0, limit, 64)
	if model == nil {
		return outcome{leastBytes: int(float64(modelBytes)/modelShare) + 1}, err
	}
	p := newPasses(t, m.whole, spectra, m.demands())
	if t.quality != nil {
		return p.meetQuality(ctx)
	}
	if t.fixedNoise {
		const usualExcess = payload.StepSteps / 10 // of the step that fills the bytes of a forecast
		return p.run(ctx, p.firstExponent+usualExcess, usualPace)
	}
	return p.meetBytes(ctx)
}
