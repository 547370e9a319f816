package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// planner gives the whole song one scale for each source, so that a bit buys as
// much in one segment as in another, and forecasts each segment's part in the bytes.
type planner struct {
	*encoder.Job
	recipe  Recipe
	version payload.Version

	spent          float64 // the part of the budget that can help
	noise          float64 // the variance of the noise of coding, over the mask if there is one
	overlapping    []int   // the segments in which several sources sound
	balance        balance
	scales, shifts []int      // shifts are the scales' distances from the standard loudness
	forecasts      []forecast // for each segment
	errors         []float64  // their sum
	findings       findings
	frames         []func() (foundFrames, error) // for each segment
	ledger         *ledger                       // nil where each segment meets its own bytes
	buffers        chan []float32
}

const (
	// MostPayload leaves room in a segment for its preamble.
	MostPayload = bitstream.MaxSegmentBytes * 15 / 16
	// mostThreads bounds the segments in memory.
	mostThreads = 8
	// headBits is about what a head takes before its factors, for each track and for itself.
	headBits = 64
	// leastShare of the mean is what a segment gets, however easy it seems.
	leastShare = 0.1
	// leastUseful is the bytes a track that even the shortest clip may take.
	leastUseful = 256
)

// Plan surveys a song, and returns the means to encode its segments.
func (r Recipe) Plan(ctx context.Context, job *encoder.Job) (encoder.Plan, error) {
	h := job.Header
	version, err := payload.VersionOf(h)
	if err != nil {
		return encoder.Plan{}, err
	}
	p := &planner{
		Job: job, recipe: r, version: version, spent: 1, noise: codingNoise, errors: make([]float64, len(h.Sources)), shifts: make([]int, len(h.Sources)),
		findings: findings{bySegment: map[int]finding{}}, buffers: make(chan []float32, mostThreads),
	}
	if useful := max(r.usefulRate*1000/8*h.Seconds(), leastUseful) * float64(h.Tracks()); useful < float64(p.Budget) {
		p.spent = useful / float64(p.Budget)
	}
	if err := r.measure.plan(ctx, p); err != nil {
		return encoder.Plan{}, err
	}
	if p.frames == nil {
		p.planFrames(ctx)
	}
	return encoder.Plan{Encode: p.encode, Shares: p.shares(), Borrows: p.ledger != nil, IgnoresRate: r.SDR > 0 || r.Noise != nil, MaxThreads: mostThreads}, nil
}

// setScales also rounds them to what a payload can hold.
func (p *planner) setScales(scales []float64) {
	for source, scale := range scales {
		p.scales = append(p.scales, int(math.Round(payload.ScaleSteps*math.Log2(scale))))
		scales[source] = math.Exp2(float64(p.scales[source]) / payload.ScaleSteps)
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

// corrects reports whether the payloads end in corrections.
func (p *planner) corrects() bool { return p.version[p.recipe.tuning].Has(payload.CorrectionsTool) }

func (p *planner) newTask() task {
	t := task{Recipe: p.recipe, version: p.version, seed: p.Header.Seed, scales: slices.Clone(p.scales), shifts: p.shifts, noise: p.noise, headroom: headroom, shortfall: shortfall}
	if t.mostIdle = mostIdleOfSong * float64(p.Budget); p.Header.Segments >= manySegments {
		t.shortfall = shortfallOfMany
	}
	return t
}

func (p *planner) encode(ctx context.Context, part *encoder.Part) (data []byte, err error) {
	t, index := p.newTask(), part.Index
	if t.SDR > 0 || t.Noise != nil {
		if t.bytes, t.fixedNoise = int(p.forecasts[index].bits/8), t.SDR == 0; t.SDR > 0 {
			t.quality = p.quality(index)
		}
		return p.finish(ctx, index, t)
	}
	room, err := part.Budget()
	t.bytes = min(int(p.spent*float64(room)), MostPayload)
	if p.ledger != nil && !p.ledger.isClosed(index) { // one that is encoded again must keep to its room
		defer func() { p.ledger.close(index, room, len(data)) }()
		err = cmp.Or(err, p.ledger.setTerms(ctx, &t, index))
	}
	if err != nil {
		return nil, err
	}
	return p.finish(ctx, index, t)
}

// finish returns a task's payload, after as many attempts as that takes.
func (p *planner) finish(ctx context.Context, index int, t task) ([]byte, error) {
	out, err := p.attempt(ctx, index, t)
	if err == nil && t.fixedNoise && !t.ignoresBytes() && len(out.payload) > t.limit {
		t.bytes, t.fixedNoise = t.limit, false
		out, err = p.attempt(ctx, index, t)
	}
	if err == nil {
		out, err = p.retryIfIdle(ctx, index, &t, out)
	}
	if err != nil {
		return nil, err
	}
	found := finding{leastBytes: out.leastBytes}
	if t.trustsPlan && out.errors != nil && t.bytes < MostPayload { // the plan knows nothing of that ceiling
		if out, found.excessDB, err = p.retryIfPoor(ctx, index, t, out); err != nil {
			return nil, err
		}
	}
	p.report(index, found)
	return out.payload, nil
}

func (p *planner) attempt(ctx context.Context, index int, t task) (out outcome, err error) {
	if t.frames, err = p.frames[index](); err != nil {
		return out, err
	}
	err = p.withTracks(index, func(s payload.Shape, tracks [][]float32) (err error) {
		if t.Shape = s; p.corrects() {
			if t.heard, err = p.readHeard(s); err != nil {
				return err
			}
		}
		out, err = t.encode(ctx, tracks)
		return err
	})
	return out, err
}
