package classic

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// pass codes a segment's residual, at one step after another.
type pass struct {
	*description
	spectra       [][]float32
	demands       []float64 // for each frame, about its bits
	bytes         int       // the most that the payload may take, or else the forecast
	shortfall     float64   // how far under them it may stay, in octaves
	paceReach     float64   // see effort
	firstExponent int       // where the search for the step begins
	// What one run learns serves the next.
	lattice lattice
	rates   *rateTable
}

// outcome is a payload, and the squared error that it leaves in each source, over its mask if it has one.
type outcome struct {
	payload []byte
	errors  []float64
	bits    float64 // that a pilot foresees
	// leastBytes is about what a payload would take, where none fits.
	leastBytes int
}

// run codes the segment with a step of 2^(exponent/stepSteps). A pilot codes only some frames,
// and gives no payload. pacer may be nil.
func (p *pass) run(ctx context.Context, exponent int, pilot bool, pacer *pacer) (outcome, error) {
	c := newWriter()
	p.lattice.exponent = exponent
	p.description.code(c)
	p.codePans(c)
	p.lattice.code(c)
	variances, posterior, residual := newVariances(p.description, p.lattice.step), newPosterior(p.description), newResidualCoder(p.description, &p.lattice)
	residual.rates = p.rates
	var matcher *energyMatcher
	if p.ear != nil {
		matcher = newEnergyMatcher(p.description, p.envelopeShare())
	}
	headBits := float64(c.writer.Len())
	errors := make([]float64, p.sources)
	buffers, decoded := newGrid[float32](p.sources+1, p.unit()<<topLevel), newGrid[float32](p.sources, p.unit()<<topLevel)
	var (
		truth           [][]float32
		sources         = make([][]float32, p.sources)
		coordinates     []float32
		values, indices []int32
		drift           centroidSums
		bits, demand    float64 // of the frames that a pilot counts
	)
	for frame, tile := range p.tiles(p.unit()) {
		if ctx.Err() != nil {
			return outcome{}, ctx.Err()
		}
		place, before, price := (frame+p.pilotPeriod()/2)%p.pilotPeriod(), c.writer.Len(), float32(1)
		if pilot && place >= pilotRun {
			continue
		}
		if pacer != nil {
			price = pacer.price(frame, before)
		}
		variances.set(frame)
		residual.neighbours.advance(p.frames[frame].level)
		for channel := range p.channels {
			posterior.set(variances, frame, channel, p.lattice.least(p.description))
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
			values = residual.quantise(values[:0], posterior, channel, coordinates, price)
			indices = residual.code(c, indices[:0], posterior, channel, values)
			drift.add(coordinates, indices, p.lattice.step)
			posterior.addAlong(sources, indices, &p.lattice, -1)
			for source, missed := range sources {
				kernel.Sub(decoded[source][:tile.Size], truth[source], missed)
				errors[source] += p.squaredError(missed, variances, posterior.cells, frame, source, channel)
			}
			if matcher != nil {
				matcher.measure(variances, posterior, frame, channel, truth, decoded)
			}
		}
		if matcher != nil {
			matcher.finish(c, frame)
		}
		if place > 0 {
			bits, demand = bits+float64(c.writer.Len()-before), demand+p.demands[frame]
		}
	}
	if !p.lattice.gaussian {
		p.lattice.offsets = drift.offsets()
	}
	if pilot {
		return outcome{bits: headBits + bits*kernel.Sum(p.demands)/demand}, nil
	}
	return outcome{payload: c.writer.Finish(), errors: errors}, nil
}

// envelopeShare returns how much of envelopeBits the levels of the fill may be worth. That falls
// at low rates, and where a step of over twice the planned one shows that the bytes are short.
func (p *pass) envelopeShare() float64 {
	rate := 8 * float64(p.bytes) * float64(p.rate) / float64(p.length*p.sources)
	octavesCoarser := float64(p.lattice.exponent-p.firstExponent) / stepSteps
	return min(rate/envelopeRate, 1) * min(math.Exp2(2*(1-octavesCoarser)), 1)
}

// squaredError returns a source's error in one channel of a frame, in the units of the plan's forecast.
func (p *pass) squaredError(missed []float32, v *variances, cells []cell, frame, source, channel int) (sum float64) {
	if p.ear == nil {
		return float64(kernel.Dot(missed, missed)) * p.scale(source) * p.scale(source)
	}
	for _, cell := range cells {
		if part, mask := missed[cell.bin:cell.endBin], v.masks[source][cell.band]; p.live[frame][source*p.channels+channel] {
			sum += float64(kernel.Dot(part, part) / (mask * mask))
		}
	}
	return sum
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
