// Package dictionary learns typical spectra from clean audio and keeps them in
// a file, for the restorers to use on damaged recordings of the same kind.
package dictionary

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// The usual and the greatest number of spectra in a dictionary.
const (
	DefaultSpectra = 32
	MaxSpectra     = 256
)

// ErrSilence is the error of learning from recordings that hold no sound.
var ErrSilence = errors.New("there is only silence to learn from")

// Dictionary is a set of power spectra, with the sample rate that gives their
// bins a frequency.
type Dictionary struct {
	SampleRate int
	Spectra    model.Dictionary // bins run evenly from 0 to half the sample rate
}

// Options says how to learn. The zero value is the default.
type Options struct {
	Spectra int // how many; 0 means DefaultSpectra
	Threads int // 0 means every core
	// Progress, if not nil, takes the share of the work that is done.
	Progress func(done float64)
}

const (
	windowSeconds = 0.186
	sweeps        = 100
	// mostEntries bounds the spectrogram that is learnt from, and so the time
	// and memory: longer audio gives frames from evenly spaced places.
	mostEntries = 8 << 20
)

// Learn fits a dictionary to clean recordings. It has the highest of their sample rates.
func Learn(ctx context.Context, clips []*audio.Clip, options Options) (*Dictionary, error) {
	count := cmp.Or(options.Spectra, DefaultSpectra)
	if count < 1 || count > MaxSpectra {
		return nil, fmt.Errorf("a dictionary holds 1 to %d spectra, not %d", MaxSpectra, count)
	}
	d := &Dictionary{}
	var seconds float64 // over all channels
	for _, clip := range clips {
		d.SampleRate = max(d.SampleRate, clip.SampleRate)
		seconds += clip.Seconds() * float64(clip.Channels)
	}
	bins := model.NewFraming(d.SampleRate, windowSeconds, 2).Bins()
	spacing := max(windowSeconds/4, seconds/float64(mostEntries/bins))
	power := model.Tensor{Tracks: 1, Bins: bins}
	for _, clip := range clips {
		if err := d.gather(ctx, &power, clip, spacing); err != nil {
			return nil, err
		}
	}
	if power.Frames == 0 {
		return nil, ErrSilence
	}

	ntf := model.NewNTF(power, count, 1)
	ntf.Threads = options.Threads
	kernel.AddConst(power.Data, power.Data, ntf.Floor)
	for sweep := range sweeps {
		if err := ntf.Update(ctx, model.Evidence{Power: power}); err != nil {
			return nil, err
		}
		if options.Progress != nil {
			options.Progress(float64(sweep+1) / sweeps)
		}
	}
	d.Spectra = ntf.W
	for k := range count {
		normalise(d.Spectra.Row(k))
	}
	return d, nil
}

// gather adds to power a clip's frames, so many seconds apart, less the silent ones.
func (d *Dictionary) gather(ctx context.Context, power *model.Tensor, clip *audio.Clip, spacing float64) error {
	framing := model.NewFraming(clip.SampleRate, windowSeconds, 2)
	buffer, row := audio.NewBuffer(clip.Channels, framing.Size), make([]float32, power.Bins)
	step := int64(max(spacing*float64(clip.SampleRate), 1))
	for start := int64(0); start < clip.Frames; start += step {
		if err := errors.Join(ctx.Err(), clip.ReadAt(buffer, start)); err != nil {
			return err
		}
		frames := framing.Power(buffer...) // of which frame 1 is the whole buffer
		for c := range buffer {
			const silence = 1e-10 // under the noise of 16 bits
			if spectrum := frames.Row(c, 1); kernel.Max(spectrum) > silence {
				rescale(row, d.SampleRate, spectrum, clip.SampleRate)
				normalise(row)
				power.Data, power.Frames = append(power.Data, row...), power.Frames+1
			}
		}
	}
	return nil
}

// For returns the spectra as a recording at a sample rate shows them in a framing.
func (d *Dictionary) For(sampleRate int, framing model.Framing) model.Dictionary {
	spectra := model.NewMatrix(d.Spectra.Rows, framing.Bins())
	for k := range spectra.Rows {
		rescale(spectra.Row(k), sampleRate, d.Spectra.Row(k), d.SampleRate)
		normalise(spectra.Row(k))
	}
	return spectra
}

// NewNTF returns a random model of like, the powers of a recording at a sample
// rate: the dictionary's spectra as fixed components, and then so many free
// ones. A nil dictionary gives those alone.
func (d *Dictionary) NewNTF(like model.Tensor, sampleRate, free int, seed uint64) *model.NTF {
	if d == nil {
		return model.NewNTF(like, free, seed)
	}
	ntf := model.NewNTF(like, d.Spectra.Rows+free, seed)
	ntf.UseDictionary(d.For(sampleRate, model.Framing{Size: 2 * (like.Bins - 1)}), true)
	return ntf
}

// rescale sets each bin of dst to the mean of spectrum over the same
// frequencies. Those that spectrum does not reach get zero.
func rescale(dst []float32, dstRate int, spectrum []float32, rate int) {
	width := float64(dstRate) / float64(len(dst)-1) * float64(len(spectrum)-1) / float64(rate) // of a bin of dst, in bins of spectrum
	for f := range dst {
		low, high := max((float64(f)-0.5)*width+0.5, 0), (float64(f)+0.5)*width+0.5
		var sum float64
		for g := int(low); g < len(spectrum) && float64(g) < high; g++ {
			sum += float64(spectrum[g]) * (min(high, float64(g+1)) - max(low, float64(g)))
		}
		dst[f] = float32(sum / (high - low))
	}
}

// normalise gives a spectrum a peak of 1, and a floor 120 dB under that.
func normalise(spectrum []float32) {
	const floor = 1e-12
	peak := max(kernel.Max(spectrum), 1e-30)
	for f, x := range spectrum {
		spectrum[f] = max(x/peak, floor)
	}
}
