package restore

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/blocking"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/restore/dictionary"
)

// restoration is a job that mends the recording. Its work ends with save or saveUnchanged.
type restoration struct {
	*job
	dictionary *dictionary.Dictionary // nil if none was given

	file       *outfile.File
	gain, peak float32 // of what was saved
}

// restore is [Request.run] for a restoration, whose output never clips: floats may
// pass full scale and integers are turned down, each with a message. dictionaryPath
// may be empty.
func (request Request) restore(ctx context.Context, label, dictionaryPath string, work func(*restoration) error, otherInputs ...string) error {
	r := &restoration{}
	if dictionaryPath != "" {
		otherInputs = append(otherInputs, dictionaryPath)
	}
	err := request.run(ctx, label, func(j *job) (err error) {
		r.job = j
		if dictionaryPath != "" {
			if r.dictionary, err = readDictionary(ctx, dictionaryPath); err != nil {
				return err
			}
		}
		if r.file, err = j.files.Create(request.Output); err != nil {
			return err
		}
		return work(r)
	}, otherInputs...)
	switch {
	case err != nil:
		return err
	case r.gain < 1:
		cli.Notice(fmt.Sprintf("%s: turned down by %.2f dB so that its peaks fit; a WAV file with --depth float keeps the level",
			r.file.Name(), -levelInDecibels(r.gain)))
	case r.peak > 1:
		cli.Notice(fmt.Sprintf("%s: its peaks reach %+.2f dBFS, above full scale. The file holds them, but a player may clip them: turn it down first, or have that done with --depth 24",
			r.file.Name(), levelInDecibels(r.peak)))
	}
	return nil
}

// save writes the recording that mend passes to write.
func (r *restoration) save(ctx context.Context, mend func(write func([][]float32) error) error) (err error) {
	writer, err := r.newWriter(r.file)
	if err != nil {
		return err
	}
	r.gain, r.peak, err = song.Unclipped(ctx, r.format, mend, writer.Write)
	return err
}

// saveUnchanged writes the input as it is, and at its own depth unless one was asked for.
func (r *restoration) saveUnchanged(ctx context.Context) error {
	if r.request.Depth == "" && r.clip.Encoding == audio.Integer {
		switch {
		case r.clip.Bits <= 16:
			r.format.Depth = audio.Int16
		case r.clip.Bits <= 24:
			r.format.Depth = audio.Int24
		}
	}
	return r.save(ctx, func(write func([][]float32) error) error {
		const length = 1 << 14
		buffer := audio.NewBuffer(r.clip.Channels, length)
		for start := int64(0); start < r.clip.Frames; start += length {
			piece := audio.Slice(buffer, 0, int(min(length, r.clip.Frames-start)))
			if err := cmp.Or(ctx.Err(), r.clip.ReadAt(piece, start)); err != nil {
				return err
			}
			if err := write(piece); err != nil {
				return err
			}
		}
		return nil
	})
}

func readDictionary(ctx context.Context, path string) (*dictionary.Dictionary, error) {
	file, err := infile.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	read, err := dictionary.Read(blocking.Reader(ctx, file))
	return read, infile.Named(path, err)
}

func levelInDecibels(amplitude float32) float64 { return 20 * math.Log10(float64(amplitude)) }
