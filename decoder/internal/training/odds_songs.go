package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/demo"
)

// excerpt is a stretch of a song's files, or of the demo song, to be encoded at a rate.
type excerpt struct {
	files          string // a pattern under the shared folder
	start, seconds float64
	kbps           float64
}

// trainingSet has no song of the test sets, and none that is for education or non-commercial use only.
var trainingSet = []excerpt{
	{"corpus/stereo/francium/*", 0, 8, 8}, {"corpus/stereo/lithium/*", 0, 8, 16},
	{"corpus/long/francium/*", 40, 4, 4}, {"corpus/long/francium/*", 150, 4, 16}, {"corpus/long/francium/*", 230, 4, 32},
	{"songs/free/caesium/[KM]*", 16, 4, 8}, {"songs/free/caesium/[ABKM][LGI]*", 186, 6, 8}, {"songs/free/caesium/[BV][GO]*", 208, 4, 12},
	{"songs/free/rubidium/[BDM][GRE]*", 194, 6, 24}, {"songs/free/rubidium/[BMP][GEL]*", 121, 6, 6}, {"songs/free/rubidium/[BDP][GRL]*", 218, 4, 12},
	{"corpus/mono16k/chorale/*", 0, 10, 6}, {"corpus/mono16k/nodrums/*", 0, 10, 12}, {"corpus/mono16k/wdrums/*", 0, 10, 3},
	{"corpus/mono16k/bassdb/*", 0, 10, 2}, {"corpus/mono16k/lithium/*", 0, 10, 1.5},
	{"", 0, 4, 10},
}

// encode returns the excerpt's stream.
func (e excerpt) encode(ctx context.Context, shared string, options encoder.Options) (*bytes.Buffer, error) {
	clips, err := e.stems(ctx, shared)
	if err != nil {
		return nil, err
	}
	var song encoder.Song
	for i, clip := range clips {
		song.Stems = append(song.Stems, encoder.Stem{Name: fmt.Sprint(i), Clip: clip})
	}
	var stream bytes.Buffer
	options.Rate = e.kbps
	_, err = encoder.Encode(ctx, &stream, song, options)
	return &stream, err
}

func (e excerpt) stems(ctx context.Context, shared string) (clips []*audio.Clip, err error) {
	if e.files == "" {
		const sampleRate = 44100
		for _, stem := range demo.Song(e.seconds, sampleRate) {
			clips = append(clips, audio.NewClip(sampleRate, stem.Samples))
		}
		return clips, nil
	}
	paths, _ := filepath.Glob(filepath.Join(shared, e.files)) // the patterns are well formed
	if len(paths) == 0 {
		return nil, fmt.Errorf("%s has no files like %s", shared, e.files)
	}
	folder, err := os.MkdirTemp("", "csiss-training")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	wav := filepath.Join(folder, "stem.wav")
	for _, path := range paths {
		cut := exec.CommandContext(ctx, "ffmpeg", "-y", "-ss", fmt.Sprint(e.start), "-t", fmt.Sprint(e.seconds), "-i", "file:"+path, "-c:a", "pcm_f32le", wav)
		if err := cut.Run(); err != nil {
			return nil, fmt.Errorf("ffmpeg, on %s: %w", path, err)
		}
		samples, info, err := audio.ReadFile(ctx, wav)
		if err != nil {
			return nil, err
		}
		clips = append(clips, audio.NewClip(info.SampleRate, samples))
	}
	return clips, nil
}
