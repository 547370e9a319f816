package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/song"
)

func init() {
	topics["pack-speed"] = benchPackSpeed
	topics["excerpts"] = benchExcerpts
	topics["dataset"] = benchDataSet
}

// runAll runs calls, each a program and its arguments, until one fails.
func runAll(ctx context.Context, calls ...[]string) error {
	for _, call := range calls {
		if _, err := experiment.Run(ctx, call[0], call[1:]...); err != nil {
			return err
		}
	}
	return nil
}

// benchPackSpeed times csiss pack to Opus, and csiss-dec of that file, beside opusenc and opusdec on the stems at 48 kbps, two at a time.
func benchPackSpeed(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	folder := filepath.Join(env.Scratch, "pack-speed")
	defer os.RemoveAll(folder)
	packed := filepath.Join(folder, "song.opus")
	// In the command, $0 is a stem and $1 the name of its files, less their extension.
	eachStem := func(command string) []string {
		call := []string{"sh", "-c", `printf '%s\0' "$@" | xargs -0 -P 2 -n 2 sh -c '` + command + `'`, "sh"}
		for i, stem := range stems {
			call = append(call, stem, filepath.Join(folder, fmt.Sprint(i)))
		}
		return call
	}
	experiment.Head("work", "csiss", "the peer", "speed against the peer", "peak MB")
	for _, work := range []struct {
		name       string
		ours, peer []string
	}{
		{"pack", []string{env.Command("csiss"), "pack", filepath.Dir(stems[0]), "-o", packed}, eachStem(`opusenc --quiet --bitrate 48 "$0" "$1.opus"`)},
		{"decode", []string{env.Command("csiss-dec"), packed, "-o", filepath.Join(folder, "stems")}, eachStem(`opusdec --quiet "$1.opus" "$1.wav"`)},
	} {
		costs, err := experiment.Medians(ctx, 3, append(work.ours, "--force", "--threads", "2"), work.peer)
		if err != nil {
			return err
		}
		experiment.Row(work.name, fmt.Sprintf("%.2f s", costs[0].Seconds), fmt.Sprintf("%.2f s", costs[1].Seconds),
			fmt.Sprintf("%.2f", costs[1].Seconds/costs[0].Seconds), fmt.Sprintf("%.0f", costs[0].PeakMB))
	}
	return nil
}

// benchExcerpts times 1 s from the middle of a packed song: of its middle 12 s, of all of it, and of it ten times over.
func benchExcerpts(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	clip, err := audio.OpenClip(ctx, stems[0])
	if err != nil {
		return err
	}
	seconds := clip.Seconds()
	clip.Close()
	folder := filepath.Join(env.Scratch, "excerpts")
	defer os.RemoveAll(folder)
	formats, decodes := []string{"flac", "wav", "mp3", "m4a", "opus"}, map[string][][]string{}
	for i, length := range []struct {
		options string
		middle  float64 // where the same music is
	}{{fmt.Sprintf("-ss %g -t 12", max(seconds/2-6, 0)), min(seconds/2, 6)}, {"", seconds / 2}, {"-stream_loop 9", 5.5 * seconds}} {
		from := filepath.Join(folder, fmt.Sprint(i))
		if err := os.MkdirAll(from, 0o777); err != nil {
			return err
		}
		var calls [][]string
		for _, stem := range stems {
			calls = append(calls, slices.Concat(strings.Fields("ffmpeg -v error "+length.options), []string{"-i", stem, filepath.Join(from, filepath.Base(stem))}))
		}
		calls = append(calls, []string{env.Command("csiss"), "pack", "--no-guess", from, "-o", from + ".flac"})
		for _, format := range formats {
			if format != "flac" {
				calls = append(calls, []string{env.Command("csiss"), "convert", from + ".flac", "-o", from + "." + format})
			}
			decodes[format] = append(decodes[format], []string{env.Command("csiss-dec"), "--force", "--threads", "2",
				"--from", fmt.Sprint(length.middle - 0.5), "--to", fmt.Sprint(length.middle + 0.5), from + "." + format, "-o", filepath.Join(folder, "stems")})
		}
		if err := runAll(ctx, calls...); err != nil {
			return err
		}
		os.RemoveAll(from)
	}
	experiment.Head("format", "of a 12 s song", "of the whole song, against that", "of one ten times as long, against that")
	for _, format := range formats {
		costs, err := experiment.Medians(ctx, 9, decodes[format]...)
		if err != nil {
			return err
		}
		short := costs[0].Seconds
		experiment.Row(format, fmt.Sprintf("%.0f ms", 1000*short), fmt.Sprintf("%.2f", costs[1].Seconds/short), fmt.Sprintf("%.2f", costs[2].Seconds/short))
	}
	return nil
}

// benchDataSet sets the size of songs that are packed for training beside that of their stems and mixture as 16-bit FLAC.
func benchDataSet(ctx context.Context, env experiment.Env) error {
	songs, err := env.Songs()
	if err != nil {
		return err
	}
	experiment.Head("song", "stems and mixture as FLAC, MB a minute", "packed at --sdr 40", "of which the stream", "times smaller")
	var all, packed, streams, minutes float64
	row := func(name string, all, packed, stream, minutes float64) {
		experiment.Row(name, fmt.Sprintf("%.1f", all/1e6/minutes), fmt.Sprintf("%.1f", packed/1e6/minutes), fmt.Sprintf("%.1f", stream/1e6/minutes), fmt.Sprintf("%.2f", all/packed))
	}
	for i, source := range songs {
		folder := filepath.Join(env.Scratch, "dataset", fmt.Sprint(i))
		listed, err := song.List(source)
		if err != nil {
			return err
		}
		file, stems := filepath.Join(folder, "song.flac"), filepath.Join(folder, "stems")
		var calls [][]string
		for _, stem := range listed.Stems {
			calls = append(calls, []string{env.Command("csiss"), "convert", "--depth", "16", stem.Path, "-o", filepath.Join(stems, stem.Name+".flac")})
		}
		calls = append(calls, []string{env.Command("csiss-enc"), "--no-guess", "--method", "coded", "--sdr", "40", "--embed", "--depth", "16", stems, "-o", file})
		if err := runAll(ctx, calls...); err != nil {
			return err
		}
		clip, err := audio.OpenClip(ctx, file)
		if err != nil {
			return err
		}
		stream, length := float64(clip.SideInfo().Size()), clip.Seconds()/60
		clip.Close()
		whole := bytesOf(file)
		plain := whole - stream + bytesOf(filepath.Join(stems, "*"))
		row(filepath.Base(source), plain, whole, stream, length)
		all, packed, streams, minutes = all+plain, packed+whole, streams+stream, minutes+length
		os.RemoveAll(folder)
	}
	row("all", all, packed, streams, minutes)
	return nil
}

// bytesOf returns the size of the files that match a pattern.
func bytesOf(pattern string) (sum float64) {
	paths, _ := filepath.Glob(pattern)
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			sum += float64(info.Size())
		}
	}
	return sum
}
