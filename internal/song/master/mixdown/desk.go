// Package mixdown fits what an engineer did to each stem of a mix, beyond a fixed filter:
//
//	master = limiter · bus gains · Σ (send + response ∗ send),  send = own gains · (stem + its overtones)
//
// Every stage is a regression on what the others have left, weighted by the inverse of that
// remainder's power (remainder.go). An eighth of the master is held out of these fits, and each
// stage gets only the freedom that helps to predict it, so that an instrument for which there
// is no stem is not explained away. The stages are
//
//   - gains that move in time and by band, for each stem and for the bus (gains.go),
//   - saturation, a moving pan and a wavering delay (effects.go),
//   - a response of over two seconds, for reverb, echoes and widening (reverb.go),
//   - the caller's limiter, for what is quicker than a frame (limit.go).
//
// What is then left goes to the stems that it resembles, or else stays apart (share.go).
// A song is fitted in sections, and each starts from what those before have learnt.
package mixdown

import (
	"context"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
)

// worker is the scratch space of one goroutine.
type worker struct {
	transform *transform
	spectra   spectrogram
	rows      matrix    // with a column for each frame
	solvers   []*solver // for each subband
	effector  *effector
	sharing   sharingScratch
}

// crew runs work in parallel. Once its context is cancelled it runs nothing.
type crew struct {
	ctx     context.Context
	workers []*worker
}

func (c *crew) each(n int, body func(w *worker, i int)) {
	_ = parallel.For(c.ctx, len(c.workers), n, func(worker, i int) {
		defer kernel.FlushDenormals().Restore()
		body(c.workers[worker], i)
	})
}

// Desk fits the sections of one song, one after another.
type Desk struct {
	shape   Shape
	crew    crew
	limiter Limiter
	mix     [][]float32 // scratch, for each channel

	master []spectrogram // [channel], as it would be without a limiter
	// parts[channel] has each stem's direct sound, before its gains, and last the sum of the reverbs.
	parts       [][]spectrogram
	sounding    []int               // the parts that are not silent in this section
	suspects    [len(effects)][]int // for each effect, the stems in which more of it may be found
	wary        bool                // the remainder seems to hold an instrument
	reverberant []bool              // for each stem
	weighed     bool                // the remainder and its weights are those of the present model
	result      Result

	remainder  *remainder
	gains      *gains
	sendLevels matrix // a row for each stem
	subbands   []*subband
	routes     [][]int // for each stem, the channels that have responses
	sharer     *sharer
}

// New returns a desk that works on so many goroutines. Its results do not depend on their number.
func New(shape Shape, limiter Limiter, threads int) *Desk {
	t := newTransform(shape.frameSize())
	bins, frames := t.Bins(), t.Frames(shape.Length)
	d := &Desk{
		shape: shape, reverberant: make([]bool, shape.Stems),
		sendLevels: newMatrix(shape.Stems, frames), limiter: limiter, mix: kernel.MakeSignals(shape.Channels, shape.Length), parts: make([][]spectrogram, shape.Channels), routes: make([][]int, shape.Stems),
		remainder: newRemainder(shape.Channels, bins, frames), gains: newGains(shape.Stems, shape.Channels, bins, frames),
		subbands: newSubbands(float64(shape.Rate)/float64(t.Hop()), bins, frames, shape.Channels), sharer: newSharer(shape),
	}
	for c := range d.parts {
		d.master = append(d.master, newSpectrogram(bins, frames))
		for range shape.Stems + 1 {
			d.parts[c] = append(d.parts[c], newSpectrogram(bins, frames))
		}
	}
	for range threads {
		w := &worker{transform: newTransform(t.Size()), spectra: newSpectrogram(bins, frames), rows: newMatrix(2, frames), sharing: d.sharer.newScratch()}
		w.effector = newEffector(w.transform, shape.Channels, shape.Length, len(d.gains.lanes))
		for _, b := range d.subbands {
			w.solvers = append(w.solvers, newSolver(b))
		}
		d.crew.workers = append(d.crew.workers, w)
	}
	return d
}

// rounds are those in which a part of the master is held out. Each further one gains about a fifth of a dB.
var rounds = [...]struct {
	// The share of its mean power that every cell of a bin is taken to have. At first it
	// is large, so that a stretch which needs no processing cannot outvote those that do.
	evenness float32
	subbands int // whose responses are fitted: the highest cost most, and hold least
}{{0.1, 3}, {0.1, 5}, {0.01, 3}, {0.01, 4}}

