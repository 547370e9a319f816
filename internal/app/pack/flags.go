package pack

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/song"
	"github.com/spf13/cobra"
)

// Register adds the flags that csiss-enc and csiss pack share.
func (j *Job) Register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&j.Master, "master", "", "the released song, as a `FILE`: the stems come back as they are heard in it (default: found among the files)")
	flags.Float64Var(&j.MixRate, "mix-rate", 0, "`KBPS` of the song itself, as MP3, M4A or Opus (default 128 for Opus, else 192)")
	flags.StringVar(&j.Depth, "depth", "", "`BITS` of the song as WAV or FLAC: 16, 24 or float (default: 16 if exact, else 24; float for the WAV of --write-mix)")
	flags.StringVar(&j.Format, "format", "", "`TYPE` of the audio written: wav, flac, mp3, m4a or opus (default: by its extension)")
	flags.BoolVar(&j.NoGuess, "no-guess", false, "take each file as one stem: look for no master, bounces, left and right files, time references or subfolders")
	flags.IntVar(&j.Options.Threads, "threads", 0, "use `N` cores (default all); it never changes the output")
	flags.BoolVar(&j.Force, "force", false, "replace existing outputs")
}

// CheckFlags refuses values that the job would take for "not given". given says whether a flag was on the command line.
func (j *Job) CheckFlags(given func(flag string) bool) error {
	switch {
	case given("rate") && !(j.Options.Rate > 0 && j.Options.Rate <= encoder.MaxRate):
		return cli.Usagef("--rate %g: it must be above 0 and at most %d", j.Options.Rate, encoder.MaxRate)
	case given("mix-rate") && !(j.MixRate > 0):
		return cli.Usagef("--mix-rate %g: it must be above 0", j.MixRate)
	case given("mix") && j.Mix == "" || given("write-mix") && j.WriteMix == "":
		return cli.Usagef("--mix and --write-mix need a file's name")
	case given("master") && j.Master == "":
		return cli.Usagef("--master needs a file's name")
	}
	return nil
}

// check refuses a wrong call before any work is done.
func (j *Job) check(args []string) (err error) {
	inputs := append(slices.Clone(args), j.Mix, j.Master)
	folder := slices.IndexFunc(args, song.IsFolder)
	switch {
	case j.Output == "":
		return cli.Usagef("name the output with -o")
	case j.Options.Threads < 0:
		return cli.Usagef("--threads cannot be negative")
	case j.Mix != "" && j.Master != "":
		return cli.Usagef("give --mix, to keep the stems as they are, or --master, to have them as they are heard in it; not both")
	case j.WriteMix != "" && filepath.Clean(j.WriteMix) == filepath.Clean(j.Output):
		return cli.Usagef("-o and --write-mix both name %s", j.Output)
	case !j.Embed && audio.HasAudioExtension(j.Output):
		return cli.Usagef("%s is named as audio: add --embed, or end its name in .csiss", j.Output)
	case j.Embed && strings.EqualFold(filepath.Ext(j.Output), ".csiss"):
		return cli.Usagef("the stems go inside an audio file: end the output's name in .wav, .flac, .mp3, .m4a or .opus")
	case !j.Embed && j.WriteMix == "" && (j.Depth != "" || j.Format != ""):
		return cli.Usagef("--depth and --format are for --embed and --write-mix")
	case len(args) == 0:
		return cli.Usagef("name the stems' files, or their folder")
	case folder >= 0 && len(args) > 1:
		return cli.Usagef("%s is a folder: name one folder, or only files", args[folder])
	case slices.Contains(inputs[slices.Index(inputs, "-")+1:], "-"):
		return cli.Usagef("only one input can be standard input")
	}
	if j.Embed {
		if j.embedded, err = j.mixtureFile(j.Output, true); err != nil {
			return err
		}
	}
	if j.WriteMix != "" {
		if j.plain, err = j.mixtureFile(j.WriteMix, false); err != nil {
			return err
		}
	}
	if j.MixRate != 0 && !j.embedded.Container.Lossy() && !j.plain.Container.Lossy() {
		return cli.Usagef("--mix-rate is for MP3, M4A and Opus")
	}
	return nil
}

func (j *Job) mixtureFile(path string, forPlayers bool) (song.MixtureFile, error) {
	format, err := cli.AudioFormat(path, j.Format, j.Depth)
	if format.Container.Lossy() {
		format.BitRate = j.MixRate
	}
	return song.MixtureFile{
		Name: path, Format: format, Notice: cli.Notice,
		FitDepth: j.Depth == "" && !format.Container.Lossy() && (forPlayers || format.Container == audio.FLAC),
	}, err
}
