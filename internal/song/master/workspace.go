package master

import (
	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// workspace holds one block, and what one goroutine needs to work on it.
type workspace struct {
	*fit
	block int
	fft   *kernel.FFT[float32]
	taper []float32 // a window, of which only the halves are used

	target [][]float32 // the master
	// rows has the real and the imaginary parts of inputs, and then of misfit.
	rows   kernel.Matrix[float32]
	inputs []spectrum // the tracks, delayed
	mix    []spectrum // their filtered sum
	given  []float64  // the energy of each stem, between the margins
	misfit []spectrum // what the mix lacks, as seen from before the gains

	weights  []float32   // for each bin
	signals  [][]float32 // scratch
	scratch  spectrum
	dynamics *dynamics

	// What work leaves for collect.
	correlations []spectrum
	products     products
	heard        *heardBlock
}

func newWorkspace(f *fit) *workspace {
	w := &workspace{
		fit: f, fft: kernel.NewFFT[float32](f.size), taper: tf.Hann[float32](f.margin()),
		target: newSignals(f.channels, f.size), mix: newSpectra(f.channels, f.bins()),
		weights: kernel.Make[float32](f.bins()), scratch: newSpectrum(f.bins()),
		correlations: newSpectra(len(f.stems), f.bins()), products: newProducts(f),
		given: make([]float64, len(f.stems)), dynamics: newDynamics(f), heard: newHeardBlock(f),
	}
	widest := 1
	for _, s := range f.stems {
		widest = max(widest, s.clip.Channels)
	}
	w.signals = newSignals(widest, f.size)
	count, stride := f.tracks+f.channels, f.bins()+15 // a multiple of 16
	w.rows = kernel.Matrix[float32]{Rows: 2 * count, Cols: f.bins(), Stride: stride, Data: kernel.Make[float32](2 * count * stride)}
	spectra := make([]spectrum, count)
	for i := range spectra {
		spectra[i] = spectrum{w.rows.Row(2 * i), w.rows.Row(2*i + 1)}
	}
	w.inputs, w.misfit = spectra[:f.tracks], spectra[f.tracks:]
	return w
}

// load reads a block of the master and of the stems, and mixes the stems through their filters.
func (w *workspace) load(block int) error {
	w.block = block
	if err := w.read(w.target, w.master, 0); err != nil {
		return err
	}
	for _, mix := range w.mix {
		mix.clear()
	}
	clear(w.given)
	for j, s := range w.stems {
		inputs := w.inputsOf(s)
		if !s.heard() {
			for _, input := range inputs {
				input.clear()
			}
			continue
		}
		if err := w.read(w.signals[:len(inputs)], s.clip, s.delay); err != nil {
			return err
		}
		from, to := w.core()
		for t, input := range inputs {
			w.given[j] += energy(w.signals[t][from:to])
			if s.fraction == 0 {
				w.fft.Forward(input.re, input.im, w.signals[t])
			} else {
				w.fft.Forward(w.scratch.re, w.scratch.im, w.signals[t])
				input.clear()
				input.addProduct(w.scratch, s.shift)
			}
		}
		for c, mix := range w.mix {
			w.addFiltered(mix, s, c)
		}
	}
	return nil
}

// read fills dst with the block of a delayed clip, faded at both ends, and silent where the master has ended or not begun.
func (w *workspace) read(dst [][]float32, clip *audio.Clip, delay int64) error {
	start := w.start(w.block)
	if err := clip.ReadAt(dst, start-delay); err != nil {
		return err
	}
	from, to := int(max(-start, 0)), int(min(w.frames-start, int64(w.size)))
	for _, x := range dst {
		clear(x[:from])
		clear(x[to:])
		// The survey fades at the master's ends too: a cut that stem and master share would correlate, whatever they hold.
		if !w.rendering {
			x = x[from:to]
		}
		half := min(len(w.taper), len(x)) / 2
		kernel.Mul(x[:half], x, w.taper)
		kernel.Mul(x[len(x)-half:], x[len(x)-half:], w.taper[len(w.taper)-half:])
	}
	return nil
}

func (w *workspace) inputsOf(s *stem) []spectrum {
	return w.inputs[s.firstTrack : s.firstTrack+s.clip.Channels]
}

// addFiltered adds what a stem gives to one channel of the mix.
func (w *workspace) addFiltered(dst spectrum, s *stem, channel int) {
	for t, input := range w.inputsOf(s) {
		dst.addProduct(input, w.filters.responses[channel][s.firstTrack+t])
	}
}

// compare sets the misfit for a master with no dynamics.
func (w *workspace) compare() {
	for c, misfit := range w.misfit {
		w.fft.Forward(misfit.re, misfit.im, w.target[c])
		kernel.Sub(misfit.re, misfit.re, w.mix[c].re)
		kernel.Sub(misfit.im, misfit.im, w.mix[c].im)
	}
}

// weigh sets each bin's weight to the inverse of the misfit's power around it,
// so that a fit rests on the bins that an instrument left out does not cover.
func (w *workspace) weigh() {
	const (
		cell = 32 // bins: enough to estimate a power, and fewer than lie between two partials
		// No bin is trusted to be nearer the mix than this, nor nearer than that to the mix's mean level.
		nearMix, nearMean = 1e-4, 1e-7
	)
	floor := tiny
	for c := range w.target {
		floor += nearMean * (w.mix[c].energy() + w.misfit[c].energy()) * cell / float64(w.bins())
	}
	for from := 0; from < w.bins(); from += cell {
		to, noise := min(from+cell, w.bins()), floor
		for c := range w.misfit {
			noise += w.misfit[c].slice(from, to).energy() + nearMix*w.mix[c].slice(from, to).energy()
		}
		kernel.Fill(w.weights[from:to], float32(float64((to-from)*w.channels)/noise))
	}
	w.weights[w.bins()-1] = 0 // alone in its cell, and without a phase
}
