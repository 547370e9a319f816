package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dev/experiment"
	"gonum.org/v1/gonum/stat"
)

func init() { topics["declip"] = benchDeclip }

// benchDeclip sets csiss declip beside ffmpeg's adeclip. Each finds the clipping itself.
func benchDeclip(ctx context.Context, env experiment.Env) error {
	const inputSDR = 20 // under heavier clipping adeclip takes many times the recording's length
	mixes, err := songExcerpts(ctx, env)
	if err != nil {
		return err
	}
	fmt.Printf("Gain in dB on the clipped samples, from %d dB.\n\n", inputSDR)
	experiment.Head("program", "mean", "worst", "CPU time / length")
	names := []string{"ffmpeg adeclip", "csiss declip --preset fast", "csiss declip"}
	for i, program := range []mender{ffmpegMender("adeclip"), ourMender(env, "declip --preset fast"), ourMender(env, "declip")} {
		var gains []float64
		var cpu float64
		for _, clean := range mixes {
			clipped := clipper.Clip(clean.samples, clipper.LevelFor(clean.samples, inputSDR))
			restored, err := program.mend(ctx, env, clipped, clean.sampleRate, &cpu)
			if err != nil {
				return err
			}
			gains = append(gains, clipper.Gain(clean.samples, clipped, restored))
		}
		experiment.Row(names[i], fmt.Sprintf("%.1f", stat.Mean(gains, nil)), fmt.Sprintf("%.1f", slices.Min(gains)), fmt.Sprintf("%.2f", cpu/float64(len(mixes)*excerptSeconds)))
	}
	return nil
}
