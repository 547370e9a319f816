package entropy

import (
	"math"
	"math/bits"

	"github.com/csiss/csiss/internal/dsp/portable"
)

const (
	tableBits  = 20 // a table's frequencies sum to 2^tableBits
	lookupBits = 8
	// MaxTableSize is the most values that a [Table] may list.
	MaxTableSize = 1 << 14
)

// Table is a fixed distribution over a run of integers, with an escape through
// which every other int32 can be coded. It is safe for concurrent use.
type Table struct {
	first  int32
	starts []uint32 // of each listed value, of the escape, and the total
	// lookup has, for a position's top bits, the first symbol that it can be in.
	lookup [1 << lookupBits]uint16
}

// NewTable returns the distribution in which first+i has a probability in
// proportion to weights[i], and all other values together in proportion to
// escape. None gets less than 2^-20. It panics unless there are 1 to
// [MaxTableSize] weights, with a sum above zero that fits 64 bits.
func NewTable(first int32, weights []uint64, escape uint64) *Table {
	total, overflow := escape, uint64(0)
	for _, weight := range weights {
		var carry uint64
		total, carry = bits.Add64(total, weight, 0)
		overflow |= carry
	}
	if len(weights) == 0 || len(weights) > MaxTableSize || total == 0 || overflow != 0 ||
		int64(first)+int64(len(weights))-1 > math.MaxInt32 {
		panic("entropy: unusable weights for a table")
	}
	t := &Table{first: first, starts: make([]uint32, len(weights)+2)}
	spare := uint64(1<<tableBits - len(weights) - 1)
	for i, weight := range weights {
		high, low := bits.Mul64(weight, spare)
		share, _ := bits.Div64(high, low, total)
		t.starts[i+1] = t.starts[i] + 1 + uint32(share)
	}
	t.starts[len(weights)+1] = 1 << tableBits // the escape gets what rounding left
	symbol := 0
	for i := range t.lookup {
		for t.starts[symbol+1] <= uint32(i)<<(tableBits-lookupBits) {
			symbol++
		}
		t.lookup[i] = uint16(symbol)
	}
	return t
}

// size is the number of listed values, which is also the escape's symbol.
func (t *Table) size() int64 { return int64(len(t.starts) - 2) }

// beyond returns on which side of the listed values a symbol lies (1 is above), and how far.
func (t *Table) beyond(symbol int64) (side, distance uint32) {
	if symbol < 0 {
		return 0, uint32(-1 - symbol)
	}
	return 1, uint32(symbol - t.size())
}

// Cost returns the bits that value takes. It is the same on every processor.
func (t *Table) Cost(value int32) float64 {
	symbol, extra := int64(value)-int64(t.first), 0
	if symbol < 0 || symbol >= t.size() {
		_, distance := t.beyond(symbol)
		symbol, extra = t.size(), 2*bits.Len64(uint64(distance)+1)
	}
	return float64(tableBits+extra) - portable.Log2(float64(t.starts[symbol+1]-t.starts[symbol]))
}

// Symbol writes value under a table.
func (e *Encoder) Symbol(t *Table, value int32) {
	symbol := int64(value) - int64(t.first)
	if uint64(symbol) < uint64(t.size()) {
		e.narrow(t.starts[symbol], t.starts[symbol+1]-t.starts[symbol], tableBits)
		return
	}
	escape := t.starts[t.size()]
	e.narrow(escape, 1<<tableBits-escape, tableBits)
	side, distance := t.beyond(symbol)
	e.Bits(side, 1)
	e.Uint(distance)
}

// symbols is Symbol for many values. It is narrow with the interval kept in
// registers, for the loop in which the cs encoder spends its time.
func (e *Encoder) symbols(t *Table, values []int32) {
	starts, first := t.starts[:t.size()+1], int(t.first)
	for len(values) > 0 {
		low, width, last, done := e.low, e.width, e.last, 0
		for ; done < len(values); done++ {
			symbol := uint(int(values[done]) - first)
			if symbol >= uint(len(starts)-1) {
				break
			}
			unit, start := width>>tableBits, starts[symbol]
			var carry uint64
			low, carry = bits.Add64(low, unit*uint64(start), 0)
			width, last = unit*uint64(starts[symbol+1]-start), last+carry
			if width < minWidth {
				e.emit(last)
				last, low, width = low>>wordBits, low<<wordBits, width<<wordBits
			}
		}
		e.low, e.width, e.last, values = low, width, last, values[done:]
		if len(values) > 0 {
			e.Symbol(t, values[0])
			values = values[1:]
		}
	}
}

// Symbol reads what [Encoder.Symbol] wrote.
func (d *Decoder) Symbol(t *Table) int32 {
	position := d.locate(tableBits)
	symbol := int64(t.lookup[position>>(tableBits-lookupBits)])
	for t.starts[symbol+1] <= position {
		symbol++
	}
	d.narrow(t.starts[symbol], t.starts[symbol+1]-t.starts[symbol])
	if symbol < t.size() {
		return t.first + int32(symbol)
	}
	if d.Bits(1) == 0 {
		return d.signed(int64(t.first) - 1 - int64(d.Uint()))
	}
	return d.signed(int64(t.first) + t.size() + int64(d.Uint()))
}
