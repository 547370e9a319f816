package separate

import (
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
	"gonum.org/v1/gonum/floats"
)

// spread is the share of a source's power taken to come from no direction.
const spread = 1e-3

// filter turns a frame of the mixture into the sources' stereo images, which sum to it.
type filter struct {
	*spatialModel
	sizes  []float32    // each component's level, over that of a unit source at its position
	shapes []covariance // of each source, for a variance of one
	shares model.Matrix // scratch: one row for each source
	images spectra      // the result: one frame for each source
}

func (s *spatialModel) newFilter() *filter {
	sources, bins := len(s.positions), s.ntf.W.Cols
	f := &filter{spatialModel: s, shares: model.NewMatrix(sources, bins), images: newSpectra(sources, bins)}
	for k, source := range s.labels {
		f.sizes = append(f.sizes, float32(floats.Sum(learntCue(s.ntf, k))/floats.Sum(s.cue(s.positions[source]))))
	}
	for _, position := range s.positions {
		left, right := position.Gains()
		f.shapes = append(f.shapes, covariance{left*left + spread, right*right + spread, left * right})
	}
	return f
}

func (f *filter) apply(x spectra, frame int) {
	if f.options.Published {
		f.maskChannels(x, frame)
	} else {
		f.filterJointly(x, frame)
	}
}

// sumComponents sets each source's share to the sum of its components, with the given gains.
func (f *filter) sumComponents(gains []float32, frame int) {
	kernel.Fill(f.shares.Data, f.ntf.Floor)
	for k, source := range f.labels {
		kernel.AddScaled(f.shares.Row(source), f.ntf.W.Row(k), gains[k]*f.ntf.H.Row(frame)[k])
	}
}

// maskChannels is the paper's estimate, Eqs. 16 and 22: in each channel, a source
// gets its share of the model.
func (f *filter) maskChannels(x spectra, frame int) {
	total := make([]float32, f.shares.Cols)
	for channel := range 2 {
		f.sumComponents(f.ntf.Q.Row(channel), frame)
		clear(total)
		for source := range f.shares.Rows {
			kernel.Add(total, total, f.shares.Row(source))
		}
		for source := range f.shares.Rows {
			mask := f.shares.Row(source)
			kernel.Div(mask, mask, total)
			kernel.Mul(f.images.re.Row(channel, source), mask, x.re.Row(channel, frame))
			kernel.Mul(f.images.im.Row(channel, source), mask, x.im.Row(channel, frame))
		}
	}
}

// filterJointly is the multichannel Wiener filter, v·R·(Σ v·R)⁻¹·x for a source of
// variance v and spatial covariance R. Unlike a mask, it can cancel a source.
func (f *filter) filterJointly(x spectra, frame int) {
	f.sumComponents(f.sizes, frame)
	if f.options.Method.exponent() == 1 {
		kernel.Mul(f.shares.Data, f.shares.Data, f.shares.Data)
	}
	bins := f.shares.Cols
	for _, part := range [][2]model.Tensor{{x.re, f.images.re}, {x.im, f.images.im}} {
		left, right := part[0].Row(0, frame), part[0].Row(1, frame)
		outLeft, outRight := part[1].Slice(0, 1).Data, part[1].Slice(1, 2).Data
		for bin := range bins {
			var c covariance
			for source, shape := range f.shapes {
				v := float64(f.shares.Data[source*bins+bin])
				c = c.plus(covariance{v * shape.left, v * shape.right, v * shape.cross})
			}
			l, r, inverse := float64(left[bin]), float64(right[bin]), 1/(c.left*c.right-c.cross*c.cross)
			l, r = (c.right*l-c.cross*r)*inverse, (c.left*r-c.cross*l)*inverse
			for source, shape := range f.shapes {
				i := source*bins + bin
				v := float64(f.shares.Data[i])
				outLeft[i], outRight[i] = float32(v*(shape.left*l+shape.cross*r)), float32(v*(shape.cross*l+shape.right*r))
			}
		}
	}
}
