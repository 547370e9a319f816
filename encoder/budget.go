package encoder

import (
	"fmt"
	"math"
)

// MaxRate is the highest rate that can be asked for, in kbps a stem.
const MaxRate = 1_000_000

const defaultRatePerChannel = 4

// How far a stream's size may be from the rate.
const (
	sizeExcess    = 0.01
	sizeShortfall = 0.03
)

// The probe takes about probeShare of the stream. Where that would be more than a
// decoder needs to measure a lossy mixture's noise, it takes less.
const (
	probeShare      = 0.013
	leanProbeShare  = 0.004
	amplePerSecond  = 25 // samples in each channel
	minProbeSamples = 40
	// The step is 2^-4 of the level, for noise 35 dB down, or else half that.
	coarseProbe = 4
	probeFields = 11 // bytes: the counts, the norm, the first step
)

// budget is how the stream's bytes are divided.
type budget struct {
	total                        int64
	raised                       bool  // the rate was too low, and total is past it
	least                        int64 // the smallest stream
	overheads                    []int // each segment's bytes beside its payload, estimated
	probeSamples, probePrecision int
}

// RateError reports a rate that cannot hold the header and the segments' checksums and probes.
type RateError struct {
	Rate, Least float64 // kbps a stem
}

func (e *RateError) Error() string {
	return fmt.Sprintf("a rate of %g kbps is too small to hold the header and checksums of this song: the least that would do is %g", e.Rate, e.Least)
}

func checkRate(rate float64) error {
	if !(rate >= 0 && rate <= MaxRate) {
		return fmt.Errorf("a rate of %g kbps: it must be above 0 and at most %d", rate, MaxRate)
	}
	return nil
}

func (j *Job) bytesAt(rate float64) int64 {
	return int64(rate * 1000 / 8 * j.Header.Seconds() * float64(j.Header.Stems()))
}

func (j *Job) setBudget() error {
	h, b := j.Header, &j.budget
	header, err := h.MarshalBinary()
	if err != nil {
		return err
	}
	b.total = j.bytesAt(j.Rate)
	b.chooseProbe(float64(b.total)/float64(h.Segments), h.Seconds()/float64(h.Segments)*float64(h.Channels))
	b.overheads = make([]int, h.Segments)
	fixed, least := int64(len(header)), int64(0)
	for index := range b.overheads {
		segment, sounding := j.Segment(index), 0
		for track := range h.Tracks() {
			sounding += min(segment.ActiveFrames(track), 1)
		}
		payload := int(min(b.total/int64(h.Segments), math.MaxInt32/2))
		b.overheads[index] = segment.Size(payload) - payload
		if sounding > 0 {
			b.overheads[index] += probeFields + int(float64(b.probeSamples)*probeBits(b.probePrecision)/8)
			// Room for a few samples of each track.
			least += int64(8 + 8*sounding)
		}
		fixed += int64(b.overheads[index])
	}
	if b.least = fixed + least; b.total < b.least {
		b.total, b.raised = b.least+3*least, true
	}
	j.Budget = b.total - fixed
	return nil
}

func probeBits(precision int) float64 { return float64(precision) + 2.25 }

// chooseProbe sizes the probe of a segment of so many bytes, and seconds of all channels.
func (b *budget) chooseProbe(bytes, seconds float64) {
	samples := func(share float64) float64 { return share * 8 * bytes / probeBits(b.probePrecision) }
	ample := amplePerSecond * seconds
	if b.probePrecision = coarseProbe + 1; samples(probeShare) < max(0.8*ample, minProbeSamples) {
		b.probePrecision = coarseProbe
	}
	count := min(samples(probeShare), max(samples(leanProbeShare), ample))
	b.probeSamples = int(min(max(count, minProbeSamples), 1000))
}

// allowances returns the bytes for each whole segment.
func (j *Job) allowances(plan Plan) ([]int, error) {
	h, b := j.Header, &j.budget
	if b.raised && !plan.IgnoresRate {
		if j.options.Rate > 0 {
			return nil, &RateError{j.Rate, roundUp(h.Rate(b.least + 2))}
		}
		j.Notice(fmt.Sprintf("the song is too short for %g kbps a stem to hold the header, so the rate is higher", j.Rate))
	}
	shares := plan.Shares
	if shares == nil {
		shares = make([]float64, h.Segments)
		for index := range shares {
			segment := j.Segment(index)
			for track := range h.Tracks() {
				shares[index] += float64(segment.ActiveFrames(track))
			}
		}
	}
	if len(shares) != h.Segments {
		return nil, fmt.Errorf("the method planned %d segments of %d", len(shares), h.Segments)
	}
	sum := math.SmallestNonzeroFloat64
	for _, share := range shares {
		sum += share
	}
	payloads := float64(j.Budget - int64(len(h.Parameters)))
	allowances, reached, given := make([]int, h.Segments), 0.0, int64(0)
	for index, share := range shares {
		reached += share
		due := int64(reached / sum * payloads)
		allowances[index] = b.overheads[index] + int(min(due-given, math.MaxInt32/2))
		given = due
	}
	return allowances, nil
}

// checkSize holds a method to the rate.
func (j *Job) checkSize(plan Plan, result Result) error {
	switch size := float64(result.Bytes) / float64(j.budget.total); {
	case plan.IgnoresRate || j.budget.raised:
	case size > 1+sizeExcess:
		return &RateError{j.Rate, roundUp(result.Rate())}
	case size > 1:
		j.Notice(fmt.Sprintf("the method went over the rate, by %d bytes", result.Bytes-j.budget.total))
	case size < 1-sizeShortfall:
		j.Notice(fmt.Sprintf("the stream takes only %.3g of the %g kbps a stem allowed: more bits would not help", result.Rate(), j.Rate))
	}
	return nil
}

// roundUp keeps two significant digits.
func roundUp(rate float64) float64 {
	digits := 1 - int(math.Floor(math.Log10(rate)))
	if digits < 0 {
		return math.Ceil(rate)
	}
	return math.Ceil(rate*math.Pow10(digits)) / math.Pow10(digits)
}
