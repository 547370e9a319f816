package model

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	// svdSteps is enough for a start: only vectors of nearly equal weight stay mixed.
	svdSteps = 12
	// svdOffset, a share of each factor's mean, keeps entries off zero, where they would stay.
	svdOffset = 1e-2
)

// NewNTFFromSVD returns a start that owes nothing to chance: each component is
// the modulus of one leading term in the singular value decomposition
// of the complex spectra re + i·im, taken with a row for each track and frame.
func NewNTFFromSVD(ctx context.Context, re, im Tensor, rank int) (*NTF, error) {
	power := NewTensor(re.Tracks, re.Frames, re.Bins)
	kernel.Power(power.Data, re.Data, im.Data)
	m := NewNTF(power, rank, 0)
	rows := re.Tracks * re.Frames
	spectra := complexMatrix{Matrix{rows, re.Bins, re.Data}, Matrix{rows, re.Bins, im.Data}}
	left, right, err := spectra.leadingTerms(ctx, rank)
	if err != nil {
		return nil, err
	}
	clear(m.Q.Data)
	clear(m.H.Data)
	share := make([]float32, rows)
	for k := range rank {
		kernel.Power(share, left.re.Row(k), left.im.Row(k))
		for row, x := range share {
			x += svdOffset / float32(rows)
			m.Q.Row(row / re.Frames)[k] += x
			m.H.Row(row % re.Frames)[k] += x
		}
		kernel.Power(m.W.Row(k), right.re.Row(k), right.im.Row(k))
	}
	for _, factor := range m.factors() {
		kernel.Sqrt(factor.Data, factor.Data)
	}
	// Moduli have the scale of amplitudes, and the model that of powers.
	kernel.Scale(m.W.Data, m.W.Data, float32(math.Sqrt(float64(power.Mean()))))
	kernel.AddConst(m.W.Data, m.W.Data, m.Floor)
	m.balance()
	return m, nil
}

type complexMatrix struct{ re, im Matrix }

func newComplexMatrix(rows, cols int) complexMatrix {
	return complexMatrix{NewMatrix(rows, cols), NewMatrix(rows, cols)}
}

// leadingTerms finds, by orthogonal iteration, the first terms of y ≈ leftᴴ·right.
// The rows of left are unit vectors, and those of right carry the singular values.
func (y complexMatrix) leadingTerms(ctx context.Context, rank int) (left, right complexMatrix, err error) {
	left, right = newComplexMatrix(rank, y.re.Rows), newComplexMatrix(rank, y.re.Cols)
	random := rand.New(rand.NewPCG(1, 2))
	for i := range right.re.Data {
		right.re.Data[i] = random.Float32() - 0.5
	}
	for range svdSteps {
		if err := ctx.Err(); err != nil {
			return left, right, err
		}
		right.orthonormalise()
		left.setProduct(right, y, true)
		left.orthonormalise()
		right.setProduct(left, y, false)
	}
	return left, right, nil
}

// setProduct sets c to a·b, or to a·bᴴ.
func (c complexMatrix) setProduct(a, b complexMatrix, adjoint bool) {
	signed := NewMatrix(a.re.Rows, a.re.Cols)
	sign := float32(1) // of b's imaginary part
	if adjoint {
		sign = -1
	}
	kernel.Gemm(view(c.re), view(a.re), view(b.re), false, adjoint, false)
	kernel.Scale(signed.Data, a.im.Data, -sign)
	kernel.Gemm(view(c.re), view(signed), view(b.im), false, adjoint, true)
	kernel.Gemm(view(c.im), view(a.im), view(b.re), false, adjoint, false)
	kernel.Scale(signed.Data, a.re.Data, sign)
	kernel.Gemm(view(c.im), view(signed), view(b.im), false, adjoint, true)
}

// orthonormalise applies Gram-Schmidt to the rows. One that adds nothing but
// rounding to those before it becomes zero.
func (c complexMatrix) orthonormalise() {
	for k := range c.re.Rows {
		re, im := c.re.Row(k), c.im.Row(k)
		before := kernel.Dot(re, re) + kernel.Dot(im, im)
		for earlier := range k {
			baseRe, baseIm := c.re.Row(earlier), c.im.Row(earlier)
			alongRe := kernel.Dot(re, baseRe) + kernel.Dot(im, baseIm)
			alongIm := kernel.Dot(im, baseRe) - kernel.Dot(re, baseIm)
			kernel.AddScaled(re, baseRe, -alongRe)
			kernel.AddScaled(re, baseIm, alongIm)
			kernel.AddScaled(im, baseIm, -alongRe)
			kernel.AddScaled(im, baseRe, -alongIm)
		}
		var scale float32
		if after := kernel.Dot(re, re) + kernel.Dot(im, im); after > 1e-10*before {
			scale = float32(1 / math.Sqrt(float64(after)))
		}
		kernel.Scale(re, re, scale)
		kernel.Scale(im, im, scale)
	}
}
