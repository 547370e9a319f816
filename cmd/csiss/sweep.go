package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/external"
	"github.com/csiss/csiss/internal/sweep"
	"github.com/csiss/csiss/internal/sweep/queue"
	"github.com/csiss/csiss/internal/sweep/report"
	"github.com/spf13/cobra"
)

// sweepCall is one command line of csiss sweep.
type sweepCall struct {
	sweep.Sweep
	plan      sweep.Plan
	seeds     []uint
	threads   int
	audioMB   int
	force     bool
	nats      natsFlags
	submitter queue.Submitter
	given     func(flag string) bool
}

func init() {
	var call sweepCall
	command := &cobra.Command{
		Use:   "sweep [flags] -o FOLDER SONG_FOLDER...",
		Short: "Measure rate and distortion over songs and settings, and write a report",
		Long: `Encode, decode and score each song in each setting, and write report.html,
results.csv, stems.csv, results.json and plots/ to the output folder.

A song is a folder of stems, as csiss-enc takes it; a folder of such folders
will do too. Lists are separated by commas. Run again into the same folder, a
sweep does only the jobs that are new, or whose song or program has changed.`,
		Example: `  csiss sweep -o out songs/
  csiss sweep -o out --methods cs --decoders ntf,oracle --rates 2,4,8 --seeds 1,2,3 songs/
  csiss sweep -o out --methods cs --decoders paper --bits 1,6,11,16 --raw-rates 1.28,2.56,5.12 songs/
  csiss sweep -o out --nats nats://server:4222 songs/`,
		RunE: func(c *cobra.Command, folders []string) error {
			call.given = c.Flags().Changed
			return call.run(c.Context(), folders)
		},
	}
	flags, plan := command.Flags(), &call.plan
	flags.SortFlags = false
	flags.StringVarP(&call.Output, "output", "o", "", "the `FOLDER` for the results")
	flags.StringSliceVar(&plan.Methods, "methods", []string{sweep.CS, sweep.Coded, sweep.Classic}, "the `METHODS` to compare")
	flags.Float64SliceVar(&plan.Rates, "rates", []float64{1, 2, 4, 8, 16}, "the `KBPS` a stem to ask for")
	flags.StringSliceVar(&plan.Decoders, "decoders", []string{"ntf"}, "for cs: `NAMES` from 'csiss-dec --list-decoders', oracle, or exec:PROGRAM")
	flags.StringSliceVar(&plan.Presets, "presets", []string{"default"}, "for cs: the decoders' `PRESETS`, among fast, default and best")
	flags.UintSliceVar(&call.seeds, "seeds", []uint{0}, "the encoder's `SEEDS`")
	flags.IntSliceVar(&plan.Bits, "bits", nil, "for cs: the paper's encoder at these bit `DEPTHS`, such as 1,6,11,16; 0 is the tuned encoder")
	flags.Float64SliceVar(&plan.RawRates, "raw-rates", nil, "with --bits: `KBPS` a stem before entropy coding, in place of --rates")
	flags.IntSliceVar(&plan.Components, "components", nil, "for coded and classic: the paper's settings at these `RANKS`; 0 is the tuned ones")
	flags.Float64SliceVar(&plan.Steps, "steps", nil, "with --components: the factors' quantiser `STEPS`; for classic in place of --rates")
	flags.StringSliceVar(&plan.Baselines, "baselines", []string{sweep.Wiener, sweep.Even, sweep.Opus}, "`NAMES` of what else to compare with, or none")
	flags.Float64SliceVar(&plan.OpusRates, "opus-rates", []float64{4, 8, 16, 32}, "the `KBPS` a stem to ask of opusenc")
	for _, name := range []string{"rates", "opus-rates"} { // else the help shows six decimals
		flags.Lookup(name).DefValue = strings.ReplaceAll(flags.Lookup(name).DefValue, ".000000", "")
	}
	flags.BoolVar(&call.BSS, "bss", false, "also score by BSS Eval")
	flags.StringArrayVar(&call.Listen, "listen", nil, "a `SONG` for the report to play; may be repeated (default the first six)")
	flags.IntVar(&call.audioMB, "audio-mb", 30, "the most `MEGABYTES` of audio and spectrograms in the report")
	flags.IntVar(&call.threads, "threads", 0, "how many jobs to run at once (default one a core)")
	flags.BoolVar(&call.force, "force", false, "replace outputs that no sweep wrote")
	call.nats.register(command, "have workers do the jobs, through the NATS server at this `URL`")
	flags.DurationVar(&call.submitter.Patience, "wait", 5*time.Minute, "with --nats: how long to go on with no worker or no server; 0 is for ever")
	flags.DurationVar(&call.submitter.Lease, "lease", queue.DefaultLease, "with --nats: how long a worker that has gone silent keeps its job")
	root.AddCommand(command)
}

