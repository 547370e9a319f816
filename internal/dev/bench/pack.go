package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() {
	topics["pack"] = benchPack
	topics["reading"] = benchReading
}

// packScore is what csiss eval --perceptual gives for a song.
type packScore struct {
	Solo struct {
		TwoF float64 `json:"two_f"`
	} `json:"solo"`
	MinusOne struct {
		TwoF float64 `json:"two_f"`
	} `json:"minus_one"`
}

// benchPack scores the stems of a packed Opus file against those of a FLAC file, by the 2f-model.
func benchPack(ctx context.Context, env experiment.Env) error {
	songs, err := env.Songs()
	if err != nil {
		return err
	}
	row := func(name string, scores [4]float64) {
		experiment.Row(name, fmt.Sprintf("%.1f", scores[0]), fmt.Sprintf("%+.1f", scores[1]-scores[0]), fmt.Sprintf("%.1f", scores[2]), fmt.Sprintf("%+.1f", scores[3]-scores[2]))
	}
	experiment.Head("song", "solo two_f, FLAC", "Opus against it", "minus one two_f, FLAC", "Opus against it")
	var means [4]float64
	for _, song := range songs {
		var scores [4]float64
		for i, name := range []string{"song.flac", "song.opus"} {
			score, err := packAndScore(ctx, env, song, name)
			if err != nil {
				return err
			}
			scores[i], scores[2+i] = score.Solo.TwoF, score.MinusOne.TwoF
		}
		row(filepath.Base(song), scores)
		for i, score := range scores {
			means[i] += score / float64(len(songs))
		}
	}
	row("mean", means)
	return nil
}

func packAndScore(ctx context.Context, env experiment.Env, song, name string) (score packScore, err error) {
	folder := filepath.Join(env.Scratch, "pack")
	defer os.RemoveAll(folder)
	file, stems := filepath.Join(folder, name), filepath.Join(folder, "stems")
	var last experiment.Cost
	for _, call := range [][]string{
		{"csiss", "pack", song, "-o", file},
		{"csiss-dec", file, "-o", stems},
		{"csiss", "eval", "--perceptual", "--json", song, stems},
	} {
		if last, err = experiment.Run(ctx, env.Command(call[0]), call[1:]...); err != nil {
			return score, err
		}
	}
	return score, json.Unmarshal([]byte(last.Stdout), &score)
}

// benchReading times what comes before an encode, on one thread: the search for bounces in
// a plain folder, and our MP3 decoder.
func benchReading(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	folder := filepath.Join(env.Scratch, "reading")
	if err := os.Mkdir(folder, 0o777); err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	mix, mp3, wav := filepath.Join(folder, "mix.wav"), filepath.Join(folder, "mix.mp3"), filepath.Join(folder, "decoded.wav")
	encode := func(flags ...string) []string {
		return append([]string{env.Command("csiss-enc"), "--threads", "1", "--force", "-o", filepath.Join(folder, "song.csiss"), filepath.Dir(stems[0])}, flags...)
	}
	for _, call := range [][]string{encode("--write-mix", mix), {"ffmpeg", "-v", "error", "-i", mix, "-b:a", "192k", "-compression_level", "7", mp3}} {
		if _, err := experiment.Run(ctx, call[0], call[1:]...); err != nil {
			return err
		}
	}
	experiment.Head("work", "CPU", "peer", "its CPU", "ratio")
	for _, pair := range []struct {
		work, peer   string
		runs         int
		ours, theirs []string
	}{
		{"cs on a plain folder", "the same with --no-guess", 21, encode(), encode("--no-guess")},
		{"MP3 to float WAV", "ffmpeg", 3, []string{env.Command("csiss"), "convert", "--force", "--depth", "float", mp3, "-o", wav},
			[]string{"ffmpeg", "-v", "error", "-y", "-threads", "1", "-i", mp3, "-c:a", "pcm_f32le", wav}},
	} {
		costs, err := experiment.Medians(ctx, pair.runs, pair.ours, pair.theirs)
		if err != nil {
			return err
		}
		ours, theirs := costs[0].CPUSeconds, costs[1].CPUSeconds
		experiment.Row(pair.work, fmt.Sprintf("%.3f s", ours), pair.peer, fmt.Sprintf("%.3f s", theirs), fmt.Sprintf("%.2f", ours/theirs))
	}
	return nil
}
