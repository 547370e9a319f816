package mixdown

import (
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// A curve stays above leastGain, from where it can still rise, since its changes are relative. Above
// mostGain it would be turning up, in a stem's rests, what its microphone caught of other instruments.
const leastGain, mostGain = 0.003, 3

// curve is a gain for each frame, which some lanes share.
type curve struct {
	lanes  []*lane
	values []float32
}

// control is one thing that moves gains, such as a stem's fader and compressor, or the
// bands of the bus's compressor. A part's gain in a lane is the product of its controls' curves.
type control struct {
	stem   int // or everyStem
	curves []curve
	stiffness
}

const everyStem = -1

// gains holds the gains of the parts of the mix: each stem's direct sound and, last, the sum of the reverbs.
type gains struct {
	edges    []int // of the bands
	lanes    []*lane
	controls []*control

	smoothers []*smoother // for each curve of a control
	scratch   matrix
}

func newGains(stems, channels, bins, frames int) *gains {
	const leastBins, bandRatio = 3, 1.6
	g := &gains{edges: bandEdges(bins, leastBins, bandRatio)}
	bands := make([][]*lane, len(g.edges)-1)
	for c := range channels {
		for b := range bands {
			l := &lane{channel: c, band: b, from: g.edges[b], to: g.edges[b+1], gains: newMatrix(stems+1, frames)}
			for fold := range l.evidence {
				l.evidence[fold] = newEvidence(stems+1, frames)
			}
			g.lanes, bands[b] = append(g.lanes, l), append(bands[b], l)
		}
	}
	add := func(stem int, start stiffness, groups ...[]*lane) {
		c := &control{stem: stem, stiffness: start}
		for _, lanes := range groups {
			c.curves = append(c.curves, curve{lanes, make([]float32, frames)})
		}
		g.controls = append(g.controls, c)
	}
	// The simplest come first, and so take what several could explain.
	for stem := range stems {
		add(stem, stiffness{1e4, 0.1}, g.lanes)
	}
	add(everyStem, stiffness{1e4, 1}, g.lanes)
	add(everyStem, stiffness{1e5, 10}, bands...)
	for stem := range stems {
		add(stem, stiffness{1e6, 1}, bands...)
	}
	for range bands {
		g.smoothers = append(g.smoothers, newSmoother(frames))
	}
	g.scratch = newMatrix(2, frames)
	return g
}

// reset sets every gain to one. The stiffnesses stay, as the next section's first guess.
func (g *gains) reset() {
	for _, l := range g.lanes {
		kernel.Fill(l.gains.Data, 1)
	}
	for _, c := range g.controls {
		for _, curve := range c.curves {
			kernel.Fill(curve.values, 1)
		}
	}
}

// sweep fits each control in turn to what the others leave. With choose, it
// moves each stiffness a step to where the held-out cells are predicted best.
func (g *gains) sweep(sounding []int, choose bool) {
	for _, c := range g.controls {
		if c.stem == everyStem {
			g.fit(c, sounding, sounding, choose)
		} else if slices.Contains(sounding, c.stem) {
			g.fit(c, []int{c.stem}, sounding, choose)
		}
	}
}

func (g *gains) fit(c *control, parts, sounding []int, choose bool) {
	// A looser prior must gain this much of the held-out cells' weighted energy, in which
	// noise has a unit for each cell, and a stiffer one may lose as much.
	const clearly = 4
	ratio, scratch := g.scratch.Row(0), g.scratch.Row(1)
	tried := c.around()
	var losses [trials]float64
	for i, curve := range c.curves {
		s := g.smoothers[i]
		for fold := range folds {
			precision, slope := s.precision[fold], s.slope[fold]
			clear(precision)
			clear(slope)
			for _, l := range curve.lanes {
				l.project(precision, slope, fold, parts, scratch)
			}
			kernel.Div(slope, slope, curve.values)
			kernel.Div(precision, precision, curve.values)
			kernel.Div(precision, precision, curve.values)
		}
		s.smooth(curve.values, tried)
		for k := range losses {
			kernel.Clamp(s.means.Row(k), s.means.Row(k), leastGain, mostGain)
			losses[k] += s.loss(k, curve.values)
		}
	}
	best := 0
	for k := range tried {
		if tried[k].step < c.step || tried[k].level < c.level {
			losses[k] += clearly
		} else if tried[k] != c.stiffness {
			losses[k] -= clearly
		}
		if choose && losses[k] < losses[best] {
			best = k
		}
	}
	c.stiffness = tried[best]
	for i, curve := range c.curves {
		kernel.Div(ratio, g.smoothers[i].means.Row(best), curve.values)
		copy(curve.values, g.smoothers[i].means.Row(best))
		for _, l := range curve.lanes {
			l.change(parts, sounding, ratio, scratch)
		}
	}
}

// fader returns the curve that moves all of a stem's lanes, and no other stem's.
func (g *gains) fader(stem int) []float32 { return g.controls[stem].curves[0].values }

// busFader returns the curve that moves every lane of every part.
func (g *gains) busFader() []float32 { return g.controls[g.lanes[0].gains.Rows-1].curves[0].values }

// at returns a part's gain in a bin of a channel.
func (g *gains) at(channel, part, bin int) []float32 {
	band, _ := slices.BinarySearch(g.edges, bin+1)
	return g.lanes[channel*(len(g.edges)-1)+band-1].gains.Row(part)
}

// bus returns the gain that all parts share, which is all that the reverbs have.
func (g *gains) bus(channel, bin int) []float32 {
	return g.at(channel, g.lanes[0].gains.Rows-1, bin)
}
