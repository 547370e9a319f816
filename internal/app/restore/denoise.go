package restore

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/labels"
	"github.com/csiss/csiss/restore/lrtfs"
)

// TimeSpan is the value of a flag such as 1.5-3 or 1:02-1:04.5.
type TimeSpan struct {
	text  string // empty if the flag was not given
	label labels.Label
}

func (s *TimeSpan) String() string { return s.text }
func (s *TimeSpan) Type() string   { return "span" }

func (s *TimeSpan) Set(text string) error {
	const anyLength = 1e9 // seconds: the recording is not open yet
	start, end, _ := strings.Cut(text, "-")
	list, err := labels.Parse([]byte(start+"\t"+end), anyLength)
	if err != nil || len(list) != 1 || list[0].End <= list[0].Start {
		return errors.New("give a start and a later end in seconds, such as 0-1.5 or 1:02-1:04")
	}
	s.text, s.label = text, list[0]
	return nil
}

// measureNoise returns the noise within the span, or that of the whole recording if none was given.
func (s TimeSpan) measureNoise(ctx context.Context, clip *audio.Clip) ([]lrtfs.NoiseProfile, error) {
	if s.text == "" {
		return lrtfs.MeasureNoise(ctx, clip)
	}
	start, end := s.label.Frames(clip.SampleRate)
	if start < clip.Frames {
		end = min(end, clip.Frames)
	}
	profiles, err := lrtfs.MeasureNoiseBetween(ctx, clip, start, end)
	if err != nil {
		return nil, fmt.Errorf("%s: --noise-from %s: %w", clip.Name, s.text, err)
	}
	return profiles, nil
}

const pauseAdvice = "If you still hear noise, name a pause that has only the noise, in seconds, as in --noise-from 0-1.5"

// Denoise writes the recording without its noise and hum, and prints their levels.
func Denoise(ctx context.Context, request Request, noiseFrom TimeSpan, options lrtfs.Options) error {
	var noise []float64
	var profiles []lrtfs.NoiseProfile
	err := request.restore(ctx, "denoising", "", func(run *restoration) (err error) {
		profiles = make([]lrtfs.NoiseProfile, run.clip.Channels)
		if options.Noise == 0 {
			if profiles, err = noiseFrom.measureNoise(ctx, run.clip); err != nil {
				return err
			}
			if !slices.ContainsFunc(profiles, func(p lrtfs.NoiseProfile) bool { return p.RMS+p.HumRMS > 0 }) {
				cli.Notice(run.clip.Name + ": no steady noise or hum found, so it is left unchanged. " + pauseAdvice)
				return run.saveUnchanged(ctx)
			}
			options.Profiles = profiles
		}
		options.Threads, options.Progress = request.Threads, run.progress.Set
		return run.save(ctx, func(write func([][]float32) error) (err error) {
			noise, err = lrtfs.Denoise(ctx, run.clip, options, write)
			return err
		})
	})
	if err != nil {
		return err
	}
	for c, rms := range noise {
		found := "no noise"
		if rms > 0 {
			found = fmt.Sprintf("noise at %.1f dB of full scale", max(20*math.Log10(rms), -200))
		}
		if p := profiles[c]; p.Hum > 0 {
			found += fmt.Sprintf(", and hum of %.2f Hz at %.1f dB", p.Hum, 20*math.Log10(p.HumRMS))
		}
		request.say("channel %d: %s", c+1, found)
	}
	if noise != nil && options.Noise == 0 && noiseFrom.text == "" {
		cli.Notice("Wherever the music hides the noise, only a little is taken out. " + pauseAdvice)
	}
	return nil
}
