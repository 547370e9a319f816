package pack

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/packing"
	"github.com/csiss/csiss/internal/song"
	"github.com/spf13/cobra"
)

// Register adds the flags that csiss-enc and csiss pack share.
func (c *Command) Register(command *cobra.Command) {
	flags := command.Flags()
	depthUsage := "`BITS` of each sample of a WAV or FLAC song: 16, 24 or float (default: 16 if that loses nothing, else 24)"
	if flags.Lookup("write-mix") != nil {
		depthUsage += "; the WAV of --write-mix has floats"
	}
	flags.StringVar(&c.Master, "master", "", "the released song, as a `FILE`: the stems come back as they are heard in it (default: found among the files)")
	flags.Float64Var(&c.MixRate, "mix-rate", 0, "the size of an MP3, M4A or Opus song itself, in `KBPS` (default 128 for Opus, else 192)")
	flags.StringVar(&c.Depth, "depth", "", depthUsage)
	flags.StringVar(&c.Format, "format", "", "`TYPE` of the audio written: wav, flac, mp3, m4a or opus (default: by its extension)")
	c.tags.register(command)
	RegisterChoices(command, &c.Reading)
	flags.BoolVar(&c.NoGuess, "no-guess", false, "take each file as one stem, as it is: look for no master, other mixes, copies, left and right files or subfolders")
	flags.IntVar(&c.Options.Threads, "threads", 0, "use `N` cores (default all); it never changes the output")
	flags.BoolVar(&c.Force, "force", false, "replace existing outputs")
}

// CheckFlags refuses values that the job would take for "not given". given says whether a flag was on the command line.
func (c *Command) CheckFlags(given func(flag string) bool) error {
	switch {
	case given("rate") && !(c.Options.Rate > 0 && c.Options.Rate <= encoder.MaxRate):
		return cli.Usagef("--rate %g: it must be above 0 and at most %d", c.Options.Rate, encoder.MaxRate)
	case given("rate") && given("quality"):
		return cli.Usagef("--quality and --rate both set the size: give one of them")
	case given("mix-rate") && !(c.MixRate > 0):
		return cli.Usagef("--mix-rate %g: it must be above 0", c.MixRate)
	case given("mix") && c.Mix == "" || given("write-mix") && c.MixPath == "":
		return cli.Usagef("--mix and --write-mix need a file's name")
	case given("write-stems") && (c.WriteStems == "" || c.WriteStems == "-"):
		return cli.Usagef("--write-stems needs a folder's name")
	case given("master") && c.Master == "":
		return cli.Usagef("--master needs a file's name")
	}
	return nil
}

// check refuses a wrong call before any work is done.
func (c *Command) check(args []string) error {
	inputs := append(slices.Clone(args), c.Mix, c.Master)
	folder := slices.IndexFunc(args, song.IsFolder)
	switch {
	case c.Output == "" && !c.DryRun:
		return cli.Usagef("name the output with -o")
	case c.JSON && !c.DryRun && isStdout(c.Output):
		return cli.Usagef("--json prints on standard output, so the song cannot go there too")
	case c.Options.Threads < 0:
		return cli.Usagef("--threads cannot be negative")
	case c.Mix != "" && c.Master != "":
		return cli.Usagef("give --mix, to keep the stems as they are, or --master, to have them as they are heard in it; not both")
	case c.MixPath != "" && filepath.Clean(c.MixPath) == filepath.Clean(c.Output):
		return cli.Usagef("-o and --write-mix both name %s", c.Output)
	case !c.Embeds && song.NamesMedia(c.Output):
		return cli.Usagef("%s is named as audio: add --embed, or end its name in .csiss", c.Output)
	case c.Embeds && strings.EqualFold(filepath.Ext(c.Output), ".csiss"):
		return cli.Usagef("the stems go inside an audio file: end the output's name in .wav, .flac, .mp3, .m4a or .opus")
	case !c.Embeds && c.MixPath == "" && (c.Depth != "" || c.Format != ""):
		return cli.Usagef("--depth and --format are for --embed and --write-mix")
	case len(args) == 0:
		return cli.Usagef("name the stems' files, or their folder")
	case folder >= 0 && len(args) > 1:
		return cli.Usagef("%s is a folder: name one folder, or only files", args[folder])
	case folder >= 0 && c.WriteStems != "" && isWithin(c.WriteStems, args[folder]):
		return cli.Usagef("--write-stems %s lies in %s, where its files would be taken for more stems; name a folder outside it", c.WriteStems, args[folder])
	case slices.Contains(inputs[slices.Index(inputs, "-")+1:], "-"):
		return cli.Usagef("only one input can be standard input")
	}
	return nil
}

// isWithin tells whether a path is a folder, or lies under it.
func isWithin(path, folder string) bool {
	path, _ = filepath.Abs(path) // it fails only where nothing can be opened either
	folder, _ = filepath.Abs(folder)
	inside, err := filepath.Rel(folder, path)
	return err == nil && filepath.IsLocal(inside)
}

// job returns the work that the flags ask for.
func (c *Command) job(args []string) (job packing.Job, err error) {
	job = c.Job
	job.Inputs = args
	if err = c.check(args); err == nil && c.Embeds {
		job.Embed, err = c.mixtureFile(c.Output, true)
	}
	if err == nil && c.MixPath != "" {
		job.WriteMix, err = c.mixtureFile(c.MixPath, false)
	}
	if err == nil {
		job.Tags, err = c.tags.tags(c.Embeds)
	}
	isLossy := func(file *song.MixtureFile) bool { return file != nil && file.Container.Lossy() }
	if err == nil && c.MixRate != 0 && c.Output != "" && !isLossy(job.Embed) && !isLossy(job.WriteMix) {
		err = cli.Usagef("--mix-rate is for MP3, M4A and Opus")
	}
	return job, err
}

func (c *Command) mixtureFile(path string, forPlayers bool) (*song.MixtureFile, error) {
	format, err := cli.AudioFormat(path, c.Format, c.Depth)
	if format.Container.Lossy() {
		format.BitRate = c.MixRate
	}
	return &song.MixtureFile{
		Name: path, Format: format,
		FitDepth: c.Depth == "" && !format.Container.Lossy() && (forPlayers || format.Container == audio.FLAC),
	}, err
}
