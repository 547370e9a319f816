package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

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
	experiment.Head("stems cached in", "program", "threads", "seconds", "CPU seconds", "times faster than flac -0")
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
		costs, err := experiment.Medians(ctx, 3, toNowhere(encode, stems))
		if err != nil {
			return err
		}
		experiment.Row(fmt.Sprint(times, " ×"), fmt.Sprintf("%.3f", costs[0].Seconds), fmt.Sprintf("%.1f", costs[0].PeakMB))
	}
	return nil
}

// raceFLAC gives each program one thread, and then two. flac has one, so it runs twice at once, on half of the stems each.
func raceFLAC(ctx context.Context, label string, encode, stems []string) error {
	flac := []string{"flac", "-0", "--totally-silent", "--stdout"}
	twoAtOnce := []string{"sh", "-c", `printf '%s\0' "$@" | xargs -0 -P 2 -n $(( ($# + 1) / 2 )) ` + strings.Join(flac, " "), "sh"}
	programs := []struct {
		name, threads string
		call          []string
	}{
		{"flac -0", "1", flac},
		{"csiss-enc", "1", append(encode, "--threads", "1")},
		{"csiss-enc --stream-version 2", "1", append(encode, "--threads", "1", "--stream-version", "2")},
		{"cat", "1", []string{"cat"}},
		{"flac -0", "2", twoAtOnce},
		{"csiss-enc", "2", append(encode, "--threads", "2")},
	}
	var calls [][]string
	for _, program := range programs {
		calls = append(calls, toNowhere(program.call, stems))
	}
	costs, err := experiment.Medians(ctx, 9, calls...)
	if err != nil {
		return err
	}
	var peer experiment.Cost
	for i, program := range programs {
		cost := costs[i]
		if program.name == "flac -0" {
			peer = cost
		}
		experiment.Row(label, program.name, program.threads, fmt.Sprintf("%.3f", cost.Seconds), fmt.Sprintf("%.3f", cost.CPUSeconds), fmt.Sprintf("%.1f", peer.Seconds/cost.Seconds))
	}
	return nil
}

// toNowhere returns a call that throws a program's output away.
func toNowhere(call, stems []string) []string {
	return slices.Concat([]string{"sh", "-c", `exec "$@" >/dev/null`, "sh"}, call, stems)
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
