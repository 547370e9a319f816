package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

func init() {
	topics["declip"] = benchDeclip
	topics["declip-songs"] = benchDeclipSongs
}

// declipper is a program's call, for an input and an output.
type declipper struct {
	name string
	call func(in, out string) []string
}

func declippers(env experiment.Env) (adeclip, fast, standard declipper) {
	ours := func(preset string) declipper {
		return declipper{"csiss declip --preset " + preset, func(in, out string) []string {
			return []string{env.Command("csiss"), "declip", "--force", "--preset", preset, in, "-o", out}
		}}
	}
	return declipper{"ffmpeg adeclip", func(in, out string) []string {
		return []string{"ffmpeg", "-nostdin", "-v", "error", "-y", "-i", in, "-af", "adeclip", "-c:a", "pcm_f32le", out}
	}}, ours("fast"), ours("default")
}

type cleanRecording struct {
	samples    [][]float32
	sampleRate int
}

// benchDeclip sets csiss declip beside ffmpeg's adeclip. Each finds the clipping itself.
func benchDeclip(ctx context.Context, env experiment.Env) error {
	paths, err := env.Glob("data/declip/*.flac")
	if err != nil {
		return err
	}
	var recordings, excerpts []cleanRecording
	for _, path := range paths {
		samples, info, err := audio.ReadFile(ctx, path)
		if err != nil {
			return err
		}
		recordings = append(recordings, cleanRecording{samples, info.SampleRate})
		excerpts = append(excerpts, cleanRecording{audio.Slice(samples, 0, min(info.SampleRate, len(samples[0]))), info.SampleRate})
	}
	adeclip, fast, standard := declippers(env)
	declipHead()
	err = errors.Join(
		raceDeclippers(ctx, env, recordings, 3, standard),
		raceDeclippers(ctx, env, recordings, 15, standard),
		raceDeclippers(ctx, env, recordings, 20, adeclip, fast, standard))
	if err != nil {
		return err
	}
	// Under heavier clipping adeclip takes many times the recording's length.
	fmt.Print("\nThe first second of each recording:\n\n")
	declipHead()
	return raceDeclippers(ctx, env, excerpts, 10, adeclip, fast, standard)
}

// benchDeclipSongs does the same for stereo mixes, and shows that memory does not grow with a song.
func benchDeclipSongs(ctx context.Context, env experiment.Env) error {
	const inputSDR = 25
	folders, err := env.Glob("corpus/stereo/*")
	if err != nil {
		return err
	}
	var mixes []cleanRecording
	for _, folder := range folders {
		stems, err := env.Glob(filepath.Join("corpus/stereo", filepath.Base(folder), "*.flac"))
		if err != nil {
			return err
		}
		mix, err := mixOf(ctx, stems)
		if err != nil {
			return err
		}
		mixes = append(mixes, mix)
	}
	adeclip, fast, standard := declippers(env)
	declipHead()
	if err := raceDeclippers(ctx, env, mixes, inputSDR, adeclip, fast, standard); err != nil {
		return err
	}

	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	song, err := mixOf(ctx, stems)
	if err != nil {
		return err
	}
	fmt.Printf("\nA whole song, of %d s:\n\n", len(song.samples[0])/song.sampleRate)
	declipHead()
	return raceDeclippers(ctx, env, []cleanRecording{song}, inputSDR, fast)
}

func mixOf(ctx context.Context, stems []string) (mix cleanRecording, err error) {
	for _, stem := range stems {
		samples, info, err := audio.ReadFile(ctx, stem)
		if err != nil {
			return mix, err
		}
		if mix.samples == nil {
			mix = cleanRecording{samples, info.SampleRate}
			continue
		}
		for c, sum := range mix.samples {
			kernel.Add(sum, sum, samples[c])
		}
	}
	return mix, nil
}

func declipHead() {
	experiment.Head("input SDR (dB)", "program", "gain on the clipped samples (dB)", "time / length", "CPU time / length", "peak (MB)")
}

// raceDeclippers prints a row for each program, over recordings that are clipped to an SDR.
func raceDeclippers(ctx context.Context, env experiment.Env, recordings []cleanRecording, sdr float64, programs ...declipper) error {
	in, out := filepath.Join(env.Scratch, "clipped.wav"), filepath.Join(env.Scratch, "declipped.wav")
	gains, costs := make([]float64, len(programs)), make([]experiment.Cost, len(programs))
	var length float64
	for _, clean := range recordings {
		clipped := clipper.Clip(clean.samples, clipper.LevelFor(clean.samples, sdr))
		file, err := os.Create(in)
		if err != nil {
			return err
		}
		_, err = audio.Write(file, audio.Format{SampleRate: clean.sampleRate}, clipped)
		if err := errors.Join(err, file.Close()); err != nil {
			return err
		}
		length += float64(len(clipped[0])) / float64(clean.sampleRate)
		for i, program := range programs {
			call := program.call(in, out)
			if err := addCost(ctx, &costs[i], call[0], call[1:]...); err != nil {
				return err
			}
			restored, _, err := audio.ReadFile(ctx, out)
			if err != nil {
				return err
			}
			gains[i] += clipper.Gain(clean.samples, clipped, restored) / float64(len(recordings))
		}
	}
	for i, cost := range costs {
		experiment.Row(fmt.Sprint(sdr), programs[i].name, fmt.Sprintf("%.1f", gains[i]),
			fmt.Sprintf("%.3f", cost.Seconds/length), fmt.Sprintf("%.3f", cost.CPUSeconds/length), fmt.Sprintf("%.0f", cost.PeakMB))
	}
	return nil
}
