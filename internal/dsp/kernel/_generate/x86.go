package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// x86 is AVX2 with FMA, or AVX-512 (F and DQ) when wide. R15 points at the spill slots.
type x86 struct {
	*program
	wide bool
	data tables
}

// avx512 adds masks, kept in K1.
type avx512 struct{ x86 }

func newX86(size int, wide bool, data tables) *program {
	p := &program{name: "avx2", size: size, width: 32, registers: 16, working: 7}
	p.integers = []register{"AX", "BX", "CX", "DX", "SI", "DI", "R8", "R9", "R10", "R11", "R12", "R13", "R14"}
	p.machine = x86{p, wide, data}
	if wide {
		p.name, p.width, p.registers, p.machine = "avx512", 64, 32, avx512{x86{p, wide, data}}
	}
	return p
}

// tables holds a file's constants: the elements of each, and their size.
type tables map[string]table

type table struct {
	size     int
	elements []uint64
}

func (t tables) String() (text string) {
	for _, name := range slices.Sorted(maps.Keys(t)) {
		text += "\n"
		size := t[name].size
		for i, e := range t[name].elements {
			text += fmt.Sprintf("DATA %s<>+%d(SB)/%d, $%#x\n", name, i*size, size, e)
		}
		text += fmt.Sprintf("GLOBL %s<>(SB), RODATA|NOPTR, $%d\n", name, size*len(t[name].elements))
	}
	return text
}

func (m x86) vector(r int) string {
	if m.wide {
		return fmt.Sprint("Z", r)
	}
	return fmt.Sprint("Y", r)
}

// into emits a pattern in which ? is the precision's letter, {d} the
// destination, {half} its low half, {0}, {1}... the arguments, and {x} the first one's low quarter or half.
func (m x86) into(dst value, tied bool, pattern string, args ...value) value {
	return m.emit(instruction{dst, args, tied, func(d int, a []int) string {
		pairs := []string{"?", pick(m.program, "S", "D"), "{d}", m.vector(d), "{half}", fmt.Sprint("X", d)}
		for n, r := range a {
			pairs = append(pairs, fmt.Sprintf("{%d}", n), m.vector(r), "{x}", fmt.Sprint("X", r))
		}
		return strings.NewReplacer(pairs...).Replace(pattern)
	}})
}

func (m x86) fresh(pattern string, args ...value) value {
	return m.into(m.temporary(), false, pattern, args...)
}

// whole is the suffix of integer instructions on elements.
func (m x86) whole() string { return pick(m.program, "D", "Q") }

func (m x86) arithmetic(op operation, dst value, args ...value) {
	pattern := map[operation]string{
		opSqrt:   "VSQRTP? {0}, {d}",
		opRound:  "VROUNDP? $8, {0}, {d}",
		opMulAdd: "VFMADD231P? {2}, {1}, {d}",
		opMulSub: "VFNMADD231P? {2}, {1}, {d}",
		opAddInt: "VPADD" + m.whole() + " {1}, {0}, {d}",
	}[op]
	if pattern == "" {
		pattern = "V" + strings.ToUpper(string(op)) + "P? {1}, {0}, {d}"
	}
	if m.wide {
		pattern = strings.Replace(pattern, "VROUND", "VRNDSCALE", 1)
	}
	m.into(dst, len(args) == 3, pattern, args...)
}

func (m x86) shiftLeft(v value, bits int) value {
	return m.fresh(fmt.Sprintf("VPSLL%s $%d, {0}, {d}", m.whole(), bits), v)
}

func (m x86) shiftRight(v value, bits int) value {
	return m.fresh(fmt.Sprintf("VPSRL%s $%d, {0}, {d}", m.whole(), bits), v)
}

