package main

import (
	"os"
	"strings"
	"time"

	"github.com/csiss/csiss/internal/app/method"
	"github.com/csiss/csiss/internal/sweep"
	"github.com/csiss/csiss/internal/sweep/queue"
	"github.com/csiss/csiss/internal/sweep/study"
	"github.com/spf13/cobra"
)

func init() {
	var call study.Study
	var seeds []uint
	command := &cobra.Command{
		Use:   "sweep [flags] -o FOLDER SONG_FOLDER...",
		Short: "Measure rate and distortion over songs and settings, and write a report",
		Long: `Encode, decode and score each song in each setting, and write report.html,
results.csv, stems.csv, results.json, table.tex and plots/ to the output folder.

A song is a folder of stems, as csiss-enc takes it; a folder of such folders
will do too. Lists are separated by commas. Run again into the same folder, a
sweep does only the jobs that are new, or whose song or program has changed.`,
		Example: `  csiss sweep -o out songs/
  csiss sweep -o out --methods cs --decoders ntf,oracle --rates 2,4,8 --seeds 1,2,3 songs/
  csiss sweep -o out --methods cs --decoders paper --bits 1,6,11,16 --raw-rates 1.28,2.56,5.12 songs/
  csiss sweep -o out --methods coded --tunes sdr,ear --rates 8,16,32 songs/
  csiss sweep -o out --methods cs --decoders 'ntf,mine=exec:python3 decode.py --ranks 8,16' songs/
  csiss sweep -o out --nats nats://server:4222 songs/`,
		RunE: func(c *cobra.Command, folders []string) error {
			call.Folders, call.Given = folders, c.Flags().Changed
			call.Command = append([]string{root.Name()}, os.Args[1:]...)
			for _, seed := range seeds {
				call.Plan.Seeds = append(call.Plan.Seeds, uint64(seed))
			}
			return call.Run(c.Context(), c.OutOrStdout())
		},
	}
	flags, plan := command.Flags(), &call.Plan
	flags.SortFlags = false
	flags.StringVarP(&call.Output, "output", "o", "", "the `FOLDER` for the results")
	flags.StringSliceVar(&plan.Methods, "methods", method.Names(), "the `METHODS` to compare; live is cs by the encoder of csiss-enc --live")
	flags.Float64SliceVar(&plan.Rates, "rates", []float64{1, 2, 4, 8, 16}, "the `KBPS` a stem to ask for")
	flags.StringSliceVar(&plan.Tunes, "tunes", []string{"sdr"}, "for coded: the `TUNINGS`, sdr or ear")
	flags.IntSliceVar(&plan.StreamVersions, "stream-versions", []int{1}, "the format's `VERSIONS`")
	flags.StringArrayVar(&plan.Decoders, "decoders", []string{"ntf"}, "for cs: `NAMES` from 'csiss-dec --list-decoders', oracle, or exec:PROGRAM; LABEL= before one names its curve")
	flags.StringSliceVar(&plan.Presets, "presets", []string{"default"}, "for cs: the decoders' `PRESETS`, among fast, default and best")
	flags.UintSliceVar(&seeds, "seeds", []uint{0}, "the encoder's `SEEDS`")
	flags.IntSliceVar(&plan.Bits, "bits", nil, "for cs: the paper's encoder at these bit `DEPTHS`, such as 1,6,11,16; 0 is the tuned encoder")
	flags.Float64SliceVar(&plan.RawRates, "raw-rates", nil, "with --bits: `KBPS` a stem before entropy coding, in place of --rates")
	flags.IntSliceVar(&plan.Components, "components", nil, "for coded and classic: the paper's settings at these `RANKS`; 0 is the tuned ones")
	flags.Float64SliceVar(&plan.Steps, "steps", nil, "with --components: the factors' quantiser `STEPS`; for classic in place of --rates")
	flags.StringSliceVar(&plan.Baselines, "baselines", []string{sweep.Wiener, sweep.Even, sweep.Opus}, "`NAMES` of what else to compare with, or none")
	flags.Float64SliceVar(&plan.OpusRates, "opus-rates", []float64{4, 8, 16, 32}, "the `KBPS` a stem to ask of opusenc; by default they go on to twice the highest of --rates")
	for _, name := range []string{"rates", "opus-rates"} { // else the help shows six decimals
		flags.Lookup(name).DefValue = strings.ReplaceAll(flags.Lookup(name).DefValue, ".000000", "")
	}
	flags.BoolVar(&call.Perceptual, "perceptual", true, "also score by ear, as csiss eval does; --perceptual=false saves the time")
	flags.BoolVar(&call.BSS, "bss", false, "also score by BSS Eval")
	flags.StringArrayVar(&call.Listen, "listen", nil, "a `SONG` for the report to play; may be repeated (default the first six)")
	flags.IntVar(&call.AudioMB, "audio-mb", 30, "the most `MEGABYTES` of audio and spectrograms in the report")
	flags.IntVar(&call.Threads, "threads", 0, "how many jobs to run at once (default one a core)")
	flags.BoolVar(&call.Force, "force", false, "replace outputs that no sweep wrote")
	addNATSFlags(command, &call.Access, "have workers do the jobs, through the NATS server at this `URL`")
	flags.DurationVar(&call.Submitter.Patience, "wait", 5*time.Minute, "with --nats: how long to go on with no worker or no server; 0 is for ever")
	flags.DurationVar(&call.Submitter.Lease, "lease", queue.DefaultLease, "with --nats: how long a worker that has gone silent keeps its job")
	root.AddCommand(command)
}
