// Package quality estimates how the stems of a packed song sound, and steers the encoder to a score.
//
// A score is that of the 2f-model, as csiss eval --perceptual gives it: from 0 to 100, on the
// scale of a MUSHRA listening test. A long song is scored on a sample of its passages. docs/quality.md
// is the user's side of this.
package quality

import (
	"context"
	"math"
	"sync/atomic"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/peaq"
	"github.com/csiss/csiss/internal/parallel"
)

// Scores are those of one stem: alone, and of all the others together. One is NaN if there is nothing to hear.
type Scores struct{ Solo, MinusOne float64 }

// Word returns the label that the MUSHRA scale gives a score, once that is rounded.
func Word(score float64) string {
	return [...]string{"bad", "poor", "fair", "good", "excellent"}[min(int(math.Round(score))/20, 4)]
}

// Comparison is a packed song and the stems that went into it.
type Comparison struct {
	Stems  []*audio.Clip
	Header *bitstream.Header
	Packed *decoder.Song
	// Level is that of the decoded stems, as a factor of the true ones. A song that was turned down sounds no worse.
	Level float64
	// SoloOnly halves the work, and leaves MinusOne NaN.
	SoloOnly bool
	Threads  int
	Progress func(done float64)
}

const (
	// margin keeps a passage clear of the segments beside its own, which would have to be decoded too. It is in seconds.
	margin = 0.06
	// mostThreads bounds the passages in memory.
	mostThreads = 4
	// blockSeconds is how finely the ends of a stem are placed.
	blockSeconds = 0.05
)

// Score returns each stem's scores.
func (c Comparison) Score(ctx context.Context, sample Sample) ([]Scores, error) {
	tallies := make([]peaq.Tally, 2*len(c.Stems))
	if c.Header.SampleRate >= peaq.LeastGaugeRate {
		if err := c.tally(ctx, tallies, sample); err != nil {
			return nil, err
		}
	}
	scores := make([]Scores, len(c.Stems))
	for j := range scores {
		scores[j] = Scores{tallies[j].TwoF(), tallies[len(scores)+j].TwoF()}
	}
	return scores, nil
}

// tally fills one for each stem alone, and then one for the song without each.
func (c Comparison) tally(ctx context.Context, tallies []peaq.Tally, sample Sample) error {
	stems := make([]*audio.Clip, len(c.Stems))
	for j, stem := range c.Stems {
		if stems[j] = stem; stem.SampleRate != c.Header.SampleRate {
			var err error
			if stems[j], err = stem.Resample(ctx, c.Header.SampleRate); err != nil {
				return err
			}
			defer stems[j].Close()
		}
	}
	c.Stems = stems
	threads := parallel.Workers(c.Threads)
	lanes := min(threads, mostThreads, len(sample.passages))
	parts := make([][]peaq.Tally, len(sample.passages))
	var done atomic.Int64
	err := parallel.Try(ctx, lanes, len(sample.passages), func(_, i int) (err error) {
		parts[i], err = c.listen(ctx, sample.passages[i], sample.sounding, threads/lanes)
		c.Progress(float64(done.Add(1)) / float64(len(sample.passages)))
		return err
	})
	for i, heard := range parts {
		for mix, tally := range heard {
			tallies[mix].Add(tally, sample.passages[i].weight)
		}
	}
	return err
}

// mix is a stem alone, or the song without one.
type mix struct {
	stems    []int
	channels int
	sounding span
}

func (c Comparison) mixes(sounding []span) []mix {
	mixes := make([]mix, 2*len(c.Stems))
	for j, stem := range c.Stems {
		mixes[j] = mix{[]int{j}, stem.Channels, sounding[j]}
		for without := range c.Stems {
			if m := &mixes[len(c.Stems)+without]; without != j && !c.SoloOnly {
				*m = mix{append(m.stems, j), max(m.channels, stem.Channels), m.sounding.hull(sounding[j])}
			}
		}
	}
	return mixes
}

// listen decodes a passage, and returns the tally of each mix.
func (c Comparison) listen(ctx context.Context, p passage, sounding []span, threads int) ([]peaq.Tally, error) {
	h, mixes := c.Header, c.mixes(sounding)
	rate, channels := float64(h.SampleRate), make([]int, len(mixes))
	for i, m := range mixes {
		channels[i] = m.channels
	}
	gauges, tallies := peaq.NewGauges(h.SampleRate, channels...), make([]peaq.Tally, len(mixes))
	block, truth := int(blockSeconds*rate), make([][][]float32, len(c.Stems))
	for j := range truth {
		truth[j] = audio.NewBuffer(h.Channels, 20*block)
	}
	// The range is cut at whole frames, so that the stems are read in step with it.
	at := int64(math.Round((p.from + margin*min(p.from, 1)) * rate))
	part := decoder.Range{From: float64(at) / rate}
	if p.to < h.Seconds()-margin {
		part.To = p.to - margin
	}
	compare := func(decoded [][][]float32, from, frames int) error {
		for j, stem := range c.Stems {
			samples := audio.Slice(truth[j], 0, frames)
			if err := stem.ReadAt(samples[:stem.Channels], at); err != nil {
				return err
			}
			bitstream.Spread(samples, stem.Channels)
		}
		return parallel.For(ctx, threads, len(mixes), func(_, i int) {
			m := mixes[i]
			if len(m.stems) == 0 {
				return
			}
			reference, test := audio.NewBuffer(m.channels, block), audio.NewBuffer(m.channels, block)
			for start := 0; start < frames; start += block {
				size, tally := min(block, frames-start), &tallies[i]
				if time := float64(at+int64(start))/rate - p.from + p.origin; time+blockSeconds <= m.sounding.from || time >= m.sounding.to {
					tally = nil
				}
				gauges[i].Add(m.sum(reference, truth, start, size, float32(c.Level)), m.sum(test, decoded, from+start, size, 1), tally)
			}
		})
	}
	return tallies, c.Packed.Sources(ctx, part, func(decoded [][][]float32) error {
		for j, stem := range c.Stems {
			bitstream.Narrow(decoded[j], stem.Channels)
			bitstream.Spread(decoded[j], stem.Channels)
		}
		for from, length := 0, len(decoded[0][0]); from < length; {
			frames := min(len(truth[0][0]), length-from)
			if err := compare(decoded, from, frames); err != nil {
				return err
			}
			from, at = from+frames, at+int64(frames)
		}
		return nil
	})
}

// sum returns some frames of the mix, in the storage of buffer.
func (m mix) sum(buffer [][]float32, stems [][][]float32, start, frames int, gain float32) [][]float32 {
	buffer = audio.Slice(buffer, 0, frames)
	for channel, sum := range buffer {
		clear(sum)
		for _, j := range m.stems {
			kernel.AddScaled(sum, stems[j][channel][start:], gain)
		}
	}
	return buffer
}
