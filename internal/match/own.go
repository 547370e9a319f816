package match

import (
	"context"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// FindOwn is [Find] for the audio that came in one file with the stream, and still has the song's
// length to within slack frames. A codec keeps neither the waveform of noise nor an offset, so such audio
// may be far from the probes. It is Wrong only if it is plainly other music, and no passage of it is.
func FindOwn(ctx context.Context, signal Signal, survey []Probe, reach, slack int) (*Mixture, error) {
	m, err := Find(ctx, signal, survey, reach)
	if err != nil || m.Noise <= exactNoise { // no codec is to blame
		return m, err
	}
	if m.Wrong() || math.Abs(m.Delay) > float64(slack) {
		inStep, err := fitAt(signal, survey, 0)
		if err != nil {
			return nil, err
		}
		gain, isOther, err := inStep.compareRoughly(survey)
		if err != nil || isOther {
			return m, err
		}
		if m = inStep; m.Wrong() {
			m.Gain = gain
		}
	}
	m.own = true
	return m, nil
}

// Own reports whether [FindOwn] took the signal for the stream's own audio.
func (m *Mixture) Own() bool { return m.own }

// compareRoughly returns the signal's gain by its level alone, and whether it is other music: about as
// loud as the probes, and mostly in the low frequencies that any codec keeps, but unlike them.
func (m *Mixture) compareRoughly(survey []Probe) (gain float64, isOther bool, err error) {
	const (
		run       = 8 // frames, whose mean holds the lowest eighth of the spectrum
		unlike    = 0.95
		leastGain = 0.25
		inaudible = 1e-8 // a power, of -80 dB
	)
	var pairs regression
	var low, all float64
	window := audio.NewBuffer(m.signal.Channels, run)
	for _, probe := range survey {
		for channel, samples := range probe.Channels {
			offset := kernel.Sum(samples.Values) / float32(max(len(samples.Values), 1))
			for i, at := range samples.Times {
				if err := m.signal.ReadAt(window, at); err != nil {
					return 0, false, err
				}
				pairs.add(samples.Values[i]-offset, window[channel][0])
				sum := float64(kernel.Sum(window[channel]))
				low, all = low+sum*sum/run, all+float64(kernel.Dot(window[channel], window[channel]))
			}
		}
	}
	if pairs.coded > 0 {
		gain = math.Sqrt(pairs.received / pairs.coded)
	}
	if gain < leastGain || pairs.coded < inaudible*pairs.count { // a codec drops what no listener could hear
		return 1, false, nil
	}
	return min(gain, 1), 2*low > all && (pairs.cross < 0 || pairs.unexplained() > unlike), nil
}

// judgeOwn warns of a passage only where no codec is to blame: the rest is a good copy, and this is loud but unlike its probe.
func (m *Mixture) judgeOwn(p part, verdict Verdict) Verdict {
	if verdict == Wrong && !m.Poor() && p.received > p.power/2 {
		return Poor
	}
	return Noisy
}
