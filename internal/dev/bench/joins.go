package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

func init() { topics["joins"] = benchJoins }

// benchJoins encodes and decodes a tenth of a whole song and then all of it. It
// compares their cost, and the error at the whole song's joins with that around them.
func benchJoins(ctx context.Context, env experiment.Env) error {
	whole, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	folder, err := os.MkdirTemp(env.Scratch, "joins")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	info, err := audio.Open(ctx, whole[0])
	if err != nil {
		return err
	}
	defer info.Close()
	var tenth []string
	for _, stem := range whole {
		tenth = append(tenth, filepath.Join(folder, filepath.Base(stem)))
		if _, err := experiment.Run(ctx, "sox", stem, tenth[len(tenth)-1], "trim", fmt.Sprintf("%ds", info.Frames*2/5), fmt.Sprintf("%ds", info.Frames/10)); err != nil {
			return err
		}
	}
	stream, mix, out := filepath.Join(folder, "song.csiss"), filepath.Join(folder, "mix.wav"), filepath.Join(folder, "decoded")
	experiment.Head("method", "song", "encode, CPU", "peak memory", "decode, CPU", "peak memory", "joins", "excess error within 5 ms", "within 0.1 s")
	for _, method := range []string{"cs", "coded", "classic"} {
		for i, stems := range [][]string{tenth, whole} {
			encode, err := experiment.Run(ctx, env.Command("csiss-enc"), slices.Concat([]string{"--force", "--method", method, "-o", stream, "--write-mix", mix}, stems)...)
			if err != nil {
				return err
			}
			decode, err := experiment.Run(ctx, env.Command("csiss-dec"), "--force", "--preset", "fast", "--mix", mix, "-o", out, stream)
			if err != nil {
				return err
			}
			joins, err := findJoins(ctx, stream, mix)
			if err != nil {
				return err
			}
			row := []string{method, []string{"a tenth", "whole"}[i]}
			for _, cost := range []experiment.Cost{encode, decode} {
				row = append(row, fmt.Sprintf("%.1f s", cost.CPUSeconds), fmt.Sprintf("%.0f MB", cost.PeakMB))
			}
			row = append(row, fmt.Sprint(len(joins)))
			for _, seconds := range []float64{0.005, 0.1} {
				excess, err := excessError(ctx, stems, out, joins, seconds)
				if err != nil {
					return err
				}
				row = append(row, fmt.Sprintf("%+.2f dB", excess))
			}
			experiment.Row(row...)
		}
	}
	return nil
}

// findJoins returns the frames at which a stream's segments meet, and for cs also the decoder's blocks.
func findJoins(ctx context.Context, path, mix string) ([]int64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader, err := bitstream.NewReader(file)
	if err != nil {
		return nil, err
	}
	var joins []int64
	for i := 1; i < reader.Header.Segments; i++ {
		joins = append(joins, reader.Header.SegmentStart(i))
	}
	if reader.Header.Method != bitstream.CS {
		return joins, nil
	}
	stream, err := decoder.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	mixture, err := audio.OpenClip(ctx, mix)
	if err != nil {
		return nil, err
	}
	defer mixture.Close()
	spy := &blockSpy{Algorithm: decoder.Algorithms()[0]}
	err = stream.Decode(ctx, mixture, func(int, [][]float32) error { return nil }, decoder.Options{Algorithm: spy, Threads: 1})
	return append(joins, spy.joins...), err
}

// blockSpy solves nothing, and notes the middle of each overlap of two problems.
type blockSpy struct {
	recovery.Algorithm
	end   int64
	joins []int64
}

func (b *blockSpy) Recover(_ context.Context, problem *recovery.Problem) ([][][]float32, error) {
	if problem.Start < b.end {
		b.joins = append(b.joins, (problem.Start+b.end)/2)
	}
	b.end = problem.Start + int64(problem.Frames())
	return problem.NewEstimates(), nil
}

// excessError returns by how many dB the error within so many seconds of a join
// passes that in like stretches for a second on either side, in the mean over joins.
func excessError(ctx context.Context, stems []string, decoded string, joins []int64, seconds float64) (float64, error) {
	side := int(1 / (2 * seconds))
	powers := audio.NewBuffer(len(joins), 2*side+1)
	for _, stem := range stems {
		if err := addErrorPowers(ctx, powers, stem, filepath.Join(decoded, filepath.Base(stem)), joins, seconds); err != nil {
			return 0, err
		}
	}
	var excess float64
	for _, stretches := range powers {
		for _, power := range stretches {
			const faintest = 1e-12 // keeps silence finite
			excess += 10 * math.Log10((float64(stretches[side])+faintest)/(float64(power)+faintest)) / float64(2*side*len(joins))
		}
	}
	return excess, nil
}

// addErrorPowers adds one stem's error to powers, as [join][stretch].
func addErrorPowers(ctx context.Context, powers [][]float32, reference, estimate string, joins []int64, seconds float64) error {
	want, err := audio.OpenClip(ctx, reference)
	if err != nil {
		return err
	}
	defer want.Close()
	got, err := audio.OpenClip(ctx, estimate)
	if err != nil {
		return err
	}
	defer got.Close()
	length := int(2 * seconds * float64(want.SampleRate))
	for j, stretches := range powers {
		frames := length * len(stretches)
		truth, difference := audio.NewBuffer(want.Channels, frames), audio.NewBuffer(want.Channels, frames)
		if err := errors.Join(want.ReadAt(truth, joins[j]-int64(frames/2)), got.ReadAt(difference, joins[j]-int64(frames/2))); err != nil {
			return err
		}
		for c, channel := range difference {
			kernel.Sub(channel, channel, truth[c])
			for i := range stretches {
				stretches[i] += kernel.Dot(channel[i*length:][:length], channel[i*length:][:length])
			}
		}
	}
	return nil
}
