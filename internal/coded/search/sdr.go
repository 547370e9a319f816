package search

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// squaredError is the measure that SDR is made of.
type squaredError struct {
	// weigh moves the ratios of the sources' scales from 1 to where they give the best mean SDR.
	weigh func(b balance, ratios []float64, tooFine func(forecast) bool)
}

// reweightRounds is enough for the ratios of the scales to settle.
const reweightRounds = 10

func weighByCodedError(b balance, ratios []float64, tooFine func(forecast) bool) {
	for range reweightRounds {
		b.reweight(ratios, b.at(b.scales(ratios, tooFine)).errors)
	}
}

// weighByWienerError takes it that no scale is fine enough for anything to be coded.
func weighByWienerError(b balance, ratios []float64, _ func(forecast) bool) {
	errors := b.at(slices.Repeat([]float64{math.Inf(1)}, len(ratios))).errors
	for range reweightRounds {
		b.reweight(ratios, errors)
	}
}

func weighAlike(balance, []float64, func(forecast) bool) {}

func (m squaredError) plan(ctx context.Context, p *planner) error {
	h := p.Header
	whole := newEmptyHistogram(len(h.Sources))
	if err := survey(ctx, p, newHistogram, whole.add); err != nil {
		return err
	}
	p.balance = newBalance(whole, h.Stems(), h.Frames*int64(h.Channels))
	tooFine := p.overBudget
	if p.recipe.SDR > 0 {
		tooFine = func(f forecast) bool { return p.balance.sdr(f.errors) > p.recipe.SDR }
	}
	ratios := slices.Repeat([]float64{1}, len(h.Sources))
	m.weigh(p.balance, ratios, tooFine)
	scales := p.balance.scales(ratios, tooFine)
	p.setScales(scales)
	if h.Segments == 1 {
		p.addForecast(whole.forecaster(), scales)
		return nil
	}
	return survey(ctx, p, newHistogram, func(part histogram) { p.addForecast(part.forecaster(), scales) })
}

func (squaredError) binMasks(payload.Shape, int, int, float32) *binMasks { return nil }

func (squaredError) setThresholds(*statistics, float32) {}

func (squaredError) of(w *payload.Walk, source int, missed []float32) float64 {
	return float64(kernel.Dot(missed, missed)) * w.Scale(source) * w.Scale(source)
}

func (squaredError) weight(scale int) float64 {
	return math.Exp2(-2 * float64(scale) / payload.ScaleSteps)
}

// balance is how the sources of a song are weighed against each other.
type balance struct {
	forecaster
	energy []float64
	// importance is 1 for a source whose SDR counts in full, and 0 for one that is
	// nearly silent or is the residual. Those get the coarsest scale of any.
	importance []float64
	// finest is the least scale that 32-bit samples leave room for.
	finest float64
}

// A stem fades from counting in full to being nearly silent between these
// levels, in dB under the loudest stem.
const audibleDB, faintDB = 35, 50

// mostScaleRatio bounds the ratio of two sources' scales.
const mostScaleRatio = 64.0

func newBalance(c histogram, stems int, samples int64) balance {
	b := balance{forecaster: c.forecaster(), energy: c.energy, importance: make([]float64, len(c.energy))}
	loudest := slices.Max(c.energy[:stems])
	for source, energy := range c.energy[:stems] {
		if energy > 0 {
			b.importance[source] = min(max((faintDB+10*math.Log10(energy/loudest))/(faintDB-audibleDB), 0), 1)
		}
	}
	b.finest = min(max(math.Sqrt(slices.Max(c.energy)/float64(samples))/(1<<18), 0x1p-100), 0x1p90)
	return b
}

// sdr returns the mean SDR of the sources that count.
func (b balance) sdr(errors []float64) float64 {
	var sum, weight float64
	for source, importance := range b.importance {
		if importance > 0 && errors[source] > 0 {
			sum, weight = sum+importance*10*math.Log10(b.energy[source]/errors[source]), weight+importance
		}
	}
	if weight == 0 {
		return math.Inf(1)
	}
	return sum / weight
}

// reweight moves the ratios of the scales towards those that raise the mean SDR
// most. As that is a mean of logarithms, an error counts in proportion to the
// source's whole error. The coarsest ratio is 1.
func (b balance) reweight(ratios, errors []float64) {
	var coarsest float64
	for source, importance := range b.importance {
		if importance > 0 {
			coarsest = max(coarsest, errors[source])
		}
	}
	for source, importance := range b.importance {
		if importance > 0 && errors[source] > 0 {
			best := math.Pow(max(math.Sqrt(errors[source]/coarsest), 1/mostScaleRatio), importance)
			ratios[source] = math.Sqrt(ratios[source] * best)
		}
	}
}

// scales returns scales in the given ratios, at the point from which finer ones are too fine.
func (b balance) scales(ratios []float64, tooFine func(forecast) bool) []float64 {
	scales := make([]float64, len(ratios))
	low, high := 0.0, 32.0 // octaves above the finest
	for range 11 {
		middle := (low + high) / 2
		kernel.Scale(scales, ratios, b.finest*math.Exp2(middle))
		if tooFine(b.at(scales)) {
			low = middle
		} else {
			high = middle
		}
	}
	return scales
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

// quality returns a segment's part in the errors that give the SDR asked for.
func (p *planner) quality(index int) *quality {
	q := &quality{errors: slices.Clone(p.forecasts[index].errors), weights: make([]float64, len(p.errors))}
	for source, whole := range p.errors {
		if whole > 0 {
			q.weights[source] = p.balance.importance[source] * q.errors[source] / whole
		}
	}
	kernel.Scale(q.errors, q.errors, math.Pow(10, (p.balance.sdr(p.errors)-p.recipe.SDR)/10))
	return q
}
