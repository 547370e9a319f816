package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/metrics"
	"gonum.org/v1/gonum/stat"
)

func init() {
	topics["master"] = benchMasterChains
	topics["master-speed"] = benchMasterSpeed
	topics["master-quality"] = benchMasterQuality
}

// sungSong is a folder of stems, one of which is the vocals.
type sungSong struct {
	folder string
	files  song.Files
	vocals int
}

// forSungSongs measures some figures on each song that has vocals, in a scratch folder of its own. It returns them as [figure][song].
func forSungSongs(ctx context.Context, env experiment.Env, measure func(s sungSong, scratch string) ([]float64, error)) ([][]float64, error) {
	folders, err := env.Songs()
	if err != nil {
		return nil, err
	}
	var songs []sungSong
	for _, folder := range folders {
		files, err := song.List(folder)
		if err != nil {
			return nil, err
		}
		if vocals := slices.IndexFunc(files.Stems, func(f song.File) bool { return f.Name == "vocals" }); vocals >= 0 {
			songs = append(songs, sungSong{folder, song.Files{Stems: files.Stems}, vocals})
		}
	}
	if len(songs) == 0 {
		return nil, errors.New("no song has a stem named vocals")
	}
	rows := make([][]float64, len(songs))
	if err := parallel.Try(ctx, 0, len(songs), func(_, i int) error {
		scratch, err := os.MkdirTemp(env.Scratch, "master")
		if err == nil {
			defer os.RemoveAll(scratch)
			rows[i], err = measure(songs[i], scratch)
		}
		return err
	}); err != nil {
		return nil, err
	}
	figures := make([][]float64, len(rows[0]))
	for _, row := range rows {
		for i, value := range row {
			figures[i] = append(figures[i], value)
		}
	}
	return figures, nil
}

func meanAndLeast(format string, values []float64) string {
	return fmt.Sprintf(format+" ("+format+")", stat.Mean(values, nil), slices.Min(values))
}

// benchMasterQuality codes the stems of reference/master.py's masters, and scores them against its heard stems.
func benchMasterQuality(ctx context.Context, env experiment.Env) error {
	script, err := env.Glob("reference/master.py")
	if err != nil {
		return err
	}
	experiment.Head("chain, coded at 16 kbps", "stems' SDR, mean (worst song)", "karaoke SDR, mean (worst song)")
	for _, chain := range []string{"gentle", "loud"} {
		figures, err := forSungSongs(ctx, env, func(s sungSong, scratch string) ([]float64, error) {
			file, stream := filepath.Join(scratch, "master.wav"), filepath.Join(scratch, "song.csiss")
			for _, call := range [][]string{
				{env.Python, script[0], chain, s.folder, scratch},
				{env.Command("csiss-enc"), "--method", "coded", "--rate", "16", "--master", file, "-o", stream, s.folder},
				{env.Command("csiss-dec"), "--mix", file, "-o", filepath.Join(scratch, "decoded"), stream},
			} {
				if _, err := experiment.Run(ctx, call[0], call[1:]...); err != nil {
					return nil, err
				}
			}
			return scoreHeardStems(ctx, s, scratch)
		})
		if err != nil {
			return err
		}
		experiment.Row(chain, meanAndLeast("%.1f", figures[0]), meanAndLeast("%.1f", figures[1]))
	}
	return nil
}

// scoreHeardStems returns the mean SDR of the decoded stems, and that of their sum without the vocals.
func scoreHeardStems(ctx context.Context, s sungSong, scratch string) ([]float64, error) {
	var mean float64
	var karaokes [2][][]float32
	for j, stem := range s.files.Stems {
		var pair [2][][]float32
		for i, folder := range []string{"heard", "decoded"} {
			var err error
			if pair[i], _, err = audio.ReadFile(ctx, filepath.Join(scratch, folder, stem.Name+".wav")); err != nil {
				return nil, err
			}
			if karaokes[i] == nil {
				karaokes[i] = audio.NewBuffer(len(pair[i]), len(pair[i][0]))
			}
			for c, sum := range karaokes[i] {
				if j != s.vocals {
					kernel.Add(sum, sum, pair[i][c])
				}
			}
		}
		mean += metrics.SDR(pair[0], pair[1]) / float64(len(s.files.Stems))
	}
	return []float64{mean, metrics.SDR(karaokes[0], karaokes[1])}, nil
}

// benchMasterSpeed times the quickest encoder with the fit and without, on a whole song and on its start.
func benchMasterSpeed(ctx context.Context, env experiment.Env) error {
	whole, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	folder, err := os.MkdirTemp(env.Scratch, "master")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	var start []string
	for _, stem := range whole {
		start = append(start, filepath.Join(folder, filepath.Base(stem)))
		if _, err := experiment.Run(ctx, "ffmpeg", "-v", "error", "-i", stem, "-t", "60", start[len(start)-1]); err != nil {
			return err
		}
	}
	experiment.Head("song, 2 threads", "cs, s", "cs with --master, s", "the fit, times faster than the song", "peak MB")
	file := filepath.Join(folder, "master.wav")
	for _, stems := range [][]string{start, whole} {
		r, err := audio.Open(ctx, stems[0])
		if err != nil {
			return err
		}
		r.Close()
		bus := masteringChains[0].effects
		for _, mix := range [][2]string{
			{"mastered", fmt.Sprintf("amix=%d:normalize=0,%s", len(stems), bus)},
			{"each stem processed", engineersGraph(len(stems), r.SampleRate, bus)},
		} {
			args := strings.Fields("-v error -y")
			for _, stem := range stems {
				args = append(args, "-i", stem)
			}
			if _, err := experiment.Run(ctx, "ffmpeg", append(args, "-filter_complex", mix[1], file)...); err != nil {
				return err
			}
			plain := slices.Concat([]string{env.Command("csiss-enc"), "--threads", "2", "--force", "-o", filepath.Join(folder, "song.csiss")}, stems)
			costs, err := experiment.Medians(ctx, 3, plain, append(slices.Clone(plain), "--master", file))
			if err != nil {
				return err
			}
			experiment.Row(fmt.Sprintf("%d stems, %.0f s, %s", len(stems), r.Seconds(), mix[0]), fmt.Sprintf("%.2f", costs[0].Seconds), fmt.Sprintf("%.2f", costs[1].Seconds),
				fmt.Sprintf("%.0f", r.Seconds()/(costs[1].Seconds-costs[0].Seconds)), fmt.Sprintf("%.0f", costs[1].PeakMB))
		}
	}
	return nil
}
