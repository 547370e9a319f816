// Package study is the whole of `csiss sweep`: it checks the call, finds the
// songs, has the jobs done here or by workers, and writes the report.
package study

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/sweep"
	"github.com/csiss/csiss/internal/sweep/queue"
	"github.com/csiss/csiss/internal/sweep/report"
)

// Study is one command line of csiss sweep.
type Study struct {
	sweep.Sweep
	Folders   []string
	Plan      sweep.Plan
	Threads   int
	AudioMB   int
	Force     bool
	Access    queue.Access
	Submitter queue.Submitter
	Given     func(flag string) bool // tells whether a flag was on the command line
}

// Run does the study, and prints its means to out.
func (s *Study) Run(ctx context.Context, out io.Writer) (err error) {
	if err := s.check(); err != nil {
		return err
	}
	if !s.Force {
		if err := report.Check(ctx, s.Output); err != nil {
			return err
		}
	}
	s.Command = publishable(s.Command)
	s.Access.TakeEnvironment()
	s.Runner = sweep.Local{Jobs: s.Threads}
	if s.Given("nats") {
		if s.Submitter.Version, err = sweep.Version(); err != nil {
			return err
		}
		if s.Submitter.Connection, err = queue.Connect(ctx, s.Access, cli.Notice); err != nil {
			return err
		}
		defer s.Submitter.Connection.Close()
		s.Runner = s.Submitter
	}
	if err := s.findSongs(ctx); err != nil {
		return err
	}

	progress := cli.NewProgress("sweeping")
	s.Progress, s.Notice = progress.Set, cli.Notice
	finished, err := s.Sweep.Run(ctx)
	progress.Done()
	if err != nil {
		cli.Notice("the jobs that are done are kept: the same command goes on from here")
		return err
	}
	summary := report.Summarize(finished.Results)
	if err := report.Write(ctx, s.Output, summary, report.Listening{Excerpts: finished, Budget: s.AudioMB * 1e6, Notice: cli.Notice}); err != nil {
		return err
	}
	fmt.Fprint(out, summary.Table())
	cli.Notice("wrote " + filepath.Join(s.Output, report.PageFile))
	if songs := summary.FailedSongs(); len(songs) > 0 {
		return fmt.Errorf("the report lacks results of %s; it lists the causes, and the same command tries again", strings.Join(songs, ", "))
	}
	return nil
}

// check refuses a wrong call before any work is done, and sets the settings.
func (s *Study) check() (err error) {
	plan := &s.Plan
	plan.Tidy()
	switch {
	case s.Output == "" || s.Output == "-":
		return cli.Usagef("name the output folder with -o")
	case len(s.Folders) == 0:
		return cli.Usagef("name the songs' folders")
	case s.Threads < 0 || s.AudioMB < 0 || s.AudioMB > 1000 || s.Submitter.Patience < 0:
		return cli.Usagef("--threads and --wait cannot be negative, and --audio-mb must be from 0 to 1000")
	case s.Submitter.Lease < time.Second:
		return cli.Usagef("--lease must be at least 1s")
	case !slices.Contains(plan.Methods, sweep.CS) && (s.Given("bits") || !slices.Contains(plan.Methods, sweep.Live) && (s.Given("decoders") || s.Given("presets"))):
		return cli.Usagef("--decoders, --presets and --bits are for cs, which is not among --methods")
	case !slices.Contains(plan.Methods, sweep.Coded) && !slices.Contains(plan.Methods, sweep.Classic) && s.Given("components"):
		return cli.Usagef("--components is for coded and classic, which are not among --methods")
	case !slices.Contains(plan.Methods, sweep.Coded) && s.Given("tunes"):
		return cli.Usagef("--tunes is for coded, which is not among --methods")
	}
	if !s.Given("opus-rates") {
		plan.CoverWithOpus()
	}
	if slices.Contains(plan.Baselines, sweep.Opus) && !sweep.HasOpus() {
		if s.Given("baselines") || s.Given("opus-rates") {
			return errors.New("the Opus baseline needs opusenc and opusdec: install opus-tools")
		}
		cli.Notice("leaving Opus out: opusenc and opusdec (opus-tools) are not installed")
		plan.Baselines = []string{sweep.Wiener, sweep.Even}
	}
	if s.Settings, err = plan.Settings(); err != nil {
		return cli.Usagef("%w", err)
	}
	return nil
}

func (s *Study) findSongs(ctx context.Context) (err error) {
	progress := cli.NewProgress("reading the songs")
	defer progress.Done()
	if s.Songs, s.Failures, err = sweep.FindSongs(ctx, s.Folders, s.Output, progress.Set, cli.Notice); err != nil {
		return err
	}
	for _, failure := range s.Failures {
		cli.Notice("failed: " + failure.Error)
	}
	if len(s.Songs) == 0 {
		return errors.New("found no song to sweep")
	}
	for _, name := range s.Listen {
		if !slices.ContainsFunc(s.Songs, func(song sweep.Song) bool { return song.Name == name }) {
			return cli.Usagef("--listen %q: no song has that name; one is %q", name, s.Songs[0].Name)
		}
	}
	return nil
}
