package master

// vector has a value for each band of the gains, and matrix for each pair.
type (
	vector [gainBands]float64
	matrix [gainBands]vector
)

var ones = vector{1, 1, 1, 1, 1, 1, 1, 1}

// addScaled and dot are written out, since they take most of the smoother's time.
func (v *vector) addScaled(x *vector, scale float64) {
	v[0] += scale * x[0]
	v[1] += scale * x[1]
	v[2] += scale * x[2]
	v[3] += scale * x[3]
	v[4] += scale * x[4]
	v[5] += scale * x[5]
	v[6] += scale * x[6]
	v[7] += scale * x[7]
}

func (v *vector) dot(x *vector) float64 {
	return (v[0]*x[0] + v[1]*x[1]) + (v[2]*x[2] + v[3]*x[3]) + ((v[4]*x[4] + v[5]*x[5]) + (v[6]*x[6] + v[7]*x[7]))
}

func (m *matrix) times(x *vector) (y vector) {
	for i := range m {
		y[i] = m[i].dot(x)
	}
	return y
}

func (m *matrix) addScaled(x *matrix, scale float64) {
	for i := range m {
		m[i].addScaled(&x[i], scale)
	}
}

// sum adds up the entries whose row and column both lie from low to high.
func (m *matrix) sum(low, high int) (sum float64) {
	for i := low; i <= high; i++ {
		for _, value := range m[i][low : high+1] {
			sum += value
		}
	}
	return sum
}

// gains are those of one channel of a block, at each knot.
type gains struct {
	values []vector
	// The variance of the step to each knot, as a multiple of motion's: a limiter rests, and then jumps.
	broadband, banded []float64
}

func newGains() gains {
	g := gains{make([]vector, knots), make([]float64, knots), make([]float64, knots)}
	g.reset()
	return g
}

func (g gains) reset() {
	for k := range g.values {
		g.values[k] = ones
		g.broadband[k], g.banded[k] = 1, 1
	}
}

// smoother is the disturbance smoother of Durbin and Koopman (Time Series Analysis
// by State Space Methods, 4.5 and 6.4), which takes one observation at a time and inverts nothing.
type smoother struct {
	observed, precision [knots]vector

	// What the forward pass leaves for each observation: the Kalman gain, the
	// inverse of the innovation's variance, and the innovation times that.
	kalman            [knots]matrix
	inverse, weighted [knots]vector
	// What the backward pass finds for each step.
	broadband, banded [knots]activity
	evidence          stepEvidence
}

// stepCovariance returns that of the step to a knot. To the first, the step is from one, and may be long.
func (m *motion) stepCovariance(g gains, knot int) (c matrix) {
	broadband, banded := m.broadband*g.broadband[knot], g.banded[knot]
	if knot == 0 {
		broadband, banded = 1, knots
	}
	var all vector
	all.addScaled(&ones, broadband)
	for i := range c {
		c[i] = all
		c[i].addScaled(&m.banded[i], banded)
	}
	return c
}

// smooth sets the gains to their posterior mean, and adapts the sizes of their steps.
func (s *smoother) smooth(g gains, m *motion) {
	s.forward(g, m)
	s.backward(g, m)
	g.values[0].addScaled(&ones, 1)
	for k := 1; k < knots; k++ {
		g.values[k].addScaled(&g.values[k-1], 1)
	}
	// Each size is judged over some knots on either side, with one usual step counted in.
	const broadbandRadius, bandedRadius = 4, 8
	usual := activity{1, 1}
	adapt(g.broadband, s.broadband[:], broadbandRadius, usual)
	adapt(g.banded, s.banded[:], bandedRadius, usual)
}

func (s *smoother) forward(g gains, m *motion) {
	mean := ones
	var covariance matrix
	for k := range knots {
		step := m.stepCovariance(g, k)
		covariance.addScaled(&step, 1)
		for b, precision := range s.precision[k] {
			column, inverse := covariance[b], precision/(1+precision*covariance[b][b])
			weighted := (s.observed[k][b] - mean[b]) * inverse
			s.inverse[k][b], s.weighted[k][b], s.kalman[k][b] = inverse, weighted, vector{}
			s.kalman[k][b].addScaled(&column, inverse)
			mean.addScaled(&column, weighted)
			for i := range covariance {
				covariance[i].addScaled(&column, -s.kalman[k][b][i])
			}
		}
	}
}

// backward leaves the steps in g.values. r and n are the book's r and N: the
// slope and the curvature of the log likelihood in the state.
func (s *smoother) backward(g gains, m *motion) {
	var r vector
	var n matrix
	s.evidence = stepEvidence{}
	for k := knots - 1; k >= 0; k-- {
		for b := gainBands - 1; b >= 0; b-- {
			kalman := &s.kalman[k][b]
			r[b] += s.weighted[k][b] - kalman.dot(&r)
			product := n.times(kalman)
			for i, value := range product {
				n[i][b] -= value
				n[b][i] -= value
			}
			n[b][b] += s.inverse[k][b] + kalman.dot(&product)
		}
		step := m.stepCovariance(g, k)
		g.values[k] = step.times(&r)
		if k == 0 {
			break
		}
		var slope, curvature, trace float64
		for i := range n {
			slope, curvature, trace = slope+r[i], curvature+n[i].dot(&ones), trace+n[i].dot(&m.banded[i])
			s.evidence.found[i].addScaled(&r, r[i]*g.banded[k])
		}
		s.evidence.expected.addScaled(&n, g.banded[k])
		broadband, banded, bandedStep := g.broadband[k], g.banded[k], m.banded.times(&r)
		s.evidence.broadbandFound += broadband * slope * slope
		s.evidence.broadbandExpected += broadband * curvature
		s.broadband[k] = activity{broadband * broadband * m.broadband * slope * slope, broadband * m.broadband * curvature}
		s.banded[k] = activity{banded * banded * bandedStep.dot(&r), banded * trace}
	}
}
