package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() { topics["encode"] = benchEncode }

// benchEncode times the cs encoder on the long song beside `flac -0`, with `cat`
// as the limit that reading the files sets, and then on a song ten times as long.
func benchEncode(ctx context.Context, env experiment.Env) error {
	decoded, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	folder, err := os.MkdirTemp(env.Scratch, "encode")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	repeated := func(times int) (stems []string, err error) {
		for _, stem := range decoded {
			stems = append(stems, filepath.Join(folder, filepath.Base(stem)))
			err = errors.Join(err, repeatStem(ctx, stem, stems[len(stems)-1], times))
		}
		return stems, err
	}
	encode := []string{env.Command("csiss-enc"), "-o", "-"}

	// Linux caches a file in pieces as large as the writes that made it, and small pieces are slower to read.
	copies, err := repeated(1)
	if err != nil {
		return err
	}
	experiment.Head("stems cached in", "program", "seconds", "CPU seconds", "times faster than flac -0")
	if err := errors.Join(raceFLAC(ctx, "small pieces", encode, decoded), raceFLAC(ctx, "large pieces", encode, copies)); err != nil {
		return err
	}

	fmt.Println()
	experiment.Head("length", "seconds", "peak MB")
	for _, times := range []int{1, 10} {
		stems, err := repeated(times)
		if err != nil {
			return err
		}
		cost, err := fastestToNowhere(ctx, 3, encode, stems)
		if err != nil {
			return err
		}
		experiment.Row(fmt.Sprint(times, " ×"), fmt.Sprintf("%.3f", cost.Seconds), fmt.Sprintf("%.1f", cost.PeakMB))
	}
	return nil
}

func raceFLAC(ctx context.Context, label string, encode, stems []string) error {
	var flac experiment.Cost
	for _, program := range []struct {
		name string
		runs int
		call []string
	}{
		{"flac -0", 3, []string{"flac", "-0", "--totally-silent", "--stdout"}},
		{"csiss-enc", 15, encode},
		{"csiss-enc --threads 1", 15, append(encode, "--threads", "1")},
		{"cat", 15, []string{"cat"}},
	} {
		cost, err := fastestToNowhere(ctx, program.runs, program.call, stems)
		if err != nil {
			return err
		}
		if flac.Seconds == 0 {
			flac = cost
		}
		experiment.Row(label, program.name, fmt.Sprintf("%.3f", cost.Seconds), fmt.Sprintf("%.3f", cost.CPUSeconds), fmt.Sprintf("%.1f", flac.Seconds/cost.Seconds))
	}
	return nil
}

// fastestToNowhere throws a program's output away. The first run warms the cache.
func fastestToNowhere(ctx context.Context, runs int, call, stems []string) (experiment.Cost, error) {
	return experiment.Fastest(ctx, runs, "sh", slices.Concat([]string{"-c", `exec "$@" >/dev/null`, "sh"}, call, stems)...)
}

// repeatStem writes a 16-bit WAV file that plays a stem so many times.
func repeatStem(ctx context.Context, from, to string, times int) (err error) {
	clip, err := audio.OpenClip(ctx, from)
	if err != nil {
		return err
	}
	defer clip.Close()
	file, err := os.Create(to)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	out, err := audio.NewWriter(file, audio.Format{Depth: audio.Int16, SampleRate: clip.SampleRate, Channels: clip.Channels})
	if err != nil {
		return err
	}
	block := audio.NewBuffer(clip.Channels, 1<<18)
	for range times {
		for reader := clip.Reader(ctx); ; {
			n, err := reader.Read(block)
			if err == io.EOF {
				break
			} else if err == nil {
				err = out.Write(audio.Slice(block, 0, n))
			}
			if err != nil {
				return err
			}
		}
	}
	return out.Close()
}
