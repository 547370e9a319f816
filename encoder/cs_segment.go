package encoder

import (
	"math"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/portable"
)

const (
	scaleBits    = 3.6 // what a Gaussian scale costs, with the misfit that its rounding brings
	scaleSamples = 32  // about the fewest that share one
	// A float32 has no more to tell below its level over this.
	finestShare = 1 << 21
)

// csSegment is the work on one segment.
type csSegment struct {
	*csPlan
	segment      *bitstream.Segment
	view         *view // holds the whole segment
	pilot        pilot
	counts       []float64 // the samples planned for each track
	draws        []bitstream.Draw
	stretches    [][]stretch // of each track
	joined       []stretch
	times        []int32 // the draws' storage
	values       []float32
	demands      []stretchDemand
	grades       []int // the layouts' storage
	packed, best []byte
}

// stretch is the samples that share a Gaussian scale.
type stretch struct{ count, power float64 }

// layOut plans where each track's samples go, at the plan's density. It returns what multiple of them a budget would buy.
func (s *csSegment) layOut(budget int) float64 {
	s.draws, s.counts = resized(s.draws, len(s.tracks)), resized(s.counts, len(s.tracks))
	clear(s.draws)
	if s.paper() {
		for i := range s.draws {
			s.draws[i].Pattern, s.draws[i].Signs = bitstream.Random, s.Bits == 1
			s.counts[i] = s.density * float64(s.segment.ActiveFrames(i))
		}
		return 1
	}
	s.grades = resized(s.grades, len(s.tracks)*s.segment.Cells())
	expected := 1.0
	for i := range s.draws {
		var bits float64
		s.counts[i], bits = s.grade(i, &s.draws[i].Layout)
		expected += bits
	}
	return float64(8*budget) / expected
}

func (s *csSegment) scaleCounts(multiple float64) {
	for i := range s.counts {
		s.counts[i] *= multiple
	}
}

// draw gathers a multiple of the samples planned for each track.
func (s *csSegment) draw(multiple float64) {
	part, total := s.segment, 0
	for i := range s.draws {
		s.draws[i].Count = int(min(math.Ceil(s.counts[i]*multiple), float64(part.ActiveFrames(i))))
		total += s.draws[i].Count
	}
	room := min(total, bitstream.MaxSegmentSamples)
	s.times, s.values, s.stretches = resized(s.times, room), resized(s.values, room), resized(s.stretches, len(s.draws))
	used := 0
	for i := range s.draws {
		draw := &s.draws[i]
		if total > room {
			draw.Count = int(int64(draw.Count) * int64(room) / int64(total))
		}
		draw.Times = part.Positions(s.times[used:used], i, draw.Layout)
		draw.Values, used = s.values[used:][:len(draw.Times)], used+len(draw.Times)
		if len(draw.Times) > 0 {
			s.view.track(draw.Values, i, draw.Times)
		}
		if part.Header.Version >= bitstream.Version2 && !s.paper() {
			draw.Prediction = bitstream.FitPrediction(draw.Times, draw.Values)
		}
	}
}

// measure looks at every sample drawn, for predict.
func (s *csSegment) measure() {
	for i := range s.draws {
		s.chooseScales(i)
	}
}

// chooseScales cuts a track's samples into the stretches that code them in the fewest bits.
func (s *csSegment) chooseScales(index int) {
	draw, cells := &s.draws[index], s.segment.Cells()
	if draw.ScaleCells = cells; !s.paper() {
		draw.ScaleCells = cellsToHold(scaleSamples, float64(draw.Count), cells)
	}
	stretches := s.stretches[index][:0]
	for cell, start := 0, 0; start < len(draw.Times); cell += draw.ScaleCells {
		count, _ := slices.BinarySearch(draw.Times[start:], int32(s.segment.Cell(cell+draw.ScaleCells-1).End))
		stretches = append(stretches, stretch{float64(count), codedPower(draw, bitstream.Span{Start: start, End: start + count})})
		start += count
	}
	step := s.tracks[index].step
	for bits := stretchBits(stretches, step); len(stretches) > 1; draw.ScaleCells *= 2 {
		s.joined = joinPairs(s.joined[:0], stretches)
		fewer := stretchBits(s.joined, step)
		if fewer > bits {
			break
		}
		stretches, bits = append(stretches[:0], s.joined...), fewer
	}
	s.stretches[index] = stretches
}

// codedPower returns the mean square of what is coded of some of a draw's samples.
func codedPower(draw *bitstream.Draw, samples bitstream.Span) float64 {
	if draw.Prediction.Width == 0 {
		return meanSquare(draw.Values[samples.Start:samples.End])
	}
	return draw.Prediction.MeanSquare(draw.Times, draw.Values, samples)
}

// joinPairs appends the stretches that are twice as long.
func joinPairs(joined, stretches []stretch) []stretch {
	for pair := range slices.Chunk(stretches, 2) {
		var count, energy float64
		for _, one := range pair {
			count, energy = count+one.count, energy+float64(one.count*one.power)
		}
		joined = append(joined, stretch{count, energy / max(count, 1)})
	}
	return joined
}

// stretchBits estimates what stretches cost at a step.
func stretchBits(stretches []stretch, step float64) (bits float64) {
	for _, stretch := range stretches {
		if stretch.count > 0 {
			bits += float64(stretch.count*sampleBits(stretch.power/(step*step))) + scaleBits
		}
	}
	return bits
}

// setSteps makes every step some octaves coarser than planned.
func (s *csSegment) setSteps(octaves float64) {
	factor := portable.Exp2(octaves)
	for i, track := range s.tracks {
		loudest := 0.0
		for _, stretch := range s.stretches[i] {
			loudest = max(loudest, stretch.power)
		}
		s.draws[i].Step = bitstream.NearestStep(max(track.step*factor, math.Sqrt(loudest)/finestShare))
	}
}

// packUnmeasured packs the samples drawn at the planned steps, with no look at what they will cost.
func (s *csSegment) packUnmeasured() []byte {
	for i, track := range s.tracks {
		draw := &s.draws[i]
		draw.ScaleCells = cellsToHold(2*scaleSamples, float64(draw.Count), s.segment.Cells())
		draw.Step = bitstream.NearestStep(max(track.step, float64(kernel.MaxAbs(draw.Values))/finestShare))
	}
	s.packed = s.segment.PackSamples(s.packed, s.draws)
	return s.packed
}

func (s *csSegment) pack(octaves float64) []byte {
	s.setSteps(octaves)
	s.packed = s.segment.PackSamples(s.packed, s.draws)
	return s.packed
}

// predict returns about the bytes that pack would, at a hundredth of the cost.
func (s *csSegment) predict(octaves float64) float64 {
	s.setSteps(octaves)
	bits := 0.0
	for i, stretches := range s.stretches {
		if draw := s.draws[i]; len(stretches) > 0 {
			bits += stretchBits(stretches, draw.Step.Size()) + float64(gradeBits*float64(len(draw.Grades))) + 32
		}
	}
	return float64(bits / 8)
}

// solve returns the octaves, between fine and coarse, at which predict gives so many bytes.
func (s *csSegment) solve(bytes, fine, coarse float64) float64 {
	// An octave is a bit a sample, or less where samples round to zero.
	octaves, slope := min(max(0, fine), coarse), float64(len(s.times)+1)/8
	for range 6 {
		move := (s.predict(octaves) - bytes) / slope
		if octaves = min(max(octaves+move, fine), coarse); math.Abs(move) < 1.0/256 {
			return octaves
		}
	}
	return bisect(fine, coarse, 14, func(x float64) bool { return s.predict(x) <= bytes })
}
