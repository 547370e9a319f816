// Package conformance checks csiss, or a cs decoder within it, against the
// frozen vectors of testdata/. testdata/README.md specifies their files.
package conformance

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"path"
	"strings"
)

// Vector is a stream, and what must come of it.
type Vector struct {
	Name    string   `json:"-"`
	Files   fs.FS    `json:"-"` // the folder that its files are named in
	About   string   `json:"about"`
	Stream  string   `json:"stream"`
	Decodes []Decode `json:"decodes"`
	Symbols Symbols  `json:"symbols"`
}

// Decode is a mixture, and the error or the audio that the stream must give with it.
type Decode struct {
	Mixture string `json:"mixture,omitempty"` // empty if the stream is embedded
	Error   string `json:"error,omitempty"`
	// Stems has a file for each source. The scores are mean SDRs against them, in dB.
	Stems    []string `json:"stems,omitempty"`
	SDR      float64  `json:"sdr,omitempty"`       // of the default decoder, when the vector was frozen
	LeastSDR float64  `json:"least_sdr,omitempty"` // of any decoder
}

// Load returns the vectors in the folders of a tree, by name.
func Load(tree fs.FS) ([]Vector, error) {
	names, err := fs.Glob(tree, "*/*.json")
	if err != nil {
		return nil, err
	}
	vectors := make([]Vector, len(names))
	for i, name := range names {
		data, err := fs.ReadFile(tree, name)
		if err != nil {
			return nil, err
		}
		v, in := &vectors[i], json.NewDecoder(bytes.NewReader(data))
		in.DisallowUnknownFields() // else a renamed field would silently go unchecked
		if err := in.Decode(v); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		v.Name = strings.TrimSuffix(name, ".json")
		if v.Files, err = fs.Sub(tree, path.Dir(name)); err != nil {
			return nil, err
		}
	}
	return vectors, nil
}
