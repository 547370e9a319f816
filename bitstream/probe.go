package bitstream

import (
	"errors"
	"math"
	"slices"

	"github.com/csiss/csiss/entropy"
)

// Samples are scattered, quantised samples of one signal.
type Samples struct {
	Times  []int32   // frames from the segment's start, ascending
	Values []float32 // each within half its step of the true sample
	Steps  []float32
}

func (s *Samples) resize(count int) {
	s.Times, s.Values, s.Steps = sized(s.Times, count), sized(s.Values, count), sized(s.Steps, count)
}

// Probe is a few samples of the encoder's mixture. From them a decoder tells the
// right mixture from a wrong one, and finds its delay, gain and noise.
// [Segment.PlaceProbe] and [Probe.Quantize] make one in place, and [NewProbe] a new one.
type Probe struct {
	// Channels has the samples of each channel of the basis. None lies in a block
	// where all of that channel's tracks are silent. A step is a fixed share of
	// the level of the samples around it.
	Channels []Samples
	// Norm is the root of the sum of the squares of all those samples before
	// they were quantised. It gives the gain of a lossless copy to about 1e-7.
	Norm float32

	scale entropy.Scale // of the values, in steps
}

const (
	maxProbeSamples = 1<<probeCountBits - 1 // in one channel
	probeCountBits  = 10
	probeScaleBits  = 6
	normBits        = 31      // a float32 without its sign
	probeGroup      = 16      // samples that share a step, at most
	probeLane       = 1 << 15 // the first lane of random numbers that no track has
	probeStepUnit   = StepsPerOctave / 2
	// The first step of a segment is coded as a difference from this one, 2^-8.
	probeUsualStep = (-8 - minStepExponent) * 2
)

// maxBlocks is the most that a segment can have.
const maxBlocks = MaxSegmentSeconds * blocksPerSecond

// channelSilence returns, in buffer, the blocks in which no source sounds in a channel.
func (s *Segment) channelSilence(buffer *[maxBlocks]bool, channel int) []bool {
	silent := append(buffer[:0], s.Silent[channel]...)
	for track := channel; track < len(s.Silent); track += s.Header.Channels {
		for block, flag := range s.Silent[track] {
			silent[block] = silent[block] && flag
		}
	}
	return silent
}

// probeGroups divides count samples evenly into groups, and yields the bounds of each.
func probeGroups(count int) func(yield func(start, end int) bool) {
	return func(yield func(start, end int) bool) {
		groups := (count + probeGroup - 1) / probeGroup
		for i := 0; i < groups && yield(i*count/groups, (i+1)*count/groups); i++ {
		}
	}
}

// PlaceProbe shares about count samples among the channels that sound, and sets the Times of the
// segment's probe. Silent must be set. The caller fills in the Values with the mixture's exact
// ones, in the basis, and then calls [Probe.Quantize].
func (s *Segment) PlaceProbe(count int) { s.placeProbe(s.Probe.Channels, count) }

func (s *Segment) placeProbe(channels []Samples, count int) {
	var buffer [maxBlocks]bool
	sounding := 0
	for channel := range channels {
		if slices.Contains(s.channelSilence(&buffer, channel), false) {
			sounding++
		}
	}
	share := min((count+sounding-1)/max(sounding, 1), maxProbeSamples)
	for channel := range channels {
		samples, silent := &channels[channel], s.channelSilence(&buffer, channel)
		samples.resize(min(max(share, 0), s.activeFrames(silent)))
		s.positions(samples.Times, silent, probeLane+channel, Jittered, len(samples.Times))
	}
}

// Quantize rounds the probe's exact values. Its steps lie precision octaves, 0 to 12, under the local
// level, and a sample then takes a little over precision + 2 bits.
func (p *Probe) Quantize(precision int) {
	total := 0.0
	for _, samples := range p.Channels {
		total += energy(samples.Values)
		samples.coarsen(precision)
	}
	p.Norm, p.scale = float32(math.Sqrt(total)), entropy.FitScale(float64(int(1)<<(2*precision)))
}

