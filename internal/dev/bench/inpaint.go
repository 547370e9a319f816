package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/restore/inpaint"
)

func init() {
	topics["inpaint-clicks"] = benchClicks
	topics["inpaint-gaps"] = benchGaps
	topics["harm"] = benchHarm
}

// benchClicks sets csiss inpaint beside ffmpeg's adeclick. Each finds the damage itself.
func benchClicks(ctx context.Context, env experiment.Env) error {
	fmt.Print("Mean SDR of the whole recording, in dB.\n\n")
	experiment.Head("damage", "damaged", "adeclick", "csiss inpaint", "songs won", "adeclick CPU / length", "csiss CPU / length")
	mixes, err := songExcerpts(ctx, env)
	if err != nil {
		return err
	}
	for _, clicks := range clickKinds {
		if err := raceMenders(ctx, env, mixes, clicks.name, clicks.add); err != nil {
			return err
		}
	}
	return raceMenders(ctx, env, mixes, "dropouts of 10 ms", func(clean [][]float32, sampleRate int) [][]float32 {
		damaged, _ := cutGaps(clean, sampleRate, 0.01)
		return damaged
	})
}

// raceMenders prints the row of one kind of damage.
func raceMenders(ctx context.Context, env experiment.Env, mixes []cleanRecording, name string, damage func([][]float32, int) [][]float32) error {
	var before float64
	var after [2]float64
	var costs [2]float64
	count, won := float64(len(mixes)), 0
	for _, mix := range mixes {
		damaged := damage(mix.samples, mix.sampleRate)
		before += metrics.SDR(mix.samples, damaged) / count
		var sdr [2]float64
		for i, program := range []mender{ffmpegMender("adeclick"), ourMender(env, "inpaint")} {
			mended, err := program.mend(ctx, env, damaged, mix.sampleRate, &costs[i])
			if err != nil {
				return err
			}
			sdr[i] = metrics.SDR(mix.samples, mended)
			after[i] += sdr[i] / count
		}
		if sdr[1] > sdr[0] {
			won++
		}
	}
	experiment.Row(name, fmt.Sprintf("%.1f", before), fmt.Sprintf("%.1f", after[0]), fmt.Sprintf("%.1f", after[1]), fmt.Sprintf("%d of %d", won, len(mixes)),
		fmt.Sprintf("%.2f", costs[0]/count/excerptSeconds), fmt.Sprintf("%.2f", costs[1]/count/excerptSeconds))
	return nil
}

// benchGaps sets csiss inpaint --gaps beside autoregressive interpolation of several orders.
func benchGaps(ctx context.Context, env experiment.Env) error {
	fmt.Print("Mean SDR on the lost samples, in dB.\n\n")
	experiment.Head("gaps (ms)", "Janssen, order 4 ms", "16 ms", "48 ms", "csiss inpaint", "songs won against the best order", "CPU / length")
	mixes, err := songExcerpts(ctx, env)
	if err != nil {
		return err
	}
	for _, milliseconds := range []float64{2, 5, 10, 20} {
		if err := raceInterpolations(ctx, env, mixes, milliseconds); err != nil {
			return err
		}
	}
	return nil
}

func raceInterpolations(ctx context.Context, env experiment.Env, mixes []cleanRecording, milliseconds float64) error {
	orders := []int{4, 16, 48} // in milliseconds
	list := filepath.Join(env.Scratch, "gaps.csv")
	var cpu float64
	means, count, won := make([]float64, len(orders)+1), float64(len(mixes)), 0
	for _, mix := range mixes {
		damaged, gaps := cutGaps(mix.samples, mix.sampleRate, milliseconds/1000)
		var lines strings.Builder
		for _, gap := range gaps {
			fmt.Fprintf(&lines, "%.6f,%.6f\n", float64(gap.Start)/float64(mix.sampleRate), float64(gap.End)/float64(mix.sampleRate))
		}
		if err := os.WriteFile(list, []byte(lines.String()), 0o666); err != nil {
			return err
		}
		mended, err := ourMender(env, "inpaint", "--gaps", list).mend(ctx, env, damaged, mix.sampleRate, &cpu)
		if err != nil {
			return err
		}
		ours, best := sdrInGaps(mix.samples, mended, gaps), -metrics.Limit
		means[len(orders)] += ours / count
		for i, order := range orders {
			theirs, err := janssen(ctx, damaged, gaps, order*mix.sampleRate/1000)
			if err != nil {
				return err
			}
			sdr := sdrInGaps(mix.samples, theirs, gaps)
			means[i], best = means[i]+sdr/count, max(best, sdr)
		}
		if ours > best {
			won++
		}
	}
	row := []string{fmt.Sprint(milliseconds)}
	for _, mean := range means {
		row = append(row, fmt.Sprintf("%.1f", mean))
	}
	experiment.Row(append(row, fmt.Sprintf("%d of %d", won, len(mixes)), fmt.Sprintf("%.2f", cpu/count/excerptSeconds))...)
	return nil
}

func sdrInGaps(clean, mended [][]float32, gaps []inpaint.Gap) float64 {
	var pieces [2][][]float32
	for _, gap := range gaps {
		for i, samples := range [][][]float32{clean, mended} {
			pieces[i] = append(pieces[i], audio.Slice(samples, int(gap.Start), int(gap.End))...)
		}
	}
	return metrics.SDR(pieces[0], pieces[1])
}

// benchHarm shows what each command does to the songs as they are, and as a limiter leaves them.
func benchHarm(ctx context.Context, env experiment.Env) error {
	mixes, err := songExcerpts(ctx, env)
	if err != nil {
		return err
	}
	for _, mix := range mixes {
		master := clipper.Limit(mix.samples[0], 2*signalRMS(mix.samples[0]), mix.sampleRate/1000)
		mixes = append(mixes, cleanRecording{[][]float32{master}, mix.sampleRate})
	}
	experiment.Head("command", "clean recordings", "unchanged", "worst SDR (dB)")
	for _, command := range []string{"declip", "inpaint", denoiseCommand} {
		unchanged, worst := 0, metrics.Limit
		for _, clean := range mixes {
			mended, err := ourMender(env, command).mend(ctx, env, clean.samples, clean.sampleRate, nil)
			if err != nil {
				return err
			}
			if worst = min(worst, metrics.SDR(clean.samples, mended)); slices.Equal(clean.samples[0], mended[0]) {
				unchanged++
			}
		}
		experiment.Row(command, fmt.Sprint(len(mixes)), fmt.Sprint(unchanged), fmt.Sprintf("%.1f", worst))
	}
	return nil
}
