package search

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
)

// mostExcessDB is how far a segment's error may lie over the plan's before its model is in doubt.
// Sound fits of the corpus stay within about 3 dB.
const mostExcessDB = 6

// retryIfPoor fits a segment again if its error is in doubt. It returns the better outcome, and its excess.
func (p *planner) retryIfPoor(ctx context.Context, index int, t task, first outcome) (outcome, float64, error) {
	excess := p.excessDB(index, &t, first.errors)
	if !(excess > mostExcessDB) {
		return first, excess, nil
	}
	t.goal, t.envelopeWeight = likelihood, 0 // that is a little worse, but cannot diverge
	second, err := p.attempt(ctx, index, t)
	if less := p.excessDB(index, &t, second.errors); second.errors != nil && less < excess {
		return second, less, err
	}
	return first, excess, err
}

// excessDB returns how far errors lie over what the plan expects of a segment, or of the average one if that is more.
func (p *planner) excessDB(index int, t *task, errors []float64) float64 {
	var actual, expected, average float64
	for source, squared := range errors {
		weight := p.recipe.measure.weight(p.scales[source])
		actual += weight * squared
		expected += weight * p.forecasts[index].errors[source]
		average += weight * p.errors[source] / float64(len(p.forecasts))
	}
	actual /= max(t.noise/p.noise, 1) // the ledger may have raised the noise
	// Rounding leaves some error even where none is expected: allow one bin's noise for each track.
	return 10 * math.Log10(actual/max(expected, average, p.noise*float64(p.Header.Tracks())))
}

// finding is what a user should know of a segment.
type finding struct {
	excessDB   float64
	leastBytes int // above 0 if no model fitted
}

// findings gathers those of all segments, so that one notice can tell of them in order.
type findings struct {
	sync.Mutex
	bySegment map[int]finding
}

// report notes a segment's finding, and tells the user once all are in.
func (p *planner) report(index int, f finding) {
	p.findings.Lock()
	defer p.findings.Unlock()
	all := p.findings.bySegment
	if _, again := all[index]; again {
		return
	}
	if all[index] = f; len(all) < p.Header.Segments {
		return
	}
	var unmodelled, poor []int
	var budget, worst float64
	for index := range len(all) {
		switch f := all[index]; {
		case f.leastBytes > 0:
			unmodelled, budget = append(unmodelled, index), max(budget, float64(f.leastBytes)/p.share(index))
		case f.excessDB > mostExcessDB:
			poor, worst = append(poor, index), max(worst, f.excessDB)
		}
	}
	if len(unmodelled) > 0 {
		const margin = 2 // more bytes also buy more frames and bands, which the model must then pay for
		rate := p.Rate + p.Header.Rate(int64(max(margin*budget-float64(p.Budget), float64(p.Budget))))
		p.Notice(fmt.Sprintf("no model fits %g kbps a stem %s, so there each stem is just an even share of the mixture: %s kbps would do",
			p.Rate, p.times(unmodelled), strings.TrimRight(strings.TrimRight(fmt.Sprintf("%.3f", math.Ceil(rate*1000)/1000), "0"), ".")))
	}
	if len(poor) > 0 {
		p.Notice(fmt.Sprintf("%s the stems come out up to %.0f dB worse than this rate should give: listen to them, and try another seed or a higher rate", p.times(poor), worst))
	}
}

// share returns a segment's part in the payloads' bytes.
func (p *planner) share(index int) float64 {
	var sum float64
	for _, f := range p.forecasts {
		sum += f.bits + 1
	}
	return (p.forecasts[index].bits + 1) / sum
}

// times names the stretches of the song that segments cover, given in rising order.
func (p *planner) times(segments []int) string {
	seconds := func(index int) float64 { return float64(p.Header.SegmentStart(index)) / float64(p.Header.SampleRate) }
	var stretches []string
	for len(segments) > 0 {
		n := 1
		for n < len(segments) && segments[n] == segments[0]+n {
			n++
		}
		stretches = append(stretches, fmt.Sprintf("from %.1f to %.1f s", seconds(segments[0]), seconds(segments[0]+n)))
		segments = slices.Delete(segments, 0, n)
	}
	return strings.Join(stretches, ", ")
}
