package audio

import (
	"cmp"
	"context"
	"io"
	"math"
	"runtime"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/files/infile"
)

// The resampler's filter is a sinc under a Kaiser window. Its band is measured
// against the lower of the two Nyquist frequencies.
const (
	resamplePassband  = 0.94 // flat up to here: 20.7 kHz at 44.1 kHz; nothing passes above 1
	resampleRejection = 110  // dB
	// With more phases than this, in a sample of the lower rate, the filter is interpolated between them.
	resamplePhases = 1024
)

// ResampledFrames returns the length that resampling gives: the number of
// instants at the new rate that fall within the old duration.
func ResampledFrames(frames int64, from, to int) int64 {
	return (frames*int64(to) + int64(from) - 1) / int64(from)
}

// Resample returns a reader of the rest of the audio at another sample rate,
// with no delay. The new reader takes over r: close only the new one.
func (r *Reader) Resample(sampleRate int) (*Reader, error) {
	if sampleRate == r.SampleRate {
		return r, nil
	}
	if err := checkLimits(sampleRate, r.Channels, 0); err != nil {
		r.Close()
		return nil, infile.Named(r.Name, err)
	}
	out := &Reader{Info: r.Info, Name: r.Name, ctx: r.ctx, meta: r.meta, closers: []io.Closer{r}}
	out.SampleRate, out.Encoding, out.Bits = sampleRate, Float, 32
	if r.Frames > 0 {
		left := r.Frames - r.position
		if len(r.pending) > 0 {
			left += int64(len(r.pending[0]))
		}
		out.Frames = ResampledFrames(left, r.SampleRate, sampleRate)
	}
	out.source = newResampler(r, sampleRate)
	return out, nil
}

// Resample returns a new clip at another sample rate, with no delay. Each of the two must be closed.
func (c *Clip) Resample(ctx context.Context, sampleRate int) (*Clip, error) {
	r, err := c.Reader(ctx).Resample(sampleRate)
	if err != nil {
		return nil, err
	}
	return r.Clip()
}

// AtRate returns the samples that [Clip.Resample] would, but computes them as they
// are read: it takes no time or room now, and serves only while c is open. It need
// not be closed, and is c itself if that has the rate.
func (c *Clip) AtRate(sampleRate int) (*Clip, error) {
	if sampleRate == c.SampleRate {
		return c, nil
	}
	if err := cmp.Or(checkLimits(c.SampleRate, c.Channels, c.Frames), checkLimits(sampleRate, c.Channels, 0)); err != nil {
		return nil, infile.Named(c.Name, err)
	}
	filter := newPolyphase(c.SampleRate, sampleRate)
	out := NewClipAt(sampleRate, c.Channels, ResampledFrames(c.Frames, c.SampleRate, sampleRate), func(dst [][]float32, start int64) error {
		for done := 0; done < len(dst[0]); done += filter.batch() {
			position, count := start+int64(done), min(filter.batch(), len(dst[0])-done)
			first, end := filter.inputs(position, int64(count))
			input := NewBuffer(c.Channels, int(end-first))
			if err := c.ReadAt(input, first); err != nil {
				return err
			}
			filter.apply(Slice(dst, done, done+count), position, input, first)
		}
		return nil
	})
	out.Name = c.Name
	return out, nil
}

// polyphase is the filter that computes output frame n at input time n·down/up.
type polyphase struct {
	up, down int64
	taps     int
	phases   int64
	filters  []float32 // phases+1 rows of taps
}

func newPolyphase(from, to int) *polyphase {
	divisor, rest := to, from
	for rest != 0 {
		divisor, rest = rest, divisor%rest
	}
	s := &polyphase{up: int64(to / divisor), down: int64(from / divisor)}
	s.design(min(1, float64(s.up)/float64(s.down)))
	return s
}

// design fills the filters by Kaiser's formulas. band is the lower Nyquist frequency over the input's.
func (s *polyphase) design(band float64) {
	const beta = 0.1102 * (resampleRejection - 8.7)
	const maxTaps = 1 << 18 // only ratios past 1000 to 1 get a wider transition for it
	transition := math.Pi * band * (1 - resamplePassband)
	s.taps = min((int((resampleRejection-7.95)/(2.285*transition))+16)&^15, maxTaps)
	s.phases = min(s.up, int64(math.Ceil(resamplePhases*band)))
	s.filters = make([]float32, int(s.phases+1)*s.taps)
	cutoff, half, top := band*(1+resamplePassband)/2, float64(s.taps/2), besselI0(beta)
	// The table is symmetric about its centre.
	for i := range (len(s.filters) + 1) / 2 {
		t := float64(i%s.taps) + 1 - half - float64(i/s.taps)/float64(s.phases)
		value := cutoff
		if t != 0 {
			value = math.Sin(math.Pi*cutoff*t) / (math.Pi * t)
		}
		s.filters[i] = float32(value * besselI0(beta*math.Sqrt(max(0, 1-t*t/(half*half)))) / top)
		s.filters[len(s.filters)-1-i] = s.filters[i]
	}
}

