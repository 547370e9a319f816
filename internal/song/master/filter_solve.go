package master

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The standard deviation of a stem's own filter, as a share of the usual level.
const firstDeviation, leastDeviation, mostDeviation = 0.03, 1e-4, 3

// overRelaxation lengthens a step beside the gains, which have taken up part of the
// filters' error and so hide it. At 2 the fit begins to swing.
const overRelaxation = 1.6

// bandEvidence is what one band says of the filters' shared part μ = equaliser·faders,
// with the deviations integrated out: the log likelihood is 2·Re(μᴴ·linear) − μᴴ·precision·μ.
type bandEvidence struct {
	precision [][]complex128 // [track][track]
	linear    [][]complex128 // [output][track]
}

// solve moves the filters to where the products, taken with the present ones,
// say they belong. With restart it forgets the equaliser, faders and variances.
func (p *filters) solve(stems []*stem, sums products, restart bool) {
	const varianceRounds = 3
	stride := overRelaxation
	if restart {
		stride = 1
		kernel.Fill(p.variances, math.Pow(firstDeviation*p.level, 2))
	}
	evidence := make([]bandEvidence, len(sums))
	variances := make([]float64, len(p.plain[0]))
	for round := range varianceRounds {
		for j, s := range stems {
			kernel.Fill(variances[s.firstTrack:s.firstTrack+s.clip.Channels], p.variances[j])
		}
		for band := range evidence {
			evidence[band] = p.integrate(sums, band, variances, stride)
		}
		for output := range p.values {
			p.solveShared(evidence, output, restart && round == 0)
		}
		p.updateVariances(stems, evidence)
	}
	for band, e := range evidence {
		for output, values := range p.values {
			for track := range values {
				shared := p.equaliser[output][band] * complex(p.faders[output][track], 0)
				values[track][band] = shared + complex(variances[track], 0)*p.slope(e, output, track, band)
			}
		}
	}
	p.updateLevel(stems, sums)
	p.updateResponses()
}

// integrate returns a band's evidence. For the tracks' Gram matrix G, their products b
// with the target and the deviations' precision Λ, that is Λ − Λ(G+Λ)⁻¹Λ and Λ(G+Λ)⁻¹b.
// The target is the mix and stride times the misfit.
func (p *filters) integrate(sums products, band int, variances []float64, stride float64) bandEvidence {
	// G was summed in float32, and is singular when two tracks are one signal.
	const loading = 1 + 1e-5
	n := len(variances)
	gram := func(a, b int) complex128 {
		if a == b {
			return complex(real(sums.at(band, a, a))*loading, 0)
		}
		return sums.at(band, a, b)
	}
	m := kernel.NewMatrix[float64](2*n, 2*n) // the lower triangle of G+Λ as a real matrix
	for a := range n {
		for b := range n {
			g := gram(a, b)
			m.Row(a)[b], m.Row(n + a)[n+b], m.Row(n + a)[b] = real(g), real(g), imag(g)
		}
		m.Row(a)[a] += 1 / variances[a]
		m.Row(n + a)[n+a] += 1 / variances[a]
	}
	e := bandEvidence{newComplexMatrix(n, n), newComplexMatrix(len(p.values), n)}
	if !kernel.Cholesky(m) {
		return e
	}
	x := make([]float64, 2*n)
	for output, values := range p.values {
		for a := range n {
			var sum complex128
			for c := range p.values {
				sum += complex(rotation(output, c, len(p.values)), 0) * sums.at(band, a, n+c)
			}
			sum *= complex(stride, 0)
			for b := range n {
				sum += gram(a, b) * values[b][band]
			}
			x[a], x[n+a] = real(sum), imag(sum)
		}
		kernel.CholeskySolve(m, x)
		for a := range n {
			e.linear[output][a] = complex(x[a]/variances[a], x[n+a]/variances[a])
		}
	}
	kernel.CholeskyInverse(m)
	for a := range n {
		for b := range a + 1 {
			scale := -1 / (variances[a] * variances[b])
			e.precision[a][b] = complex(scale*m.Row(a)[b], scale*m.Row(n + a)[b])
			e.precision[b][a] = cmplx.Conj(e.precision[a][b])
		}
		e.precision[a][a] += complex(1/variances[a], 0)
	}
	return e
}

func newComplexMatrix(rows, cols int) [][]complex128 {
	return slices.Collect(slices.Chunk(make([]complex128, rows*cols), cols))
}

// slope returns linear − precision·μ for one track: its deviation over that one's variance.
func (p *filters) slope(e bandEvidence, output, track, band int) complex128 {
	return e.linear[output][track] - p.equaliser[output][band]*weightedSum(e.precision[track], p.faders[output])
}

