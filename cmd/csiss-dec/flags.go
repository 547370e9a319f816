package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/decode"
	"github.com/csiss/csiss/internal/app/external"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/internal/song/group"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// flags is the command line as typed.
type flags struct {
	mix, output, decoder, preset, from, to, depth, format string

	remix, groups        []string
	threads              int
	bitRate              float64
	salvage, force, list bool
}

func (f *flags) register(command *cobra.Command) {
	set := command.Flags()
	set.SortFlags = false
	set.StringVarP(&f.output, "output", "o", "", "the `PATH` to write: a folder for the stems, or the file of a remix, a stem file or an array")
	set.StringVar(&f.mix, "mix", "", "the song's mixture, an audio `FILE`; a .csiss stream needs it, and a packed song does not")
	set.StringArrayVar(&f.remix, "remix", nil, "write one new mix, with `GAINS` such as vocals=mute,drums=+3,bass=solo (numbers are dB)")
	set.StringArrayVar(&f.groups, "group", nil, "join the stems that match into one, as `NAME=PATTERN`: drums='kick|snare|tom*' (may be repeated)")
	set.StringVar(&f.from, "from", "", "start at this `TIME`, in seconds or as 1:30")
	set.StringVar(&f.to, "to", "", "stop at this `TIME`")
	set.StringVar(&f.format, "format", "", "the `TYPE` of file: wav, flac, mp3, m4a, opus, stem or npy (default: what the output's name ends in, or wav)")
	set.Float64Var(&f.bitRate, "bit-rate", 0, "`KBPS` of each MP3 or M4A file (default 192), Opus file (128), or track of a stem file (256)")
	set.StringVar(&f.depth, "depth", "", "`BITS` of each sample in WAV or FLAC: 16, 24 or float (default float; 24 for FLAC)")
	set.StringVar(&f.decoder, "decoder", "", "the `NAME` of the algorithm for cs streams, or exec:PROGRAM (default "+decoder.Algorithms()[0].Name()+")")
	set.BoolVar(&f.list, "list-decoders", false, "list the algorithms for cs streams")
	set.StringVar(&f.preset, "preset", "default", "how long to work on a cs stream: fast, default or best")
	set.IntVar(&f.threads, "threads", 0, "use `N` cores (default all); it never changes the output")
	set.BoolVar(&f.salvage, "salvage", false, "decode a damaged file, and estimate from the mixture what it has lost")
	set.BoolVar(&f.force, "force", false, "replace existing files")
}

// request checks the call. given tells whether a flag was on the command line.
func (f *flags) request(args []string, given func(flag string) bool) (decode.Request, error) {
	r := decode.Request{Inputs: args, Mix: f.mix, Output: f.output, Force: f.force, Gains: strings.Join(f.remix, ",")}
	r.Form = f.form(r.Gains != "")
	oneFile, several := r.Form != decode.Stems && len(args) == 1, len(args) > 1
	var err error
	switch {
	case len(args) == 0:
		err = errors.New("name a song or a stream to decode")
	case f.output == "":
		err = errors.New("name the output with -o: a folder for the stems, or a file with --remix")
	case given("remix") && r.Gains == "":
		err = errors.New("--remix needs gains, such as vocals=mute,drums=+3")
	case r.Gains != "" && r.Form != decode.Remix:
		err = errors.New("--remix makes one mix, and a stem file or an array holds separate stems: choose one of the two")
	case several && f.mix != "":
		err = fmt.Errorf("--mix is the mixture of one stream, not of %d", len(args))
	case several && (f.output == "-" || song.NamesMedia(f.output)):
		err = fmt.Errorf("%d songs go in a folder: name one with -o, and the type of file with --format", len(args))
	case f.output == "-" && !oneFile:
		err = errors.New("standard output takes one file: add --format npy for all the stems, or --remix, such as --remix vocals=solo")
	case !oneFile && song.NamesMedia(f.output):
		err = fmt.Errorf("%s is named as audio, but stems go in a folder: name a folder, add --remix for one mix, or end the name in .stem.mp4 for a stem file", f.output)
	case f.output == "-" && term.IsTerminal(int(os.Stdout.Fd())):
		err = errors.New("standard output is a terminal: send the audio to a file or a program")
	case args[0] == "-" && f.mix == "-":
		err = errors.New("the stream and the mixture cannot both come from standard input")
	default:
		if r.Options, err = f.options(); err == nil {
			r.Format, err = f.outputFormat(r.Form, oneFile)
		}
		if err == nil {
			r.Groups, err = group.Parse(f.groups)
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

// formOfName returns the form that a file's name asks for, unless that is plain audio or nothing.
func formOfName(name string) decode.Form {
	switch name = strings.ToLower(name); {
	case strings.HasSuffix(name, ".stem.mp4") || strings.HasSuffix(name, ".stem.m4a"):
		return decode.StemFile
	case strings.HasSuffix(name, ".npy"):
		return decode.Array
	}
	return decode.Stems
}

var formsByFormat = map[string]decode.Form{"stem": decode.StemFile, "stem.mp4": decode.StemFile, "npy": decode.Array}

func (f *flags) form(hasGains bool) decode.Form {
	if form := cmp.Or(formsByFormat[strings.ToLower(f.format)], formOfName(f.output)); form != decode.Stems || !hasGains {
		return form
	}
	return decode.Remix
}

// checkContainer checks the flags for a stem file or an array.
func (f *flags) checkContainer(form decode.Form, oneFile bool) error {
	named := formOfName(f.output)
	switch {
	case f.format != "" && formsByFormat[strings.ToLower(f.format)] != form, named != form && (named != decode.Stems || song.NamesMedia(f.output)):
		return fmt.Errorf("--format %s does not fit the name %s: a stem file's ends in .stem.mp4, and an array's in .npy", f.format, f.output)
	case named == form && !oneFile:
		return errors.New("several songs go in a folder: name one with -o, and the type of file with --format")
	case f.depth != "" && (form == decode.StemFile || f.depth != "float"):
		return errors.New("--depth is for WAV and FLAC: a stem file holds AAC, and an array holds floats")
	case f.bitRate != 0 && form == decode.Array:
		return errors.New("--bit-rate is for MP3, M4A, Opus and stem files")
	}
	return nil
}

func (f *flags) outputFormat(form decode.Form, oneFile bool) (audio.Format, error) {
	if form == decode.StemFile || form == decode.Array {
		return audio.Format{BitRate: f.bitRate}, f.checkContainer(form, oneFile)
	}
	if !slices.Contains([]string{"", "wav", "flac", "mp3", "m4a", "opus"}, strings.ToLower(f.format)) {
		return audio.Format{}, fmt.Errorf("--format is wav, flac, mp3, m4a, opus, stem or npy, not %q", f.format)
	}
	name := ""
	if oneFile {
		name = f.output
	}
	format, err := cli.AudioFormat(name, f.format, f.depth)
	if format.BitRate = f.bitRate; err == nil && f.bitRate != 0 && !format.Container.Lossy() {
		err = errors.New("--bit-rate is for MP3, M4A, Opus and stem files")
	}
	return format, err
}
