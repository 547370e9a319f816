package metrics

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
)

// evaluation is one run of BSS Eval. It reads the audio twice, in blocks: for
// the correlations that give the filters, then to apply them.
//
// A track is one channel of one clip. The references have tracks 0 to tracks-1,
// and the estimates as many after those.
type evaluation struct {
	BSSOptions
	clips      []*audio.Clip // references, then estimates
	firstTrack []int         // of each clip, and one past the last
	sources    int
	tracks     int
	frames     int64
	size, step int // of a block, and how far it advances: size − taps + 1
	// The filters that project each estimate track, [its track − tracks][reference
	// track], on all references and on its own; the latter counts from that one's first track.
	all, own [][]kernel.Spectrum[float64]
	workers  []*worker
}

// worker is the scratch space of one goroutine.
type worker struct {
	fft     *kernel.FFT[float64]
	samples [][]float32
	signals [][]float64                // [track]
	spectra []kernel.Spectrum[float64] // [reference track]
	sum     kernel.Spectrum[float64]
	a, b    []float64
}

func newEvaluation(references, estimates []*audio.Clip, options BSSOptions) *evaluation {
	e := &evaluation{BSSOptions: options, clips: slices.Concat(references, estimates), sources: len(references), firstTrack: []int{0}}
	for i, clip := range e.clips {
		e.firstTrack = append(e.firstTrack, e.firstTrack[i]+clip.Channels)
		e.frames = max(e.frames, clip.Frames)
	}
	e.tracks = e.firstTrack[e.sources]
	e.size = max(1024, 8<<bits.Len(uint(e.Taps-1)))
	e.step = e.size - e.Taps + 1
	e.workers = make([]*worker, parallel.Workers(e.Threads))
	return e
}

func (e *evaluation) newSpectra(n int) []kernel.Spectrum[float64] {
	return kernel.NewSpectra[float64](n, e.size/2+1)
}

// each runs body for each i below n, in parallel.
func (e *evaluation) each(ctx context.Context, n int, body func(w *worker, i int) error) error {
	return parallel.Try(ctx, e.Threads, n, func(id, i int) error {
		if e.workers[id] == nil {
			e.workers[id] = e.newWorker()
		}
		return body(e.workers[id], i)
	})
}

func (e *evaluation) newWorker() *worker {
	w := &worker{
		fft: kernel.NewFFT[float64](e.size), samples: audio.NewBuffer(2*e.tracks, e.size),
		spectra: e.newSpectra(e.tracks), sum: e.newSpectra(1)[0],
		a: kernel.Make[float64](e.size), b: kernel.Make[float64](e.size),
	}
	for range 2 * e.tracks {
		w.signals = append(w.signals, kernel.Make[float64](e.size))
	}
	return w
}

func (e *evaluation) report(done float64) {
	if e.Progress != nil {
		e.Progress(done)
	}
}

// span is the frames in [from, to).
type span struct{ from, to int64 }

// read sets the worker's signals to the block at start, with silence outside within.
func (e *evaluation) read(w *worker, start int64, within span) error {
	from := int(min(max(within.from-start, 0), int64(e.size)))
	to := int(min(max(within.to-start, int64(from)), int64(e.size)))
	for i, clip := range e.clips {
		if err := clip.ReadAt(audio.Slice(w.samples[e.firstTrack[i]:e.firstTrack[i+1]], from, to), start+int64(from)); err != nil {
			return err
		}
	}
	for track, signal := range w.signals {
		clear(signal[:from])
		clear(signal[to:])
		inside := signal[from:to]
		for i, value := range w.samples[track][from:to] {
			inside[i] = float64(value)
		}
	}
	return nil
}

// correlations holds at [a][b][lag] the sum over t of a(t) b(t+lag), for a
// reference track a and any track b.
type correlations [][][]float64

func (e *evaluation) correlate(ctx context.Context) (correlations, error) {
	// Blocks go in batches, so that each sum is fetched once for several of them.
	const batch = 8
	var heads, wholes [batch][]kernel.Spectrum[float64] // of a block's first step frames, and of all of it
	for i := range batch {
		heads[i], wholes[i] = e.newSpectra(e.tracks), e.newSpectra(2*e.tracks)
	}
	sums := make([][]kernel.Spectrum[float64], e.tracks)
	for a := range sums {
		sums[a] = e.newSpectra(2 * e.tracks)
	}
	step := int64(e.step)
	for start := int64(0); start < e.frames; start += batch * step {
		blocks := int(min(batch, (e.frames-start+step-1)/step))
		err := e.each(ctx, blocks, func(w *worker, i int) error {
			err := e.read(w, start+int64(i)*step, span{0, e.frames})
			for track, signal := range w.signals {
				w.fft.Forward(wholes[i][track].Re, wholes[i][track].Im, signal)
				if track < e.tracks {
					clear(signal[step:])
					w.fft.Forward(heads[i][track].Re, heads[i][track].Im, signal)
				}
			}
			return err
		})
		if err == nil {
			err = e.each(ctx, e.tracks, func(_ *worker, a int) error {
				for b, sum := range sums[a] {
					for i := range blocks {
						sum.AddCorrelation(heads[i][a], wholes[i][b])
					}
				}
				return nil
			})
		}
		if err != nil {
			return nil, err
		}
		e.report(correlateShare * float64(start) / float64(e.frames))
	}
	lags := make(correlations, e.tracks)
	return lags, e.each(ctx, e.tracks, func(w *worker, a int) error {
		for _, sum := range sums[a] {
			w.fft.Inverse(w.a, sum.Re, sum.Im)
			kernel.Scale(w.a, w.a, math.Sqrt(float64(e.size))) // the transform is unitary
			lags[a] = append(lags[a], slices.Clone(w.a[:e.Taps]))
		}
		return nil
	})
}
