package mp3

import (
	"errors"
	"math"
	"slices"
)

// A granule has so many lines of so many subbands, and gives as many samples.
const (
	subbands = 32
	slots    = 18
	lines    = subbands * slots
)

type spectrum [lines]float32

var errMalformed = errors.New("the file is damaged: a frame is malformed")

// ErrCutHead is the error for a frame whose main data begins before the first frame
// that the decoder was given, as in a file that was cut out of another. Decoding can go on.
var ErrCutHead = errors.New("the frame's main data begins before the file")

// Decoder decodes the frames of one file in order. The zero value is ready.
type Decoder struct {
	layout    *layout
	codebooks *codebooks
	reservoir []byte // the main data of the latest frames
	begun     bool
	side      sideInfo
	channels  [2]channel
}

type channel struct {
	factors scaleFactors
	lines   spectrum
	count   int // the lines from here on are zero
	filterbank
}

// Decode writes a frame's audio to the first h.Channels slices of out, h.Frames samples
// each, with full scale at ±1. All frames must have one sample rate.
func (d *Decoder) Decode(out [][]float32, frame []byte, h Header) error {
	const maxBacklog = 511
	if d.layout == nil {
		d.layout, d.codebooks = newLayout(h.SampleRate), sharedCodebooks()
	}
	crc := 0
	if h.hasCRC {
		crc = 2 // not checked: some encoders get it wrong
	}
	if len(frame) < h.SideEnd()+crc {
		return errMalformed
	}
	var side [32 + slack]byte
	copy(side[:], frame[headerSize+crc:h.SideEnd()+crc])
	if err := d.side.read(&bits{data: side[:]}, h, d.layout); err != nil {
		return err
	}
	d.reservoir = slices.Delete(d.reservoir, 0, max(len(d.reservoir)-maxBacklog, 0))
	start := len(d.reservoir) - d.side.backlog
	d.reservoir = slices.Grow(append(d.reservoir, frame[h.SideEnd()+crc:]...), slack)
	if start < 0 && d.begun {
		return errMalformed
	} else if start < 0 {
		return ErrCutHead
	}
	d.begun = true
	main := bits{d.reservoir[:len(d.reservoir)+slack], 8 * start}
	for i := range h.Frames / lines {
		granules := &d.side.granules[i]
		for c := range h.Channels {
			g, ch := &granules[c], &d.channels[c]
			end := main.position + g.length
			if end > 8*len(d.reservoir) {
				return errMalformed
			}
			ch.factors.read(&main, g, h.lowRate, h.intensity && c == 1)
			ch.count = d.codebooks.readLines(&ch.lines, &main, g, end)
			ch.requantize(g)
			main.position = end
		}
		if h.midSide || h.intensity {
			d.joinStereo(h, &granules[1])
		}
		for c := range h.Channels {
			ch := &d.channels[c]
			ch.reorder(&granules[c])
			ch.synthesize(out[c][i*lines:][:lines], &ch.lines, ch.count, &granules[c])
		}
	}
	return nil
}

// quarterOctaves returns 2^(n/4).
func quarterOctaves(n int) float32 {
	const fourthRoot = 1.189207115002721
	return float32(math.Ldexp([4]float64{1, fourthRoot, math.Sqrt2, fourthRoot * math.Sqrt2}[n&3], n>>2))
}

func (ch *channel) requantize(g *granule) {
	const unitGain = 210
	for i, b := range g.bands {
		if b.from >= ch.count {
			break
		}
		exponent, factor := g.globalGain-unitGain, ch.factors.values[i]
		if b.window != longWindow {
			exponent -= 8 * g.subblockGain[b.window]
		} else if g.preflag {
			factor += preemphasis[i]
		}
		step, x := quarterOctaves(exponent-factor*2<<g.factorShift), ch.lines[b.from:b.to]
		for j := range x {
			x[j] *= step
		}
	}
}

// reorder interleaves the three windows of short blocks, so that each subband's lines are together.
func (ch *channel) reorder(g *granule) {
	if g.kind == longBlocks {
		return
	}
	coded, count := ch.lines, ch.count
	for _, b := range g.bands {
		if b.window != longWindow {
			for j, value := range coded[b.from:b.to] {
				ch.lines[3*(b.first+j)+b.window] = value
			}
			if b.from < count {
				ch.count = max(ch.count, 3*(b.first+b.to-b.from))
			}
		}
	}
}

// joinStereo turns the two coded channels into left and right. g is the right one's.
func (d *Decoder) joinStereo(h Header, g *granule) {
	left, right := &d.channels[0], &d.channels[1]
	left.count = max(left.count, right.count)
	right.count = left.count
	// Intensity stereo begins, in each window, above the right channel's last line that is not zero.
	sounds := [4]bool{!h.intensity, !h.intensity, !h.intensity, !h.intensity}
	for i, b := range slices.Backward(g.bands) {
		l, r := left.lines[b.from:b.to], right.lines[b.from:b.to]
		if !sounds[b.window] && slices.ContainsFunc(r, func(value float32) bool { return value != 0 }) {
			sounds[b.window], sounds[longWindow] = true, true
		}
		if !sounds[b.window] {
			if toLeft, toRight, ok := right.factors.pan(i, g, h.lowRate); ok {
				for j, value := range l {
					l[j], r[j] = value*toLeft, value*toRight
				}
				continue
			}
		}
		if h.midSide {
			for j, mid := range l {
				l[j], r[j] = (mid+r[j])*(1/math.Sqrt2), (mid-r[j])*(1/math.Sqrt2)
			}
		}
	}
}

// pan returns a band's gains in intensity stereo, unless its position says that it has none.
func (f *scaleFactors) pan(band int, g *granule, lowRate bool) (left, right float32, ok bool) {
	windows := 3
	if g.kind == longBlocks {
		windows = 1
	}
	if band >= len(g.bands)-windows { // the highest band takes the position of the one below
		band -= windows
	}
	position := f.values[band]
	if !lowRate {
		sin, cos := math.Sincos(float64(position) * math.Pi / 12)
		return float32(sin / (sin + cos)), float32(cos / (sin + cos)), position < 7
	}
	left, right = 1, quarterOctaves(-((position + 1) / 2 << (g.compress & 1)))
	if position%2 == 1 {
		left, right = right, left
	}
	return left, right, position == 0 || position != 1<<f.widths[band]-1
}
