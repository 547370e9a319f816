package main

import (
	"math"
	"slices"
)

// The stages of Stockham's FFT, which ../complex.go describes and drives.
// Distances are in bytes; plane is that from a real part to its imaginary part.

type complexValue struct{ re, im value }

// dft transforms n inputs by radix-2 steps. Inputs are fetched late and outputs
// handed over early, to keep few values alive.
func (p *program) dft(n int, input func(j int) complexValue, output func(k int, x complexValue)) {
	if n == 1 {
		output(0, input(0))
		return
	}
	even, odd := make([]complexValue, n/2), make([]complexValue, n/2)
	p.dft(n/2, func(j int) complexValue { return input(2 * j) }, func(k int, x complexValue) { even[k] = x })
	p.dft(n/2, func(j int) complexValue { return input(2*j + 1) }, func(k int, x complexValue) { odd[k] = x })
	for k := range n / 2 {
		sum, difference := p.butterfly(even[k], odd[k], k, n)
		output(k, sum)
		output(k+n/2, difference)
	}
}

// butterfly returns a ± b·exp(−2πik/n).
func (p *program) butterfly(a, b complexValue, k, n int) (sum, difference complexValue) {
	plus, minus := func(x, y value) value { return p.do(opAdd, x, y) }, func(x, y value) value { return p.do(opSub, x, y) }
	quarter := 4*k >= n // a turn by −i, which only swaps parts
	if quarter {
		k -= n / 4
	}
	if k > 0 {
		// The turn is cos·(1 − i·tan), and the cosine is fused into the sums.
		cos, tan := p.constant(sixteenthCos[16*k/n]), sixteenthCos[4-16*k/n]/sixteenthCos[16*k/n]
		if 8*k == n {
			b = complexValue{plus(b.re, b.im), minus(b.im, b.re)}
		} else {
			t := p.constant(tan)
			b = complexValue{p.do(opMulAdd, b.re, b.im, t), p.do(opMulSub, b.im, b.re, t)}
		}
		plus, minus = func(x, y value) value { return p.do(opMulAdd, x, y, cos) }, func(x, y value) value { return p.do(opMulSub, x, y, cos) }
	}
	if quarter {
		return complexValue{plus(a.re, b.im), minus(a.im, b.re)}, complexValue{minus(a.re, b.im), plus(a.im, b.re)}
	}
	return complexValue{plus(a.re, b.re), plus(a.im, b.im)}, complexValue{minus(a.re, b.re), minus(a.im, b.im)}
}

// sixteenthCos is cos(2πk/16), written out because math.Cos differs between
// architectures in its last bit and the output must not.
var sixteenthCos = []float64{1, 0.92387953251128675613, math.Sqrt2 / 2, 0.38268343236508977173}

func (p *program) times(a, b complexValue) complexValue {
	return complexValue{
		p.do(opMulSub, p.do(opMul, a.re, b.re), a.im, b.im),
		p.do(opMulAdd, p.do(opMul, a.re, b.im), a.im, b.re),
	}
}

// transposeBy returns the columns of a square of vectors.
func transposeBy(zip func(a, b value) (low, high value), rows []value) []value {
	for n := len(rows); n > 1; n /= 2 {
		var next []value
		for i := range len(rows) / 2 {
			low, high := zip(rows[i], rows[i+len(rows)/2])
			next = append(next, low, high)
		}
		rows = next
	}
	return rows
}

// legs addresses the rows of a butterfly, a stride apart.
type legs struct {
	*program
	base, stride, plane register
	cursor              register
	at                  int // the row that the cursor points at, or −1
}

func (p *program) newLegs(base, stride string, plane register) *legs {
	return &legs{p, p.arg(base), p.arg(stride), plane, p.integer(), -1}
}

// row returns a register that points at row j.
func (l *legs) row(j int) register {
	if j == 0 {
		return l.base
	}
	if l.at < 0 || l.at > j {
		l.copyInt(l.cursor, l.base)
		l.at = 0
	}
	for rest, shift := j-l.at, 3; rest > 0; shift-- {
		for ; rest >= 1<<shift; rest -= 1 << shift {
			l.addShifted(l.cursor, l.stride, shift)
		}
	}
	l.at = j
	return l.cursor
}

func (l *legs) advance(bytes int) {
	l.addConst(l.base, bytes)
	l.at = -1
}

func (l *legs) loadPlanes(j int) complexValue {
	row := l.row(j)
	return complexValue{l.load(address{base: row}), l.load(address{base: row, index: l.plane})}
}

func (l *legs) loadPairs(j int) (x complexValue) {
	row := l.row(j)
	x.re, x.im = l.unzip(l.load(address{base: row}), l.load(address{base: row, offset: l.width}))
	return x
}

func (l *legs) storePlanes(k int, x complexValue) {
	row := l.row(k)
	l.store(address{base: row}, x.re)
	l.store(address{base: row, index: l.plane}, x.im)
}

