package main

import (
	"context"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/external"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/spf13/cobra"
)

type exportCall struct {
	output, mix string
	part        decoder.Range
	force       bool
}

func init() {
	var call exportCall
	command := &cobra.Command{
		Use:   "export [--mix FILE] -o FOLDER IN",
		Short: "Write a cs stream's samples for decoders in other languages",
		Long: `A stream of the method cs holds a few samples of each stem. This command writes
them as NumPy arrays, so that you can try a decoder of your own on them.
samples.npz gets their positions, values and quantiser steps, and problem.json
gets the names of the stems and the shape of the song.

If you give --mix, or the input is a song with the stream inside, mixture.npy gets
the mixture, aligned with the samples. The folder is then what 'csiss-dec --decoder
exec:PROGRAM' gives its program, but for the whole song at once.`,
		Example: `  csiss export -o problem song.csiss
  csiss export --mix song.wav --from 60 --to 72 -o problem song.csiss`,
		Args: cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			switch {
			case call.output == "" || call.output == "-":
				return cli.Usagef("name the output folder with -o")
			case args[0] == "-" && call.mix == "-":
				return cli.Usagef("the stream and the mixture cannot both come from standard input")
			case !(call.part.From >= 0) || c.Flags().Changed("to") && !(call.part.To > call.part.From):
				return cli.Usagef("--from cannot be negative, and --to must be later")
			}
			return call.run(c.Context(), args[0])
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&call.output, "output", "o", "", "the `FOLDER` to write to")
	flags.StringVar(&call.mix, "mix", "", "also write the song's mixture, from this audio `FILE`")
	flags.Float64Var(&call.part.From, "from", 0, "start at these `SECONDS`")
	flags.Float64Var(&call.part.To, "to", 0, "stop at these `SECONDS`")
	flags.BoolVar(&call.force, "force", false, "replace existing files")
	root.AddCommand(command)
}

func (e exportCall) run(ctx context.Context, input string) error {
	stream, err := decoder.Open(ctx, input)
	if err != nil {
		return err
	}
	defer stream.Close()
	var mixture *audio.Clip
	if e.mix != "" {
		if mixture, err = audio.OpenClip(ctx, e.mix); err != nil {
			return err
		}
		defer mixture.Close()
	}
	set := outfile.NewSet(ctx, e.force, input, e.mix)
	defer set.Discard()
	if err := external.Export(ctx, set, e.output, stream, mixture, decoder.Options{Range: e.part, Notice: cli.Notice}); err != nil {
		return err
	}
	return set.Commit()
}
