package gamp

import (
	"context"
	"math/rand/v2"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// Example is one bin of one frame in one round, as the network met it, with the truth.
type Example struct {
	Mixture [2]complex64 // by channel
	Sources []ExampleSource
	bin     int
}

// ExampleSource is a source's part of an [Example]. Its sources are by axis.
type ExampleSource struct {
	Inputs              [Inputs]float32
	Sign                float32    // of the correlation that the network gives; 0 where it does not run
	Variance, Precision [2]float32 // the refined ones, and the pseudo-observations'
	Observed            [2]complex64
	// Error is that of the estimate which all frames and views together made of this round.
	Error    [2]complex64
	Cos, Sin float32
	// Weight times the squared error, summed over examples, follows the loss of mean SDR.
	Weight float32
}

// Examples decodes a stereo problem that has an exact mixture. It returns the estimates,
// and about perRound examples of each round and window, drawn mostly where the error is.
func Examples(ctx context.Context, problem *recovery.Problem, how Settings, truth [][][]float32, perRound int) ([][][]float32, []*Example, error) {
	how.recorder = &recorder{truth: truth, perRound: perRound, byFrame: map[*view][][]*Example{}, random: rand.New(rand.NewPCG(problem.Seed, 1))}
	estimates, err := Recover(ctx, problem, how)
	return estimates, how.recorder.examples, err
}

type recorder struct {
	truth    [][][]float32
	perRound int
	random   *rand.Rand
	examples []*Example
	byFrame  map[*view][][]*Example // those of the round at hand
}

// choose draws a round's examples. The view must hold its refined variances, and their evidence.
func (r *recorder) choose(v *view) {
	work, bins := v.workers[0], v.bins
	importance, weights := model.NewMatrix(v.frames, bins), make([]float32, len(r.truth))
	miss := kernel.Make[float32](v.length())
	for source, channels := range r.truth {
		errors := model.NewMatrix(v.frames, bins)
		for c, channel := range channels {
			track := source*v.channels + c
			kernel.Combine(miss, channel, v.tracks[track].estimate, v.scale, -1)
			for frame := range v.frames {
				work.analyze(work.aRe, work.aIm, miss, frame)
				kernel.Power(work.power, work.aRe, work.aIm)
				// The expected error too, or a bin that came right by luck would get a huge weight.
				expected := work.inverse[:v.variance.Bins]
				kernel.Mul(expected, v.evidence.Weight.Row(track, frame), work.predict.overWidth)
				kernel.Combine(expected, work.predict.ones, expected, 1, -1)
				kernel.Clamp(expected, expected, 0, 1)
				kernel.Mul(expected, expected, v.axisRows(v.variance, source, frame)[c])
				work.bands.spread(work.weight, expected)
				kernel.Add3(errors.Row(frame), errors.Row(frame), work.power, work.weight)
			}
		}
		for frame := range v.frames {
			kernel.Mul(errors.Row(frame), errors.Row(frame), v.weight)
		}
		if sum := kernel.Sum(errors.Data); sum > 0 {
			weights[source] = 1 / sum
		}
		kernel.AddScaled(importance.Data, errors.Data, weights[source])
	}
	byFrame := make([][]*Example, v.frames)
	r.byFrame[v] = byFrame
	gap := float64(len(r.truth)) / float64(r.perRound)
	due := gap * r.random.Float64()
	for i, share := range importance.Data {
		for due -= float64(share); due < 0; due += gap * (0.5 + r.random.Float64()) {
			e := &Example{bin: i % bins, Sources: make([]ExampleSource, len(r.truth))}
			for source := range e.Sources {
				e.Sources[source].Weight = weights[source] * v.weight[e.bin] / share
			}
			byFrame[i/bins], r.examples = append(byFrame[i/bins], e), append(r.examples, e)
		}
	}
}

// complete gives a round's examples all but the network's inputs, once that round's estimate is made.
func (r *recorder) complete(v *view) {
	for frame, examples := range r.byFrame[v] {
		if len(examples) > 0 {
			r.addSignals(v, frame, examples)
		}
	}
}

func (r *recorder) addSignals(v *view, frame int, examples []*Example) {
	work := v.workers[0]
	for source, channels := range r.truth {
		p := v.sourceFrame(source, frame)
		for c, channel := range channels {
			work.analyze(work.aRe, work.aIm, channel, frame)
			work.analyze(work.bRe, work.bIm, v.tracks[source*v.channels+c].estimate, frame)
			for _, e := range examples {
				e.Mixture[c] = complex(v.mixtureRe.Row(c, frame)[e.bin], v.mixtureIm.Row(c, frame)[e.bin])
				s := &e.Sources[source]
				s.Cos, s.Sin, s.Precision = p.cos, p.sin, p.precision
				s.Observed[c] = complex(p.re[c][e.bin], p.im[c][e.bin])
				truth, estimate := complex(v.scale*work.aRe[e.bin], v.scale*work.aIm[e.bin]), complex(work.bRe[e.bin], work.bIm[e.bin])
				for axis := range s.Error {
					gain := complex(p.gains(axis)[c], 0)
					s.Error[axis] += gain * (estimate - truth)
				}
			}
		}
	}
}

// record keeps a source's refined variances in a frame, and the network's inputs if it is to run.
func (r *recorder) record(v *view, w *predictWork, source, frame int) {
	refined := v.axisRows(v.variance, source, frame)
	for _, e := range r.byFrame[v][frame] {
		s, band := &e.Sources[source], v.workers[0].bands.of(e.bin)
		if s.Variance = [2]float32{refined[0][band], refined[1][band]}; !v.stereo(source, frame) {
			continue
		}
		s.Sign = w.signs[band]
		for i := range s.Inputs {
			s.Inputs[i] = w.activations.Row(FirstInput + i)[band]
		}
	}
}
