package bitstream

import (
	"errors"
	"math"
	"slices"

	"github.com/csiss/csiss/entropy"
)

// Prediction says how much of each sample of a track is expected to be left at
// the next. That depends on the gap between them, which falls in one of four classes.
// Only what the prediction misses is coded. The zero value predicts nothing, as in version 1.
type Prediction struct {
	Width   int32  // frames of gap in each class but the last, which has no end
	Weights [4]int // in 32nds, from −31 to 32
}

const (
	weightShift, weightBits = 5, 6
	mostWeight              = 1 << weightShift
	leastWeight             = mostWeight - 1<<weightBits + 1

	// A fit looks at about so many pairs of samples, which is enough for weights this coarse.
	fittedPairs = 512
	// leastGain is the share of the power that a prediction must remove to repay its bits and its time.
	leastGain = 0.08
)

// classes divides gaps by a prediction's width. It takes no branch, as gaps are random.
type classes struct{ last, inverse int64 }

// inverseBits makes the quotient exact for any width that a segment allows.
const inverseBits = 52

func (p *Prediction) classes() classes {
	width := max(int64(p.Width), 1)
	return classes{3 * width, (1<<inverseBits + width - 1) / width}
}

func (c classes) of(gap int32) int {
	// Only a sample on a segment's first frame has no gap, and then there is nothing to weigh.
	over := int64(gap) - 1 - c.last
	return int((c.last+over&(over>>63))*c.inverse>>inverseBits) & 3
}

// FitPrediction returns the prediction that suits samples at ascending times, or none
// if it would gain little. It is the same on every processor.
func FitPrediction(times []int32, values []float32) (p Prediction) {
	var gaps [15]int32
	if len(times) < 8*len(gaps) {
		return p
	}
	for i := range gaps {
		at := (i + 1) * (len(times) - 1) / len(gaps)
		gaps[i] = times[at] - times[at-1]
	}
	slices.Sort(gaps[:])
	p.Width = (gaps[len(gaps)/2] + 1) / 2
	var cross, before [len(p.Weights)]float64
	var power, removed float64
	classes := p.classes()
	for i := 1; i < len(times); i += len(times)/fittedPairs + 1 {
		class, last, value := classes.of(times[i]-times[i-1]), float64(values[i-1]), float64(values[i])
		cross[class], before[class], power = cross[class]+float64(last*value), before[class]+float64(last*last), power+float64(value*value)
	}
	for class := range p.Weights {
		if before[class] > 0 {
			weight := min(max(math.Round(mostWeight*cross[class]/before[class]), leastWeight), mostWeight)
			p.Weights[class] = int(weight)
			removed += float64(weight / mostWeight * (float64(2*cross[class]) - float64(weight/mostWeight*before[class])))
		}
	}
	if removed <= leastGain*power {
		return Prediction{}
	}
	return p
}

// MeanSquare returns that of what the prediction misses in some of a track's samples, before they are quantised.
func (p Prediction) MeanSquare(times []int32, values []float32, samples Span) float64 {
	var weights [len(p.Weights)]float64
	for class, weight := range p.Weights {
		weights[class] = float64(weight) / mostWeight
	}
	var sum, last float64
	var lastTime int32
	classes := p.classes()
	if samples.Start > 0 {
		last, lastTime = float64(values[samples.Start-1]), times[samples.Start-1]
	}
	values = values[samples.Start:samples.End]
	for i, time := range times[samples.Start:samples.End] {
		value := float64(values[i])
		miss := value - float64(weights[classes.of(time-lastTime)]*last)
		sum, last, lastTime = sum+float64(miss*miss), value, time
	}
	return sum / float64(max(len(values), 1))
}

// predictor follows a track's quantised samples. Its sums wrap round at 32 bits.
type predictor struct {
	Prediction
	classes     classes
	time, index int32 // of the last sample
}

func newPredictor(p Prediction) predictor { return predictor{Prediction: p, classes: p.classes()} }

func expected(weight int, index int32) int32 {
	return int32((int64(weight)*int64(index) + mostWeight/2) >> weightShift)
}

// subtract replaces the next indices with what is missed of them, and returns the sum of the squares of that.
func (p *predictor) subtract(indices, times []int32) (sum uint64) {
	classes, lastTime, last := p.classes, p.time, p.index
	for i, time := range times[:len(indices)] {
		miss := indices[i] - expected(p.Weights[classes.of(time-lastTime)], last)
		lastTime, last, indices[i] = time, indices[i], miss
		sum += uint64(int64(miss) * int64(miss))
	}
	p.time, p.index = lastTime, last
	return sum
}

// add returns the next index.
func (p *predictor) add(miss, time int32) int32 {
	p.time, p.index = time, expected(p.Weights[p.classes.of(time-p.time)], p.index)+miss
	return p.index
}

// writePrediction returns the prediction as a reader will have it.
func (s *Segment) writePrediction(e *entropy.Encoder, model *trackModel, p Prediction) Prediction {
	if s.Header.Version < Version2 {
		return Prediction{}
	}
	if e.Flag(&model.predicted, p.Width > 0); p.Width <= 0 {
		return Prediction{}
	}
	p.Width = min(p.Width, int32(s.Frames))
	e.Uint(uint32(p.Width - 1))
	for class, weight := range p.Weights {
		p.Weights[class] = min(max(weight, leastWeight), mostWeight)
		e.Bits(uint32(p.Weights[class]-leastWeight), weightBits)
	}
	return p
}

func (s *Segment) readPrediction(d *entropy.Decoder, model *trackModel) (p Prediction, err error) {
	if s.Header.Version < Version2 || !d.Flag(&model.predicted) {
		return p, nil
	}
	extra := d.Uint()
	if extra >= uint32(s.Frames) {
		return p, errors.New("a class of gaps is longer than its segment")
	}
	p.Width = int32(extra) + 1
	for class := range p.Weights {
		p.Weights[class] = int(d.Bits(weightBits)) + leastWeight
	}
	return p, nil
}
