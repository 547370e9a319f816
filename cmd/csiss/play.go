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
	songs                       []string
	mix, listen, export, preset string
	noOpen, force               bool
}

func init() {
	var call playCall
	command := &cobra.Command{
		Use:   "play [--mix FILE] [--export FOLDER] [SONG... | FOLDER]",
		Short: "Open songs in the browser, with a fader for each stem",
		Long: `Open songs in a mixer in the browser, where you can mute, solo and pan each stem,
loop a passage, slow it down and change its key. The command prints the page's
address, and serves it until you press Ctrl-C.

A SONG is a file that 'csiss pack' has made. Several songs, or a FOLDER of them,
make one page with a list. With no song, the page takes a file that you drop on it.
To play a .csiss stream, which holds no audio, name its mixture with --mix.

With --export, nothing is served. The page and the songs are written to a folder
that you can upload to any web host. That folder also has csiss-player.js, with
which you can put the player in a page of your own.

The browser decodes the stems itself. Streams of the cs method are too much work
for it, so this command decodes those, and they cannot be exported.`,
		Example: `  csiss play song.opus
  csiss play --export site album
  csiss play --mix song.wav song.csiss`,
		Args: cobra.ArbitraryArgs,
		RunE: func(c *cobra.Command, args []string) error {
			call.songs = args
			preset, err := recovery.ParsePreset(call.preset)
			_, _, badAddress := net.SplitHostPort(call.listen)
			switch exports := c.Flags().Changed("export"); {
			case err != nil:
				return cli.Usagef("%v", err)
			case badAddress != nil:
				return cli.Usagef("--listen takes HOST:PORT, such as 127.0.0.1:8000")
			case len(args) == 0 && call.mix != "":
				return cli.Usagef("name the stream that belongs to the mixture")
			case len(args) > 1 && call.mix != "":
				return cli.Usagef("--mix names the mixture of one stream, so give only that stream")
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
	flags.StringVar(&call.mix, "mix", "", "the audio `FILE` that a .csiss stream belongs to")
	flags.StringVar(&call.listen, "listen", "127.0.0.1:0", "serve at this `ADDRESS`, as HOST:PORT; port 0 picks a free one")
	flags.BoolVar(&call.noOpen, "no-open", false, "print the address, but start no browser")
	flags.StringVar(&call.preset, "preset", "default", "how hard to work on a cs stream: fast, default or best")
	flags.StringVar(&call.export, "export", "", "write a site for any web host to this `FOLDER`")
	flags.BoolVar(&call.force, "force", false, "with --export, replace the site that is there, and remove its songs")
	root.AddCommand(command)
}

func (p playCall) run(ctx context.Context, options decoder.Options) error {
	site, err := play.Open(ctx, p.songs, p.mix, cli.Notice)
	if err != nil {
		return err
	}
	defer site.Close()
	if p.export == "" {
		return p.serve(ctx, site, options)
	}
	progress := cli.NewProgress("drawing the waveforms")
	err = site.Export(ctx, p.export, p.force, decoder.Options{Progress: progress.Set, Notice: cli.Notice})
	progress.Done()
	if err == nil {
		fmt.Println(cli.Printable(filepath.Join(p.export, "index.html")))
	}
	return err
}

func (p playCall) serve(ctx context.Context, site *play.Site, options decoder.Options) error {
	server, err := play.Listen(p.listen)
	if err != nil {
		return err
	}
	fmt.Println(server.URL)
	for _, problem := range site.Problems() {
		cli.Notice("warning: " + problem.Error())
	}
	if server.Public {
		cli.Notice("warning: anyone who can reach this machine can fetch the songs")
	}
	cli.Notice("The mixer is at that address until you press Ctrl-C.")
	if !p.noOpen {
		go func() {
			if server.OpenBrowser() != nil {
				cli.Notice("No browser could be started; open the address in one.")
			}
		}()
	}
	return server.Serve(ctx, site, options)
}
