package main

import (
	"fmt"
	"strings"
)

// neon is arm64's Advanced SIMD. R25 is its scratch register.
type neon struct{ *program }

func newNEON(size int) *program {
	p := &program{name: "neon", size: size, width: 16, registers: 32, working: 7}
	for r := range 16 {
		p.integers = append(p.integers, register(fmt.Sprint("R", r)))
	}
	p.machine = neon{p}
	return p
}

// into emits a pattern in which {d} is the destination's number, {0}, {1}...
// the arguments', ? the precision's letter and # the arrangement of lanes.
func (m neon) into(dst value, tied bool, pattern string, args ...value) value {
	return m.emit(instruction{dst, args, tied, func(d int, a []int) string {
		pairs := []string{"?", pick(m.program, "S", "D"), "#", pick(m.program, "S4", "D2"), "{d}", fmt.Sprint(d)}
		for n, r := range a {
			pairs = append(pairs, fmt.Sprintf("{%d}", n), fmt.Sprint(r))
		}
		return strings.NewReplacer(pairs...).Replace(pattern)
	}})
}

func (m neon) fresh(pattern string, args ...value) value {
	return m.into(m.temporary(), false, pattern, args...)
}

// encoded emits an instruction for which Go's assembler has no name.
func (m neon) encoded(name string, word uint32, dst value, args ...value) value {
	return m.emit(instruction{dst: dst, args: args, text: func(d int, a []int) string {
		word, comment := word|pick[uint32](m.program, 0, 1<<22)|uint32(d), fmt.Sprintf("%s v%d", name, d)
		for n, r := range a {
			word |= uint32(r) << []int{5, 16}[n]
			comment += fmt.Sprintf(", v%d", r)
		}
		return fmt.Sprintf("WORD $%#08x // %s", word, comment)
	}})
}

func (m neon) arithmetic(op operation, dst value, args ...value) {
	if pattern, ok := map[operation]string{
		opMulAdd: "VFMLA V{2}.#, V{1}.#, V{d}.#",
		opMulSub: "VFMLS V{2}.#, V{1}.#, V{d}.#",
		opAnd:    "VAND V{1}.B16, V{0}.B16, V{d}.B16",
		opXor:    "VEOR V{1}.B16, V{0}.B16, V{d}.B16",
		opAddInt: "VADD V{1}.#, V{0}.#, V{d}.#",
	}[op]; ok {
		m.into(dst, len(args) == 3, pattern, args...)
		return
	}
	m.encoded(string(op), map[operation]uint32{
		opAdd: 0x4e20d400, opSub: 0x4ea0d400, opMul: 0x6e20dc00, opDiv: 0x6e20fc00,
		opMax: 0x4e20f400, opMin: 0x4ea0f400, opSqrt: 0x6ea1f800, opRound: 0x4e218800,
	}[op], dst, args...)
}

func (m neon) shiftLeft(v value, bits int) value {
	return m.fresh(fmt.Sprintf("VSHL $%d, V{0}.#, V{d}.#", bits), v)
}
func (m neon) shiftRight(v value, bits int) value {
	return m.fresh(fmt.Sprintf("VUSHR $%d, V{0}.#, V{d}.#", bits), v)
}

func (m neon) ifLess(a, b, then, otherwise value) value {
	less := m.encoded("greater", 0x6ea0e400, m.temporary(), b, a)
	return m.into(m.temporary(), true, "VBSL V{2}.B16, V{1}.B16, V{d}.B16", less, then, otherwise)
}

func (m neon) zip(a, b value) (low, high value) {
	return m.fresh("VZIP1 V{1}.#, V{0}.#, V{d}.#", a, b), m.fresh("VZIP2 V{1}.#, V{0}.#, V{d}.#", a, b)
}

func (m neon) transposed(rows []value) []value { return transposeBy(m.zip, rows) }

func (m neon) unzip(low, high value) (even, odd value) {
	return m.fresh("VUZP1 V{1}.#, V{0}.#, V{d}.#", low, high), m.fresh("VUZP2 V{1}.#, V{0}.#, V{d}.#", low, high)
}

