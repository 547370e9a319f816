package experiment

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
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

// Medians runs each call, a program and its arguments, so many times. The calls
// take turns, so that a machine whose speed drifts treats them alike. It returns
// each call's run of median wall time.
func Medians(ctx context.Context, runs int, calls ...[]string) ([]Cost, error) {
	costs := make([][]Cost, len(calls))
	for range runs {
		for i, call := range calls {
			cost, err := Run(ctx, call[0], call[1:]...)
			if err != nil {
				return nil, err
			}
			costs[i] = append(costs[i], cost)
		}
	}
	medians := make([]Cost, len(calls))
	for i, all := range costs {
		slices.SortFunc(all, func(a, b Cost) int { return cmp.Compare(a.Seconds, b.Seconds) })
		medians[i] = all[len(all)/2]
	}
	return medians, nil
}
