package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
)

// benchLive times the live encoder on the long song beside `flac -0`, from a file and through
// a pipe, with `cat` as the limit that each sets. It then gives its memory with eight stems.
func benchLive(ctx context.Context, env experiment.Env) error {
	t, stems, err := readLongTake(ctx, env)
	if err != nil {
		return err
	}
	all := filepath.Join(env.Scratch, "live-all.wav")
	defer os.Remove(all)
	if err := t.save(all, audio.Int16, slices.Concat(t.stems...)); err != nil {
		return err
	}
	live := append(t.liveCall(env), "-o", "-", "-")
	from := func(script string, call ...string) []string {
		return slices.Concat([]string{"bash", "-c", script + " >/dev/null", all}, call)
	}
	const file, pipe = `exec "$@" <"$0"`, `cat "$0" | "$@"`
	names := []string{"flac -0, of the stems' files", "csiss-enc --live, from a file", "cat, from a file", "csiss-enc --live, through a pipe", "cat, through a pipe"}
	costs, err := experiment.Medians(ctx, 9, toNowhere([]string{"flac", "-0", "--totally-silent", "--stdout"}, stems),
		from(file, live...), from(file, "cat"), from(pipe, live...), from(pipe, "cat"))
	if err != nil {
		return err
	}
	experiment.Head("program", "seconds", "CPU seconds", "times faster than flac -0")
	for i, cost := range costs {
		experiment.Row(names[i], fmt.Sprintf("%.3f", cost.Seconds), fmt.Sprintf("%.3f", cost.CPUSeconds), fmt.Sprintf("%.1f", costs[0].Seconds/cost.Seconds))
	}

	fmt.Println()
	experiment.Head("eight stems through a pipe", "peak MB")
	t = t.cut(0, 60*t.sampleRate)
	t.names, t.stems = []string{"a", "b", "c", "d", "e", "f", "g", "h"}, slices.Repeat(t.stems, 8)[:8]
	for _, test := range []struct {
		depth          audio.Depth
		bytes, minutes int
	}{{audio.Int16, 2, 1}, {audio.Int16, 2, 60}, {audio.Float32, 4, 5}} {
		channels := slices.Concat(t.stems...)
		if err := t.save(all, test.depth, channels); err != nil {
			return err
		}
		// The samples go round again, past the length that the header states.
		script := fmt.Sprintf(`exec "$@" < <(cat "$0"; for ((i = 1; i < %d; i++)); do tail -c %d "$0"; done)`, test.minutes, t.frames()*len(channels)*test.bytes)
		call := from(script, append(t.liveCall(env), "-o", "-", "-")...)
		cost, err := experiment.Run(ctx, call[0], call[1:]...)
		if err != nil {
			return err
		}
		experiment.Row(fmt.Sprintf("depth %v, %d min", test.depth, test.minutes), fmt.Sprintf("%.1f", cost.PeakMB))
	}
	return nil
}
