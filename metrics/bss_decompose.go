package metrics

import (
	"context"
	"sync/atomic"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// correlateShare is roughly the part of the work that the first reading takes.
const correlateShare = 0.5

// piece is some frames of the result of filtering the audio within a span.
type piece struct {
	span
	within span
	window int // -1 for the whole
}

// pieces cuts the work up. Filtering makes a span longer by taps − 1.
func (e *evaluation) pieces() (pieces []piece, windows int) {
	cut := func(within span, window int) {
		length, end := 32*int64(e.step), within.to+int64(e.Taps)-1
		for from := within.from; from < end; from += length {
			pieces = append(pieces, piece{span{from, min(from+length, end)}, within, window})
		}
	}
	cut(span{0, e.frames}, -1)
	if e.Window > 0 {
		// As in museval, a last incomplete window is left out, unless it is the only one.
		length := min(int64(e.Window), e.frames)
		windows = int((e.frames-length)/int64(e.Hop)) + 1
		for i := range windows {
			from := int64(i) * int64(e.Hop)
			cut(span{from, from + length}, i)
		}
	}
	return pieces, windows
}

// decompose returns the energies of each source, in the whole and in each window.
func (e *evaluation) decompose(ctx context.Context) (whole []energies, windows [][]energies, err error) {
	pieces, count := e.pieces()
	parts := make([][]energies, len(pieces))
	var done atomic.Int64
	err = e.each(ctx, len(pieces), func(w *worker, i int) error {
		parts[i] = make([]energies, e.sources)
		for start := pieces[i].from; start < pieces[i].to; start += int64(e.step) {
			if err := e.read(w, start-int64(e.Taps-1), pieces[i].within); err != nil {
				return err
			}
			e.decomposeBlock(w, parts[i], int(min(int64(e.step), pieces[i].to-start)))
		}
		e.report(correlateShare + (1-correlateShare)*float64(done.Add(1))/float64(len(pieces)))
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	// Adding in a fixed order keeps the result the same on any number of threads.
	sums := make([][]energies, count+1)
	for i := range sums {
		sums[i] = make([]energies, e.sources)
	}
	for i, part := range parts {
		for j := range part {
			sums[pieces[i].window+1][j].add(part[j])
		}
	}
	return sums[0], sums[1:], nil
}

// decomposeBlock adds to sums the energies of the n frames that follow the
// first taps − 1 of the worker's block: those that circular convolution gets right.
func (e *evaluation) decomposeBlock(w *worker, sums []energies, n int) {
	for a, s := range w.spectra {
		w.fft.Forward(s.Re, s.Im, w.signals[a])
	}
	valid := func(signal []float64) []float64 { return signal[e.Taps-1:][:n] }
	for j := range sums {
		for track := e.firstTrack[j]; track < e.firstTrack[j+1]; track++ {
			w.filter(w.a, e.own[track], w.spectra[e.firstTrack[j]:])
			w.filter(w.b, e.all[track], w.spectra)
			reference, estimate, own, all := valid(w.signals[track]), valid(w.signals[e.tracks+track]), valid(w.a), valid(w.b)
			sums[j].add(energies{
				reference:    kernel.Dot(reference, reference),
				estimate:     kernel.Dot(estimate, estimate),
				own:          kernel.Dot(own, own),
				all:          kernel.Dot(all, all),
				distortion:   kernel.SquaredDistance(estimate, reference),
				spatial:      kernel.SquaredDistance(own, reference),
				interference: kernel.SquaredDistance(all, own),
				artefacts:    kernel.SquaredDistance(estimate, all),
				unexplained:  kernel.SquaredDistance(estimate, own),
			})
		}
	}
}

// filter sets dst to the sum of the inputs, each through its filter.
func (w *worker) filter(dst []float64, filters, inputs []kernel.Spectrum[float64]) {
	w.sum.Clear()
	for a, filter := range filters {
		w.sum.AddProduct(filter, inputs[a])
	}
	w.fft.Inverse(dst, w.sum.Re, w.sum.Im)
}
