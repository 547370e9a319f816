package encoder

import (
	"context"
	"errors"
	"fmt"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/parallel"
)

// scanFrames is the stretch over which a mixture is compared with the sum of its stems.
const scanFrames = 2048

// findResidual adds the residual to the header if a given mixture anywhere
// differs from the sum of the stems by more than rounding. It looks at every
// sample, since what was left out may be a single drum hit.
func (j *Job) findResidual(ctx context.Context) error {
	in, h := j.in, j.Header
	if !in.hasMixture() {
		return nil
	}
	const (
		piece = 64 * scanFrames
		// A difference 70 dB under the mixture is not worth a source.
		negligible = 1e-7
	)
	differs, rounding := errors.New("the mixture differs"), in.roundingPower()
	err := parallel.Try(ctx, j.Threads, int((h.Frames+piece-1)/piece), func(_, index int) error {
		v := in.view()
		defer v.release()
		samples := make([]float32, scanFrames)
		for start := int64(index) * piece; start < min(int64(index+1)*piece, h.Frames); start += scanFrames {
			v.move(start, int(min(scanFrames, h.Frames-start)))
			samples = samples[:v.frames]
			for channel := range h.Channels {
				v.plain(samples, in.stems, channel, nil)
				if power := meanSquare(samples); power > rounding {
					if v.plain(samples, wholeMixture, channel, nil); power > negligible*meanSquare(samples) && v.err == nil {
						return differs
					}
				}
			}
		}
		return v.fault()
	})
	if err != differs {
		return err
	}
	name := "residual"
	for n := 2; named(h.Sources, name) >= 0; n++ {
		name = fmt.Sprintf("residual-%d", n)
	}
	h.Sources = append(h.Sources, bitstream.Source{Name: name, SampleRate: h.SampleRate, Channels: h.Channels, Frames: h.Frames, Residual: true})
	j.Notice(fmt.Sprintf("%s: not the sum of the stems; the difference becomes the source %q", in.clips[in.stems].Name, name))
	return j.reviewMaster(ctx)
}

// roundingPower bounds what rounding and plain dither add to the integer clips
// together: one last bit each, of 16 bits or more.
func (in *inputs) roundingPower() (power float64) {
	for _, clip := range in.clips {
		if clip.Encoding == audio.Integer {
			last := 1 / float64(int64(1)<<(max(clip.Bits, 16)-1))
			power += float64(last * last)
		}
	}
	return power
}
