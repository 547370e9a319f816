package main

import (
	"context"
	"errors"
	"math"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/restore"
	"github.com/csiss/csiss/restore/lrtfs"
	"github.com/spf13/cobra"
)

func init() {
	command := &cobra.Command{
		Use:   "lrtfs",
		Short: "Take noise out of a recording, or split it into notes or layers",
		Long: `These commands share one model of sound, low-rank time-frequency synthesis (LRTFS).
It explains a recording as a sum of short tones that follow a few recurring
spectra, and takes what is left for noise.`,
	}
	command.AddCommand(lrtfsDenoise(), lrtfsComponents(), lrtfsLayers(), lrtfsRecover())
	root.AddCommand(command)
}

// lrtfsFlags are those that the four subcommands share.
type lrtfsFlags struct {
	request restore.Request
	options lrtfs.Options
	noiseDB float64
}

func (f *lrtfsFlags) register(command *cobra.Command, folder bool, rank int, window string) {
	f.request.Folder = folder
	addRequestFlags(command, &f.request)
	command.Args = cobra.ExactArgs(1)
	command.Flags().IntVarP(&f.options.Rank, "components", "k", rank, "describe the sound by `K` components, each with a spectrum of its own")
	command.Flags().IntVar(&f.options.Window, "window", 0, "length of the model's short tones in `SAMPLES`, a power of two; longer ones suit held notes (default about "+window+")")
}

func (f *lrtfsFlags) registerNoise(command *cobra.Command) {
	command.Flags().Float64Var(&f.noiseDB, "noise", 0, "take the noise to be white, with an RMS level of `DB` decibels relative to full scale, such as -50 (default: measure it)")
}

// run checks the flags, and gives work the options that they stand for.
func (f *lrtfsFlags) run(command *cobra.Command, input string, work func(context.Context, restore.Request, lrtfs.Options) error) error {
	options := f.options
	if command.Flags().Changed("noise") {
		if !(f.noiseDB >= -200 && f.noiseDB <= 0) {
			return cli.Usagef("--noise cannot be %v: give a level from -200 to 0, in decibels relative to full scale", f.noiseDB)
		}
		options.Noise = math.Pow(10, f.noiseDB/20)
	}
	if options.Rank == 0 {
		return cli.Usagef("--components must be from 1 to %d", lrtfs.MaxRank)
	}
	if err := options.Validate(); err != nil {
		return cli.Usagef("%w", err)
	}
	f.request.Input = input
	return work(command.Context(), f.request, options)
}

func lrtfsDenoise() *cobra.Command {
	var noiseFrom restore.TimeSpan
	var flags lrtfsFlags
	command := &cobra.Command{
		Use:     "denoise IN -o OUT",
		Short:   "Take steady noise and mains hum out of a recording",
		Example: "  csiss lrtfs denoise tape.wav -o clean.wav\n  csiss lrtfs denoise --noise-from 0-1.5 tape.wav -o clean.wav",
		Long: `Take steady noise, such as tape hiss, and the hum of the mains out of a recording.
The command measures both in each channel, and prints their levels. A clean
recording is left alone.

Where the music hides the noise, it cannot be measured, and only a little of it is
taken out. If the recording has a pause in which you hear only the noise, name it
with --noise-from: the noise is then known at every frequency.

With --noise nothing is measured. The noise is taken to be white, which is equally
strong at all frequencies, and a higher level takes out more.`,
		RunE: func(command *cobra.Command, args []string) error {
			if command.Flags().Changed("noise") && command.Flags().Changed("noise-from") {
				return cli.Usagef("give --noise or --noise-from, not both")
			}
			return flags.run(command, args[0], func(ctx context.Context, request restore.Request, options lrtfs.Options) error {
				return restore.Denoise(ctx, request, noiseFrom, options)
			})
		},
	}
	flags.register(command, false, 20, "93 ms")
	command.Flags().Var(&noiseFrom, "noise-from", "measure the noise in the pause `START-END`, in seconds, such as 0-1.5; it must last 0.2 s or more")
	flags.registerNoise(command)
	return command
}

func lrtfsComponents() *cobra.Command {
	var flags lrtfsFlags
	command := &cobra.Command{
		Use:   "components IN -o FOLDER",
		Short: "Split a recording into components, such as notes and drum hits",
		Long: `Split a recording into components. A component is a sound whose spectrum stays the
same while its loudness changes, such as one note of a piano or one drum.

The files are numbered from the component with the most energy. What belongs to
none goes to residual.wav, so that all the files add up to the recording. The
picture factors.png shows each component's spectrum, and when it sounds.`,
		RunE: func(command *cobra.Command, args []string) error {
			return flags.run(command, args[0], restore.Components)
		},
	}
	flags.register(command, true, 10, "46 ms")
	flags.registerNoise(command)
	return command
}

func lrtfsLayers() *cobra.Command {
	var flags lrtfsFlags
	command := &cobra.Command{
		Use:   "layers IN -o FOLDER",
		Short: "Split a recording into tonal and transient layers",
		Long: `Split a recording into three files that add up to it. tonal.wav has the sounds that
hold a pitch, such as sung notes. transient.wav has the short ones, such as drum
hits and the attacks of notes. residual.wav has what is left, mostly noise.`,
		RunE: func(command *cobra.Command, args []string) error {
			return flags.run(command, args[0], restore.Layers)
		},
	}
	flags.register(command, true, 10, "93 ms")
	flags.registerNoise(command)
	return command
}

func lrtfsRecover() *cobra.Command {
	var (
		flags     lrtfsFlags
		sensing   lrtfs.Sensing
		percent   float64
		priorName string
	)
	command := &cobra.Command{
		Use:   "recover IN -o OUT",
		Short: "Take a few random measurements of a recording, and recover it from them",
		Long: `Run an experiment in compressive sensing. The command takes far fewer random
measurements of the recording than it has samples, and rebuilds it from those
alone. It prints the signal-to-noise ratio (SNR) of the result, in which a higher
number means a closer copy.`,
		RunE: func(command *cobra.Command, args []string) error {
			sensing.Share = percent / 100
			prior, err := lrtfs.ParsePrior(priorName)
			if err := errors.Join(err, sensing.Validate()); err != nil {
				return cli.Usagef("%w", err)
			}
			return flags.run(command, args[0], func(ctx context.Context, request restore.Request, options lrtfs.Options) error {
				return restore.Recover(ctx, request, sensing, prior, options)
			})
		},
	}
	flags.register(command, false, 10, "93 ms")
	command.Flags().Float64Var(&percent, "percent", 10, "take `P` measurements for every hundred samples")
	command.Flags().StringVar(&priorName, "prior", lrtfs.LowRank.String(), "the `MODEL` to rebuild with: lrtfs, or for comparison sbl (sparse Bayesian learning) or l1")
	command.Flags().Uint64Var(&sensing.Seed, "seed", 0, "`NUMBER` that chooses the random measurements")
	return command
}
