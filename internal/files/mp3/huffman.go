package mp3

import (
	"math"
	mathbits "math/bits"
	"sync"
)

// lookupBits of the stream are looked up at once. Longer codes go on in a second table.
const lookupBits = 8

// lookup decodes one Huffman code.
type lookup []entry

type entry struct {
	value  uint16 // the symbol, or where the second table starts
	length uint8  // of the code
	more   uint8  // the bits that index the second table; 0 if there is none
}

func newLookup(codes map[uint16]uint32) lookup {
	table := make(lookup, 1<<lookupBits)
	split := func(marked uint32) (code uint32, length int) {
		length = mathbits.Len32(marked) - 1
		return marked - 1<<length, length
	}
	for _, marked := range codes {
		if code, length := split(marked); length > lookupBits {
			first := &table[code>>(length-lookupBits)]
			first.more = max(first.more, uint8(length-lookupBits))
		}
	}
	for i := range 1 << lookupBits {
		if more := table[i].more; more > 0 {
			table[i].value = uint16(len(table))
			table = append(table, make(lookup, 1<<more)...)
		}
	}
	for symbol, marked := range codes {
		code, length := split(marked)
		start, spare := 0, lookupBits-length
		if length > lookupBits {
			first := table[code>>-spare]
			start, code, spare = int(first.value), code&(1<<-spare-1), spare+int(first.more)
		}
		for i := range 1 << spare {
			table[start+int(code)<<spare+i] = entry{value: symbol, length: uint8(length)}
		}
	}
	return table
}

// decode returns the symbol at the top of a word, and its length.
func (l lookup) decode(word uint64) (symbol, length uint) {
	e := l[word>>(64-lookupBits)]
	if e.more > 0 {
		e = l[uint64(e.value)+word<<lookupBits>>(64-e.more)]
	}
	return uint(e.value), uint(e.length)
}

// codebooks are what reading the lines takes.
type codebooks struct {
	pairs      [32]lookup // nil for a table whose lines are all zero
	quads      [2]lookup
	magnitudes [15 + 1<<13]float32 // the power 4/3 of each quantised value
}

var sharedCodebooks = sync.OnceValue(func() *codebooks {
	c := new(codebooks)
	for number, rows := range pairCodes {
		codes := map[uint16]uint32{}
		for x, row := range rows {
			for y, code := range row {
				codes[uint16(x<<4|y)] = code
			}
		}
		c.pairs[number] = newLookup(codes)
	}
	for number := 16; number < len(c.pairs); number++ {
		c.pairs[number] = c.pairs[number&^7]
	}
	a, b := map[uint16]uint32{}, map[uint16]uint32{}
	for value, code := range quadCodes {
		a[uint16(value)], b[uint16(value)] = code, 0x1F-uint32(value)
	}
	c.quads = [2]lookup{newLookup(a), newLookup(b)}
	for i := range c.magnitudes {
		c.magnitudes[i] = float32(float64(i) * math.Cbrt(float64(i)))
	}
	return c
})

// signed gives a magnitude the sign at the top of a word.
func signed(magnitude float32, word uint64) float32 {
	return math.Float32frombits(math.Float32bits(magnitude) | uint32(word>>63)<<31)
}

// readLines decodes a granule's lines, up to the bit position end, and returns how many may be other than zero.
func (c *codebooks) readLines(x *spectrum, b *bits, g *granule, end int) int {
	clear(x[:])
	line := 0
	for region, number := range g.tables {
		regionEnd := min(g.regionEnds[region], g.bigValues)
		if table := c.pairs[number]; table != nil && line < regionEnd {
			var extra uint
			if number >= 16 {
				extra = linbits[number-16]
			}
			c.readPairs(x[line:regionEnd], b, table, extra, end)
		}
		line = max(line, regionEnd)
	}
	for ; line+4 <= lines && b.position < end; line += 4 {
		word := b.peek()
		quad, length := c.quads[g.quadTable].decode(word)
		if b.position += int(length) + mathbits.OnesCount(quad); b.position > end {
			break // it was stuffing
		}
		word <<= length
		for i := range 4 {
			if quad&(8>>i) != 0 {
				x[line+i], word = signed(1, word), word<<1
			}
		}
	}
	return line
}

func (c *codebooks) readPairs(x []float32, b *bits, table lookup, extra uint, end int) {
	for i := 0; i+1 < len(x) && b.position < end; i += 2 {
		word := b.peek() // a pair takes at most 19 + 2·14 bits
		pair, used := table.decode(word)
		for j, value := range [2]uint{pair >> 4, pair & 15} {
			if value == 15 && extra > 0 {
				value, used = value+uint(word<<used>>(64-extra)), used+extra
			}
			// With no branch on the value, which no processor could foresee, a zero may be negative.
			x[i+j] = signed(c.magnitudes[value], word<<(used&63))
			used += (value + 1<<14 - 1) >> 14
		}
		b.position += int(used)
	}
}
