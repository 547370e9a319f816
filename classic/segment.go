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

// effort is how rich a method's model is, and how hard the encoder searches.
type effort struct {
	// The rank is this times the root of the bytes, up to mostRank.
	rankFactor, mostRank float64
	// For each component: the bits that a band must hold, and that a frame must save.
	bandBits, frameBits float64
	// The search for frames tries so many starts within a frame's length, levels up to
	// longest, and overlaps down to narrowest levels under their frame's.
	alignments, longest, narrowest int
	steepnessStep                  int // between the windows that it tries
	// Rounds of the fit, and of each refit after a factor is quantised.
	rounds, refitRounds int
	probes              []int
	// paceReach is the share of its bits that a pass may make up for by their price. 0.02 costs
	// nothing that shows; 0.12 would spare most second passes, and cost 0.25 dB.
	paceReach float64
}

// heavyLoad is the samples a second, of all tracks, past which coded gives up
// about 0.1 dB to stay well ahead of the song.
const heavyLoad = 200_000

// effort was chosen on the corpus. It is greater for classic, whose model has all the bytes to itself.
func (t *task) effort() effort {
	e := effort{
		rankFactor: 0.15, mostRank: 48, bandBits: 8, frameBits: 0.6,
		alignments: 4, longest: topLevel, narrowest: 3, steepnessStep: 1, rounds: 30, refitRounds: 4, probes: fineProbes, paceReach: 0.02,
	}
	switch {
	case !t.coded:
		e.rankFactor, e.mostRank, e.bandBits, e.frameBits = 0.4, 64, 1.5, 3
	case t.Tune == TuneEar: // frames of over 50 ms smear the noise of one stem's notes, however well they suit another
		e.bandBits, e.frameBits, e.alignments, e.longest, e.narrowest = 30, 0, 1, usualLevel-1, 2
		e.rounds, e.refitRounds, e.probes, e.steepnessStep = 12, 1, quickProbes, 3
		e.mostRank, e.paceReach = 32, 0.06
	case t.tracks()*t.rate > heavyLoad:
		e.bandBits, e.alignments, e.rounds, e.probes, e.steepnessStep = 16, 2, 22, quickProbes, 2
	}
	return e
}

// rank returns how many components the bytes can pay for.
func (t *task) rank() int {
	if t.Components > 0 {
		return t.Components
	}
	e := t.effort()
	rank := min(e.rankFactor*math.Sqrt(float64(t.bytes)), max(e.mostRank, 3*float64(t.sources)))
	return clamp(int(rank), min(t.sources, t.bytes/16+1), MaxComponents)
}

// A payload needs at least so many bytes for each frame, each band and each pan.
const leastFrameBytes, leastBandBytes, leastPanBytes = 2, 4, 8

// affordable returns how many things of so many bytes the payload has room for.
// With a quality to reach, there is no bound.
func (t *task) affordable(bytesEach int) int {
	if t.quality != nil {
		return math.MaxInt
	}
	return t.bytes / bytesEach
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
		firstExponent: usualExponent + int(stepSteps*math.Log2(t.noise)/2), lattice: lattice{gaussian: t.GaussianResidual},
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
		if d.framing, err = searcher.search(ctx, t.effort().frameBits*float64(rank), t.effort()); err != nil {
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
