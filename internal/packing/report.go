package packing

import (
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/song"
)

// Report is what a job found and made. csiss pack --json prints it.
type Report struct {
	Files   []song.Entry `json:"files"`
	Stems   []Stem       `json:"stems,omitempty"` // in the order of the stream
	Notices []string     `json:"notices,omitempty"`

	Stream encoder.Result `json:"-"`
}

// Stem is one stem of the stream.
type Stem struct {
	Name string `json:"name"`
	// The estimated scores of the stem alone, and of the others together. One is nil if there is nothing to hear.
	Solo     *float64 `json:"solo"`
	MinusOne *float64 `json:"minus_one"`
}

// HasResidual tells whether the stream has one source more than its stems, for what else the mixture holds.
func (r Report) HasResidual() bool { return r.Stream.Header.Stems() < len(r.Stream.Header.Sources) }
