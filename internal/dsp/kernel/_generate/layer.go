package main

import "slices"

// layerBlock is the units whose sums stay in registers, as in ../layer.go.
const layerBlock = 16

func layerRoutine() routine {
	return routine{
		name:   "layer",
		params: slices.Concat(params(pointer, "dst", "weights", "biases", "in"), params(integer, "row", "inputs", "blocks")),
		single: true,
		body: func(p *program) {
			dst, weights, biases, blocks, row := p.arg("dst"), p.arg("weights"), p.arg("biases"), p.arg("blocks"), p.arg("row")
			in, cursor, count := p.integer(), p.integer(), p.integer()
			sums := make([]value, layerBlock/p.lanes())
			for j := range sums {
				sums[j] = p.variable()
			}
			p.repeat(blocks, func() {
				for j, sum := range sums {
					p.assign(sum, p.load(address{base: biases, offset: j * p.width}))
				}
				p.loadArg(in, "in")
				p.loadArg(count, "inputs")
				p.copyInt(cursor, weights)
				p.repeat(count, func() {
					x := p.broadcast(address{base: in})
					for j, sum := range sums {
						// Each sum waits for the last, and a plain addition is up to twice as quick as a fused one.
						p.arithmetic(opAdd, sum, sum, p.do(opMul, x, p.load(address{base: cursor, offset: j * p.width})))
					}
					p.addConst(in, p.size)
					p.addInt(cursor, row)
				})
				for j, sum := range sums {
					p.store(address{base: dst, offset: j * p.width}, p.do(opMax, sum, p.constant(0)))
				}
				for _, r := range []register{dst, weights, biases} {
					p.addConst(r, layerBlock*p.size)
				}
			})
			p.ret()
		},
	}
}
