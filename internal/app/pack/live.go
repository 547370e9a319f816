package pack

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/take"
	"github.com/csiss/csiss/internal/packing"
	"github.com/csiss/csiss/internal/song"
	"github.com/spf13/pflag"
)

// RunLive is Run for csiss-enc --live. stems is the value of --stems.
func (c *Command) RunLive(ctx context.Context, flags *pflag.FlagSet, stems string, args []string) error {
	if err := c.checkLive(flags, args); err != nil {
		return err
	}
	job := take.Job{Input: args[0], Output: c.Output, WriteMix: c.MixPath, Force: c.Force, Options: c.Options}
	job.Options.Notice = cli.Notice
	var err error
	if job.Stems, err = stemNames(stems); err == nil && c.MixPath != "" {
		job.MixFormat, err = cli.AudioFormat(c.MixPath, c.Format, c.Depth)
	}
	if err != nil {
		return err
	} else if container := job.MixFormat.Container; container.Lossy() {
		return cli.Usagef("%s is only written when the take ends, so a recorder that is killed would lose it all: with --live, save the mixture as WAV or FLAC", container)
	}
	result, err := job.Run(ctx)
	if err == nil {
		c.print(c.Job, packing.Report{Stream: result})
	}
	return err
}

// liveFlags lists the flags that go with --live, if their values do.
var liveFlags = []string{"live", "stems", "output", "rate", "write-mix", "format", "depth", "seed", "force", "threads", "method", "stream-version"}

// checkLive refuses a wrong call before any input is read.
func (c *Command) checkLive(flags *pflag.FlagSet, args []string) (err error) {
	flags.Visit(func(flag *pflag.Flag) {
		if !slices.Contains(liveFlags, flag.Name) {
			err = cli.Usagef("--%s does not go with --live", flag.Name)
		}
	})
	switch _, isCS := c.Options.Method.(encoder.CS); {
	case err != nil:
		return err
	case !isCS:
		return cli.Usagef("--live needs --method cs: the other methods must see the whole song first")
	case flags.Changed("stream-version") && c.Options.Version < bitstream.Version3:
		return cli.Usagef("--live needs version 3 of the format: leave out --stream-version")
	case c.Output == "":
		return cli.Usagef("name the output with -o")
	case song.NamesMedia(c.Output):
		return cli.Usagef("%s is named as audio, but --live writes a stream: end its name in .csiss, and save the audio with --write-mix", c.Output)
	case c.MixPath != "" && filepath.Clean(c.MixPath) == filepath.Clean(c.Output):
		return cli.Usagef("-o and --write-mix both name %s", c.Output)
	case c.MixPath == "" && (c.Depth != "" || c.Format != ""):
		return cli.Usagef("--depth and --format are for --write-mix")
	case c.Options.Threads < 0:
		return cli.Usagef("--threads cannot be negative")
	case len(args) != 1:
		return cli.Usagef("--live takes one input that has the channels of all the stems: '-' for standard input, or a file's name")
	}
	return nil
}

func stemNames(list string) ([]string, error) {
	if strings.TrimSpace(list) == "" {
		return nil, cli.Usagef("--live needs the stems' names in the order of their channels, such as --stems drums,bass,other,vocals")
	}
	names := strings.Split(list, ",")
	for i := range names {
		names[i] = strings.TrimSpace(names[i])
		if names[i] == "" {
			return nil, cli.Usagef("--stems %q has an empty name in place %d", list, i+1)
		}
		if slices.ContainsFunc(names[:i], func(other string) bool { return strings.EqualFold(other, names[i]) }) {
			return nil, cli.Usagef("--stems has the name %q twice, letter case aside", names[i])
		}
	}
	return names, nil
}