func (m x86) ifLess(a, b, then, otherwise value) value {
	if m.wide {
		m.into(none, false, "VCMPP? $1, {1}, {0}, K2", a, b)
		return m.fresh("VBLENDMP? {1}, {0}, K2, {d}", otherwise, then)
	}
	return m.fresh("VBLENDVP? {2}, {1}, {0}, {d}", otherwise, then, m.fresh("VCMPP? $1, {1}, {0}, {d}", a, b))
}

// indices returns a vector of integers, given for each lane.
func (m x86) indices(name string, index func(lane int) int) value {
	name = fmt.Sprintf("%s%dx%d", name, 8*m.size, m.lanes())
	elements := make([]uint64, m.lanes())
	for lane := range elements {
		elements[lane] = uint64(index(lane))
	}
	m.data[name] = table{m.size, elements}
	return m.invariant(name, func() value { return m.fresh("VMOVUPS " + name + "<>(SB), {d}") })
}

// gather picks each lane from a followed by b.
func (m x86) gather(a, b value, name string, index func(lane int) int) value {
	return m.into(m.temporary(), true, "VPERMT2P? {2}, {1}, {d}", a, m.indices(name, index), b)
}

func (m x86) zip(a, b value) (low, high value) {
	if n := m.lanes(); m.wide {
		return m.gather(a, b, "zipLow", func(i int) int { return i/2 + i%2*n }),
			m.gather(a, b, "zipHigh", func(i int) int { return n/2 + i/2 + i%2*n })
	}
	return m.crossHalves(m.zipHalves(a, b))
}

// zipHalves zips the low halves of two vectors, and apart from them the high ones.
func (m x86) zipHalves(a, b value) (low, high value) {
	return m.fresh("VUNPCKLP? {1}, {0}, {d}", a, b), m.fresh("VUNPCKHP? {1}, {0}, {d}", a, b)
}

// crossHalves does without VPERM2F128, which is slow on early Zen processors.
func (m x86) crossHalves(a, b value) (lows, highs value) {
	return m.fresh("VINSERTF128 $1, {x}, {1}, {d}", b, a),
		m.fresh("VBLENDPS $0xf0, {1}, {0}, {d}", m.fresh("VEXTRACTF128 $1, {0}, {half}", a), b)
}

// transposed crosses between the halves of AVX2's vectors only once.
func (m x86) transposed(rows []value) []value {
	if m.wide {
		return transposeBy(m.zip, rows)
	}
	half := len(rows) / 2
	columns := slices.Concat(transposeBy(m.zipHalves, rows[:half]), transposeBy(m.zipHalves, rows[half:]))
	for i := range half {
		columns[i], columns[half+i] = m.crossHalves(columns[i], columns[half+i])
	}
	return columns
}

func (m x86) unzip(low, high value) (even, odd value) {
	if m.wide {
		return m.gather(low, high, "even", func(i int) int { return 2 * i }),
			m.gather(low, high, "odd", func(i int) int { return 2*i + 1 })
	}
	a, b := m.crossHalves(low, high)
	return m.fresh(pick(m.program, "VSHUFPS $0x88,", "VUNPCKLPD")+" {1}, {0}, {d}", a, b),
		m.fresh(pick(m.program, "VSHUFPS $0xdd,", "VUNPCKHPD")+" {1}, {0}, {d}", a, b)
}

func (m x86) reverse(v value) value {
	if !m.wide && m.size == 8 {
		return m.fresh("VPERMPD $0x1b, {0}, {d}", v)
	}
	return m.fresh("VPERMP? {0}, {1}, {d}", v, m.indices("reverse", func(i int) int { return m.lanes() - 1 - i }))
}

func (m x86) operand(a address) string {
	switch {
	case a.index != "":
		return fmt.Sprintf("(%s)(%s*1)", a.base, a.index)
	case a.offset != 0:
		return fmt.Sprintf("%d(%s)", a.offset, a.base)
	}
	return fmt.Sprintf("(%s)", a.base)
}

