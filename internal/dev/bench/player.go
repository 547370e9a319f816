package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() {
	topics["player"] = func(ctx context.Context, env experiment.Env) error { return benchPlayer(ctx, env, "20") }
	topics["player-whole"] = func(ctx context.Context, env experiment.Env) error { return benchPlayer(ctx, env, "Infinity") }
}

// benchPlayer opens corpus/long, packed as Opus, in headless Chromium. It seeks,
// mutes, and then plays for so many seconds. It needs `npm ci`, and idle cores.
func benchPlayer(ctx context.Context, env experiment.Env, seconds string) error {
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		return err
	}
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	song := filepath.Join(env.Scratch, "player.opus")
	if _, err := os.Stat(song); err != nil {
		if _, err := experiment.Run(ctx, env.Command("csiss"), "pack", filepath.Dir(stems[0]), "-o", song); err != nil {
			return err
		}
	}
	experiment.Head("corpus/long as Opus", "median", "worst")
	measure := exec.CommandContext(ctx, "node", filepath.Join("internal", "dev", "browser", "measure.js"), song, seconds)
	measure.Env = append(os.Environ(), "CHROMIUM="+chromium, "PATH="+env.Bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	measure.Stdout, measure.Stderr = os.Stdout, os.Stderr
	if err := measure.Run(); err != nil {
		return fmt.Errorf("%s: %w", measure, err)
	}
	return nil
}
