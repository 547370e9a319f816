package sweep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/evaluate"
)

// jobRun is a job under way.
type jobRun struct {
	*workspace
	setting  Setting
	progress func(done float64)
	result   Result

	plainOpus []*audio.Clip // the stems as Opus gave them, if the mixture was then used
}

// Do runs a job on one thread, so that its times compare with those of any
// other. It is the same on a worker as in process.
func Do(ctx context.Context, job Job, progress func(done float64)) (outcome Outcome) {
	defer func() {
		if cause := recover(); cause != nil { // a decoder under development must not end a sweep of days
			outcome = Outcome{Error: fmt.Sprintf("internal error: %v", cause)}
		}
	}()
	result, excerpt, err := do(ctx, job, progress)
	if err != nil {
		return Outcome{Error: job.Song.withoutPaths(err.Error())}
	}
	for i, notice := range result.Notices {
		result.Notices[i] = job.Song.withoutPaths(notice)
	}
	return Outcome{Result: &result, Excerpt: excerpt}
}

// withoutPaths names the song's files in a message alike on every machine.
func (s Song) withoutPaths(message string) string {
	var pairs []string
	for _, file := range s.Files {
		pairs = append(pairs, file.Path, file.Name)
	}
	return validText(strings.NewReplacer(pairs...).Replace(message))
}

func do(ctx context.Context, job Job, progress func(float64)) (Result, Excerpt, error) {
	if job.Setting.Needs() != NeedsOpus { // any version of Opus will do, but only the same decoder
		if tool, err := IdentifyTool(ctx, job.Setting.Needs()); err != nil {
			return Result{}, nil, err
		} else if tool != job.Tool {
			return Result{}, nil, fmt.Errorf("decoder %s is not the file that the sweep began with", job.Setting.Decoder)
		}
	}
	workspace, err := openWorkspace(ctx, job.Song)
	if err != nil {
		return Result{}, nil, err
	}
	defer workspace.close()
	j := jobRun{workspace: workspace, setting: job.Setting, progress: progress, result: Result{Song: job.Song.Name, Setting: job.Setting, Seconds: workspace.seconds()}}

	var estimates []*audio.Clip
	switch job.Setting.Method {
	case Even:
		estimates, err = j.splitEvenly()
	case Wiener:
		estimates, err = j.filterByOracle()
	case Opus:
		estimates, err = j.codeWithOpus()
	default:
		estimates, err = j.codeWithCsiss()
	}
	if err == nil {
		err = j.score(estimates, job)
	}
	if err != nil || !job.Listen {
		return j.result, nil, err
	}
	passage, err := j.choosePassage()
	if err != nil {
		return j.result, nil, err
	}
	excerpt, err := passage.cut(ctx, estimates)
	return j.result, excerpt, err
}

func (j *jobRun) notice(message string) {
	if !slices.Contains(j.result.Notices, message) {
		j.result.Notices = append(j.result.Notices, message)
	}
}

// timed adds the time that work takes to seconds.
func timed(seconds *float64, work func() error) error {
	defer func(began time.Time) { *seconds += time.Since(began).Seconds() }(time.Now())
	return work()
}

// score measures as csiss eval does.
func (j *jobRun) score(estimates []*audio.Clip, job Job) error {
	options := evaluate.Options{BSS: job.BSS, Perceptual: job.Perceptual, Threads: 1, Notice: func(string) {}, Progress: func(float64) {}}
	scores, err := evaluate.Clips(j.ctx, j.files.Stems, j.stems, estimates, options)
	if err != nil {
		return err
	}
	if job.Perceptual && j.plainOpus != nil {
		options.BSS = false
		plain, err := evaluate.Clips(j.ctx, j.files.Stems, j.stems, j.plainOpus, options)
		if err != nil {
			return err
		}
		preferByEar(&scores, plain)
	}
	sounding := slices.DeleteFunc(slices.Clone(scores.Stems), func(stem evaluate.Stem) bool { return stem.Silent })
	if len(sounding) == 0 {
		return errors.New("every stem is silent, so there is nothing to score")
	}
	r := &j.result
	r.SDR, r.Solo, r.MinusOne, r.Stems = scores.SDR, scores.Solo, scores.MinusOne, scores.Stems
	r.Kbps = float64(r.Bytes) * 8 / 1000 / r.Seconds / float64(len(r.Stems))
	if mean := meanBSS(sounding); job.BSS && mean.Defined() {
		r.BSSSDR = new(float64(mean))
	}
	return nil
}

// meanBSS is undefined if a stem's score is, as that of a silent estimate is for sources.
func meanBSS(stems []evaluate.Stem) evaluate.Score {
	var images, sources evaluate.Score
	allMono := true
	for _, stem := range stems {
		if stem.Images != nil {
			images += stem.Images.SDR
		}
		if allMono = allMono && stem.Sources != nil; allMono {
			sources += stem.Sources.SDR
		}
	}
	if allMono {
		return sources / evaluate.Score(len(stems))
	}
	return images / evaluate.Score(len(stems))
}
