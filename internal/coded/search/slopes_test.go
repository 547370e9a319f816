package search

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
)

// The slopes come from going back through the listener and the corrector. Going forwards twice must give the same.
func TestSlopesMatchDifferencesOfTheLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	for _, basis := range []bitstream.Basis{bitstream.LeftRight, bitstream.MidSide} {
		s := payload.Shape{SampleRate: 8000, Sources: 2, Channels: 2, Basis: basis, Length: 1000}
		version, _ := payload.VersionOf(&bitstream.Header{Method: bitstream.Coded, Version: bitstream.Version3})
		h := &payload.Head{Shape: s, Version: version, Tuning: payload.ForEar, Scales: []int{0, 0}, Floors: make([]int, 4), Pans: num.Grid[int](4, s.Octaves())}
		h.Framing, h.Banding = evenFraming(s, payload.TopLevel), finestBands(s, 0)
		h.Live, h.Q.Step, h.H.Step, h.W.Step = [][]bool{slices.Repeat([]bool{true}, 4)}, 1, 1, 1
		truth, decoded := num.Grid[float32](4, s.Length), num.Grid[float32](4, s.Length)
		for track, level := range []float64{3000, 2000, 300, 100} {
			for i := range s.Length {
				truth[track][i], decoded[track][i] = float32(level*random.NormFloat64()), float32(0.8*level*random.NormFloat64())
			}
		}
		e := newEnvelopeLoss(payload.Write(h).Corrections, truth, decoded, []float32{1, 30}, []float32{1, 2})
		e.measure()
		slopes := [2][]float32{slices.Clone(e.slope[2].Data), slices.Clone(e.slope[3].Data)}
		weights := e.hearAll(func(l *listener) []float32 { return slices.Clone(l.weight.Data) })
		// The loss is the parabolas that touch it at levels of zero.
		loss := func() (sum float64) {
			for track, levels := range e.hearAll(func(l *listener) []float32 { return slices.Clone(l.levels.Data) }) {
				for i, level := range levels {
					sum += float64(e.importance[track/2]*weights[track][i]) * num.Square(float64(level-e.truth[track].Data[i])) / 2
				}
			}
			return sum
		}
		var misses, sizes float64
		for range 20 {
			kind, at := random.IntN(payload.Kinds), random.IntN(len(slopes[0]))
			level := &e.Levels[1][kind][at]
			*level = 1
			above := loss()
			*level = -1
			want := (above - loss()) / (2 * payload.CorrectionUnit)
			*level = 0
			got := float64(slopes[0][at] + float32(1-2*kind)*slopes[1][at])
			misses, sizes = misses+num.Square(got-want), sizes+want*want
		}
		if miss := math.Sqrt(misses / sizes); !(miss < 0.1) { // they leave out how the shares move
			t.Errorf("%v: the slopes are off by %.1f %%", basis, 100*miss)
		}
	}
}

// hearAll decodes the corrections, and returns something of what the listener makes of each track.
func (e *envelopeLoss) hearAll(take func(*listener) []float32) (taken [][]float32) {
	tracks := clone(e.decoded)
	e.Apply(tracks)
	e.turnAll(tracks)
	for track, samples := range tracks {
		e.listener.hear(samples, e.gains[track/e.Channels])
		e.listener.compare(e.truth[track])
		taken = append(taken, take(e.listener))
	}
	return taken
}
