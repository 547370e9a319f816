package shrink

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/model"
)

// Layer is one term Φ·α of the signal: a Gabor frame, its synthesis
// coefficients, and what is believed of their sizes.
type Layer struct {
	// Prior gives the coefficients' variances. Without one the penalty is ℓ1.
	Prior Prior
	// Weight multiplies the penalty: μ or 1 − μ where there are two layers.
	Weight float32
	// Floor, times λ, is added to every |α|² that the prior sees. The paper has
	// none: its objective is then unbounded below, and a coefficient that one λ
	// has silenced cannot come back at a smaller one.
	Floor float32
	// Re and Im are α.
	Re, Im model.Tensor

	shape            Shape
	window           int
	frames           []*gabor     // one for each worker
	variance         model.Tensor // as the prior last gave it
	aheadRe, aheadIm model.Tensor // α carried on by momentum
}

// NewLayer returns a layer whose coefficients are zero, with the weight and the
// floor that suit a single layer and a signal observed whole. window is a power of two.
func NewLayer(shape Shape, window, threads int) *Layer {
	l := &Layer{Weight: 1, Floor: 0.1, shape: shape, window: window, frames: make([]*gabor, parallel.Workers(threads))}
	g := newGabor(window, shape.Complex)
	l.frames[0] = g
	for _, t := range []*model.Tensor{&l.Re, &l.Im, &l.variance, &l.aheadRe, &l.aheadIm} {
		*t = model.NewTensor(shape.Tracks, g.Frames(shape.Length), g.bins())
	}
	return l
}

// Analyze sets α to the analysis coefficients Φᴴ·signal.
func (l *Layer) Analyze(ctx context.Context, signal [][]float32) error {
	return l.forFrames(ctx, func(g *gabor, track, frame int) {
		g.analyze(l.Re.Row(track, frame), l.Im.Row(track, frame), signal, track, frame)
	})
}

// Signal returns Φ·α.
func (l *Layer) Signal(ctx context.Context) ([][]float32, error) {
	signal := l.shape.NewSignal()
	return signal, l.addTo(ctx, signal)
}

func (l *Layer) addTo(ctx context.Context, signal [][]float32) error {
	return l.forFrames(ctx, func(g *gabor, track, frame int) {
		g.synthesize(signal, l.Re.Row(track, frame), l.Im.Row(track, frame), track, frame)
	})
}

// Wiener returns the noisy signal through a Wiener filter, for noise of the given
// variance, that takes its spectrogram from the pilot. α becomes the coefficients of the result.
func (l *Layer) Wiener(ctx context.Context, pilot, noisy [][]float32, noise float32) ([][]float32, error) {
	err := l.forFrames(ctx, func(g *gabor, track, frame int) {
		gain, total := g.re, g.im
		re, im := l.Re.Row(track, frame), l.Im.Row(track, frame)
		g.analyze(re, im, pilot, track, frame)
		kernel.Power(gain, re, im)
		kernel.AddConst(total, gain, noise/2) // an atom's squared norm is a half
		kernel.Div(gain, gain, total)
		g.analyze(re, im, noisy, track, frame)
		kernel.Mul(re, re, gain)
		kernel.Mul(im, im, gain)
	})
	if err != nil {
		return nil, err
	}
	return l.Signal(ctx)
}

// Components returns the signal of each of ntf's components, by Wiener masks
// on α. They sum to Signal.
func (l *Layer) Components(ctx context.Context, ntf *model.NTF) ([][][]float32, error) {
	components := make([][][]float32, ntf.Rank())
	for k := range components {
		components[k] = l.shape.NewSignal()
	}
	return components, l.forFrames(ctx, func(g *gabor, track, frame int) {
		// The floor is shared out evenly, so that the masks sum to one.
		floor := ntf.Floor / float32(ntf.Rank())
		gain := func(k int) float32 { return ntf.Q.Row(track)[k] * ntf.H.Row(frame)[k] }
		total := l.aheadRe.Row(track, frame) // free between rounds
		kernel.Fill(total, ntf.Floor)
		for k := range components {
			kernel.AddScaled(total, ntf.W.Row(k), gain(k))
		}
		for k, component := range components {
			mask := g.im
			kernel.Fill(mask, floor)
			kernel.AddScaled(mask, ntf.W.Row(k), gain(k))
			kernel.Div(mask, mask, total)
			kernel.Mul(g.re, mask, l.Re.Row(track, frame))
			kernel.Mul(g.im, mask, l.Im.Row(track, frame))
			g.synthesize(component, g.re, g.im, track, frame)
		}
	})
}

// Power returns |α|².
func (l *Layer) Power() model.Tensor {
	power := model.NewTensor(l.Re.Tracks, l.Re.Frames, l.Re.Bins)
	l.writePower(power, 0)
	return power
}

// writePower sets dst to |α|² + floor. The first and last bins of a real signal
// have no mirror image: in the paper's form 2·Re[α·φ], with φ scaled to keep the
// frame tight, their coefficient is ours over √2.
func (l *Layer) writePower(dst model.Tensor, floor float32) {
	for track := range dst.Tracks {
		for frame := range dst.Frames {
			row := dst.Row(track, frame)
			kernel.Power(row, l.Re.Row(track, frame), l.Im.Row(track, frame))
			if !l.shape.Complex {
				row[0] /= 2
				row[len(row)-1] /= 2
			}
			kernel.AddConst(row, row, floor)
		}
	}
}

// adapt fits the variances to the coefficients.
func (l *Layer) adapt(ctx context.Context, lambda float32) error {
	if l.Prior == nil {
		return nil
	}
	l.writePower(l.variance, l.Floor*lambda)
	return l.Prior.Fit(ctx, l.variance, l.Floor*lambda)
}

// step takes one step of accelerated shrinkage, of size 1/L, and adds the
// signal of the point that it looks ahead to to estimate.
func (l *Layer) step(ctx context.Context, estimate, residual [][]float32, lambda, size, momentum float32) error {
	strength := l.Weight * lambda * size
	threshold := l.Weight * float32(math.Sqrt(float64(lambda))) * size
	return l.forFrames(ctx, func(g *gabor, track, frame int) {
		aheadRe, aheadIm := l.aheadRe.Row(track, frame), l.aheadIm.Row(track, frame)
		re, im := l.Re.Row(track, frame), l.Im.Row(track, frame)
		g.analyze(g.re, g.im, residual, track, frame)
		if l.Prior != nil {
			kernel.ShrinkStep(re, im, aheadRe, aheadIm, g.re, g.im, l.variance.Row(track, frame), size, strength, momentum)
		} else {
			kernel.ThresholdStep(re, im, aheadRe, aheadIm, g.re, g.im, size, threshold, momentum)
		}
		g.synthesize(estimate, aheadRe, aheadIm, track, frame)
	})
}

// penalty returns the layer's share of the objective.
func (l *Layer) penalty(lambda float32) float64 {
	var sum float64
	for i, power := range l.Power().Data {
		if l.Prior == nil {
			sum += 2 * math.Sqrt(float64(power/lambda))
			continue
		}
		variance := float64(l.variance.Data[i])
		sum += float64(power+l.Floor*lambda)/variance + math.Log(variance)
	}
	return float64(l.Weight) * sum
}
