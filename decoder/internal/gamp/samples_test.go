package gamp

import (
	"slices"
	"testing"

	"github.com/csiss/csiss/decoder/recovery"
)

// A residual that outlives its precision claims an innovation that is not there, and the variance then feeds on it.
func TestDampedResidualFallsWithItsPrecision(t *testing.T) {
	s := newSamples(recovery.Track{Times: []int32{0}, Values: []float32{0}, Steps: []float32{0.001}}, 1)
	s.residual[0], s.precision[0], s.damping[0], s.variance[0] = 100, 1e4, 20, 1
	s.updateResiduals([]float32{s.variance[0] * s.residual[0]}, 1, 0) // the mean is the residual's own doing, so nothing is new
	if innovation := s.residual[0] / s.precision[0]; !(innovation >= 0 && innovation <= 0.01) {
		t.Errorf("the messages claim an innovation of %g; before the variance rose it was 0.01", innovation)
	}
}

func TestPausesAreLongRunsOfZeros(t *testing.T) {
	track := recovery.Track{Silent: []recovery.Span{{Start: 2000, End: 3000}}, Values: make([]float32, 200)}
	for i := range track.Values {
		track.Times = append(track.Times, int32(10*i))
	}
	track.Values[100], track.Values[120], track.Values[160] = 1, -1, 1 // then runs too few, and too short
	want := []recovery.Span{{Start: 40, End: 950}, {Start: 2000, End: 3000}}
	if got := withPauses(track, 1000); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
