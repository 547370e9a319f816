package master

import (
	"context"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/song/master/mixdown"
)

// limiter is the bus without its bands. It follows what is too quick for the gains of
// package mixdown, which move every 10 ms or so: a limiter, and the clipper.
type limiter struct {
	grid
	ctx     context.Context
	bus     *bus
	workers []*limiterWorker
	gains   [][]float32 // for each channel and frame of a section
}

type limiterWorker struct {
	*dynamics
	mix, target []float32
	spectrum    spectrum
}

// newLimiter starts from what the first fit found of the bus.
func newLimiter(ctx context.Context, g grid, first *bus, shape mixdown.Shape, threads int) *limiter {
	l := &limiter{grid: g, ctx: ctx, bus: &bus{first.crossover, first.motion, first.clipper}, gains: newSignals(shape.Channels, shape.Length)}
	l.bus.motion.setRuns(func(_, _ int) float64 { return leastBanded })
	for _, gains := range l.gains {
		kernel.Fill(gains, 1)
	}
	for range threads {
		l.workers = append(l.workers, &limiterWorker{newDynamics(g, l.bus), kernel.Make[float32](g.size), kernel.Make[float32](g.size), kernel.NewSpectrum[float32](g.bins())})
	}
	return l
}

// fit is a [mixdown.Limiter].
func (l *limiter) fit(mix [][]float32, section *mixdown.Section) [][]float32 {
	const helps = 0.9 // the share of the remainder that the gains may leave
	channels := len(mix)
	count := ((section.End-1)/l.hop() + 1) * channels
	steps, clippings := make([]stepEvidence, count), make([]clipperSums, count)
	// A cancelled context ends the desk's work too.
	_ = each(l.ctx, len(l.workers), len(steps), func(worker, i int) error {
		w, c := l.workers[worker], i%channels
		l.fitBlock(w, l.gains[c], mix[c], section.Master[c], i/channels)
		steps[i] = w.smoother.evidence
		w.clipper.measure(&clippings[i], w.output, w.target)
		return nil
	})
	var before, after float64
	for c, signal := range mix {
		signal, master := signal[section.From:section.To], section.Master[c][section.From:]
		before += float64(kernel.SquaredDistance(signal, master))
		kernel.Mul(signal, signal, l.gains[c][section.From:])
		after += float64(kernel.SquaredDistance(signal, master))
	}
	for i := 1; i < len(steps); i++ {
		steps[0].add(&steps[i])
		clippings[0].add(&clippings[i])
	}
	l.bus.motion.learn(&steps[0])
	l.bus.motion.setRuns(func(_, _ int) float64 { return leastBanded })
	l.bus.clipper.solve(&clippings[0])
	if !(after < helps*before) {
		return nil
	}
	return l.gains
}

func (l *limiter) fitBlock(w *limiterWorker, gains, mix, master []float32, block int) {
	const steps = 3
	start := int(l.start(block))
	from, to := max(-start, 0), min(len(master)-start, l.size)
	for _, pair := range [][2][]float32{{w.mix, mix}, {w.target, master}} {
		clear(pair[0])
		copy(pair[0][from:to], pair[1][start+from:])
	}
	w.fft.Forward(w.spectrum.Re, w.spectrum.Im, w.mix)
	w.cold.reset()
	w.fitGains(w.spectrum, w.target, w.cold, steps)
	w.clipper.gains(w.scratch, w.output)
	kernel.Mul(w.scratch, w.scratch, w.curves[gainBands/2])
	copy(gains[start+l.margin():], w.scratch[l.margin():l.size-l.margin()])
}
