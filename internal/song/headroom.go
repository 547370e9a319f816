package song

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/files/outfile"
)

// Write takes the next frames of some audio, as [channel][frame].
type Write = func(samples [][]float32) error

// Unclipped passes the audio that produce makes on to write, turned down if the
// format could not hold it. It returns that gain, and the peak before it.
func Unclipped(ctx context.Context, format audio.Format, produce func(Write) error, write Write) (gain, peak float32, err error) {
	var highest float32
	measured := func(write Write) error {
		return produce(func(samples [][]float32) error {
			for _, channel := range samples {
				if len(channel) > 0 {
					highest, peak = max(highest, kernel.Max(channel)), max(peak, kernel.MaxAbs(channel))
				}
			}
			return write(samples)
		})
	}
	if format.Container.Lossy() {
		format.Depth = audio.Int16 // players clip what passes full scale
	}
	if format.Depth == audio.Float32 {
		err = measured(write)
		return 1, peak, err
	}

	// The gain is known only at the end, so the floats wait in a temporary file.
	spool, err := outfile.Temporary()
	if err != nil {
		return 0, 0, fmt.Errorf("cannot make a temporary file (TMPDIR names the folder): %w", err)
	}
	defer spool.Close()
	floats, err := audio.NewWriter(spool, audio.Format{SampleRate: format.SampleRate, Channels: format.Channels, Frames: format.Frames})
	if err != nil {
		return 0, 0, err
	}
	if err := measured(floats.Write); err != nil {
		return 0, 0, err
	}
	if err := floats.Close(); err != nil {
		return 0, 0, err
	}
	gain = 1
	// What rounds to full scale is no reason to change every sample.
	if step := float32(math.Ldexp(1, 1-int(format.Depth))); highest > 1-step+step/4 || peak > 1+step/4 {
		gain = math.Nextafter32((1-step)/peak, 0)
	}
	if _, err := spool.Seek(0, io.SeekStart); err != nil {
		return 0, 0, err
	}
	return gain, peak, writeScaled(ctx, spool, gain, write)
}

func writeScaled(ctx context.Context, file io.Reader, gain float32, write Write) error {
	reader, err := audio.NewReader(ctx, "the temporary file", file)
	if err != nil {
		return err
	}
	defer reader.Close()
	buffer := audio.NewBuffer(reader.Channels, 1<<14)
	for {
		frames, err := reader.Read(buffer)
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		for _, channel := range buffer {
			kernel.Scale(channel, channel, gain)
		}
		if err := write(audio.Slice(buffer, 0, frames)); err != nil {
			return err
		}
	}
}
