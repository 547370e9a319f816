package master

import (
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// The remainder is the master less the model. Some is a trace: the model's own
// error, dither, a lossy codec's noise. A trace lies under the mix wherever the
// ear is keen. An instrument or a reverb sticks out of it here and there, and by
// how much is the remainder's excess.
const (
	// The whole song has a residual if the excess in the survey passes this share of the master's
	// energy. Codecs at 128 kbps gave under half of it, and a reverb at −16 dB over twice as much.
	songExcess = 1e-3
	// One block has a residual if its excess passes both this share of its energy, and that of a mean block's.
	blockExcess, audibleExcess = 0.02, 1e-4
	// tracePower is the model's usual error, as a share of the mix's power.
	tracePower = 1e-3
	// errorOverVariance allows for the part of a stem's error that the gains hid from the remainder.
	errorOverVariance = 8
)

// heardBlock is one block of the heard stems, and the room to make it.
type heardBlock struct {
	signals  [][][]float32 // [stem][channel]
	rest     [][]float32   // the master less their sum, before any sharing
	clipping []float32     // the clipper's gains, in one channel
	tally

	stft         *tf.STFT[float32]
	frame, share spectrum
	unshared     [][]float32 // one channel of each stem
	powers       [][]float32 // of each stem, in one frame
	total, power []float32
}

func newHeardBlock(f *song) *heardBlock {
	size := f.size / 32 // 30 to 60 ms
	stft := tf.NewSTFT(tf.Sine[float32](size), size/2)
	h := &heardBlock{
		clipping: kernel.Make[float32](f.size),
		rest:     kernel.MakeSignals(f.channels, f.size),
		unshared: kernel.MakeSignals(len(f.stems), f.size),
		stft:     stft, frame: kernel.NewSpectrum[float32](stft.Bins()), share: kernel.NewSpectrum[float32](stft.Bins()),
		powers: kernel.MakeSignals(len(f.stems), stft.Bins()), total: kernel.Make[float32](stft.Bins()), power: kernel.Make[float32](stft.Bins()),
	}
	for range f.stems {
		h.signals = append(h.signals, kernel.MakeSignals(f.channels, f.size))
	}
	return h
}

// smoothPower sets dst to the power in one frame of a signal, smoothed over the nearest bins. It leaves the spectrum in h.frame.
func (h *heardBlock) smoothPower(dst, signal []float32, frame int) {
	h.stft.Analyze(h.frame.Re, h.frame.Im, signal, frame)
	power, last := h.share.Re, len(dst)-1
	kernel.Power(power, h.frame.Re, h.frame.Im)
	kernel.Binomial(dst[1:last], power, power[1:], power[2:])
	dst[0], dst[last] = power[0], power[last]
}

// subtract finishes the model of a channel, whose gains were just fitted, and sets its remainder.
// It leaves the clipper's gains in h.clipping, and the model in d.scratch.
func (h *heardBlock) subtract(b *block, d *dynamics, channel int) {
	model, rest := d.scratch, h.rest[channel]
	d.clipper.gains(h.clipping, d.output)
	kernel.Mul(model, d.output, h.clipping)
	kernel.Sub(rest, b.target[channel], model)
	from, to := b.margin(), b.size-b.margin()
	h.master += kernel.Energy(b.target[channel][from:to])
	h.left += kernel.Energy(rest[from:to])
}

// measureRemainder is subtract, and also adds up how the remainder lies in frequency.
func (h *heardBlock) measureRemainder(b *block, d *dynamics, channel int) {
	const (
		cell = 8 // bins, or a quarter of the frequency if that is more: about a critical band
		// Above this, a lossy codec may put noise in the music's place.
		keenHz = 5000
		// A trace stays under this multiple of the model's power in a cell, below keenHz and above.
		keenCeiling, trebleCeiling = 0.4, 4
	)
	h.subtract(b, d, channel)
	model, rest := d.scratch, h.rest[channel]
	from, to := b.margin(), b.size-b.margin()
	keen := min(keenHz*h.stft.Size()/b.rate, h.stft.Bins())
	for frame := from / h.stft.Hop(); frame < to/h.stft.Hop(); frame++ {
		h.smoothPower(h.total, model, frame)
		h.smoothPower(h.power, rest, frame)
		for low, high := 0, 0; low < h.stft.Bins(); low = high {
			high = min(low+max(cell, low/4), h.stft.Bins())
			ceiling := float32(keenCeiling)
			if low > keen {
				ceiling = trebleCeiling
			}
			// Each bin stands for its mirror image too.
			h.octaves.Add(low*b.rate/h.stft.Size(), 2*float64(kernel.Sum(h.power[low:high])))
			h.excess += 2 * float64(max(kernel.Sum(h.power[low:high])-ceiling*kernel.Sum(h.total[low:high]), 0))
		}
	}
}

// shareTrace gives the stems the remainder of a channel, by their power in each
// bin. Beside a residual they get only what the model's error is likely to be.
func (h *heardBlock) shareTrace(b *block, channel int) {
	from, to := b.core()
	trace := float32(tracePower * b.tolerance())
	for j, stem := range h.signals {
		copy(h.unshared[j], stem[channel])
	}
	for frame := range h.stft.Frames(b.size) {
		kernel.Fill(h.total, tiny)
		for j := range h.signals {
			h.smoothPower(h.powers[j], h.unshared[j], frame)
			kernel.Add(h.total, h.total, h.powers[j])
		}
		h.smoothPower(h.power, h.rest[channel], frame)
		if h.residual {
			kernel.AddScaled(h.total, h.power, 1/trace)
		}
		for j := range h.signals {
			kernel.Div(h.power, h.powers[j], h.total)
			h.share.SetWeighted(h.frame, h.power)
			h.stft.Synthesize(h.signals[j][channel], h.share.Re, h.share.Im, frame)
			if start := h.stft.Start(frame) + h.stft.Hop(); start >= from && start < to {
				// For a share m the posterior variance is m(1 − m) of the remainder's power, and each bin has a mirror image.
				given := float64(kernel.Dot(h.share.Re, h.frame.Re) + kernel.Dot(h.share.Im, h.frame.Im))
				h.stems[j].Error += 2 * errorOverVariance * max(given-h.share.Energy(), 0)
			}
		}
	}
}
