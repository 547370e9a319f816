package main

import (
	"bytes"
	"context"
	"fmt"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/labels"
	"github.com/csiss/csiss/restore/inpaint"
	"github.com/spf13/cobra"
)

type inpaintFlags struct {
	restoreFlags
	gaps, writeGaps string
	sensitivity     float64
}

func init() {
	var flags inpaintFlags
	command := &cobra.Command{
		Use:   "inpaint [--gaps FILE] [flags] IN -o OUT",
		Short: "Fill the gaps, clicks and dropouts of a recording",
		Long: `Replace the damaged stretches of a recording with what the sound around them
implies. Every other sample stays exactly as it is.

Without --gaps it finds clicks and dropouts itself, and a clean recording comes
back unchanged. The file of --gaps is Audacity's label export, or a table with a
start and an end in seconds on each line.`,
		Example: "  csiss inpaint record.wav -o mended.wav\n  csiss inpaint --gaps labels.txt take.wav -o mended.wav",
		Args:    cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			var otherInputs []string
			switch given := c.Flags().Changed; {
			case !(math.Abs(flags.sensitivity) <= inpaint.MaxSensitivity):
				return cli.Usagef("--sensitivity must be between -%d and %[1]d", inpaint.MaxSensitivity)
			case given("gaps") && (given("sensitivity") || given("write-gaps")):
				return cli.Usagef("with --gaps nothing is searched for, so --sensitivity and --write-gaps do not apply")
			case given("write-gaps") && (flags.writeGaps == "" || flags.writeGaps == flags.output):
				return cli.Usagef("--write-gaps needs a file of its own")
			case given("gaps"):
				if err := checkLabelsFlag("--gaps", flags.gaps, args[0]); err != nil {
					return err
				}
				otherInputs = []string{flags.gaps}
			}
			return flags.run(c, "inpainting", args[0], func(run *restoration) error { return flags.mend(c.Context(), run) }, otherInputs...)
		},
	}
	flags.register(command)
	command.Flags().StringVar(&flags.gaps, "gaps", "", "fill the stretches listed in `FILE`, in every channel")
	command.Flags().Float64Var(&flags.sensitivity, "sensitivity", 0, "find fainter clicks, by so many `DB`; below 0, only plainer ones")
	command.Flags().StringVar(&flags.writeGaps, "write-gaps", "", "list what was found in `FILE`, for Audacity and --gaps")
	root.AddCommand(command)
}

// checkLabelsFlag checks the path that a flag gives for a file of labels.
func checkLabelsFlag(flag, path, input string) error {
	switch {
	case path == "":
		return cli.Usagef("%s needs a file name", flag)
	case path == "-" && input == "-":
		return cli.Usagef("standard input cannot hold both the recording and %s", flag)
	}
	return nil
}

func (f inpaintFlags) mend(ctx context.Context, run *restoration) (err error) {
	var gaps []inpaint.Gap
	var searched float64 // the search's share of the work
	if f.gaps != "" {
		gaps, err = readGaps(ctx, f.gaps, run.clip)
	} else {
		searched = 0.2
		gaps, err = f.findGaps(ctx, run, func(done float64) { run.progress.Set(searched * done) })
	}
	if err != nil {
		return err
	}
	if len(gaps) == 0 {
		return run.saveUnchanged(ctx)
	}
	options := inpaint.Options{
		Dictionary: run.dictionary, Threads: f.threads,
		Progress: func(done float64) { run.progress.Set(searched + (1-searched)*done) },
	}
	return run.save(ctx, func(write func([][]float32) error) error { return inpaint.Restore(ctx, run.clip, gaps, options, write) })
}

// readGaps returns the gaps that a file lists, and reports them.
func readGaps(ctx context.Context, path string, clip *audio.Clip) (gaps []inpaint.Gap, err error) {
	list, err := labels.ReadFile(ctx, path, clip.Seconds())
	if err != nil {
		return nil, err
	}
	var points, long []labels.Label
	for _, label := range list {
		start, end := label.Frames(clip.SampleRate)
		if start == end {
			points = append(points, label)
			continue
		}
		if label.End-label.Start > inpaint.LongestFill+1e-6 {
			long = append(long, label)
		}
		gaps = append(gaps, inpaint.Gap{Channel: inpaint.EveryChannel, Start: start, End: end})
	}
	name := labels.FileName(path)
	switch {
	case len(list) == 0:
		cli.Notice(fmt.Sprintf("%s lists no gaps, so %s is left unchanged", name, clip.Name))
		return nil, nil
	case len(gaps) == 0:
		return nil, fmt.Errorf("%s: no label covers a sample: select each gap from its start to its end, or leave out --gaps to have clicks found", name)
	case len(points) > 0:
		cli.Notice(fmt.Sprintf("%s: skipping %s of no length, from line %d on", name, counted(len(points), "label"), points[0].Line))
	}
	if len(long) > 0 {
		cli.Notice(fmt.Sprintf("%s: %s, from line %d on, longer than %g s: the sound will fade out in the middle",
			name, counted(len(long), "gap"), long[0].Line, inpaint.LongestFill))
	}
	cli.Notice(fmt.Sprintf("%s: filling %s", clip.Name, counted(len(gaps), "gap")))
	return gaps, nil
}

// findGaps returns the recording's clicks and dropouts, and reports them.
func (f inpaintFlags) findGaps(ctx context.Context, run *restoration, progress func(float64)) ([]inpaint.Gap, error) {
	gaps, err := inpaint.Detect(ctx, run.clip, inpaint.DetectOptions{Sensitivity: f.sensitivity, Threads: f.threads, Progress: progress})
	if err != nil {
		return nil, err
	}
	var list bytes.Buffer
	count, rate := map[string]int{}, float64(run.clip.SampleRate)
	for _, gap := range gaps {
		kind := "click"
		if gap.Dropout {
			kind = "dropout"
		}
		count[kind]++
		fmt.Fprintf(&list, "%.6f\t%.6f\t%s in channel %d\n", float64(gap.Start)/rate, float64(gap.End)/rate, kind, gap.Channel+1)
	}
	if f.writeGaps != "" {
		if err := run.files.WriteFile(f.writeGaps, list.Bytes()); err != nil {
			return nil, err
		}
	}
	if len(gaps) == 0 {
		cli.Notice(run.clip.Name + ": no clicks or dropouts found, so it is left unchanged; if you can hear some, try --sensitivity 10, or list them with --gaps")
	} else {
		cli.Notice(fmt.Sprintf("%s: found %s and %s", run.clip.Name, counted(count["click"], "click"), counted(count["dropout"], "dropout")))
	}
	return gaps, nil
}

func counted(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