// storeSwappedPairs puts the imaginary part first, which ends an inverse transform.
func (l *legs) storeSwappedPairs(k int, x complexValue) {
	row := l.row(k)
	low, high := l.zip(x.im, x.re)
	l.store(address{base: row}, low)
	l.store(address{base: row, offset: l.width}, high)
}

// either emits two bodies, each of which must return, and runs the first if an integer argument is below a bound.
func (p *program) either(scratch register, name string, bound int, below, otherwise func()) {
	label := p.newLabel(name)
	p.loadArg(scratch, name)
	p.jumpIfLess(scratch, bound, label)
	otherwise()
	p.mark(label)
	below()
}

func stageRoutines() []routine {
	return []routine{{
		name:   "firstStage",
		doc:    "is the stage whose radix is the number of lanes. It reads planes,\nor pairs if paired is 1.",
		params: slices.Concat(params(pointer, "dst", "src", "twiddles"), params(integer, "plane", "srcStride", "vectors", "paired")),
		body:   firstStage,
	}, {
		name:   "middleStage",
		doc:    "is a stage of radix 4 or 8, with some vectors in each group.",
		params: slices.Concat(params(pointer, "dst", "src", "twiddles"), params(integer, "plane", "srcStride", "dstStride", "groups", "vectors", "radix")),
		body:   middleStage,
	}, {
		name:   "lastStage",
		doc:    "is the stage of radix 4 or 8 that needs no twiddles. It writes\nplanes, or swapped pairs if paired is 1.",
		params: slices.Concat(params(pointer, "dst", "src"), params(integer, "plane", "srcStride", "dstStride", "vectors", "radix", "paired")),
		body:   lastStage,
	}}
}

// firstStage has a group in each lane, so its outputs are transposed into place.
func firstStage(p *program) {
	p.working = p.registers - 4 // the butterfly wants nearly every register
	plane, dst, twiddles, count := p.arg("plane"), p.arg("dst"), p.arg("twiddles"), p.integer()
	src, cursor := p.newLegs("src", "srcStride", plane), p.integer()
	stage := func(input func(int) complexValue, step int) {
		p.loadArg(count, "vectors")
		p.repeat(count, func() {
			re, im := make([]value, p.lanes()), make([]value, p.lanes())
			p.dft(p.lanes(), input, func(k int, x complexValue) {
				if at := 2 * (k - 1) * p.width; k > 0 {
					x = p.times(x, complexValue{p.load(address{base: twiddles, offset: at}), p.load(address{base: twiddles, offset: at + p.width})})
				}
				re[k], im[k] = x.re, x.im
			})
			p.copyInt(cursor, dst)
			for _, part := range [][]value{re, im} {
				for lane, v := range p.transposed(part) {
					p.store(address{base: cursor, offset: lane * p.width}, v)
				}
				p.addInt(cursor, plane)
			}
			src.advance(step)
			p.addConst(dst, p.lanes()*p.width)
			p.addConst(twiddles, 2*(p.lanes()-1)*p.width)
		})
		p.ret()
	}
	p.either(count, "paired", 1, func() { stage(src.loadPlanes, p.width) }, func() { stage(src.loadPairs, 2*p.width) })
}

func middleStage(p *program) {
	plane, twiddles, groups, count := p.arg("plane"), p.arg("twiddles"), p.arg("groups"), p.integer()
	src, dst := p.newLegs("src", "srcStride", plane), p.newLegs("dst", "dstStride", plane)
	stage := func(radix int) {
		p.repeat(groups, func() {
			p.loadArg(count, "vectors")
			p.repeat(count, func() {
				p.dft(radix, src.loadPlanes, func(k int, x complexValue) {
					if at := 2 * (k - 1) * p.size; k > 0 {
						x = p.times(x, complexValue{p.broadcast(address{base: twiddles, offset: at}), p.broadcast(address{base: twiddles, offset: at + p.size})})
					}
					dst.storePlanes(k, x)
				})
				src.advance(p.width)
				dst.advance(p.width)
			})
			p.copyInt(dst.base, dst.row(radix-1))
			dst.at = -1
			p.addConst(twiddles, 2*(radix-1)*p.size)
		})
		p.ret()
	}
	p.either(count, "radix", 8, func() { stage(4) }, func() { stage(8) })
}

func lastStage(p *program) {
	plane, count := p.arg("plane"), p.integer()
	src, dst := p.newLegs("src", "srcStride", plane), p.newLegs("dst", "dstStride", plane)
	stage := func(output func(int, complexValue), step int) func() {
		loop := func(radix int) {
			p.loadArg(count, "vectors")
			p.repeat(count, func() {
				p.dft(radix, src.loadPlanes, output)
				src.advance(p.width)
				dst.advance(step)
			})
			p.ret()
		}
		return func() { p.either(count, "radix", 8, func() { loop(4) }, func() { loop(8) }) }
	}
	p.either(count, "paired", 1, stage(dst.storePlanes, p.width), stage(dst.storeSwappedPairs, 2*p.width))
}
