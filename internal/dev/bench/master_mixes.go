package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/internal/song/master"
)

func init() {
	topics["master-mixes"] = benchMutedInMixes
	topics["master-real"] = benchRealMixes
}

// benchMutedInMixes runs cases/mixes.py, which mutes a part of a mix through the commands.
func benchMutedInMixes(ctx context.Context, env experiment.Env) error {
	script, err := env.Glob("cases/mixes.py")
	if err != nil {
		return err
	}
	folders, err := env.Songs()
	if err != nil {
		return err
	}
	sung := slices.DeleteFunc(folders, func(folder string) bool {
		_, err := os.Stat(filepath.Join(folder, "vocals.flac"))
		return err != nil
	})
	scratch, err := os.MkdirTemp(env.Scratch, "mixes")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	fmt.Println("how far the muted part falls, in dB: mean (worst song)")
	args := append([]string{script[0], filepath.Dir(env.Command("csiss")), filepath.Join(env.Shared, "mixes"), scratch}, sung...)
	command := exec.CommandContext(ctx, env.Python, args...)
	command.Stdout, command.Stderr = os.Stdout, os.Stderr
	return command.Run()
}

// benchRealMixes fits the tracks of each mix that an engineer made.
func benchRealMixes(ctx context.Context, env experiment.Env) error {
	masters, err := env.Glob("mixes/*/master.*")
	if err != nil {
		return err
	}
	experiment.Head("mix", "stems", "explained, %", "of what was held out, %", "residual")
	for _, path := range masters {
		name := filepath.Base(filepath.Dir(path))
		// One song has the rest of its tracks among the free ones. The patterns are valid.
		tracks, _ := filepath.Glob(filepath.Join(filepath.Dir(path), "tracks", "*"))
		more, _ := filepath.Glob(filepath.Join(env.Shared, "songs", "free", name, "*"))
		if err := fitRealMix(ctx, name, song.Files{Stems: song.Stems(append(tracks, more...)), Mixture: path}); err != nil {
			return err
		}
	}
	return nil
}

func fitRealMix(ctx context.Context, name string, files song.Files) error {
	opened, err := song.Open(ctx, files, 0)
	if err != nil {
		return err
	}
	defer song.Close(opened)
	heard, err := master.Fit(ctx, opened.Stems, opened.Mixture, master.Options{})
	if err != nil {
		return err
	}
	defer heard.Close()
	experiment.Row(name, fmt.Sprint(len(opened.Stems)), fmt.Sprintf("%.1f", 100*heard.Explained), fmt.Sprintf("%.1f", 100*heard.HeldOut), fmt.Sprint(heard.Residual))
	return nil
}

// engineersGraph returns an ffmpeg filter graph that needs every stage of the fit. Each stem is
// compressed, saturated, ridden and echoed, and the master is then played from another clock.
func engineersGraph(stems, rate int, bus string) string {
	const strip = "[%d]acompressor=threshold=0.05:ratio=4,asoftclip=type=tanh:threshold=0.2," +
		"volume='1+0.3*sin(t/%d)':eval=frame,aecho=1:1:83|210|470|1300:0.2|0.15|0.1|0.05[s%[1]d];"
	var strips, inputs strings.Builder
	for j := range stems {
		fmt.Fprintf(&strips, strip, j, 2*j+2)
		fmt.Fprintf(&inputs, "[s%d]", j)
	}
	return fmt.Sprintf("%s%samix=%d:normalize=0,%s,asetrate=%d,aresample=%d", &strips, &inputs, stems, bus, rate+10, rate)
}
