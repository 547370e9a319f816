package encoder

import (
	"math"

	"github.com/csiss/csiss/bitstream"
)

// The rate of a take is a ceiling over any window of this many seconds. A window is a whole number of
// segments, so that it holds wherever the window starts.
const windowSeconds = 30

const (
	leastWindowSegments = 16 // of 1.875 s: with a recorder's own buffer, still under 2 s
	// Every segment aims at an even share of the window. To spend more where the music is dense takes foresight:
	// what a quiet passage saves leaves the window with it, so a burst after it must be paid back while the band plays on.
	leastShare      = 0.8  // is always left for a segment
	mostOwed        = 0.12 // of a share
	leastSampleBits = 1.5  // bounds the samples in one
)

// pace shares a take's bytes among its segments, with no knowledge of those to come.
type pace struct {
	budget   // for its probe
	header   *bitstream.Header
	perFrame float64 // bytes, at the rate
	share    float64 // bytes of one segment, at the rate
	// reserve is kept back under both ceilings, as the take may end a moment later, with a segment that has no bytes of its own.
	reserve int
	recent  []int   // the sizes of the last window's segments, the oldest first
	owed    float64 // bytes by which the last segments fell short of their shares
	spent   int64

	mostBytes, mostSamples int // in a segment
}

// start sets the header's SegmentFrames, and refuses a rate that is too low.
func (p *pace) start(h *bitstream.Header, rate float64) error {
	// A higher rate has a larger probe, so the least one is found by trial.
	least := max(rate, 0.001)
	need, err := p.setRate(h, least)
	for err == nil && need > 1 && least < MaxRate {
		least = roundUp(least * need)
		need, err = p.setRate(h, least)
	}
	if err == nil && least > rate {
		return &RateError{rate, least}
	}
	return err
}

// setRate returns what the first segment needs at the least, as a multiple of what it is sure to get.
func (p *pace) setRate(h *bitstream.Header, rate float64) (need float64, err error) {
	p.header, p.perFrame = h, rate*1000/8*float64(h.Stems())/float64(h.SampleRate)
	samplesPerFrame := min(8*p.perFrame/leastSampleBits, float64(h.Tracks()))
	window := windowSeconds * h.SampleRate
	longest := max(min(float64(liveSamples/h.Tracks()), csSegmentSamples/samplesPerFrame), 1)
	segments := min(max(int(math.Ceil(float64(window)/longest)), leastWindowSegments), window)
	h.SegmentFrames = (window + segments - 1) / segments
	header, err := h.MarshalBinary()
	if err != nil {
		return 0, err
	}
	seconds := float64(h.SegmentFrames) / float64(h.SampleRate)
	p.share, p.recent, p.spent = p.perFrame*float64(window)/float64(segments), make([]int, segments), int64(len(header))
	p.recent[segments-1] = len(header)
	p.chooseProbe(p.share, seconds*float64(h.Channels))
	p.reserve = p.overhead(0, 1)
	p.mostSamples = int(samplesPerFrame * float64(h.SegmentFrames))
	p.mostBytes = int(min((1+mostOwed)*p.share, float64(4*p.mostSamples))) + 64*h.Tracks()
	least := len(header) + p.reserve + p.overhead(p.probeSamples, int(8*seconds)+1) + 8*h.Tracks()
	return float64(least) / (leastShare * p.share), nil
}

// overhead bounds the bytes of a segment beside its payload.
func (p *pace) overhead(probeSamples, blocks int) int {
	const blockBits, levelBits = 3, 2
	probeSamples += 2 * p.header.Channels // each channel's count is rounded up, and then written
	return bitstream.EndBytes + 4 + probeFields + int((float64(float64(probeSamples)*(probeBits(p.probePrecision)+levelBits))+float64(blockBits*blocks*p.header.Tracks()))/8)
}

// probeCount returns the samples for the probe of a segment, which may be the short last one.
func (p *pace) probeCount(frames int) int {
	return max(p.probeSamples*frames/p.header.SegmentFrames, 1)
}

// goal returns the size for the payload of a segment.
func (p *pace) goal(segment *bitstream.Segment, writer *bitstream.Writer) goal {
	part := float64(segment.Frames) / float64(p.header.SegmentFrames)
	// The window that ends with this segment begins inside the oldest.
	whole := float64(p.share * float64(len(p.recent)))
	used := float64((1 - part) * float64(p.recent[0]))
	for _, size := range p.recent[1:] {
		used += float64(size)
	}
	most := min(whole-used, float64(p.perFrame*float64(segment.Start+int64(segment.Frames)))-float64(p.spent))
	if part == 1 {
		// Each later window must leave its newer segments something.
		for _, size := range p.recent[1:] {
			used += float64(leastShare*p.share) - float64(size)
			most = min(most, whole-used)
		}
		most -= float64(p.reserve)
	}
	const margin = 0.05 // for the first try to fit
	aim := min(float64(p.share*part)+p.owed, (1-margin)*most, float64(p.mostBytes))
	overhead := writer.SizeOf(segment, int(aim)) - int(aim)
	return goal{budget: int(aim) - overhead, least: 1, most: int(min(most, 1.5*float64(p.mostBytes))) - overhead - 1}
}

func (p *pace) spend(bytes int) {
	p.owed = min(max(p.owed+p.share-float64(bytes), 0), mostOwed*p.share)
	p.recent, p.spent = append(p.recent[:0], p.recent[1:]...), p.spent+int64(bytes)
	p.recent = append(p.recent, bytes)
}
