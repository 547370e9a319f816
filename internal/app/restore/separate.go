package restore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/labels"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/restore/declip"
	"github.com/csiss/csiss/restore/separate"
)

func sourceName(i int) string { return fmt.Sprintf("source%d", i+1) }

// SeparateBlindly writes the sources of a stereo mixture, and prints their positions.
func SeparateBlindly(ctx context.Context, request Request, options separate.BlindOptions) error {
	names := make([]string, options.Sources)
	for i := range names {
		names[i] = sourceName(i)
	}
	var positions []separate.Position
	err := request.run(ctx, "separating", func(j *job) (err error) {
		if err := j.create(names...); err != nil {
			return err
		}
		options.Threads, options.Progress = request.Threads, j.progress.Set
		positions, err = separate.Blind(ctx, j.clip, options, j.write)
		if errors.Is(err, separate.ErrNoSpatialCue) {
			return fmt.Errorf("%w\nTo separate it by when each source plays, give --activity FILE", err)
		}
		return err
	})
	if err != nil {
		return err
	}
	for i, position := range positions {
		left, right := position.Gains()
		request.say("%s.wav  position %5.1f°  gains %5.2f %5.2f  %v", names[i], float64(position), left, right, position)
	}
	request.noticeLeftover(sourceName(len(names)))
	return nil
}

// Activity says when the sources of a mixture are silent.
type Activity struct {
	Path      string // of the labels
	Playing   bool   // they say when each source plays instead
	Sources   int    // how many there are; 0 means those that are named, and at least two
	Declip    bool
	Threshold Threshold
}

// SeparateByActivity writes the sources of a mixture, and prints how long each plays.
func SeparateByActivity(ctx context.Context, request Request, activity Activity, options separate.ActivityOptions) error {
	var lines []string
	err := request.run(ctx, "separating", func(j *job) error {
		list, err := labels.ReadFile(ctx, activity.Path, j.clip.Seconds())
		if err != nil {
			return err
		}
		names, silences, err := activity.sourcesOf(list, j.clip)
		if err != nil {
			return fmt.Errorf("%s: %w", labels.FileName(activity.Path), err)
		}
		if err := j.create(names...); err != nil {
			return err
		}
		if activity.Declip {
			if options.Clipping, err = activity.Threshold.find(ctx, j.clip); err != nil {
				return err
			}
			if slices.ContainsFunc(options.Clipping, func(c declip.Channel) bool { return c.Coupling+c.Saturation > 0 || c.Above.Drift+c.Below.Drift > 0 }) {
				cli.Notice(j.clip.Name + ": --declip restores only peaks that were cut at one steady level; to undo the rest of this damage, run 'csiss declip' first")
			}
		}
		for i, name := range names {
			playing := 0.0
			for _, span := range outside(silences[i], j.clip.Frames) {
				playing += float64(span.End-span.Start) / float64(j.clip.SampleRate)
			}
			lines = append(lines, fmt.Sprintf("%s.wav  plays for %.1f of %.1f s", name, playing, j.clip.Seconds()))
		}
		options.Threads, options.Progress = request.Threads, j.progress.Set
		err = separate.ByActivity(ctx, j.clip, silences, options, j.write)
		if errors.Is(err, separate.ErrNoActivityCue) {
			return fmt.Errorf("%s: %w", labels.FileName(activity.Path), err)
		}
		return err
	}, activity.Path)
	if err != nil {
		return err
	}
	for _, line := range lines {
		request.say("%s", line)
	}
	return nil
}

// sourcesOf returns the file names and the silences of the sources that labels
// name, and of as many more, never silent, as make the wanted number, or two.
func (a Activity) sourcesOf(list []labels.Label, clip *audio.Clip) (names []string, silences [][]separate.Span, err error) {
	const form = "each line needs a start, an end and a source's name, as in 0,12.5,vocals"
	var keys []string
	for _, label := range list {
		if label.Name == "" {
			return nil, nil, fmt.Errorf("line %d names no source; %s", label.Line, form)
		}
		if !utf8.ValidString(label.Name) {
			return nil, nil, fmt.Errorf("line %d: the name %q is in a legacy code page; save the file as UTF-8", label.Line, label.Name)
		}
		source := slices.Index(keys, sourceKey(label.Name))
		if source < 0 {
			if source = len(keys); source == cmp.Or(a.Sources, separate.MaxSources) {
				return nil, nil, fmt.Errorf("line %d: with %q there are more than %d sources; give all labels of a source the same name", label.Line, label.Name, source)
			}
			keys, names, silences = append(keys, sourceKey(label.Name)), append(names, label.Name), append(silences, nil)
		}
		start, end := label.Frames(clip.SampleRate)
		silences[source] = append(silences[source], separate.Span{Start: start, End: end})
	}
	if len(names) == 0 {
		return nil, nil, errors.New("there are no labels; " + form)
	}
	if a.Playing {
		for i, spans := range silences {
			silences[i] = outside(spans, clip.Frames)
		}
	}
	for len(names) < max(a.Sources, 2) {
		names, silences = append(names, "rest"), append(silences, nil)
	}
	return song.FileNames(names), silences, nil
}

// keyWord matches a run of digits, or of anything else but what people put between words.
var keyWord = regexp.MustCompile(`\d+|[^\d ._\p{Pd}]+`)

// sourceKey is the same for all spellings of a name, such as "Lead Vocals 2" and "lead_vocals2".
func sourceKey(name string) string {
	return strings.Join(keyWord.FindAllString(song.Key(strings.ReplaceAll(name, "’", "'")), -1), " ")
}

// outside returns the parts of a recording that no span covers.
func outside(spans []separate.Span, frames int64) (rest []separate.Span) {
	var from int64
	for _, span := range slices.SortedFunc(slices.Values(spans), func(a, b separate.Span) int { return cmp.Compare(a.Start, b.Start) }) {
		if span.Start > from {
			rest = append(rest, separate.Span{Start: from, End: span.Start})
		}
		from = max(from, span.End)
	}
	return append(rest, separate.Span{Start: from, End: frames})
}
