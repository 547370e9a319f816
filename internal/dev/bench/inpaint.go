package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/restore/inpaint"
)

func init() {
	topics["inpaint-clicks"] = benchClicks
	topics["inpaint-gaps"] = benchGaps
	topics["inpaint-clean"] = benchCleanSound
}

// excerptSeconds is how much of each song is damaged.
const excerptSeconds = 5

// songExcerpts returns the start of the mixture of each song in a folder of the corpus.
func songExcerpts(ctx context.Context, env experiment.Env, kind string) (mixes []cleanRecording, err error) {
	folders, err := env.Glob("corpus/" + kind + "/*")
	if err != nil {
		return nil, err
	}
	for _, folder := range folders {
		stems, err := env.Glob(filepath.Join("corpus", kind, filepath.Base(folder), "*.flac"))
		if err != nil {
			return nil, err
		}
		mix, err := mixOf(ctx, stems)
		if err != nil {
			return nil, err
		}
		mixes = append(mixes, cleanRecording{audio.Slice(mix.samples, 0, excerptSeconds*mix.sampleRate), mix.sampleRate})
	}
	return mixes, nil
}

// mender is a program that mends a file, given as IN, into OUT.
type mender []string

func inpainter(env experiment.Env, flags ...string) mender {
	return append(mender{env.Command("csiss"), "inpaint", "--force", "IN", "-o", "OUT"}, flags...)
}

var adeclick = mender{"ffmpeg", "-nostdin", "-v", "error", "-y", "-i", "IN", "-af", "adeclick", "-c:a", "pcm_f32le", "OUT"}

// mend runs the program on samples, and adds what that took to cost.
func (m mender) mend(ctx context.Context, env experiment.Env, samples [][]float32, sampleRate int, cost *experiment.Cost) ([][]float32, error) {
	paths := map[string]string{"IN": filepath.Join(env.Scratch, "damaged.wav"), "OUT": filepath.Join(env.Scratch, "mended.wav")}
	file, err := os.Create(paths["IN"])
	if err != nil {
		return nil, err
	}
	_, err = audio.Write(file, audio.Format{SampleRate: sampleRate}, samples)
	if err := errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	var args []string
	for _, arg := range m[1:] {
		if path, ok := paths[arg]; ok {
			arg = path
		}
		args = append(args, arg)
	}
	if err := addCost(ctx, cost, m[0], args...); err != nil {
		return nil, err
	}
	mended, _, err := audio.ReadFile(ctx, paths["OUT"])
	return mended, err
}

// benchClicks sets csiss inpaint beside ffmpeg's adeclick. Each finds the damage itself.
func benchClicks(ctx context.Context, env experiment.Env) error {
	fmt.Print("Mean SDR of the whole recording, in dB.\n\n")
	experiment.Head("songs", "damage", "damaged", "adeclick", "csiss inpaint", "songs won", "adeclick CPU / length", "csiss CPU / length")
	for _, kind := range []string{"mono16k", "stereo"} {
		mixes, err := songExcerpts(ctx, env, kind)
		if err != nil {
			return err
		}
		for _, clicks := range clickKinds {
			if err := raceMenders(ctx, env, kind, mixes, clicks.name, clicks.add); err != nil {
				return err
			}
		}
		if err := raceMenders(ctx, env, kind, mixes, "dropouts of 10 ms", func(clean [][]float32, sampleRate int) [][]float32 {
			damaged, _ := cutGaps(clean, sampleRate, 0.01)
			return damaged
		}); err != nil {
			return err
		}
	}
	return nil
}

