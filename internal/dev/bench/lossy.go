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

// mixtureCopy is what a listener may have, as ffmpeg makes it.
type mixtureCopy struct{ title, file, flags string }

var usualMP3 = mixtureCopy{"MP3, 192 kbps", "192.mp3", "-b:a 192k"}

// The exact one comes first.
var mixtureCopies = []mixtureCopy{
	{"exact", "exact.wav", "-c:a pcm_f32le"},
	{"6 dB quieter, 16-bit", "gain.wav", "-af volume=-6dB"},
	{"2 s late", "late.wav", "-af adelay=2000:all=1 -c:a pcm_f32le"},
	{"resampled to 96 kHz", "96k.wav", "-ar 96000 -c:a pcm_f32le"},
	{"resampled to 32 kHz", "32k.wav", "-ar 32000 -c:a pcm_f32le"},
	usualMP3,
	{"MP3, 128 kbps", "128.mp3", "-b:a 128k"},
	{"AAC, 256 kbps", "256.m4a", "-b:a 256k"},
	{"AAC, 128 kbps", "128.m4a", "-b:a 128k"},
	{"Opus, 160 kbps", "160.opus", "-b:a 160k"},
	{"Opus, 96 kbps", "96.opus", "-b:a 96k"},
}

func (s encodedSong) copyMixture(ctx context.Context, c mixtureCopy) (path string, err error) {
	path = filepath.Join(filepath.Dir(s.mix), c.file)
	_, err = experiment.Run(ctx, "ffmpeg", slices.Concat([]string{"-v", "error", "-y", "-i", s.mix}, strings.Fields(c.flags), []string{path})...)
	return path, err
}

// benchLossy decodes the first two songs, by each method at its default rate, from copies of their mixtures.
func benchLossy(ctx context.Context, env experiment.Env) error {
	songs, err := env.Songs()
	if err != nil {
		return err
	}
	folder := filepath.Join(env.Scratch, "lossy")
	defer os.RemoveAll(folder)
	methods, rows := []string{"cs", "coded", "classic"}, make([][]string, len(mixtureCopies))
	for _, method := range methods {
		// The SDR with the exact mixture, and then the change with each copy.
		figures := make([][]float64, len(mixtureCopies))
		for n, stems := range songs[:min(len(songs), 2)] {
			song, err := encodeSong(ctx, env, folder, method, stems)
			if err != nil {
				return err
			}
			for i, c := range mixtureCopies {
				path, err := song.copyMixture(ctx, c)
				if err != nil {
					return err
				}
				_, sdr, err := song.decode(ctx, path)
				if err != nil {
					return err
				}
				if i > 0 {
					sdr -= figures[0][n]
				}
				figures[i] = append(figures[i], sdr)
			}
		}
		for i, bySong := range figures {
			rows[i] = append(rows[i], fmt.Sprintf("%.2f (%.2f)", meanOf(bySong), slices.Min(bySong)))
		}
	}
	experiment.Head(append([]string{"SDR, and its change: mean (worst)"}, methods...)...)
	for i, c := range mixtureCopies {
		experiment.Row(append([]string{c.title}, rows[i]...)...)
	}
	return nil
}
