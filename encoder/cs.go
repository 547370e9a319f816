package encoder

import (
	"fmt"

	"github.com/csiss/csiss/bitstream"
)

// CS is the compressive-sampling method: it picks a few samples of each track,
// quantises them and codes them as Gaussians. The zero value is the tuned encoder,
// which picks more where stems compete in the mixture. Setting either field gives
// the paper's: plain random positions, the same number for every track, and one
// Gaussian for each track and segment.
type CS struct {
	// Bits, from 1 to 24, sets the step to 2/2^Bits of full scale. The number of
	// samples then meets the rate. One bit sends only signs.
	Bits int
	// SamplesPerSecond is for each stem, all channels together. The rate is then ignored.
	SamplesPerSecond float64
}

const (
	usualBits = 4 // of a sample

	csSegmentSeconds = 6
	// Segments get shorter where they would hold more samples than this.
	csSegmentSamples = 1 << 18
	// All the segments in memory hold at most this many.
	csSamplesInMemory = 1 << 21
	// A segment is held whole while its samples are picked. These are the most frames
	// times tracks in one, and in all that are held at once.
	csSegmentSize, csSizeInMemory = 1 << 23, 1 << 24

	// A stem with less than this share of the loudest one's power has no say in
	// the step or the basis, and gets fewer samples.
	faint, faintOctaves = 1e-4, -13.3
)

func (m CS) paper() bool { return m != CS{} }

// Describe implements [Method].
func (m CS) Describe(h *bitstream.Header, rate float64) (float64, error) {
	if m.Bits < 0 || m.Bits > 24 {
		return 0, fmt.Errorf("%d bits a sample: it must be 1 to 24", m.Bits)
	}
	all := float64(h.SampleRate * h.Channels)
	if !(m.SamplesPerSecond >= 0 && m.SamplesPerSecond <= all) {
		return 0, fmt.Errorf("%g samples a second: a stem has only %g", m.SamplesPerSecond, all)
	}
	h.Method = bitstream.CS
	perSecond := m.SamplesPerSecond
	if perSecond == 0 {
		perSecond = min(rate*1000/usualBits, all)
	}
	sources := float64(len(h.Sources))
	return min(csSegmentSeconds, csSegmentSamples/(perSecond*sources), csSegmentSize/(all*sources)), nil
}
