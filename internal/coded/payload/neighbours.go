package payload

import (
	"unsafe"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Specification: "Neighbours".

// contextPair is what coding left in one bin of one track, in steps of the lattice:
// the size of the index, and the spread that the model had promised. Both are
// zero where nothing was coded.
type contextPair struct{ size, spread float32 }

func (t contextPair) plus(u contextPair) contextPair {
	return contextPair{t.size + u.size, t.spread + u.spread}
}

func (t contextPair) times(x float32) contextPair {
	return contextPair{float32(t.size * x), float32(t.spread * x)}
}

// numbers returns the storage of a row.
func numbers(row []contextPair) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(row))), 2*len(row))
}

// What is under faded becomes zero, as denormal numbers are slow.
const faded = 1.0 / 1024

// towards moves a running mean.
func (t contextPair) towards(u contextPair, part float32) contextPair {
	t = t.times(1 - part).plus(u.times(part))
	if t.size < faded {
		t.size = 0
	}
	if t.spread < faded {
		t.spread = 0
	}
	return t
}

// pad is the room on each side of a row, so that no neighbour is out of range.
const pad = 10

// history is one track's pairs, at the resolution of the present frame.
type history struct {
	now, last     []contextPair
	older, oldest []contextPair // a quick and a slow running mean of the frames before last
	index         []float32
	below         contextPair // a running mean of this frame's pairs so far
	used          bool        // until then, all is zero
}

// neighbours remembers what has been coded, as the context of what comes next.
type neighbours struct {
	tracks      []history
	nothing     history // stands for the channel before the first
	channels    int
	level, jump int // the frame's level, and its change from the last
	extent      int // no bin from here on holds a contextPair
}

func newNeighbours(s Shape) *neighbours {
	return &neighbours{tracks: make([]history, s.Tracks()), channels: s.Channels, level: UsualLevel}
}

// cover makes room for the bins below end.
func (n *neighbours) cover(end int) {
	n.extent = max(n.extent, end)
	if more := n.extent + 2*pad - len(n.nothing.now); more > 0 {
		for i := range n.tracks {
			n.tracks[i].grow(more)
		}
		n.nothing.grow(more)
	}
}

func (h *history) grow(more int) {
	for _, row := range []*[]contextPair{&h.now, &h.last, &h.older, &h.oldest} {
		*row = append(*row, make([]contextPair, more)...)
	}
	h.index = append(h.index, make([]float32, more)...)
}

func (h *history) record(at int, left contextPair, index float32) {
	h.now[at], h.index[at], h.below, h.used = left, index, h.below.towards(left, 1.0/32), true
}

// advance moves on to a frame of the given level.
func (n *neighbours) advance(level int) {
	n.jump, n.level = level-n.level, level
	before := n.extent
	after := before << max(n.jump, 0)
	if n.jump < 0 {
		after = (before + 1<<-n.jump - 1) >> -n.jump
	}
	n.cover(max(after, after<<max(-n.jump, 0)))
	for i := range n.tracks {
		h := &n.tracks[i]
		if !h.used {
			continue
		}
		last := numbers(h.last[pad:][:before])
		kernel.Towards(numbers(h.older[pad:][:before]), last, 1.0/2, faded)
		kernel.Towards(numbers(h.oldest[pad:][:before]), last, 1.0/16, faded)
		h.now, h.last = h.last, h.now
		clear(h.now[pad:][:before])
		clear(h.index[pad:][:before])
		for _, row := range [][]contextPair{h.last, h.older, h.oldest} {
			resample(row[pad:][:n.extent], after, n.jump)
		}
	}
	n.extent = after
}

// resample leaves size pairs in row, each repeated or averaged by 2^|jump|.
func resample(row []contextPair, size, jump int) {
	if jump > 0 {
		for from := size>>jump - 1; from >= 0; from-- {
			pair, copies := row[from], row[from<<jump:][:1<<jump]
			for i := 0; i < len(copies); i += 2 {
				copies[i], copies[i+1] = pair, pair
			}
		}
	} else if jump < 0 {
		for bin := range size {
			row[bin] = sum(row[bin<<-jump:][:1<<-jump]).times(1 / float32(int(1)<<-jump))
		}
		clear(row[size:])
	}
}

func sum(pairs []contextPair) (total contextPair) {
	for _, t := range pairs {
		total = total.plus(t)
	}
	return total
}

// Site is a coordinate about to be coded.
type Site struct {
	axis
	own, beside *history    // the owner's, in this channel and the one before
	lead        *history    // set for the first axis, whose opposite is what the loudest source gets
	at          int         // the bin, plus pad
	louder      contextPair // the sum over the earlier axes of this bin
}

// walk visits a posterior's coordinates in the order of coding. visit returns
// the index there, which becomes context for the rest.
func (n *neighbours) walk(p *Posterior, channel int, step float32, visit func(*Site) int32) {
	if len(p.coded) > 0 {
		n.cover(p.coded[len(p.coded)-1].EndBin)
	}
	for track := channel; track < len(n.tracks); track += n.channels {
		n.tracks[track].below = contextPair{}
	}
	s := Site{beside: &n.nothing}
	for _, cell := range p.coded {
		for s.at = cell.Bin + pad; s.at < cell.EndBin+pad; s.at++ {
			s.louder, s.lead = contextPair{}, &n.tracks[cell.lead*n.channels+channel]
			for _, s.axis = range p.axes[cell.axis:cell.endAxis] {
				s.spread /= step
				track := s.owner*n.channels + channel
				if s.own = &n.tracks[track]; channel > 0 {
					s.beside = &n.tracks[track-1]
				}
				index := float32(visit(&s))
				left := contextPair{num.Magnitude(index), s.spread}
				if s.own.record(s.at, left, index); s.lead != nil {
					s.lead.record(s.at, left, -index)
				}
				s.louder, s.lead = s.louder.plus(left), nil
			}
		}
	}
}
