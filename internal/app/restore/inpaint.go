package restore

import (
	"bytes"
	"context"
	"fmt"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/labels"
	"github.com/csiss/csiss/restore/inpaint"
)

// Inpainting says which gaps to fill, and how. Each path may be empty.
type Inpainting struct {
	Gaps        string // the file that lists them; without one they are searched for
	WriteGaps   string // the file to list those that are found in
	Dictionary  string
	Sensitivity float64 // of the search
}

// Inpaint fills the recording's gaps.
func Inpaint(ctx context.Context, request Request, how Inpainting) error {
	var otherInputs []string
	if how.Gaps != "" {
		otherInputs = []string{how.Gaps}
	}
	return request.restore(ctx, "inpainting", how.Dictionary, func(run *restoration) error { return how.mend(ctx, run) }, otherInputs...)
}

func (how Inpainting) mend(ctx context.Context, run *restoration) (err error) {
	var gaps []inpaint.Gap
	var searched float64 // the search's share of the work
	if how.Gaps != "" {
		gaps, err = readGaps(ctx, how.Gaps, run.clip)
	} else {
		searched = 0.2
		gaps, err = how.findGaps(ctx, run, func(done float64) { run.progress.Set(searched * done) })
	}
	if err != nil {
		return err
	}
	if len(gaps) == 0 {
		return run.saveUnchanged(ctx)
	}
	options := inpaint.Options{
		Dictionary: run.dictionary, Threads: run.request.Threads,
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
		cli.Notice(fmt.Sprintf("%s: skipping %s of no length, the first on line %d", name, counted(len(points), "label"), points[0].Line))
	}
	if len(long) > 0 {
		cli.Notice(fmt.Sprintf("%s lists %s longer than %g s, the first on line %d. So much cannot be filled: the sound will fade out in the middle",
			name, counted(len(long), "gap"), inpaint.LongestFill, long[0].Line))
	}
	cli.Notice(fmt.Sprintf("%s: filling %s", clip.Name, counted(len(gaps), "gap")))
	return gaps, nil
}

// findGaps returns the recording's clicks and dropouts, and reports them.
func (how Inpainting) findGaps(ctx context.Context, run *restoration, progress func(float64)) ([]inpaint.Gap, error) {
	gaps, err := inpaint.Detect(ctx, run.clip, inpaint.DetectOptions{Sensitivity: how.Sensitivity, Threads: run.request.Threads, Progress: progress})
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
	if how.WriteGaps != "" {
		if err := run.files.WriteFile(how.WriteGaps, list.Bytes()); err != nil {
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
