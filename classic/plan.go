package classic

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// planner gives the whole song one scale for each source, so that a bit buys as
// much in one segment as in another, and forecasts each segment's part in the bytes.
type planner struct {
	*encoder.Job
	method Coded
	coded  bool

	spent       float64 // the part of the budget that can help
	noise       float64 // the variance of the noise of coding, over the mask if there is one
	overlapping []int   // the segments in which several sources sound
	balance     balance
	scales      []int
	forecasts   []forecast // for each segment
	errors      []float64  // their sum
	findings    findings
	buffers     chan []float32
}

const (
	// mostThreads bounds the segments in memory.
	mostThreads = 8
	// headBits is about what a description takes before its factors, for each track and for itself.
	headBits = 64
	// leastShare of the mean is what a segment gets, however easy it seems.
	leastShare = 0.1
	// reweightRounds is enough for the ratios of the scales to settle.
	reweightRounds = 10
	// usefulRate, in kbps a track, is where a model alone has said what it can.
	usefulRate = 5
	// leastUseful is the bytes a track that even the shortest clip may take.
	leastUseful = 256
)

func (p *planner) plan(ctx context.Context) (encoder.Plan, error) {
	h := p.Header
	p.buffers, p.findings.bySegment = make(chan []float32, mostThreads), map[int]finding{}
	if p.spent = 1; !p.coded && p.method.Components == 0 && p.method.FactorStep == 0 {
		useful := max(usefulRate*1000/8*h.Seconds(), leastUseful) * float64(h.Tracks())
		p.spent = min(useful/float64(p.Budget), 1)
	}
	p.errors, p.noise = make([]float64, len(h.Sources)), codingNoise
	plan := p.planForSDR
	if p.method.Tune == TuneEar {
		plan = p.planForEar
	}
	if err := plan(ctx); err != nil {
		return encoder.Plan{}, err
	}
	return encoder.Plan{Encode: p.encode, Shares: p.shares(), IgnoresRate: p.method.SDR > 0, MaxThreads: mostThreads}, nil
}

func (p *planner) planForSDR(ctx context.Context) error {
	h := p.Header
	whole := newEmptyHistogram(len(h.Sources))
	if err := survey(ctx, p, newHistogram, whole.add); err != nil {
		return err
	}
	p.balance = newBalance(whole, h.Stems(), h.Frames*int64(h.Channels))
	scales := p.chooseScales()
	p.setScales(scales)
	if h.Segments == 1 {
		p.addForecast(whole.forecaster(), scales)
		return nil
	}
	return survey(ctx, p, newHistogram, func(part histogram) { p.addForecast(part.forecaster(), scales) })
}

// setScales also rounds them to what a payload can hold.
func (p *planner) setScales(scales []float64) {
	for source, scale := range scales {
		p.scales = append(p.scales, int(math.Round(scaleSteps*math.Log2(scale))))
		scales[source] = math.Exp2(float64(p.scales[source]) / scaleSteps)
	}
}

// addForecast adds that of the next segment.
func (p *planner) addForecast(segment forecaster, scales []float64) {
	f := segment.at(scales)
	if !segment.silent {
		f.bits += headBits * float64(p.Header.Tracks()+8)
	}
	if len(segment.bars) > 0 {
		p.overlapping = append(p.overlapping, len(p.forecasts))
	}
	kernel.Add(p.errors, p.errors, f.errors)
	p.forecasts = append(p.forecasts, f)
}

func (p *planner) overBudget(f forecast) bool { return f.bits > 8*p.spent*float64(p.Budget) }

// shares returns each segment's part in the bytes. A histogram takes the model for
// granted, so it forecasts next to nothing where one stem plays over faint ones.
// Yet a model must say which one that is: such forecasts are raised.
func (p *planner) shares() (shares []float64) {
	var mean float64
	for _, index := range p.overlapping {
		mean += p.forecasts[index].bits / float64(len(p.overlapping))
	}
	for _, index := range p.overlapping {
		p.forecasts[index].bits = max(p.forecasts[index].bits, leastShare*mean)
	}
	for _, f := range p.forecasts {
		shares = append(shares, f.bits+1)
	}
	return shares
}

func (p *planner) chooseScales() []float64 {
	b := p.balance
	tooFine := p.overBudget
	if p.method.SDR > 0 {
		tooFine = func(f forecast) bool { return b.sdr(f.errors) > p.method.SDR }
	}
	ratios := slices.Repeat([]float64{1}, len(b.importance))
	for round := 0; round < reweightRounds && !p.method.Plain; round++ {
		if p.coded {
			b.reweight(ratios, b.at(b.scales(ratios, tooFine)).errors)
		} else { // no scale is fine enough for anything to be coded
			b.reweight(ratios, b.at(slices.Repeat([]float64{math.Inf(1)}, len(ratios))).errors)
		}
	}
	return b.scales(ratios, tooFine)
}

func (p *planner) encode(ctx context.Context, part *encoder.Part) (payload []byte, err error) {
	t := task{Coded: p.method, coded: p.coded, seed: p.Header.Seed, scales: slices.Clone(p.scales), noise: p.noise, shortfall: shortfall}
	if p.Header.Segments >= manySegments {
		t.shortfall = shortfallOfMany
	}
	if p.method.SDR > 0 {
		t.bytes, t.quality = int(p.forecasts[part.Index].bits/8), p.quality(part.Index)
	} else {
		bytes, err := part.Budget()
		if err != nil {
			return nil, err
		}
		t.bytes = min(int(p.spent*float64(bytes)), mostPayload)
	}
	out, err := p.attempt(ctx, part.Index, t)
	if err != nil {
		return nil, err
	}
	found := finding{leastBytes: out.leastBytes}
	// The forecast holds only for a model of the encoder's own choosing.
	if out.errors != nil && t.quality == nil && !t.Plain && t.Components == 0 && t.FactorStep == 0 {
		if found.excessDB = p.excessDB(part.Index, out.errors); found.excessDB > mostExcessDB {
			t.cautious = true
			second, err := p.attempt(ctx, part.Index, t)
			if err != nil {
				return nil, err
			}
			if excess := p.excessDB(part.Index, second.errors); second.errors != nil && excess < found.excessDB {
				out, found.excessDB = second, excess
			}
		}
	}
	p.report(part.Index, found)
	return out.payload, nil
}

func (p *planner) attempt(ctx context.Context, index int, t task) (out outcome, err error) {
	err = p.withTracks(index, func(s shape, tracks [][]float32) (err error) {
		t.shape = s
		out, err = t.encode(ctx, tracks)
		return err
	})
	return out, err
}

// quality returns a segment's part in the errors that give the SDR asked for.
func (p *planner) quality(index int) *quality {
	q := &quality{errors: slices.Clone(p.forecasts[index].errors), weights: make([]float64, len(p.errors))}
	for source, whole := range p.errors {
		if whole > 0 {
			q.weights[source] = p.balance.importance[source] * q.errors[source] / whole
		}
	}
	kernel.Scale(q.errors, q.errors, math.Pow(10, (p.balance.sdr(p.errors)-p.method.SDR)/10))
	return q
}
