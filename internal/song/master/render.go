package master

import (
	"context"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// seamFrames is the length of the cross-fade from one block to the next.
const seamFrames = 256

// render carries every block of the stems into the master, through their filters and the bus.
func (f *fit) render(ctx context.Context) (err error) {
	f.spools = make([]*spool, len(f.stems))
	for j, s := range f.stems {
		if !s.absent {
			if f.spools[j], err = newSpool(s.clip.Name, f.master); err != nil {
				return err
			}
		}
	}
	coldSteps := 4 // for gains that start at one: two fewer cost over a dB
	if f.busFails {
		coldSteps = 2
	}
	seam := newSeam(f.song)
	return f.pass(ctx, blockRange(0, f.blocks()), func(w *workspace) {
		w.heard.render(w.block, w.dynamics, f.busGains[w.block.index], coldSteps, f.residual)
	}, func(w *workspace) error {
		seam.join(w.block, w.heard)
		f.tallies = append(f.tallies, w.heard.tally)
		f.options.Progress(surveyShare + (renderShare-surveyShare)*float64(len(f.tallies))/float64(f.blocks()))
		start, _ := f.kept(w.block.index)
		from, to := w.block.core()
		return f.eachSpool(ctx, func(j int, s *spool) error {
			kept := audio.Slice(w.heard.signals[j], from, to)
			w.heard.stems[j].given, w.heard.stems[j].heard = w.block.given[j], kernel.TotalEnergy(kept)
			return s.write(kept, start)
		})
	})
}

func (f *fit) eachSpool(ctx context.Context, do func(stem int, s *spool) error) error {
	return f.each(ctx, len(f.spools), func(_, j int) error {
		if f.spools[j] == nil {
			return nil
		}
		return do(j, f.spools[j])
	})
}

// render sets the heard stems of a block, from its gains if it was surveyed. With residual, the song is known to have one.
func (h *heardBlock) render(b *block, d *dynamics, surveyed []gains, coldSteps int, residual bool) {
	h.tally = tally{stems: make([]stemTally, len(b.stems))}
	for c := range b.channels {
		if surveyed != nil {
			d.fitGains(b.mix[c], b.target[c], surveyed[c], 1)
		} else {
			d.cold.reset()
			d.fitGains(b.mix[c], b.target[c], d.cold, coldSteps)
		}
		h.measureRemainder(b, d, c)
		for j, s := range b.stems {
			out := h.signals[j][c]
			clear(out)
			b.scratch.Clear()
			if b.addFiltered(b.scratch, s, c); b.scratch.Energy() > 0 {
				d.addThroughGains(out, b.scratch)
				kernel.Mul(out, out, h.clipping)
			}
		}
	}
	audible := audibleExcess * b.levels.Total() / float64(b.blocks())
	h.residual = residual && h.left > enoughLeft*h.master || h.excess > max(blockExcess*b.tolerance()*h.master, audible)
	for c := range b.channels {
		h.shareTrace(b, c)
	}
}

// seam joins each block to the one before.
type seam struct {
	window   []float32
	tails    [][][]float32 // [stem][channel]: what followed the last block's core
	residual bool          // the last block had one
}

func newSeam(f *song) *seam {
	s := &seam{window: tf.Hann[float32](2 * seamFrames)}
	for range f.stems {
		s.tails = append(s.tails, kernel.MakeSignals(f.channels, seamFrames))
	}
	return s
}

func (s *seam) join(b *block, h *heardBlock) {
	from, to := b.core()
	for j, stem := range h.signals {
		for c, signal := range stem {
			if head := signal[from : from+seamFrames]; b.index > 0 {
				kernel.Mul(head, head, s.window)
				kernel.MulAdd(head, s.tails[j][c], s.window[seamFrames:])
			}
			copy(s.tails[j][c], signal[to:])
		}
	}
	if !h.residual {
		if s.residual {
			from += seamFrames
		}
		for c, target := range b.target {
			b.closeSum(h.signals, target, c, from, to)
		}
	}
	s.residual = h.residual
}

// closeSum makes the stems sum to the master, in a stretch of a channel, as exactly as
// the encoder asks before it does without a residual. The loudest takes the difference.
func (f *song) closeSum(stems [][][]float32, master []float32, channel, from, to int) {
	// Stems that cancel to this share of their energy, as in digital silence, would leave more than that in rounding.
	const cancelled = 1e-5
	lacking := make([]float32, seamFrames)
	loudest, most := 0, -1.0
	for j, stem := range stems {
		if e := kernel.Energy(stem[channel]); e > most && f.stems[j].heard() {
			loudest, most = j, e
		}
	}
	for ; from < to; from += seamFrames {
		end := min(from+seamFrames, to)
		target, lacking := master[from:end], lacking[:end-from]
		copy(lacking, target)
		limit := kernel.Energy(target) / cancelled
		for _, stem := range stems {
			part := stem[channel][from:end]
			if limit == 0 || kernel.Energy(part) > limit {
				clear(part)
			}
			kernel.Sub(lacking, lacking, part)
		}
		kernel.Add(stems[loudest][channel][from:end], stems[loudest][channel][from:end], lacking)
	}
}
