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
	l := &limiter{grid: g, ctx: ctx, bus: &bus{first.crossover, first.motion, first.clipper}, gains: kernel.MakeSignals(shape.Channels, shape.Length)}
	l.bus.motion.setRuns(func(_, _ int) float64 { return leastBanded })
	for _, gains := range l.gains {
		kernel.Fill(gains, 1)
	}
	for range threads {
		l.workers = append(l.workers, &limiterWorker{newDynamics(g, l.bus), kernel.Make[float32](g.size), kernel.Make[float32](g.size), kernel.NewSpectrum[float32](g.bins())})
	}
	return l
}

// fit is a [mixdown.Limiter]. Most mixes gain nothing from it, which a few of their blocks show.
func (l *limiter) fit(mix [][]float32, section *mixdown.Section, helps float64) [][]float32 {
	const stride = 5
	var some, others []int
	for block := range (section.End-1)/l.hop() + 1 {
		if (block-section.From/l.hop())%stride == min(1, (section.End-1)/l.hop()) {
			some = append(some, block)
		} else {
			others = append(others, block)
		}
	}
	var sum limiterSums
	for _, blocks := range [][]int{some, others} {
		sums := make([]limiterSums, len(blocks)*len(mix))
		// A cancelled context ends the desk's work too.
		_ = each(l.ctx, len(l.workers), len(sums), func(worker, i int) error {
			w, c, block := l.workers[worker], i%len(mix), blocks[i/len(mix)]
			l.fitBlock(w, l.gains[c], mix[c], section.Master[c], block)
			sums[i].steps = w.smoother.evidence
			w.clipper.measure(&sums[i].clipping, w.output, w.target)
			if from, to := max(block*l.hop(), section.From), min((block+1)*l.hop(), section.To); from < to {
				master, limited := section.Master[c][from:to], w.output[:to-from]
				kernel.Mul(limited, mix[c][from:], l.gains[c][from:])
				sums[i].before, sums[i].after = float64(kernel.SquaredDistance(master, mix[c][from:])), float64(kernel.SquaredDistance(master, limited))
			}
			return nil
		})
		for i := range sums {
			sum.steps.add(&sums[i].steps)
			sum.clipping.add(&sums[i].clipping)
			sum.before, sum.after = sum.before+sums[i].before, sum.after+sums[i].after
		}
		if sum.after > helps*sum.before {
			return nil
		}
	}
	l.bus.motion.learn(&sum.steps)
	l.bus.motion.setRuns(func(_, _ int) float64 { return leastBanded })
	l.bus.clipper.solve(&sum.clipping)
	return l.gains
}

// limiterSums is what some blocks say of the limiter, with the energy of the remainder before and after it.
type limiterSums struct {
	steps         stepEvidence
	clipping      clipperSums
	before, after float64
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
