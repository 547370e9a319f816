package match

import (
	"math"
	"math/rand/v2"
	"testing"
)

const (
	testRate    = 8000
	testSegment = 2 * testRate
	testFrames  = 4 * testSegment
)

// song is a sum of swelling tones, so that it is known exactly between samples too.
type song []struct{ frequency, phase, swell float64 }

func newSong(seed uint64) song {
	random := rand.New(rand.NewPCG(seed, 0))
	s := make(song, 8)
	for i := range s {
		s[i].frequency = 0.02 + 2.5*random.Float64()*random.Float64()
		s[i].phase, s[i].swell = 6*random.Float64(), 1e-3*random.Float64()
	}
	return s
}

func (s song) at(t float64) (sum float64) {
	if t < 0 || t >= testFrames {
		return 0
	}
	for _, tone := range s {
		sum += 0.05 * math.Sin(tone.frequency*t+tone.phase) * (1.2 + math.Sin(tone.swell*t))
	}
	return sum
}

func (s song) probes() []Probe {
	const step, cell = 0.007, testRate / 40
	random := rand.New(rand.NewPCG(1, 2))
	var probes []Probe
	for start := 0; start < testFrames; start += testSegment {
		var samples Samples
		var energy float64
		for from := start; from < start+testSegment; from += cell {
			at := from + random.IntN(cell)
			value := s.at(float64(at))
			samples.Times = append(samples.Times, int64(at))
			samples.Values = append(samples.Values, float32(math.Round(value/step)*step))
			samples.Steps = append(samples.Steps, step)
			energy += value * value
		}
		probes = append(probes, Probe{[]Samples{samples}, energy})
	}
	return probes
}

func (s song) copy(delay, gain, noise float64) []float32 {
	random := rand.New(rand.NewPCG(3, 4))
	wave := make([]float32, testFrames+int(math.Ceil(delay)))
	for t := range wave {
		wave[t] = float32(gain * (s.at(float64(t)-delay) + noise*random.NormFloat64()))
	}
	return wave
}

func find(t *testing.T, wave []float32, probes []Probe) *Mixture {
	t.Helper()
	signal := Signal{Channels: 1, Frames: int64(len(wave)), ReadAt: func(dst [][]float32, frame int64) error {
		for i := range dst[0] {
			dst[0][i] = 0
			if at := int(frame) + i; at >= 0 && at < len(wave) {
				dst[0][i] = wave[at]
			}
		}
		return nil
	}}
	m, err := Find(t.Context(), signal, probes, 3*testRate)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestFindUndoesDelayAndGain(t *testing.T) {
	s := newSong(7)
	probes := s.probes()
	for _, c := range []struct {
		name               string
		delay, gain, noise float64
		leastSNR           float64 // of the aligned mixture, in dB
	}{
		{"exact", 0, 1, 0, 140},
		{"quieter", 0, 0.31, 0, 120},
		{"inverted and late", 2*testRate + 17, -1.7, 0, 120},
		{"early", -301, 1, 0, 140},
		{"between samples", 1104.37, 0.9, 0, 52},
		{"lossy", 1105, 0.97, 0.007, 24.5},
		{"lossy between samples", 2257.6, 0.5, 0.014, 18.5},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := find(t, s.copy(c.delay, c.gain, c.noise), probes)
			if math.Abs(m.Delay-c.delay) > 0.03 || math.Abs(m.Gain/c.gain-1) > 0.02 {
				t.Errorf("found delay %g and gain %g", m.Delay, m.Gain)
			}
			if c.noise > 0 {
				if want := c.noise * c.noise / m.power; m.Noise < want/1.5 || m.Noise > want*1.5 {
					t.Errorf("found noise %g, want %g", m.Noise, want)
				}
			} else if c.leastSNR > 100 && !m.Exact() {
				t.Errorf("not exact: noise %g", m.Noise)
			}
			aligned := [][]float32{make([]float32, 5000)}
			if err := m.ReadAt(aligned, testRate); err != nil {
				t.Fatal(err)
			}
			var signal, noise float64
			for i, got := range aligned[0] {
				want := s.at(float64(testRate + i))
				signal += want * want
				noise += math.Pow(float64(got)-want, 2)
			}
			if snr := 10 * math.Log10(signal/noise); snr < c.leastSNR {
				t.Errorf("aligned to %.1f dB, want %g", snr, c.leastSNR)
			}
		})
	}
}

