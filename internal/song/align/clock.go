package align

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// windows is how many stretches of a stem tell its clock.
const windows = 24

// line is a stem's delay at each of its frames: delay − clock·(frame − centre).
type line struct {
	centre       float64
	delay, clock float64
	height       float64 // the root mean square of the peaks along it
}

func (l line) at(frame float64) float64 { return l.delay - l.clock*(frame-l.centre) }

// window is the length of those stretches, in frames: about a third of a second.
func (f *finder) window() int { return passage * f.factor / 4 }

// findClocks finds each stem's line in a piece, and brings the stem to the master's clock.
func (f *finder) findClocks(ctx context.Context, p piece) error {
	lines, phases := make([]line, len(f.Stems)), make([]*phases, len(f.Stems))
	err := f.each(ctx, len(f.Stems), func(j int) error {
		s := &f.Stems[j]
		s.Delay = f.ownDelay(*s, p)
		lines[j] = f.roughLine(*s, p, p.delay)
		if abs(int(s.Delay-p.delay)) > f.window() {
			if own := f.roughLine(*s, p, s.Delay); own.height > 1.2*lines[j].height {
				lines[j] = own
			}
		}
		phases[j] = f.measurePhases(*s, p, lines[j])
		return nil
	})
	if err != nil {
		return err
	}
	clocks := chooseClocks(phases)
	f.Delay = p.delay
	var delays []int64
	for j, l := range lines {
		// On the master's clock the stem's frame n comes at n·(1 − clock).
		s, shift := &f.Stems[j], int64(math.Round(clocks[j]*l.centre))
		if s.Clock, s.Delay = clocks[j]/(1-clocks[j]), s.Delay+shift; s.Clock != 0 && l.height > clearLine {
			s.Delay = int64(math.Round(l.delay)) + shift
		}
		lines[j].delay, lines[j].clock = l.delay+float64(shift), 0
		if abs(int(l.delay)-int(p.delay)) < f.window() && l.height > clearLine {
			delays = append(delays, int64(math.Round(l.delay))+shift)
		}
	}
	if slices.Sort(delays); len(delays) > 0 {
		f.Delay = delays[len(delays)/2]
	}
	return f.each(ctx, len(f.Stems), func(j int) error { return f.resample(ctx, &f.Stems[j], p, lines[j]) })
}

// clearLine is the least height of a line that is not chance.
const clearLine = 4.5

// roughLine returns the line, near a delay, along which a stem's correlations with the master are greatest.
// It is Hough's transform, on a grid that gets finer until it is one of frames.
func (f *finder) roughLine(s Stem, p piece, delay int64) line {
	const cells, mostWindows = 128, 8 // on either side; and the reach's bound
	window := f.window()
	starts := s.Levels.loud(max(p.from-delay, 0), min(p.to-delay, s.Clip.Frames), window, windows)
	best := line{delay: float64(delay)}
	if len(starts) < 3 {
		return best
	}
	half := float64(starts[len(starts)-1]-starts[0]) / 2
	best.centre = float64(starts[0]) + half + float64(window)/2
	// The piece's delay may be that of a stem whose clock errs the other way.
	reach := (kernel.PowerOfTwo(window+2*min(int(2*MaxClock*half)+window/4, mostWindows*window)) - window) / 2
	powers := make([][]float32, len(starts))
	for w, start := range starts {
		powers[w] = Correlate(mono(f.master, start+delay-int64(reach), window+2*reach), mono(s.Clip, start, window), false)
		kernel.Mul(powers[w], powers[w], powers[w])
	}
	pooled, sums := make([][]float32, len(starts)), make([]float32, 2*cells+1)
	for cell, turns := reach/cells+1, MaxClock*half; ; {
		steps, around := int(turns/float64(cell))+1, best
		for w, start := range starts {
			pooled[w] = make([]float32, 2*(cells+steps)+1)
			middle := reach + int(math.Round(around.at(float64(start)+float64(window)/2)-float64(delay))) - cell/2
			for i := range pooled[w] {
				if from := middle + (i-cells-steps)*cell; from >= 0 && from+cell <= len(powers[w]) {
					pooled[w][i] = kernel.Max(powers[w][from : from+cell])
				}
			}
		}
		best.height = -1
		for n := range 2*steps + 1 {
			step := (n + 1) / 2 * (1 - 2*(n%2)) // the least first, so that it wins a tie
			clear(sums)
			for w, start := range starts {
				way := (float64(start) + float64(window)/2 - best.centre) / half
				kernel.Add(sums, sums, pooled[w][steps-int(math.Round(float64(step)*way)):])
			}
			if at, sum := kernel.PeakAt(sums); math.Sqrt(sum/float64(len(starts))) > best.height {
				best = line{best.centre, around.delay + float64((at-cells)*cell), around.clock + float64(step*cell)/half, math.Sqrt(sum / float64(len(starts)))}
			}
		}
		if cell == 1 {
			return best
		}
		turns, cell = float64(2*cell), max(cell/16, 1)
	}
}

// resample brings a stem to the master's clock. Its line is on that clock, and so should be level.
func (f *finder) resample(ctx context.Context, s *Stem, p piece, l line) error {
	// Past this, the clocks part so far within a window that the first measure is a ppm or two off.
	const smeared = 1e-4
	if s.Clock == 0 {
		return nil
	}
	clip, err := stretched(s.Clip, s.Clock)
	if err == nil && math.Abs(s.Clock) > smeared && l.height > clearLine {
		if m := f.measurePhases(Stem{Clip: clip, Levels: s.Levels}, p, l); len(m.times) > 2 {
			if change := refine(0, m.span(), m.likelihood); m.likelihood(change) > m.likelihood(0)+chance/10 {
				s.Clock += change
				clip, err = stretched(s.Clip, s.Clock)
			}
		}
	}
	if err != nil {
		return err
	}
	// It is read several times, and so is computed once and kept.
	if s.resampled, err = clip.Reader(ctx).Clip(); err == nil {
		s.Clip = s.resampled
	}
	return err
}

// stretched returns a clip that plays faster by a share, by way of two sample rates that have nearly that ratio.
func stretched(clip *audio.Clip, clock float64) (*audio.Clip, error) {
	const most = 0.99 * audio.MaxSampleRate
	difference := int(clock * most)
	if difference == 0 { // no two rates are so near, but two steps can be
		const detour = 3 / most
		faster, err := stretched(clip, clock+detour)
		if err != nil {
			return nil, err
		}
		return stretched(faster, 1/(1+detour)-1)
	}
	to := int(math.Round(float64(difference) / clock))
	converted, err := audio.NewClipAt(to+difference, clip.Channels, clip.Frames, clip.ReadAt).AtRate(to)
	if err != nil {
		return nil, err
	}
	out := audio.NewClipAt(clip.SampleRate, clip.Channels, converted.Frames, converted.ReadAt)
	out.Name = clip.Name
	return out, nil
}
