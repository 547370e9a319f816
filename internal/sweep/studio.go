package sweep

import (
	"context"
	"os"
	"path/filepath"
	"strconv"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/song"
)

// studio is an open song and a folder for the audio made of it. Whole songs go
// through files, so memory stays flat however many jobs run at once.
type studio struct {
	ctx     context.Context
	files   song.Files
	song    encoder.Song
	stems   []*audio.Clip // the song's, each in its own format
	mixer   *encoder.Mixer
	folder  string
	made    int      // files in the folder
	cleanUp []func() // run last to first
}

func openStudio(ctx context.Context, found Song) (_ *studio, err error) {
	s := &studio{ctx: ctx, files: found.listing()}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	if s.folder, err = os.MkdirTemp("", "csiss-job"); err != nil {
		return nil, err
	}
	s.atClose(func() { os.RemoveAll(s.folder) })
	if s.song, err = song.Open(ctx, s.files, 1); err != nil {
		return nil, err
	}
	s.atClose(func() { song.Close(s.song) })
	for _, stem := range s.song.Stems {
		s.stems = append(s.stems, stem.Clip)
	}
	if s.mixer, err = encoder.NewMixer(ctx, s.song); err != nil {
		return nil, err
	}
	s.atClose(s.mixer.Close)
	return s, nil
}

func (s *studio) atClose(step func()) { s.cleanUp = append(s.cleanUp, step) }

func (s *studio) close() {
	for i := len(s.cleanUp) - 1; i >= 0; i-- {
		s.cleanUp[i]()
	}
}

func (s *studio) seconds() float64 { return float64(s.mixer.Frames) / float64(s.mixer.SampleRate) }

// newPath returns a fresh name in the folder. It is a number, whatever the stems are called.
func (s *studio) newPath(extension string) string {
	s.made++
	return filepath.Join(s.folder, strconv.Itoa(s.made)+extension)
}

// keep has a clip closed with the studio.
func (s *studio) keep(clip *audio.Clip, err error) (*audio.Clip, error) {
	if err == nil {
		s.atClose(func() { clip.Close() })
	}
	return clip, err
}

// take is a float WAV file that is being written.
type take struct {
	*audio.Writer
	file *os.File
}

func (s *studio) newTake(sampleRate, channels int) (take, error) {
	file, err := os.Create(s.newPath(".wav"))
	if err != nil {
		return take{}, err
	}
	s.atClose(func() { file.Close() })
	writer, err := audio.NewWriter(file, audio.Format{SampleRate: sampleRate, Channels: channels})
	return take{writer, file}, err
}

// newTakes returns a take with the channels of each stem, at the sample rate that rateOf gives.
func (s *studio) newTakes(rateOf func(stem *audio.Clip) int) (takes []take, err error) {
	takes = make([]take, len(s.stems))
	for i, stem := range s.stems {
		if takes[i], err = s.newTake(rateOf(stem), stem.Channels); err != nil {
			return nil, err
		}
	}
	return takes, nil
}

// playBack completes takes and opens them.
func (s *studio) playBack(takes ...take) (clips []*audio.Clip, err error) {
	clips = make([]*audio.Clip, len(takes))
	for i, take := range takes {
		if err := take.Close(); err != nil {
			return nil, err
		}
		if clips[i], err = s.keep(audio.OpenClip(s.ctx, take.file.Name())); err != nil {
			return nil, err
		}
	}
	return clips, nil
}

// blockFrames is a multiple of every hop.
const blockFrames = 1 << 16

// eachBlock calls step for consecutive spans of a length.
func (s *studio) eachBlock(length int64, step func(start int64, frames int) error) error {
	for start := int64(0); start < length; start += blockFrames {
		if err := s.ctx.Err(); err != nil {
			return err
		}
		if err := step(start, int(min(blockFrames, length-start))); err != nil {
			return err
		}
	}
	return nil
}

// record copies audio to a float WAV file, and returns that take, still open.
func (s *studio) record(sampleRate, channels int, length int64, readAt func([][]float32, int64) error) (take, error) {
	take, err := s.newTake(sampleRate, channels)
	if err != nil {
		return take, err
	}
	buffer := audio.NewBuffer(channels, blockFrames)
	return take, s.eachBlock(length, func(start int64, frames int) error {
		block := audio.Slice(buffer, 0, frames)
		if err := readAt(block, start); err != nil {
			return err
		}
		return take.Write(block)
	})
}

// mixture returns what a listener has: the song's mixture, or the sum of its stems.
func (s *studio) mixture() (*audio.Clip, error) {
	if s.song.Mixture != nil {
		return s.song.Mixture, nil
	}
	take, err := s.record(s.mixer.SampleRate, s.mixer.Channels, s.mixer.Frames, s.mixer.ReadAt)
	if err != nil {
		return nil, err
	}
	clips, err := s.playBack(take)
	if err != nil {
		return nil, err
	}
	return clips[0], nil
}

// resample returns clips, one a stem, at the sample rate that rateOf gives.
func (s *studio) resample(clips []*audio.Clip, rateOf func(stem *audio.Clip) int) (resampled []*audio.Clip, err error) {
	for i, clip := range clips {
		if rate := rateOf(s.stems[i]); rate != clip.SampleRate {
			if clip, err = s.keep(clip.Resample(s.ctx, rate)); err != nil {
				return nil, err
			}
		}
		resampled = append(resampled, clip)
	}
	return resampled, nil
}

func ownRate(stem *audio.Clip) int            { return stem.SampleRate }
func (s *studio) mixtureRate(*audio.Clip) int { return s.mixer.SampleRate }

// readSpread returns a span of clips that have the mixture's rate, as
// [clip][channel][frame] with the mixture's channels.
func (s *studio) readSpread(clips []*audio.Clip, start int64, frames int) ([][][]float32, error) {
	blocks := make([][][]float32, len(clips))
	for i, clip := range clips {
		blocks[i] = audio.NewBuffer(s.mixer.Channels, frames)
		if err := clip.ReadAt(blocks[i][:clip.Channels], start); err != nil {
			return nil, err
		}
		bitstream.Spread(blocks[i], clip.Channels)
	}
	return blocks, nil
}
