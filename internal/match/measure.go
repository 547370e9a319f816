package match

import (
	"math"
	"slices"
)

// Verdict says how one stretch of a mixture compares with its probe.
type Verdict int

// The verdicts, from best to worst.
const (
	Exact Verdict = iota
	Noisy         // like a lossy copy
	Poor          // much further off than the rest of the song
	Wrong         // other music, or none
)

// Reading is the difference between the mixture and one probe.
type Reading struct {
	Verdict  Verdict
	Channels []Difference
	Flaws    []Flaw // ascending
	// The sums of the squares of the noise and of the probe.
	Noise, Energy float64
}

// Flaw is a passage that is Poor or Wrong.
type Flaw struct {
	Verdict     Verdict
	First, Last int64 // frames
}

// Difference is one channel of a Reading.
type Difference struct {
	Samples          // Values are the mixture less the probe
	Variance float64 // of the noise, without the probe's own rounding
}

const (
	// A probe is judged in parts of about this many samples, a second or so,
	// lest a short wrong passage hide in the mean.
	partSamples = 24
	// Codecs spend few bits on quiet passages, so a part's power counts as at
	// least this share of the song's.
	quietShare = 0.05
)

// part holds sums of squares over a short passage.
type part struct {
	first, last  int64
	noise, power float64
	received     float64 // the mixture's own power, counted as the probe's is
}

// Measure compares the mixture, its delay and gain undone, with a probe.
func (m *Mixture) Measure(probe Probe) (Reading, error) {
	s, err := m.compare(probe)
	if err != nil {
		return Reading{}, err
	}
	count := 0
	for _, p := range s.channels {
		count += len(p.Times)
	}
	parts := slices.Repeat([]part{{first: math.MaxInt64}}, max(1, count/partSamples))
	reading := Reading{Channels: make([]Difference, len(s.channels))}
	for channel, p := range s.channels {
		difference := Difference{Samples: Samples{p.Times, p.received, p.Steps}}
		for i, coded := range p.Values {
			value := float64(p.received[i])/m.Gain - float64(coded)
			noise := squaredNoise(value, p.Steps[i])
			difference.Values[i] = float32(value)
			difference.Variance += noise / float64(len(p.Values))
			reading.Noise += noise
			reading.Energy += float64(coded) * float64(coded)
			part := &parts[i*len(parts)/len(p.Values)]
			part.first, part.last = min(part.first, p.Times[i]), max(part.last, p.Times[i])
			part.noise += noise
			part.received += (value+float64(coded))*(value+float64(coded)) + quietShare*m.power
			part.power += float64(coded)*float64(coded) + quietShare*m.power
		}
		reading.Channels[channel] = difference
	}

	// One chance sample can put an estimate well over exactNoise, and rounding to
	// 16 bits leaves its noise even in a silent song.
	const slack, rounding = 4, 1e-9
	if m.Exact() && reading.Noise/float64(max(count, 1)) <= slack*exactNoise*max(m.power, probe.Power())+rounding {
		return reading, nil
	}
	reading.Verdict = Noisy
	for i, part := range parts {
		verdict := judgeLossy(part, parts[max(i-1, 0):min(i+2, len(parts))])
		if m.Noise <= exactNoise && !m.signal.Resampled {
			verdict = judgeLossless(part)
		}
		if m.own {
			verdict = m.judgeOwn(part, verdict)
		}
		if verdict > Noisy {
			reading.Flaws = append(reading.Flaws, Flaw{verdict, part.first, part.last})
			reading.Verdict = max(reading.Verdict, verdict)
		}
	}
	return reading, nil
}

// judgeLossless is for a song of which half or more is exact, so that no codec is to blame.
func judgeLossless(p part) Verdict {
	switch {
	case p.noise <= 0.003*p.power:
		return Noisy
	case p.noise <= 0.15*p.power:
		return Poor
	}
	return Wrong
}

// judgeLossy allows for AAC and Opus, which replace a cymbal by other noise of
// the same level: for a moment, that is as far off as other music. So a part is
// wrong only if its level is, or if its neighbours are as bad.
func judgeLossy(p part, around []part) Verdict {
	if p.noise <= 0.3*p.power {
		return Noisy
	}
	var noise, power float64
	for _, neighbour := range around {
		noise, power = noise+neighbour.noise, power+neighbour.power
	}
	const levelRatio = 6
	if noise <= power && p.received <= levelRatio*p.power && p.power <= levelRatio*p.received {
		return Poor
	}
	return Wrong
}
