package restore

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/restore/declip"
)

// Declip restores the recording's clipped peaks, with the dictionary in a file if one is named.
func Declip(ctx context.Context, request Request, dictionaryPath string, threshold Threshold, options declip.Options) error {
	return request.restore(ctx, "declipping", dictionaryPath, func(run *restoration) error {
		clipping, err := threshold.find(ctx, run.clip)
		if err != nil {
			return err
		}
		if clipping.Samples() == 0 {
			return run.saveUnchanged(ctx)
		}
		return run.save(ctx, func(write func([][]float32) error) error {
			options.Dictionary, options.Threads, options.Progress = run.dictionary, request.Threads, run.progress.Set
			return declip.Restore(ctx, run.clip, clipping, options, write)
		})
	})
}

// Threshold is the value of --threshold: the magnitudes of the two clipping levels.
type Threshold struct {
	text         string // empty if the flag was not given
	above, below float64
}

func (f *Threshold) String() string { return f.text }
func (f *Threshold) Type() string   { return "level" }

func (f *Threshold) Set(text string) (err error) {
	above, below, two := strings.Cut(text, ",")
	if f.above, err = parseLevel(above); err != nil {
		return err
	}
	if f.above < 0 {
		return fmt.Errorf("the upper level is negative: for decibels write %sdB", strings.TrimSpace(above))
	}
	if f.text, f.below = text, f.above; !two {
		return nil
	}
	f.below, err = parseLevel(below)
	f.below = math.Abs(f.below)
	return err
}

const lowestLevel = 1e-9

func parseLevel(text string) (float64, error) {
	number, inDecibels := strings.CutSuffix(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "fs"), "db")
	level, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if inDecibels {
		level = math.Pow(10, level/20)
	}
	if size := math.Abs(level); err != nil || !(size >= lowestLevel && size <= 1e9) {
		return 0, fmt.Errorf("%q is not a level: give a share of full scale such as 0.9, or decibels such as -1dB", text)
	}
	return level, nil
}

// find returns a recording's clipping, detected unless the flag was given, and reports it.
func (f *Threshold) find(ctx context.Context, clip *audio.Clip) (clipping declip.Clipping, err error) {
	if f.text == "" {
		clipping, err = declip.Detect(ctx, clip)
	} else {
		clipping, err = declip.Beyond(ctx, clip, f.above, f.below)
	}
	if err != nil {
		return nil, err
	}
	if clipping.Samples() == 0 {
		return clipping, f.explainNothing(ctx, clip)
	}
	for c, channel := range clipping {
		cli.Notice(fmt.Sprintf("%s: channel %d: %s", clip.Name, c+1, describeClipping(channel, clip.Frames)))
	}
	return clipping, nil
}

// explainNothing says that there is no clipping, and what to try if there seems to be.
func (f *Threshold) explainNothing(ctx context.Context, clip *audio.Clip) error {
	level, err := declip.LikelyLevel(ctx, clip)
	if err != nil {
		return err
	}
	message := "no clipping found, so it is left unchanged"
	if f.text != "" {
		message = "no sample reaches --threshold, so there is no clipping and it is left unchanged"
	}
	if level >= lowestLevel {
		message += fmt.Sprintf("; if you can hear some, try --threshold %.3g", level)
	}
	cli.Notice(clip.Name + ": " + message)
	return nil
}

func describeClipping(channel declip.Channel, frames int64) string {
	var levels []string
	for i, side := range []declip.Side{channel.Above, channel.Below} {
		if side.Samples == 0 {
			continue
		}
		level := fmt.Sprintf("%c%.4g (%.2f dBFS", "+-"[i], side.Level, levelInDecibels(side.Level))
		if side.Blur > 0 {
			level += fmt.Sprintf(", blurred to within %.1g", side.Blur)
		}
		if side.Drift > 0 {
			level += fmt.Sprintf(", drifting down to %.3g", side.Level-side.Drift)
		}
		levels = append(levels, level+")")
	}
	if levels == nil {
		return "not clipped"
	}
	count := channel.Above.Samples + channel.Below.Samples
	text := fmt.Sprintf("%d samples (%.3g %%) clipped at %s", count, 100*float64(count)/float64(frames), strings.Join(levels, " and "))
	if channel.Saturation > 0 {
		text = fmt.Sprintf("saturated by a soft curve that took %.1f dB off its peaks; %s", channel.Saturation, text)
	}
	if channel.Coupling > 0 {
		text += fmt.Sprintf(", then passed through a high-pass filter near %.0f Hz", channel.Coupling)
	}
	return text
}
