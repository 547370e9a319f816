package e2e

import (
	"math"
	"reflect"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/metrics"
)

func TestLoudAudioIsTurnedDownByOneGain(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	s.addDemo(2)
	s.addStem("bass", fixtureRate, weighted(float32(2/peakOf(s.stems["bass"])), s.stems["bass"]))
	succeed(t, s.folder, "csiss", "convert", "stems/bass.wav", "-o", "bass.flac").says(t, "turned down by 6.02 dB")
	if sdr := metrics.SDR(weighted(0.5, s.stems["bass"]), s.samples("bass.flac")); sdr < 100 {
		t.Errorf("convert gives half the stem to %.1f dB", sdr)
	}

	s.encode()
	s.decode("mix.wav")
	succeed(t, s.folder, "csiss-dec", decodeCall("mix.wav", "--format", "flac", "-o", "low")...).says(t, "all 4 files are turned down")
	gain := float32(1 / peakOf(s.samples("out/bass.wav")))
	for name := range s.stems {
		if sdr := metrics.SDR(weighted(gain, s.samples("out/"+name+".wav")), s.samples("low/"+name+".flac")); sdr < 80 {
			t.Errorf("%s has the bass's gain to %.1f dB", name, sdr)
		}
	}
}

func TestSixteenBitsAreDitheredUnlessTheyFit(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethod{})
	// Rounded plainly, a tone of a third of a step would be silence.
	const step, frames = 1.0 / (1 << 15), 40_000
	tone := audio.NewBuffer(1, frames+100)
	for i := range frames {
		tone[0][i] = float32(step / 3 * math.Sin(float64(i)*math.Pi/4))
	}
	s.save("tone.wav", fixtureRate, tone)
	succeed(t, s.folder, "csiss", "convert", "tone.wav", "--depth", "16", "-o", "16.wav")
	got := s.samples("16.wav")
	var cross, energy, noise float64
	for i, want := range tone[0] {
		cross, energy, noise = cross+float64(want*got[0][i]), energy+float64(want*want), noise+math.Pow(float64(got[0][i]-want)/step, 2)
	}
	// Triangular dither and the rounding have a power of a quarter of a step squared. A quarter of the tone's samples are zeros.
	if math.Abs(cross/energy-1) > 0.05 || math.Abs(noise/frames/0.75-0.25) > 0.02 || peakOf(audio.Slice(got, frames, frames+100)) != 0 {
		t.Errorf("the tone is kept at a gain of %.3f, in noise of %.3f", cross/energy, noise/frames)
	}
	succeed(t, s.folder, "csiss", "convert", "16.wav", "-o", "float.wav")
	succeed(t, s.folder, "csiss", "convert", "float.wav", "--depth", "16", "-o", "again.flac")
	if !reflect.DeepEqual(s.samples("again.flac"), got) {
		t.Error("samples that fit 16 bits were changed")
	}
}
