package bounce

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/csiss/csiss/audio"
)

// cell is one bin of one window: the whole's value and the parts'.
type cell struct{ whole, parts complex128 }

// Untouched tells whether a whole is some parts at one gain, in step, and much else besides. Subtracting them is then
// exact, while a fit would also take whatever leaked into their microphones. All must have one sample rate and as many channels.
func Untouched(whole *audio.Clip, parts []*audio.Clip) (gain float64, ok bool) {
	const (
		windows   = 2 * closeWindows
		tolerance = 0.02
		leastRest = 0.02 // of the whole's power
	)
	// An equaliser, a pan or a compressor would give some of these sets another gain than the rest.
	var all, loud, quiet []cell
	var sets [][]cell
	for channel := range whole.Channels {
		var clips []*audio.Clip
		for _, clip := range append([]*audio.Clip{whole}, parts...) {
			clips = append(clips, oneChannel(clip, channel))
		}
		s := newSurvey(newTimeline(clips), windows)
		if len(s.starts) < quickWindows {
			return 0, false
		}
		levels, thirds := s.levels(0), make([][]cell, 3)
		median := slices.Sorted(slices.Values(levels))[len(levels)/2]
		for b := range s.bands() {
			for i := range s.inStep[0].re[b] {
				c := cell{whole: s.inStep[0].at(b, i)}
				for _, part := range s.inStep[1:] {
					c.parts += part.at(b, i)
				}
				all, thirds[3*b/s.bands()] = append(all, c), append(thirds[3*b/s.bands()], c)
				if levels[i/(s.edges[b+1]-s.edges[b])] > median {
					loud = append(loud, c)
				} else {
					quiet = append(quiet, c)
				}
			}
		}
		sets = append(sets, thirds...)
	}
	common, doubt := robustGain(all, 1)
	if gain = real(common); !(doubt < tolerance/2*gain) {
		return 0, false
	}
	var rest, power float64
	for _, c := range all {
		rest, power = rest+squared(c.whole-common*c.parts), power+squared(c.whole)
	}
	// What leaks pulls a band's gain a little. An error in the parts matters less, the more else there is.
	for i, set := range append(sets, loud, quiet) {
		allowed := 2 * tolerance
		if i >= len(sets) {
			allowed = tolerance / 2 * rest / power
		}
		// Where the parts never play alone, as a voice in the bass, they may hold only what leaks.
		if own, doubt := robustGain(set, common); doubt < tolerance*gain && cmplx.Abs(own-complex(gain, 0)) > allowed*gain+5*doubt {
			return 0, false
		}
	}
	if math.Abs(gain-1) < 4*doubt {
		gain = 1
	}
	return gain, rest > leastRest*power
}

// robustGain returns the gain of the parts in the whole, and its standard error. Each run of cells
// counts by the inverse of what it leaves unexplained, so those in which the parts play alone decide.
func robustGain(cells []cell, gain complex128) (_ complex128, doubt float64) {
	const rounds, run, floor = 8, 6, 1e-3
	for range rounds {
		var cross complex128
		precision := 0.0
		for cells := range slices.Chunk(cells, run) {
			var product complex128
			var power, misfit float64
			for _, c := range cells {
				product, power, misfit = product+c.whole*cmplx.Conj(c.parts), power+squared(c.parts), misfit+squared(c.whole-gain*c.parts)
			}
			if power > 0 {
				weight := run / (misfit + floor*power*squared(gain) + 1e-20)
				cross, precision = cross+product*complex(weight, 0), precision+power*weight
			}
		}
		if precision == 0 {
			return gain, math.Inf(1)
		}
		gain, doubt = cross/complex(precision, 0), 1/math.Sqrt(precision)
	}
	return gain, doubt
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func (x *spectra) at(band, i int) complex128 {
	return complex128(complex(x.re[band][i], x.im[band][i]))
}

// levels returns a file's power in each window.
func (s *survey) levels(file int) []float64 {
	levels := make([]float64, len(s.starts))
	for b := range s.bands() {
		for i := range s.inStep[file].re[b] {
			levels[i/(s.edges[b+1]-s.edges[b])] += squared(s.inStep[file].at(b, i))
		}
	}
	return levels
}

func oneChannel(clip *audio.Clip, channel int) *audio.Clip {
	return audio.NewClipAt(clip.SampleRate, 1, clip.Frames, func(dst [][]float32, start int64) error {
		all := audio.NewBuffer(clip.Channels, len(dst[0]))
		all[channel] = dst[0]
		return clip.ReadAt(all, start)
	})
}
