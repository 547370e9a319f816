package metrics

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/peaq"
	"github.com/csiss/csiss/internal/parallel"
)

// PerceptualScores estimates what listeners would say, with full scale played at 92 dB SPL.
// Both are NaN if the reference has nothing above -58 dBFS after its first 0.5 s.
type PerceptualScores struct {
	// ODG is the objective difference grade of PEAQ's basic version (ITU-R BS.1387),
	// from -4, very annoying, to about 0, imperceptible. It is NaN if the reference
	// has nothing above 8 kHz. No conformance to the standard is claimed.
	ODG float64
	// TwoF is the MUSHRA score, from 0 to 100, by the 2f-model of Kastner and Herre (2019).
	TwoF float64
}

// PerceptualResult is the scores of one stem.
type PerceptualResult struct {
	Solo PerceptualScores // of the stem alone
	// MinusOne compares the sums of all the other stems, in which a mono one goes to every
	// channel. It is NaN if there are no others, or if those that are not mono differ in channels.
	MinusOne PerceptualScores
}

// PerceptualOptions adjusts [PerceptualEval].
type PerceptualOptions struct {
	Threads  int                // 0 means every core; the results do not depend on it
	Progress func(done float64) // from 0 to 1; may be nil
}

// perceptualBlock is how many frames are read at once.
const perceptualBlock = 16 * peaq.Hop

// PerceptualEval scores each estimate against its reference by a model of hearing.
// The two must have the same channels. All are resampled to 48 kHz, and shorter
// ones count as padded with silence. Memory does not grow with length.
func PerceptualEval(ctx context.Context, references, estimates []*audio.Clip, options PerceptualOptions) ([]PerceptualResult, error) {
	if len(references) == 0 || len(references) != len(estimates) {
		return nil, fmt.Errorf("a perceptual score needs an estimate for each reference, and has %d for %d", len(estimates), len(references))
	}
	var length int64
	pairs := make([]resampledPair, len(references))
	for j, reference := range references {
		if estimates[j].Channels != reference.Channels || reference.Channels == 0 {
			return nil, fmt.Errorf("%s has %d channels, but %s has %d", estimates[j].Name, estimates[j].Channels, reference.Name, reference.Channels)
		}
		for side, clip := range []*audio.Clip{reference, estimates[j]} {
			if clip.SampleRate <= 0 {
				return nil, fmt.Errorf("%s has a sample rate of %d Hz", clip.Name, clip.SampleRate)
			}
			reader, err := clip.Reader(ctx).Resample(peaq.SampleRate)
			if err != nil {
				return nil, err
			}
			defer reader.Close()
			pairs[j][side] = resampled{ownRate: clip.SampleRate, reader: reader, block: audio.NewBuffer(clip.Channels, perceptualBlock)}
			length = max(length, audio.ResampledFrames(clip.Frames, clip.SampleRate, peaq.SampleRate))
		}
	}
	var mixes []*remix // each stem alone, then the song without it
	for j := range pairs {
		mixes = append(mixes, newRemix(pairs[j:j+1], -1), newRemix(pairs, j))
	}
	for start := int64(0); start < length; start += perceptualBlock {
		frames := int(min(perceptualBlock, length-start))
		if err := parallel.Try(ctx, options.Threads, 2*len(pairs), func(_, i int) error { return pairs[i/2][i%2].read(frames) }); err != nil {
			return nil, err
		}
		if err := parallel.For(ctx, options.Threads, len(mixes), func(_, i int) { mixes[i].measure(frames) }); err != nil {
			return nil, err
		}
		if options.Progress != nil {
			options.Progress(float64(start+int64(frames)) / float64(length))
		}
	}
	results := make([]PerceptualResult, len(pairs))
	for j := range results {
		results[j] = PerceptualResult{Solo: mixes[2*j].scores(), MinusOne: mixes[2*j+1].scores()}
	}
	return results, nil
}

// resampled is a clip at PEAQ's sample rate, a block at a time.
type resampled struct {
	ownRate int
	reader  *audio.Reader
	block   [][]float32
}

// resampledPair is a reference and its estimate.
type resampledPair [2]resampled

func (r *resampled) read(frames int) error {
	for done := 0; done < frames; {
		n, err := r.reader.Read(audio.Slice(r.block, done, frames))
		if done += n; errors.Is(err, io.EOF) {
			for _, channel := range r.block {
				clear(channel[done:])
			}
			break
		} else if err != nil {
			return err
		}
	}
	return nil
}

// remix is a sum of some stems, and the meter that scores it. It is nil if they have no sum.
type remix struct {
	stems []*resampledPair
	sums  [2][][]float32
	meter *peaq.Meter
}

// newRemix sums the stems, but for the one at the index without.
func newRemix(stems []resampledPair, without int) *remix {
	r, channels := new(remix), 1
	for j := range stems {
		if j == without {
			continue
		}
		own := len(stems[j][0].block)
		if own != 1 && channels != 1 && own != channels {
			return nil
		}
		r.stems, channels = append(r.stems, &stems[j]), max(channels, own)
	}
	if r.stems == nil {
		return nil
	}
	r.sums = [2][][]float32{audio.NewBuffer(channels, perceptualBlock), audio.NewBuffer(channels, perceptualBlock)}
	r.meter = peaq.NewMeter(channels)
	return r
}

func (r *remix) measure(frames int) {
	if r == nil {
		return
	}
	for side, sum := range r.sums {
		for c, channel := range sum {
			clear(channel)
			for _, stem := range r.stems {
				block := stem[side].block
				kernel.Add(channel, channel, block[c%len(block)])
			}
		}
	}
	r.meter.Add(audio.Slice(r.sums[0], 0, frames), audio.Slice(r.sums[1], 0, frames))
}

func (r *remix) scores() PerceptualScores {
	if r == nil {
		return PerceptualScores{math.NaN(), math.NaN()}
	}
	variables := r.meter.Variables()
	scores := PerceptualScores{ODG: variables.ODG(), TwoF: variables.TwoF()}
	// What such audio seems to have above 8 kHz has leaked through PEAQ's window.
	if !slices.ContainsFunc(r.stems, func(stem *resampledPair) bool { return stem[0].ownRate > 16000 }) {
		scores.ODG = math.NaN()
	}
	return scores
}
