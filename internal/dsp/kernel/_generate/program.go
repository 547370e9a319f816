package main

import (
	"fmt"
	"log"
	"math"
)

// value is a virtual vector register. A temporary is written once and must not
// live across a label; a variable has a register of its own throughout.
type value int

const none value = -1

// register is an integer register, by its name in the assembler.
type register string

// address is base + index + offset, in bytes. It has an index or an offset, not both.
type address struct {
	base, index register
	offset      int
}

type operation string

const (
	opAdd    operation = "add"
	opSub    operation = "sub"
	opMul    operation = "mul"
	opDiv    operation = "div"
	opMin    operation = "min"
	opMax    operation = "max"
	opSqrt   operation = "sqrt"
	opRound  operation = "round"
	opMulAdd operation = "muladd" // first + second*third
	opMulSub operation = "mulsub" // first - second*third
	opAnd    operation = "and"
	opXor    operation = "xor"
	opAddInt operation = "addint"
)

// machine is what differs between instruction sets.
type machine interface {
	arithmetic(op operation, dst value, args ...value)
	shiftLeft(v value, bits int) value
	shiftRight(v value, bits int) value
	ifLess(a, b, then, otherwise value) value
	zip(a, b value) (low, high value)
	unzip(low, high value) (even, odd value)
	transposed(rows []value) []value
	reverse(v value) value

	load(from address) value
	store(to address, v value)
	broadcast(from address) value
	storeFirst(to address, v value)
	broadcastBits(bits uint64) value
	broadcastArg(name string) value
	storeResult(name string, v value)
	zero(dst value)

	loadArg(dst register, name string)
	addArg(dst register, name string)
	loadInt(dst, from register) // of 64 bits
	setInt(dst register, n int)
	copyInt(dst, src register)
	addInt(dst, src register)
	addShifted(dst, src register, bits int) // by 0 to 3 bits
	addConst(dst register, n int)
	jump(label string)
	jumpIfLess(r register, n int, label string)
	countDown(r register, label string) // decrements, and jumps unless zero
	ret()

	// The allocator's needs, on physical registers.
	move(dst, src int) string
	spill(slot, src int) string
	reload(dst, slot int) string
	prologue(slots int) (lines []string, frame int)
}

// masker is a machine that can load, store and assign the first lanes only.
type masker interface {
	setMask(lanes register)
	loadMasked(from address) value
	storeMasked(to address, v value)
	assignMasked(dst, v value)
}

// instruction is one line of assembly before registers are chosen.
type instruction struct {
	dst  value
	args []value
	tied bool // it overwrites its first argument
	text func(dst int, args []int) string
}

// program collects the instructions of one routine for one machine and precision.
type program struct {
	machine
	name      string // prefixes labels
	size      int    // bytes in an element
	width     int    // bytes in a vector
	registers int    // vector registers
	integers  []register
	args      map[string]string

	setup, code []instruction
	values      int
	variables   []value
	invariants  map[string]value
	labels      int
	working     int // registers that invariants must leave to temporaries
}

func (p *program) lanes() int { return p.width / p.size }

// pick returns the first for float32 and the second for float64.
func pick[T any](p *program, single, double T) T {
	if p.size == 4 {
		return single
	}
	return double
}

func (p *program) temporary() value {
	p.values++
	return value(p.values - 1)
}

func (p *program) variable() value {
	v := p.temporary()
	p.variables = append(p.variables, v)
	return v
}

func (p *program) integer() register {
	if len(p.integers) == 0 {
		log.Fatal("out of integer registers")
	}
	r := p.integers[0]
	p.integers = p.integers[1:]
	return r
}

// arg returns a new register holding a pointer or integer argument.
func (p *program) arg(name string) register {
	r := p.integer()
	p.loadArg(r, name)
	return r
}

func (p *program) emit(i instruction) value {
	p.code = append(p.code, i)
	return i.dst
}

// line emits an instruction that touches no vector register.
func (p *program) line(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	p.emit(instruction{dst: none, text: func(int, []int) string { return text }})
}

func (p *program) newLabel(purpose string) string {
	p.labels++
	return fmt.Sprintf("%s_%s%d", p.name, purpose, p.labels)
}

func (p *program) mark(label string) { p.line("%s:", label) }

// repeat runs the body count times, at least once, and leaves count at zero.
func (p *program) repeat(count register, body func()) {
	top := p.newLabel("loop")
	p.mark(top)
	body()
	p.countDown(count, top)
}

func (p *program) assign(dst, src value) {
	p.emit(instruction{dst: dst, args: []value{src}, text: func(d int, a []int) string { return p.move(d, a[0]) }})
}

func (p *program) do(op operation, args ...value) value {
	dst := p.temporary()
	p.arithmetic(op, dst, args...)
	return dst
}

// invariant returns a value that never changes. It is built once, at the
// routine's entry, while registers last, and after that at each use.
func (p *program) invariant(key string, build func() value) value {
	if v, ok := p.invariants[key]; ok {
		return v
	}
	if len(p.variables)+p.working >= p.registers {
		return build()
	}
	if p.invariants == nil {
		p.invariants = map[string]value{}
	}
	v := p.variable()
	p.invariants[key] = v
	p.code, p.setup = p.setup, p.code
	p.assign(v, build())
	p.code, p.setup = p.setup, p.code
	return v
}

func (p *program) bitsOf(x float64) uint64 {
	return pick(p, uint64(math.Float32bits(float32(x))), math.Float64bits(x))
}

func (p *program) bits(bits uint64) value {
	return p.invariant(fmt.Sprint(bits), func() value { return p.broadcastBits(bits) })
}

func (p *program) constant(x float64) value { return p.bits(p.bitsOf(x)) }

func (p *program) scalar(name string) value {
	return p.invariant(name, func() value { return p.broadcastArg(name) })
}

// fold leaves in every lane the result of op over all lanes.
func (p *program) fold(op operation, v value) value {
	for n := p.lanes(); n > 1; n /= 2 {
		even, odd := p.unzip(v, v)
		v = p.do(op, even, odd)
	}
	return v
}