// Fit replaces the section's stems with their heard forms.
func (d *Desk) Fit(ctx context.Context, s *Section) (Result, error) {
	defer kernel.FlushDenormals().Restore()
	d.crew.ctx, d.result = ctx, Result{Stems: make([]Processing, len(s.Stems))}
	d.load(s)
	d.remainder.even, d.wary = rounds[0].evenness, false
	d.fitGains()
	limited := true
	for round, plan := range rounds {
		d.remainder.even = plan.evenness
		if d.wary {
			d.remainder.even /= 10
		}
		d.fitGains()
		d.fitEffects(round)
		if round == 1 || round == 2 {
			d.fitSends()
		}
		d.fitReverbs(plan.subbands)
		limited = limited && (round%2 == 1 || d.undoLimiter(s))
	}
	d.subtract()
	d.result.HeldOut, d.result.Missed = d.remainder.heldOutEnergy(d.master), d.remainder.heldOutEnergy(d.remainder.spectra)

	d.remainder.holding = false
	d.fitGains()
	d.fitReverbs(len(d.subbands))
	d.fitGains()
	d.render(s)
	d.limit(s)
	d.turn(s)
	d.sharer.share(&d.crew, s, &d.result)
	d.turn(s)
	return d.result, ctx.Err()
}

// turn changes a stereo section to mid and side, or back. Reverb stands out in the side, and is learnt best there.
func (d *Desk) turn(s *Section) {
	turn(s.Master)
	d.crew.each(len(s.Stems), func(_ *worker, j int) { turn(s.Stems[j]) })
}

func (d *Desk) load(s *Section) {
	const silent = 1e-7 // of the master's energy
	channels, t, total := d.shape.Channels, d.crew.workers[0].transform, kernel.TotalEnergy(s.Master)+tiny
	d.crew.each(len(s.Stems), func(_ *worker, j int) { turn(s.Stems[j]) })
	d.sounding = d.sounding[:0]
	for j, stem := range s.Stems {
		if kernel.TotalEnergy(stem) > silent*total {
			d.sounding = append(d.sounding, j)
			d.route(j, stem)
		}
	}
	for e := range d.suspects {
		d.suspects[e] = slices.Clone(d.sounding)
	}
	d.sounding = append(d.sounding, d.wet())
	d.crew.each(channels*(len(s.Stems)+1), func(w *worker, i int) {
		if c, j := i%channels, i/channels; j < d.wet() {
			w.transform.analyze(d.parts[c][j], s.Stems[j][c])
		} else {
			d.parts[c][j].clear()
		}
	})
	for c, channel := range s.Master {
		copy(d.mix[c], channel)
	}
	d.setTarget(d.mix)
	d.remainder.holdOut(min(s.From, TailSeconds*d.shape.Rate)/t.Hop(), t.Frames(s.End), total/float64(channels*s.End))
	d.gains.reset()
	d.weighed = false
	kernel.Fill(d.sendLevels.Data, 1)
}

// route makes a stem's sends. Its loudest channel has responses of the full length.
// One other has short ones, from the first section in which it holds something of its own.
func (d *Desk) route(stem int, signal [][]float32) {
	const distinct, shortSeconds = 0.01, 0.5 // of the loudest channel's energy
	add := func(channel int, seconds float64) {
		d.routes[stem] = append(d.routes[stem], channel)
		for _, b := range d.subbands {
			b.addSend(stem, channel, seconds)
		}
	}
	if len(d.routes[stem]) == 0 {
		loudest := 0
		for c := range signal {
			if kernel.Energy(signal[c]) > kernel.Energy(signal[loudest]) {
				loudest = c
			}
		}
		add(loudest, TailSeconds)
	}
	main := signal[d.routes[stem][0]]
	for c := 0; c < len(signal) && len(d.routes[stem]) == 1; c++ {
		shared := float64(kernel.Dot(main, signal[c]))
		if kernel.Energy(signal[c])-shared*shared/(kernel.Energy(main)+tiny) > distinct*kernel.Energy(main) {
			add(c, shortSeconds)
		}
	}
}

// wet is the number of the part that holds the reverbs.
func (d *Desk) wet() int { return d.shape.Stems }
