package master

// motion says how the gains move. They are a random walk, in which each run of
// neighbouring bands takes steps together: all of them under a limiter, a few
// under each compressor of a multiband. The variances are learned, and most go to zero.
type motion struct {
	broadband float64 // the variance of the steps that all bands take
	runs      matrix  // that of each shorter run, by its lowest and highest band
	banded    matrix  // the covariance that those runs give
}

// The variances of a step, for gains near one: about a loud master's, and the least that leave a way back.
const (
	firstBroadband, leastBroadband = 1e-4, 1e-10
	firstBanded, leastBanded       = 1e-6, 1e-13
)

func newMotion() motion {
	m := motion{broadband: firstBroadband}
	m.setRuns(func(_, _ int) float64 { return firstBanded })
	return m
}

func (m *motion) setRuns(variance func(low, high int) float64) {
	m.banded = matrix{}
	for low := range gainBands {
		for high := low; high < gainBands && high-low < gainBands-1; high++ {
			m.runs[low][high] = variance(low, high)
			for i := low; i <= high; i++ {
				for j := low; j <= high; j++ {
					m.banded[i][j] += m.runs[low][high]
				}
			}
		}
	}
}

// stepEvidence holds the two sides of the likelihood's slope in the steps'
// variances. Where found exceeds expected, the steps should be larger.
type stepEvidence struct {
	found, expected                   matrix
	broadbandFound, broadbandExpected float64
}

func (e *stepEvidence) add(other *stepEvidence) {
	e.found.addScaled(&other.found, 1)
	e.expected.addScaled(&other.expected, 1)
	e.broadbandFound += other.broadbandFound
	e.broadbandExpected += other.broadbandExpected
}

// learn takes one step of MacKay's fixed point.
func (m *motion) learn(e *stepEvidence) {
	update := func(variance, found, expected, least float64) float64 {
		return min(max(variance*(found+tiny)/(max(expected, 0)+tiny), least), 1)
	}
	m.broadband = update(m.broadband, e.broadbandFound, e.broadbandExpected, leastBroadband)
	m.setRuns(func(low, high int) float64 {
		return update(m.runs[low][high], e.found.sum(low, high), e.expected.sum(low, high), leastBanded)
	})
}
