package classic

import "math"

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

// towards moves a running mean. What has faded becomes zero, as denormal numbers are slow.
func (t contextPair) towards(u contextPair, part float32) contextPair {
	t = t.times(1 - part).plus(u.times(part))
	if t.size < 1.0/1024 {
		t.size = 0
	}
	if t.spread < 1.0/1024 {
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
}

// neighbours remembers what has been coded, as the context of what comes next.
type neighbours struct {
	tracks      []history
	nothing     history // stands for the channel before the first
	channels    int
	level, jump int // the frame's level, and its change from the last
	extent      int // no bin from here on holds a contextPair
}

func newNeighbours(s shape) *neighbours {
	return &neighbours{tracks: make([]history, s.tracks()), channels: s.channels, level: usualLevel}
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
	h.now[at], h.index[at], h.below = left, index, h.below.towards(left, 1.0/32)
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
		older, oldest := h.older[pad:][:before], h.oldest[pad:][:before]
		for bin, last := range h.last[pad:][:before] {
			older[bin], oldest[bin] = older[bin].towards(last, 1.0/2), oldest[bin].towards(last, 1.0/16)
		}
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
		for bin := size - 1; bin >= 0; bin-- {
			row[bin] = row[bin>>jump]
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

// site is a coordinate about to be coded.
type site struct {
	axis
	own, beside *history    // the owner's, in this channel and the one before
	lead        *history    // set for the first axis, whose opposite is what the loudest source gets
	at          int         // the bin, plus pad
	louder      contextPair // the sum over the earlier axes of this bin
}

// walk visits a posterior's coordinates in the order of coding. visit returns
// the index there, which becomes context for the rest.
func (n *neighbours) walk(p *posterior, channel int, step float32, visit func(*site) int32) {
	if len(p.coded) > 0 {
		n.cover(p.coded[len(p.coded)-1].endBin)
	}
	for track := channel; track < len(n.tracks); track += n.channels {
		n.tracks[track].below = contextPair{}
	}
	s := site{beside: &n.nothing}
	for _, cell := range p.coded {
		for s.at = cell.bin + pad; s.at < cell.endBin+pad; s.at++ {
			s.louder, s.lead = contextPair{}, &n.tracks[cell.lead*n.channels+channel]
			for _, s.axis = range p.axes[cell.axis:cell.endAxis] {
				s.spread /= step
				track := s.owner*n.channels + channel
				if s.own = &n.tracks[track]; channel > 0 {
					s.beside = &n.tracks[track-1]
				}
				index := float32(visit(&s))
				left := contextPair{magnitude(index), s.spread}
				if s.own.record(s.at, left, index); s.lead != nil {
					s.lead.record(s.at, left, -index)
				}
				s.louder, s.lead = s.louder.plus(left), nil
			}
		}
	}
}

// nearGroups is how many of a site's groups of neighbours set the size to expect.
const nearGroups = 6

// expect returns the model's spread at a site, corrected by how the nearest neighbours turned out. It sets their groups.
func (s *site) expect(groups *[nearGroups]contextPair) float32 {
	now, last := (*[pad]contextPair)(s.own.now[s.at-pad:]), (*[13]contextPair)(s.own.last[s.at-6:])
	a, b, c, d := now[9], now[8], last[6], last[5].plus(last[7]).times(0.5)
	e := sumOfFive((*[5]contextPair)(now[:])).plus(now[5]).plus(now[6]).plus(now[7]).times(0.125)
	f := sumOfFive((*[5]contextPair)(last[:])).plus(sumOfFive((*[5]contextPair)(last[8:]))).times(0.125)
	groups[0], groups[1], groups[2], groups[3], groups[4], groups[5] = a, b, c, d, e, f
	near := a.plus(b).plus(c).plus(d).plus(e).plus(f)
	return s.spread * ((near.size + float32(0.75*s.spread)) / (near.spread + s.spread))
}

func sumOfFive(p *[5]contextPair) contextPair {
	return contextPair{p[0].size + p[1].size + p[2].size + p[3].size + p[4].size, p[0].spread + p[1].spread + p[2].spread + p[3].spread + p[4].spread}
}

// describe sets the network's inputs for a site. It also returns how many low bits of
// a magnitude are set aside there, which keeps the rest near 1 however fine the step.
func (n *neighbours) describe(in *[inputs]float32, s *site) (expected float32, shift int) {
	var groups [12]contextPair
	expected = s.expect((*[nearGroups]contextPair)(groups[:]))
	older, beside := (*[3]contextPair)(s.own.older[s.at-1:]), (*[13]contextPair)(s.beside.now[s.at-6:])
	groups[6] = older[0].plus(older[2]).times(0.25).plus(older[1].times(0.5))
	groups[7] = beside[5].plus(beside[7]).times(0.25).plus(beside[6].times(0.5))
	groups[8] = sumOfFive((*[5]contextPair)(beside[:])).plus(sumOfFive((*[5]contextPair)(beside[8:]))).times(0.125)
	groups[9], groups[10], groups[11] = s.louder, s.own.oldest[s.at], s.own.below
	shift = clamp(int(math.Float32bits(expected)>>23)-128, 0, maxShift)
	scale := math.Float32frombits(uint32(127-shift) << 23)
	for i, group := range &groups {
		group = group.times(scale)
		in[2*i], in[2*i+1] = roughLog(group.size+0.125), roughLog(group.spread+0.125)
	}
	in[24] = roughLog(s.spread * scale)
	in[25] = roughLog(float32(expected*scale) + 0.03125)
	in[26] = roughLog(s.gain + 0.015625)
	in[27] = roughLog(float32((s.at-pad+1)<<(topLevel-n.level))) - 8
	in[28] = float32(n.level - usualLevel)
	in[29] = float32(n.jump)
	in[30] = float32(count(s.lead != nil))
	in[31] = float32(min(shift, 3))
	return expected, shift
}

// roughLog is log2 of a positive x at the powers of two, and straight between
// them, rounded down to 64ths.
func roughLog(x float32) float32 {
	return float32(float32(int32(math.Float32bits(x)>>17)-127<<6) * (1.0 / 64))
}

func magnitude(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
