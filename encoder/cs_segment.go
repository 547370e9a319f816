package encoder

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/portable"
)

const (
	scaleBits    = 3.6 // what a Gaussian scale costs, with the misfit that its rounding brings
	scaleSamples = 32  // about the fewest that share one
)

// csSegment is the work on one segment.
type csSegment struct {
	*csPlan
	part      *Part
	view      *view // holds the whole segment
	pilot     pilot
	counts    []float64 // the samples planned for each track
	draws     []bitstream.Draw
	stretches [][]stretch // of each track
	joined    []stretch
	times     []int32 // the draws' storage
	values    []float32
	packed    []byte
}

// stretch is the samples that share a Gaussian scale.
type stretch struct{ count, power float64 }

// encode draws the planned number of samples, and lets the step meet the budget:
// quality hardly changes with a slightly different step, and it saves drawing again.
func (p *csPlan) encode(ctx context.Context, part *Part) ([]byte, error) {
	s := p.spare.take()
	defer p.spare.put(s)
	s.csPlan, s.part, s.view = p, part, p.job.in.view()
	defer s.view.release()
	if err := part.hold(s.view); err != nil {
		return nil, err
	}
	budget, err := part.Budget()
	if err != nil {
		return nil, err
	}
	s.layOut(budget)
	if s.draw(1); s.view.err != nil {
		return nil, s.view.err
	}
	if p.SamplesPerSecond > 0 {
		return s.pack(0), nil
	}
	search := s.newSearch(budget)
	if p.Bits > 0 {
		// At a step that rounds nearly everything to zero, more samples say nothing more.
		err = s.fitCount(ctx, search, 0, 2)
	} else if octaves := s.fitStep(search); !search.done() {
		// The size jumps with the step where a signal has few values, such as clicks or dither.
		err = s.fitCount(ctx, search, octaves, 8)
	}
	// If nothing fits, the empty payload says that no track has samples.
	return search.best, err
}

// layOut plans where each track's samples go, and how many the budget will buy.
func (s *csSegment) layOut(budget int) {
	s.draws, s.counts = resized(s.draws, len(s.tracks)), resized(s.counts, len(s.tracks))
	clear(s.draws)
	if s.paper() {
		for i := range s.draws {
			s.draws[i].Pattern, s.draws[i].Signs = bitstream.Random, s.Bits == 1
			s.counts[i] = s.density * float64(s.part.ActiveFrames(i))
		}
		return
	}
	s.pilot.measure(s.view, s.part.Segment)
	expected := 1.0
	for i := range s.draws {
		var bits float64
		s.counts[i], bits = s.grade(i, &s.draws[i].Layout)
		expected += bits
	}
	// Where the survey and the pilot are far apart, neither has seen much.
	multiple := min(max(float64(8*budget)/expected, 0.25), 4)
	for i := range s.counts {
		s.counts[i] *= multiple
	}
}

// draw gathers a multiple of the samples planned for each track.
func (s *csSegment) draw(multiple float64) {
	part, total := s.part, 0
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
		s.chooseScales(i)
	}
}

// chooseScales cuts a track's samples into the stretches that code them in the fewest bits.
func (s *csSegment) chooseScales(index int) {
	draw, cells := &s.draws[index], s.part.Cells()
	if draw.ScaleCells = cells; !s.paper() {
		draw.ScaleCells = cellsToHold(scaleSamples, float64(draw.Count), cells)
	}
	stretches := s.stretches[index][:0]
	for cell, start := 0, 0; start < len(draw.Times); cell += draw.ScaleCells {
		count, _ := slices.BinarySearch(draw.Times[start:], int32(s.part.Cell(cell+draw.ScaleCells-1).End))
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
		// A float32 has no more to tell below this.
		finest := math.Sqrt(loudest) / (1 << 21)
		s.draws[i].Step = bitstream.NearestStep(max(track.step*factor, finest))
	}
}

func (s *csSegment) pack(octaves float64) []byte {
	s.setSteps(octaves)
	s.packed = s.part.PackSamples(s.packed, s.draws)
	return slices.Clone(s.packed)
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
