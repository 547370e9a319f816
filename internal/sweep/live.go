package sweep

import (
	"cmp"
	"io"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
)

// encodeLive plays the stems to the one-pass encoder as a recorder would: all of one shape, and with no mixture but their sum.
func (j *jobRun) encodeLive(w io.Writer, options encoder.Options) (result encoder.Result, err error) {
	if j.song.Mixture != nil {
		j.notice("the live encoder's mixture is the sum of the stems, not the song's own")
		j.song.Mixture = nil
		if j.mixer, err = encoder.NewMixer(j.ctx, j.song); err != nil {
			return result, err
		}
		j.atClose(j.mixer.Close)
	}
	stems, err := j.resample(j.stems, j.mixtureRate)
	if err != nil {
		return result, err
	}
	take := encoder.Take{SampleRate: j.mixer.SampleRate, Channels: j.mixer.Channels}
	for _, stem := range j.song.Stems {
		take.Stems = append(take.Stems, stem.Name)
	}
	live, err := encoder.NewLiveWriter(w, take, options)
	if err != nil {
		return result, err
	}
	err = j.eachBlock(j.mixer.Frames, func(start int64, frames int) error {
		blocks, err := j.readSpread(stems, start, frames)
		if err != nil {
			return err
		}
		return live.Write(slices.Concat(blocks...))
	})
	err = cmp.Or(err, live.Close())
	return live.Result(), err
}

// ownPart returns what a stem has of a block in the mixture's shape, which begins at the frame start.
func (w *workspace) ownPart(stem *audio.Clip, block [][]float32, start int64) [][]float32 {
	left := audio.ResampledFrames(stem.Frames, stem.SampleRate, w.mixer.SampleRate) - start
	return bitstream.Narrow(audio.Slice(block, 0, int(min(max(left, 0), int64(len(block[0]))))), stem.Channels)
}
