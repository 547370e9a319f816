package master

import (
	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// block holds one block of the song, with its stems mixed through their filters. It serves one goroutine.
type block struct {
	*song
	filters *filters
	index   int
	fft     *kernel.FFT[float32]
	taper   []float32 // a window, of which only the halves are used

	target [][]float32 // the master
	// rows has the real and the imaginary parts of inputs, and then of misfit.
	rows   kernel.Matrix[float32]
	inputs []spectrum // the tracks, delayed
	mix    []spectrum // their filtered sum
	given  []float64  // the energy of each stem, between the margins
	misfit []spectrum // what the mix lacks, as seen from before the gains

	weights []float32   // for each bin
	signals [][]float32 // scratch
	scratch spectrum

	// What correlateStems and measureProducts leave.
	correlations []spectrum
	products     products
}

func newBlock(f *song, filters *filters) *block {
	b := &block{
		song: f, filters: filters, fft: kernel.NewFFT[float32](f.size), taper: tf.Hann[float32](f.margin()),
		target: kernel.MakeSignals(f.channels, f.size), mix: kernel.NewSpectra[float32](f.channels, f.bins()),
		weights: kernel.Make[float32](f.bins()), scratch: kernel.NewSpectrum[float32](f.bins()),
		correlations: kernel.NewSpectra[float32](len(f.stems), f.bins()), products: filters.newProducts(),
		given: make([]float64, len(f.stems)),
	}
	widest := 1
	for _, s := range f.stems {
		widest = max(widest, s.clip.Channels)
	}
	b.signals = kernel.MakeSignals(widest, f.size)
	count, stride := f.tracks+f.channels, f.bins()+15 // a multiple of 16
	b.rows = kernel.Matrix[float32]{Rows: 2 * count, Cols: f.bins(), Stride: stride, Data: kernel.Make[float32](2 * count * stride)}
	spectra := make([]spectrum, count)
	for i := range spectra {
		spectra[i] = spectrum{Re: b.rows.Row(2 * i), Im: b.rows.Row(2*i + 1)}
	}
	b.inputs, b.misfit = spectra[:f.tracks], spectra[f.tracks:]
	return b
}

// load reads a block of the master and of the stems, and mixes the stems through their filters.
func (b *block) load(index int, surveying bool) error {
	b.index = index
	if err := b.read(b.target, b.master, 0, surveying); err != nil {
		return err
	}
	for _, mix := range b.mix {
		mix.Clear()
	}
	clear(b.given)
	for j, s := range b.stems {
		inputs := b.inputsOf(s)
		if !s.heard() {
			for _, input := range inputs {
				input.Clear()
			}
			continue
		}
		if err := b.read(b.signals[:len(inputs)], s.clip, s.delay, surveying); err != nil {
			return err
		}
		from, to := b.core()
		for t, input := range inputs {
			b.given[j] += kernel.Energy(b.signals[t][from:to])
			if s.fraction == 0 {
				b.fft.Forward(input.Re, input.Im, b.signals[t])
			} else {
				b.fft.Forward(b.scratch.Re, b.scratch.Im, b.signals[t])
				input.Clear()
				input.AddProduct(b.scratch, s.shift)
			}
		}
		for c, mix := range b.mix {
			b.addFiltered(mix, s, c)
		}
	}
	return nil
}

// read fills dst with the block of a delayed clip, faded at both ends, and silent where the master has ended or not begun.
func (b *block) read(dst [][]float32, clip *audio.Clip, delay int64, surveying bool) error {
	start := b.start(b.index)
	if err := clip.ReadAt(dst, start-delay); err != nil {
		return err
	}
	from, to := int(max(-start, 0)), int(min(b.frames-start, int64(b.size)))
	for _, x := range dst {
		clear(x[:from])
		clear(x[to:])
		// The survey fades at the master's ends too: a cut that stem and master share would correlate, whatever they hold.
		if surveying {
			x = x[from:to]
		}
		half := min(len(b.taper), len(x)) / 2
		kernel.Mul(x[:half], x, b.taper)
		kernel.Mul(x[len(x)-half:], x[len(x)-half:], b.taper[len(b.taper)-half:])
	}
	return nil
}

func (b *block) inputsOf(s *stem) []spectrum {
	return b.inputs[s.firstTrack : s.firstTrack+s.clip.Channels]
}

// addFiltered adds what a stem gives to one channel of the mix.
func (b *block) addFiltered(dst spectrum, s *stem, channel int) {
	for t, input := range b.inputsOf(s) {
		dst.AddProduct(input, b.filters.responses[channel][s.firstTrack+t])
	}
}

// compare sets the misfit for a master with no dynamics.
func (b *block) compare() {
	for c, misfit := range b.misfit {
		b.fft.Forward(misfit.Re, misfit.Im, b.target[c])
		kernel.Sub(misfit.Re, misfit.Re, b.mix[c].Re)
		kernel.Sub(misfit.Im, misfit.Im, b.mix[c].Im)
	}
}

// weigh sets each bin's weight to the inverse of the misfit's power around it,
// so that a fit rests on the bins that an instrument left out does not cover.
func (b *block) weigh() {
	const (
		cell = 32 // bins: enough to estimate a power, and fewer than lie between two partials
		// No bin is trusted to be nearer the mix than this, nor nearer than that to the mix's mean level.
		nearMix, nearMean = 1e-4, 1e-7
	)
	floor := tiny
	for c := range b.target {
		floor += nearMean * (b.mix[c].Energy() + b.misfit[c].Energy()) * cell / float64(b.bins())
	}
	for from := 0; from < b.bins(); from += cell {
		to, noise := min(from+cell, b.bins()), floor
		for c := range b.misfit {
			noise += b.misfit[c].Slice(from, to).Energy() + nearMix*b.mix[c].Slice(from, to).Energy()
		}
		kernel.Fill(b.weights[from:to], float32(float64((to-from)*b.channels)/noise))
	}
	b.weights[b.bins()-1] = 0 // alone in its cell, and without a phase
}

// core returns the frames of the block that are kept.
func (b *block) core() (from, to int) {
	first, end := b.kept(b.index)
	return b.margin(), b.margin() + int(end-first)
}
