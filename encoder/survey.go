package encoder

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/parallel"
)

// The survey reads excerpts of a few frames, so that the song need be read whole only once.
const (
	excerptFrames = 8
	// A short song gets several excerpts of each block, up to about this many in all.
	surveyExcerpts   = 2048
	maxBlockExcerpts = 16
)

// level is a block's mean square, as the top bits of a float32.
type level uint16

const silent level = 0

// newLevel is for a block that is not silent, whatever its excerpts saw.
func newLevel(power float64) level { return max(level(math.Float32bits(float32(power))>>15), 1) }

func (l level) power() float64 { return float64(math.Float32frombits(uint32(l) << 15)) }

// block is what the survey saw of one track in one block.
type block struct{ level, treblePower level }

func (j *Job) trackBlocks(segment, track int) []block {
	count := len(j.blocks[segment]) / j.Header.Tracks()
	return j.blocks[segment][track*count:][:count]
}

// rests reports whether a stem is silent throughout the segments that hold some frames, and so need not be read.
func (j *Job) rests(stem int, from, to int64) bool {
	h := j.Header
	for index := h.SegmentAt(min(max(from, 0), h.Frames-1)); index < h.Segments && h.SegmentStart(index) < to; index++ {
		for track := stem * h.Channels; track < (stem+1)*h.Channels; track++ {
			if slices.ContainsFunc(j.trackBlocks(index, track), func(b block) bool { return b.level != silent }) {
				return false
			}
		}
	}
	return true
}

// differenceLag is the frames between the three samples of a second difference,
// about 1/16 ms. Its mean square, which weighs high frequencies, is called the treble power.
func differenceLag(sampleRate int) int { return max((sampleRate+8000)/16000, 1) }

// treblePower returns the mean square of the second differences of three runs of samples.
func treblePower(before, middle, after []float32) (sum float64) {
	for i, value := range after {
		sum += square(before[i] + value - (middle[i] + middle[i]))
	}
	return sum / float64(max(len(after), 1))
}

// readError marks the failure of a read that was not made in order.
type readError struct{ error }

func (e readError) Unwrap() error { return e.error }

func (v *view) fault() error {
	if v.err != nil {
		return readError{v.err}
	}
	return nil
}

// excerpt moves the view into cell index of the count that divide some frames.
// Its place in the cell follows the golden ratio, to keep out of step with any beat.
func (v *view) excerpt(start, frames int64, index, count, length int) {
	from, to := start+frames*int64(index)/int64(count), start+frames*int64(index+1)/int64(count)
	size := min(int64(length), to-from)
	phase := int64(uint64(from) * 0x9e3779b97f4a7c15 >> 48)
	v.move(from+(to-from-size+1)*phase>>16, int(size))
}

// survey finds, for each block of each track, whether it is silent, and roughly its power and its treble power.
func (j *Job) survey(ctx context.Context) error {
	h := j.Header
	excerpts := min(max(surveyExcerpts/(h.Segments*h.NewSegment(0).Blocks()), 1), maxBlockExcerpts)
	lag := differenceLag(h.SampleRate)
	j.blocks = make([][]block, h.Segments)
	return parallel.Try(ctx, j.Threads, h.Segments, func(_, index int) error {
		v, segment := j.in.view(), h.NewSegment(index)
		defer v.release()
		blocks := segment.Blocks()
		j.blocks[index] = make([]block, h.Tracks()*blocks)
		levels, powers, treble := make([]level, h.Tracks()), make([]float64, h.Tracks()), make([]float64, h.Tracks())
		for b := range blocks {
			span := segment.Block(b)
			start, frames := segment.Start+int64(span.Start), span.End-span.Start
			clear(powers)
			clear(treble)
			for i := range excerpts {
				v.excerpt(start, int64(frames), i, excerpts, excerptFrames+2*lag)
				for track := range powers {
					// After a silent block, the next is likely to be read whole anyway.
					if b > 0 && levels[track] == silent {
						continue
					}
					samples := v.whole(track)
					powers[track] += meanSquare(samples) / float64(excerpts)
					if len(samples) > 2*lag {
						treble[track] += treblePower(samples, samples[lag:], samples[2*lag:]) / float64(excerpts)
					}
				}
			}
			v.findLevels(levels, powers, start, frames)
			for track, l := range levels {
				j.blocks[index][track*blocks+b] = block{l, newLevel(treble[track])}
			}
		}
		return v.fault()
	})
}

// findLevels turns the powers that excerpts saw in a block into levels. Only
// where they saw nothing must the whole block be read.
func (v *view) findLevels(levels []level, powers []float64, start int64, frames int) {
	for track, power := range powers {
		if levels[track] = silent; power > 0 {
			levels[track] = newLevel(power)
		}
	}
	var flags [bitstream.MaxChannels]bool
	quiet := flags[:v.in.header.Channels]
	for chunk := range v.in.chunks(0, frames) {
		v.move(start+int64(chunk.Start), chunk.End-chunk.Start)
		for source := range v.in.header.Sources {
			own := levels[source*len(quiet):][:len(quiet)]
			for channel, l := range own {
				quiet[channel] = l == silent
			}
			v.confirmSilence(quiet, source, bitstream.Span{End: v.frames})
			for channel, l := range own {
				if l == silent && !quiet[channel] {
					own[channel] = newLevel(meanSquare(v.whole(source*len(quiet) + channel)))
				}
			}
		}
	}
}
