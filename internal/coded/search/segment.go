package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// task is one segment to encode.
type task struct {
	payload.Shape
	Recipe
	version payload.Version
	seed    uint64
	scales  []int
	// bytes is the most that the payload may take. With a quality to reach, it is only a forecast.
	bytes   int
	quality *quality
	// The payload aims headroom octaves under its bytes, and may stay shortfall octaves under them.
	headroom, shortfall float64
	// noise is the variance of the noise of coding that the plan expects, over the mask if there is one.
	noise float64
	// fixedNoise keeps to that noise, whatever the bytes.
	fixedNoise bool

	// The rest is for the corrections.
	leastSpent float64 // the share of its bytes under which a segment is encoded again
	shifts     []int   // of the scales, from the standard loudness
	idleShare  float64 // see outcome
	scored     bool    // the outcome is to have scores
	// heard is the listener's mixture, if that is not the sum of the tracks. mixture is the spectra of either.
	heard, mixture [][]float32
}

// ignoresBytes reports whether the bytes are only a forecast.
func (t *task) ignoresBytes() bool { return t.quality != nil || t.fixedNoise }

// encode returns the outcome for the tracks, which must have the shape's room, and which it destroys.
// Its payload is nil if there is nothing to tell, or if no model fits the bytes.
func (t *task) encode(ctx context.Context, tracks [][]float32) (outcome, error) {
	sounding := soundingUnits(t.Shape, tracks)
	if t.Sources == 1 || !slices.ContainsFunc(sounding, func(units []bool) bool { return slices.Contains(units, true) }) {
		return outcome{}, nil
	}
	h := &payload.Head{
		Shape: t.Shape, Version: t.version, Tuning: t.tuning, Masking: t.masking, Scales: t.scales,
		Pans: num.Grid[int](t.Tracks(), t.Octaves()), Lattice: payload.Lattice{Gaussian: t.GaussianResidual},
	}
	for track, samples := range tracks {
		kernel.Scale(samples, samples, float32(1/h.Scale(track/t.Channels)))
	}
	if err := t.layOut(t, ctx, h, tracks); err != nil {
		return outcome{}, err
	}
	setLive(h, sounding)
	m := &modeller{objective: newObjective(t.analyse(h, tracks), t.goal, t.envelopeWeight), recipe: &t.Recipe}
	m.setFloors()
	m.fitted = m.start(t.rank(), t.seed)
	if err := m.fit(ctx, m.fitted, cmp.Or(t.Iterations, t.effort.rounds)); err != nil {
		return outcome{}, err
	}
	return t.finish(t, ctx, m, tracks)
}

// searchLayout fits the frames and bands to the music.
func (t *task) searchLayout(ctx context.Context, h *payload.Head, tracks [][]float32) (err error) {
	search, bits := newFrameSearch(h, tracks, t.measure, float32(t.noise))
	if h.Framing, err = search.search(ctx, t.rank(), t.effort); err != nil {
		return err
	}
	// With very few bytes, the frames alone would take what the factors need.
	for level := payload.UsualLevel; level < payload.Levels && len(h.Frames) > t.affordable(leastFrameBytes); level++ {
		h.Framing = evenFraming(t.Shape, level)
		h.Steepness = usualSteepness
	}
	h.Banding = chooseBands(h, bits, t.effort.bandBits*float64(t.rank()), t.affordable(leastBandBytes))
	return nil
}

// evenLayout is the papers': frames of one size, and a band for each bin.
func (t *task) evenLayout(_ context.Context, h *payload.Head, _ [][]float32) error {
	h.Framing, h.Banding = evenFraming(t.Shape, payload.UsualLevel), finestBands(t.Shape, payload.UsualLevel)
	return nil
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
		if t.findPans && t.Sources*(t.Channels-1)*t.Octaves() <= t.affordable(leastPanBytes) {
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
	p := newPasses(t, m.Head, spectra, m.demands())
	if t.quality != nil {
		return p.meetQuality(ctx)
	}
	if t.fixedNoise {
		const usualExcess = payload.StepSteps / 10 // of the step that fills the bytes of a forecast
		return p.run(ctx, p.firstExponent+usualExcess, usualPace)
	}
	return p.meetBytes(ctx)
}

// soundingUnits tells, for each track and half unit, whether any sample there is not zero.
func soundingUnits(s payload.Shape, tracks [][]float32) [][]bool {
	size := s.Unit() / 2
	sounding := num.Grid[bool](len(tracks), s.Room()/size)
	for track, flags := range sounding {
		for i := range flags {
			flags[i] = kernel.MaxAbs(tracks[track][i*size:][:size]) > 0
		}
	}
	return sounding
}

func setLive(h *payload.Head, sounding [][]bool) {
	h.Live = num.Grid[bool](len(h.Frames), h.Tracks())
	size := h.Unit() / 2
	for frame, tile := range h.Tiles(h.Unit()) {
		for track, flags := range sounding {
			h.Live[frame][track] = slices.Contains(flags[(tile.Start-tile.Left/2)/size:(tile.Start+tile.Size+tile.Right/2)/size], true)
		}
	}
}
