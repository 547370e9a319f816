package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/packing"
	"github.com/csiss/csiss/internal/parallel"
)

func init() {
	topics["quality"] = benchQuality
	topics["quality-saving"] = benchQualitySaving
	topics["quality-long"] = benchQualityLong
}

// packed is one run of csiss pack.
type packed struct {
	experiment.Cost
	packing.Report
	streamBytes float64
}

// worstSolo returns the least estimate.
func (p packed) worstSolo() float64 {
	worst := math.Inf(1)
	for _, stem := range p.Stems {
		if stem.Solo != nil {
			worst = min(worst, *stem.Solo)
		}
	}
	return worst
}

func runPack(ctx context.Context, env experiment.Env, folder, file string, flags ...string) (p packed, err error) {
	if p.Cost, err = experiment.Run(ctx, env.Command("csiss"), append([]string{"pack", "--force", "--json", folder, "-o", file}, flags...)...); err != nil {
		return p, err
	}
	info, err := experiment.Run(ctx, env.Command("csiss"), "info", "--json", file)
	if err != nil {
		return p, err
	}
	var stream struct{ Bytes float64 }
	err = errors.Join(json.Unmarshal([]byte(p.Stdout), &p.Report), json.Unmarshal([]byte(info.Stdout), &stream))
	p.streamBytes = stream.Bytes
	return p, err
}

// evaluatePacked returns the worst stem's solo score by csiss eval, and the greatest error of an estimate.
func evaluatePacked(ctx context.Context, env experiment.Env, folder, file string, p packed) (worst, miss float64, err error) {
	stems := file + "-stems"
	defer os.RemoveAll(stems)
	if _, err := experiment.Run(ctx, env.Command("csiss-dec"), "-o", stems, file); err != nil {
		return 0, 0, err
	}
	scored, err := experiment.Run(ctx, env.Command("csiss"), "eval", "--perceptual", "--json", folder, stems)
	var report evaluate.Report
	if err != nil || json.Unmarshal([]byte(scored.Stdout), &report) != nil {
		return 0, 0, errors.Join(err, errors.New("csiss eval gave no scores"))
	}
	worst = math.Inf(1)
	for _, stem := range report.Stems {
		if i := slices.IndexFunc(p.Stems, func(s packing.Stem) bool { return s.Name == stem.Name }); i >= 0 && p.Stems[i].Solo != nil && p.Stems[i].MinusOne != nil {
			worst = min(worst, twoF(stem.Solo))
			miss = max(miss, math.Abs(*p.Stems[i].Solo-twoF(stem.Solo)), math.Abs(*p.Stems[i].MinusOne-twoF(stem.MinusOne)))
		}
	}
	return worst, miss, nil
}

// eachSong runs the songs side by side, and prints the row of each. file is a path to pack to, less its extension.
func eachSong(ctx context.Context, env experiment.Env, measure func(folder, file string) ([]string, error)) error {
	songs, err := env.Songs()
	rows, faults := make([][]string, len(songs)), make([]error, len(songs))
	cancelled := parallel.For(ctx, 0, len(songs), func(_, i int) {
		rows[i], faults[i] = measure(songs[i], filepath.Join(env.Scratch, fmt.Sprint("quality-", i)))
	})
	for i, row := range rows {
		experiment.Row(append([]string{filepath.Base(songs[i])}, row...)...)
	}
	return errors.Join(append(faults, err, cancelled)...)
}

// benchQuality shows where each song's worst stem lands, as Opus.
func benchQuality(ctx context.Context, env experiment.Env) error {
	experiment.Head("song", "worst stem: standard", "high", "best", "the estimates' greatest error")
	return eachSong(ctx, env, func(folder, file string) (row []string, err error) {
		var most float64
		for _, quality := range []string{"standard", "high", "best"} {
			p, err := runPack(ctx, env, folder, file+".opus", "--quality", quality)
			if err != nil {
				return nil, err
			}
			worst, miss, err := evaluatePacked(ctx, env, folder, file+".opus", p)
			if err != nil {
				return nil, err
			}
			cell := fmt.Sprintf("%.1f", worst)
			if strings.Contains(strings.Join(p.Notices, ""), "out of reach") {
				cell += ", out of reach"
			}
			row, most = append(row, cell), max(most, miss)
		}
		return append(row, fmt.Sprintf("%.1f", most)), nil
	})
}

// benchQualitySaving sets the stream of --quality high beside that of the least --rate at which the worst stem does as well, as FLAC.
func benchQualitySaving(ctx context.Context, env experiment.Env) error {
	experiment.Head("song", "worst stem", "kB of stream", "the least --rate", "its kB", "saving")
	var savings []float64
	var lock sync.Mutex
	err := eachSong(ctx, env, func(folder, file string) ([]string, error) {
		asked, err := runPack(ctx, env, folder, file+".flac", "--quality", "high")
		if err != nil {
			return nil, err
		}
		// Five halvings of this range leave a step of 7 %. The saving is counted from the middle of the last.
		low, high, bytesAKbps := 6.0, 48.0, 0.0
		for range 5 {
			rate := math.Sqrt(low * high)
			p, err := runPack(ctx, env, folder, file+".flac", "--rate", fmt.Sprint(rate))
			if err != nil {
				return nil, err
			}
			if bytesAKbps = p.streamBytes / rate; p.worstSolo() >= asked.worstSolo() {
				high = rate
			} else {
				low = rate
			}
		}
		rate := math.Sqrt(low * high)
		saving := 100 * (1 - asked.streamBytes/(rate*bytesAKbps))
		lock.Lock()
		defer lock.Unlock()
		savings = append(savings, saving)
		return []string{
			fmt.Sprintf("%.1f", asked.worstSolo()), fmt.Sprintf("%.0f", asked.streamBytes/1000),
			fmt.Sprintf("%.1f", rate), fmt.Sprintf("%.0f", rate*bytesAKbps/1000), fmt.Sprintf("%.0f %%", saving),
		}, nil
	})
	if err != nil {
		return err
	}
	fmt.Printf("\nThe mean saving is %.0f %%, and the least %.0f %%.\n", meanOf(savings), slices.Min(savings))
	return nil
}

// benchQualityLong times --quality beside --rate on a whole song, and checks the estimates that come from a sample of it.
func benchQualityLong(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	folder, file := filepath.Dir(stems[0]), filepath.Join(env.Scratch, "quality-long.opus")
	experiment.Head("pack to Opus", "seconds", "CPU seconds", "peak MB", "kB of stream", "worst stem", "the estimates' greatest error")
	for _, flags := range [][]string{{"--rate", "16"}, {"--quality", "high"}} {
		p, err := runPack(ctx, env, folder, file, flags...)
		if err != nil {
			return err
		}
		worst, miss, err := evaluatePacked(ctx, env, folder, file, p)
		if err != nil {
			return err
		}
		experiment.Row(strings.Join(flags, " "), fmt.Sprintf("%.1f", p.Seconds), fmt.Sprintf("%.1f", p.CPUSeconds), fmt.Sprintf("%.0f", p.PeakMB),
			fmt.Sprintf("%.0f", p.streamBytes/1000), fmt.Sprintf("%.1f", worst), fmt.Sprintf("%.1f", miss))
	}
	return nil
}
