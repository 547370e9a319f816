package classic

import (
	"bytes"
	"slices"
	"testing"

	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The segments of a long song borrow bytes from each other, by sizes that other threads are still finding.
func TestLongSongKeepsItsRateOnAnyThreads(t *testing.T) {
	s := demoSong(60, 4000, 1)
	clear(s.stems[0][0][:20*s.rate])
	one, many := s.encode(t, encoder.Options{Method: quickEar, Rate: 3, Threads: 1}), s.encode(t, encoder.Options{Method: quickEar, Rate: 3, Threads: 8})
	if one.Rate() > 3 || one.Rate() < 0.98*3 || len(one.notices) > 0 {
		t.Errorf("%.3f kbps, and %q", one.Rate(), one.notices)
	}
	for i, segment := range one.segments {
		if !bytes.Equal(segment.Payload, many.segments[i].Payload) {
			t.Fatalf("segment %d depends on the threads", i)
		}
	}
}

// A stem that rests is left out of the search, wherever it stands among the others.
func TestARestingStemCostsTheOthersNothing(t *testing.T) {
	s := demoSong(1.5, 8000, 2)
	s.stems = s.stems[:3]
	for _, method := range []encoder.Method{quickEar, Coded{}, Classic{}} {
		want := s.sdr(s.encode(t, encoder.Options{Method: method, Rate: 8}).decode(t, s.mixture()))
		for _, place := range []int{0, 2} {
			wider := song{s.rate, slices.Insert(slices.Clone(s.stems), place, noise(1, 0, 2, len(s.stems[0][0])))}
			decoded := wider.encode(t, encoder.Options{Method: method, Rate: 6}).decode(t, s.mixture())
			if peak := kernel.MaxAbs(slices.Concat(decoded[place]...)); peak != 0 {
				t.Errorf("%T: the resting stem peaks at %g", method, peak)
			}
			if got := s.sdr(slices.Delete(decoded, place, place+1)); !(got > want-0.7) {
				t.Errorf("%T: %.1f dB with a rest at %d, and %.1f without", method, got, place, want)
			}
		}
	}
}
