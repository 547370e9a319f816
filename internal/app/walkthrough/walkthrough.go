// Package walkthrough is `csiss demo`: it takes the synthesised song through the codec.
package walkthrough

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"time"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/pack"
)

type output struct {
	folder string
	set    *outfile.Set
}

// Run leaves its files in a folder, and prints what it did.
func Run(ctx context.Context, folder string, force bool) error {
	d := output{folder, outfile.NewSet(ctx, force)}
	defer d.set.Discard()
	d.set.OwnFolder(folder, cli.Notice)
	if err := d.set.Check(d.path("song.csiss")); err != nil {
		return err
	}
	stems := demo.Song(demo.Seconds, demo.SampleRate)
	mix := demo.Mix(stems)
	var song encoder.Song
	for _, stem := range stems {
		song.Stems = append(song.Stems, encoder.Stem{Name: stem.Name, Clip: audio.NewClip(demo.SampleRate, stem.Samples)})
	}

	began := time.Now()
	var stream bytes.Buffer
	result, err := encoder.Encode(ctx, &stream, song, encoder.Options{})
	if err != nil {
		return err
	}
	encoded := time.Now()
	decoded, err := decode(ctx, stream.Bytes(), mix)
	if err != nil {
		return err
	}

	var report strings.Builder
	fmt.Fprintf(&report, "The demo song lasts %d s, and has %d stems, or parts. As 16-bit audio they take %.0f kB.\n",
		demo.Seconds, len(stems), float64(2*len(stems)*len(mix)*len(mix[0]))/1000)
	fmt.Fprintf(&report, "Encoding them took %.3f s, and gave a stream of %.1f kB, which is %.1f kbps a stem.\n",
		encoded.Sub(began).Seconds(), float64(result.Bytes)/1000, result.Rate())
	fmt.Fprintf(&report, "Decoding them from that stream and the mixed song took %.1f s.\n\n", time.Since(encoded).Seconds())
	report.WriteString("SDR is how much louder each decoded stem is than its error.\n")
	fmt.Fprintf(&report, "%-8s %9s\n", "stem", "SDR")
	for i, stem := range stems {
		fmt.Fprintf(&report, "%-8s %6.1f dB\n", stem.Name, metrics.SDR(stem.Samples, decoded[i]))
		if err := d.save(stem.Samples, "stems", stem.Name+".wav"); err != nil {
			return err
		}
		if err := d.save(decoded[i], "decoded", stem.Name+".wav"); err != nil {
			return err
		}
	}
	fmt.Fprintf(&report, "\nListen to %s, and compare %s with %s.\n",
		cli.Printable(d.path("mix.wav")), cli.Printable(d.path("decoded")), cli.Printable(d.path("stems")))

	if err := d.save(mix, "mix.wav"); err != nil {
		return err
	}
	if err := d.set.WriteFile(d.path("song.csiss"), stream.Bytes()); err != nil {
		return err
	}
	if err := d.pack(ctx, song); err != nil {
		return err
	}
	packed := cli.Printable(d.path("song.flac"))
	fmt.Fprintf(&report, "That was the papers' method, cs, whose encoder does almost no work.\n\n%s is what csiss pack makes: an ordinary song, with better stems inside.\nTo remix it in your browser, run:\n\n    csiss play %s\n", packed, quoted(packed))
	if err := d.set.Commit(); err != nil {
		return err
	}
	_, err = os.Stdout.WriteString(report.String())
	return err
}

func (d output) pack(ctx context.Context, song encoder.Song) error {
	file, err := d.set.Create(d.path("song.flac"))
	if err != nil {
		return err
	}
	tags := &audio.Tags{Fields: map[string][]string{"TITLE": {"Four Bars in A Minor"}, "ARTIST": {"csiss demo"}}}
	_, err = pack.Song(ctx, file, audio.FLAC, song, pack.Options{Tags: tags})
	return err
}

var plainPath = regexp.MustCompile(`^[\pL\pN_./:][\pL\pN_./:-]*$`)

// quoted returns a path as one word of a shell's command.
func quoted(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	switch {
	case plainPath.MatchString(filepath.ToSlash(path)):
		return path
	case runtime.GOOS == "windows":
		return `"` + path + `"`
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

func decode(ctx context.Context, data []byte, mix [][]float32) ([][][]float32, error) {
	stream, err := decoder.NewStream(ctx, "song.csiss", bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	progress := cli.NewProgress("decoding")
	defer progress.Done()
	return stream.DecodeAll(ctx, audio.NewClip(demo.SampleRate, mix), decoder.Options{Progress: progress.Set, Notice: cli.Notice})
}

func (d output) path(names ...string) string {
	return filepath.Join(d.folder, filepath.Join(names...))
}

func (d output) save(samples [][]float32, names ...string) error {
	file, err := d.set.Create(d.path(names...))
	if err != nil {
		return err
	}
	_, err = audio.Write(file, audio.Format{SampleRate: demo.SampleRate}, samples)
	return err
}
