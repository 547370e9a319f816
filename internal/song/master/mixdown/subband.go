package mixdown

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// A response is cut into slots, and convolved by partitions. Both are counted in hops of the frames.
const slotHops, partitionHops = 4, 64

// guard is how many bins a subband has on either side of its own, for what the windows leak.
const guard = 3

// subband is a range of bins that is taken for a signal of its own, at a low sample rate,
// by running a shorter transform backwards over it. Its responses are a problem apart from the
// others'. The lowest, which hold most of the energy and converge slowest, cost least.
type subband struct {
	index    int
	base     int // the bin that becomes 0 Hz; it is even, so that the phases agree from frame to frame
	from, to int // the bins that it owns
	hop      int // in its own samples, and also its number of bins less one
	frames   int
	hopRate  float64 // hops a second
	edges    []int   // of the bands in which a response has one variance, in the coefficients of a slot
	steps    int     // of the conjugate gradients, in a round
	channels int
	sends    []*send
}

func newSubbands(hopRate float64, bins, frames, channels int) (subbands []*subband) {
	const firstHop, count = 16, 5 // which reach 20 kHz
	steps := [count]int{24, 16, 8, 3, 2}
	for from, hop := 0, firstHop; len(subbands) < count && from+hop/2 < bins; hop *= 2 {
		b := &subband{index: len(subbands), base: max(from-guard, 0) &^ 1, from: from, hop: hop, frames: frames, hopRate: hopRate, channels: channels}
		b.to, b.steps = min(b.base+hop+1-guard, bins), steps[b.index]
		slot := b.slot()
		b.edges = []int{0, slot / 8, slot / 4, slot / 2, slot}
		if b.index > 0 {
			b.edges = []int{0, slot / 4, slot / 2, slot}
		}
		subbands, from = append(subbands, b), b.to
	}
	return subbands
}

func (b *subband) slot() int      { return slotHops * b.hop }
func (b *subband) partition() int { return partitionHops * b.hop }
func (b *subband) length() int    { return (b.frames - 1) * b.hop }

// blocks is how many the convolution has. Its output comes a slot late.
func (b *subband) blocks() int { return (b.length()+b.slot()-1)/b.partition() + 1 }

func (b *subband) partitions(seconds float64) int {
	return int(math.Ceil((seconds*b.hopRate + float64(slotHops)) / float64(partitionHops)))
}

// inputs returns the bins, of so many, that its signals are made of, and targets those that it is fitted to.
func (b *subband) inputs(bins int) (from, to int) {
	return b.base + min(b.index, 1), min(b.base+b.hop, bins)
}

func (b *subband) targets(bins int) (from, to int) { return max(b.from-1, 0), min(b.to+1, bins) }

// send is one channel of a stem, after its own gains, on its way to the stem's responses.
type send struct {
	*subband
	stem, channel int
	responses     []*response // one for each channel of the master
	spectra       []spectrum  // of its blocks
}

func (b *subband) addSend(stem, channel int, seconds float64) {
	s := &send{subband: b, stem: stem, channel: channel, spectra: kernel.NewSpectra[float32](b.blocks(), b.partition()+1)}
	for range b.channels {
		s.responses = append(s.responses, newResponse(b, b.partitions(seconds)))
	}
	b.sends = append(b.sends, s)
}

func (b *subband) sendsOf(stems ...int) []*send {
	return slices.DeleteFunc(slices.Clone(b.sends), func(s *send) bool { return !slices.Contains(stems, s.stem) })
}
