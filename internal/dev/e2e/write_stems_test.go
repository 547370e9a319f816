package e2e

import (
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

func TestPackWritesTheStemsAsHeard(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethod{})
	karaoke := s.addMaster()
	call := []string{"pack", "stems", "--master", "raw.wav", "--write-stems", "heard", "-o", "song.wav"}
	succeed(t, s.folder, "csiss", call...).says(t, "muted, it falls by")
	got, vocals := s.samples("raw.wav"), s.samples("heard/vocals.wav")
	for c := range got {
		kernel.Sub(got[c], got[c], vocals[c])
	}
	if sdr := metrics.SDR(karaoke, audio.Slice(got, 0, len(karaoke[0]))); !(sdr > 30) {
		t.Errorf("the master less the heard vocals has %.1f dB", sdr)
	}
	succeed(t, s.folder, "csiss-dec", "-o", "decoded", "song.wav")
	succeed(t, s.folder, "csiss", "eval", "heard", "decoded")
	succeed(t, s.folder, "csiss", append(call, "--force")...)
}
