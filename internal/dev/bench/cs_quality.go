package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() { topics["cs-quality"] = benchCSQuality }

// benchCSQuality scores cs with the reference scorer: at each rate, then with
// each preset, then with the paper's encoder.
func benchCSQuality(ctx context.Context, env experiment.Env) error {
	for _, corpus := range []struct{ name, usualRate string }{{"mono16k", "--rate 4"}, {"stereo", "--rate 8"}} {
		songs, err := env.Glob("corpus/" + corpus.name + "/*")
		if err != nil {
			return err
		}
		head := []string{"corpus/" + corpus.name, "kbps", "mean"}
		for _, song := range songs {
			head = append(head, filepath.Base(song))
		}
		experiment.Head(head...)
		for _, flags := range [][2]string{
			{"--rate 1"}, {"--rate 2"}, {"--rate 4"}, {"--rate 8"}, {"--rate 16"}, {"--rate 32"},
			{corpus.usualRate, "--preset fast"}, {corpus.usualRate, "--preset best"}, {corpus.usualRate + " --bits 11"},
		} {
			if err := printCSScores(ctx, env, flags[0], flags[1], songs); err != nil {
				return err
			}
		}
		fmt.Println()
	}
	return nil
}

func printCSScores(ctx context.Context, env experiment.Env, encoderFlags, decoderFlags string, songs []string) error {
	var cells []string
	var mean float64
	least, most := 1e9, 0.0
	for _, song := range songs {
		run, err := experiment.Run(ctx, env.Python, filepath.Join(env.Shared, "reference", "score.py"), env.Bin, encoderFlags, decoderFlags, song)
		if err != nil {
			return err
		}
		var kbps, sdr float64
		if _, err := fmt.Sscanf(strings.TrimPrefix(run.Stdout, song), " kbps %f sdr %f", &kbps, &sdr); err != nil {
			return fmt.Errorf("score.py printed %q: %w", run.Stdout, err)
		}
		cells, mean = append(cells, fmt.Sprintf("%.1f", sdr)), mean+sdr/float64(len(songs))
		least, most = min(least, kbps), max(most, kbps)
	}
	title := "`" + strings.TrimSpace(encoderFlags+" "+decoderFlags) + "`"
	experiment.Row(append([]string{title, fmt.Sprintf("%.2f to %.2f", least, most), fmt.Sprintf("%.2f", mean)}, cells...)...)
	return nil
}