func TestWrongSignalsAreWrong(t *testing.T) {
	s := newSong(7)
	nan := s.copy(0, math.NaN(), 0)
	for name, wave := range map[string][]float32{
		"another song":   newSong(8).copy(0, 1, 0),
		"half the tones": s[:4].copy(0, 1, 0),
		"silence":        make([]float32, testFrames),
		"nothing":        nil,
		"not a number":   nan,
	} {
		if m := find(t, wave, s.probes()); !m.Wrong() {
			t.Errorf("%s passed, with noise %g", name, m.Noise)
		}
	}
}

func TestWrongPassageIsFoundAndSpoilsNothingElse(t *testing.T) {
	s := newSong(7)
	probes := s.probes()
	for _, noise := range []float64{0, 0.007} {
		wave := s.copy(500, 0.5, noise)
		const from = 500 + testSegment + testRate/2
		clear(wave[from : from+testRate])
		m := find(t, wave, probes)
		for i, probe := range probes {
			want := Exact
			if i == 1 {
				want = Wrong
			} else if noise > 0 {
				want = Noisy
			}
			if got, err := m.Measure(probe); err != nil || got.Verdict != want {
				t.Errorf("noise %g, segment %d: verdict %d, want %d (%v)", noise, i, got.Verdict, want, err)
			}
		}
	}
}

func TestSquaredNoiseIsUnbiased(t *testing.T) {
	const points = 100000
	for _, noise := range []float64{0, 0.01, -0.3, 0.5, 1, 7.7} {
		var mean float64
		for i := range points {
			mean += squaredNoise(noise+(float64(i)+0.5)/points-0.5, 1) / points
		}
		if math.Abs(mean-noise*noise) > 1e-6 {
			t.Errorf("noise %g: mean %g", noise, mean)
		}
	}
}

// A loop fits perfectly a bar away from the true delay, except at its ends.
func TestLoopIsAlignedByItsEnds(t *testing.T) {
	const bar = testRate / 2
	s := newSong(7)
	for i := range s {
		s[i].frequency, s[i].swell = 2*math.Pi/bar*math.Round(s[i].frequency*bar/(2*math.Pi)), 0
	}
	for _, noise := range []float64{0, 0.007} {
		for _, delay := range []float64{bar, 4 * bar} {
			if m := find(t, s.copy(delay, 1, noise), s.probes()); m.Delay != delay {
				t.Errorf("noise %g: found a delay of %g, want %g", noise, m.Delay, delay)
			}
		}
	}
}

func TestOtherNoiseIsPoorForAMomentAndWrongForLonger(t *testing.T) {
	s, other := newSong(7), newSong(8).copy(0, 1, 0)
	for frames, want := range map[int]Verdict{testRate / 2: Poor, testSegment: Wrong} {
		wave := s.copy(0, 1, 0.007)
		copy(wave[testSegment:][:frames], other)
		if got, err := find(t, wave, s.probes()).Measure(s.probes()[1]); err != nil || got.Verdict != want {
			t.Errorf("%d frames replaced: verdict %d, want %d (%v)", frames, got.Verdict, want, err)
		}
	}
}

// With two segments there is no majority, and the sound one must still set the gain and the standard.
func TestEditInHalfOfALosslessCopyIsWrong(t *testing.T) {
	s := newSong(7)
	probes := s.probes()[:2]
	for _, level := range []float64{0.8, 1.2} {
		wave := s.copy(0, 0.5, 0)
		copy(wave[testSegment:][:testRate/2], newSong(8).copy(0, 0.5*level, 0))
		m := find(t, wave, probes)
		if reading, err := m.Measure(probes[1]); err != nil || reading.Verdict != Wrong || math.Abs(m.Gain-0.5) > 1e-6 {
			t.Errorf("other music at %g: verdict %d, gain %g, error %v", level, reading.Verdict, m.Gain, err)
		}
	}
}