func (m x86) load(from address) value   { return m.fresh("VMOVUP? " + m.operand(from) + ", {d}") }
func (m x86) store(to address, v value) { m.into(none, false, "VMOVUP? {0}, "+m.operand(to), v) }

func (m x86) spread(operand string) value    { return m.fresh("VBROADCASTS? " + operand + ", {d}") }
func (m x86) broadcast(from address) value   { return m.spread(m.operand(from)) }
func (m x86) broadcastArg(name string) value { return m.spread(m.args[name]) }

func (m x86) broadcastBits(bits uint64) value {
	name := fmt.Sprintf("bits%0*x", 2*m.size, bits)
	m.data[name] = table{m.size, []uint64{bits}}
	return m.spread(name + "<>(SB)")
}

func (m x86) storeFirst(to address, v value)   { m.into(none, false, "VMOVS? {x}, "+m.operand(to), v) }
func (m x86) storeResult(name string, v value) { m.into(none, false, "VMOVS? {x}, "+m.args[name], v) }
func (m x86) zero(dst value)                   { m.into(dst, false, "VXORPS {d}, {d}, {d}") }

func (m x86) loadArg(dst register, name string) { m.line("MOVQ %s, %s", m.args[name], dst) }
func (m x86) addArg(dst register, name string)  { m.line("ADDQ %s, %s", m.args[name], dst) }
func (m x86) loadInt(dst, from register)        { m.line("MOVQ (%s), %s", from, dst) }
func (m x86) setInt(dst register, n int)        { m.line("MOVQ $%d, %s", n, dst) }
func (m x86) copyInt(dst, src register)         { m.line("MOVQ %s, %s", src, dst) }
func (m x86) addInt(dst, src register)          { m.line("ADDQ %s, %s", src, dst) }
func (m x86) addConst(dst register, n int)      { m.line("ADDQ $%d, %s", n, dst) }
func (m x86) jump(label string)                 { m.line("JMP %s", label) }

func (m x86) addShifted(dst, src register, bits int) {
	m.line("LEAQ (%s)(%s*%d), %[1]s", dst, src, 1<<bits)
}

func (m x86) jumpIfLess(r register, n int, label string) {
	m.line("CMPQ %s, $%d", r, n)
	m.line("JLT %s", label)
}

func (m x86) countDown(r register, label string) {
	m.line("DECQ %s", r)
	m.line("JNZ %s", label)
}

func (m x86) ret() {
	m.line("VZEROUPPER")
	m.line("RET")
}

func (m x86) move(dst, src int) string {
	return fmt.Sprintf("VMOVAPS %s, %s", m.vector(src), m.vector(dst))
}
func (m x86) spill(slot, src int) string {
	return fmt.Sprintf("VMOVAPS %s, %d(R15)", m.vector(src), slot*m.width)
}
func (m x86) reload(dst, slot int) string {
	return fmt.Sprintf("VMOVAPS %d(R15), %s", slot*m.width, m.vector(dst))
}

func (m x86) prologue(slots int) (lines []string, frame int) {
	if slots == 0 {
		return nil, 0
	}
	return []string{"LEAQ 63(SP), R15", "ANDQ $-64, R15"}, slots*m.width + 64
}

func (m avx512) setMask(lanes register) {
	count := m.fresh(fmt.Sprintf("VPBROADCAST%s %s, {d}", m.whole(), lanes))
	m.into(none, false, "VPCMPGT"+m.whole()+" {1}, {0}, K1", count, m.indices("lane", func(i int) int { return i }))
}

func (m avx512) loadMasked(from address) value {
	return m.fresh("VMOVUP?.Z " + m.operand(from) + ", K1, {d}")
}
func (m avx512) storeMasked(to address, v value) {
	m.into(none, false, "VMOVUP? {0}, K1, "+m.operand(to), v)
}
func (m avx512) assignMasked(dst, v value) { m.into(dst, false, "VMOVAP? {0}, K1, {d}", v) }