// raceMenders prints the row of one kind of damage.
func raceMenders(ctx context.Context, env experiment.Env, kind string, mixes []cleanRecording, name string, damage func([][]float32, int) [][]float32) error {
	var before float64
	var after [2]float64
	var costs [2]experiment.Cost
	count, won := float64(len(mixes)), 0
	for _, mix := range mixes {
		damaged := damage(mix.samples, mix.sampleRate)
		before += metrics.SDR(mix.samples, damaged) / count
		var sdr [2]float64
		for i, program := range []mender{adeclick, inpainter(env)} {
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
	experiment.Row(kind, name, fmt.Sprintf("%.1f", before), fmt.Sprintf("%.1f", after[0]), fmt.Sprintf("%.1f", after[1]), fmt.Sprintf("%d of %d", won, len(mixes)),
		fmt.Sprintf("%.2f", costs[0].CPUSeconds/count/excerptSeconds), fmt.Sprintf("%.2f", costs[1].CPUSeconds/count/excerptSeconds))
	return nil
}

// benchGaps sets csiss inpaint --gaps beside autoregressive interpolation of several orders.
func benchGaps(ctx context.Context, env experiment.Env) error {
	fmt.Print("Mean SDR on the lost samples, in dB.\n\n")
	experiment.Head("songs", "gaps (ms)", "Janssen, order 4 ms", "16 ms", "48 ms", "csiss inpaint", "songs won against the best order", "CPU / length")
	for _, kind := range []string{"mono16k", "stereo"} {
		mixes, err := songExcerpts(ctx, env, kind)
		if err != nil {
			return err
		}
		for _, milliseconds := range []float64{2, 5, 10, 20} {
			if err := raceInterpolations(ctx, env, kind, mixes, milliseconds); err != nil {
				return err
			}
		}
	}
	return nil
}

func raceInterpolations(ctx context.Context, env experiment.Env, kind string, mixes []cleanRecording, milliseconds float64) error {
	orders := []int{4, 16, 48} // in milliseconds
	list := filepath.Join(env.Scratch, "gaps.csv")
	var cost experiment.Cost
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
		mended, err := inpainter(env, "--gaps", list).mend(ctx, env, damaged, mix.sampleRate, &cost)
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
	row := []string{kind, fmt.Sprint(milliseconds)}
	for _, mean := range means {
		row = append(row, fmt.Sprintf("%.1f", mean))
	}
	experiment.Row(append(row, fmt.Sprintf("%d of %d", won, len(mixes)), fmt.Sprintf("%.2f", cost.CPUSeconds/count/excerptSeconds))...)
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

// benchCleanSound shows what each program does to recordings that need nothing.
func benchCleanSound(ctx context.Context, env experiment.Env) error {
	experiment.Head("clean recordings", "files", "changed by adeclick", "its share of samples (%)", "changed by csiss inpaint", "its share of samples (%)")
	for _, pattern := range []string{"corpus/*/*/drums.flac", "corpus/*/*/[^d]*.flac", "data/declip/*.flac"} {
		paths, err := env.Glob(pattern)
		if err != nil {
			return err
		}
		var files, changed [2]int
		total := 0
		for _, path := range paths {
			clean, info, err := audio.ReadFile(ctx, path)
			if err != nil {
				return err
			}
			total += len(clean) * len(clean[0])
			for i, program := range []mender{adeclick, inpainter(env)} {
				mended, err := program.mend(ctx, env, clean, info.SampleRate, new(experiment.Cost))
				if err != nil {
					return err
				}
				count := changedSamples(clean, mended)
				files[i], changed[i] = files[i]+min(count, 1), changed[i]+count
			}
		}
		row := []string{"`" + pattern + "`", fmt.Sprint(len(paths))}
		for i := range files {
			row = append(row, fmt.Sprint(files[i]), fmt.Sprintf("%.4f", 100*float64(changed[i])/float64(total)))
		}
		experiment.Row(row...)
	}
	return nil
}

// changedSamples counts those that differ by more than a step of 16 bits.
func changedSamples(before, after [][]float32) (count int) {
	for c, signal := range before {
		for t, x := range signal {
			if max(after[c][t]-x, x-after[c][t]) > 1.0/(1<<15) {
				count++
			}
		}
	}
	return count
}
