package model

import "github.com/csiss/csiss/internal/dsp/kernel"

// ForFrames returns a start for another stretch of the same recording: a copy
// with that many frames, in each of which every component has its mean
// activation, and with some factors fixed in every component.
func (m *NTF) ForFrames(frames int, fixed Factors) *NTF {
	mean := make([]float32, m.Rank())
	for frame := range m.H.Rows {
		kernel.AddScaled(mean, m.H.Row(frame), 1/float32(m.H.Rows))
	}
	other := m.Clone()
	other.H = NewMatrix(frames, m.Rank())
	for frame := range frames {
		copy(other.H.Row(frame), mean)
	}
	for k := range m.Rank() {
		other.Fix(k, fixed)
	}
	return other
}
