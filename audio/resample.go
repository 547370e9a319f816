package audio

import (
	"context"
	"io"
	"math"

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
	out := &Reader{Info: r.Info, Name: r.Name, ctx: r.ctx, side: r.side, closers: []io.Closer{r}}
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

// resampler computes output frame n at input time n·down/up.
type resampler struct {
	in       *Reader
	up, down int64
	taps     int
	phases   int64
	filters  []float32 // phases+1 rows of taps

	history  [][]float32 // input, from frame first on
	first    int64
	read     int64 // input frames so far
	end      error // why the input has no more
	position int64 // of the next output frame
	block    [][]float32
}

func newResampler(in *Reader, rate int) *resampler {
	divisor, rest := rate, in.SampleRate
	for rest != 0 {
		divisor, rest = rest, divisor%rest
	}
	s := &resampler{in: in, up: int64(rate / divisor), down: int64(in.SampleRate / divisor)}
	s.design(min(1, float64(s.up)/float64(s.down)))
	s.first = int64(1 - s.taps/2)
	s.history = NewBuffer(in.Channels, s.taps/2-1)
	s.block = NewBuffer(in.Channels, blockFrames)
	return s
}

// design fills the filters by Kaiser's formulas. band is the lower Nyquist frequency over the input's.
func (s *resampler) design(band float64) {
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

func (s *resampler) next() ([][]float32, error) {
	// The first input frame under the filter of an output frame.
	start := func(n int64) int64 { return n*s.down/s.up + int64(1-s.taps/2) }
	count := max(1, min(blockFrames, blockFrames*s.up/s.down))
	s.slide(start(s.position), start(s.position+count-1)+int64(s.taps))
	if s.end != nil {
		count = min(count, ResampledFrames(s.read, int(s.down), int(s.up))-s.position)
	}
	if count <= 0 && s.end == io.EOF {
		return nil, io.EOF
	} else if count <= 0 {
		return nil, passedError{s.end}
	}
	block := Slice(s.block, 0, int(count))
	for i := range int(count) {
		at := int(start(s.position) - s.first)
		phase := s.position * s.down % s.up * s.phases
		filter, between := s.filters[int(phase/s.up)*s.taps:], float32(phase%s.up)/float32(s.up)
		for c, history := range s.history {
			input := history[at : at+s.taps]
			value := kernel.Dot(input, filter[:s.taps])
			if between != 0 {
				value += between * (kernel.Dot(input, filter[s.taps:2*s.taps]) - value)
			}
			block[c][i] = value
		}
		s.position++
	}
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
