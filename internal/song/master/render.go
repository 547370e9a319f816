package master

import (
	"context"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// seamFrames is the length of the cross-fade from one block to the next.
const seamFrames = 256

// render carries every block of the stems into the master.
func (f *fit) render(ctx context.Context) (_ *Heard, err error) {
	f.rendering = true
	heard := &Heard{Song: encoder.Song{Mixture: f.master}}
	spools := make([]*spool, len(f.stems)) // nil for a stem that is absent
	defer func() {
		if err != nil {
			heard.Close()
		}
	}()
	for j, s := range f.stems {
		if !s.absent {
			if spools[j], err = newSpool(s.clip.Name, f.master); err != nil {
				return nil, err
			}
			heard.spools = append(heard.spools, spools[j])
		}
	}
	blocks := make([]int, f.blocks())
	for i := range blocks {
		blocks[i] = i
	}
	var sum remainder
	seam, given := newSeam(f), make([]float64, len(f.stems))
	err = f.pass(ctx, blocks, (*workspace).renderBlock, func(w *workspace) error {
		sum.add(w.heard.remainder)
		heard.Residual = heard.Residual || w.heard.residual
		kernel.Add(given, given, w.given)
		seam.join(w)
		f.options.Progress(surveyShare + (1-surveyShare)*float64(w.block+1)/float64(len(blocks)))
		return f.each(ctx, len(spools), func(_, j int) error {
			if spools[j] == nil {
				return nil
			}
			from, to := w.core()
			return spools[j].write(audio.Slice(w.heard.stems[j], from, to))
		})
	})
	if err != nil {
		return nil, err
	}
	heard.Explained = max(1-sum.remainder/sum.master, 0)
	for j, s := range f.stems {
		heard.Stems = append(heard.Stems, f.finding(s, given[j], spools[j]))
		if !s.absent {
			clip, err := spools[j].open(ctx)
			if err != nil {
				return nil, err
			}
			heard.Song.Stems = append(heard.Song.Stems, encoder.Stem{Name: s.name, Clip: clip})
		}
	}
	return heard, nil
}

// core returns the frames of the block that are kept.
func (w *workspace) core() (from, to int) {
	return w.margin(), int(min(int64(w.size-w.margin()), w.frames-w.start(w.block)))
}

// renderBlock sets w.heard.
func (w *workspace) renderBlock() {
	const coldSteps = 4 // for gains that start at one: two fewer cost over a dB
	h := w.heard
	h.remainder = remainder{}
	for c := range w.channels {
		if surveyed := w.surveyed[w.block]; surveyed != nil {
			w.fitGains(c, surveyed[c], 1)
		} else {
			w.dynamics.cold.reset()
			w.fitGains(c, w.dynamics.cold, coldSteps)
		}
		w.measureRemainder(c)
		for j, s := range w.stems {
			out := h.stems[j][c]
			clear(out)
			w.scratch.clear()
			if w.addFiltered(w.scratch, s, c); w.scratch.energy() > 0 {
				w.addThroughGains(out, w.scratch)
				kernel.Mul(out, out, w.signals[0])
			}
		}
	}
	audible := audibleExcess * w.levels.total() / float64(w.blocks())
	h.residual = w.residual || h.remainder.excess > max(blockExcess*w.tolerance()*h.remainder.master, audible)
	for c := range w.channels {
		w.shareTrace(c)
	}
}

// seam joins each block to the one before.
type seam struct {
	window   []float32
	tails    [][][]float32 // [stem][channel]: what followed the last block's core
	residual bool          // the last block had one
}

func newSeam(f *fit) *seam {
	s := &seam{window: tf.Hann[float32](2 * seamFrames)}
	for range f.stems {
		s.tails = append(s.tails, newSignals(f.channels, seamFrames))
	}
	return s
}

func (s *seam) join(w *workspace) {
	from, to := w.core()
	for j, stem := range w.heard.stems {
		for c, signal := range stem {
			if head := signal[from : from+seamFrames]; w.block > 0 {
				kernel.Mul(head, head, s.window)
				kernel.MulAdd(head, s.tails[j][c], s.window[seamFrames:])
			}
			copy(s.tails[j][c], signal[to:])
		}
	}
	if !w.heard.residual {
		if s.residual {
			from += seamFrames
		}
		for c := range w.channels {
			w.closeSum(c, from, to)
		}
	}
	s.residual = w.heard.residual
}

// closeSum makes the stems sum to the master, in a stretch of a channel, as exactly as
// the encoder asks before it does without a residual. The loudest takes the difference.
func (w *workspace) closeSum(channel, from, to int) {
	// Stems that cancel to this share of their energy, as in digital silence, would leave more than that in rounding.
	const cancelled = 1e-5
	stems, lacking := w.heard.stems, w.signals[0]
	loudest, most := 0, -1.0
	for j, stem := range stems {
		if e := energy(stem[channel]); e > most && w.stems[j].heard() {
			loudest, most = j, e
		}
	}
	for ; from < to; from += seamFrames {
		end := min(from+seamFrames, to)
		target, lacking := w.target[channel][from:end], lacking[from:end]
		copy(lacking, target)
		limit := energy(target) / cancelled
		for _, stem := range stems {
			part := stem[channel][from:end]
			if limit == 0 || energy(part) > limit {
				clear(part)
			}
			kernel.Sub(lacking, lacking, part)
		}
		kernel.Add(stems[loudest][channel][from:end], stems[loudest][channel][from:end], lacking)
	}
}
