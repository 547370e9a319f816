package experiment

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// Cost is what one run of a program took, and what it printed.
type Cost struct {
	Seconds    float64 // on the wall clock
	CPUSeconds float64
	PeakMB     float64 // resident; 0 where the system does not tell
	Stdout     string
}

// Run runs a program to its end. NumPy baselines get one thread.
func Run(ctx context.Context, program string, args ...string) (Cost, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	cmd.Env = append(os.Environ(), "OPENBLAS_NUM_THREADS=1", "PYTHONDONTWRITEBYTECODE=1")
	began := time.Now()
	if err := cmd.Start(); err != nil {
		return Cost{}, fmt.Errorf("%s: %w", cmd, err)
	}
	peak := watchPeak(cmd.Process.Pid)
	err := cmd.Wait()
	seconds, peakMB := time.Since(began).Seconds(), peak(cmd.ProcessState)
	if err != nil {
		return Cost{}, fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return Cost{
		Seconds:    seconds,
		CPUSeconds: (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(),
		PeakMB:     peakMB,
		Stdout:     stdout.String(),
	}, nil
}

// Fastest runs a program several times and returns its quickest run.
func Fastest(ctx context.Context, runs int, program string, args ...string) (Cost, error) {
	var best Cost
	for i := range runs {
		cost, err := Run(ctx, program, args...)
		if err != nil {
			return Cost{}, err
		}
		if i == 0 || cost.Seconds < best.Seconds {
			best = cost
		}
	}
	return best, nil
}

// LongStems returns the stems of corpus/long as 16-bit WAV files, alone in
// their folder, decoding them on the first call.
func (env Env) LongStems(ctx context.Context) ([]string, error) {
	sources, err := env.Glob("corpus/long/*/*.opus")
	if err != nil {
		return nil, err
	}
	folder := filepath.Join(env.Scratch, "long-stems")
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return nil, err
	}
	var stems []string
	for _, source := range sources {
		stem := filepath.Join(folder, strings.TrimSuffix(filepath.Base(source), ".opus")+".wav")
		stems = append(stems, stem)
		if _, err := os.Stat(stem); err == nil {
			continue
		}
		if _, err := Run(ctx, "opusdec", "--quiet", "--no-dither", source, stem); err != nil {
			return nil, err
		}
	}
	return stems, nil
}
