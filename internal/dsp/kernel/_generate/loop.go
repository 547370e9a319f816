package main

import (
	"go/ast"
	"slices"
)

// span is how much of the slices one round covers.
type span int

const (
	wholeVector span = iota
	maskedVector
	oneElement // copied to every lane
)

// loop emits a pass: unrolled vectors, single vectors, then the tail.
type loop struct {
	*program
	pass     *pass
	count    register
	pointers map[string]register
	totals   []map[string]value // for each unrolled round, by result
}

func (p *pass) routine() routine {
	return routine{name: p.stem(), params: append(slices.Clone(p.params), param{"elements", integer}), results: p.results, single: p.single(), body: p.vectorize}
}

func (p *pass) vectorize(program *program) {
	l := &loop{program: program, pass: p, count: program.arg("elements"), pointers: map[string]register{}}
	maskable := true
	for _, param := range p.params {
		if param.kind == pointer {
			l.pointers[param.name] = l.arg(param.name)
			maskable = maskable && p.orders[param.name] == forwards
		}
	}
	unroll := p.unroll()
	l.startTotals(unroll)
	if unroll > 1 {
		l.while(unroll, wholeVector)
	}
	l.while(1, wholeVector)
	if m, ok := l.machine.(masker); ok && maskable {
		done := l.newLabel("done")
		l.jumpIfLess(l.count, 1, done)
		m.setMask(l.count)
		l.round(0, maskedVector)
		l.mark(done)
		l.foldTotals()
	} else {
		l.foldTotals()
		l.while(1, oneElement)
	}
	for _, name := range p.results {
		l.storeResult(name, l.totals[0][name])
	}
	l.ret()
}

// unroll is high for short formulas, whose time would go to the loop's own
// counting or to waiting for the last round's total.
func (p *pass) unroll() int {
	work := 0
	ast.Inspect(p.loop.Body, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.BinaryExpr, *ast.IndexExpr, *ast.CallExpr:
			work++
		case *ast.Ident:
			if n.Name == "exp" || n.Name == "log" {
				work += 20
			}
		}
		return true
	})
	switch {
	case work <= 6 && len(p.results) <= 2:
		return 4
	case work <= 12 && len(p.results) <= 4:
		return 2
	}
	return 1
}

func (l *loop) startTotals(unroll int) {
	for range unroll {
		totals := map[string]value{}
		for _, name := range l.pass.results {
			totals[name] = l.variable()
		}
		l.totals = append(l.totals, totals)
	}
	for _, totals := range l.totals {
		for _, name := range l.pass.results {
			if start := l.pass.starts[name]; start != nil {
				l.assign(totals[name], (&round{loop: l}).evaluate(start))
			} else {
				l.zero(totals[name])
			}
		}
	}
}

func (l *loop) foldTotals() {
	for _, name := range l.pass.results {
		total, op := l.totals[0][name], l.pass.folds[name]
		for _, other := range l.totals[1:] {
			l.arithmetic(op, total, total, other[name])
		}
		l.assign(total, l.fold(op, total))
	}
}

// while emits a loop of some rounds, which runs as long as that many elements remain.
func (l *loop) while(rounds int, s span) {
	step := rounds * l.lanes()
	if s == oneElement {
		step = rounds
	}
	top, done := l.newLabel("loop"), l.newLabel("done")
	l.mark(top)
	l.jumpIfLess(l.count, step, done)
	for n := range rounds {
		l.round(n, s)
	}
	for _, param := range l.pass.params {
		if param.kind == pointer {
			direction := map[order]int{forwards: 1, backwards: -1, inPairs: 2}[l.pass.orders[param.name]]
			l.addConst(l.pointers[param.name], direction*step*l.size)
		}
	}
	l.addConst(l.count, -step)
	l.jump(top)
	l.mark(done)
}
