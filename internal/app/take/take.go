// Package take is the work of csiss-enc --live: it encodes a recorder's audio while the band plays.
package take

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/files/outfile"
)

// Job is one take to encode.
type Job struct {
	Input            string   // has the channels of all the stems
	Stems            []string // their names; at least one
	Output, WriteMix string
	MixFormat        audio.Format // its container and depth
	Force            bool
	Options          encoder.Options // Notice must be set
}

// Ctrl-C reaches the recorder too. Reading goes on for a moment, to take what that has yet to pass on, and
// writing for longer, to end the stream.
const (
	lastReading = 300 * time.Millisecond
	lastWriting = 5 * time.Second
)

// outliving returns a context that is cancelled some time after ctx.
func outliving(ctx context.Context, by time.Duration) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	context.AfterFunc(ctx, func() { time.AfterFunc(by, cancel) })
	return later, cancel
}

// Run records until the input ends or ctx is cancelled. Either is a proper end. The outputs appear with the
// first segment, and from then on no failure removes them.
func (j Job) Run(ctx context.Context) (result encoder.Result, err error) {
	reading, stopReading := outliving(ctx, lastReading)
	defer stopReading()
	writing, stopWriting := outliving(ctx, lastWriting)
	defer stopWriting()

	outputs := outfile.NewSet(writing, j.Force, j.Input)
	defer outputs.Discard()
	stream, mix := &streamFile{outputs: outputs}, &mixFile{format: j.MixFormat, stems: len(j.Stems), notice: j.Options.Notice}
	if stream.File, err = outputs.Create(j.Output); err == nil && j.WriteMix != "" {
		mix.file, err = outputs.Create(j.WriteMix)
	}
	if err != nil {
		return result, err
	}
	if j.Input == "-" {
		widenPipe()
	}
	in, err := audio.Open(reading, j.Input)
	if err != nil {
		return result, err
	}
	defer in.Close()

	take := encoder.Take{Stems: j.Stems}
	if j.WriteMix != "" {
		mix.format.SampleRate, take.Mixture = in.SampleRate, mix.write
	}
	result, err = encoder.Record(stream, in, take, j.Options)
	if result.Header == nil || result.Header.Frames == 0 {
		return result, cmp.Or(err, fmt.Errorf("%s ended before its first sample, so there is nothing to encode", in.Name))
	}
	if cut, ok := errors.AsType[*audio.TruncatedError](err); ok && cut.Expected >= 0 {
		j.Options.Notice(fmt.Sprintf("%s stopped after %.2f s of the %.2f s that it announced; the take ends there",
			in.Name, result.Header.Seconds(), float64(cut.Expected)/float64(in.SampleRate)))
		err = nil
	} else if errors.Is(err, context.Canceled) && writing.Err() == nil {
		err = nil
	}
	if err = cmp.Or(err, mix.close(), stream.Close()); err != nil {
		err = fmt.Errorf("%w\nthe take ends there: %s has its first %.2f s", err, stream.Name(), result.Header.Seconds())
	}
	return result, err
}
