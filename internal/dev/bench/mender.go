package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/song"
)

// cleanRecording is what the restorers' topics damage.
type cleanRecording struct {
	samples    [][]float32
	sampleRate int
}

func (r cleanRecording) seconds() float64 { return float64(len(r.samples[0])) / float64(r.sampleRate) }

// soloRecordings returns the declipping survey's single instruments.
func soloRecordings(ctx context.Context, env experiment.Env) (recordings []cleanRecording, err error) {
	paths, err := env.Glob("data/declip/*.flac")
	for _, path := range paths {
		samples, info, err := audio.ReadFile(ctx, path)
		if err != nil {
			return nil, err
		}
		recordings = append(recordings, cleanRecording{samples, info.SampleRate})
	}
	return recordings, err
}

// excerptSeconds is how much of each song is damaged.
const excerptSeconds = 3

// songExcerpts returns the middle of each song's mixture, in mono.
func songExcerpts(ctx context.Context, env experiment.Env) (mixes []cleanRecording, err error) {
	folders, err := env.Songs()
	for _, folder := range folders {
		files, err := song.List(folder)
		if err != nil {
			return nil, err
		}
		var mix cleanRecording
		var start int64
		for _, stem := range files.Stems {
			clip, err := audio.OpenClip(ctx, stem.Path)
			if err != nil {
				return nil, err
			}
			if mix.samples == nil {
				mix = cleanRecording{audio.NewBuffer(1, excerptSeconds*clip.SampleRate), clip.SampleRate}
				start = max(clip.Frames-int64(len(mix.samples[0])), 0) / 2
			}
			channels := audio.NewBuffer(clip.Channels, len(mix.samples[0]))
			if err := errors.Join(clip.ReadAt(channels, start), clip.Close()); err != nil {
				return nil, err
			}
			for _, channel := range channels {
				kernel.AddScaled(mix.samples[0], channel, 1/float32(len(channels)))
			}
		}
		mixes = append(mixes, mix)
	}
	return mixes, err
}

// mender is a call that turns a file, given as IN, into OUT.
type mender []string

func ourMender(env experiment.Env, command string, flags ...string) mender {
	return slices.Concat(mender{env.Command("csiss")}, strings.Fields(command), mender{"--force", "--threads", "1", "IN", "-o", "OUT"}, flags)
}

func ffmpegMender(filter string) mender {
	return mender{"ffmpeg", "-nostdin", "-v", "error", "-y", "-filter_threads", "1", "-i", "IN", "-af", filter, "-c:a", "pcm_f32le", "OUT"}
}

// mend runs the call on samples, and adds the CPU time that it took to seconds, unless that is nil.
func (m mender) mend(ctx context.Context, env experiment.Env, samples [][]float32, sampleRate int, seconds *float64) ([][]float32, error) {
	in, out := filepath.Join(env.Scratch, "damaged.wav"), filepath.Join(env.Scratch, "mended.wav")
	file, err := os.Create(in)
	if err != nil {
		return nil, err
	}
	_, err = audio.Write(file, audio.Format{SampleRate: sampleRate}, samples)
	if err := errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	call := slices.Clone(m)
	call[slices.Index(m, "IN")] = in
	last := slices.IndexFunc(m, func(arg string) bool { return strings.HasPrefix(arg, "OUT") })
	if extension := filepath.Ext(m[last]); extension != "" {
		out += extension
	}
	call[last] = out
	cost, err := experiment.Run(ctx, call[0], call[1:]...)
	if err != nil {
		return nil, err
	}
	if seconds != nil {
		*seconds += cost.CPUSeconds
	}
	mended, _, err := audio.ReadFile(ctx, out)
	return mended, err
}
