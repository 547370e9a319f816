package search

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// sendCorrected shares the bytes between the residual and the corrections. It decodes the
// residual against the mixture that the listener will have, and corrects what comes out.
func (t *task) sendCorrected(ctx context.Context, m *modeller, spectra [][]float32) (outcome, error) {
	residual, share := *t, t.correctionShare(m.whole)
	// The corrections take whatever is left, so the residual may miss its part by a good deal, and seldom needs a second pass.
	residual.bytes = int(float64(t.bytes)*(1-share/2)) - correctionHeadBytes(t.Sources)
	residual.headroom = max(math.Log2((1-share/2)/(1-share)), headroom)
	residual.shortfall = max(2*residual.headroom, t.shortfall)
	if t.scored || share > 0 {
		residual.mixture = t.mixtureSpectra(m.whole, spectra)
	}
	out, err := residual.sendResidual(ctx, m, spectra)
	if out.pass == nil || err != nil {
		return out, err
	}
	if residual.mixture != nil {
		out.scores, err = t.closeLoop(ctx, out.pass, spectra, share > 0)
	}
	before := out.bytes()
	out.finish()
	// Where little is audibly wrong, the corrections cannot spend their share.
	if bytes := float64(t.bytes); !t.fixedNoise && bytes-float64(len(out.payload)) > max(mostIdleOfSegment*bytes, t.mostIdle) {
		out.idleShare = max(share-float64(len(out.payload)-before)/bytes, 0)
	}
	return out, err
}

// closeLoop turns the true and the decoded spectra into samples, and corrects them. It returns the sources' scores, if the task asks for them.
func (t *task) closeLoop(ctx context.Context, p *pass, spectra [][]float32, corrects bool) ([]float64, error) {
	w, sounding := p.Walk, p.Corrections.Sounding
	truth, decoded := payload.TracksOf(spectra, t.Channels, sounding), payload.TracksOf(p.synthesis.Tracks, t.Channels, sounding)
	transform, tiles := w.Transform(), w.Tiles(w.Unit())
	for _, tracks := range [][][]float32{truth, decoded} {
		for _, samples := range tracks {
			transform.Inverse(samples, tiles, tf.Cosines)
		}
		w.Weigh(tracks, sounding)
	}
	if corrects {
		spent := truth
		if t.scored {
			spent = clone(truth)
		}
		if err := t.correct(ctx, w, spent, decoded); err != nil || !t.scored {
			return nil, err
		}
	}
	payload.NewCorrector(w.Corrections).Apply(decoded)
	return scoreSources(w.Head, sounding, truth, decoded)
}

// retryIfIdle encodes a segment again if the corrections left bytes that the residual can use.
func (p *planner) retryIfIdle(ctx context.Context, index int, t *task, first outcome) (outcome, error) {
	if t.idleShare = first.idleShare; t.idleShare < leastCorrectionShare {
		return first, nil
	}
	second, err := p.attempt(ctx, index, *t)
	if len(second.payload) > len(first.payload) {
		return second, err
	}
	return first, err
}

// correct chooses a walk's corrections. It destroys the true tracks.
func (t *task) correct(ctx context.Context, w *payload.Walk, truth, decoded [][]float32) error {
	// Both follow the residual's step. At this price the corrections take about their share.
	price, stepDB := 0.001*num.Square(w.Lattice.Step), 0.8*math.Pow(w.Lattice.Step, 0.4)
	if t.scored && t.heard != nil { // beside a lossy song, a trial with fewer corrections balances the stems better
		price *= 2
	}
	w.Corrections.Step = int(min(max(math.Round(stepDB/payload.CorrectionUnit), 1), payload.MostCorrectionStep))
	var gains, importance []float32
	for _, source := range w.Corrections.Sounding {
		// The listener hears every source at the standard loudness, but minds it as much as the residual does.
		shift := math.Exp2(float64(t.shifts[source]) / payload.ScaleSteps)
		gains, importance = append(gains, float32(num.Square(shift/w.Weights()[source]))), append(importance, float32(1/shift))
		w.Corrections.Kinds[source] = kindsOf(w.Head, source)
	}
	bits := 0
	if !t.fixedNoise {
		const closingBits = 16 // the range coder's
		bits = max(8*t.bytes-w.Bits()-closingBits, 1)
	}
	return newCorrectionSearch(newEnvelopeLoss(w.Corrections, truth, decoded, gains, importance), price).run(ctx, bits)
}

func clone(tracks [][]float32) (copies [][]float32) {
	for _, track := range tracks {
		copies = append(copies, slices.Clone(track))
	}
	return copies
}

// correctionHeadBytes is enough to say that there are no corrections.
func correctionHeadBytes(sources int) int { return 3 + sources/4 }

// The corrections' share of the bytes goes by the rate, in bits a second for each source that sounds.
const (
	// They take usualCorrectionShare until that nears ampleRate: there is only so much to say of an envelope.
	usualCorrectionShare, ampleRate = 0.2, 3200
	// Under meagreRate, even to say where they are costs too much. Over needlessRate, the residual leaves nothing to correct.
	meagreRate, needlessRate = 2000, 100_000
	leastCorrectionShare     = 0.015
)

// correctionShare returns their part in the bytes, which is 0 where they are not worth the search.
func (t *task) correctionShare(h *payload.Head) float64 {
	rate, share, ample := 8*float64(t.bytes)/soundingSeconds(h), usualCorrectionShare, float64(ampleRate)
	if t.heard != nil { // no residual can mend the noise of a lossy mixture
		share, ample = 1.15*share, 2*ample
	}
	share /= math.Hypot(1, share*rate/ample) * (1 + math.Pow(meagreRate/rate, 4) + num.Square(rate/needlessRate))
	if share -= t.idleShare; !(share >= leastCorrectionShare) || len(h.Sounding()) < 2 {
		return 0
	}
	return share
}

// soundingSeconds returns the time in which each source is live, summed over the sources.
func soundingSeconds(h *payload.Head) float64 {
	samples := 1
	for frame, tile := range h.Tiles(h.Unit()) {
		for source := range h.Sources {
			samples += tile.Size * num.Count(h.Sounds(source, frame))
		}
	}
	return float64(samples) / float64(h.SampleRate)
}

// kindsOf returns how many kinds of correction a source can use. One that sounds in a single channel has no balance.
func kindsOf(h *payload.Head, source int) (kinds int) {
	for track := source * h.Channels; track < (source+1)*h.Channels; track++ {
		kinds += num.Count(slices.ContainsFunc(h.Live, func(live []bool) bool { return live[track] }))
	}
	return min(kinds, payload.Kinds)
}

// mixtureSpectra returns those of the listener's mixture, over the first source's scale.
func (t *task) mixtureSpectra(h *payload.Head, spectra [][]float32) [][]float32 {
	mixture := t.heard
	transform, tiles := h.Transform(), h.Tiles(h.Unit())
	for _, samples := range mixture {
		kernel.Scale(samples, samples, float32(1/h.Scale(0)))
		transform.Forward(samples, tiles, tf.Cosines)
	}
	if mixture == nil {
		mixture = num.Grid[float32](t.Channels, t.Room())
		weights := h.Weights()
		for track, bins := range spectra {
			kernel.AddScaled(mixture[track%t.Channels], bins, float32(weights[track/t.Channels]))
		}
	}
	return mixture
}
