package main

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
)

// wasm is WebAssembly's 128-bit SIMD, which Go's assembler has from release 1.27.
// It is a stack machine: each line pushes its operands, and sets its result.
type wasm struct{ *program }

func newWasm(size int) *program {
	p := &program{name: "wasm", size: size, width: 16, registers: 16, working: 7}
	for r := range 16 {
		p.integers = append(p.integers, register(fmt.Sprint("R", r)))
	}
	p.machine = wasm{p}
	return p
}

// into emits a pattern in which {0}, {1}... push the arguments, F? is the
// precision's scalar type, and F# and I# are its vectors of floats and of integers.
func (m wasm) into(dst value, pattern string, args ...value) value {
	return m.emit(instruction{dst: dst, args: args, text: func(d int, a []int) string {
		pairs := []string{"?", pick(m.program, "32", "64"), "#", pick(m.program, "32x4", "64x2")}
		for n, r := range a {
			pairs = append(pairs, fmt.Sprintf("{%d}", n), fmt.Sprintf("Get V%d;", r))
		}
		text := strings.NewReplacer(pairs...).Replace(pattern)
		if dst != none {
			text += fmt.Sprintf("; Set V%d", d)
		}
		return text
	}})
}

func (m wasm) fresh(pattern string, args ...value) value {
	return m.into(m.temporary(), pattern, args...)
}

func (m wasm) arithmetic(op operation, dst value, args ...value) {
	pattern := []string{"{0} ", "{0} {1} ", "{0} {1} {2} F#Mul; "}[len(args)-1] // nothing is fused
	m.into(dst, pattern+map[operation]string{
		opAdd: "F#Add", opSub: "F#Sub", opMul: "F#Mul", opDiv: "F#Div", opMulAdd: "F#Add", opMulSub: "F#Sub",
		opMin: "F#Pmin", opMax: "F#Pmax", opSqrt: "F#Sqrt", opRound: "F#Nearest",
		opAnd: "V128And", opXor: "V128Xor", opAddInt: "I#Add",
	}[op], args...)
}

func (m wasm) shiftLeft(v value, bits int) value {
	return m.fresh(fmt.Sprintf("{0} I32Const $%d; I#Shl", bits), v)
}

func (m wasm) shiftRight(v value, bits int) value {
	return m.fresh(fmt.Sprintf("{0} I32Const $%d; I#ShrU", bits), v)
}

func (m wasm) ifLess(a, b, then, otherwise value) value {
	return m.fresh("{2} {3} {0} {1} F#Lt; V128Bitselect", a, b, then, otherwise)
}

// swizzle returns the instructions that give lane i the lane from(i) of the vector
// on the stack, or zero if it has no such lane.
func (m wasm) swizzle(from func(i int) int) string {
	indices := slices.Repeat([]byte{0x80}, m.width)
	for at := range indices {
		if lane := from(at / m.size); lane >= 0 && lane < m.lanes() {
			indices[at] = byte(lane*m.size + at%m.size)
		}
	}
	return fmt.Sprintf("V128Const $%#x, $%#x; I8x16Swizzle", binary.LittleEndian.Uint64(indices), binary.LittleEndian.Uint64(indices[8:]))
}

// shuffle picks from the lanes of a and then b. The assembler lacks the one instruction that would.
func (m wasm) shuffle(a, b value, from func(i int) int) value {
	return m.fresh("{0} "+m.swizzle(from)+"; {1} "+m.swizzle(func(i int) int { return from(i) - m.lanes() })+"; V128Or", a, b)
}

func (m wasm) zip(a, b value) (low, high value) {
	return m.shuffle(a, b, func(i int) int { return i/2 + i%2*m.lanes() }),
		m.shuffle(a, b, func(i int) int { return (i+m.lanes())/2 + i%2*m.lanes() })
}

func (m wasm) unzip(low, high value) (even, odd value) {
	return m.shuffle(low, high, func(i int) int { return 2 * i }), m.shuffle(low, high, func(i int) int { return 2*i + 1 })
}

func (m wasm) transposed(rows []value) []value { return transposeBy(m.zip, rows) }

func (m wasm) reverse(v value) value {
	return m.fresh("{0} "+m.swizzle(func(i int) int { return m.lanes() - 1 - i }), v)
}

// push returns the instructions that push an address, and the offset that the access adds to it.
func (m wasm) push(a address) (code string, offset int) {
	switch {
	case a.index != "":
		return fmt.Sprintf("Get %s; Get %s; I64Add; I32WrapI64;", a.base, a.index), 0
	case a.offset < 0:
		return fmt.Sprintf("Get %s; I64Const $%d; I64Add; I32WrapI64;", a.base, a.offset), 0
	}
	return fmt.Sprintf("Get %s; I32WrapI64;", a.base), a.offset
}

func (m wasm) access(dst value, a address, format string, args ...value) value {
	code, offset := m.push(a)
	return m.into(dst, code+" "+fmt.Sprintf(format, offset), args...)
}