// besselI0 sums the series of the modified Bessel function of order zero.
func besselI0(x float64) float64 {
	sum := 1.0
	for k, term := 1.0, 1.0; term > 1e-10*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// batch returns how many output frames to make at a time.
func (s *polyphase) batch() int { return int(max(1, min(blockFrames, blockFrames*s.up/s.down))) }

// inputs returns the input frames that so many output frames, from position on, are made of.
func (s *polyphase) inputs(position, count int64) (first, end int64) {
	before := int64(s.taps/2 - 1)
	return position*s.down/s.up - before, (position+count-1)*s.down/s.up - before + int64(s.taps)
}

// apply fills out from the frame position on. input begins at the frame origin.
func (s *polyphase) apply(out [][]float32, position int64, input [][]float32, origin int64) {
	for i := range out[0] {
		first, end := s.inputs(position, 1)
		phase := position * s.down % s.up * s.phases
		filter, between := s.filters[int(phase/s.up)*s.taps:], float32(phase%s.up)/float32(s.up)
		for c, channel := range input {
			under := channel[first-origin : end-origin]
			value := convolve(under, filter[:s.taps])
			if between != 0 {
				value += between * (convolve(under, filter[s.taps:2*s.taps]) - value)
			}
			out[c][i] = value
		}
		position++
	}
}

// convolve is a dot product, of a multiple of 16 taps. WebAssembly has no vector kernels
// and pays dearly for a loop's turn, and the player resamples every Opus song of 44.1 kHz.
func convolve(samples, taps []float32) float32 {
	if runtime.GOARCH != "wasm" {
		return kernel.Dot(samples, taps)
	}
	var a, b, c, d float32
	for i := 0; i < len(taps); i += 16 {
		x, h := (*[16]float32)(samples[i:i+16]), (*[16]float32)(taps[i:i+16])
		a += x[0]*h[0] + x[1]*h[1] + x[2]*h[2] + x[3]*h[3]
		b += x[4]*h[4] + x[5]*h[5] + x[6]*h[6] + x[7]*h[7]
		c += x[8]*h[8] + x[9]*h[9] + x[10]*h[10] + x[11]*h[11]
		d += x[12]*h[12] + x[13]*h[13] + x[14]*h[14] + x[15]*h[15]
	}
	return a + b + c + d
}

// resampler applies the filter to a reader.
type resampler struct {
	*polyphase
	in       *Reader
	history  [][]float32 // input, from frame first on
	first    int64
	read     int64 // input frames so far
	end      error // why the input has no more
	position int64 // of the next output frame
	block    [][]float32
}

func newResampler(in *Reader, rate int) *resampler {
	s := &resampler{polyphase: newPolyphase(in.SampleRate, rate), in: in, block: NewBuffer(in.Channels, blockFrames)}
	s.first, _ = s.inputs(0, 1)
	s.history = NewBuffer(in.Channels, int(-s.first))
	return s
}

func (s *resampler) next() ([][]float32, error) {
	count := int64(s.batch())
	s.slide(s.inputs(s.position, count))
	if s.end != nil {
		count = min(count, ResampledFrames(s.read, int(s.down), int(s.up))-s.position)
	}
	if count <= 0 && s.end == io.EOF {
		return nil, io.EOF
	} else if count <= 0 {
		return nil, passedError{s.end}
	}
	block := Slice(s.block, 0, int(count))
	s.apply(block, s.position, s.history, s.first)
	s.position += count
	return block, nil
}

// slide makes the history hold the input in [from, to), with silence past its end.
func (s *resampler) slide(from, to int64) {
	drop := int(min(from-s.first, int64(len(s.history[0]))))
	s.first += int64(drop)
	kept, length := len(s.history[0])-drop, int(to-s.first)
	for c, history := range s.history {
		s.history[c] = append(append(history[:0], history[drop:]...), make([]float32, length-kept)...)
	}
	for kept < length && s.end == nil {
		var n int
		n, s.end = s.in.Read(Slice(s.history, kept, length))
		kept, s.read = kept+n, s.read+int64(n)
	}
}
