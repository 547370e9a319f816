package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() { topics["ranges"] = benchRanges }

// benchRanges sets the cost of 5 s of a whole song, once it is aligned, beside that of a segment in a whole decode.
func benchRanges(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	path, wav, mp3 := filepath.Join(env.Scratch, "ranges.csiss"), filepath.Join(env.Scratch, "ranges.wav"), filepath.Join(env.Scratch, "ranges.mp3")
	if _, err := experiment.Run(ctx, env.Command("csiss-enc"), append([]string{"--method", "coded", "-o", path, "--write-mix", wav}, stems...)...); err != nil {
		return err
	}
	if _, err := experiment.Run(ctx, env.Command("csiss"), "convert", wav, "-o", mp3); err != nil {
		return err
	}
	stream, err := decoder.Open(ctx, path)
	if err != nil {
		return err
	}
	defer stream.Close()
	experiment.Head("mixture", "open and align", "a segment of a whole decode", "5 s in one segment, median", "ratio")
	for _, mixture := range []string{wav, mp3} {
		if err := timeRanges(ctx, stream, mixture); err != nil {
			return err
		}
	}
	return nil
}

func timeRanges(ctx context.Context, stream *decoder.Stream, mixture string) error {
	began := time.Now()
	reader, err := audio.Open(ctx, mixture)
	if err != nil {
		return err
	}
	clip, err := reader.ClipInMemory()
	if err != nil {
		return err
	}
	defer clip.Close()
	song, err := stream.Align(ctx, clip, decoder.Options{Threads: 1})
	if err != nil {
		return err
	}
	aligning := time.Since(began).Seconds()

	// The whole song comes first, and then its segments backwards, so that none is remembered.
	parts := stream.Segments()
	for i, segment := range parts {
		parts[i] = decoder.Range{From: segment.From + 0.1, To: min(segment.From+5.1, segment.To)}
	}
	parts[len(parts)-1] = decoder.Range{}
	slices.Reverse(parts)
	var seconds []float64
	for _, part := range parts {
		began = time.Now()
		if err := song.Decode(ctx, part, func(int, [][]float32) error { return nil }); err != nil {
			return err
		}
		seconds = append(seconds, time.Since(began).Seconds())
	}
	if len(parts) < 2 {
		return fmt.Errorf("the song of %s has only one segment", mixture)
	}
	segment, ranges := seconds[0]/float64(len(parts)), slices.Sorted(slices.Values(seconds[1:]))
	median := ranges[len(ranges)/2]
	experiment.Row(filepath.Ext(mixture), fmt.Sprintf("%.2f s", aligning), fmt.Sprintf("%.3f s", segment), fmt.Sprintf("%.3f s", median), fmt.Sprintf("%.2f", median/segment))
	return nil
}
