package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/ntf"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/gamp"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

func init() { topics["lossy-limit"] = benchLossyLimit }

// benchLossyLimit decodes cs from a 192 kbps MP3, and again with the true spectrogram of its noise.
func benchLossyLimit(ctx context.Context, env experiment.Env) error {
	songs, err := env.Songs()
	if err != nil {
		return err
	}
	folder := filepath.Join(env.Scratch, "lossy-limit")
	defer os.RemoveAll(folder)
	experiment.Head("song", "SDR, exact", "change with the MP3", "and with its true noise")
	var columns [3][]float64
	row := func(title string, pick func([]float64) float64) {
		experiment.Row(title, fmt.Sprintf("%.2f", pick(columns[0])), fmt.Sprintf("%+.2f", pick(columns[1])), fmt.Sprintf("%+.2f", pick(columns[2])))
	}
	for _, stems := range songs {
		song, err := encodeSong(ctx, env, folder, "cs", stems)
		if err != nil {
			return err
		}
		mp3, err := song.copyMixture(ctx, usualMP3)
		if err != nil {
			return err
		}
		_, exact, errExact := song.decode(ctx, song.mix)
		_, lossy, errLossy := song.decode(ctx, mp3)
		limit, errLimit := song.decodeWithTrueNoise(ctx, mp3)
		if err := errors.Join(errExact, errLossy, errLimit); err != nil {
			return err
		}
		for i, value := range []float64{exact, lossy - exact, limit - exact} {
			columns[i] = append(columns[i], value)
		}
		row(filepath.Base(stems), func(column []float64) float64 { return column[len(column)-1] })
	}
	row("mean", meanOf)
	row("worst", slices.Min)
	return nil
}

// trueNoise is the default algorithm, told the exact mixture of the whole song.
type trueNoise struct {
	ntf.Algorithm
	exact [][]float32
}

func (a trueNoise) Recover(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	noise := audio.NewBuffer(len(problem.Mixture), problem.Frames())
	for c, channel := range problem.Mixture {
		kernel.Sub(noise[c], channel, a.exact[c][problem.Start:])
	}
	return gamp.Recover(ctx, problem, gamp.Default(problem).WithTrueNoise(noise))
}

func (s encodedSong) decodeWithTrueNoise(ctx context.Context, mixture string) (sdr float64, err error) {
	stream, err := decoder.Open(ctx, s.stream)
	if err != nil {
		return 0, err
	}
	defer stream.Close()
	exact, _, err := audio.ReadFile(ctx, s.mix)
	if err != nil {
		return 0, err
	}
	stream.Basis().Rotate(exact)
	lossy, err := audio.OpenClip(ctx, mixture)
	if err != nil {
		return 0, err
	}
	defer lossy.Close()
	estimates, err := stream.DecodeAll(ctx, lossy, decoder.Options{Algorithm: trueNoise{exact: exact}})
	if err == nil {
		err = os.MkdirAll(s.decoded(), 0o777)
	}
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(s.decoded())
	for i, stem := range stream.Stems() {
		file, err := os.Create(filepath.Join(s.decoded(), stem.Name+".wav"))
		if err != nil {
			return 0, err
		}
		_, err = audio.Write(file, audio.Format{Depth: audio.Float32, SampleRate: stem.SampleRate, Channels: stem.Channels}, estimates[i])
		if err := errors.Join(err, file.Close()); err != nil {
			return 0, err
		}
	}
	return s.score(ctx, s.decoded())
}
