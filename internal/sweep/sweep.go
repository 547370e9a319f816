// Package sweep codes many songs in many settings and measures each result.
//
// A Plan gives the settings and FindSongs the songs; each pair is a Job. Do
// runs one job, in this process or in a worker. Run keeps every result under a
// key that covers all that it depends on, and so does only what is new.
package sweep

import (
	"context"
	"fmt"
	"runtime"
	"slices"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// listenByDefault is how many songs keep excerpts unless the user names some.
const listenByDefault = 6

// Sweep is what to run, and where to keep it.
type Sweep struct {
	Output     string // a folder
	Songs      []Song
	Failures   []Failure // of songs that could not be read, to be reported with the rest
	Settings   []Setting
	BSS        bool
	Perceptual bool
	Command    []string // for the record
	Listen     []string // the songs whose decoded stems the report plays; nil means the first few
	Runner     Runner
	Progress   func(done float64)
	Notice     func(string)
}

// Finished is a sweep that has run.
type Finished struct {
	Results
	store *store
	jobs  []Job
}

// Run does the jobs that the output folder does not have yet. A job that fails
// is among the Failures and is no error.
func (s Sweep) Run(ctx context.Context) (*Finished, error) {
	program, err := programDigest()
	if err != nil {
		return nil, err
	}
	jobs, err := s.jobs(ctx, program)
	if err != nil {
		return nil, err
	}
	store, err := openStore(s.Output)
	if err != nil {
		return nil, err
	}
	tracker := newTracker(store, len(jobs), s.Progress, s.Notice)
	var todo []Job
	for _, job := range jobs {
		// Only an excerpt that was asked for by name is worth a job's time.
		if result, found := store.result(job); found && !(job.Listen && s.Listen != nil && store.excerpt(job) == nil) {
			tracker.results[job.Key()] = result
		} else {
			todo = append(todo, job)
			tracker.total += job.weight()
		}
	}
	s.Notice(fmt.Sprintf("%d jobs: %d done before, %d to run", len(jobs), len(jobs)-len(todo), len(todo)))
	if err := s.Runner.Run(ctx, Batch{ID: store.id, Jobs: todo, Done: tracker.record, Progress: tracker.advance}); err != nil {
		return nil, err
	}

	all := Results{Version: cli.Version(), Program: program, Command: s.Command, Songs: s.Songs, Results: []Result{}, Failures: append([]Failure{}, s.Failures...)}
	all.Platform = fmt.Sprintf("%s %s/%s %s", runtime.Version(), runtime.GOOS, runtime.GOARCH, kernel.Path())
	for _, job := range jobs {
		if job.Setting.Method == Opus {
			all.Opus = job.Tool
		}
		if result, found := tracker.results[job.Key()]; found {
			result.Label = job.Setting.Label
			all.Results = append(all.Results, result)
		} else {
			all.Failures = append(all.Failures, Failure{job.Song.Name, &job.Setting, tracker.errors[job.Key()]})
		}
	}
	return &Finished{all, store, jobs}, nil
}

// jobs crosses the songs with the settings.
func (s Sweep) jobs(ctx context.Context, program string) ([]Job, error) {
	tools := map[string]string{}
	for _, setting := range s.Settings {
		if _, known := tools[setting.Needs()]; !known {
			tool, err := IdentifyTool(ctx, setting.Needs())
			if err != nil {
				return nil, err
			}
			tools[setting.Needs()] = tool
		}
	}
	var jobs []Job
	for i, song := range s.Songs {
		listen := slices.Contains(s.Listen, song.Name) || s.Listen == nil && i < listenByDefault
		for _, setting := range s.Settings {
			// Of several seeds, one is enough to hear.
			first := setting.Seed == s.Settings[0].Seed || setting.Method == Opus || !setting.HasRate()
			jobs = append(jobs, Job{song, setting, s.BSS, s.Perceptual, program, tools[setting.Needs()], listen && first})
		}
	}
	return jobs, nil
}

// Audible returns the settings in which a song's excerpts were asked for.
func (f *Finished) Audible(song string) []Setting {
	var settings []Setting
	for _, job := range f.jobs {
		if job.Listen && job.Song.Name == song {
			settings = append(settings, job.Setting)
		}
	}
	return settings
}

// Excerpt returns the excerpt of a song as decoded in a setting, or nil if none was kept.
func (f *Finished) Excerpt(song string, setting Setting) Excerpt {
	for _, job := range f.jobs {
		if job.Song.Name == song && job.Setting == setting {
			return f.store.excerpt(job)
		}
	}
	return nil
}
