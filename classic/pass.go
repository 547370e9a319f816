package classic

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// pass codes a segment's residual, at one step after another.
type pass struct {
	*description
	spectra [][]float32
	lattice lattice
}

func newPass(d *description, spectra [][]float32, gaussian bool) *pass {
	return &pass{description: d, spectra: spectra, lattice: lattice{gaussian: gaussian}}
}

// outcome is a payload, and the squared error that it leaves in each source.
type outcome struct {
	payload []byte
	errors  []float64
}

// run codes the segment with a step of 2^(exponent/stepSteps). It leaves in the
// lattice the centroids that it saw, for the next run.
func (p *pass) run(ctx context.Context, exponent int) (outcome, error) {
	c := newWriter()
	p.lattice.exponent = exponent
	p.description.code(c)
	p.codePans(c)
	p.lattice.code(c)
	variances, posterior, residual := newVariances(p.description), newPosterior(p.description), newResidualCoder(p.shape, &p.lattice)
	errors := make([]float64, p.sources)
	buffers, decoded := newGrid[float32](p.sources+1, p.unit()<<topLevel), newGrid[float32](p.sources, p.unit()<<topLevel)
	var (
		truth           [][]float32
		sources         = make([][]float32, p.sources)
		coordinates     []float32
		values, indices []int32
		drift           centroidSums
	)
	for frame, tile := range p.tiles(p.unit()) {
		if ctx.Err() != nil {
			return outcome{}, ctx.Err()
		}
		variances.set(frame)
		residual.neighbours.advance(p.frames[frame].level)
		for channel := range p.channels {
			posterior.set(variances, frame, channel, p.lattice.least())
			// Each step takes from the sources what the decoder will know by then.
			truth = p.binsOf(truth, p.spectra, channel, tile)
			for source, bins := range truth {
				sources[source] = append(buffers[source][:0], bins...)
				p.addPanned(sources[source], decoded[source][:tile.Size], frame, source*p.channels+channel, -1)
			}
			mixture := mix(buffers[p.sources], sources, posterior.weights)
			for source, bins := range sources {
				posterior.addMean(bins, mixture, source, -1)
			}
			coordinates = posterior.project(coordinates[:0], sources)
			values = residual.quantise(values[:0], posterior, channel, coordinates)
			indices = residual.code(c, indices[:0], posterior, channel, values)
			drift.add(coordinates, indices, p.lattice.step)
			posterior.addAlong(sources, indices, &p.lattice, -1)
			for source, missed := range sources {
				errors[source] += float64(kernel.Dot(missed, missed))
				kernel.Sub(decoded[source][:tile.Size], truth[source], missed)
			}
		}
	}
	for source := range errors {
		errors[source] *= p.scale(source) * p.scale(source)
	}
	if !p.lattice.gaussian {
		p.lattice.offsets = drift.offsets()
	}
	return outcome{c.writer.Finish(), errors}, nil
}

// centroidSums gathers how far coordinates lie beyond their indices.
type centroidSums [centroids]struct{ sum, count float64 }

func (s *centroidSums) add(coordinates []float32, indices []int32, step float64) {
	for i, index := range indices {
		if size := abs(int(index)); size > 0 {
			class := &s[min(size, centroids)-1]
			class.sum += float64(magnitude(coordinates[i]))/step - float64(size)
			class.count++
		}
	}
}

func (s *centroidSums) offsets() (offsets [centroids]int) {
	const most = 1<<(centroidBits-1) - 1
	for i, class := range s {
		offsets[i] = int(min(max(math.Round(class.sum/(class.count+1)/centroidUnit), -most), most))
	}
	return offsets
}

// quality is the errors that a segment aims at, and how much each counts in the song's mean SDR.
type quality struct{ errors, weights []float64 }

// margin returns the octaves of error by which a segment beats its aim.
func (q *quality) margin(errors []float64) float64 {
	var sum, total float64
	for source, weight := range q.weights {
		if weight > 0 {
			sum += weight * math.Log2(q.errors[source]/max(errors[source], q.errors[source]/(1<<20)))
			total += weight
		}
	}
	if total == 0 {
		return 1
	}
	return sum / total
}

// The search for the step, in exponents.
const (
	usualExponent  = stepSteps
	finestExponent = -8 * stepSteps
	// Nothing is coded at the last exponent.
	coarsestExponent = 1<<(stepBits-1) - 1
)

// control finds the step that meets the bytes to within shortfall octaves, or the quality if there is one.
func (p *pass) control(ctx context.Context, bytes int, shortfall float64, aim *quality) ([]byte, error) {
	d := secantSearch{usualExponent, finestExponent, coarsestExponent, 0.75 / stepSteps, max(shortfall, 3/float64(bytes+1))}
	if aim != nil {
		d.slope, d.tolerance = -1.4/stepSteps, 0.02
	}
	payload, met, err := d.solve(func(exponent int) ([]byte, float64, error) {
		out, err := p.run(ctx, exponent)
		if aim != nil && err == nil {
			return out.payload, aim.margin(out.errors), nil
		}
		return out.payload, marginOctaves(out.payload, bytes), err
	})
	if !met && aim == nil {
		payload = nil
	}
	return payload, err
}
