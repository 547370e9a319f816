package quality

import (
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
)

// cutsASecond is how many places a second can be cut at. Each is a whole frame at
// every usual sample rate, so clips whose rates differ stay in step.
const cutsASecond = 25

// Excerpt returns a song that has only the sample's passages, one after another, and the sample that
// they make in it. Each becomes one segment. The new clips read from the old, and need no closing.
func (s Sample) Excerpt(song encoder.Song) (encoder.Song, Sample) {
	within := Sample{sounding: s.sounding}
	for i, p := range s.passages {
		from := float64(i * passageSeconds)
		within.passages = append(within.passages, passage{span{from, from + passageSeconds}, math.Floor(p.origin*cutsASecond) / cutsASecond, p.weight})
	}
	var excerpt encoder.Song
	for _, stem := range song.Stems {
		excerpt.Stems = append(excerpt.Stems, encoder.Stem{Name: stem.Name, Clip: within.splice(stem.Clip)})
	}
	if song.Mixture != nil {
		excerpt.Mixture = within.splice(song.Mixture)
	}
	return excerpt, within
}

func (s Sample) splice(clip *audio.Clip) *audio.Clip {
	length := int64(passageSeconds * clip.SampleRate)
	spliced := audio.NewClipAt(clip.SampleRate, clip.Channels, length*int64(len(s.passages)), func(dst [][]float32, start int64) error {
		for done := 0; done < len(dst[0]); {
			index, offset := (start+int64(done))/length, (start+int64(done))%length
			origin, frames := int64(math.Round(s.passages[index].origin*float64(clip.SampleRate))), min(len(dst[0])-done, int(length-offset))
			if err := clip.ReadAt(audio.Slice(dst, done, done+frames), origin+offset); err != nil {
				return err
			}
			done += frames
		}
		return nil
	})
	spliced.Name = clip.Name
	return spliced
}
