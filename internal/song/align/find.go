package align

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
)

// Placement is where some stems lie in a master.
type Placement struct {
	Levels Levels // of the master
	Delay  int64  // frames by which the master is later than most stems, to within some
	Stems  []Stem
	Edits  []Edit
}

// Stem is one that runs in step with the master, but for a delay.
type Stem struct {
	// Clip is the one that was given, or else that on the master's clock and with the master's edits.
	Clip   *audio.Clip
	Levels Levels
	Delay  int64   // where it lies if that is not with the others, to within some frames
	Clock  float64 // the share by which it plays faster in the master

	resampled *audio.Clip
}

// Edit is a place at which the master jumps from one part of the stems to another. All are in seconds.
type Edit struct {
	At       float64 // in the master
	From, To float64 // in the stems
}

// Close frees what the stems' clips have beyond those that were given.
func (p *Placement) Close() {
	for _, s := range p.Stems {
		if s.resampled != nil {
			s.resampled.Close()
		}
	}
}

// finder is the state of one call of Find.
type finder struct {
	Placement
	master  *audio.Clip
	threads int
	factor  int       // by which the coarse copies are decimated
	whole   []float32 // the master's coarse copy
	sum     []float32 // that of the stems together
	pieces  []piece
}

// Find places stems that have the master's sample rate. lead, if not nil, is by how many
// seconds an earlier search found the master to be later. The result must be closed.
func Find(ctx context.Context, stems []*audio.Clip, master *audio.Clip, lead *float64, threads int) (*Placement, error) {
	f := &finder{master: master, threads: parallel.Workers(threads), factor: min(kernel.PowerOfTwo(master.SampleRate/CoarseRate*3/4), pieceFrames)}
	for _, clip := range stems {
		f.Stems = append(f.Stems, Stem{Clip: clip})
	}
	if err := f.read(ctx); err != nil {
		return nil, err
	}
	f.findPieces(ctx, lead)
	longest := slices.MaxFunc(f.pieces, func(a, b piece) int { return cmp.Compare(a.to-a.from, b.to-b.from) })
	err := f.findClocks(ctx, longest)
	if err == nil && len(f.pieces) > 1 {
		f.followEdits(longest)
	}
	if err == nil {
		err = f.each(ctx, len(stems), func(j int) (err error) {
			if s := &f.Stems[j]; s.Clip != stems[j] {
				s.Levels, _, err = survey(ctx, s.Clip, pieceFrames)
			}
			return err
		})
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	placement := f.Placement // and not the coarse copies
	return &placement, nil
}

func (f *finder) each(ctx context.Context, n int, body func(i int) error) error {
	return parallel.Try(ctx, f.threads, n, func(_, i int) error { return body(i) })
}

// read sets the levels and the coarse copies. In their sum the stems are equally loud, since their files need not be as in the mix.
func (f *finder) read(ctx context.Context) (err error) {
	if f.Levels, f.whole, err = survey(ctx, f.master, f.factor); err != nil {
		return err
	}
	for batch := range slices.Chunk(f.Stems, f.threads) {
		copies := make([][]float32, len(batch))
		err := f.each(ctx, len(batch), func(i int) (err error) {
			batch[i].Levels, copies[i], err = survey(ctx, batch[i].Clip, f.factor)
			return err
		})
		if err != nil {
			return err
		}
		for _, coarse := range copies {
			f.sum = append(f.sum, make([]float32, max(len(coarse)-len(f.sum), 0))...)
			kernel.AddScaled(f.sum[:len(coarse)], coarse, float32(1/math.Sqrt(kernel.Energy(coarse)+tiny)))
		}
	}
	return nil
}

// ownDelay searches for some passages of one stem within MaxOffsetSeconds of a delay, in a piece of the master.
func (f *finder) ownDelay(s Stem, p piece) int64 {
	const passages = 6
	factor := int64(f.factor)
	reach := min((MaxOffsetSeconds+1)*f.master.SampleRate/f.factor, max(len(f.whole), len(f.sum)))
	scores := make([]float32, 2*reach+1)
	for _, start := range s.Levels.loud(0, s.Clip.Frames, passage*f.factor, passages) {
		// Only where the master is, so that its silence does not pass for a low noise.
		first := int((start+p.delay)/factor) - reach
		from, to := max(first, int(p.from/factor)-passage/2), min(first+2*reach, int(p.to/factor)-passage/2)
		if from < to {
			values := Correlate(excerpt(f.whole, from, to-from+passage), decimate(mono(s.Clip, start, passage*f.factor), f.factor), true)
			kernel.MulAdd(scores[from-first:][:len(values)], values, values)
		}
	}
	if at, height := kernel.PeakAt(scores); height > 0 {
		return p.delay + int64(at-reach)*factor
	}
	return p.delay
}
