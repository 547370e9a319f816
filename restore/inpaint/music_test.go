package inpaint

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/clipper"
)

const musicRate = 22050

func synthesized(wave func(seconds float64) float64) []float32 {
	return clipper.Map(make([]float32, 2*musicRate), func(t int, _ float64) float64 { return 0.5 * wave(float64(t)/musicRate) })
}

func expectClean(t *testing.T, name string, sound []float32) {
	t.Helper()
	if gaps := detected(t, [][]float32{sound}, musicRate); len(gaps) > 0 {
		t.Errorf("%s: found %d faults, from %+v on", name, len(gaps), gaps[0])
	}
}

func TestSynthesisersAreLeftAlone(t *testing.T) {
	high := func(cycles, duty float64) float64 { return max(math.Copysign(1, duty-math.Mod(cycles, 1)), 0) }
	for name, wave := range map[string]func(cycles float64) float64{
		"square":   func(cycles float64) float64 { return 2*high(cycles, 0.5) - 1 },
		"pulse":    func(cycles float64) float64 { return 2*high(cycles, 0.125) - 1 },
		"unipolar": func(cycles float64) float64 { return high(cycles, 0.5) },
		"sawtooth": func(cycles float64) float64 { return 2*math.Mod(cycles, 1) - 1 },
		"sine":     func(cycles float64) float64 { return math.Sin(2 * math.Pi * cycles) },
	} {
		for _, hertz := range []float64{36.7, 110} {
			expectClean(t, fmt.Sprint("a decaying ", name, " at ", hertz), synthesized(func(at float64) float64 { return wave(hertz*at) * math.Exp(-3*at) }))
		}
		for _, held := range []float64{0.9, 1} {
			expectClean(t, fmt.Sprint("notes of ", name, " held for ", held), synthesized(func(at float64) float64 {
				note, since := math.Modf(4 * at)
				return high(since, held) * wave(since/4*196*math.Exp2(math.Mod(7*note, 12)/12))
			}))
		}
	}
}

func TestGatesAreNoDropouts(t *testing.T) {
	song := demo.Mix(demo.Song(3, musicRate))[0]
	for name, open := range map[string]func(seconds float64) bool{
		"sixteenths": func(at float64) bool { return math.Mod(at, 0.125) < 0.0625 },
		"brief":      func(at float64) bool { return math.Mod(at, 0.117) < 0.1 },
		"quarters":   func(at float64) bool { return math.Mod(at, 0.5) < 0.4 },
		"a pattern":  func(at float64) bool { return !slices.Contains([]int{3, 10, 14, 23}, int(at/0.107)) },
	} {
		for _, closed := range []float64{0, 0.02} {
			expectClean(t, fmt.Sprint(name, ", down to ", closed), clipper.Map(song, func(t int, x float64) float64 {
				if open(float64(t) / musicRate) {
					return x
				}
				return closed * x
			}))
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	expectClean(t, "a noise gate", synthesized(func(at float64) float64 {
		if level := 1 + 0.5*math.Sin(17*at) + 0.3*math.Sin(40*at); level > 0.4 {
			return 0.2 * level * random.NormFloat64()
		}
		return 0
	}))
}

func TestAGatedLayerOverFaintMusicIsLeftAlone(t *testing.T) {
	song := demo.Mix(demo.Song(4, musicRate))[0]
	for duty, density := range map[float64]float64{0.75: 0.7, 0.9: 1} {
		open, random := make([]bool, 40), rand.New(rand.NewPCG(2, 2))
		for i := range open {
			open[i] = random.Float64() < density
		}
		expectClean(t, fmt.Sprint("open for ", duty), clipper.Map(song, func(at int, x float64) float64 {
			faint := 0.01 * float64(song[len(song)-1-at])
			if step, since := math.Modf(float64(at) / (0.107 * musicRate)); open[int(step)] && since < duty {
				return x + faint
			}
			return faint
		}))
	}
}

func TestLostBuffersAreNoPattern(t *testing.T) {
	const buffer = 1024
	song, lost := demo.Mix(demo.Song(4, musicRate))[0], []int{6, 14, 21, 30, 44, 53, 62, 76}
	for _, index := range lost {
		clear(song[index*buffer:][:buffer])
	}
	if gaps := detected(t, [][]float32{song}, musicRate); len(gaps) != len(lost) {
		t.Errorf("of %d dropouts it found %+v", len(lost), gaps)
	}
}

func TestRegularDropoutsAreNoGate(t *testing.T) {
	song := demo.Mix(demo.Song(3, musicRate))[0]
	for at := musicRate / 3; at < len(song); at += musicRate / 2 {
		clear(song[at : at+256])
	}
	if gaps := detected(t, [][]float32{song}, musicRate); len(gaps) != 6 {
		t.Errorf("of 6 dropouts it found %+v", gaps)
	}
}

func TestBriefSilencesInFaintSoundAreNoGate(t *testing.T) {
	var rests []rest
	for at := int64(0); at < 4000; at += 900 {
		rests = append(rests, rest{span: span{at, at + 20}, faint: true, silent: true})
	}
	if closesOnFaintSound(rests[1].span, rests, musicRate) {
		t.Error("they are taken for a gate")
	}
	if rests[4].end += musicRate / 10; !closesOnFaintSound(rests[1].span, rests, musicRate) {
		t.Error("with a long one among them they are not taken for a gate")
	}
}
