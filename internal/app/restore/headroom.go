package restore

import (
	"context"
	"errors"
	"io"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/files/outfile"
)

// writeUnclipped writes the audio that produce makes, turned down if an integer
// format could not hold it. It returns that gain, and the peak before it.
func writeUnclipped(ctx context.Context, dst io.Writer, format audio.Format, produce func(write func([][]float32) error) error) (gain, peak float32, err error) {
	var highest float32
	measured := func(write func([][]float32) error) error {
		return produce(func(samples [][]float32) error {
			for _, channel := range samples {
				if len(channel) > 0 {
					highest, peak = max(highest, kernel.Max(channel)), max(peak, kernel.MaxAbs(channel))
				}
			}
			return write(samples)
		})
	}
	if format.Depth == audio.Float32 {
		err = writeAll(dst, format, measured)
		return 1, peak, err
	}

	// The gain is known only at the end, so the floats wait in a temporary file.
	spool, err := outfile.Temporary()
	if err != nil {
		return 0, 0, err
	}
	defer spool.Close()
	floats := audio.Format{SampleRate: format.SampleRate, Channels: format.Channels, Frames: format.Frames}
	if err := writeAll(spool, floats, measured); err != nil {
		return 0, 0, err
	}
	if _, err := spool.Seek(0, io.SeekStart); err != nil {
		return 0, 0, err
	}
	reader, err := audio.NewReader(ctx, "the temporary file", spool)
	if err != nil {
		return 0, 0, err
	}
	defer reader.Close()
	gain = 1
	if top := float32(1 - math.Ldexp(1, 1-int(format.Depth))); highest > top || peak > 1 {
		gain = math.Nextafter32(top/peak, 0)
	}
	return gain, peak, writeAll(dst, format, func(write func([][]float32) error) error { return writeScaled(reader, gain, write) })
}

func writeAll(dst io.Writer, format audio.Format, produce func(write func([][]float32) error) error) error {
	writer, err := audio.NewWriter(dst, format)
	if err != nil {
		return err
	}
	if err := produce(writer.Write); err != nil {
		return err
	}
	return writer.Close()
}

// writeScaled passes on the rest of a reader, times a gain.
func writeScaled(reader *audio.Reader, gain float32, write func([][]float32) error) error {
	buffer := audio.NewBuffer(reader.Channels, 1<<14)
	for {
		frames, err := reader.Read(buffer)
		if errors.Is(err, io.EOF) {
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
