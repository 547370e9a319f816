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

// workspace is an open song and a folder for the audio made of it. Whole songs go
// through files, so memory stays flat however many jobs run at once.
type workspace struct {
	ctx     context.Context
	files   song.Files
	song    encoder.Song
	stems   []*audio.Clip // the song's, each in its own format
	mixer   *encoder.Mixer
	folder  string
	made    int      // files in the folder
	cleanUp []func() // run last to first
}

func openWorkspace(ctx context.Context, found Song) (_ *workspace, err error) {
	w := &workspace{ctx: ctx, files: found.listing()}
	defer func() {
		if err != nil {
			w.close()
		}
	}()
	if w.folder, err = os.MkdirTemp("", "csiss-job"); err != nil {
		return nil, err
	}
	w.atClose(func() { os.RemoveAll(w.folder) })
	if w.song, err = song.Open(ctx, w.files, 1); err != nil {
		return nil, err
	}
	w.atClose(func() { song.Close(w.song) })
	for _, stem := range w.song.Stems {
		w.stems = append(w.stems, stem.Clip)
	}
	if w.mixer, err = encoder.NewMixer(ctx, w.song); err != nil {
		return nil, err
	}
	w.atClose(w.mixer.Close)
	return w, nil
}

func (w *workspace) atClose(step func()) { w.cleanUp = append(w.cleanUp, step) }

func (w *workspace) close() {
	for i := len(w.cleanUp) - 1; i >= 0; i-- {
		w.cleanUp[i]()
	}
}

func (w *workspace) seconds() float64 { return float64(w.mixer.Frames) / float64(w.mixer.SampleRate) }

// newPath returns a fresh name in the folder. It is a number, whatever the stems are called.
func (w *workspace) newPath(extension string) string {
	w.made++
	return filepath.Join(w.folder, strconv.Itoa(w.made)+extension)
}

// keep has a clip closed with the workspace.
func (w *workspace) keep(clip *audio.Clip, err error) (*audio.Clip, error) {
	if err == nil {
		w.atClose(func() { clip.Close() })
	}
	return clip, err
}

// floatWAV is a float WAV file that is being written.
type floatWAV struct {
	*audio.Writer
	file *os.File
}

func (w *workspace) createWAV(sampleRate, channels int) (floatWAV, error) {
	file, err := os.Create(w.newPath(".wav"))
	if err != nil {
		return floatWAV{}, err
	}
	w.atClose(func() { file.Close() })
	writer, err := audio.NewWriter(file, audio.Format{SampleRate: sampleRate, Channels: channels})
	return floatWAV{writer, file}, err
}

// createWAVs returns a file with the channels of each stem, at the sample rate that rateOf gives.
func (w *workspace) createWAVs(rateOf func(stem *audio.Clip) int) (wavs []floatWAV, err error) {
	wavs = make([]floatWAV, len(w.stems))
	for i, stem := range w.stems {
		if wavs[i], err = w.createWAV(rateOf(stem), stem.Channels); err != nil {
			return nil, err
		}
	}
	return wavs, nil
}

// reopen completes files and opens them for reading.
func (w *workspace) reopen(wavs ...floatWAV) (clips []*audio.Clip, err error) {
	clips = make([]*audio.Clip, len(wavs))
	for i, wav := range wavs {
		if err := wav.Close(); err != nil {
			return nil, err
		}
		if clips[i], err = w.keep(audio.OpenClip(w.ctx, wav.file.Name())); err != nil {
			return nil, err
		}
	}
	return clips, nil
}

// blockFrames is a multiple of every hop.
const blockFrames = 1 << 16

// eachBlock calls step for consecutive spans of a length.
func (w *workspace) eachBlock(length int64, step func(start int64, frames int) error) error {
	for start := int64(0); start < length; start += blockFrames {
		if err := w.ctx.Err(); err != nil {
			return err
		}
		if err := step(start, int(min(blockFrames, length-start))); err != nil {
			return err
		}
	}
	return nil
}

// copyToWAV copies audio to a new file, which it leaves open.
func (w *workspace) copyToWAV(sampleRate, channels int, length int64, readAt func([][]float32, int64) error) (floatWAV, error) {
	wav, err := w.createWAV(sampleRate, channels)
	if err != nil {
		return wav, err
	}
	buffer := audio.NewBuffer(channels, blockFrames)
	return wav, w.eachBlock(length, func(start int64, frames int) error {
		block := audio.Slice(buffer, 0, frames)
		if err := readAt(block, start); err != nil {
			return err
		}
		return wav.Write(block)
	})
}

// mixture returns what a listener has: the song's mixture, or the sum of its stems.
func (w *workspace) mixture() (*audio.Clip, error) {
	if w.song.Mixture != nil {
		return w.song.Mixture, nil
	}
	wav, err := w.copyToWAV(w.mixer.SampleRate, w.mixer.Channels, w.mixer.Frames, w.mixer.ReadAt)
	if err != nil {
		return nil, err
	}
	clips, err := w.reopen(wav)
	if err != nil {
		return nil, err
	}
	return clips[0], nil
}

// resample returns clips, one a stem, at the sample rate that rateOf gives.
func (w *workspace) resample(clips []*audio.Clip, rateOf func(stem *audio.Clip) int) (resampled []*audio.Clip, err error) {
	for i, clip := range clips {
		if rate := rateOf(w.stems[i]); rate != clip.SampleRate {
			if clip, err = w.keep(clip.Resample(w.ctx, rate)); err != nil {
				return nil, err
			}
		}
		resampled = append(resampled, clip)
	}
	return resampled, nil
}

func ownRate(stem *audio.Clip) int               { return stem.SampleRate }
func (w *workspace) mixtureRate(*audio.Clip) int { return w.mixer.SampleRate }

// readSpread returns a span of clips that have the mixture's rate, as
// [clip][channel][frame] with the mixture's channels.
func (w *workspace) readSpread(clips []*audio.Clip, start int64, frames int) ([][][]float32, error) {
	blocks := make([][][]float32, len(clips))
	for i, clip := range clips {
		blocks[i] = audio.NewBuffer(w.mixer.Channels, frames)
		if err := clip.ReadAt(blocks[i][:clip.Channels], start); err != nil {
			return nil, err
		}
		bitstream.Spread(blocks[i], clip.Channels)
	}
	return blocks, nil
}
