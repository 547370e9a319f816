package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() { topics["long"] = benchLong }

// benchLong decodes corpus/long with cs in several ways, and then the same song ten
// times over. benchCoded times the other methods.
func benchLong(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	folder := filepath.Join(env.Scratch, "long-decode")
	defer os.RemoveAll(folder)
	experiment.Head("method", "decoder flags", "song", "decode", "times real time", "peak memory", "mean SDR")
	song, err := encodeSong(ctx, env, folder, "cs", stems...)
	if err != nil {
		return err
	}
	for _, flags := range []string{"", "--threads 1", "--preset fast", "--preset best"} {
		cost, sdr, err := song.decode(ctx, song.mix, strings.Fields(flags)...)
		if err != nil {
			return err
		}
		if err := printLongRow(ctx, song, flags, cost, fmt.Sprintf("%.2f dB", sdr)); err != nil {
			return err
		}
	}
	return benchTenTimes(ctx, env, folder, stems)
}

// benchTenTimes writes a remix to nowhere, as the stems would fill 4.5 GB.
func benchTenTimes(ctx context.Context, env experiment.Env, folder string, stems []string) error {
	repeated := make([]string, len(stems))
	for i, stem := range stems {
		repeated[i] = filepath.Join(folder, filepath.Base(stem))
		if _, err := experiment.Run(ctx, "sox", stem, repeated[i], "repeat", "9"); err != nil {
			return err
		}
	}
	flags := []string{"--preset", "fast", "--remix", "vocals=mute"}
	for _, stems := range [][]string{stems, repeated} {
		song, err := encodeSong(ctx, env, folder, "cs", stems...)
		if err != nil {
			return err
		}
		cost, err := experiment.Run(ctx, env.Command("csiss-dec"), slices.Concat(flags, []string{"--mix", song.mix, "-o", os.DevNull, song.stream})...)
		if err != nil {
			return err
		}
		if err := printLongRow(ctx, song, strings.Join(flags, " "), cost, ""); err != nil {
			return err
		}
	}
	return nil
}

func printLongRow(ctx context.Context, song encodedSong, flags string, cost experiment.Cost, sdr string) error {
	mix, err := audio.Open(ctx, song.mix)
	if err != nil {
		return err
	}
	defer mix.Close()
	experiment.Row(song.method, flags, fmt.Sprintf("%.0f s", mix.Seconds()), fmt.Sprintf("%.1f s", cost.Seconds),
		fmt.Sprintf("%.1f", mix.Seconds()/cost.Seconds), fmt.Sprintf("%.0f MB", cost.PeakMB), sdr)
	return nil
}
