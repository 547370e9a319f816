package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() { topics["cs"] = benchCS }

// benchCS times the default cs decoder beside the NumPy model, and then beside itself.
func benchCS(ctx context.Context, env experiment.Env) error {
	folder := filepath.Join(env.Scratch, "cs")
	defer os.RemoveAll(folder)
	if err := raceNumPy(ctx, env, folder); err != nil {
		return err
	}
	fmt.Println()
	return benchScaling(ctx, env, folder)
}

func raceNumPy(ctx context.Context, env experiment.Env, folder string) error {
	songs, err := env.Glob("corpus/mono16k/*")
	if err != nil {
		return err
	}
	experiment.Head("song, 4 kbps, one core", "cs.py tuned", "SDR", "csiss-dec", "SDR", "times faster")
	var theirs, ours outcome
	row := func(name string, theirs, ours outcome) {
		experiment.Row(name, fmt.Sprintf("%.1f s", theirs.seconds), fmt.Sprintf("%.2f", theirs.sdr),
			fmt.Sprintf("%.2f s", ours.seconds), fmt.Sprintf("%.2f", ours.sdr), fmt.Sprintf("%.1f", theirs.seconds/ours.seconds))
	}
	for _, stems := range songs {
		run, err := experiment.Run(ctx, env.Python, filepath.Join(env.Shared, "reference", "cs.py"), "tuned", "4", stems)
		if err != nil {
			return err
		}
		var peer outcome
		var kbps float64
		if _, err := fmt.Sscanf(strings.TrimPrefix(run.Stdout, stems), " kbps %f sdr %f decode_s %f", &kbps, &peer.sdr, &peer.seconds); err != nil {
			return fmt.Errorf("cs.py printed %q: %w", run.Stdout, err)
		}
		own, err := timeDecode(ctx, env, folder, stems, "4", "1")
		if err != nil {
			return err
		}
		row(filepath.Base(stems), peer, own)
		theirs.addShare(peer, len(songs))
		ours.addShare(own, len(songs))
	}
	row("mean", theirs, ours)
	return nil
}

func benchScaling(ctx context.Context, env experiment.Env, folder string) error {
	stereo := filepath.Join(env.Shared, "corpus", "stereo", "francium")
	few, many := filepath.Join(folder, "4"), filepath.Join(folder, "16")
	for count, to := range map[int]string{4: few, 16: many} {
		if err := gatherStems(ctx, env, to, count); err != nil {
			return err
		}
	}
	type decode struct{ stems, rate, threads string }
	experiment.Head("decoding", "first", "second", "ratio")
	for _, pair := range []struct {
		title   string
		decodes [2]decode
	}{
		{"16 kbps against 4, stereo", [2]decode{{stereo, "16", "2"}, {stereo, "4", "2"}}},
		{"16 kbps against 4, mono", [2]decode{{few, "16", "2"}, {few, "4", "2"}}},
		{"16 stems against 4, mono", [2]decode{{many, "4", "2"}, {few, "4", "2"}}},
		{"one thread against two, stereo", [2]decode{{stereo, "8", "1"}, {stereo, "8", "2"}}},
	} {
		seconds := [2]float64{math.Inf(1), math.Inf(1)}
		for turn := range 6 { // in turns, as a shared machine's speed comes and goes
			d := pair.decodes[turn%2]
			got, err := timeDecode(ctx, env, folder, d.stems, d.rate, d.threads)
			if err != nil {
				return err
			}
			seconds[turn%2] = min(seconds[turn%2], got.seconds)
		}
		experiment.Row(pair.title, fmt.Sprintf("%.2f s", seconds[0]), fmt.Sprintf("%.2f s", seconds[1]), fmt.Sprintf("%.2f", seconds[0]/seconds[1]))
	}
	return nil
}

// gatherStems makes a song of so many stems of corpus/mono16k, each cut to the length of the shortest, 5 s.
func gatherStems(ctx context.Context, env experiment.Env, folder string, count int) error {
	stems, err := env.Glob("corpus/mono16k/*/*.flac")
	if err != nil {
		return err
	}
	if len(stems) < count {
		return fmt.Errorf("corpus/mono16k has %d stems, and %d are needed", len(stems), count)
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for i, stem := range stems[:count] {
		if _, err := experiment.Run(ctx, "sox", stem, filepath.Join(folder, fmt.Sprint(i, ".wav")), "trim", "0", "5"); err != nil {
			return err
		}
	}
	return nil
}

type outcome struct{ seconds, sdr float64 }

func (o *outcome) addShare(other outcome, among int) {
	o.seconds += other.seconds / float64(among)
	o.sdr += other.sdr / float64(among)
}

// timeDecode returns the quickest of three runs of the whole command.
func timeDecode(ctx context.Context, env experiment.Env, folder, stems, rate, threads string) (best outcome, err error) {
	song, err := encodeWith(ctx, env, folder, "cs", []string{"--rate", rate}, stems)
	if err != nil {
		return best, err
	}
	for run := range 3 {
		cost, sdr, err := song.decode(ctx, song.mix, "--threads", threads)
		if err != nil {
			return best, err
		}
		if run == 0 || cost.Seconds < best.seconds {
			best = outcome{cost.Seconds, sdr}
		}
	}
	return best, nil
}
