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

// benchCoded encodes and decodes the long song with coded and classic, and each
// of its stems with Opus, all at 8 kbps a stem.
func benchCoded(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	first, err := audio.Open(ctx, stems[0])
	if err != nil {
		return err
	}
	defer first.Close()
	seconds, folder := first.Seconds(), filepath.Join(env.Scratch, "coded")
	defer os.RemoveAll(folder)
	row := func(name string, encode, decode experiment.Cost, bytes int64, sdr float64) {
		cells := []string{name, fmt.Sprintf("%.2f", float64(bytes)*8/1000/seconds/float64(len(stems))), fmt.Sprintf("%.2f dB", sdr)}
		for _, cost := range []experiment.Cost{encode, decode} {
			cells = append(cells, fmt.Sprintf("%.1f ×", seconds/cost.Seconds), fmt.Sprintf("%.1f s", cost.CPUSeconds), fmt.Sprintf("%.0f MB", cost.PeakMB))
		}
		experiment.Row(cells...)
	}
	experiment.Head("codec", "kbps a stem", "mean SDR", "encode, times real time", "CPU", "peak memory", "decode, times real time", "CPU", "peak memory")

	song, err := encodeSong(ctx, env, folder, "cs", stems...) // the quick way to the mixture
	if err != nil {
		return err
	}
	for _, method := range []string{"coded", "classic"} {
		encode, err := experiment.Run(ctx, env.Command("csiss-enc"), "--force", "--method", method, "--rate", "8", "-o", song.stream, song.reference)
		if err != nil {
			return err
		}
		stream, err := os.Stat(song.stream)
		if err != nil {
			return err
		}
		decode, sdr, err := song.decode(ctx, song.mix)
		if err != nil {
			return err
		}
		row(method, encode, decode, stream.Size(), sdr)
	}

	var encode, decode experiment.Cost
	var bytes int64
	packed, out := filepath.Join(folder, "stem.opus"), filepath.Join(folder, "opus")
	if err := os.Mkdir(out, 0o777); err != nil {
		return err
	}
	for _, stem := range stems {
		if err := addCost(ctx, &encode, "opusenc", "--quiet", "--bitrate", "8", stem, packed); err != nil {
			return err
		}
		file, err := os.Stat(packed)
		if err != nil {
			return err
		}
		bytes += file.Size()
		if err := addCost(ctx, &decode, "opusdec", "--quiet", "--float", packed, filepath.Join(out, filepath.Base(stem))); err != nil {
			return err
		}
	}
	sdr, err := song.score(ctx, out)
	if err == nil {
		row("opusenc and opusdec, a stem at a time on one core", encode, decode, bytes, sdr)
	}
	return err
}

func addCost(ctx context.Context, total *experiment.Cost, program string, args ...string) error {
	cost, err := experiment.Run(ctx, program, args...)
	total.Seconds += cost.Seconds
	total.CPUSeconds += cost.CPUSeconds
	total.PeakMB = max(total.PeakMB, cost.PeakMB)
	return err
}
