package main

import (
	"context"
	"fmt"
	"net"
	"path/filepath"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/play"
	"github.com/spf13/cobra"
)

type playCall struct {
	song, mix, listen, export, preset string
	noOpen, force                     bool
}

func init() {
	var call playCall
	command := &cobra.Command{
		Use:   "play [--mix FILE] [--export FOLDER] [SONG]",
		Short: "Open a mixer for a song's stems in the browser",
		Long: `Open a mixer for a song's stems in the browser, and print its address.

SONG is a file from 'csiss pack', or a .csiss stream with --mix. Without it the
page takes a dropped file. The browser does the decoding, but for a cs stream,
which this command decodes natively and cannot export.`,
		Example: `  csiss play song.opus
  csiss play --mix song.wav song.csiss
  csiss play --export site song.opus`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) > 0 {
				call.song = args[0]
			}
			preset, err := recovery.ParsePreset(call.preset)
			_, _, badAddress := net.SplitHostPort(call.listen)
			switch exports := c.Flags().Changed("export"); {
			case err != nil:
				return cli.Usagef("%v", err)
			case badAddress != nil:
				return cli.Usagef("--listen takes HOST:PORT, such as 127.0.0.1:8000")
			case call.song == "" && call.mix != "":
				return cli.Usagef("name the stream that belongs to the mixture")
			case exports && (call.export == "" || call.export == "-"):
				return cli.Usagef("--export takes a folder")
			case exports && c.Flags().Changed("listen"):
				return cli.Usagef("--export serves nothing, so it takes no --listen")
			}
			return call.run(c.Context(), decoder.Options{Preset: preset})
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&call.mix, "mix", "", "the song's mixture, an audio `FILE`")
	flags.StringVar(&call.listen, "listen", "127.0.0.1:0", "serve at this `ADDRESS`; port 0 is any that is free")
	flags.BoolVar(&call.noOpen, "no-open", false, "only print the address")
	flags.StringVar(&call.preset, "preset", "default", "for a cs stream: fast, default or best")
	flags.StringVar(&call.export, "export", "", "write a site for any web server to this `FOLDER`, and serve nothing")
	flags.BoolVar(&call.force, "force", false, "with --export, replace existing files")
	root.AddCommand(command)
}

func (p playCall) run(ctx context.Context, options decoder.Options) error {
	input, err := play.Open(ctx, p.song, p.mix)
	if err != nil {
		return err
	}
	defer input.Close()
	if p.export == "" {
		return p.serve(ctx, input, options)
	}
	progress := cli.NewProgress("drawing the waveforms")
	err = input.Export(ctx, p.export, p.force, decoder.Options{Progress: progress.Set, Notice: cli.Notice})
	progress.Done()
	if err == nil {
		fmt.Println(cli.Printable(filepath.Join(p.export, "index.html")))
	}
	return err
}

func (p playCall) serve(ctx context.Context, input *play.Input, options decoder.Options) error {
	server, err := play.Listen(p.listen)
	if err != nil {
		return err
	}
	fmt.Println(server.URL)
	if input.Problem != nil {
		cli.Notice("warning: " + input.Problem.Error())
	}
	if server.Public {
		cli.Notice("warning: anyone who can reach this machine can fetch the song")
	}
	cli.Notice("The mixer is at that address until you press Ctrl-C.")
	if !p.noOpen {
		go func() {
			if server.OpenBrowser() != nil {
				cli.Notice("No browser could be started; open the address in one.")
			}
		}()
	}
	return server.Serve(ctx, input, options)
}
