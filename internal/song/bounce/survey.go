package bounce

import (
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// bandEdges, in Hz, lie about a fifth apart: narrow enough to follow an equaliser,
// and too wide to follow the echoes that join two microphones in one room. Higher
// up, lossy codecs leave little of the waveform.
var bandEdges = []float64{30, 80, 140, 220, 340, 520, 800, 1200, 1800, 2700, 4000, 6000, 9000}

// windowSeconds is short against a compressor's release, so one gain fits a window.
const windowSeconds = 0.046

// timeline reads files at one sample rate, each as the mean of its channels.
type timeline struct {
	clips      []*audio.Clip
	sampleRate int
	frames     int64 // of the longest file

	window     audio.Window
	positions  []int32
	fractions  []float32
	here, next []float32
}

func newTimeline(clips []*audio.Clip) *timeline {
	var rates []int
	for _, clip := range clips {
		rates = append(rates, clip.SampleRate)
	}
	slices.Sort(rates)
	t := &timeline{clips: clips, sampleRate: rates[len(rates)/2]}
	for _, clip := range clips {
		t.frames = max(t.frames, audio.ResampledFrames(clip.Frames, clip.SampleRate, t.sampleRate))
	}
	return t
}

// add adds to dst every stride-th frame of a file, from start on. What cannot be
// read counts as silence: the encoder will report the earliest fault.
func (t *timeline) add(dst []float32, file int, start int64, stride int) {
	const chunk = 2048
	if t.positions == nil {
		t.positions, t.fractions = make([]int32, chunk), make([]float32, chunk)
		t.here, t.next = make([]float32, chunk), make([]float32, chunk)
	}
	clip := t.clips[file]
	ratio := float64(clip.SampleRate) / float64(t.sampleRate)
	step := ratio * float64(stride)
	most := max(1, min(chunk, int(16*chunk/step)))
	for done := 0; done < len(dst); done += most {
		out := dst[done:min(done+most, len(dst))]
		positions, here, next := t.positions[:len(out)], t.here[:len(out)], t.next[:len(out)]
		exact := float64(start)*ratio + float64(done)*step
		first := math.Floor(exact)
		for i := range positions {
			at := exact - first + float64(i)*step
			positions[i] = int32(at)
			t.fractions[i] = float32(at) - float32(positions[i])
		}
		frames := int(positions[len(out)-1]) + 2
		if int64(first) >= clip.Frames || int(first)+frames <= 0 || clip.Load(&t.window, int64(first), frames) != nil {
			continue
		}
		for channel := range clip.Channels {
			t.window.Gather(here, channel, positions)
			if ratio != 1 {
				t.interpolate(here, next, channel, positions)
			}
			kernel.AddScaled(out, here, 1/float32(clip.Channels))
		}
	}
}

// interpolate moves the samples in here towards those that follow them, by the fractions.
func (t *timeline) interpolate(here, next []float32, channel int, positions []int32) {
	following := slices.Clone(positions)
	for i := range following {
		following[i]++
	}
	t.window.Gather(next, channel, following)
	kernel.Sub(next, next, here)
	kernel.MulAdd(here, next, t.fractions[:len(here)])
}

// survey is a set of short windows all over the song.
type survey struct {
	*timeline
	starts []int64 // of the windows
	edges  []int   // of the bands, in bins
	taper  []float32
	fft    *kernel.FFT[float32]
	inStep []*spectra // of each file, where it lies
}

// spectra are one file's in a survey's windows.
type spectra struct {
	re, im    [][]float32 // [band][window][bin]
	power     []float64   // of each band
	loudestAt int64       // the start of a loud window, towards the middle
}

func newSurvey(t *timeline, windows int) *survey {
	size := max(64, powerOfTwo(windowSeconds*float64(t.sampleRate)))
	s := &survey{timeline: t, taper: tf.Hann[float32](size), fft: kernel.NewFFT[float32](size)}
	for _, hertz := range bandEdges {
		s.edges = append(s.edges, min(int(math.Ceil(hertz*float64(size)/float64(t.sampleRate))), size*9/20))
	}
	s.edges = slices.Compact(s.edges)
	windows = min(windows, int(2*t.frames/int64(size)))
	for i := range windows {
		// The golden ratio scatters the windows, so that no beat lines up with them.
		_, jitter := math.Modf(float64(i+1) * math.Phi)
		s.starts = append(s.starts, int64((float64(i)+jitter)/float64(windows)*float64(t.frames-int64(size))))
	}
	for file := range t.clips {
		s.inStep = append(s.inStep, s.analyze(file, 0))
	}
	return s
}

// powerOfTwo returns the nearest one.
func powerOfTwo(x float64) int { return 1 << max(0, int(math.Round(math.Log2(x)))) }

func (s *survey) bands() int { return len(s.edges) - 1 }

// analyze returns the spectra of a file whose content comes delay frames later than the windows.
func (s *survey) analyze(file int, delay int64) *spectra {
	x := &spectra{re: s.newBands(), im: s.newBands(), power: make([]float64, s.bands())}
	samples, re, im := make([]float32, s.fft.Size()), make([]float32, s.fft.Bins()), make([]float32, s.fft.Bins())
	loudest := 0.0
	for w, start := range s.starts {
		clear(samples)
		s.add(samples, file, start+delay, 1)
		kernel.Mul(samples, samples, s.taper)
		s.fft.Forward(re, im, samples)
		total := 0.0
		for b := range s.bands() {
			bandRe, bandIm := re[s.edges[b]:s.edges[b+1]], im[s.edges[b]:s.edges[b+1]]
			copy(x.re[b][w*len(bandRe):], bandRe)
			copy(x.im[b][w*len(bandIm):], bandIm)
			power := float64(kernel.Dot(bandRe, bandRe) + kernel.Dot(bandIm, bandIm))
			x.power[b] += power
			total += power
		}
		// Another file may lack this one's head or tail.
		total *= math.Sin(math.Pi * (float64(start+delay)/float64(s.sampleRate) + windowSeconds/2) / s.clips[file].Seconds())
		if total > loudest {
			loudest, x.loudestAt = total, start+delay
		}
	}
	return x
}

func (s *survey) newBands() [][]float32 {
	bands := make([][]float32, s.bands())
	for b := range bands {
		bands[b] = make([]float32, len(s.starts)*(s.edges[b+1]-s.edges[b]))
	}
	return bands
}

// inner returns the inner product of x and y in a band, with x conjugated.
func inner(x, y *spectra, band int) complex128 {
	xRe, xIm, yRe, yIm := x.re[band], x.im[band], y.re[band], y.im[band]
	return complex(float64(kernel.Dot(xRe, yRe)+kernel.Dot(xIm, yIm)), float64(kernel.Dot(xRe, yIm)-kernel.Dot(xIm, yRe)))
}

// weights returns a weight for each band, under which the power is 1. They go half
// way to a white spectrum, so that the bass does not decide alone. Silence has zeros.
func (x *spectra) weights() []float64 {
	weights, total := make([]float64, len(x.power)), 0.0
	for _, power := range x.power {
		total += math.Sqrt(power)
	}
	for b, power := range x.power {
		if power > 0 {
			weights[b] = 1 / math.Sqrt(power) / total
		}
	}
	return weights
}

// coherence returns the share of x that y explains alone, through a filter.
func coherence(x, y *spectra) (share float64) {
	for b, weight := range x.weights() {
		if y.power[b] > 0 {
			c := inner(x, y, b)
			share += weight * (real(c)*real(c) + imag(c)*imag(c)) / y.power[b]
		}
	}
	return share
}

// connection is the sum of what each part explains of a whole, beyond chance: about 1 or more for a bounce.
func (s *survey) connection(whole *spectra, parts []int) (sum float64) {
	chance := 0.3 / float64(len(s.starts)) // measured on unrelated stems
	for _, part := range parts {
		sum += coherence(whole, s.inStep[part]) - chance
	}
	return sum
}
