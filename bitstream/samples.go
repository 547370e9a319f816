package bitstream

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/csiss/csiss/entropy"
)

// MaxSegmentSamples is the most samples that a [CS] payload holds, over all its tracks.
const MaxSegmentSamples = 1 << 21

// Track is what a [CS] payload says of one track.
type Track struct {
	Samples
	Levels []Level // ascending; a stretch with no samples has none
}

// Level is the loudness of a track's samples over a stretch of a segment.
type Level struct {
	Span
	// RMS is in units of full scale, to within 0.75 dB. Under about a third of
	// the step it says only that the track is that quiet.
	RMS float32
	// Scale is that of the Gaussian under which the samples, or what their prediction misses, are coded.
	Scale entropy.Scale
}

// Draw is the exact samples of one track, and how to code them.
type Draw struct {
	Layout
	Times      []int32 // from [Segment.Positions]
	Values     []float32
	Step       Step
	ScaleCells int // how many cells share a Gaussian scale; 1 or more
	// Signs asks for a quantiser with just two levels, ±Step/2, at one bit a sample.
	Signs bool
	// Prediction counts only from version 2 on, and not with Signs.
	Prediction Prediction
}

// stretches yields the frames of each stretch of so many cells that has samples, and their bounds in times.
func (s *Segment) stretches(times []int32, cells int) iter.Seq2[Span, Span] {
	return func(yield func(frames, samples Span) bool) {
		for cell, start := 0, 0; start < len(times); cell += cells {
			frames := Span{s.cellStart(cell), s.cellStart(cell + cells)}
			count, _ := slices.BinarySearch(times[start:], int32(frames.End))
			if count > 0 && !yield(frames, Span{start, start + count}) {
				return
			}
			start += count
		}
	}
}

// trackModel is what the tracks of a payload share: each field is coded against the track before.
type trackModel struct {
	pattern, graded, sameStep, signs, predicted entropy.Bit
	grades, firstScales, scales                 entropy.Adaptive
	step                                        Step
	firstScale                                  entropy.Scale
}

func newTrackModel() *trackModel { return &trackModel{firstScale: 20} }

// countBits is the width of a count that is at most limit.
func countBits(limit int) int { return bits.Len(uint(limit)) }

// PackSamples returns the [CS] payload for one draw of each track. It uses
// buffer's storage if that is large enough.
func (s *Segment) PackSamples(buffer []byte, draws []Draw) []byte {
	total := 0
	for _, draw := range draws {
		total += draw.Count
	}
	e, model := entropy.NewEncoder(buffer), newTrackModel()
	var coder sampleCoder
	for track, draw := range draws {
		if e.Bits(uint32(draw.Count), countBits(s.ActiveFrames(track))); draw.Count == 0 {
			continue
		}
		s.writeLayout(e, model, track, draw.Layout)
		if e.Flag(&model.sameStep, draw.Step == model.step); draw.Step != model.step {
			model.step = draw.Step
			e.Bits(uint32(draw.Step), stepBits)
		}
		if e.Flag(&model.signs, draw.Signs); draw.Signs {
			for _, value := range draw.Values {
				e.Bits(math.Float32bits(value)>>31, 1)
			}
			continue
		}
		coder.step, coder.predictor = draw.Step, newPredictor(s.writePrediction(e, model, draw.Prediction))
		cells := s.writeCells(e, draw.ScaleCells)
		scale := model.firstScale
		for _, part := range s.stretches(draw.Times, cells) {
			times, values := draw.Times[part.Start:part.End], draw.Values[part.Start:part.End]
			next := coder.fitScale(times, values)
			if part.Start == 0 {
				e.Int(&model.firstScales, int32(next-scale))
				model.firstScale = next
			} else {
				e.Int(&model.scales, int32(next-scale))
			}
			scale = next
			coder.write(e, scale, times, values)
		}
	}
	return padded(e.Finish(), total, samplesPerByte)
}

// sampleCoder codes a track's stretches, with no allocation. One that is too long for it is quantised twice, in pieces.
type sampleCoder struct {
	step      Step
	predictor predictor
	before    predictor // as it was at the start of the stretch
	indices   [2048]int32
}

// quantize fills indices from as many of the samples as fit, and returns how many that is, and the sum of their squares.
func (c *sampleCoder) quantize(times []int32, values []float32) (n int, sum uint64) {
	n = min(len(values), len(c.indices))
	if sum = c.step.quantize(c.indices[:n], values[:n]); c.predictor.Width > 0 {
		sum = c.predictor.subtract(c.indices[:n], times)
	}
	return n, sum
}

func (c *sampleCoder) fitScale(times []int32, values []float32) entropy.Scale {
	var total uint64
	c.before = c.predictor
	for done := 0; done < len(values); {
		n, sum := c.quantize(times[done:], values[done:])
		done, total = done+n, total+sum
	}
	return entropy.FitScale(float64(total) / float64(len(values)))
}

