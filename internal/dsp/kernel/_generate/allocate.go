package main

import (
	"log"
	"slices"
)

// allocator gives registers to values in one sweep. When none is free it
// spills the value whose next use is furthest away.
type allocator struct {
	machine machine
	holder  []value         // by register
	uses    map[value][]int // a temporary's remaining uses, by instruction
	slots   []value         // by stack slot
	fixed   int             // registers below this hold variables
	lines   []string
}

// allocate returns the code's text, and the number of stack slots it uses.
func allocate(p *program, code []instruction) (lines []string, slots int) {
	a := allocator{machine: p.machine, uses: map[value][]int{}, fixed: len(p.variables)}
	a.holder = slices.Repeat([]value{none}, p.registers)
	copy(a.holder, p.variables)
	for at, i := range code {
		for _, v := range i.args {
			a.uses[v] = append(a.uses[v], at)
		}
	}
	for _, i := range code {
		a.place(i)
	}
	return a.lines, len(a.slots)
}

func (a *allocator) place(i instruction) {
	args := make([]int, len(i.args))
	for n, v := range i.args {
		if args[n] = slices.Index(a.holder, v); args[n] < 0 {
			args[n] = a.take(v, i.args)
			a.lines = append(a.lines, a.machine.reload(args[n], slices.Index(a.slots, v)))
		}
	}
	for _, v := range i.args {
		a.uses[v] = a.uses[v][1:]
	}
	dst := -1
	if i.dst != none {
		dst = slices.Index(a.holder, i.dst)
		if dst < 0 && len(args) > 0 && a.release(i.args[0]) {
			dst, a.holder[args[0]] = args[0], i.dst
		}
		if dst < 0 {
			dst = a.take(i.dst, i.args)
		}
		if i.tied && dst != args[0] {
			a.lines = append(a.lines, a.machine.move(dst, args[0]))
		}
	}
	a.lines = append(a.lines, i.text(dst, args))
	for _, v := range append([]value{i.dst}, i.args...) {
		a.release(v)
	}
}

// release frees the register and slot of a temporary that has no more uses.
func (a *allocator) release(v value) bool {
	r := slices.Index(a.holder, v)
	if v == none || len(a.uses[v]) > 0 || r >= 0 && r < a.fixed {
		return false
	}
	if r >= 0 {
		a.holder[r] = none
	}
	if slot := slices.Index(a.slots, v); slot >= 0 {
		a.slots[slot] = none
	}
	return true
}

// take finds a register for v without disturbing the values to keep.
func (a *allocator) take(v value, keep []value) int {
	best := slices.Index(a.holder, none)
	if best < 0 {
		for r := a.fixed; r < len(a.holder); r++ {
			if held := a.holder[r]; !slices.Contains(keep, held) && (best < 0 || a.uses[held][0] > a.uses[a.holder[best]][0]) {
				best = r
			}
		}
		if best < 0 {
			log.Fatal("out of vector registers")
		}
		a.spill(best)
	}
	a.holder[best] = v
	return best
}

func (a *allocator) spill(r int) {
	if slices.Contains(a.slots, a.holder[r]) {
		return
	}
	slot := slices.Index(a.slots, none)
	if slot < 0 {
		slot, a.slots = len(a.slots), append(a.slots, none)
	}
	a.slots[slot] = a.holder[r]
	a.lines = append(a.lines, a.machine.spill(slot, r))
}
