package main

import "math"

// These are the vector forms of the functions in scalar.go.

func (p *program) signBit() uint64 { return 1 << (8*p.size - 1) }

func (p *program) negate(x value) value { return p.do(opXor, x, p.bits(p.signBit())) }

func (p *program) abs(x value) value { return p.do(opAnd, x, p.bits(p.signBit()-1)) }

// polynomial returns the sum of coefficient(n)·xⁿ up to the degree.
func (p *program) polynomial(x value, degree int, coefficient func(n int) float64) value {
	sum := p.constant(coefficient(degree))
	for n := degree - 1; n >= 0; n-- {
		sum = p.do(opMulAdd, p.constant(coefficient(n)), sum, x)
	}
	return sum
}

// exp is 2ⁿ·exp(r), with n the integer nearest x/ln 2 and Taylor's series in r.
func (p *program) exp(x value) value {
	mantissa, bias, limit := pick(p, 23, 52), pick(p, 127.0, 1023), pick(p, 87.0, 708)
	x = p.do(opMin, p.do(opMax, x, p.constant(-limit)), p.constant(limit))
	// Adding this rounds to an integer, and leaves the biased exponent in the low bits.
	shifter := math.Ldexp(1.5, mantissa) + bias
	shifted := p.do(opMulAdd, p.constant(shifter), x, p.constant(math.Log2E))
	n := p.do(opSub, shifted, p.constant(shifter))
	const ln2High = 355.0 / 512 // so short that its product with n is exact
	r := p.do(opMulSub, p.do(opMulSub, x, n, p.constant(ln2High)), n, p.constant(math.Ln2-ln2High))
	series := p.polynomial(r, pick(p, 6, 12), func(n int) float64 {
		factorial := 1
		for ; n > 1; n-- {
			factorial *= n
		}
		return 1 / float64(factorial)
	})
	return p.do(opMul, series, p.shiftLeft(shifted, mantissa))
}

// log splits x into 2ⁿ·m with m in [√½, √2), and sums the series of 2·atanh((m−1)/(m+1)).
func (p *program) log(x value) value {
	mantissa, bias := pick(p, 23, 52), pick(p, 127, 1023)
	x = p.do(opMax, x, p.constant(math.Ldexp(1, 1-bias)))
	low := p.bitsOf(math.Sqrt2 / 2)
	moved := p.do(opAddInt, x, p.bits(p.bitsOf(1)-low))
	m := p.do(opAddInt, p.do(opAnd, moved, p.bits(1<<mantissa-1)), p.bits(low))
	// An integer in the low bits of this power of two reads as that much more.
	carrier := math.Ldexp(1, mantissa)
	n := p.do(opSub, p.do(opAddInt, p.shiftRight(moved, mantissa), p.constant(carrier)), p.constant(carrier+float64(bias)))
	s := p.do(opDiv, p.do(opSub, m, p.constant(1)), p.do(opAdd, m, p.constant(1)))
	series := p.polynomial(p.do(opMul, s, s), pick(p, 3, 9), func(n int) float64 { return 2 / float64(2*n+1) })
	return p.do(opMulAdd, p.do(opMul, series, s), n, p.constant(math.Ln2))
}

// roughLog reads the exponent and the first six bits of the mantissa as one number. Every step is exact.
func (p *program) roughLog(x value) value {
	const carrier = 1 << 17 // its lowest bit is a 64th
	return p.do(opSub, p.do(opAddInt, p.shiftRight(x, 17), p.constant(carrier)), p.constant(carrier+127))
}
