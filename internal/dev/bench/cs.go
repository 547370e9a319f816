package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() { topics["cs"] = benchCS }

// benchCS times the default cs decoder beside the NumPy model, each on one thread. The
// model takes several times a song's length, so they run on the corpus's shortest.
func benchCS(ctx context.Context, env experiment.Env) error {
	songs, err := env.Glob("corpus/mono16k/bassdb")
	if err != nil {
		return err
	}
	folder := filepath.Join(env.Scratch, "cs")
	defer os.RemoveAll(folder)
	song, err := encodeWith(ctx, env, folder, "cs", []string{"--rate", "4"}, songs[0])
	if err != nil {
		return err
	}
	model := []string{"env", "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", env.Python, filepath.Join(env.Shared, "reference", "cs.py"), "tuned", "4", songs[0]}
	costs, err := experiment.Medians(ctx, 3, model, song.decodeCall("--threads 1"))
	if err != nil {
		return err
	}
	var kbps, theirSDR, theirSeconds float64
	if _, err := fmt.Sscanf(strings.TrimPrefix(costs[0].Stdout, songs[0]), " kbps %f sdr %f decode_s %f", &kbps, &theirSDR, &theirSeconds); err != nil {
		return fmt.Errorf("cs.py printed %q: %w", costs[0].Stdout, err)
	}
	sdr, err := song.score(ctx, song.decoded())
	if err != nil {
		return err
	}
	experiment.Head("4 kbps, one thread", "seconds to decode", "SDR", "times faster")
	experiment.Row("cs.py tuned", fmt.Sprintf("%.1f", theirSeconds), fmt.Sprintf("%.2f", theirSDR), "")
	experiment.Row("csiss-dec", fmt.Sprintf("%.2f", costs[1].Seconds), fmt.Sprintf("%.2f", sdr), fmt.Sprintf("%.0f", theirSeconds/costs[1].Seconds))
	return nil
}