func (m wasm) load(from address) value   { return m.access(m.temporary(), from, "V128Load $%d") }
func (m wasm) store(to address, v value) { m.access(none, to, "{0} V128Store $0, $%d", v) }

func (m wasm) broadcast(from address) value {
	return m.access(m.temporary(), from, "F?Load $%d; F#Splat")
}

func (m wasm) storeFirst(to address, v value) {
	m.access(none, to, "{0} F#ExtractLane $0, $0; F?Store $%d", v)
}

func (m wasm) broadcastArg(name string) value { return m.fresh("F?Load " + m.args[name] + "; F#Splat") }

func (m wasm) broadcastBits(bits uint64) value {
	return m.fresh(fmt.Sprintf("V128Const $%#x, $%#[1]x", pick(m.program, bits<<32|bits, bits)))
}

func (m wasm) storeResult(name string, v value) {
	m.into(none, "Get SP; {0} F#ExtractLane $0, $0; F?Store "+m.args[name], v)
}

func (m wasm) zero(dst value) { m.into(dst, "V128Const $0, $0") }

func (m wasm) add(dst register, term string) { m.line("Get %s; %s; I64Add; Set %[1]s", dst, term) }

func (m wasm) loadArg(dst register, name string) { m.line("MOVD %s, %s", m.args[name], dst) }
func (m wasm) addArg(dst register, name string)  { m.add(dst, "I64Load "+m.args[name]) }
func (m wasm) setInt(dst register, n int)        { m.line("MOVD $%d, %s", n, dst) }
func (m wasm) copyInt(dst, src register)         { m.line("MOVD %s, %s", src, dst) }
func (m wasm) addInt(dst, src register)          { m.add(dst, "Get "+string(src)) }
func (m wasm) addConst(dst register, n int)      { m.add(dst, fmt.Sprintf("I64Const $%d", n)) }
func (m wasm) jump(label string)                 { m.line("Br @%s", label) }
func (m wasm) ret()                              { m.line("RET") }

func (m wasm) loadInt(dst, from register) {
	m.line("Get %s; I32WrapI64; I64Load $0; Set %s", from, dst)
}

func (m wasm) addShifted(dst, src register, bits int) {
	m.add(dst, fmt.Sprintf("Get %s; I64Const $%d; I64Shl", src, bits))
}

func (m wasm) jumpIfLess(r register, n int, label string) {
	m.line("Get %s; I64Const $%d; I64LtS; BrIf @%s", r, n, label)
}

func (m wasm) countDown(r register, label string) {
	m.addConst(r, -1)
	m.line("Get %s; I32WrapI64; BrIf @%s", r, label)
}

func (m wasm) move(dst, src int) string { return fmt.Sprintf("Get V%d; Set V%d", src, dst) }

func (m wasm) spill(slot, src int) string {
	return fmt.Sprintf("Get SP; Get V%d; V128Store $0, $%d", src, 16*slot)
}

func (m wasm) reload(dst, slot int) string {
	return fmt.Sprintf("Get SP; V128Load $%d; Set V%d", 16*slot, dst)
}

func (m wasm) prologue(slots int) (lines []string, frame int) { return nil, 16 * slots }

// scope is a Loop, which a jump enters again at its first line, or a Block, which a jump leaves after its last.
type scope struct {
	kind, label string
	first, last int
}

// structured turns labels, and the jumps to them that end in @label, into nested
// scopes. Go's own JMP would go through a jump table on each round of a loop.
func structured(text string) string {
	lines := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
	var scopes []*scope
	for at, line := range lines {
		_, label, jumps := strings.Cut(line, "@")
		if !jumps {
			continue
		}
		known := slices.IndexFunc(scopes, func(s *scope) bool { return s.label == label })
		if target := slices.Index(lines, label+":"); target < at && known >= 0 {
			scopes[known].last = at
		} else if target < at {
			scopes = append(scopes, &scope{"Loop", label, target, at})
		} else if known < 0 {
			scopes = append(scopes, &scope{"Block", label, at, target})
		}
	}
	// Scopes may not cross, and a Block can start as early as it likes.
	slices.SortFunc(scopes, func(a, b *scope) int { return a.last - b.last })
	for i, s := range scopes {
		for _, earlier := range scopes[:i] {
			if earlier.last >= s.first {
				s.first = min(s.first, earlier.first)
			}
		}
	}
	var out strings.Builder
	var open []*scope // the innermost first
	for at, line := range lines {
		for _, s := range slices.Backward(scopes) {
			if s.first == at {
				open = slices.Insert(open, 0, s)
				fmt.Fprintf(&out, "\t%s\n", s.kind)
			}
		}
		if jump, label, jumps := strings.Cut(line, "@"); jumps {
			line = fmt.Sprintf("%s$%d", jump, slices.IndexFunc(open, func(s *scope) bool { return s.label == label }))
		}
		if !strings.HasSuffix(line, ":") {
			out.WriteString(line + "\n")
		}
		for ; len(open) > 0 && open[0].last == at; open = open[1:] {
			out.WriteString("\tEnd\n")
		}
	}
	return out.String()
}
