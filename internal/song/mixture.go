package song

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// MixtureFile says how to write a song's mixture.
type MixtureFile struct {
	Name string // for messages
	// Format's sample rate, channels and length are ignored: the song has its own.
	audio.Format
	// FitDepth replaces Depth: 16 bits if they lose nothing, and else 24.
	FitDepth bool
	Progress func(done float64)
	Notice   func(message string)
}

// Write writes the mixture that the song's stream is decoded with. It never clips:
// where integers cannot hold the peak it turns the whole mixture down and says so.
// It returns that gain, which a decoder finds from the probe.
func (f MixtureFile) Write(ctx context.Context, w io.Writer, song encoder.Song) (float64, error) {
	mixer, err := encoder.NewMixer(ctx, song)
	if err != nil {
		return 0, err
	}
	defer mixer.Close()
	depth, gain, begun := f.Depth, float32(1), 0.0
	if f.Container.Lossy() {
		depth = audio.Int24 // the limit of whatever plays it
	}
	if f.FitDepth || depth != audio.Float32 {
		begun = 0.25
		peak, high, err := f.scan(ctx, mixer, 0, begun, nil)
		if err != nil {
			return 0, err
		}
		if f.FitDepth {
			if depth = audio.Int24; peak <= 1 && high < 1 && has16Bits(song, mixer.SampleRate) {
				depth = audio.Int16
			}
		}
		if top := 1 - 1/float32(int(1)<<(depth-1)); peak > 1 || high > top {
			gain = (1 - 0x1p-14) / peak
			f.Notice(fmt.Sprintf("%s: the mixture peaks at %+.2f dB of full scale, so it is turned down by that much and not clipped",
				f.Name, decibels(peak)))
		}
	}
	format := f.Format
	format.SampleRate, format.Channels, format.Frames = mixer.SampleRate, mixer.Channels, mixer.Frames
	if f.FitDepth {
		format.Depth = depth
	}
	out, err := audio.NewWriter(w, format)
	if err != nil {
		return 0, err
	}
	peak, _, err := f.scan(ctx, mixer, begun, 1, func(block [][]float32) error {
		for _, samples := range block {
			kernel.Scale(samples, samples, gain)
		}
		return out.Write(block)
	})
	if err != nil {
		return 0, err
	}
	if peak > 1 && depth == audio.Float32 {
		f.Notice(fmt.Sprintf("%s: the mixture peaks at %+.2f dB of full scale; the file holds that as floats, but a player or a converter may clip it", f.Name, decibels(peak)))
	}
	return float64(gain), out.Close()
}

// scan hands the mixture to use, if that is set, and returns its peak and its highest sample.
// Progress goes from begun to ended.
func (f MixtureFile) scan(ctx context.Context, mixer *encoder.Mixer, begun, ended float64, use func([][]float32) error) (peak, high float32, err error) {
	const blockFrames = 1 << 14
	buffer := audio.NewBuffer(mixer.Channels, blockFrames)
	for start := int64(0); start < mixer.Frames && err == nil; start += blockFrames {
		block := audio.Slice(buffer, 0, int(min(blockFrames, mixer.Frames-start)))
		if err = ctx.Err(); err == nil {
			err = mixer.ReadAt(block, start)
		}
		for _, samples := range block {
			peak, high = max(peak, kernel.MaxAbs(samples)), max(high, kernel.Max(samples))
		}
		if err == nil && use != nil {
			err = use(block)
		}
		f.Progress(begun + (ended-begun)*float64(start)/float64(mixer.Frames))
	}
	return peak, high, err
}

// has16Bits says whether the mixture is made only of 16-bit samples.
func has16Bits(song encoder.Song, sampleRate int) bool {
	fits := func(clip *audio.Clip) bool {
		return clip.Encoding == audio.Integer && clip.Bits <= 16 && clip.SampleRate == sampleRate
	}
	if song.Mixture != nil {
		return fits(song.Mixture)
	}
	for _, stem := range song.Stems {
		if !fits(stem.Clip) {
			return false
		}
	}
	return true
}

func decibels(amplitude float32) float64 { return 20 * math.Log10(float64(amplitude)) }
