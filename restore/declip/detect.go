package declip

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Detect finds the clipping of each channel, above and below, also in a
// recording that was filtered, resampled, compressed or faded afterwards, and
// the curve of one that was saturated.
//
// Clipping leaves a pile-up of samples near one level, but so do sines, loops,
// square waves and coarsely quantised peaks. So it also asks that the waveform
// meet its flat tops at a corner, or that many unlike peaks stop at one height.
// Filters, curves and blurred levels are learnt from the loudest seconds.
func Detect(ctx context.Context, clip *audio.Clip) (Clipping, error) {
	clipping, err := detectExact(ctx, clip)
	if err != nil {
		return nil, err
	}
	excerpt, err := loudestExcerpt(ctx, clip)
	if err != nil {
		return nil, err
	}
	equalisers, tops := make([]equaliser, clip.Channels), make([][2][]cellTop, clip.Channels)
	for c, signal := range excerpt.samples {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		equalisers[c] = fitEqualiser(signal, excerpt.from, clip.SampleRate)
		fresh := equalisers[c]
		fresh.apply(signal)
	}
	cell := cellLength(clip.SampleRate)
	err = scanEqualised(ctx, clip, equalisers, func(c int, signal []float32, _ int64) {
		for samples := range slices.Chunk(signal, cell) {
			for side := range 2 {
				tops[c][side] = append(tops[c][side], measureTop(samples, signOf(side)))
			}
		}
	})
	if err != nil {
		return nil, err
	}
	for c, signal := range excerpt.samples {
		chain := &chain{equaliser: equalisers[c], cell: cell}
		clipping[c] = chain.study(signal[excerpt.from:], excerpt.start+int64(excerpt.from), tops[c], clipping[c])
	}
	return clipping, clipping.count(ctx, clip)
}

const (
	// sharpBlur, as a share of the level, is more than dither and less than a filter's ripple.
	sharpBlur = 0.004
	// A level that follows the peaks makes some pile-up of any signal, so these
	// are asked of it in place of leastClippedContrast and mostWidening.
	leastDriftContrast, mostDriftWidening = 4, 1.25
)

// study completes the chain from an equalised excerpt that begins at a frame,
// and the tops of the whole channel. It returns exact if the chain explains no more.
func (ch *chain) study(signal []float32, start int64, tops [2][]cellTop, exact Channel) Channel {
	found := Channel{chain: ch, Coupling: ch.equaliser.cutoff()}
	var piles [2]pileUp
	var clipped [2]bool
	for i := range piles {
		side, sign := found.side(i), signOf(i)
		if known := exact.side(i); limited(signal, known.Level, sign) {
			*known = Side{}
		}
		piles[i] = findPileUp(signal, sign)
		if clipped[i] = piles[i].clipped(signal, sign); clipped[i] {
			*side = Side{Level: piles[i].level, Blur: 2 * piles[i].width}
		}
		levels := followLevel(tops[i], piles[i])
		if levels == nil {
			continue
		}
		steadied := make([]float32, len(signal))
		for t, x := range signal {
			steadied[t] = x / levels[(start+int64(t))/int64(ch.cell)]
		}
		pile := findPileUp(steadied, sign)
		if lobes := pile.lobes(steadied, sign); lobes.varied() && lobes.widening <= mostDriftWidening && pile.contrast >= leastDriftContrast {
			highest := slices.Max(levels)
			ch.levels[i], *side = levels, Side{Level: highest, Blur: 2 * pile.width * highest, Drift: highest - slices.Min(levels)}
		}
	}
	drifts := found.Above.Drift > 0 || found.Below.Drift > 0
	if !drifts {
		if inverse, saturation := findSaturation(signal, found); inverse != nil {
			ch.inverse, found.Saturation = inverse, saturation
			found.Above, found.Below = Side{Level: float32(inverse.knots[curveSlopes-1])}, Side{Level: float32(-inverse.knots[0])}
			return found
		}
	}
	better := drifts || found.Coupling > 0
	for i, pile := range piles {
		side, other, known := found.side(i), found.side(1-i), exact.side(i)
		// A pile-up says little by itself, but enough where the other side clips.
		if side.Level == 0 && clipped[1-i] && abs(pile.level-other.Level) < other.Blur {
			*side = Side{Level: pile.level, Blur: other.Blur}
		}
		if side.Level == 0 && found.Coupling == 0 {
			*side = *known
		} else if known.Level == 0 || known.Blur > sharpBlur*known.Level || known.Level > side.Level+side.Blur {
			better = true
		}
	}
	if !better || found.Above.Level == 0 && found.Below.Level == 0 {
		return exact
	}
	return found
}

