package gamp

import (
	"context"
	"slices"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/model"
)

// view is the problem seen through one window length. Random samples of a track
// tell as much as the whole track would under white noise; observe works out that
// noisy spectrum, after which the posterior is a few operations in each bin.
//
// Its tensors are in axes (see rotation), where the state is in channels.
type view struct {
	*state
	grid
	frames int
	window []float32
	// The share of the estimate that this view gives, by bins and summed over bands.
	weight, bandWeight []float32
	importance         float64   // against the other views
	lowVariance        []float64 // of each source, which sets that

	mixtureRe, mixtureIm   model.Tensor
	observedRe, observedIm model.Tensor // the noisy spectra, times their precision
	precision              model.Matrix // of that noise: tracks × frames
	slackVariance          model.Matrix // see setSlack: groups of channels × frames
	silent                 [][]bool     // [track][frame], in channels
	firstSample            [][]int      // [track][hop]: the first sample at or after each hop's start

	variance model.Tensor // the prior that addPosterior uses, by bands
	floor    float32
	evidence model.Evidence
	workers  []*frameWork

	*spatial // nil until the first round with the network
}

// newView prepares a view. Its evidence is kept in store, which views may share
// and which must hold twice as many numbers as its tensors.
func newView(ctx context.Context, s *state, grid grid, store []float32) (*view, error) {
	v := &view{state: s, grid: grid, frames: grid.framing.Frames(s.length())}
	framing := grid.framing
	tensor := func(tracks int) model.Tensor { return model.NewTensor(tracks, v.frames, padded(v.bins)) }
	tracks := len(s.tracks)
	v.mixtureRe, v.mixtureIm = tensor(s.channels), tensor(s.channels)
	v.observedRe, v.observedIm = tensor(tracks), tensor(tracks)
	v.variance = model.NewTensor(tracks, v.frames, grid.bands().count())
	v.precision = model.NewMatrix(tracks, v.frames)
	v.slackVariance = model.NewMatrix(s.channels/v.width(), v.frames)
	v.evidence = model.Evidence{Power: v.variance, Weight: v.variance}
	size := len(v.variance.Data)
	v.evidence.Power.Data, v.evidence.Weight.Data = store[:size], store[size:2*size]

	stft := tf.NewSTFT(tf.Sine[float32](framing.Size), framing.Hop)
	v.window, v.importance = stft.Window(), grid.priorWeight
	v.weight, v.bandWeight = kernel.Make[float32](padded(v.bins)), kernel.Make[float32](v.variance.Bins)
	for range parallel.Workers(s.threads) {
		v.workers = append(v.workers, newFrameWork(stft.Clone(), grid.bands(), tracks))
	}
	for _, t := range s.tracks {
		v.silent = append(v.silent, v.silentFrames(t.silent))
		first := make([]int, v.frames+overlap)
		for hop := range first {
			first[hop], _ = slices.BinarySearch(t.times, int32(v.start(hop)))
		}
		v.firstSample = append(v.firstSample, first)
	}
	return v, v.forFrames(ctx, func(work *frameWork, frame int) {
		for c, channel := range s.mixture {
			work.analyze(v.mixtureRe.Row(c, frame), v.mixtureIm.Row(c, frame), channel, frame)
		}
	})
}

// padded returns the length of a row of bins. Zeros fill it up to whole cache lines, so that every row is aligned.
func padded(bins int) int { return (bins + 15) &^ 15 }

func (v *view) start(frame int) int { return (frame+1)*v.framing.Hop - v.framing.Size }

// span returns the part of a frame that lies within the signal.
func (v *view) span(frame int) (first, end int) {
	return max(v.start(frame), 0), min(v.start(frame)+v.framing.Size, v.length())
}

// sampleRange returns the bounds of a frame's samples among those of a track.
func (v *view) sampleRange(track, frame int) (first, end int) {
	return v.firstSample[track][frame], v.firstSample[track][frame+overlap]
}

func (v *view) silentFrames(spans []recovery.Span) []bool {
	silent := make([]bool, v.frames)
	for frame := range silent {
		first, end := v.span(frame)
		for _, span := range spans { // ascending, so spans that touch are followed through
			if span.Start <= first && first < span.End {
				first = span.End
			}
		}
		silent[frame] = first >= end
	}
	return silent
}

// width is how many channels are solved together: a stereo pair, or each alone.
func (v *view) width() int {
	if v.channels == 2 {
		return 2
	}
	return 1
}

// gains returns how much of a track's axis is in each channel of its group.
func (v *view) gains(track int) [2]float32 {
	if v.channels == 2 {
		return v.panning[track/2].gains(track % 2)
	}
	return [2]float32{1}
}

// live tells whether a track's axis can sound in a frame.
func (v *view) live(track, frame int) bool {
	gains, group := v.gains(track), track-track%v.width()
	for c := range v.width() {
		if gains[c] != 0 && !v.silent[group+c][frame] {
			return true
		}
	}
	return false
}

// framesAPiece is how many frames a worker takes at once. It is at least the
// overlap, so that every other piece can be written at the same time.
const framesAPiece = 8

// forFrames calls body for every frame. Frames that overlap in time never run
// together, and always in the same order.
func (v *view) forFrames(ctx context.Context, body func(work *frameWork, frame int)) error {
	pieces := (v.frames + framesAPiece - 1) / framesAPiece
	for parity := range 2 {
		err := parallel.For(ctx, v.threads, (pieces+1-parity)/2, func(worker, i int) {
			defer kernel.FlushDenormals().Restore()
			first := (2*i + parity) * framesAPiece
			for frame := first; frame < min(first+framesAPiece, v.frames); frame++ {
				body(v.workers[worker], frame)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
