package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dev/piano"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/shrink"
	"github.com/csiss/csiss/metrics"
)

func init() {
	topics["lrtfs"] = func(ctx context.Context, env experiment.Env) error {
		return errors.Join(benchLRTFSSpeed(ctx, env), benchDenoising(ctx, env))
	}
	topics["lrtfs-long"] = benchWholeSong
}

//go:embed lrtfs_peer.py
var stftPeer string

// benchLRTFSSpeed times the paper's run against the passage's length, and its iterations against SciPy.
func benchLRTFSSpeed(ctx context.Context, env experiment.Env) error {
	const sampleRate, window, lambda = 22050, 1024, 1e-5
	clean, _ := piano.Passage(sampleRate)
	noisy, _ := piano.AddNoise(clean, 20)
	began := time.Now()
	err := piano.LambdaPath(ctx, noisy, func(_ float64, layer *shrink.Layer) error {
		_, err := layer.Signal(ctx)
		return err
	})
	if err != nil {
		return err
	}
	path := time.Since(began).Seconds()

	signal := [][]float32{noisy}
	layer := shrink.NewLayer(shrink.Shape{Tracks: 1, Length: len(noisy)}, window, 1)
	if err := layer.Analyze(ctx, signal); err != nil {
		return err
	}
	if layer.Prior, err = shrink.NewLowRank(ctx, layer, 10, 1); err != nil {
		return err
	}
	solver := shrink.NewSolver(shrink.Direct(signal), layer)
	round := quickestCall(func() { err = solver.Run(ctx, shrink.Schedule{To: lambda, Values: 1, Rounds: 1, Steps: 1}) }, nil)
	step := quickestCall(func() { err = errors.Join(err, solver.Step(ctx, lambda)) }, nil)
	if err != nil {
		return err
	}
	printed, err := experiment.Run(ctx, env.Python, "-c", stftPeer, strconv.Itoa(len(noisy)), strconv.Itoa(window))
	if err != nil {
		return err
	}
	peer, err := strconv.ParseFloat(strings.TrimSpace(printed.Stdout), 64)
	if err != nil {
		return err
	}

	experiment.Head("work on 15.6 s at 22050 Hz", "ours (ms)", "against", "that (ms)", "ratio")
	for _, row := range []struct {
		name, against string
		ours, theirs  float64
	}{
		{"30 values of λ, every core", "the passage's length", path, piano.Seconds},
		{"a step of shrinkage, one core", "SciPy's STFT and inverse", step, peer},
		{"an update of W and H and a step, one core", "SciPy's STFT and inverse", round, peer},
	} {
		experiment.Row(row.name, fmt.Sprintf("%.1f", 1e3*row.ours), row.against, fmt.Sprintf("%.1f", 1e3*row.theirs), fmt.Sprintf("%.2f", row.ours/row.theirs))
	}
	if step > peer {
		return errors.New("a step costs more than SciPy's STFT and inverse")
	}
	return nil
}

// benchDenoising scores `csiss lrtfs denoise` with no flags against the best λ and against afftdn.
func benchDenoising(ctx context.Context, env experiment.Env) error {
	paths, err := env.Glob("data/declip/*.flac")
	if err != nil {
		return err
	}
	fmt.Print("\nOutput SNR in dB. afftdn is given the true noise level, its best of three reductions, and its delay back.\n\n")
	experiment.Head("recording", "input", "error of the noise estimate", "denoise", "best λ", "afftdn", "time / length")
	var misses []error
	for _, path := range paths {
		clean, info, err := audio.ReadFile(ctx, path)
		if err != nil {
			return err
		}
		for _, snr := range []float64{10, 20} {
			trial := denoisingTrial{env: env, clean: clean, input: filepath.Join(env.Scratch, "noisy.wav"), output: filepath.Join(env.Scratch, "denoised.wav")}
			noisy, rms := piano.AddNoise(clean[0], snr)
			if err := writeFloatWAV(trial.input, info.SampleRate, noisy); err != nil {
				return err
			}
			level := 20 * math.Log10(rms)
			cost, ours, err := trial.denoise(ctx)
			if err != nil {
				return err
			}
			var found float64
			if _, err := fmt.Sscanf(cost.Stdout, "channel 1: noise at %f", &found); err != nil {
				return err
			}
			best, err := trial.climb(ctx, found, ours)
			if err != nil {
				return err
			}
			peer, err := trial.afftdn(ctx, level)
			if err != nil {
				return err
			}
			name := strings.TrimSuffix(filepath.Base(path), ".flac")
			experiment.Row(name, fmt.Sprint(snr), fmt.Sprintf("%+.1f", found-level), fmt.Sprintf("%.1f", ours), fmt.Sprintf("%.1f", best),
				fmt.Sprintf("%.1f", peer), fmt.Sprintf("%.2f", cost.Seconds/info.Seconds()))
			if ours < best-1 || ours <= peer {
				misses = append(misses, fmt.Errorf("%s at %g dB: not within 1 dB of the best λ and ahead of afftdn", name, snr))
			}
		}
	}
	return errors.Join(misses...)
}

