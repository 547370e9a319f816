package song

import (
	"context"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/song/bounce"
)

// Join replaces the stems of each group by their sum, which stands where the first of them did.
// groups is as in [Opened]. Call free once the result is no longer used, even after an error.
func Join(ctx context.Context, stems []encoder.Stem, groups map[string]string) (joined []encoder.Stem, free func(), err error) {
	var members [][]encoder.Stem
	for _, stem := range stems {
		name, isGrouped := groups[stem.Name]
		if !isGrouped {
			name = stem.Name
		}
		at := slices.IndexFunc(joined, func(other encoder.Stem) bool { return Key(other.Name) == Key(name) })
		if at < 0 {
			at, joined, members = len(joined), append(joined, encoder.Stem{Name: name}), append(members, nil)
		}
		members[at] = append(members[at], stem)
	}
	var mixers []*encoder.Mixer
	free = func() {
		for _, mixer := range mixers {
			mixer.Close()
		}
	}
	for i, left := range members {
		for len(left) > 1 {
			count := min(len(left), bitstream.MaxStems)
			mixer, err := encoder.NewMixer(ctx, encoder.Song{Stems: left[:count]})
			if err != nil {
				return nil, free, err
			}
			sum := audio.NewClipAt(mixer.SampleRate, mixer.Channels, mixer.Frames, mixer.ReadAt)
			sum.Name, mixers = joined[i].Name, append(mixers, mixer)
			left = append([]encoder.Stem{{Name: left[0].Name, Clip: sum}}, left[count:]...)
		}
		joined[i].Clip = left[0].Clip
	}
	return joined, free, nil
}

// Rest returns a song's mixture less its stems, which have the mixture's sample rate and channels.
func Rest(song encoder.Song) *audio.Clip {
	whole := song.Mixture
	rest := audio.NewClipAt(whole.SampleRate, whole.Channels, whole.Frames, func(dst [][]float32, start int64) error {
		err, part := whole.ReadAt(dst, start), audio.NewBuffer(len(dst), len(dst[0]))
		for i := 0; i < len(song.Stems) && err == nil; i++ {
			err = song.Stems[i].Clip.ReadAt(part, start)
			for c := range dst {
				kernel.Sub(dst[c], dst[c], part[c])
			}
		}
		return err
	})
	rest.Name = "the rest of " + whole.Name
	return rest
}

// AsTheyAre returns a song's stems at their level in its mixture, with its channels and length, if that
// holds them untouched beside much else. It returns nil if they need a fit.
func AsTheyAre(song encoder.Song) (stems []encoder.Stem) {
	whole, gain := song.Mixture, float32(1)
	var clips []*audio.Clip
	for _, stem := range song.Stems {
		own := stem.Clip
		if own.SampleRate != whole.SampleRate || own.Channels > whole.Channels {
			return nil
		}
		clip := audio.NewClipAt(whole.SampleRate, whole.Channels, whole.Frames, func(dst [][]float32, start int64) error {
			err := own.ReadAt(dst[:own.Channels], start)
			bitstream.Spread(dst, own.Channels)
			for _, samples := range dst {
				kernel.Scale(samples, samples, gain)
			}
			return err
		})
		clip.Name, clips, stems = own.Name, append(clips, clip), append(stems, encoder.Stem{Name: stem.Name, Clip: clip})
	}
	found, ok := bounce.Untouched(whole, clips)
	if gain = float32(found); !ok {
		return nil
	}
	return stems
}
