package bounce

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	// A master may start this much earlier or later than its stems.
	leadSeconds = 30.5
	// But hardly by more than this, if it is as long as one of them to the sample.
	sameLengthLeadSeconds = 6
	// A plug-in's latency moves one stem against the others by less than this.
	latencySeconds = 0.25
	// The search for a master's start takes samples at about this rate:
	// most of a song's power lies under half of it.
	coarseRate = 2700
	// The peak of two unrelated signals' correlation stays under this many standard deviations.
	chancePeak = 8
)

// correlation is that of one file with the sum of some others, with the phase
// transform (Knapp and Carter, 1976), in standard deviations.
type correlation struct {
	values []float32
	first  int64 // the delay of the file at values[0], in frames
	stride int
}

// correlate compares so many frames of the parts, from start on, with the whole, up to reach frames either side of a delay.
func (t *timeline) correlate(whole int, parts []int, start, frames, delay, reach int64, stride, phases int) correlation {
	const tiny = 1e-30
	from := max(start+delay-reach, -frames)
	to := min(start+delay+reach, t.frames)
	lags, length := int(max(to-from, 0))/stride+1, int(frames)/stride
	fft := kernel.NewFFT[float32](2 << int(math.Log2(float64(lags+length))))
	samples := make([]float32, fft.Size())
	spectrum := func() (re, im []float32) {
		re, im = make([]float32, fft.Bins()), make([]float32, fft.Bins())
		fft.Forward(re, im, samples)
		clear(samples)
		return re, im
	}
	add := func(dst []float32, file int, start int64) {
		for phase := range phases {
			t.add(dst, file, start+int64(phase*stride/phases), stride)
		}
	}
	add(samples[:lags+length], whole, from)
	wholeRe, wholeIm := spectrum()
	for _, part := range parts {
		add(samples[:length], part, start)
	}
	// Bare edges would line up with the whole's, and make a peak.
	fade := length / 8
	for i := range fade {
		samples[i] *= float32(i) / float32(fade)
		samples[length-1-i] *= float32(i) / float32(fade)
	}
	re, im := spectrum()
	level := (kernel.Dot(wholeRe, wholeRe) + kernel.Dot(wholeIm, wholeIm)) / (kernel.Dot(re, re) + kernel.Dot(im, im) + tiny)
	for k := range re {
		crossRe, crossIm := re[k]*wholeRe[k]+im[k]*wholeIm[k], re[k]*wholeIm[k]-im[k]*wholeRe[k]
		scale := float32(1 / math.Sqrt(float64(crossRe)*float64(crossRe)+float64(crossIm)*float64(crossIm)+tiny))
		if stride > 1 {
			scale *= 1 - float32(k)/float32(len(re)) // widens the peak, which may lie between samples
		} else {
			// Where a lone part is masked, its phase is noise.
			scale *= min(1, level*(re[k]*re[k]+im[k]*im[k])/(wholeRe[k]*wholeRe[k]+wholeIm[k]*wholeIm[k]+tiny))
		}
		re[k], im[k] = crossRe*scale, crossIm*scale
	}
	fft.Inverse(samples, re, im)
	values := samples[:lags]
	if power := kernel.Dot(values, values); power > 0 {
		kernel.Scale(values, values, float32(math.Sqrt(float64(lags)/float64(power))))
	}
	return correlation{values, from - start, stride}
}

// takePeak returns the delay of the highest peak, of either sign, and removes that peak.
func (c correlation) takePeak() (delay int64, ok bool) {
	const width = 64
	height := kernel.MaxAbs(c.values)
	for i, value := range c.values {
		if height > chancePeak && (value == height || value == -height) {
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
	c := s.correlate(whole, parts, start, frames, 0, int64(e.reach*rate), max(1, s.sampleRate/coarseRate), e.phases)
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
	delay = correlate(parts, s.inStep[whole].loudestAt-delay).peakNear(delay, int64(2*s.sampleRate/coarseRate))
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
