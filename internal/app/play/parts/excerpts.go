package parts

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/files/container"
)

const (
	// A browser decodes only whole files, and five minutes of Opus take it 1.8 s and 260 MB.
	// So it is given excerpts of this length, each as a file of its own.
	excerptSeconds = 2
	// Aligning a lossy file reads about this many segments, several times over.
	keptSegments = 4
)

// A Codec decodes a whole audio file to [channel][frame], at the file's own sample rate.
type Codec func(file []byte, sampleRate int) ([][]float32, error)

// OpenAudio returns the mixture without decoding it all. Uncompressed audio
// is read in place, and the rest is decoded by codec, an excerpt at a time.
func (s *Song) OpenAudio(ctx context.Context, codec Codec) (*audio.Clip, error) {
	file := s.source
	packets, err := container.IndexPackets(file.Data)
	if err == container.ErrUncompressed {
		reader, err := audio.NewReader(ctx, file.Name, io.NewSectionReader(file.Data, 0, file.Data.Size()))
		if err != nil {
			return nil, err
		}
		clip, _, err := reader.SalvageInMemory() // Attach tells of an early end
		return clip, err
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	size := int64(excerptSeconds * packets.SampleRate)
	segmentSeconds := int(s.Frames/int64(s.SampleRate)) / len(s.Stream.Segments())
	excerpt := Cached(keptSegments*(segmentSeconds/excerptSeconds+2), func(index int64) ([][]float32, error) {
		return decodeExcerpt(packets, index*size, min((index+1)*size, packets.Frames), codec)
	})
	return audio.NewClipAt(packets.SampleRate, packets.Channels, packets.Frames, func(dst [][]float32, start int64) error {
		for done := 0; done < len(dst[0]); {
			at := start + int64(done)
			samples, err := excerpt(at / size)
			if err != nil {
				return err
			}
			copied := 0
			for c := range dst {
				copied = copy(dst[c][done:], samples[c][at%size:])
			}
			done += copied
		}
		return nil
	}), nil
}

// decodeExcerpt returns the frames from start up to end.
func decodeExcerpt(packets *container.Packets, start, end int64, codec Codec) ([][]float32, error) {
	excerpt, err := packets.Excerpt(start, end)
	if err != nil {
		return nil, err
	}
	decoded, err := codec(excerpt.File, packets.SampleRate)
	if err != nil || len(decoded) != packets.Channels || int64(len(decoded[0])) < excerpt.Fewest {
		return nil, fmt.Errorf("this browser cannot decode the audio at %d s: it lacks the codec, or the file is damaged there",
			start/int64(packets.SampleRate))
	}
	first := int(start-excerpt.End) + len(decoded[0])
	samples := audio.NewBuffer(packets.Channels, int(end-start))
	for c, channel := range samples {
		copy(channel[min(max(-first, 0), len(channel)):], decoded[c][max(first, 0):])
	}
	return samples, nil
}

// Cached returns load with a memory of the values that were last asked for.
func Cached[Value any](kept int, load func(index int64) (Value, error)) func(index int64) (Value, error) {
	type entry struct {
		index int64
		value Value
	}
	var lock sync.Mutex
	var recent []entry // the latest first
	return func(index int64) (Value, error) {
		lock.Lock()
		defer lock.Unlock()
		at := slices.IndexFunc(recent, func(e entry) bool { return e.index == index })
		if at < 0 {
			value, err := load(index)
			if err != nil {
				return value, err
			}
			recent = append(recent[:min(len(recent), kept-1)], entry{index, value})
			at = len(recent) - 1
		}
		found := recent[at]
		copy(recent[1:], recent[:at])
		recent[0] = found
		return found.value, nil
	}
}
