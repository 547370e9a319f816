package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() { topics["lossy"] = benchLossy }

// mixtureCopies are what a listener may have, as ffmpeg makes them. The exact one comes first.
var mixtureCopies = []struct{ title, file, flags string }{
	{"exact", "exact.wav", "-c:a pcm_f32le"},
	{"6 dB quieter, 16-bit", "gain.wav", "-af volume=-6dB"},
	{"2 s late", "late.wav", "-af adelay=2000:all=1 -c:a pcm_f32le"},
	{"resampled to 96 kHz", "96k.wav", "-ar 96000 -c:a pcm_f32le"},
	{"resampled to 32 kHz", "32k.wav", "-ar 32000 -c:a pcm_f32le"},
	{"MP3, 192 kbps", "192.mp3", "-b:a 192k"},
	{"MP3, 128 kbps", "128.mp3", "-b:a 128k"},
	{"AAC, 256 kbps", "256.m4a", "-b:a 256k"},
	{"AAC, 128 kbps", "128.m4a", "-b:a 128k"},
	{"Opus, 160 kbps", "160.opus", "-b:a 160k"},
	{"Opus, 96 kbps", "96.opus", "-b:a 96k"},
}

// benchLossy decodes corpus/stereo, at the default rate, from copies of its mixtures.
func benchLossy(ctx context.Context, env experiment.Env) error {
	songs, err := env.Glob("corpus/stereo/*")
	if err != nil {
		return err
	}
	folder := filepath.Join(env.Scratch, "lossy")
	defer os.RemoveAll(folder)
	methods := []string{"cs", "coded", "classic"}
	sdr := make([][]float64, len(methods))
	for m, method := range methods {
		sdr[m] = make([]float64, len(mixtureCopies))
		for _, stems := range songs {
			song, err := encodeSong(ctx, env, folder, method, stems)
			if err != nil {
				return err
			}
			for i, c := range mixtureCopies {
				file := filepath.Join(folder, c.file)
				args := slices.Concat([]string{"-v", "error", "-y", "-i", song.mix}, strings.Fields(c.flags), []string{file})
				if _, err := experiment.Run(ctx, "ffmpeg", args...); err != nil {
					return err
				}
				_, got, err := song.decode(ctx, file)
				if err != nil {
					return err
				}
				sdr[m][i] += got / float64(len(songs))
			}
		}
	}
	experiment.Head("mixture", "cs, mean SDR", "change", "coded, mean SDR", "change", "classic, mean SDR", "change")
	for i, c := range mixtureCopies {
		row := []string{c.title}
		for _, column := range sdr {
			row = append(row, fmt.Sprintf("%.2f", column[i]), fmt.Sprintf("%+.2f", column[i]-column[0]))
		}
		experiment.Row(row...)
	}
	return nil
}