// check refuses a wrong call before any work is done.
func (s *sweepCall) check(folders []string) (err error) {
	plan := &s.plan
	for _, names := range [][]string{plan.Methods, plan.Decoders, plan.Presets, plan.Baselines} {
		for i, name := range names {
			if names[i] = strings.TrimSpace(name); !strings.HasPrefix(names[i], external.Prefix) {
				names[i] = strings.ToLower(names[i])
			}
		}
	}
	switch {
	case s.Output == "" || s.Output == "-":
		return cli.Usagef("name the output folder with -o")
	case len(folders) == 0:
		return cli.Usagef("name the songs' folders")
	case s.threads < 0 || s.audioMB < 0 || s.audioMB > 1000 || s.submitter.Patience < 0:
		return cli.Usagef("--threads and --wait cannot be negative, and --audio-mb must be from 0 to 1000")
	case s.submitter.Lease < time.Second:
		return cli.Usagef("--lease must be at least 1s")
	case !slices.Contains(plan.Methods, sweep.CS) && slices.ContainsFunc([]string{"decoders", "presets", "bits"}, s.given):
		return cli.Usagef("--decoders, --presets and --bits are for cs, which is not among --methods")
	case !slices.Contains(plan.Methods, sweep.Coded) && !slices.Contains(plan.Methods, sweep.Classic) && s.given("components"):
		return cli.Usagef("--components is for coded and classic, which are not among --methods")
	}
	if slices.Contains(plan.Baselines, sweep.Opus) && !sweep.HasOpus() {
		if s.given("baselines") || s.given("opus-rates") {
			return errors.New("the Opus baseline needs opusenc and opusdec: install opus-tools")
		}
		cli.Notice("leaving Opus out: opusenc and opusdec (opus-tools) are not installed")
		plan.Baselines = []string{sweep.Wiener, sweep.Even}
	}
	for _, seed := range s.seeds {
		plan.Seeds = append(plan.Seeds, uint64(seed))
	}
	if s.Settings, err = plan.Settings(); err != nil {
		return cli.Usagef("%w", err)
	}
	return nil
}

func (s *sweepCall) run(ctx context.Context, folders []string) (err error) {
	if err := s.check(folders); err != nil {
		return err
	}
	if !s.force {
		if err := report.Check(ctx, s.Output); err != nil {
			return err
		}
	}
	s.nats.takeEnvironment()
	s.Runner = sweep.Local{Jobs: s.threads}
	if s.given("nats") {
		if s.submitter.Version, err = sweep.Version(); err != nil {
			return err
		}
		if s.submitter.Connection, err = s.nats.connect(ctx); err != nil {
			return err
		}
		defer s.submitter.Connection.Close()
		s.Runner = s.submitter
	}
	if err := s.findSongs(ctx, folders); err != nil {
		return err
	}

	progress := cli.NewProgress("sweeping")
	s.Progress, s.Notice = progress.Set, cli.Notice
	finished, err := s.Run(ctx)
	progress.Done()
	if err != nil {
		cli.Notice("the jobs that are done are kept: the same command goes on from here")
		return err
	}
	summary := report.Summarize(finished.Results)
	if err := report.Write(ctx, s.Output, summary, report.Listening{Excerpts: finished, Budget: s.audioMB * 1e6, Notice: cli.Notice}); err != nil {
		return err
	}
	page := filepath.Join(s.Output, report.PageFile)
	fmt.Print(summary.Table())
	cli.Notice("wrote " + page)
	if songs := summary.FailedSongs(); len(songs) > 0 {
		return fmt.Errorf("the report lacks results of %s; it lists the causes, and the same command tries again", strings.Join(songs, ", "))
	}
	return nil
}

func (s *sweepCall) findSongs(ctx context.Context, folders []string) (err error) {
	progress := cli.NewProgress("reading the songs")
	defer progress.Done()
	if s.Songs, s.Failures, err = sweep.FindSongs(ctx, folders, s.Output, progress.Set, cli.Notice); err != nil {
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
