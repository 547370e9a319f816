package sweep

import (
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// splitEvenly gives each stem an equal part of the mixture.
func (j *jobRun) splitEvenly() ([]*audio.Clip, error) {
	return j.separate(nil, func(mixture [][]float32, _ [][][]float32) (parts [][][]float32) {
		for range j.stems {
			part := audio.NewBuffer(len(mixture), len(mixture[0]))
			for channel := range part {
				kernel.Scale(part[channel], mixture[channel], 1/float32(len(j.stems)))
			}
			parts = append(parts, part)
		}
		return parts
	})
}

// filterByOracle is the Wiener filter that knows each stem's power in each bin and channel.
func (j *jobRun) filterByOracle() ([]*audio.Clip, error) {
	stft := j.newSTFT()
	return j.separate(j.stems, func(mixture [][]float32, truth [][][]float32) [][][]float32 {
		sources := append(truth, residual(mixture, truth)) // mastering, or else silence
		return wienerSplit(stft, mixture, sources)
	})
}

// newSTFT returns the transform of the baselines' masks: 2048 samples at 16 kHz, 4096 at 44.1.
func (w *workspace) newSTFT() *tf.STFT[float32] {
	const seconds = 0.1
	size := 1 << max(6, int(math.Round(math.Log2(seconds*float64(w.mixer.SampleRate)))))
	return tf.NewSTFT(tf.Sine[float32](size), size/2)
}

// separate makes estimates of the stems block by block. estimate gets a span of
// the mixture and of the guides, all with the mixture's rate and channels. The
// span has a window to spare at each end, so the blocks join without a seam.
func (j *jobRun) separate(guides []*audio.Clip, estimate func(mixture [][]float32, guides [][][]float32) [][][]float32) ([]*audio.Clip, error) {
	guides, err := j.resample(guides, j.mixtureRate)
	if err != nil {
		return nil, err
	}
	wavs, err := j.createWAVs(j.mixtureRate)
	if err != nil {
		return nil, err
	}
	margin := j.newSTFT().Size()
	err = timed(&j.result.DecodeSeconds, func() error {
		return j.eachBlock(j.mixer.Frames, func(start int64, frames int) error {
			mixture := audio.NewBuffer(j.mixer.Channels, frames+2*margin)
			if err := j.mixer.ReadAt(mixture, start-int64(margin)); err != nil {
				return err
			}
			blocks, err := j.readSpread(guides, start-int64(margin), frames+2*margin)
			if err != nil {
				return err
			}
			estimates := estimate(mixture, blocks)
			for i, stem := range j.stems {
				if err := wavs[i].Write(j.ownPart(stem, audio.Slice(estimates[i], margin, margin+frames), start)); err != nil {
					return err
				}
			}
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	estimates, err := j.reopen(wavs...)
	if err != nil {
		return nil, err
	}
	return j.resample(estimates, ownRate)
}

// residual returns the mixture less the sum of the sources.
func residual(mixture [][]float32, sources [][][]float32) (rest [][]float32) {
	for channel, samples := range mixture {
		rest = append(rest, slices.Clone(samples))
		for _, source := range sources {
			kernel.Sub(rest[channel], rest[channel], source[channel])
		}
	}
	return rest
}

// wienerSplit splits a signal among sources, in each bin by their share of the power there.
func wienerSplit(stft *tf.STFT[float32], signal [][]float32, sources [][][]float32) [][][]float32 {
	const tiniest = 1e-18 // where all are silent, the shares are equal
	length := len(signal[0])
	parts := make([][][]float32, len(sources))
	for j := range parts {
		parts[j] = audio.NewBuffer(len(signal), length)
	}
	power, scratch := audio.NewBuffer(len(sources), stft.Bins()), audio.NewBuffer(5, stft.Bins())
	re, im, total, partRe, partIm := scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
	for channel := range signal {
		for frame := range stft.Frames(length) {
			clear(total)
			for j, source := range sources {
				stft.Analyze(re, im, source[channel], frame)
				kernel.Power(power[j], re, im)
				kernel.AddConst(power[j], power[j], tiniest)
				kernel.Add(total, total, power[j])
			}
			stft.Analyze(re, im, signal[channel], frame)
			for j, share := range power {
				kernel.Div(share, share, total)
				kernel.Mul(partRe, re, share)
				kernel.Mul(partIm, im, share)
				stft.Synthesize(parts[j][channel], partRe, partIm, frame)
			}
		}
	}
	return parts
}
