package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/labels"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/restore/separate"
	"github.com/spf13/cobra"
)

var activityFlags struct {
	path            string
	playing, declip bool
	threshold       thresholdFlag
}

func init() {
	flags := separateCommand.Flags()
	flags.StringVar(&activityFlags.path, "activity", "", "separate by when each source is silent, as the labels in `FILE` say")
	flags.BoolVar(&activityFlags.playing, "playing", false, "the labels of --activity say when each source plays instead")
	flags.BoolVar(&activityFlags.declip, "declip", false, "with --activity, mend the clipping by the model that separates")
	activityFlags.threshold.register(separateCommand)
	for _, flag := range []string{"activity", "playing", "declip", "threshold"} {
		separateWays[flag] = separateByActivity
	}
}

func separateByActivity(command *cobra.Command, input string) error {
	options := separate.ActivityOptions{
		Published: blindFlags.Published, Components: blindFlags.Components, Starts: blindFlags.Starts,
		Iterations: blindFlags.Iterations, Seed: blindFlags.Seed, Threads: separateFlags.threads,
	}
	given, wanted := command.Flags().Changed, 0
	if given("sources") {
		wanted = blindFlags.Sources
	}
	switch err := options.Validate(); {
	case !given("activity"):
		return cli.Usagef("--playing, --declip and --threshold need --activity FILE; before a blind separation, run 'csiss declip'")
	case given("method"):
		return cli.Usagef("--method does not apply with --activity")
	case given("threshold") && !activityFlags.declip:
		return cli.Usagef("--threshold needs --declip")
	case given("sources") && (wanted < 2 || wanted > separate.MaxSources):
		return cli.Usagef("--sources must be between 2 and %d", separate.MaxSources)
	case err != nil:
		return cli.Usagef("%w", err)
	}
	if err := checkLabelsFlag("--activity", activityFlags.path, input); err != nil {
		return err
	}

	ctx := command.Context()
	var lines []string
	err := separateFlags.run(ctx, "separating", input, func(j *job) error {
		list, err := labels.ReadFile(ctx, activityFlags.path, j.clip.Seconds())
		if err != nil {
			return err
		}
		names, silences, err := sourcesOf(list, j.clip, wanted)
		if err != nil {
			return fmt.Errorf("%s: %w", labels.FileName(activityFlags.path), err)
		}
		if err := j.create(names...); err != nil {
			return err
		}
		if activityFlags.declip {
			if options.Clipping, err = activityFlags.threshold.find(ctx, j.clip); err != nil {
				return err
			}
		}
		for i, name := range names {
			playing := 0.0
			for _, span := range outside(silences[i], j.clip.Frames) {
				playing += float64(span.End-span.Start) / float64(j.clip.SampleRate)
			}
			lines = append(lines, fmt.Sprintf("%s.wav  plays for %.1f of %.1f s", name, playing, j.clip.Seconds()))
		}
		options.Progress = j.progress.Set
		err = separate.ByActivity(ctx, j.clip, silences, options, j.write)
		if errors.Is(err, separate.ErrNoActivityCue) {
			return fmt.Errorf("%s: %w", labels.FileName(activityFlags.path), err)
		}
		return err
	}, activityFlags.path)
	if err != nil {
		return err
	}
	for _, line := range lines {
		separateFlags.say(command, "%s", line)
	}
	return nil
}

// sourcesOf returns the file names and the silences of the sources that labels
// name, and of as many more, never silent, as make the wanted number, or two.
func sourcesOf(list []labels.Label, clip *audio.Clip, wanted int) (names []string, silences [][]separate.Span, err error) {
	const form = "each line needs a start, an end and a source's name, as in 0,12.5,vocals"
	var keys []string
	for _, label := range list {
		if label.Name == "" {
			return nil, nil, fmt.Errorf("line %d names no source; %s", label.Line, form)
		}
		if !utf8.ValidString(label.Name) {
			return nil, nil, fmt.Errorf("line %d: the name %q is in a legacy code page; save the file as UTF-8", label.Line, label.Name)
		}
		source := slices.Index(keys, song.Key(label.Name))
		if source < 0 {
			if source = len(keys); source == cmp.Or(wanted, separate.MaxSources) {
				return nil, nil, fmt.Errorf("line %d: %q is one source more than %d; give all labels of a source the same name", label.Line, label.Name, source)
			}
			keys, names, silences = append(keys, song.Key(label.Name)), append(names, label.Name), append(silences, nil)
		}
		start, end := label.Frames(clip.SampleRate)
		silences[source] = append(silences[source], separate.Span{Start: start, End: end})
	}
	if len(names) == 0 {
		return nil, nil, errors.New("there are no labels; " + form)
	}
	if activityFlags.playing {
		for i, spans := range silences {
			silences[i] = outside(spans, clip.Frames)
		}
	}
	for len(names) < max(wanted, 2) {
		names, silences = append(names, "rest"), append(silences, nil)
	}
	return song.FileNames(names), silences, nil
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
