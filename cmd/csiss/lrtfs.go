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
		Short: "Denoise, decompose or recover audio by low-rank time-frequency synthesis",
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
	command.Flags().IntVarP(&f.options.Rank, "components", "k", rank, "model the sound with `K` components")
	command.Flags().IntVar(&f.options.Window, "window", 0, "length of an atom in `SAMPLES`, a power of two (default about "+window+")")
}

func (f *lrtfsFlags) registerNoise(command *cobra.Command) {
	command.Flags().Float64Var(&f.noiseDB, "noise", 0, "RMS of the white noise in `DB` of full scale, such as -50 (default estimated)")
}

// run checks the flags, and gives work the options that they stand for.
func (f *lrtfsFlags) run(command *cobra.Command, input string, work func(context.Context, restore.Request, lrtfs.Options) error) error {
	options := f.options
	if command.Flags().Changed("noise") {
		if !(f.noiseDB >= -200 && f.noiseDB <= 0) {
			return cli.Usagef("--noise is in dB of full scale, from -200 to 0, and cannot be %v", f.noiseDB)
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
		Use:   "denoise IN -o OUT",
		Short: "Take steady noise and mains hum out of a recording",
		Long: `Take steady noise of any colour, and mains hum, out of a recording. It measures
them in each channel, and prints what it found. A clean recording is left alone.

If the music hides the noise, name a pause with --noise-from. --noise takes the
noise to be white, and a higher level takes out more.`,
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
	command.Flags().Var(&noiseFrom, "noise-from", "learn the noise from `START-END`, in seconds, where nothing else sounds")
	flags.registerNoise(command)
	return command
}

func lrtfsComponents() *cobra.Command {
	var flags lrtfsFlags
	command := &cobra.Command{
		Use:   "components IN -o FOLDER",
		Short: "Split a recording into components, such as notes and drum hits",
		Long: `Split a recording into components: sounds of one spectrum each, such as a note or
a drum. They are numbered from the one with the most energy, and with
residual.wav they sum to the recording. factors.png shows each one's spectrum (W)
and when it sounds (H).`,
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
		Long: `Split a recording into tonal.wav, of long atoms, transient.wav, of short ones,
and residual.wav. The three sum to the recording.`,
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
		Long: `Take a few random measurements of a recording, recover it from them alone, and
print the SNR of the result: an experiment in compressive sensing.`,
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
	command.Flags().StringVar(&priorName, "prior", lrtfs.LowRank.String(), "lrtfs, sbl or l1")
	command.Flags().Uint64Var(&sensing.Seed, "seed", 0, "seed of the random measurements")
	return command
}
