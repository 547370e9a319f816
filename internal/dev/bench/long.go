package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() {
	topics["long"] = benchLong
	topics["long-presets"] = benchLongPresets
	topics["long-tracks"] = benchManyTracks
}

// benchLong decodes all of the long song with cs. benchCoded times the other methods.
func benchLong(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	return timeDecodes(ctx, env, stems, 0, "--threads 2")
}

// benchLongPresets decodes four blocks of it in several ways.
func benchLongPresets(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	return timeDecodes(ctx, env, stems, 46, "--threads 2", "--threads 1", "--threads 2 --decoder plain-ntf", "--threads 2 --preset fast")
}

// benchManyTracks decodes the first minute of a song of 12 stereo tracks.
func benchManyTracks(ctx context.Context, env experiment.Env) error {
	stems, err := env.Glob("songs/whole/heartonmythumb")
	if err != nil {
		return err
	}
	return timeDecodes(ctx, env, stems, 56, "--threads 2", "--threads 2 --decoder plain-ntf")
}

// timeDecodes prints the median cost of decoding with each set of flags: so many seconds, or at 0 the whole song.
func timeDecodes(ctx context.Context, env experiment.Env, stems []string, seconds float64, flags ...string) error {
	folder := filepath.Join(env.Scratch, "long-decode")
	defer os.RemoveAll(folder)
	song, err := encodeSong(ctx, env, folder, "cs", stems...)
	if err != nil {
		return err
	}
	mix, err := audio.Open(ctx, song.mix)
	if err != nil {
		return err
	}
	defer mix.Close()
	if seconds == 0 || seconds > mix.Seconds() {
		seconds = mix.Seconds()
	}
	var calls [][]string
	for _, own := range flags {
		if seconds < mix.Seconds() {
			own += fmt.Sprint(" --to ", seconds)
		}
		calls = append(calls, song.decodeCall(own))
	}
	costs, err := experiment.Medians(ctx, 3, calls...)
	if err != nil {
		return err
	}
	experiment.Head(fmt.Sprintf("csiss-dec, %.0f s of song", seconds), "seconds", "CPU seconds", "times real time", "peak MB")
	for i, cost := range costs {
		experiment.Row(flags[i], fmt.Sprintf("%.1f", cost.Seconds), fmt.Sprintf("%.1f", cost.CPUSeconds), fmt.Sprintf("%.1f", seconds/cost.Seconds), fmt.Sprintf("%.0f", cost.PeakMB))
	}
	return nil
}
