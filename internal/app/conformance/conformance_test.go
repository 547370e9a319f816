package conformance

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/testdata"
)

func load(t *testing.T) []Vector {
	vectors, err := Load(testdata.Vectors)
	if err != nil || len(vectors) == 0 {
		t.Fatalf("%d vectors, %v", len(vectors), err)
	}
	return vectors
}

func named(t *testing.T, name string) Vector {
	if !strings.Contains(name, "/") {
		name = "v1/" + name
	}
	vectors := load(t)
	return vectors[slices.IndexFunc(vectors, func(v Vector) bool { return v.Name == name })]
}

func TestVectors(t *testing.T) {
	for _, v := range load(t) {
		if _, err := v.Check(t.Context(), nil); err != nil {
			t.Errorf("%s: %v", v.Name, err)
		}
	}
}

// The first lines of SHA256SUMS are those of version 1.0. A vector that fails
// means that old streams no longer decode: mend the code, never these two.
const (
	releasedLines  = 153
	releasedDigest = "1f00263cc222f932385c1524f037963e76659286d38651995a7f500df07a9b09"
)

func TestVectorsAreFrozen(t *testing.T) {
	sums, err := os.ReadFile(filepath.Join(testenv.Root(t), "testdata", "SHA256SUMS"))
	if err != nil {
		t.Fatal(err)
	}
	lines := slices.Collect(strings.Lines(string(sums)))
	if released := strings.Join(lines[:min(releasedLines, len(lines))], ""); fmt.Sprintf("%x", sha256.Sum256([]byte(released))) != releasedDigest {
		t.Error("a released line of SHA256SUMS was changed or removed; lines may only be appended")
	}
	listed := map[string]bool{}
	for _, line := range lines {
		sum, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
		listed[name] = true
		if data, err := fs.ReadFile(testdata.Vectors, name); err != nil || fmt.Sprintf("%x", sha256.Sum256(data)) != sum {
			t.Errorf("%s was changed or removed", name)
		}
	}
	err = fs.WalkDir(testdata.Vectors, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !listed[name] {
			t.Errorf("%s is new: append it to SHA256SUMS", name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

// The recorded symbols came from our reader, so hold them against the stems themselves.
func TestSymbolsAreSamplesOfTheStems(t *testing.T) {
	for _, name := range []string{"cs-mono", "cs-stereo", "cs-random", "v2/cs-stereo", "v3/live-mono"} {
		v := named(t, name)
		h, count := v.Symbols.Header, 0
		var tracks [][]float32
		for _, file := range v.Decodes[0].Stems {
			channels, _, err := v.readAudio(t.Context(), file)
			if err != nil {
				t.Fatal(err)
			}
			if h.MidSide {
				bitstream.MidSide.Rotate(channels)
			}
			tracks = append(tracks, channels...)
		}
		for _, segment := range v.Symbols.Segments {
			start := int64(segment.Index) * h.Frames / int64(h.Segments)
			if h.SegmentFrames > 0 {
				start = int64(segment.Index * h.SegmentFrames)
			}
			for _, track := range segment.Tracks {
				for i, position := range track.Positions {
					count++
					if exact := float64(tracks[track.Track][start+int64(position)]) / bitstream.Step(track.Step).Size(); math.Abs(exact-track.Values[i]) > 0.501 {
						t.Fatalf("%s: track %d has %v steps at %d, and the stem %v", name, track.Track, track.Values[i], position, exact)
					}
				}
			}
		}
		if count < 500 {
			t.Errorf("%s has only %d samples", name, count)
		}
	}
}

// Package decoder adds steps of its own to the specified synthesis. The recorded audio must not depend on them.
func TestRecordedAudioIsTheSpecifiedSynthesis(t *testing.T) {
	for _, name := range []string{"coded-mono", "coded-stereo", "coded-paper", "classic-mono", "v2/coded-sdr", "v2/coded-ear-mono", "v2/coded-ear-stereo", "v3/coded-ear-mono", "v3/coded-ear-stereo"} {
		v := named(t, name)
		file, _ := fs.ReadFile(v.Files, v.Stream)
		mixture, _, mixtureErr := v.readAudio(t.Context(), v.Decodes[0].Mixture)
		reader, err := bitstream.NewReader(bytes.NewReader(file))
		if err = errors.Join(err, mixtureErr); err != nil {
			t.Fatal(err)
		}
		h := reader.Header
		tracks := audio.NewBuffer(h.Tracks(), int(h.Frames))
		for index := range h.Segments {
			segment, err := reader.Next()
			if err != nil {
				t.Fatal(err)
			}
			start, end := classic.Extent(h, index)
			sources, err := classic.Decode(t.Context(), segment, audio.Slice(mixture, int(start), int(end)))
			if err != nil {
				t.Fatal(err)
			}
			for track, samples := range slices.Concat(sources...) {
				for i, sample := range samples {
					tracks[track][int(start)+i] += sample
				}
			}
		}
		mean := 0.0
		for i, file := range v.Decodes[0].Stems {
			want, _, _ := v.readAudio(t.Context(), file)
			mean += metrics.SDR(want, tracks[i*h.Channels:][:h.Channels]) / float64(len(h.Sources))
		}
		if !(mean > v.Decodes[0].SDR-0.2) {
			t.Errorf("%s: %.1f dB, where the whole decoder had %.1f", name, mean, v.Decodes[0].SDR)
		}
	}
}

// idle leaves it to package decoder to split the mixture evenly.
type idle struct{}

func (idle) Name() string        { return "idle" }
func (idle) Description() string { return "" }
func (idle) Recover(_ context.Context, problem *recovery.Problem) ([][][]float32, error) {
	return problem.NewEstimates(), nil
}

func TestIdleDecoderFailsEveryFloor(t *testing.T) {
	for _, v := range load(t) {
		for _, d := range v.Decodes {
			if d.Stems != nil && v.Symbols.Header.Method == "cs" {
				if sdr, err := v.Score(t.Context(), d, idle{}); err != nil || sdr >= d.LeastSDR {
					t.Errorf("%s with %s: %.1f dB, %v", v.Name, d.Mixture, sdr, err)
				}
			}
		}
	}
}

func TestEachKindOfExpectationCanFail(t *testing.T) {
	for _, c := range []struct {
		vector, want string
		spoil        func(*Vector)
	}{
		{"cs-mono", "the symbols are", func(v *Vector) { v.Symbols.Segments[2].Tracks[1].Values[9]++ }},
		{"coded-mono", "the symbols are", func(v *Vector) { v.Symbols.Segments[1].Digest = "00" }},
		{"damaged-bit", "the symbols are", func(v *Vector) { v.Symbols.Damage[0].End++ }},
		{"damaged-bit", "checksum", func(v *Vector) { v.Decodes[0].Error = WrongMixture }},
		{"cs-random", "must give the error", func(v *Vector) { v.Decodes[0].Error = Damaged }},
		{"cs-random", "must be at least", func(v *Vector) { v.Decodes[0].SDR += 40 }},
		{"coded-mono", "must be at least", func(v *Vector) { v.Decodes[0].Stems = named(t, "coded-paper").Decodes[0].Stems }},
		{"coded-mono", "channels or length", func(v *Vector) { v.Decodes[0].Stems[0] = "audio/band-bass.flac" }},
	} {
		v := named(t, c.vector)
		c.spoil(&v)
		if _, err := v.Check(t.Context(), nil); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.vector, err, c.want)
		}
	}
}
