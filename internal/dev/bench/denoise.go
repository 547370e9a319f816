package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
	"gonum.org/v1/gonum/stat"
)

func init() { topics["denoise-faint"] = benchFaintNoise }

// benchFaintNoise denoises mixes under ever fainter noise, where taking music for it would do the most harm.
func benchFaintNoise(ctx context.Context, env experiment.Env) error {
	mixes, err := songExcerpts(ctx, env)
	if err != nil {
		return err
	}
	fmt.Print("Gain in SDR, in dB.\n\n")
	experiment.Head("noise", "dB under the music", "mean", "worst song")
	for _, c := range damageCases {
		for snr := 20.0; snr <= 40 && c.command == denoiseCommand; snr += 10 {
			var gains []float64
			for _, mix := range mixes {
				clean, noisy := mix.samples, [][]float32{c.accident(mix.samples[0], float64(mix.sampleRate))}
				share := float32(math.Pow(10, (metrics.SDR(clean, noisy)-snr)/20))
				kernel.Combine(noisy[0], noisy[0], clean[0], share, 1-share)
				mended, err := ourMender(env, c.command).mend(ctx, env, noisy, mix.sampleRate, nil)
				if err != nil {
					return err
				}
				gains = append(gains, metrics.SDR(clean, mended)-metrics.SDR(clean, noisy))
			}
			experiment.Row(c.name, fmt.Sprint(snr), fmt.Sprintf("%.1f", stat.Mean(gains, nil)), fmt.Sprintf("%.1f", slices.Min(gains)))
		}
	}
	return nil
}
