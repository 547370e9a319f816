// Package match compares a listener's mixture with the probes in a stream: it
// finds the mixture's delay, gain and noise, and tells it from a wrong one.
package match

import (
	"context"
	"math"
	"slices"
)

// Signal is a mixture at the stream's sample rate, in the probes' channels.
type Signal struct {
	Channels int
	Frames   int64
	// Resampled says that the highest frequencies may be missing, however exact the rest is.
	Resampled bool
	// ReadAt fills dst from a frame on, with zeros outside the signal.
	// It must be safe for concurrent use.
	ReadAt func(dst [][]float32, frame int64) error
}

// Probe is what one segment of a stream says of the mixture that was encoded.
type Probe struct {
	Channels []Samples
	Energy   float64 // the sum of the squares of all its samples, before rounding
}

// Samples is one channel of a probe.
type Samples struct {
	Times  []int64   // frames of the song, ascending
	Values []float32 // each rounded to the nearest multiple of its step
	Steps  []float32
}

// Power returns the mean square of the probe's samples.
func (p Probe) Power() float64 {
	count := 0
	for _, channel := range p.Channels {
		count += len(channel.Times)
	}
	return p.Energy / float64(max(count, 1))
}

// Noise levels, as shares of the mixture's power.
const (
	// A probe cannot see less noise than this, and no decoder gains by modelling it.
	exactNoise = 1e-6
	// More than this is a poor lossy copy or a different mix: 15 dB.
	poorNoise = 0.03
	// More than this is not the song: 8 dB.
	wrongNoise = 0.16
)

// Mixture is a signal with what it takes to undo its delay and gain.
type Mixture struct {
	Delay float64 // frames by which the signal is late
	Gain  float64 // negative if the polarity is inverted
	Noise float64 // a typical segment's noise, as a share of its power

	signal Signal
	power  float64 // of the song's louder parts
	exact  bool
	own    bool
	worst  float64 // the highest share of noise in the survey
	misfit float64 // summed over the survey; 0 if all of it is exact
}

// Exact reports whether, delay and gain undone, most of the mixture is the one that was encoded.
func (m *Mixture) Exact() bool { return m.exact }

// Poor reports whether the mixture is further from the encoded one than a good lossy copy.
func (m *Mixture) Poor() bool { return m.Noise > poorNoise }

// Wrong reports whether the mixture is too far from the encoded one to be used.
func (m *Mixture) Wrong() bool { return !(m.Noise <= wrongNoise) }

// Negligible returns a power so far under the song's that its loss would not count as noise.
func (m *Mixture) Negligible() float64 { return exactNoise * m.power }

// Covered returns the frames of the song that the signal holds.
func (m *Mixture) Covered() (start, end int64) {
	delay := int64(math.Round(m.Delay))
	return -delay, m.signal.Frames - delay
}

// Find returns the delay, within reach frames either way, and the gain at which
// the signal best fits the survey: a few probes that are not silent, spread
// over the song from its first sound to its last. The result may be Wrong.
func Find(ctx context.Context, signal Signal, survey []Probe, reach int) (*Mixture, error) {
	// A lossy copy that fits from end to end is not a bar away. A few probes and a narrow
	// search then do, where all of them would cost a browser seconds of decoding.
	few := spread(survey, fewProbes)
	best, err := fitAt(signal, few, 0)
	peaks := peaksKept
	if err == nil && !best.exact && !best.Poor() && best.worst <= wrongNoise {
		survey, reach, peaks = few, max(reach/nearShare, nearby), 1
	} else if best, err = fitAt(signal, survey, 0); err != nil || best.misfit == 0 {
		return best, err
	}
	lags, err := likelyLags(ctx, signal, survey, reach)
	if err != nil {
		return nil, err
	}
	for _, lag := range lags[:min(len(lags), peaks)] {
		candidate, err := fitNear(signal, survey, lag)
		if err != nil || candidate.misfit == 0 {
			return candidate, err
		}
		if candidate.misfit < best.misfit {
			best = candidate
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return best, nil
}

// fitNear fits a whole number of frames if that is exact, and else looks between them.
func fitNear(signal Signal, survey []Probe, lag int64) (*Mixture, error) {
	whole, err := fitAt(signal, survey, float64(lag))
	if err != nil || whole.exact {
		return whole, err
	}
	delay, err := refineDelay(signal, survey, lag)
	if err != nil {
		return nil, err
	}
	return fitAt(signal, survey, delay)
}

// fitAt finds the gain and the noise at one delay.
func fitAt(signal Signal, survey []Probe, delay float64) (*Mixture, error) {
	m := &Mixture{Delay: delay, Gain: 1, signal: signal, exact: len(survey) == 0}
	var compared []comparison
	var uncovered, samples, samplesCovered float64
	for _, probe := range survey {
		m.power += probe.Power() / float64(len(survey))
		s, err := m.compare(probe)
		if err != nil {
			return nil, err
		}
		for _, channel := range probe.Channels {
			samples += float64(len(channel.Times))
		}
		if pairs := s.regress(); pairs.coded > 0 {
			compared, samplesCovered = append(compared, s), samplesCovered+pairs.count
		} else {
			uncovered += misfit(1)
		}
	}
	// A delay that shifts most of a short song out of the signal leaves so few samples that some would fit by chance.
	if delay != 0 && samplesCovered < min(leastSamples, samples/2) {
		compared, uncovered = nil, float64(len(survey))*misfit(1)
	}
	if len(compared) == 0 {
		m.Noise, m.misfit, m.worst = min(uncovered, 1), uncovered, 1
		return m, nil
	}
	shares := make([]float64, len(compared))
	for _, m.Gain = range likelyGains(compared) {
		m.misfit, m.worst = uncovered, min(uncovered, 1)
		for i, s := range compared {
			shares[i] = s.noiseShare(m.Gain)
			m.misfit += misfit(shares[i] + s.missed)
			m.worst = max(m.worst, shares[i]+s.missed)
		}
		if m.Noise = lowMedian(shares); m.Noise <= exactNoise {
			break
		}
	}
	m.exact = shares[len(shares)/2] <= exactNoise
	return m, nil
}

// misfit is what a probe with this share of noise counts against a delay. On a
// loop, only the probes at the song's ends tell the true delay from one a bar
// away, so every probe counts, but none can outvote the rest.
func misfit(share float64) float64 {
	return math.Log(min(max(share, exactNoise), 1) / exactNoise)
}

// lowMedian sorts its argument. It sides with the good half, so that a song
// which is partly wrong still aligns, and the wrong part can be named.
func lowMedian(values []float64) float64 {
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

// fewProbes is how many are tried first.
const fewProbes = 4

// spread returns up to count probes, evenly spaced from the first to the last.
func spread(survey []Probe, count int) []Probe {
	chosen := make([]Probe, min(count, len(survey)))
	for i := range chosen {
		chosen[i] = survey[i*(len(survey)-1)/max(len(chosen)-1, 1)]
	}
	return chosen
}
