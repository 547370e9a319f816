package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() {
	for name, seconds := range map[string]int{"commands-short": 3, "commands-long": 600} {
		topics[name] = func(ctx context.Context, env experiment.Env) error { return benchCommands(ctx, env, seconds) }
	}
}

// timedCall is a command line, and the arguments with which ffmpeg does the same job, if it can.
// A word that begins with @ is a file in the scratch folder.
type timedCall struct{ name, call, ffmpeg string }

// timedCalls run in order, and later ones read what earlier ones wrote.
var timedCalls = []timedCall{
	{"convert to FLAC", "csiss convert @mix.wav -o @mix.flac --depth 16", "-i @mix.wav @peer.flac"},
	{"convert from FLAC", "csiss convert @mix.flac -o @out.wav --depth 16", "-i @mix.flac @out.wav"},
	{"convert to MP3", "csiss convert @mix.wav -o @mix.mp3", "-i @mix.wav -b:a 192k @peer.mp3"},
	{"convert from MP3", "csiss convert @mix.mp3 -o @out.wav", "-i @mix.mp3 -c:a pcm_f32le @out.wav"},
	{"Go API: pack.Files, 4 stems", "apicall pack @song.flac @4", ""},
	{"Go API: Stream.Decode, 4 stems", "apicall decode @song.flac", ""},
	{"info", "csiss info @song.flac", "-i @song.flac -af volumedetect -f null -"},
	{"remix to MP3", "csiss-dec @song.flac --remix stem0=mute -o @remix.mp3", "-i @4/stem1.wav -i @4/stem2.wav -i @4/stem3.wav -filter_complex amix=3:normalize=0 -b:a 192k @peer.mp3"},
	{"pack, 16 stems", "csiss pack @16 -o @many.flac", ""},
	{"decode, 16 stems", "csiss-dec @many.flac --depth 16 -o @decoded", ""},
	{"eval", "csiss eval @mix.wav @noisy.wav", "-i @mix.wav -i @noisy.wav -filter_complex asdr -f null -"},
	{"eval --bss", "csiss eval --bss @mix.wav @noisy.wav", ""},
	{"eval --perceptual", "csiss eval --perceptual @mix.wav @noisy.wav", ""},
	{"sweep, one job", "csiss sweep --methods coded --rates 8 --baselines none --perceptual=false @4 -o @sweep", ""},
	{"declip", "csiss declip @clipped.wav -o @out.wav", "-i @clipped.wav -af adeclip -c:a pcm_f32le @out.wav"},
	{"inpaint", "csiss inpaint @clicked.wav -o @out.wav", "-i @clicked.wav -af adeclick -c:a pcm_f32le @out.wav"},
	{"lrtfs denoise", "csiss lrtfs denoise @noisy.wav -o @out.wav", "-i @noisy.wav -af afftdn -c:a pcm_f32le @out.wav"},
	{"lrtfs layers", "csiss lrtfs layers @mix.wav -o @parts", ""},
	{"lrtfs components", "csiss lrtfs components @mix.wav -o @parts", ""},
	{"lrtfs recover", "csiss lrtfs recover @mix.wav -o @out.wav", ""},
	{"separate", "csiss separate @mix.wav -o @parts", ""},
	{"separate --activity", "csiss separate --activity @silences.csv @mix.wav -o @parts", ""},
}

// callFolder runs command lines on the files of a folder.
type callFolder struct {
	env  experiment.Env
	path string
}

// benchCommands runs each call once, on so many seconds of the long song.
func benchCommands(ctx context.Context, env experiment.Env, seconds int) error {
	folder := callFolder{env, filepath.Join(env.Scratch, "commands")}
	defer os.RemoveAll(folder.path)
	if err := folder.fill(ctx, seconds); err != nil {
		return err
	}
	experiment.Head(fmt.Sprintf("%d s of stereo", seconds), "seconds", "CPU seconds", "peak MB", "ffmpeg: seconds", "CPU seconds", "peak MB")
	for _, c := range timedCalls {
		row, calls := []string{c.name}, []string{c.call}
		if strings.HasPrefix(c.call, "csiss") && strings.Contains(c.call, " -o ") {
			calls[0] += " --force"
		}
		if c.ffmpeg != "" {
			calls = append(calls, "ffmpeg "+c.ffmpeg)
		}
		for _, call := range calls {
			cost, err := folder.run(ctx, call)
			if err != nil {
				return err
			}
			row = append(row, fmt.Sprintf("%.2f", cost.Seconds), fmt.Sprintf("%.2f", cost.CPUSeconds), fmt.Sprintf("%.0f", cost.PeakMB))
		}
		experiment.Row(append(row, "", "", "")[:7]...)
	}
	return nil
}

// run runs a command line, with some arguments before its own.
func (f callFolder) run(ctx context.Context, line string, args ...string) (experiment.Cost, error) {
	words := strings.Fields(line)
	for _, word := range words[1:] {
		if name, ok := strings.CutPrefix(word, "@"); ok {
			word = filepath.Join(f.path, name)
		}
		args = append(args, word)
	}
	switch program := words[0]; program {
	case "ffmpeg":
		return experiment.Run(ctx, program, append([]string{"-nostdin", "-v", "error", "-y"}, args...)...)
	case "go":
		return experiment.Run(ctx, program, args...)
	case "apicall":
		return experiment.Run(ctx, filepath.Join(f.path, "apicall.exe"), args...)
	default:
		return experiment.Run(ctx, f.env.Command(program), args...)
	}
}

// fill writes the calls' inputs. The song is played in a loop, and the 16 stems are its own from different times.
func (f callFolder) fill(ctx context.Context, seconds int) error {
	stems, err := f.env.LongStems(ctx)
	if err != nil {
		return err
	}
	for _, count := range []int{4, 16} {
		if err := os.MkdirAll(filepath.Join(f.path, fmt.Sprint(count)), 0o777); err != nil {
			return err
		}
		for i := range count {
			line := fmt.Sprintf("ffmpeg -ss %d -t %d -af volume=%g @%d/stem%d.wav", 60+i/4*17, seconds, 2/float64(count), count, i)
			if _, err := f.run(ctx, line, "-stream_loop", "-1", "-i", stems[i%len(stems)]); err != nil {
				return err
			}
		}
	}
	for _, line := range []string{
		"go build -o @apicall.exe github.com/csiss/csiss/internal/dev/bench/apicall",
		"ffmpeg -i @4/stem0.wav -i @4/stem1.wav -i @4/stem2.wav -i @4/stem3.wav -filter_complex amix=4:normalize=0 @mix.wav",
		"ffmpeg -i @mix.wav -af volume=16dB @clipped.wav",
		`ffmpeg -i @mix.wav -af aeval=val(ch)+0.5*not(mod(n+5000\,12007)):c=same @clicked.wav`,
		"ffmpeg -i @mix.wav -f lavfi -i anoisesrc=a=0.02:seed=1,aformat=channel_layouts=stereo -filter_complex amix=2:duration=first:normalize=0 @noisy.wav",
	} {
		if _, err := f.run(ctx, line); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(f.path, "silences.csv"), fmt.Appendf(nil, "0,%d,first\n%d,%d,second\n", seconds/3, 2*seconds/3, seconds), 0o666)
}