func (m neon) reverse(v value) value {
	if m.size == 4 {
		v = m.fresh("VREV64 V{0}.S4, V{d}.S4", v)
	}
	return m.fresh("VEXT $8, V{0}.B16, V{0}.B16, V{d}.B16", v)
}

// base returns a register holding the address.
func (m neon) base(a address) register {
	switch {
	case a.index != "":
		m.line("ADD %s, %s, R25", a.index, a.base)
	case a.offset != 0:
		m.line("ADD $%d, %s, R25", a.offset, a.base)
	default:
		return a.base
	}
	return "R25"
}

func (m neon) operand(a address) string {
	if a.index != "" {
		return fmt.Sprintf("(%s)", m.base(a))
	}
	return fmt.Sprintf("%d(%s)", a.offset, a.base)
}

func (m neon) load(from address) value   { return m.fresh("FMOVQ " + m.operand(from) + ", F{d}") }
func (m neon) store(to address, v value) { m.into(none, false, "FMOVQ F{0}, "+m.operand(to), v) }

func (m neon) broadcast(from address) value {
	return m.fresh(fmt.Sprintf("VLD1R (%s), [V{d}.#]", m.base(from)))
}

func (m neon) broadcastArg(name string) value {
	return m.fresh("VDUP V{0}.?[0], V{d}.#", m.fresh("FMOV? "+m.args[name]+", F{d}"))
}

func (m neon) broadcastBits(bits uint64) value {
	m.line("MOVD $%#x, R25", bits)
	return m.fresh("VDUP R25, V{d}.#")
}

func (m neon) storeFirst(to address, v value)   { m.into(none, false, "FMOV? F{0}, "+m.operand(to), v) }
func (m neon) storeResult(name string, v value) { m.into(none, false, "FMOV? F{0}, "+m.args[name], v) }
func (m neon) zero(dst value)                   { m.into(dst, false, "VMOVI $0, V{d}.B16") }

func (m neon) loadArg(dst register, name string) { m.line("MOVD %s, %s", m.args[name], dst) }

func (m neon) addArg(dst register, name string) {
	m.loadArg("R25", name)
	m.addInt(dst, "R25")
}

func (m neon) loadInt(dst, from register) { m.line("MOVD (%s), %s", from, dst) }
func (m neon) setInt(dst register, n int) { m.line("MOVD $%d, %s", n, dst) }
func (m neon) copyInt(dst, src register)  { m.line("MOVD %s, %s", src, dst) }
func (m neon) addInt(dst, src register)   { m.line("ADD %s, %s", src, dst) }
func (m neon) jump(label string)          { m.line("B %s", label) }
func (m neon) ret()                       { m.line("RET") }

func (m neon) addConst(dst register, n int) {
	if n < 0 {
		m.line("SUB $%d, %s", -n, dst)
		return
	}
	m.line("ADD $%d, %s", n, dst)
}

func (m neon) addShifted(dst, src register, bits int) { m.line("ADD %s<<%d, %s", src, bits, dst) }

func (m neon) jumpIfLess(r register, n int, label string) {
	m.line("CMP $%d, %s", n, r)
	m.line("BLT %s", label)
}

func (m neon) countDown(r register, label string) {
	m.line("SUB $1, %s", r)
	m.line("CBNZ %s, %s", r, label)
}

func (m neon) move(dst, src int) string { return fmt.Sprintf("VMOV V%d.B16, V%d.B16", src, dst) }

// The link register lies at 0(RSP), so the slots start one vector up.
func (m neon) spill(slot, src int) string  { return fmt.Sprintf("FMOVQ F%d, %d(RSP)", src, 16*slot+16) }
func (m neon) reload(dst, slot int) string { return fmt.Sprintf("FMOVQ %d(RSP), F%d", 16*slot+16, dst) }

func (m neon) prologue(slots int) (lines []string, frame int) {
	if slots == 0 {
		return nil, 0
	}
	return nil, 16*slots + 16
}
