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
	bytes   int
	quality *quality
}

// effort is how rich a method's model is, and how hard the encoder searches.
type effort struct {
	// The rank is this times the root of the bytes, up to mostRank.
	rankFactor, mostRank float64
	// For each component: the bits that a band must hold, and that a frame must save.
	bandBits, frameBits float64
	// The search for frames tries so many starts within a frame's length.
	alignments int
	rounds     int // of the fit
	// shortfall is how far under its bytes a payload of coded may stay, in octaves.
	shortfall float64
}

// heavyLoad is the samples a second, of all tracks, past which coded gives up
// about 0.1 dB to stay well ahead of the song.
const heavyLoad = 200_000

// effort is greater for classic, whose model has all the bytes to itself.
func (t *task) effort() effort {
	e := effort{rankFactor: 0.15, mostRank: 48, bandBits: 8, frameBits: 0.6, alignments: 4, rounds: 30, shortfall: 0.01}
	switch {
	case !t.coded:
		e.rankFactor, e.mostRank, e.bandBits, e.frameBits = 0.4, 64, 1.5, 3
	case t.tracks()*t.rate > heavyLoad:
		e.alignments, e.rounds, e.shortfall = 2, 22, 0.02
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

// encode returns the payload of the tracks, which must have the shape's room, and which it destroys.
func (t *task) encode(ctx context.Context, tracks [][]float32) ([]byte, error) {
	m, err := t.model(ctx, tracks)
	if m == nil || err != nil {
		return nil, err
	}
	if !t.coded {
		finest := finestCoarseness
		if t.FactorStep > 0 {
			finest = 0
		}
		return m.quantiseWithin(ctx, finest, t.bytes, 0.025)
	}
	limit := t.bytes * 3 / 4
	if t.quality != nil {
		limit = math.MaxInt
	}
	// With no bound on the tolerance, the first model that fits is the last one tried.
	if head, err := m.quantiseWithin(ctx, 0, limit, 64); head == nil {
		return nil, err
	}
	return newPass(m.description, tracks, t.GaussianResidual).control(ctx, t.bytes, t.effort().shortfall, t.quality)
}

// model fits the tracks and replaces them with their spectra. It returns
// nil if there is nothing to tell.
func (t *task) model(ctx context.Context, tracks [][]float32) (*modeller, error) {
	d := &description{shape: t.shape, scales: t.scales, pans: newGrid[int](t.tracks(), t.octaves())}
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
		searcher, bits := newSearcher(d, tracks)
		var err error
		if d.framing, err = searcher.search(ctx, t.effort().frameBits*float64(rank), t.effort().alignments); err != nil {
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

	m := &modeller{objective: &objective{statistics: t.analyse(d, tracks), goal: fewestBits}, Settings: t.Settings}
	if !t.coded {
		m.goal = leastError
	}
	if t.Plain {
		m.goal = likelihood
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
