package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dev/piano"
	"github.com/csiss/csiss/internal/shrink"
)

func init() {
	topics["lrtfs"] = benchLRTFSSpeed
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
