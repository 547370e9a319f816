package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() { topics["coded"] = benchCoded }

// benchCoded times a whole song at 16 kbps a stem on two threads, beside Opus on two stems at a time.
func benchCoded(ctx context.Context, env experiment.Env) error {
	const runs, threads, rate = 3, "2", "16"
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	folder := filepath.Join(env.Scratch, "coded")
	defer os.RemoveAll(folder)
	song, err := encodeSong(ctx, env, folder, "cs", stems...) // the quick way to the mixture
	if err != nil {
		return err
	}
	mix, err := audio.Open(ctx, song.mix)
	if err != nil {
		return err
	}
	defer mix.Close()

	// eachStem runs a script on each stem, with $0 the folder and $1 the stem.
	eachStem := func(script string) []string {
		return append([]string{"sh", "-c", `s=$1; shift; printf '%s\0' "$@" | xargs -0 -n 1 -P ` + threads + ` sh -c "$s" "$0"`, folder, script}, stems...)
	}
	names := []string{"opusenc and opusdec"}
	encodes := [][]string{eachStem(`opusenc --quiet --bitrate ` + rate + ` "$1" "$0/${1##*/}.opus"`)}
	decodes := [][]string{eachStem(`opusdec --quiet --float "$0/${1##*/}.opus" "$0/${1##*/}"`)}
	for _, tune := range []string{"ear", "sdr"} {
		stream := filepath.Join(folder, tune+".csiss")
		names = append(names, "coded --tune "+tune)
		encodes = append(encodes, []string{env.Command("csiss-enc"), "--force", "--method", "coded", "--tune", tune, "--rate", rate, "--threads", threads, "-o", stream, song.reference})
		decodes = append(decodes, []string{env.Command("csiss-dec"), "--force", "--threads", threads, "--mix", song.mix, "-o", filepath.Join(folder, "decoded"), stream})
	}
	costs, err := experiment.Medians(ctx, runs, append(encodes, decodes...)...)
	if err != nil {
		return err
	}
	experiment.Head("codec", "encode, times real time", "CPU", "peak memory", "decode, times real time", "CPU", "peak memory")
	for i, name := range names {
		cells := []string{name}
		for _, cost := range []experiment.Cost{costs[i], costs[len(names)+i]} {
			cells = append(cells, fmt.Sprintf("%.1f ×", mix.Seconds()/cost.Seconds), fmt.Sprintf("%.1f s", cost.CPUSeconds), fmt.Sprintf("%.0f MB", cost.PeakMB))
		}
		experiment.Row(cells...)
	}
	return nil
}
