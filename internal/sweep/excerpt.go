package sweep

import (
	"bytes"
	"context"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Excerpt is one FLAC file for each stem, of a Passage.
type Excerpt [][]byte

// Passage is the part of a song that a report plays. It follows from the true
// stems alone, so every job on every machine cuts the same one.
type Passage struct {
	Start, Seconds float64
	gain           float32 // brings it to a level that 16 bits hold well
}

const (
	passageSeconds = 5
	passagePeak    = 0.7 // leaves room for a decoded stem to overshoot
	// What browsers can be relied on to decode.
	lowestPlayableRate, highestPlayableRate = 8000, 48000
)

// TrueExcerpt cuts the passage from a song's own stems.
func (*Finished) TrueExcerpt(ctx context.Context, song Song) (Passage, Excerpt, error) {
	workspace, err := openWorkspace(ctx, song)
	if err != nil {
		return Passage{}, nil, err
	}
	defer workspace.close()
	passage, err := workspace.choosePassage()
	if err != nil {
		return Passage{}, nil, err
	}
	excerpt, err := passage.cut(ctx, workspace.stems)
	return passage, excerpt, err
}

// choosePassage finds the whole seconds in which most stems sound: those with the greatest product of the stems' peaks.
func (w *workspace) choosePassage() (Passage, error) {
	peaks := make([][]float32, int(math.Ceil(w.seconds()))) // [second][stem]
	for _, stem := range w.stems {
		buffer := audio.NewBuffer(stem.Channels, stem.SampleRate)
		for second := range peaks {
			if err := w.ctx.Err(); err != nil {
				return Passage{}, err
			}
			if err := stem.ReadAt(buffer, int64(second)*int64(stem.SampleRate)); err != nil {
				return Passage{}, err
			}
			var peak float32
			for _, channel := range buffer {
				peak = max(peak, kernel.MaxAbs(channel))
			}
			peaks[second] = append(peaks[second], peak)
		}
	}

	// Sums of whole decibels, and not of logarithms, which processors round differently.
	best, passage := math.MinInt, Passage{Seconds: min(passageSeconds, w.seconds())}
	for start := 0; start == 0 || float64(start+passageSeconds) <= w.seconds(); start++ {
		score, loudest := 0, float32(0)
		for _, second := range peaks[start:min(start+passageSeconds, len(peaks))] {
			var sum float32 // bounds any mix of the stems
			for _, peak := range second {
				score += int(math.Round(20 * math.Log10(float64(max(peak, 1e-4)))))
				sum += peak
			}
			loudest = max(loudest, sum)
		}
		if score > best {
			best, passage.Start, passage.gain = score, float64(start), passagePeak/max(loudest, 1e-9)
		}
	}
	return passage, nil
}

// cut returns the passage of each clip, in mono if it has more than two channels.
func (p Passage) cut(ctx context.Context, clips []*audio.Clip) (excerpt Excerpt, err error) {
	for _, clip := range clips {
		rate := clip.SampleRate
		samples := audio.NewBuffer(clip.Channels, max(1, int(math.Round(p.Seconds*float64(rate)))))
		if err := clip.ReadAt(samples, int64(p.Start)*int64(rate)); err != nil {
			return nil, err
		}
		for _, channel := range samples {
			kernel.Scale(channel, channel, p.gain)
		}
		if len(samples) > 2 {
			for _, channel := range samples[1:] {
				kernel.Add(samples[0], samples[0], channel)
			}
			kernel.Scale(samples[0], samples[0], 1/float32(len(samples)))
			samples = samples[:1]
		}
		if playable := min(max(rate, lowestPlayableRate), highestPlayableRate); playable != rate {
			if samples, err = resampled(ctx, audio.NewClip(rate, samples), playable); err != nil {
				return nil, err
			}
			rate = playable
		}
		var file bytes.Buffer
		if _, err := audio.Write(&file, audio.Format{Container: audio.FLAC, Depth: audio.Int16, SampleRate: rate}, samples); err != nil {
			return nil, err
		}
		excerpt = append(excerpt, file.Bytes())
	}
	return excerpt, nil
}

func resampled(ctx context.Context, clip *audio.Clip, rate int) ([][]float32, error) {
	clip, err := clip.Resample(ctx, rate)
	if err != nil {
		return nil, err
	}
	defer clip.Close()
	return clip.Reader(ctx).ReadAll()
}