// write follows fitScale.
func (c *sampleCoder) write(e *entropy.Encoder, scale entropy.Scale, times []int32, values []float32) {
	if len(values) <= len(c.indices) {
		e.Gaussian(scale, c.indices[:len(values)]...)
		return
	}
	c.predictor = c.before
	for done := 0; done < len(values); {
		n, _ := c.quantize(times[done:], values[done:])
		e.Gaussian(scale, c.indices[:n]...)
		done += n
	}
}

func (s *Segment) writeLayout(e *entropy.Encoder, model *trackModel, track int, layout Layout) {
	if e.Flag(&model.pattern, layout.Pattern == Random); layout.Pattern == Random {
		return
	}
	if e.Flag(&model.graded, layout.Grades != nil); layout.Grades == nil {
		return
	}
	cells, last := s.writeCells(e, layout.GradeCells), MaxGrade
	for stretch, grade := range layout.Grades {
		if s.activeIn(track, stretch, cells) > 0 {
			e.Int(&model.grades, int32(grade-last))
			last = grade
		}
	}
}

// writeCells writes the length of a stretch, and returns it as a reader will have it.
func (s *Segment) writeCells(e *entropy.Encoder, cells int) int {
	cells = min(cells, s.Cells())
	e.Uint(uint32(cells - 1))
	return cells
}

// Samples decodes a [CS] payload into one entry for each track. If the payload
// breaks the format, the error is a [*DamageError].
func (s *Segment) Samples() ([]Track, error) {
	if s.Header.Method != CS {
		return nil, fmt.Errorf("a stream of the method %v holds no samples", s.Header.Method)
	}
	d, model := entropy.NewDecoder(s.Payload), newTrackModel()
	tracks := make([]Track, len(s.Silent))
	room := min(samplesPerByte*len(s.Payload), MaxSegmentSamples)
	for track := range tracks {
		active := s.ActiveFrames(track)
		count := int(d.Bits(countBits(active)))
		if count == 0 {
			continue
		}
		if room -= count; count > active || room < 0 {
			return nil, s.Damage(errors.New("a track claims more samples than its segment holds"))
		}
		var err error
		if tracks[track], err = s.readTrack(d, model, track, count); err != nil {
			return nil, s.Damage(err)
		}
	}
	if err := d.Err(); err != nil {
		return nil, s.Damage(err)
	}
	return tracks, nil
}

func (s *Segment) readCells(d *entropy.Decoder) (int, error) {
	extra := d.Uint()
	if extra >= uint32(s.Cells()) {
		return 0, errors.New("a stretch is longer than its segment")
	}
	return int(extra) + 1, nil
}

func (s *Segment) readLayout(d *entropy.Decoder, model *trackModel, track, count int) (Layout, error) {
	if d.Flag(&model.pattern) {
		return Layout{Pattern: Random, Count: count}, nil
	}
	if !d.Flag(&model.graded) {
		return Layout{Count: count}, nil
	}
	cells, err := s.readCells(d)
	if err != nil {
		return Layout{}, err
	}
	grades, grade := make([]int, (s.Cells()+cells-1)/cells), int64(MaxGrade)
	for stretch := range grades {
		if s.activeIn(track, stretch, cells) > 0 {
			if grade += int64(d.Int(&model.grades)); grade < 0 || grade > MaxGrade {
				return Layout{}, errors.New("a grade is out of range")
			}
			grades[stretch] = int(grade)
		}
	}
	return Layout{Count: count, Grades: grades, GradeCells: cells}, nil
}

func (s *Segment) readTrack(d *entropy.Decoder, model *trackModel, index, count int) (Track, error) {
	layout, err := s.readLayout(d, model, index, count)
	if err != nil {
		return Track{}, err
	}
	if !d.Flag(&model.sameStep) {
		model.step = Step(d.Bits(stepBits))
	}
	step, times := float32(model.step.Size()), s.Positions(nil, index, layout)
	track := Track{Samples: Samples{
		Times:  times,
		Values: make([]float32, len(times)),
		Steps:  slices.Repeat([]float32{step}, len(times)),
	}}
	if d.Flag(&model.signs) {
		for i := range track.Values {
			track.Values[i] = (0.5 - float32(d.Bits(1))) * step
		}
		return track, nil
	}
	prediction, err := s.readPrediction(d, model)
	if err != nil {
		return Track{}, err
	}
	predictor := newPredictor(prediction)
	cells, err := s.readCells(d)
	if err != nil {
		return Track{}, err
	}
	scale := model.firstScale
	for frames, part := range s.stretches(times, cells) {
		if part.Start == 0 {
			scale += entropy.Scale(d.Int(&model.firstScales))
			model.firstScale = scale
		} else {
			scale += entropy.Scale(d.Int(&model.scales))
		}
		if scale < 0 || scale > entropy.MaxScale {
			return Track{}, errors.New("a Gaussian scale is out of range")
		}
		for i := part.Start; i < part.End; i++ {
			track.Values[i] = float32(predictor.add(d.Gaussian(scale), times[i])) * step
		}
		level := scale
		if predictor.Width > 0 {
			level = entropy.FitScale(energy(track.Values[part.Start:part.End]) / float64(part.End-part.Start) / (float64(step) * float64(step)))
		}
		track.Levels = append(track.Levels, Level{frames, float32(level.Deviation()) * step, scale})
	}
	return track, nil
}
