// Package external lets a program in any language be a cs decoder. It puts a
// problem into a folder, in NumPy's formats and JSON, as docs/decoders.md specifies.
package external

import (
	"encoding/json"
	"path/filepath"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/files/npy"
	"github.com/csiss/csiss/internal/files/outfile"
)

// The files of a problem's folder.
const (
	metadataFile  = "problem.json"
	samplesFile   = "samples.npz"
	mixtureFile   = "mixture.npy"
	estimatesFile = "estimates.npy"
)

// folderVersion changes only if an existing program could misread the folder.
const folderVersion = 1

// metadata is problem.json.
type metadata struct {
	Version       int       `json:"version"`
	SampleRate    int       `json:"sample_rate"`
	Channels      int       `json:"channels"`
	Start         int64     `json:"start"`
	Frames        int64     `json:"frames"`
	Sources       []string  `json:"sources"`
	NoiseVariance []float64 `json:"noise_variance"`
	Seed          uint64    `json:"seed"`
	Preset        string    `json:"preset"`
	Threads       int       `json:"threads"`

	// Only an export has these: it is left to its reader to restore the stems' formats.
	Basis string `json:"basis,omitempty"`
	Stems []stem `json:"stems,omitempty"`
}

type stem struct {
	Name       string `json:"name"`
	SampleRate int    `json:"sample_rate"`
	Channels   int    `json:"channels"`
	Frames     int64  `json:"frames"`
	Residual   bool   `json:"residual"`
}

func describe(problem *recovery.Problem) metadata {
	m := metadata{Version: folderVersion, SampleRate: problem.SampleRate, Channels: len(problem.Sources[0].Tracks),
		Start: problem.Start, Frames: int64(problem.Frames()), NoiseVariance: problem.NoiseVariance,
		Seed: problem.Seed, Preset: problem.Preset.String(), Threads: problem.Threads}
	for _, source := range problem.Sources {
		m.Sources = append(m.Sources, source.Name)
	}
	return m
}

// writeFolder adds a problem's files to a set.
func writeFolder(set *outfile.Set, folder string, about metadata, problem *recovery.Problem) error {
	text, err := json.MarshalIndent(about, "", "  ")
	if err != nil {
		return err
	}
	if err := set.WriteFile(filepath.Join(folder, metadataFile), append(text, '\n')); err != nil {
		return err
	}
	file, err := set.Create(filepath.Join(folder, samplesFile))
	if err != nil {
		return err
	}
	var samples, noise tables
	for i, source := range problem.Sources {
		samples.add(i, source.Tracks)
	}
	noise.add(0, problem.Noise)
	archive := npy.NewArchive(file)
	samples.write(archive, "")
	noise.write(archive, "noise_")
	if err := archive.Close(); err != nil || problem.Mixture == nil {
		return err
	}
	if file, err = set.Create(filepath.Join(folder, mixtureFile)); err != nil {
		return err
	}
	return npy.Write(file, npy.Shape{len(problem.Mixture), problem.Frames()}, problem.Mixture...)
}

// tables holds tracks as flat arrays, which every language can read.
type tables struct {
	sources, channels, positions []int32
	values, steps                []float32
	levelSpans, silent           []int32 // rows of spanColumns
	levels                       []float32
}

// spanColumns are source, channel, start and end.
const spanColumns = 4

func (t *tables) add(source int, tracks []recovery.Track) {
	for channel, track := range tracks {
		for range track.Times {
			t.sources, t.channels = append(t.sources, int32(source)), append(t.channels, int32(channel))
		}
		t.positions = append(t.positions, track.Times...)
		t.values, t.steps = append(t.values, track.Values...), append(t.steps, track.Steps...)
		row := func(span recovery.Span) []int32 {
			return []int32{int32(source), int32(channel), int32(span.Start), int32(span.End)}
		}
		for _, level := range track.Levels {
			t.levelSpans, t.levels = append(t.levelSpans, row(level.Span)...), append(t.levels, level.RMS)
		}
		for _, span := range track.Silent {
			t.silent = append(t.silent, row(span)...)
		}
	}
}

func (t *tables) write(archive *npy.Archive, prefix string) {
	column := npy.Shape{len(t.positions)}
	npy.Add(archive, prefix+"sources", column, t.sources)
	npy.Add(archive, prefix+"channels", column, t.channels)
	npy.Add(archive, prefix+"positions", column, t.positions)
	npy.Add(archive, prefix+"values", column, t.values)
	npy.Add(archive, prefix+"steps", column, t.steps)
	npy.Add(archive, prefix+"level_spans", npy.Shape{len(t.levels), spanColumns}, t.levelSpans)
	npy.Add(archive, prefix+"levels", npy.Shape{len(t.levels)}, t.levels)
	npy.Add(archive, prefix+"silent", npy.Shape{len(t.silent) / spanColumns, spanColumns}, t.silent)
}
