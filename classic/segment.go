package classic

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// task is one segment to encode.
type task struct {
	shape
	Coded
	coded  bool
	seed   uint64
	scales []int
	// bytes is the most that the payload may take. With a quality to reach, it is only a forecast.
	bytes     int
	quality   *quality
	shortfall float64 // how far under its bytes the payload may stay, in octaves
	// noise is the variance of the noise of coding that the plan expects, over the mask if there is one.
	noise float64
	// cautious fits the likelihood alone, which is a little worse but cannot diverge.
	cautious bool
}

// encode returns the outcome for the tracks, which must have the shape's room, and which it destroys.
// Its payload is nil if no model fits the bytes.
func (t *task) encode(ctx context.Context, tracks [][]float32) (out outcome, err error) {
	m, err := t.model(ctx, tracks)
	if m == nil || err != nil {
		return outcome{}, err
	}
	if !t.coded {
		finest := finestCoarseness
		if t.FactorStep > 0 {
			finest = 0
		}
		out.payload, out.leastBytes, err = m.quantiseWithin(ctx, finest, t.bytes, 0.025)
		return out, err
	}
	limit := int(float64(t.bytes) * modelShare)
	if t.quality != nil {
		limit = math.MaxInt
	}
	// With no bound on the tolerance, the first model that fits is the last one tried.
	head, headBytes, err := m.quantiseWithin(ctx, 0, limit, 64)
	if head == nil {
		return outcome{leastBytes: int(float64(headBytes)/modelShare) + 1}, err
	}
	p := &pass{
		description: m.description, spectra: tracks, bytes: t.bytes, shortfall: t.shortfall, paceReach: t.effort().paceReach, demands: m.demands(),
		firstExponent: max(usualExponent+int(stepSteps*math.Log2(t.noise)/2), finestExponent), lattice: lattice{gaussian: t.GaussianResidual},
	}
	if t.Tune == TuneEar {
		p.rates = newRateTable()
	}
	if t.quality != nil {
		return p.meetQuality(ctx, t.quality)
	}
	return p.meetBytes(ctx)
}

// modelShare is the most of a payload of coded that its model may take.
const modelShare = 0.75

// model fits the tracks and replaces them with their spectra. It returns
// nil if there is nothing to tell.
func (t *task) model(ctx context.Context, tracks [][]float32) (*modeller, error) {
	d := &description{shape: t.shape, scales: t.scales, pans: newGrid[int](t.tracks(), t.octaves())}
	if t.Tune == TuneEar {
		d.ear = &earTuning{maskExponent}
	}
	sounding := soundingUnits(t.shape, tracks)
	if t.sources == 1 || !slices.ContainsFunc(sounding, func(units []bool) bool { return slices.Contains(units, true) }) {
		return nil, nil
	}
	for track, samples := range tracks {
		kernel.Scale(samples, samples, float32(1/d.scale(track/t.channels)))
	}
	rank := t.rank()
	if t.Plain {
		d.framing, d.banding = evenFraming(t.shape, usualLevel), finestBands(t.shape, usualLevel)
	} else {
		searcher, bits := newSearcher(d, tracks, float32(t.noise))
		var err error
		if d.framing, err = searcher.search(ctx, rank, t.effort()); err != nil {
			return nil, err
		}
		// With very few bytes, the frames alone would take what the factors need.
		for level := usualLevel; level < levels && len(d.frames) > t.affordable(leastFrameBytes); level++ {
			d.framing = evenFraming(t.shape, level)
			d.steepness = usualSteepness
		}
		d.banding = chooseBands(d, bits, t.effort().bandBits*float64(rank), t.affordable(leastBandBytes))
	}
	d.setLive(sounding)

	stats := t.analyse(d, tracks)
	if d.ear != nil {
		stats.setMasks(float32(t.noise))
	}
	m := &modeller{Settings: t.Settings, effort: t.effort()}
	switch {
	case t.Plain || t.cautious:
		m.objective = newObjective(stats, likelihood, 0)
	case !t.coded:
		m.objective = newObjective(stats, leastError, 0)
	case d.ear != nil:
		m.objective = newObjective(stats, fewestBits, earEnvelopeWeight)
	default:
		m.objective = newObjective(stats, fewestBits, anchorWeight)
	}
	m.setFloors()
	m.fitted = m.start(rank, t.seed)
	return m, m.fit(ctx, m.fitted, cmp.Or(t.Iterations, t.effort().rounds))
}

// analyse replaces the tracks with their spectra.
func (t *task) analyse(d *description, tracks [][]float32) *statistics {
	stats, transform, tiles := newStatistics(d), d.transform(), d.tiles(d.unit())
	phases := phasesOf(t.coded)
	for i, phase := range phases {
		for _, track := range tracks {
			if i > 0 {
				transform.Inverse(track, tiles, phases[i-1])
			}
			transform.Forward(track, tiles, phase)
		}
		if t.coded && !t.Plain && t.sources*(t.channels-1)*t.octaves() <= t.affordable(leastPanBytes) {
			d.choosePans(tracks, tiles)
		}
		d.unpan(tracks, tiles, func() { stats.add(tracks, tiles, 1/float32(len(phases))) })
	}
	return stats
}

// phasesOf returns the transforms that a method filters in. With no residual to
// code, classic can afford both, whose aliasing cancels.
func phasesOf(coded bool) []tf.Phase {
	if coded {
		return []tf.Phase{tf.Cosines}
	}
	return []tf.Phase{tf.Cosines, tf.Sines}
}

// soundingUnits tells, for each track and half unit, whether any sample there is not zero.
func soundingUnits(s shape, tracks [][]float32) [][]bool {
	size := s.unit() / 2
	sounding := newGrid[bool](len(tracks), s.room()/size)
	for track, flags := range sounding {
		for i := range flags {
			flags[i] = kernel.MaxAbs(tracks[track][i*size:][:size]) > 0
		}
	}
	return sounding
}

func (d *description) setLive(sounding [][]bool) {
	d.live = newGrid[bool](len(d.frames), d.tracks())
	size := d.unit() / 2
	for frame, tile := range d.tiles(d.unit()) {
		for track, flags := range sounding {
			d.live[frame][track] = slices.Contains(flags[(tile.Start-tile.Left/2)/size:(tile.Start+tile.Size+tile.Right/2)/size], true)
		}
	}
}
