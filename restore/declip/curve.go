package declip

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/csiss/csiss/internal/dsp/autoreg"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Tape, valves and soft clippers bend the waveform by a curve. Its inverse is
// found by maximum likelihood: of all rising functions, the one whose output an
// autoregression predicts best, with the logarithm of its slope as the Jacobian.

// curveKnots are where the inverse's slope is set, as shares of a side's top.
// They crowd where a saturating curve flattens.
var curveKnots = [...]float64{0, 0.3, 0.5, 0.65, 0.77, 0.86, 0.92, 0.96, 0.985, 1}

const (
	sideKnots   = len(curveKnots) - 1
	curveSlopes = 2*sideKnots + 1 // the sides share that at zero

	curveFrame, curveFrames = 1024, 40 // the loud frames that it is fitted to
	curveOrder              = 16
	curveRounds             = 16
	curveMomentum           = 0.75
	// curveNoise, as a share of the RMS, is added where the autoregression is fitted; 0.003 to 0.02 do alike.
	curveNoise = 0.01
)

// curve is a rising function, whose slope is linear between knots and 1 at zero.
type curve struct {
	knots, slopes, values [curveSlopes]float64
}

func newCurve(above, below float32) (c curve) {
	for i, share := range curveKnots {
		c.knots[sideKnots+i], c.knots[sideKnots-i] = share*float64(above), -share*float64(below)
	}
	kernel.Fill(c.slopes[:], 1)
	c.integrate()
	return c
}

func (c *curve) integrate() {
	for i := range sideKnots {
		for _, step := range [][2]int{{sideKnots + i, sideKnots + i + 1}, {sideKnots - i, sideKnots - i - 1}} {
			from, to := step[0], step[1]
			c.values[to] = c.values[from] + (c.knots[to]-c.knots[from])*(c.slopes[from]+c.slopes[to])/2
		}
	}
}

// locate returns the knot under y, and how far y is on the way to the next.
func (c *curve) locate(y float64) (knot int, share float64) {
	next, _ := slices.BinarySearch(c.knots[1:curveSlopes-1], y)
	return next, min(max((y-c.knots[next])/(c.knots[next+1]-c.knots[next]), 0), 1)
}

// at returns the curve's value. Beyond the outer knots it is flat.
func (c *curve) at(y float64) float64 {
	i, share := c.locate(y)
	return c.values[i] + (c.knots[i+1]-c.knots[i])*share*(c.slopes[i]+share*(c.slopes[i+1]-c.slopes[i])/2)
}

func (c *curve) apply(signal []float32) {
	for t, y := range signal {
		signal[t] = float32(c.at(float64(y)))
	}
}

// curveFrameData is one frame's samples between the outer knots.
type curveFrameData struct {
	// basis holds the samples through each knot's own part of the curve, so
	// that a curve's output is their sum, weighted by its slopes.
	basis [curveSlopes][]float64
	runs  []span // of unbroken samples
}

// fitCurve returns the inverse curve for the samples between two tops, and by
// how many dB it makes them more likely, a sample.
func fitCurve(signal []float32, above, below float32) (fitted curve, gain float64) {
	fitted = newCurve(above, below)
	frames, counts := fitted.gather(signal)
	if slices.Min(counts[:]) < 1 {
		return fitted, 0
	}
	cost := func(slopes [curveSlopes]float64, normal *kernel.Matrix[float64]) (nats float64) {
		for _, frame := range frames {
			nats += frame.accumulate(normal, slopes)
		}
		for i, count := range counts {
			nats -= count * math.Log(slopes[i])
		}
		return nats
	}
	// Turns between the curve and the autoregressions converge slowly, so they
	// start from the best of some inverse hyperbolic tangents.
	straight := cost(fitted.slopes, nil)
	least := straight
	for _, reach := range []float64{0.5, 0.75, 0.9, 0.96, 0.99} {
		var slopes [curveSlopes]float64
		for i, share := range curveKnots {
			slope := 1 / (1 - reach*reach*share*share)
			slopes[sideKnots+i], slopes[sideKnots-i] = slope, slope
		}
		if nats := cost(slopes, nil); nats < least {
			least, fitted.slopes = nats, slopes
		}
	}
	if least == straight {
		return fitted, 0
	}
	previous := fitted.slopes
	for range curveRounds {
		normal := kernel.NewMatrix[float64](curveSlopes, curveSlopes)
		cost(fitted.slopes, &normal)
		fitted.improve(normal, counts)
		kernel.Extrapolate(fitted.slopes[:], previous[:], curveMomentum)
	}
	fitted.slopes = previous
	fitted.integrate()
	return fitted, 20 / math.Ln10 * (straight - cost(fitted.slopes, nil)) / kernel.Sum(counts[:])
}

