package experiment

import (
	"bytes"
	"runtime"
	"testing"
)

func TestPeakIsTheProgramsAndNotOurs(t *testing.T) {
	ballast := bytes.Repeat([]byte{1}, 100<<20)
	cost, err := Run(t.Context(), "sleep", "0.3")
	runtime.KeepAlive(ballast)
	if err != nil || cost.PeakMB <= 0 || cost.PeakMB > 50 {
		t.Errorf("sleep took %.1f MB; %v", cost.PeakMB, err)
	}
}
