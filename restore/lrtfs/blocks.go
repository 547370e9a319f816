package lrtfs

import (
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/shrink"
)

const (
	// blockWindows sets the length of a block: the paper's 15.6 s make one.
	blockWindows = 384
	// blockSamples bounds it where there are many signals to hold, or long windows.
	blockSamples = 32 << 20
	// fadeWindows is how far a block reaches into each of its neighbours.
	fadeWindows = 3
)

// blocks cuts a recording into nearly equal stretches that begin on a frame's edge.
type blocks struct {
	clip   *audio.Clip
	length int64
	count  int
	hop    int64
	reach  int64
}

// newBlocks plans blocks for work that returns some signals, each with the clip's channels.
func newBlocks(clip *audio.Clip, window, signals int) blocks {
	const workingCopies = 16 // about what the solver holds, in signals
	info := clip.Info
	size := int64(max(min(blockWindows*window, blockSamples/(info.Channels*(signals+workingCopies))), 8*fadeWindows*window))
	return blocks{clip, info.Frames, int((info.Frames + size - 1) / size), int64(window / 2), int64(fadeWindows * window)}
}

// edge returns the time at which block i takes over from the one before.
func (b blocks) edge(i int) int64 {
	if i == b.count {
		return b.length
	}
	return b.length * int64(i) / int64(b.count) / b.hop * b.hop
}

// span returns the times that block i covers.
func (b blocks) span(i int) (start, end int64) {
	return max(b.edge(i)-b.reach, 0), min(b.edge(i+1)+b.reach, b.length)
}

func (b blocks) read(i int) ([][]float32, error) {
	start, end := b.span(i)
	return read(b.clip, start, end)
}

// options returns the options for block i, whose progress is a share of the whole's.
func (b blocks) options(whole Options, i int) Options {
	return whole.within(float64(i)/float64(b.count), float64(i+1)/float64(b.count))
}

func read(clip *audio.Clip, start, end int64) ([][]float32, error) {
	signal := shrink.Shape{Tracks: clip.Channels, Length: int(end - start)}.NewSignal()
	return signal, clip.ReadAt(signal, start)
}

// run has work turn each block into parts, [part][channel][frame], and fades each
// block's into the next's. write gets them in order, and as one more part what
// they leave of the recording.
func (b blocks) run(work func(i int, block [][]float32) ([][][]float32, error), write func(parts [][][]float32) error) error {
	var tails [][]float32 // of every channel of every part
	for i := range b.count {
		block, err := b.read(i)
		if err != nil {
			return err
		}
		parts, err := work(i, block)
		if err != nil {
			return err
		}
		done := len(block[0])
		if i < b.count-1 {
			done -= int(2 * b.reach)
		}
		var next [][]float32
		for channel := range block {
			block[channel] = block[channel][:done]
			for _, part := range parts {
				if tails != nil {
					fadeFrom(part[channel], tails[len(next)])
				}
				next = append(next, slices.Clone(part[channel][done:]))
				part[channel] = part[channel][:done]
				kernel.Sub(block[channel], block[channel], part[channel])
			}
		}
		tails = next
		if err := write(append(parts, block)); err != nil {
			return err
		}
	}
	return nil
}

// fadeFrom makes signal begin as before does, and become itself by the end of before.
func fadeFrom(signal, before []float32) {
	for t, x := range before {
		rise := math.Sin(math.Pi / 2 * (float64(t) + 0.5) / float64(len(before)))
		signal[t] = x + float32(rise*rise)*(signal[t]-x)
	}
}

// excerpt returns a block's worth of the recording: all of it if that is one
// block, and otherwise pieces from all over it, each faded in and out.
func (b blocks) excerpt() ([][]float32, error) {
	if b.count == 1 {
		return b.read(0)
	}
	const pieces = 24
	size := b.edge(1) / pieces
	joined, silence := make([][]float32, b.clip.Channels), make([]float32, min(b.hop, size/2))
	for i := range int64(pieces) {
		start := (b.length - size) * i / (pieces - 1)
		piece, err := read(b.clip, start, start+size)
		if err != nil {
			return nil, err
		}
		for channel, samples := range piece {
			for range 2 {
				fadeFrom(samples, silence)
				slices.Reverse(samples)
			}
			joined[channel] = append(joined[channel], samples...)
		}
	}
	return joined, nil
}
