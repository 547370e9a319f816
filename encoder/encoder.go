// Package encoder turns stems into a .csiss stream.
//
// [Encode] does what every method needs: it brings the stems to one sample rate,
// length and set of channels, finds silence and the residual, probes the mixture,
// and shares the bytes among segments. A [Method] makes the segments' payloads.
// The default, [CS], picks a few samples and uses no transform and no model.
//
// [LiveWriter] encodes by that method in one pass, while the song is played.
//
// Memory does not grow with the song, and the number of threads never changes the
// bytes. With CS, neither does the processor, unless a stem must be resampled.
package encoder

import (
	"context"
	"fmt"
	"io"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/parallel"
)

// Stem is one part of a song. Stems may differ in length, channels and sample rate.
type Stem struct {
	Name string
	Clip *audio.Clip
}

// Song is what is encoded.
type Song struct {
	Stems []Stem
	// Mixture is what the listener will have; nil means the sum of the stems. If it
	// differs from that sum by more than rounding, the stream gets one more
	// source, the residual.
	Mixture *audio.Clip
	// Heard, if set, is a lossy copy of the mixture that the listener will have in its place. It must be
	// in step with the mixture and as loud, with the stream's sample rate and channels. The stream still
	// suits any copy, but a method that decodes its own work makes the stems sound best with this one.
	// Its first read comes after the survey of the stems, and may wait until the copy has been made.
	Heard *audio.Clip
}

// Options are the settings of [Encode]. The zero value gives the defaults.
type Options struct {
	// Rate is kbps a stem, all channels together, and counts the whole stream. It is a ceiling. The
	// residual is no stem. Zero means 4 for each channel, or what a very short clip needs.
	Rate    float64
	Seed    uint64 // of the sampling patterns
	Threads int    // zero means every core
	Method  Method // nil means CS{}
	// Progress, if set, is told the share of the work that is done. Notice, if
	// set, is told what a user should know. Neither is called concurrently.
	Progress func(done float64)
	Notice   func(message string)
	// Version is that of the format to write. A method raises it if its settings need a later one.
	Version bitstream.FormatVersion
}

// Result describes a stream that was written.
type Result struct {
	Header *bitstream.Header
	Bytes  int64
}

// Rate returns the kbps a stem that the stream takes.
func (r Result) Rate() float64 { return r.Header.Rate(r.Bytes) }

// Encode writes a song to w as a stream. It never seeks. After an error, w may hold part of a stream.
func Encode(ctx context.Context, w io.Writer, song Song, options Options) (Result, error) {
	if !(options.Rate >= 0 && options.Rate <= MaxRate) {
		return Result{}, fmt.Errorf("a rate of %g kbps: it must be above 0 and at most %d", options.Rate, MaxRate)
	}
	if options.Method == nil {
		options.Method = CS{}
	}
	job := &Job{Threads: parallel.Workers(options.Threads), options: options}
	var err error
	if job.in, err = conform(ctx, song, job.Notice); err != nil {
		return Result{}, err
	}
	defer job.in.close()
	job.Header, job.Heard = &job.in.header, song.Heard
	if h, heard := job.Header, song.Heard; heard != nil && (heard.SampleRate != h.SampleRate || heard.Channels != h.Channels) {
		return Result{}, fmt.Errorf("the heard copy of the mixture has %d channel(s) at %d Hz, but the song has %d at %d Hz", heard.Channels, heard.SampleRate, h.Channels, h.SampleRate)
	}
	if err := job.prepare(ctx); err != nil {
		return Result{}, job.in.firstFault(ctx, err)
	}
	plan, err := options.Method.Plan(ctx, job)
	if err != nil {
		return Result{}, err
	}
	return job.write(ctx, w, plan)
}

// prepare completes the header, surveys the song and sets the budget.
func (j *Job) prepare(ctx context.Context) error {
	h := j.Header
	h.Seed, h.Version = j.options.Seed, j.options.Version
	if j.Rate = j.options.Rate; j.Rate == 0 {
		j.Rate = defaultRatePerChannel * float64(h.Channels)
	}
	if err := j.findResidual(ctx); err != nil {
		return err
	}
	if err := j.chooseBasis(ctx); err != nil {
		return err
	}
	seconds, err := j.options.Method.Describe(h, j.Rate)
	if err != nil {
		return err
	}
	longest := int64(min(seconds, bitstream.MaxSegmentSeconds) * float64(h.SampleRate))
	longest = max(min(longest, int64(bitstream.MaxSegmentSize/h.Tracks())), 1)
	h.Segments = int(min((h.Frames+longest-1)/longest, bitstream.MaxSegments+1))
	if err := h.Validate(); err != nil {
		return err
	}
	if err := j.survey(ctx); err != nil {
		return err
	}
	return j.setBudget()
}