type denoisingTrial struct {
	env           experiment.Env
	clean         [][]float32
	input, output string
}

func (d denoisingTrial) denoise(ctx context.Context, flags ...string) (experiment.Cost, float64, error) {
	cost, err := experiment.Run(ctx, d.env.Command("csiss"), append([]string{"lrtfs", "denoise", "--force", d.input, "-o", d.output}, flags...)...)
	if err != nil {
		return cost, 0, err
	}
	denoised, _, err := audio.ReadFile(ctx, d.output)
	return cost, metrics.SDR(d.clean, denoised), err
}

// climb moves λ from a noise level, half a decibel at a time, for as long as the SNR rises.
func (d denoisingTrial) climb(ctx context.Context, level, snr float64) (float64, error) {
	best := snr
	for _, step := range []float64{0.5, -0.5} {
		for at := level + step; ; at += step {
			_, next, err := d.denoise(ctx, fmt.Sprintf("--noise=%g", at))
			if err != nil {
				return 0, err
			}
			if next <= best {
				break
			}
			best = next
		}
		if best > snr {
			break
		}
	}
	return best, nil
}

func (d denoisingTrial) afftdn(ctx context.Context, level float64) (float64, error) {
	const mostDelay = 4096
	best := math.Inf(-1)
	for _, reduction := range []int{12, 24, 48} {
		filter := fmt.Sprintf("apad=pad_len=%d,afftdn=nt=w:nf=%.1f:nr=%d", mostDelay, min(max(level, -80), -20), reduction)
		if _, err := experiment.Run(ctx, "ffmpeg", "-v", "error", "-y", "-i", d.input, "-af", filter, "-c:a", "pcm_f32le", d.output); err != nil {
			return 0, err
		}
		denoised, _, err := audio.ReadFile(ctx, d.output)
		if err != nil {
			return 0, err
		}
		clean, delay, peak := d.clean[0], 0, float32(0)
		for lag := range mostDelay {
			if product := kernel.Dot(clean, denoised[0][lag:]); product > peak {
				delay, peak = lag, product
			}
		}
		best = max(best, metrics.SDR(d.clean, audio.Slice(denoised, delay, delay+len(clean))))
	}
	return best, nil
}

func writeFloatWAV(path string, sampleRate int, samples []float32) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = audio.Write(file, audio.Format{SampleRate: sampleRate}, [][]float32{samples})
	return errors.Join(err, file.Close())
}

// benchWholeSong gives each command of lrtfs, and separate, a whole stereo song.
func benchWholeSong(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	song, err := encodeSong(ctx, env, env.Scratch, "cs", stems...) // for its mixture
	if err != nil {
		return err
	}
	clip, err := audio.OpenClip(ctx, song.mix)
	if err != nil {
		return err
	}
	defer clip.Close()
	experiment.Head(fmt.Sprintf("on %.0f s of stereo", clip.Seconds()), "time / length", "CPU time / length", "peak memory (MB)")
	for _, command := range []string{"lrtfs denoise", "lrtfs components", "lrtfs layers", "lrtfs recover", "separate"} {
		out := filepath.Join(env.Scratch, "whole-song")
		cost, err := experiment.Run(ctx, env.Command("csiss"), append(strings.Fields(command), song.mix, "-o", out)...)
		if err := errors.Join(err, os.RemoveAll(out)); err != nil {
			return err
		}
		experiment.Row("csiss "+command, fmt.Sprintf("%.2f", cost.Seconds/clip.Seconds()), fmt.Sprintf("%.2f", cost.CPUSeconds/clip.Seconds()), fmt.Sprintf("%.0f", cost.PeakMB))
	}
	return nil
}