func weightedSum(values []complex128, weights []float64) complex128 {
	var re, im float64
	for i, value := range values {
		re, im = re+real(value)*weights[i], im+imag(value)*weights[i]
	}
	return complex(re, im)
}

// solveShared fits one output's equaliser and faders by turns. An inverted bass and an
// equaliser that turns the bass's phase are each a local optimum, so a restart tries both.
func (p *filters) solveShared(evidence []bandEvidence, output int, restart bool) {
	faders := p.faders[output]
	prior := make([]float64, len(faders))
	kernel.Scale(prior, p.plain[output], p.level)
	starts := [][]float64{faders}
	if restart {
		flat := p.equaliser[0] // the side starts from the mid's
		if output == 0 {
			flat = constant(len(evidence), 1)
		}
		fitted, _ := p.solveFaders(evidence, output, flat, prior)
		starts = [][]float64{prior, fitted}
	}
	best := math.Inf(-1)
	for _, faders := range starts {
		const rounds = 4
		var equaliser []complex128
		var likelihood float64
		for range rounds {
			equaliser = solveEqualiser(evidence, output, faders)
			faders, likelihood = p.solveFaders(evidence, output, equaliser, prior)
		}
		if likelihood > best {
			best, p.equaliser[output], p.faders[output] = likelihood, equaliser, faders
		}
	}
}

// solveFaders returns the likeliest faders for an equaliser, and their log likelihood.
// The prior is weak: it decides only for a stem that cannot be heard, or told from another.
func (p *filters) solveFaders(evidence []bandEvidence, output int, equaliser []complex128, prior []float64) ([]float64, float64) {
	n, strength := len(prior), 1/(p.level*p.level)
	m, linear := kernel.NewMatrix[float64](n, n), make([]float64, n)
	for a := range n {
		row := m.Row(a)
		for band, e := range evidence {
			linear[a] += real(cmplx.Conj(equaliser[band]) * e.linear[output][a])
			power := squared(equaliser[band])
			for b, precision := range e.precision[a][:a+1] {
				row[b] += power * real(precision)
			}
		}
		row[a] += strength
		linear[a] += strength * prior[a]
	}
	if !kernel.Cholesky(m) {
		return prior, 0
	}
	faders := slices.Clone(linear)
	kernel.CholeskySolve(m, faders)
	return faders, kernel.Dot(faders, linear)
}

// solveEqualiser returns the equaliser for some faders, scaled to a mean power of one.
func solveEqualiser(evidence []bandEvidence, output int, faders []float64) []complex128 {
	observed, precisions := make([]complex128, len(evidence)), make([]float64, len(evidence))
	for band, e := range evidence {
		precision := tiny
		for a, row := range e.precision {
			precision += faders[a] * real(weightedSum(row, faders))
		}
		precisions[band] = max(precision, tiny)
		observed[band] = weightedSum(e.linear[output], faders) / complex(precisions[band], 0)
	}
	equaliser := smoothWalk(observed, precisions)
	power, weights := tiny, tiny
	for band, value := range equaliser {
		weight := precisions[band] / (1 + precisions[band]) // all bands that are known count alike
		power, weights = power+weight*squared(value), weights+weight
	}
	for band := range equaliser {
		equaliser[band] *= complex(math.Sqrt(weights/power), 0)
	}
	return equaliser
}

// updateVariances is MacKay's fixed point: the squares of a stem's deviations, over how many of them the data determine.
func (p *filters) updateVariances(stems []*stem, evidence []bandEvidence) {
	for j, s := range stems {
		found, expected := tiny, tiny
		for band, e := range evidence {
			for track := s.firstTrack; track < s.firstTrack+s.clip.Channels; track++ {
				for output := range p.values {
					found += squared(p.slope(e, output, track, band))
					expected += max(real(e.precision[track][track]), 0)
				}
			}
		}
		deviation := math.Sqrt(p.variances[j]*found/expected) / p.level
		p.variances[j] = math.Pow(min(max(deviation, leastDeviation), mostDeviation)*p.level, 2)
	}
}

// updateLevel sets the usual level to the median stem's, or to the louder of the two in the middle.
func (p *filters) updateLevel(stems []*stem, sums products) {
	const wellHeard = 100 // times the misfit's power
	var ratios []float64
	for _, s := range stems {
		if found, plain := p.presence(s, sums); found > wellHeard && plain > 0 {
			ratios = append(ratios, found/plain)
		}
	}
	if slices.Sort(ratios); len(ratios) > 0 {
		p.level *= math.Sqrt(ratios[len(ratios)/2])
	}
}
