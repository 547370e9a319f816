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
	position := math.Float32frombits(math.Float32bits(x)&^(1<<31)) * c.scale
	if point = curvePoints - 2; position < curvePoints-2 {
		point = int(position)
	}
	return point, position - float32(point)
}

// at returns the clipper's gain and slope at a sample.
func (c *clipper) at(x float32) (gain, slope float32) {
	point, way := c.locate(x)
	if point < linearPoints {
		return 1, 1
	}
	rise := c.loss[point+1] - c.loss[point]
	return 1 - (c.loss[point]+way*rise)*c.scale/(float32(point)+way), 1 - rise*c.scale
}

// gains sets dst to the gain that the clipper gives each sample.
func (c *clipper) gains(dst, input []float32) {
	for i, x := range input {
		dst[i], _ = c.at(x)
	}
}

// backProject sets dst to the change of the input that would bring the output to the target. It is damped where the curve is flat.
func (c *clipper) backProject(dst, input, target []float32) {
	const damping = 0.1
	for i, x := range input {
		gain, slope := c.at(x)
		dst[i] = target[i] - gain*x
		if slope != 1 {
			dst[i] *= (1 + damping) * slope / (slope*slope + damping)
		}
	}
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
	var points [4]int // of this sample, and then of the last one, whose weights are negated
	var weights [4]float64
	var last float64
	for i, x := range input {
		point, way := c.locate(x)
		sign := math.Copysign(1, float64(x))
		points = [4]int{point, point + 1, points[0], points[1]}
		weights = [4]float64{sign * float64(1-way), sign * float64(way), -weights[0], -weights[1]}
		loss := float64(x - target[i])
		if max(points[1], points[3]) > linearPoints {
			for a, row := range points {
				sums.cross[row] += weights[a] * (loss - last)
				for b, column := range points {
					sums.gram[row][column] += weights[a] * weights[b]
				}
			}
		}
		last = loss
	}
}

// solve sets the curve. A penalty on its bends carries it across the points that few samples reach.
func (c *clipper) solve(sums *clipperSums) {
	const stiffness, free = 1, curvePoints - linearPoints - 1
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
