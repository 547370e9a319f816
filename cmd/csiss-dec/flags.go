package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/decode"
	"github.com/csiss/csiss/internal/app/external"
	"github.com/csiss/csiss/internal/song"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// flags is the command line as typed.
type flags struct {
	mix, output, decoder, preset, from, to, depth, format string

	remix                []string
	threads              int
	bitRate              float64
	salvage, force, list bool
}

func (f *flags) register(command *cobra.Command) {
	set := command.Flags()
	set.SortFlags = false
	set.StringVarP(&f.output, "output", "o", "", "`folder` for the stems; with --remix, the file")
	set.StringVar(&f.mix, "mix", "", "the song's mixture, an audio `file`")
	set.StringArrayVar(&f.remix, "remix", nil, "write one mix, with `gains` such as vocals=mute,drums=+3,bass=solo (numbers are dB)")
	set.StringVar(&f.from, "from", "", "start at this `time`, in seconds or as 1:30")
	set.StringVar(&f.to, "to", "", "stop at this `time`")
	set.StringVar(&f.format, "format", "", "wav, flac, mp3, m4a or opus (default wav, or what the remix's name ends in)")
	set.Float64Var(&f.bitRate, "bit-rate", 0, "`KBPS` of each MP3, M4A or Opus file (default 192; 128 for Opus)")
	set.StringVar(&f.depth, "depth", "", "16, 24 or float (default float; 24 for FLAC)")
	set.StringVar(&f.decoder, "decoder", "", "recovery algorithm for cs streams, or exec:PROGRAM (default "+decoder.Algorithms()[0].Name()+")")
	set.BoolVar(&f.list, "list-decoders", false, "list the recovery algorithms")
	set.StringVar(&f.preset, "preset", "default", "fast, default or best")
	set.IntVar(&f.threads, "threads", 0, "cores to use; the output does not depend on it (default all)")
	set.BoolVar(&f.salvage, "salvage", false, "decode a damaged stream, filling what is lost from the mixture")
	set.BoolVar(&f.force, "force", false, "replace existing files")
}

// request checks the call. given tells whether a flag was on the command line.
func (f *flags) request(args []string, given func(flag string) bool) (decode.Request, error) {
	r := decode.Request{Inputs: args, Mix: f.mix, Output: f.output, Force: f.force, Remix: strings.Join(f.remix, ",")}
	oneFile, several := r.Remix != "" && len(args) == 1, len(args) > 1
	var err error
	switch {
	case len(args) == 0:
		err = errors.New("name a song or a stream to decode")
	case f.output == "":
		err = errors.New("name the output with -o: a folder for the stems, or a file with --remix")
	case given("remix") && r.Remix == "":
		err = errors.New("--remix needs gains, such as vocals=mute,drums=+3")
	case several && f.mix != "":
		err = fmt.Errorf("--mix is the mixture of one stream, not of %d", len(args))
	case several && (f.output == "-" || song.NamesMedia(f.output)):
		err = fmt.Errorf("%d songs go in a folder: name one with -o, and the type of file with --format", len(args))
	case f.output == "-" && !oneFile:
		err = errors.New("standard output takes one file: add --remix, such as --remix vocals=solo")
	case !oneFile && song.NamesMedia(f.output):
		err = fmt.Errorf("%s is named as audio, but stems go in a folder: name a folder, or add --remix for one file", f.output)
	case f.output == "-" && term.IsTerminal(int(os.Stdout.Fd())):
		err = errors.New("standard output is a terminal: send the audio to a file or a program")
	case args[0] == "-" && f.mix == "-":
		err = errors.New("the stream and the mixture cannot both come from standard input")
	default:
		if r.Options, err = f.options(); err == nil {
			r.Format, err = f.outputFormat(oneFile)
		}
	}
	if err != nil {
		return r, cli.Usagef("%w", err)
	}
	return r, nil
}

func (f *flags) options() (options decoder.Options, err error) {
	options = decoder.Options{Threads: f.threads, Salvage: f.salvage}
	if f.threads < 0 {
		return options, fmt.Errorf("--threads is 1 or more, not %d", f.threads)
	}
	if f.decoder != "" {
		if options.Algorithm, err = external.AlgorithmNamed(f.decoder, os.Stderr); err != nil {
			return options, err
		}
	}
	if options.Preset, err = recovery.ParsePreset(f.preset); err != nil {
		return options, err
	}
	if options.Range.From, err = parseTime("--from", f.from); err != nil {
		return options, err
	}
	if options.Range.To, err = parseTime("--to", f.to); err != nil {
		return options, err
	}
	if f.to != "" && options.Range.To <= options.Range.From {
		return options, fmt.Errorf("--to must be later than --from, which is %g s", options.Range.From)
	}
	return options, nil
}

// parseTime reads seconds, minutes:seconds or hours:minutes:seconds. Empty is 0.
func parseTime(flag, text string) (seconds float64, err error) {
	if text == "" {
		return 0, nil
	}
	for i, field := range strings.Split(text, ":") {
		value, err := strconv.ParseFloat(field, 64)
		if err != nil || math.Signbit(value) || !(value < 1e9) || i > 2 || i > 0 && value >= 60 {
			return 0, fmt.Errorf("%s takes a time in the song, such as 90, 90.5 or 1:30, not %q", flag, text)
		}
		seconds = seconds*60 + value
	}
	return seconds, nil
}

func (f *flags) outputFormat(oneFile bool) (audio.Format, error) {
	name := ""
	if oneFile {
		name = f.output
	}
	format, err := cli.AudioFormat(name, f.format, f.depth)
	if format.BitRate = f.bitRate; err == nil && f.bitRate != 0 && !format.Container.Lossy() {
		err = errors.New("--bit-rate is for MP3, M4A and Opus")
	}
	return format, err
}