// excerpt is the loudest seconds of a recording, after those that a filter needs to settle.
type excerpt struct {
	samples [][]float32
	start   int64 // the frame of the recording at which they begin
	from    int   // where the loud part begins in them
}

func loudestExcerpt(ctx context.Context, clip *audio.Clip) (e excerpt, err error) {
	const seconds, mostSamples = 12, 1 << 23
	var energies []float64 // of each stretch of the scan
	err = scan(ctx, clip, func(side int, signal []float32, from, to int) {
		if side == 0 {
			energies = append(energies, 0)
		}
		energies[len(energies)-1] += float64(kernel.Dot(signal[from:to], signal[from:to]))
	})
	if err != nil {
		return e, err
	}
	stretches := min(max(min(seconds*clip.SampleRate, mostSamples/clip.Channels)/scanLength, 1), len(energies))
	first, most := 0, 0.0
	for i := range len(energies) - stretches + 1 {
		if energy := kernel.Sum(energies[i : i+stretches]); energy > most {
			first, most = i, energy
		}
	}
	e.from = min(first*scanLength, settlingSeconds*clip.SampleRate, mostSamples/clip.Channels)
	e.start = int64(first)*scanLength - int64(e.from)
	e.samples = audio.NewBuffer(clip.Channels, int(min(int64(e.from+stretches*scanLength), clip.Frames-e.start)))
	return e, clip.ReadAt(e.samples, e.start)
}

// scanEqualised visits each channel of the recording through its equaliser, in stretches of whole cells.
func scanEqualised(ctx context.Context, clip *audio.Clip, equalisers []equaliser, visit func(channel int, signal []float32, start int64)) error {
	equalisers = slices.Clone(equalisers)
	length := int64(128 * cellLength(clip.SampleRate))
	buffer := audio.NewBuffer(clip.Channels, int(length))
	for start := int64(0); start < clip.Frames; start += length {
		stretch := audio.Slice(buffer, 0, int(min(length, clip.Frames-start)))
		if err := errors.Join(ctx.Err(), clip.ReadAt(stretch, start)); err != nil {
			return err
		}
		for c, signal := range stretch {
			equalisers[c].apply(signal)
			visit(c, signal, start)
		}
	}
	return nil
}

// LikelyLevel returns a level to try with [Beyond] on a recording that sounds
// clipped although [Detect] finds nothing: the foot of its strongest pile-up,
// or else 1 dB under its usual peaks. It is 0 for silence.
func LikelyLevel(ctx context.Context, clip *audio.Clip) (float64, error) {
	excerpt, err := loudestExcerpt(ctx, clip)
	if err != nil {
		return 0, err
	}
	var best pileUp
	var peak float32
	for _, signal := range excerpt.samples {
		signal = signal[excerpt.from:]
		peak = max(peak, usualPeak(signal))
		for side := range 2 {
			if pile := findPileUp(signal, signOf(side)); pile.evidence > best.evidence {
				best = pile
			}
		}
	}
	if best.level > 0.7*peak {
		return float64(best.level - best.width), nil
	}
	return float64(peak) * math.Pow(10, -1.0/20), nil
}
