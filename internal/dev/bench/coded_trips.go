package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/internal/song"
)

// trip is a song's measured kbps a stem, and the scores of what came back.
type trip struct {
	kbps float64
	evaluate.Report
}

// tripSong is a folder of stems, and a scratch folder for one round trip.
type tripSong struct {
	env           experiment.Env
	folder, work  string
	stems         []song.File
	stemSeconds   float64 // the song's, times its stems
	decodedFolder string
}

// codec writes a song's stems to its decodedFolder, and returns the bytes that they took.
type codec func(ctx context.Context, s tripSong) (int64, error)

// roundTrips runs the songs side by side, each on one thread, and scores them with more flags for eval.
func roundTrips(ctx context.Context, env experiment.Env, songs []string, code codec, evalFlags ...string) ([]trip, error) {
	trips := make([]trip, len(songs))
	return trips, parallel.Try(ctx, 0, len(songs), func(_, i int) (err error) {
		trips[i], err = roundTrip(ctx, env, songs[i], code, evalFlags)
		return err
	})
}

func roundTrip(ctx context.Context, env experiment.Env, folder string, code codec, evalFlags []string) (t trip, err error) {
	files, err := song.List(folder)
	if err != nil {
		return t, err
	}
	s := tripSong{env: env, folder: folder, stems: files.Stems}
	for _, stem := range s.stems {
		file, err := audio.Open(ctx, stem.Path)
		if err != nil {
			return t, err
		}
		s.stemSeconds = max(s.stemSeconds, file.Seconds()*float64(len(s.stems)))
		file.Close()
	}
	if s.work, err = os.MkdirTemp(env.Scratch, "trip"); err != nil {
		return t, err
	}
	defer os.RemoveAll(s.work)
	s.decodedFolder = filepath.Join(s.work, "decoded")
	bytes, err := code(ctx, s)
	if err != nil {
		return t, err
	}
	t.kbps = s.kbps(bytes)
	scored, err := experiment.Run(ctx, env.Command("csiss"), slices.Concat([]string{"eval", "--json"}, evalFlags, []string{folder, s.decodedFolder})...)
	if err != nil {
		return t, err
	}
	return t, json.Unmarshal([]byte(scored.Stdout), &t.Report)
}

func (s tripSong) kbps(bytes int64) float64 { return float64(bytes) * 8 / 1000 / s.stemSeconds }

// withCoded is coded at a rate, with the stems' exact sum as the mixture.
func withCoded(rate float64, flags ...string) codec {
	return func(ctx context.Context, s tripSong) (int64, error) {
		stream, mix := filepath.Join(s.work, "song.csiss"), filepath.Join(s.work, "mix.wav")
		args := append([]string{"--method", "coded", "--rate", fmt.Sprint(rate), "--threads", "1", "-o", stream, "--write-mix", mix}, flags...)
		for _, stem := range s.stems {
			args = append(args, stem.Path)
		}
		if _, err := experiment.Run(ctx, s.env.Command("csiss-enc"), args...); err != nil {
			return 0, err
		}
		if _, err := experiment.Run(ctx, s.env.Command("csiss-dec"), "--threads", "1", "--mix", mix, "-o", s.decodedFolder, stream); err != nil {
			return 0, err
		}
		return sizeOfFile(stream)
	}
}

// withOpus codes each stem alone. opusenc strays from the rate that it is asked for, so it is asked again, in proportion.
func withOpus(rate float64, flags ...string) codec {
	return func(ctx context.Context, s tripSong) (bytes int64, err error) {
		packed := func(stem song.File) string { return filepath.Join(s.work, stem.Name+".opus") }
		const mostTries, tolerance = 5, 0.02
		for asked, try := rate, 0; try < mostTries && math.Abs(s.kbps(bytes)/rate-1) > tolerance; asked, try = asked*rate/s.kbps(bytes), try+1 {
			bytes = 0
			for _, stem := range s.stems {
				args := slices.Concat(flags, []string{"--quiet", "--music", "--padding", "0", "--bitrate", fmt.Sprint(asked), stem.Path, packed(stem)})
				if _, err := experiment.Run(ctx, "opusenc", args...); err != nil {
					return 0, err
				}
				size, err := sizeOfFile(packed(stem))
				if err != nil {
					return 0, err
				}
				bytes += size
			}
		}
		if err := os.Mkdir(s.decodedFolder, 0o777); err != nil {
			return 0, err
		}
		for _, stem := range s.stems {
			if _, err := experiment.Run(ctx, "opusdec", "--quiet", "--float", packed(stem), filepath.Join(s.decodedFolder, stem.Name+".wav")); err != nil {
				return 0, err
			}
		}
		return bytes, nil
	}
}

func sizeOfFile(path string) (int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