// ProbeTimes returns, for each channel, the times that [Segment.PlaceProbe] would set.
func (s *Segment) ProbeTimes(count int) [][]int32 {
	channels, times := make([]Samples, s.Header.Channels), make([][]int32, s.Header.Channels)
	s.placeProbe(channels, count)
	for channel, samples := range channels {
		times[channel] = samples.Times
	}
	return times
}

// NewProbe returns the probe of the mixture's exact values at the times from [Segment.ProbeTimes],
// rounded as by [Probe.Quantize].
func NewProbe(times [][]int32, values [][]float32, precision int) Probe {
	probe := Probe{Channels: make([]Samples, len(times))}
	for channel, exact := range values {
		if len(exact) > 0 {
			probe.Channels[channel] = Samples{times[channel], slices.Clone(exact), make([]float32, len(exact))}
		}
	}
	probe.Quantize(precision)
	return probe
}

// coarsen rounds each group of exact values to a step that follows its level.
func (s Samples) coarsen(precision int) {
	var indices [probeGroup]int32
	for start, end := range probeGroups(len(s.Values)) {
		values, level := s.Values[start:end], 0
		if energy(values) > 0 {
			level = int(math.Round(2 * (octaves(values) - float64(precision+minStepExponent))))
		}
		step := Step(min(max(level, 0), int(MaxStep/probeStepUnit)) * probeStepUnit)
		step.quantize(indices[:], values)
		for i := range values {
			s.Steps[start+i] = float32(step.Size())
			values[i] = float32(indices[i]) * s.Steps[start+i]
		}
	}
}

func (p *Probe) write(e *entropy.Encoder) {
	count, level := 0, int32(probeUsualStep)
	var repeats entropy.Bit
	var levels entropy.Adaptive
	for _, channel := range p.Channels {
		if e.Flag(&repeats, len(channel.Times) == count); len(channel.Times) != count {
			count = len(channel.Times)
			e.Bits(uint32(count), probeCountBits)
		}
	}
	if !slices.ContainsFunc(p.Channels, func(s Samples) bool { return len(s.Times) > 0 }) {
		return
	}
	e.Bits(math.Float32bits(p.Norm), normBits)
	e.Bits(uint32(p.scale), probeScaleBits)
	for _, channel := range p.Channels {
		for start, end := range probeGroups(len(channel.Times)) {
			step := channel.Steps[start]
			next := int32(NearestStep(float64(step)) / probeStepUnit)
			e.Int(&levels, next-level)
			level = next
			var indices [probeGroup]int32
			for i, value := range channel.Values[start:end] {
				indices[i] = int32(math.Round(float64(value / step)))
			}
			e.Gaussian(p.scale, indices[:end-start]...)
		}
	}
}

// readProbe reads the probe from a decoder of size bytes.
func (s *Segment) readProbe(d *entropy.Decoder, size int) error {
	probe, count, total := &s.Probe, 0, 0
	var repeats entropy.Bit
	for channel := range probe.Channels {
		if !d.Flag(&repeats) {
			count = int(d.Bits(probeCountBits))
		}
		if count == 0 {
			continue
		}
		silent := s.channelSilence(new([maxBlocks]bool), channel)
		if total += count; count > s.activeFrames(silent) || total > samplesPerByte*size {
			return errors.New("a probe claims more samples than its segment holds")
		}
		times := s.positions(nil, silent, probeLane+channel, Jittered, count)
		probe.Channels[channel] = Samples{times, make([]float32, count), make([]float32, count)}
	}
	if total == 0 {
		return nil
	}
	if probe.Norm = math.Float32frombits(d.Bits(normBits)); !(probe.Norm <= math.MaxFloat32) {
		return errors.New("a probe's norm is not a finite number")
	}
	probe.scale = entropy.Scale(d.Bits(probeScaleBits))
	level := int64(probeUsualStep)
	var levels entropy.Adaptive
	for _, channel := range probe.Channels {
		for start, end := range probeGroups(len(channel.Times)) {
			if level += int64(d.Int(&levels)); level < 0 || level > int64(MaxStep/probeStepUnit) {
				return errors.New("a probe's step is out of range")
			}
			step := float32(Step(level * probeStepUnit).Size())
			for i := start; i < end; i++ {
				channel.Values[i], channel.Steps[i] = float32(d.Gaussian(probe.scale))*step, step
			}
		}
	}
	return nil
}
