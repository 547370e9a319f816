package decoder

import (
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/decoder/internal/modelled"
	"github.com/csiss/csiss/decoder/internal/sampled"
)

// methods has a line for each method that a header can name. Each reads all versions of its payload.
var methods = map[bitstream.Method]func(*bitstream.Header, block.Settings) block.Method{
	bitstream.CS:      sampled.New,
	bitstream.Coded:   modelled.New,
	bitstream.Classic: modelled.New,
}

// span is the frames of the song from its Start up to, but without, its End.
type span = block.Span
