package kernel

import (
	"math"
	"math/bits"
	"sync"
)

// complexFFT is an unscaled forward transform by Stockham's method, which goes
// back and forth between two buffers and needs no reordering. A stage of radix r
// and stride s computes, for each group p and each q < s,
//
//	y[q + s(rp + k)] = ω^(spk) Σ_j x[q + sp + jn/r] exp(−2πi jk/r),  ω = exp(−2πi/n).
//
// The assembly's first radix is the number of lanes, so that from then on a
// stride is a whole number of vectors.
type complexFFT[T Float] struct {
	*plan[T]
	data, spare planes[T]
}

// planes holds real parts in its first half and imaginary parts in its second,
// each followed by padding.
type planes[T Float] []T

func (p planes[T]) re() []T { return p[:len(p)/2] }
func (p planes[T]) im() []T { return p[len(p)/2:] }

type plan[T Float] struct {
	size   int
	path   path
	stages []stage[T]
}

type stage[T Float] struct {
	radix, stride, groups int
	twiddles              []T // in the order of their use
}

func newComplexFFT[T Float](size int) complexFFT[T] {
	// The padding keeps the four planes out of each other's cache sets.
	plane := size + 5*cacheLine/sizeOf[T]()
	memory := Make[T](4 * plane)
	shared := share[T]("plan", size, newPlan[T])
	return complexFFT[T]{shared, memory[:2*plane], memory[2*plane:]}
}

type tableKey struct {
	name            string
	size, precision int
	path            path
}

var tables sync.Map

// share builds a read-only table once for each size and precision.
func share[T Float, Table interface{ *plan[T] | planes[T] }](name string, size int, build func(int) Table) Table {
	key := tableKey{name, size, sizeOf[T](), active}
	table, ok := tables.Load(key)
	if !ok {
		table, _ = tables.LoadOrStore(key, build(size))
	}
	return table.(Table)
}

func newPlan[T Float](size int) *plan[T] {
	p := &plan[T]{size: size, path: active}
	for p.path != pureGo && size < lanes[T](p.path)*max(4, lanes[T](p.path)) {
		p.path = p.path.narrower()
	}
	for stride := 1; stride < size; {
		s := stage[T]{radix: p.radix(stride), stride: stride}
		s.groups = size / stride / s.radix
		abreast := 1 // groups whose twiddles lie side by side
		if stride == 1 && p.path != pureGo {
			abreast = s.radix
		}
		s.twiddles = Make[T](2 * s.groups * (s.radix - 1))
		for group := range s.groups {
			for k := 1; k < s.radix; k++ {
				at := 2*abreast*(group/abreast*(s.radix-1)+k-1) + group%abreast
				s.twiddles[at], s.twiddles[at+abreast] = phasor[T](float64(stride*group*k)/float64(size), 1)
			}
		}
		p.stages = append(p.stages, s)
		stride *= s.radix
	}
	return p
}

// radix chooses the stage that follows those whose radices multiply to stride.
func (p *plan[T]) radix(stride int) int {
	rest := p.size / stride
	switch {
	case p.path == pureGo:
		return min(4, rest)
	case stride == 1:
		return lanes[T](p.path)
	case bits.TrailingZeros(uint(rest))%3 == 0:
		return 8
	}
	return 4
}

// phasor returns scale·exp(−2πi·turns).
func phasor[T Float](turns, scale float64) (re, im T) {
	sin, cos := math.Sincos(-2 * math.Pi * turns)
	return T(scale * cos), T(scale * sin)
}

// transform replaces data with its transform. Given from, it reads that instead,
// as pairs of a real and an imaginary part. Given to, it writes that instead,
// as pairs with the imaginary part first.
func (f *complexFFT[T]) transform(to, from []T) {
	if f.path == pureGo {
		f.transformGo(to, from)
		return
	}
	element, width := sizeOf[T](), lanes[T](f.path)
	plane := len(f.data) / 2 * element
	for i, s := range f.stages {
		leg := f.size / s.radix * element
		switch last := i == len(f.stages)-1; {
		case i == 0 && from != nil:
			firstStage(f.path, f.spare, from, s.twiddles, plane, 2*leg, s.groups/width, 1)
		case i == 0:
			firstStage(f.path, f.spare, f.data, s.twiddles, plane, leg, s.groups/width, 0)
		case !last:
			middleStage(f.path, f.spare, f.data, s.twiddles, plane, leg, s.stride*element, s.groups, s.stride/width, s.radix)
		case to != nil:
			lastStage(f.path, to, f.data, plane, leg, 2*leg, s.stride/width, s.radix, 1)
			return
		default: // this stage writes where it has read, so it stays in one buffer
			lastStage(f.path, f.data, f.data, plane, leg, leg, s.stride/width, s.radix, 0)
			return
		}
		f.data, f.spare = f.spare, f.data
	}
}

func (f *complexFFT[T]) transformGo(to, from []T) {
	if from != nil {
		deinterleave(f.data.re()[:f.size], f.data.im(), from)
	}
	for _, s := range f.stages {
		if s.radix == 2 {
			lastOfTwo(f.data.re()[:f.size])
			lastOfTwo(f.data.im()[:f.size])
			break
		}
		s.radixFour(f.spare, f.data)
		f.data, f.spare = f.spare, f.data
	}
	if to != nil {
		interleave(to, f.data.im()[:f.size], f.data.re())
	}
}

func lastOfTwo[T Float](x []T) {
	low, high := x[:len(x)/2], x[len(x)/2:]
	for q := range low {
		low[q], high[q] = low[q]+high[q], low[q]-high[q]
	}
}

func (s stage[T]) radixFour(y, x planes[T]) {
	leg, stride := s.groups*s.stride, s.stride
	xRe, yRe := x.re(), y.re()
	xIm, yIm := x.im()[:len(xRe)], y.im()[:len(yRe)]
	for group := range s.groups {
		w := (*[6]T)(s.twiddles[6*group:])
		for q := range stride {
			i, o := q+stride*group, q+4*stride*group
			aRe, aIm, cRe, cIm := xRe[i], xIm[i], xRe[i+2*leg], xIm[i+2*leg]
			bRe, bIm, dRe, dIm := xRe[i+leg], xIm[i+leg], xRe[i+3*leg], xIm[i+3*leg]
			aRe, aIm, cRe, cIm = aRe+cRe, aIm+cIm, aRe-cRe, aIm-cIm
			bRe, bIm, dRe, dIm = bRe+dRe, bIm+dIm, bRe-dRe, bIm-dIm
			yRe[o], yIm[o] = aRe+bRe, aIm+bIm
			re, im := cRe+dIm, cIm-dRe
			yRe[o+stride], yIm[o+stride] = re*w[0]-im*w[1], re*w[1]+im*w[0]
			re, im = aRe-bRe, aIm-bIm
			yRe[o+2*stride], yIm[o+2*stride] = re*w[2]-im*w[3], re*w[3]+im*w[2]
			re, im = cRe-dIm, cIm+dRe
			yRe[o+3*stride], yIm[o+3*stride] = re*w[4]-im*w[5], re*w[5]+im*w[4]
		}
	}
}
