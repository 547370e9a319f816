package master

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	// The clipper's curve is straight between points, so many from zero to the master's peak.
	pointsToPeak = 12
	curvePoints  = 3*pointsToPeak + 1
	// Up to this point it changes nothing, which tells its gain from the others.
	linearPoints = 3
)

// clipper is an odd function of each sample alone. The zero value changes nothing.
type clipper struct {
	scale float32              // points to a unit of amplitude
	loss  [curvePoints]float32 // what the curve takes off the magnitude, at each point
}

// locate returns the point below a sample's magnitude, and the way from there to the next, which is over 1 past the last.
func (c *clipper) locate(x float32) (point int, way float32) {
	position := math.Float32frombits(math.Float32bits(x)&^signBit) * c.scale
	if point = curvePoints - 2; position < curvePoints-2 {
		point = int(position)
	}
	return point, position - float32(point)
}

// gains sets dst to the gain that the clipper gives each sample.
func (c *clipper) gains(dst, input []float32) {
	for i, x := range input {
		point, way := c.locate(x)
		dst[i] = 1 - c.lossAt(point, way)*c.scale/(float32(point)+way+tiny)
	}
}

func (c *clipper) lossAt(point int, way float32) float32 {
	return c.loss[point] + way*(c.loss[point+1]-c.loss[point])
}

// backProject sets dst to the change of the input that would bring the output to the target.
func (c *clipper) backProject(dst, input, target []float32) {
	const damping = 0.01 // where the curve is flat, the target says little of the input
	var inverse [curvePoints - 1]float32
	for point := range inverse {
		slope := 1 - (c.loss[point+1]-c.loss[point])*c.scale
		inverse[point] = (1 + damping) * slope / (slope*slope + damping)
	}
	for i, x := range input {
		point, way := c.locate(x)
		dst[i] = (target[i] - x + sign(x)*c.lossAt(point, way)) * inverse[point]
	}
}

const signBit = 1 << 31

// sign is ±1, without a branch that could not be predicted.
func sign(x float32) float32 {
	return math.Float32frombits(math.Float32bits(1) | math.Float32bits(x)&signBit)
}

// clipperSums are the normal equations of the losses.
type clipperSums struct {
	gram  [curvePoints][curvePoints]float64
	cross [curvePoints]float64
}

func (s *clipperSums) add(other *clipperSums) {
	for i := range s.gram {
		kernel.Add(s.gram[i][:], s.gram[i][:], other.gram[i][:])
	}
	kernel.Add(s.cross[:], s.cross[:], other.cross[:])
}

// measure adds the regression of input − target on the points. It takes differences of
// neighbouring samples: a clipper makes high frequencies, which slow gains cannot imitate.
func (c *clipper) measure(sums *clipperSums, input, target []float32) {
	const stride = 4 // a quarter of the samples are plenty for so few points
	for i := 1; i < len(input); i += stride {
		now, nowWay := c.locate(input[i])
		last, lastWay := c.locate(input[i-1])
		if max(now, last) < linearPoints {
			continue
		}
		nowSign, lastSign := sign(input[i]), -sign(input[i-1])
		points := [4]int{now, now + 1, last, last + 1}
		weights := [4]float32{nowSign * (1 - nowWay), nowSign * nowWay, lastSign * (1 - lastWay), lastSign * lastWay}
		loss := input[i] - target[i] - (input[i-1] - target[i-1])
		for a, row := range points {
			sums.cross[row] += float64(weights[a] * loss)
			for b, column := range points {
				sums.gram[row][column] += float64(weights[a] * weights[b])
			}
		}
	}
}

// solve sets the curve. A penalty on its bends carries it across the points that few samples reach.
func (c *clipper) solve(sums *clipperSums) {
	const stiffness = 0.25 // in samples
	const free = curvePoints - linearPoints - 1
	all := kernel.NewMatrix[float64](curvePoints, curvePoints)
	for i := range curvePoints {
		copy(all.Row(i), sums.gram[i][:])
	}
	bend := [3]float64{1, -2, 1}
	for first := range curvePoints - 2 {
		for a := range bend {
			kernel.AddScaled(all.Row(first + a)[first:first+3], bend[:], stiffness*bend[a])
		}
	}
	m, losses := all.Slice(curvePoints-free, curvePoints, curvePoints-free, curvePoints), sums.cross[curvePoints-free:]
	if kernel.Cholesky(m) {
		kernel.CholeskySolve(m, losses)
		for i, loss := range losses {
			c.loss[curvePoints-free+i] = float32(loss)
		}
	}
}
