package bounce

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/song/align"
)

const (
	leadSeconds = align.MaxOffsetSeconds + 0.5
	// A master starts hardly more than this earlier or later, if it is as long as a stem to the sample.
	sameLengthLeadSeconds = 6
	// A plug-in's latency moves one stem against the others by less than this.
	latencySeconds = 0.25
)

// correlation is that of one file with the sum of some others, as [align.Correlate] gives it.
type correlation struct {
	values []float32
	first  int64 // the delay of the file at values[0], in frames
	stride int
}

// correlate compares so many frames of the parts, from start on, with the whole, up to reach frames either side of a delay.
func (t *timeline) correlate(whole int, parts []int, start, frames, delay, reach int64, stride, phases int) correlation {
	from := max(start+delay-reach, -frames)
	to := min(start+delay+reach, t.frames)
	lags, length := int(max(to-from, 0))/stride+1, int(frames)/stride
	add := func(dst []float32, file int, start int64) {
		for phase := range phases {
			t.add(dst, file, start+int64(phase*stride/phases), stride)
		}
	}
	around, sum := make([]float32, lags+length-1), make([]float32, length)
	add(around, whole, from)
	for _, part := range parts {
		add(sum, part, start)
	}
	return correlation{align.Correlate(around, sum, stride > 1), from - start, stride}
}

// takePeak returns the delay of the highest peak, of either sign, and removes that peak.
func (c correlation) takePeak() (delay int64, ok bool) {
	const width = 64
	height := kernel.MaxAbs(c.values)
	for i, value := range c.values {
		if height > align.ChancePeak && (value == height || value == -height) {
			clear(c.values[max(i-width, 0):min(i+width, len(c.values))])
			return c.first + int64(i*c.stride), true
		}
	}
	return 0, false
}

// peakNear returns the delay of the highest value within reach of one.
func (c correlation) peakNear(delay, reach int64) int64 {
	best, height := delay, 0.0
	for i, value := range c.values {
		if at := c.first + int64(i*c.stride); at >= delay-reach && at <= delay+reach && math.Abs(float64(value)) > height {
			best, height = at, math.Abs(float64(value))
		}
	}
	return best
}

// effort is how hard a lead-in is searched for.
type effort struct {
	reach   float64 // seconds
	share   float64 // of the song that is correlated, if that is between:
	seconds [2]float64
	phases  int // samples that are summed for each one that is kept, against aliasing
	peaks   int // that are tried: music that repeats has several
}

var (
	quickSearch = effort{leadSeconds, 0.015, [2]float64{1.5, 4}, 1, 3}
	closeSearch = effort{leadSeconds, 1, [2]float64{0, 15}, 4, 10}
)

// findLead returns the delay of a whole behind the sum of the parts, and their connection at that delay.
func (s *survey) findLead(whole int, parts []int, e effort) (delay int64, connection float64) {
	rate := float64(s.sampleRate)
	frames := min(int64(min(max(e.share*float64(s.frames)/rate, e.seconds[0]), e.seconds[1])*rate), s.frames)
	loudest := parts[0]
	for _, part := range parts {
		if kernel.Sum(s.inStep[part].power) > kernel.Sum(s.inStep[loudest].power) {
			loudest = part
		}
	}
	start := max(s.inStep[loudest].loudestAt-frames/2, 0)
	c := s.correlate(whole, parts, start, frames, 0, int64(e.reach*rate), max(1, s.sampleRate/align.CoarseRate), e.phases)
	for range e.peaks {
		peak, ok := c.takePeak()
		if !ok {
			break
		}
		if found := s.connection(s.analyze(whole, peak), parts); found > connection {
			delay, connection = peak, found
		}
	}
	return delay, connection
}

// fitAround explains a whole that is about delay frames later than the parts, each of which may have a latency of its own.
func (s *survey) fitAround(whole int, parts []int, delay int64) fit {
	reach := int64(latencySeconds * float64(s.sampleRate))
	correlate := func(parts []int, around int64) correlation {
		return s.correlate(whole, parts, around-reach, 2*reach, delay, reach, 1, 1)
	}
	delay = correlate(parts, s.inStep[whole].loudestAt-delay).peakNear(delay, int64(2*s.sampleRate/align.CoarseRate))
	spectra := make([]*spectra, len(parts))
	for i, part := range parts {
		spectra[i] = s.analyze(part, -delay)
		// A drum machine's hits are all alike, so its own peak may be a beat away: the whole survey must clearly agree.
		if own := correlate(parts[i:i+1], s.inStep[part].loudestAt).peakNear(delay, reach); own != delay {
			if moved := s.analyze(part, -own); coherence(s.inStep[whole], moved) > 1.2*coherence(s.inStep[whole], spectra[i]) {
				spectra[i] = moved
			}
		}
	}
	return s.fit(s.inStep[whole], parts, spectra)
}
