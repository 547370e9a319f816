package demo

import (
	"reflect"
	"slices"
	"testing"

	"github.com/csiss/csiss/metrics"
)

func TestSongIsBalancedStereoThatDoesNotClip(t *testing.T) {
	for _, c := range []struct {
		seconds float64
		rate    int
	}{{0.1, 48000}, {2, SampleRate}, {17, 8000}} {
		stems := Song(c.seconds, c.rate)
		mix := Mix(stems)
		all := slices.Concat(mix...)
		if peak := max(slices.Max(all), -slices.Min(all)); len(mix[0]) != int(c.seconds*float64(c.rate)) || !(peak > 0.5 && peak < 0.9) {
			t.Errorf("%v: %d frames with a peak of %v", c, len(mix[0]), peak)
		}
		for _, stem := range stems {
			// The mixture as an estimate gives the stem's level against the others.
			if level := metrics.SDR(stem.Samples, mix); !(level > -18 && level < 3) {
				t.Errorf("%v: %s is at %.1f dB", c, stem.Name, level)
			}
			if stem.Name != "bass" && metrics.SISDR(stem.Samples[:1], stem.Samples[1:]) > 40 {
				t.Errorf("%v: %s is only panned mono", c, stem.Name)
			}
		}
		if !reflect.DeepEqual(stems, Song(c.seconds, c.rate)) {
			t.Errorf("%v: two runs differ", c)
		}
	}
}
