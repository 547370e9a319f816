package peaq

import (
	"math"
	"math/rand/v2"
	"testing"
)

// tones returns 2 s of random partials that swell and fade, the same at any sample rate.
func tones(seed uint64, sampleRate int, level float64) []float32 {
	random, samples := rand.New(rand.NewPCG(seed, 0)), make([]float32, 2*sampleRate)
	for range 10 {
		hertz, beat := 100*math.Pow(60, random.Float64()), 1+4*random.Float64()
		for i := range samples {
			turns := 2 * math.Pi * float64(i) / float64(sampleRate)
			samples[i] += float32(level * math.Sin(hertz*turns) * max(math.Sin(beat*turns), 0.1))
		}
	}
	return samples
}

func TestGaugeAgreesWithTheMeterAtOtherSampleRates(t *testing.T) {
	pair := func(sampleRate int) (reference, test [][]float32) {
		music, noisy := tones(1, sampleRate, 0.02), tones(2, sampleRate, 0.001)
		for i, x := range music {
			noisy[i] += x
		}
		return [][]float32{music}, [][]float32{noisy}
	}
	meter := NewMeter(1)
	meter.Add(pair(SampleRate))
	want := meter.Variables().TwoF()
	if !(want > 20 && want < 90) {
		t.Fatalf("a score of %.1f tells little", want)
	}
	for _, sampleRate := range []int{16000, 44100, 48000, 96000} {
		reference, test := pair(sampleRate)
		var tally Tally
		gauge, cut := NewGauges(sampleRate, 1)[0], 12345
		gauge.Add([][]float32{reference[0][:cut]}, [][]float32{test[0][:cut]}, &tally)
		gauge.Add([][]float32{reference[0][cut:]}, [][]float32{test[0][cut:]}, &tally)
		if got := tally.TwoF(); !(math.Abs(got-want) < 1) { // the gauge also counts most of the first 0.5 s
			t.Errorf("at %d Hz: %.2f, want %.2f", sampleRate, got, want)
		}
	}
}
