package payload

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// liveCorrections returns those of a segment in which every source sounds.
func liveCorrections(s Shape) *Corrections {
	return newCorrections(&Head{Shape: s, Framing: Framing{Frames: []Frame{{Level: TopLevel}}}, Live: [][]bool{slices.Repeat([]bool{true}, s.Tracks())}})
}

func TestTheGridIsThatOfTheSpecification(t *testing.T) {
	g := newGrid(Shape{SampleRate: 44100, Length: 1025})
	if c := g.Bands.Centres; g.Frames != 4 || len(c) != 30 || !slices.Equal(c[:9], []int{1, 3, 5, 7, 9, 12, 15, 18, 21}) || c[29] != 393 {
		t.Errorf("%d frames, and centres at %v", g.Frames, c)
	}
}

func TestCorrectionsComeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for _, rate := range []int{1, 8000, 384000} {
		s := Shape{SampleRate: rate, Sources: 3, Channels: 2, Length: 3000}
		sent, got := liveCorrections(s), liveCorrections(s)
		sent.Step, sent.Kinds = MostCorrectionStep, []int{2, 0, 1}
		bits := sent.Choose(func(*CorrectionSite) int {
			return []int{0, 0, 0, 1, -2, MostCorrection, -MostCorrection}[random.IntN(7)]
		})
		w := newWriter()
		if sent.code(w, digest{}, nil); w.writer.Len() != bits {
			t.Errorf("%d Hz: %d bits were foretold, and %d written", rate, bits, w.writer.Len())
		}
		r := newReader(w.writer.Finish())
		if got.code(r, digest{}, nil); r.err() != nil || !reflect.DeepEqual(got, sent) {
			t.Errorf("%d Hz: other corrections came back; %v", rate, r.err())
		}
	}
}

// A quiet source takes back next to nothing, so a steady gain on it is just that gain, ear by ear.
func TestASteadyCorrectionIsAGain(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	for _, basis := range []bitstream.Basis{bitstream.LeftRight, bitstream.MidSide} {
		k := liveCorrections(Shape{SampleRate: 16000, Sources: 2, Channels: 3, Basis: basis, Length: 1001})
		k.Step, k.Kinds[1] = 8, Kinds // 2 dB
		k.Choose(func(site *CorrectionSite) int { return [Kinds]int{Common: 2, Balance: -1}[site.Kind] })
		before, after := num.Grid[float32](k.Tracks(), k.Length), num.Grid[float32](k.Tracks(), k.Length)
		for track, samples := range before {
			for i := range samples {
				samples[i] = float32(random.NormFloat64() * []float64{1000, 1}[track/k.Channels])
			}
			copy(after[track], samples)
		}
		basis.Rotate(after[:3])
		basis.Rotate(after[3:])
		NewCorrector(k).Apply(after)
		basis.Rotate(after[:3])
		basis.Rotate(after[3:])
		for channel, dB := range []float64{2, 6, 4} {
			loud, quiet, gain := before[channel], before[3+channel], float32(math.Pow(10, dB/20))
			kernel.AddScaled(loud, quiet, 1-gain)
			kernel.Scale(quiet, quiet, gain)
		}
		for track, want := range before {
			if miss := kernel.SquaredDistance(want, after[track]) / float32(k.Length); miss > 1e-5 {
				t.Errorf("%v, track %d: a mean squared error of %g", basis, track, miss)
			}
		}
	}
}
