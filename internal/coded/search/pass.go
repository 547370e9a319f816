package search

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/coded/payload"
)

// passes codes a segment's residual, at one step after another.
type passes struct {
	*task
	head          *payload.Head // each pass leaves in its lattice the centroids for the next
	spectra       [][]float32
	demands       []float64 // for each frame, about its bits
	firstExponent int       // where the search for the step begins
	rates         *rateTable
}

func newPasses(t *task, h *payload.Head, spectra [][]float32, demands []float64) *passes {
	p := &passes{task: t, head: h, spectra: spectra, demands: demands}
	p.firstExponent = max(usualExponent+int(payload.StepSteps*math.Log2(t.noise)/2), finestExponent)
	if t.effort.tabulatesRates {
		p.rates = newRateTable()
	}
	return p
}

// outcome is a payload, and the error that it leaves in each source, by the recipe's measure.
type outcome struct {
	payload []byte
	errors  []float64
	// leastBytes is about what a payload would take, where none fits.
	leastBytes int
	// idleShare is the part of the bytes that was meant for corrections, and not spent.
	idleShare float64
	// scores has each source's by a model of hearing, if the task asks for them.
	scores []float64
	// pass is set in place of the payload while that awaits its corrections.
	pass *pass
}

func (o *outcome) finish() {
	o.payload, o.pass = o.pass.Finish(), nil
}

// bytes returns how many the payload takes so far. Where more is to follow, that may be one too many.
func (o *outcome) bytes() int {
	if o.pass != nil {
		return o.pass.Bits()/8 + 1
	}
	return len(o.payload)
}

// run codes the whole segment with a step of 2^(exponent/payload.StepSteps).
// price returns that of a bit in a frame, given the bits written before it.
func (p *passes) run(ctx context.Context, exponent int, price func(frame, written int) float32) (outcome, error) {
	one := p.begin(exponent)
	if p.mixture != nil {
		one.synthesis = payload.NewSynthesis(one.Walk, clone(p.mixture))
	}
	for frame := range p.head.Frames {
		if ctx.Err() != nil {
			return outcome{}, ctx.Err()
		}
		one.writeFrame(frame, price(frame, one.Bits()))
	}
	return one.end(), nil
}

// pass is one go through the frames.
type pass struct {
	*payload.Walk
	measure    measure
	prediction *prediction
	quantiser  quantiser
	choosers   []chooser
	errors     []float64
	synthesis  *payload.Synthesis // nil unless corrections follow
}

// chooser picks the symbols of a tool that follows the residual.
type chooser interface {
	// observe sees the sources' bins in the walk's present channel: as they are, and as they will be decoded.
	observe(truth, decoded [][]float32)
	// choose tells the tool what to write at the end of the frame.
	choose()
}

// begin writes the head.
func (p *passes) begin(exponent int) *pass {
	p.head.Lattice.Exponent = exponent
	w := payload.Write(p.head)
	one := &pass{Walk: w, measure: p.measure, prediction: newPrediction(w, p.spectra), quantiser: newQuantiser(w, p.rates), errors: make([]float64, w.Sources)}
	if w.Tools().Has(payload.FillTool) {
		one.choosers = append(one.choosers, newEnergyMatcher(w, p.envelopeShare()))
	}
	return one
}

func (p *pass) writeFrame(frame int, price float32) {
	p.BeginFrame(frame)
	for channel := range p.Channels {
		p.BeginChannel(channel)
		coordinates := p.prediction.miss()
		p.quantiser.choose(coordinates, price)
		p.CodeChannel()
		if p.quantiser.learn(coordinates); p.synthesis != nil {
			p.synthesis.AddChannel()
		}
		p.prediction.correct()
		for source, missed := range p.prediction.missed {
			p.errors[source] += p.measure.of(p.Walk, source, missed)
		}
		for _, c := range p.choosers {
			c.observe(p.prediction.truth, p.prediction.decoded)
		}
	}
	for _, c := range p.choosers {
		c.choose()
	}
	if p.EndFrame(); p.synthesis != nil {
		p.synthesis.AddFrame()
	}
}

func (p *pass) end() outcome {
	p.quantiser.moveCentroids()
	out := outcome{pass: p, errors: p.errors}
	if p.Corrections == nil {
		out.finish()
	}
	return out
}
