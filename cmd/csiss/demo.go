package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/metrics"
	"github.com/spf13/cobra"
)

func init() {
	var folder string
	var force bool
	command := &cobra.Command{
		Use:   "demo [-o FOLDER]",
		Short: "Synthesise a song, encode it, decode it, and leave the files to listen to",
		Args:  cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if folder == "" || folder == "-" {
				return cli.Usagef("-o takes a folder")
			}
			set := outfile.NewSet(c.Context(), force)
			defer set.Discard()
			return demoRun{folder, set}.run(c.Context())
		},
	}
	command.Flags().StringVarP(&folder, "output", "o", "csiss-demo", "`FOLDER` to leave the files in")
	command.Flags().BoolVar(&force, "force", false, "replace existing files")
	root.AddCommand(command)
}

type demoRun struct {
	folder string
	set    *outfile.Set
}

func (d demoRun) run(ctx context.Context) error {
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
	decoded, err := decodeDemo(ctx, stream.Bytes(), mix)
	if err != nil {
		return err
	}

	var report strings.Builder
	fmt.Fprintf(&report, "Encoded %d stems of %d s in %.3f s, to %.1f kB (%.1f kbps a stem).\n",
		len(stems), demo.Seconds, encoded.Sub(began).Seconds(), float64(result.Bytes)/1000, result.Rate())
	fmt.Fprintf(&report, "Decoded them from that and the mixture in %.1f s.\n\n", time.Since(encoded).Seconds())
	fmt.Fprintf(&report, "%-8s %12s %14s %9s\n", "stem", "16-bit size", "mean in stream", "SDR")
	for i, stem := range stems {
		plainSize := 2 * len(stem.Samples) * len(stem.Samples[0])
		fmt.Fprintf(&report, "%-8s %9.0f kB %11.1f kB %6.1f dB\n", stem.Name,
			float64(plainSize)/1000, float64(result.Bytes)/1000/float64(len(stems)), metrics.SDR(stem.Samples, decoded[i]))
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
	if err := d.set.Commit(); err != nil {
		return err
	}
	_, err = os.Stdout.WriteString(report.String())
	return err
}

func decodeDemo(ctx context.Context, data []byte, mix [][]float32) ([][][]float32, error) {
	stream, err := decoder.NewStream(ctx, "song.csiss", bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	progress := cli.NewProgress("decoding")
	defer progress.Done()
	return stream.DecodeAll(ctx, audio.NewClip(demo.SampleRate, mix), decoder.Options{Progress: progress.Set, Notice: cli.Notice})
}

func (d demoRun) path(names ...string) string {
	return filepath.Join(d.folder, filepath.Join(names...))
}

func (d demoRun) save(samples [][]float32, names ...string) error {
	file, err := d.set.Create(d.path(names...))
	if err != nil {
		return err
	}
	_, err = audio.Write(file, audio.Format{SampleRate: demo.SampleRate}, samples)
	return err
}
