package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
)

func init() { topics["bss"] = benchBSS }

//go:embed bss_peer.py
var bssPeer string

// benchBSS times `csiss eval --bss` against mir_eval on one thread each, and compares their scores.
func benchBSS(ctx context.Context, env experiment.Env) error {
	experiment.Head("song", "mir_eval (s)", "csiss eval --bss (s)", "times faster", "csiss peak (MB)", "largest difference (dB)")
	for _, kind := range []string{"mono16k", "stereo"} {
		songs, err := env.Glob("corpus/" + kind + "/*")
		if err != nil {
			return err
		}
		estimates := filepath.Join(env.Scratch, "bss-"+kind)
		files, err := writeLeakyEstimates(ctx, songs[0], estimates)
		if err != nil {
			return err
		}
		costs, err := experiment.Medians(ctx, 3,
			[]string{env.Command("csiss"), "eval", "--json", "--bss", "--threads", "1", songs[0], estimates},
			append([]string{env.Python, "-c", bssPeer}, files...))
		if err != nil {
			return err
		}
		ours, theirs := costs[0], costs[1]
		var report evaluate.Report
		var peer struct {
			Seconds float64
			Stems   []evaluate.Images
		}
		if err := json.Unmarshal([]byte(ours.Stdout), &report); err != nil {
			return err
		}
		if err := json.Unmarshal([]byte(theirs.Stdout), &peer); err != nil {
			return err
		}
		difference := 0.0
		for j, want := range peer.Stems {
			got := report.Stems[j].Images
			for _, gap := range []evaluate.Score{got.SDR - want.SDR, got.ISR - want.ISR, got.SIR - want.SIR, got.SAR - want.SAR} {
				difference = max(difference, math.Abs(float64(gap)))
			}
		}
		speedup := peer.Seconds / ours.CPUSeconds
		experiment.Row(kind+"/"+filepath.Base(songs[0]), fmt.Sprintf("%.1f", peer.Seconds), fmt.Sprintf("%.2f", ours.CPUSeconds),
			fmt.Sprintf("%.0f", speedup), fmt.Sprintf("%.0f", ours.PeakMB), fmt.Sprintf("%.1e", difference))
		if speedup < 3 || difference > 0.01 {
			return fmt.Errorf("%s: not 3 times faster than mir_eval and within 0.01 dB of it", songs[0])
		}
	}
	return nil
}

// writeLeakyEstimates gives each stem a leak from the next and some clipping,
// and returns the paths of each reference and its estimate in turn.
func writeLeakyEstimates(ctx context.Context, folder, out string) (files []string, err error) {
	listed, err := song.List(folder)
	if err != nil {
		return nil, err
	}
	outputs := outfile.NewSet(ctx, false)
	defer outputs.Discard()
	for j, stem := range listed.Stems {
		samples, info, err := audio.ReadFile(ctx, stem.Path)
		if err != nil {
			return nil, err
		}
		leak, _, err := audio.ReadFile(ctx, listed.Stems[(j+1)%len(listed.Stems)].Path)
		if err != nil {
			return nil, err
		}
		for c, values := range samples {
			for i, value := range values {
				values[i] = max(-0.05, min(value+0.1*leak[c][i], 0.05))
			}
		}
		path := filepath.Join(out, stem.Name+".wav")
		file, err := outputs.Create(path)
		if err != nil {
			return nil, err
		}
		if _, err := audio.Write(file, audio.Format{SampleRate: info.SampleRate}, samples); err != nil {
			return nil, err
		}
		files = append(files, stem.Path, path)
	}
	return files, outputs.Commit()
}