// gather returns frames from all over the louder parts, and how many of their samples each knot has.
func (c *curve) gather(signal []float32) (frames []curveFrameData, counts [curveSlopes]float64) {
	all := slices.Collect(slices.Chunk(signal, curveFrame))
	slices.SortStableFunc(all, func(a, b []float32) int { return cmp.Compare(kernel.MaxAbs(b), kernel.MaxAbs(a)) })
	loud := slices.IndexFunc(all, func(frame []float32) bool {
		return float64(kernel.MaxAbs(frame)) < 0.7*min(c.knots[curveSlopes-1], -c.knots[0])
	})
	if loud < 0 {
		loud = len(all)
	}
	var parts [curveSlopes]curve
	for i := range parts {
		parts[i].knots, parts[i].slopes[i] = c.knots, 1
		parts[i].integrate()
	}
	count := min(loud, curveFrames)
	for n := range count {
		samples := all[n*n*loud/(count*count)+n*(count-n)/count] // denser among the loudest
		var frame curveFrameData
		start := 0
		for t := range len(samples) + 1 {
			if t < len(samples) && float64(samples[t]) > c.knots[0] && float64(samples[t]) < c.knots[curveSlopes-1] {
				continue
			}
			if t-start > curveOrder+1 {
				frame.add(samples[start:t], &parts)
				for _, y := range samples[start+curveOrder : t] {
					i, share := c.locate(float64(y))
					counts[i], counts[i+1] = counts[i]+1-share, counts[i+1]+share
				}
			}
			start = t + 1
		}
		frames = append(frames, frame)
	}
	return frames, counts
}

func (f *curveFrameData) add(run []float32, parts *[curveSlopes]curve) {
	f.runs = append(f.runs, span{len(f.basis[0]), len(f.basis[0]) + len(run)})
	for i := range parts {
		for _, y := range run {
			f.basis[i] = append(f.basis[i], parts[i].at(float64(y)))
		}
	}
}

// accumulate fits the frame's autoregression under some slopes. It adds the
// quadratic form of its whitened residual to normal, unless that is nil, and returns its cost in nats.
func (f *curveFrameData) accumulate(normal *kernel.Matrix[float64], slopes [curveSlopes]float64) float64 {
	if len(f.runs) == 0 {
		return 0
	}
	output := make([]float64, len(f.basis[0]))
	for i, slope := range slopes {
		kernel.AddScaled(output, f.basis[i], slope)
	}
	// A faint noise hides the empty band of an MP3, which any curve would fill, and
	// keeps the filter from dwelling on bands that hold only the distortion.
	noisy, random := slices.Clone(output), rand.New(rand.NewPCG(1, 1))
	floor := curveNoise * math.Sqrt(kernel.Dot(output, output)/float64(len(output)))
	for t := range noisy {
		noisy[t] += floor * random.NormFloat64()
	}
	var pieces [][]float64
	for _, run := range f.runs {
		pieces = append(pieces, noisy[run.start:run.end])
	}
	filter := autoreg.Burg(curveOrder, pieces...)
	residual := func(x []float64) []float64 {
		x = filter.Residual(x)
		for _, run := range f.runs {
			clear(x[run.start:][:curveOrder])
		}
		return x
	}
	count, rest := float64(len(output)-curveOrder*len(f.runs)), residual(output)
	variance := kernel.Dot(rest, rest)/count + 1e-60
	if normal == nil {
		return count / 2 * math.Log(variance)
	}
	var whitened [curveSlopes][]float64
	for i := range whitened {
		whitened[i] = residual(f.basis[i])
		for j := range i + 1 {
			normal.Row(i)[j] += kernel.Dot(whitened[i], whitened[j]) / variance
			normal.Row(j)[i] = normal.Row(i)[j]
		}
	}
	return count / 2 * math.Log(variance)
}

// improve lowers ½·sᵀ·normal·s − Σ counts·log s over the slopes s, by Newton's method.
func (c *curve) improve(normal kernel.Matrix[float64], counts [curveSlopes]float64) {
	const newtonSteps = 6
	for range newtonSteps {
		hessian := kernel.NewMatrix[float64](curveSlopes, curveSlopes)
		var step [curveSlopes]float64
		for i, slope := range c.slopes {
			copy(hessian.Row(i), normal.Row(i))
			hessian.Row(i)[i] += counts[i] / (slope * slope)
			step[i] = counts[i]/slope - kernel.Dot(normal.Row(i), c.slopes[:])
		}
		if !kernel.Cholesky(hessian) {
			break
		}
		kernel.CholeskySolve(hessian, step[:])
		for i, slope := range c.slopes {
			c.slopes[i] = max(slope+step[i], slope/2)
		}
	}
	kernel.Scale(c.slopes[:], c.slopes[:], 1/c.slopes[sideKnots])
}
