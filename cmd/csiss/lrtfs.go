package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/csiss/csiss/internal/app/cli"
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
	jobFlags
	options lrtfs.Options
	noiseDB float64
}

func (f *lrtfsFlags) register(command *cobra.Command, folder bool, rank int, window string) {
	f.jobFlags.register(command, folder)
	command.Args = cobra.ExactArgs(1)
	command.Flags().IntVarP(&f.options.Rank, "components", "k", rank, "model the sound with `K` components")
	command.Flags().IntVar(&f.options.Window, "window", 0, "length of an atom in `SAMPLES`, a power of two (default about "+window+")")
}

func (f *lrtfsFlags) registerNoise(command *cobra.Command) {
	command.Flags().Float64Var(&f.noiseDB, "noise", 0, "RMS of the white noise in `DB` of full scale, such as -50 (default estimated)")
}

// run checks the flags, and gives work the options that they stand for.
func (f *lrtfsFlags) run(command *cobra.Command, label, input string, work func(*job, lrtfs.Options) error) error {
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
	return f.jobFlags.run(command.Context(), label, input, func(j *job) error {
		options.Threads, options.Progress = f.threads, j.progress.Set
		return work(j, options)
	})
}

func lrtfsDenoise() *cobra.Command {
	var flags lrtfsFlags
	command := &cobra.Command{
		Use:   "denoise IN -o OUT",
		Short: "Take white noise out of a recording",
		Long: `Take white noise out of a recording. It measures the noise in each channel, and
prints what it found. A higher --noise takes out more, and a lower one less.`,
		RunE: func(command *cobra.Command, args []string) error {
			var noise []float64
			err := flags.run(command, "denoising", args[0], func(j *job, options lrtfs.Options) (err error) {
				if err := j.create(); err != nil {
					return err
				}
				noise, err = lrtfs.Denoise(command.Context(), j.clip, options, j.writers[0].Write)
				return err
			})
			if err != nil {
				return err
			}
			for channel, rms := range noise {
				flags.say(command, "channel %d: noise at %.1f dB of full scale", channel+1, max(20*math.Log10(rms), -200))
			}
			return nil
		},
	}
	flags.register(command, false, 20, "93 ms")
	flags.registerNoise(command)
	return command
}

func componentName(k int) string { return fmt.Sprintf("component%02d", k+1) }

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
			var factors lrtfs.Factors
			var names []string
			err := flags.run(command, "decomposing", args[0], func(j *job, options lrtfs.Options) (err error) {
				for k := range options.Rank {
					names = append(names, componentName(k))
				}
				picture, err := j.files.Create(flags.path("factors.png"))
				if err != nil {
					return err
				}
				if err := j.create(append(names, "residual")...); err != nil {
					return err
				}
				if factors, err = lrtfs.Components(command.Context(), j.clip, options, j.write); err != nil {
					return err
				}
				png, err := factorsFigure(factors, j.clip.SampleRate).PNG()
				if err == nil {
					_, err = picture.Write(png)
				}
				return err
			})
			if err != nil {
				return err
			}
			total := math.SmallestNonzeroFloat64
			for _, energy := range factors.Energy {
				total += energy
			}
			for k, energy := range factors.Energy {
				flags.say(command, "%s.wav  %5.1f %% of the energy", names[k], 100*energy/total)
			}
			flags.noticeLeftover(componentName(len(names)))
			return nil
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
			return flags.run(command, "splitting", args[0], func(j *job, options lrtfs.Options) error {
				if err := j.create("tonal", "transient", "residual"); err != nil {
					return err
				}
				return lrtfs.Layers(command.Context(), j.clip, options, func(tonal, transient, residual [][]float32) error {
					return j.write([][][]float32{tonal, transient, residual})
				})
			})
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
			var snr float64
			err = flags.run(command, "recovering", args[0], func(j *job, options lrtfs.Options) (err error) {
				if err := j.create(); err != nil {
					return err
				}
				snr, err = lrtfs.SenseAndRecover(command.Context(), j.clip, sensing, prior, options, j.writers[0].Write)
				return err
			})
			if err == nil {
				flags.say(command, "SNR %.2f dB from %g %% measurements, with %v", snr, percent, prior)
			}
			return err
		},
	}
	flags.register(command, false, 10, "93 ms")
	command.Flags().Float64Var(&percent, "percent", 10, "take `P` measurements for every hundred samples")
	command.Flags().StringVar(&priorName, "prior", lrtfs.LowRank.String(), "lrtfs, sbl or l1")
	command.Flags().Uint64Var(&sensing.Seed, "seed", 0, "seed of the random measurements")
	return command
}
