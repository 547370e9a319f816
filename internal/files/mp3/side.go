package mp3

import "encoding/binary"

// bits reads a buffer that has slack bytes to spare after all that is asked of it.
type bits struct {
	data     []byte
	position int
}

// slack covers a granule's scale factors, which are read whatever its length, and one peek.
const slack = 64

// peek returns the next 57 bits or more, at the top of a word.
func (b *bits) peek() uint64 {
	return binary.BigEndian.Uint64(b.data[b.position>>3:]) << (b.position & 7)
}

func (b *bits) read(n int) int {
	value := int(b.peek() >> (64 - n))
	b.position += n
	return value
}

func (b *bits) flag() bool { return b.read(1) == 1 }

type blockKind int

const (
	longBlocks blockKind = iota
	shortBlocks
	mixedBlocks // long in the lowest subbands, and short above
)

const shortType = 2 // the block_type of three short windows

// granule is the side information of 576 lines of one channel.
type granule struct {
	length       int // bits of scale factors and Huffman codes
	bigValues    int // lines that are coded in pairs
	globalGain   int
	compress     int // gives the widths of the scale factors
	blockType    int
	kind         blockKind
	longLines    int // how many lines have long blocks
	bands        []band
	tables       [3]int
	regionEnds   [3]int // lines
	subblockGain [3]int
	preflag      bool
	factorShift  int // a scale factor's unit is 2<<factorShift quarter octaves
	quadTable    int
	reuses       [4]bool // scfsi: runs of scale factors that are the last granule's
}

// band is a run of lines with one scale factor.
type band struct {
	from, to int // in the order of the stream, where a short band's three windows follow each other
	window   int // of a short block; longWindow otherwise
	first    int // a short band's first line in its window
}

const longWindow = 3

// layout is the bands of a sample rate.
type layout struct {
	bandEdges
	bands      [3][]band // by blockKind
	mixedLines int
}

func newLayout(sampleRate int) *layout {
	l := &layout{bandEdges: edgesByRate[sampleRate]}
	l.mixedLines = 3 * l.short[3]
	for i, from := range l.long[:len(l.long)-1] {
		b := band{from: from, to: l.long[i+1], window: longWindow}
		l.bands[longBlocks] = append(l.bands[longBlocks], b)
		if from < l.mixedLines {
			l.bands[mixedBlocks] = append(l.bands[mixedBlocks], b)
		}
	}
	for i, first := range l.short[:len(l.short)-1] {
		width := l.short[i+1] - first
		for window := range 3 {
			from := 3*first + window*width
			b := band{from, from + width, window, first}
			l.bands[shortBlocks] = append(l.bands[shortBlocks], b)
			if from >= l.mixedLines {
				l.bands[mixedBlocks] = append(l.bands[mixedBlocks], b)
			}
		}
	}
	return l
}

// sideInfo is a frame's.
type sideInfo struct {
	backlog  int // main_data_begin: the bytes of its main data that lie in earlier frames
	granules [2][2]granule
}

func (s *sideInfo) read(b *bits, h Header, l *layout) error {
	*s = sideInfo{}
	if h.lowRate {
		s.backlog = b.read(8)
		b.position += h.Channels // private bits
	} else {
		s.backlog = b.read(9)
		b.position += [2]int{5, 3}[h.Channels-1]
		for channel := range h.Channels {
			for run := range 4 {
				s.granules[1][channel].reuses[run] = b.flag()
			}
		}
	}
	for i := range h.Frames / lines {
		for channel := range h.Channels {
			if err := s.granules[i][channel].read(b, h, l); err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *granule) read(b *bits, h Header, l *layout) error {
	g.length, g.bigValues, g.globalGain = b.read(12), 2*b.read(9), b.read(8)
	if h.lowRate {
		g.compress = b.read(9)
	} else {
		g.compress = b.read(4)
	}
	g.longLines, g.regionEnds = lines, [3]int{l.long[8], lines, lines}
	if switched := b.flag(); switched {
		g.blockType = b.read(2)
		if mixed := b.flag(); mixed {
			g.kind, g.longLines = mixedBlocks, l.mixedLines
		} else {
			g.kind, g.longLines = shortBlocks, 0
		}
		if g.blockType == shortType {
			g.regionEnds[0] = l.mixedLines
		} else {
			g.kind = longBlocks
		}
		g.tables = [3]int{b.read(5), b.read(5)}
		g.subblockGain = [3]int{b.read(3), b.read(3), b.read(3)}
		if g.blockType == 0 {
			return errMalformed
		}
	} else {
		g.tables = [3]int{b.read(5), b.read(5), b.read(5)}
		first := b.read(4) + 1
		g.regionEnds[0], g.regionEnds[1] = l.long[first], l.long[min(first+b.read(3)+1, len(l.long)-1)]
	}
	g.bands = l.bands[g.kind]
	g.preflag = !h.lowRate && b.flag()
	g.factorShift, g.quadTable = b.read(1), b.read(1)
	if g.bigValues > lines {
		return errMalformed
	}
	return nil
}

// scaleFactors are one channel's, by the index of the band. The highest bands have none, and stay 0.
type scaleFactors struct {
	values [39]int
	widths [39]int
}

// read takes a granule's scale factors. In the right channel of intensity stereo they are positions.
func (f *scaleFactors) read(b *bits, g *granule, lowRate, arePositions bool) {
	var widths [4]int
	var runs partitions
	if lowRate {
		var row int
		widths, row = lowRateWidths(g.compress, arePositions)
		runs, g.preflag = mpeg2Partitions[row], row == 2
	} else {
		pair := factorWidths[g.compress]
		widths, runs = [4]int{pair[0], pair[0], pair[1], pair[1]}, mpeg1Partitions
	}
	i := 0
	for run, count := range runs[g.kind] {
		for range count {
			if !g.reuses[run] || g.kind != longBlocks {
				f.values[i], f.widths[i] = b.read(widths[run]), widths[run]
			}
			i++
		}
	}
	clear(f.values[i:])
}

// lowRateWidths unpacks MPEG-2's scalefac_compress, and returns the row of mpeg2Partitions with it.
func lowRateWidths(compress int, arePositions bool) (widths [4]int, row int) {
	// Each range of values is a number in a mixed radix.
	ranges := [6]struct {
		first   int
		radices [4]int
	}{
		{0, [4]int{5, 5, 4, 4}}, {400, [4]int{5, 5, 4, 1}}, {500, [4]int{4, 3, 1, 1}},
		{0, [4]int{5, 6, 6, 1}}, {180, [4]int{4, 4, 4, 1}}, {244, [4]int{4, 3, 1, 1}},
	}
	row = 2
	if arePositions {
		compress, row = compress>>1, 5
	}
	for compress < ranges[row].first {
		row--
	}
	compress -= ranges[row].first
	for run := 3; run >= 0; run-- {
		widths[run], compress = compress%ranges[row].radices[run], compress/ranges[row].radices[run]
	}
	return widths, row
}
