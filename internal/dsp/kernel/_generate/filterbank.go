package main

import "slices"

// filterRoutine walks the table of a filterbank, as ../filterbank.go lays it out. To pool, each
// term multiplies a vector of bins and the sum is one band. Otherwise it multiplies one band, and the sum is a vector of bins.
func filterRoutine(name string, pools bool) routine {
	return routine{
		name:   name,
		params: slices.Concat(params(pointer, "dst", "src", "table", "weights"), params(integer, "sums")),
		single: true,
		body: func(p *program) {
			dst, src, table, weights, sums := p.arg("dst"), p.arg("src"), p.arg("table"), p.arg("weights"), p.arg("sums")
			terms, place, sum := p.integer(), p.integer(), p.variable()
			next := func(r register) {
				p.loadInt(r, table)
				p.addConst(table, 8)
			}
			p.repeat(sums, func() {
				next(terms)
				p.zero(sum)
				p.repeat(terms, func() {
					next(place)
					read := map[bool]func(address) value{true: p.load, false: p.broadcast}[pools]
					p.arithmetic(opMulAdd, sum, sum, read(address{base: src, index: place}), p.load(address{base: weights}))
					p.addConst(weights, p.width)
				})
				if next(place); pools {
					p.storeFirst(address{base: dst, index: place}, p.fold(opAdd, sum))
				} else {
					p.store(address{base: dst, index: place}, sum)
				}
			})
			p.ret()
		},
	}
}
