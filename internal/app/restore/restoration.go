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
	"github.com/csiss/csiss/restore/dictionary"
)

// restoration is a job that mends the recording. Its work ends with save or saveUnchanged.
type restoration struct {
	*job
	dictionary *dictionary.Dictionary // nil if none was given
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
		if err := j.files.Check(request.Output); err != nil {
			return err
		}
		return work(r)
	}, otherInputs...)
	switch {
	case err != nil:
		return err
	case r.output != nil && r.output.Peak() > 1 && r.format.Depth == audio.Float32 && !r.format.Container.Lossy():
		cli.Notice(fmt.Sprintf("%s: its peaks reach %+.2f dBFS, above full scale. The file holds them, but a player may clip them: turn it down first, or have that done with --depth 24",
			request.Output, levelInDecibels(r.output.Peak())))
	}
	return nil
}

// save writes the recording that mend passes to write.
func (r *restoration) save(ctx context.Context, mend func(write func([][]float32) error) error) error {
	if err := r.create(); err != nil {
		return err
	}
	return cmp.Or(mend(r.writeOnly), ctx.Err())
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
