package conformance

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
)

// Symbols is all that a reader finds in a stream, in numbers that are exact.
type Symbols struct {
	Refusal    string    `json:"refusal,omitempty"`
	Header     *header   `json:"header,omitempty"`
	Damage     []Damage  `json:"damage,omitzero"`
	Segments   []segment `json:"segments,omitzero"` // those that are not lost
	Unfinished bool      `json:"unfinished,omitempty"`
}

// Damage is the loss of the segments from First up to End.
type Damage struct {
	First int    `json:"first"`
	End   int    `json:"end"`
	Cause string `json:"cause"`
}

type shape struct {
	SampleRate int   `json:"sample_rate"`
	Channels   int   `json:"channels"`
	Frames     int64 `json:"frames"`
}

type header struct {
	Method string `json:"method"`
	shape
	SegmentFrames int         `json:"segment_frames,omitempty"`
	Seed          string      `json:"seed"` // as text, since many JSON readers lack 64-bit integers
	Segments      int         `json:"segments"`
	MidSide       bool        `json:"mid_side"`
	Residual      bool        `json:"residual"`
	Sources       []source    `json:"sources"`
	Parameters    string      `json:"parameters"`
	Extensions    []extension `json:"extensions"`
}

type source struct {
	Name string `json:"name"`
	shape
}

type extension struct {
	Kind uint32 `json:"kind"`
	Data string `json:"data"`
}

type segment struct {
	Index  int      `json:"index"`
	Silent []string `json:"silent"`
	Norm   uint32   `json:"norm"`
	Probe  []probe  `json:"probe"`
	Tracks []track  `json:"tracks,omitzero"`
	Digest string   `json:"digest,omitempty"`
}

type probe struct {
	Channel   int       `json:"channel"`
	Positions []int32   `json:"positions"`
	Steps     []int     `json:"steps"`
	Values    []float64 `json:"values"`
}

type track struct {
	Track     int       `json:"track"`
	Step      int       `json:"step"`
	Positions []int32   `json:"positions"`
	Values    []float64 `json:"values"`
	Scales    [][3]int  `json:"scales"`
}

// ReadSymbols reads a stream, or the one that is embedded in an audio file.
func ReadSymbols(ctx context.Context, file []byte) (Symbols, error) {
	var in io.Reader = bytes.NewReader(file)
	if audio.Sniff(bytes.NewReader(file)) {
		carrier, err := audio.NewReader(ctx, "the stream", in)
		if err != nil {
			return Symbols{}, err
		}
		defer carrier.Close()
		if embedded := carrier.SideInfo(); embedded != nil {
			in = embedded
		}
	}
	reader, err := bitstream.NewReader(in)
	if err != nil {
		return Symbols{Refusal: errorName(err)}, nil
	}
	all := Symbols{Damage: []Damage{}, Segments: []segment{}}
	for {
		var symbols segment
		next, err := reader.Next()
		if err == nil {
			symbols, err = segmentOf(ctx, next)
		}
		switch damage, damaged := errors.AsType[*bitstream.DamageError](err); {
		case damaged:
			all.Damage = append(all.Damage, Damage{damage.First, damage.End, causeName(damage)})
		case err == io.EOF:
			all.Header, all.Unfinished = headerOf(reader.Header), reader.Unfinished()
			return all, nil
		case err != nil:
			return Symbols{}, err
		default:
			all.Segments = append(all.Segments, symbols)
		}
	}
}

func headerOf(h *bitstream.Header) *header {
	out := &header{Method: h.Method.String(), shape: shape{h.SampleRate, h.Channels, h.Frames}, Seed: strconv.FormatUint(h.Seed, 10),
		SegmentFrames: h.SegmentFrames, Segments: h.Segments, MidSide: h.Basis == bitstream.MidSide, Residual: h.Stems() < len(h.Sources),
		Parameters: hex.EncodeToString(h.Parameters), Extensions: []extension{}}
	for _, s := range h.Sources {
		out.Sources = append(out.Sources, source{s.Name, shape{s.SampleRate, s.Channels, s.Frames}})
	}
	for _, e := range h.Extensions {
		out.Extensions = append(out.Extensions, extension{e.Kind, hex.EncodeToString(e.Data)})
	}
	return out
}

func segmentOf(ctx context.Context, s *bitstream.Segment) (segment, error) {
	out := segment{Index: s.Index, Norm: math.Float32bits(s.Probe.Norm), Probe: []probe{}}
	for _, blocks := range s.Silent {
		digits := slices.Repeat([]byte{'0'}, len(blocks))
		for block, silent := range blocks {
			if silent {
				digits[block] = '1'
			}
		}
		out.Silent = append(out.Silent, string(digits))
	}
	for channel, samples := range s.Probe.Channels {
		if steps, values := inSteps(samples); values != nil {
			out.Probe = append(out.Probe, probe{channel, samples.Times, steps, values})
		}
	}
	if s.Header.Method != bitstream.CS {
		digest, err := classic.Digest(ctx, s)
		out.Digest = hex.EncodeToString(digest[:])
		return out, err
	}
	tracks, err := s.Samples()
	out.Tracks = []track{}
	for i, t := range tracks {
		if steps, values := inSteps(t.Samples); values != nil {
			out.Tracks = append(out.Tracks, track{i, steps[0], t.Times, values, scalesOf(t)})
		}
	}
	return out, err
}

// inSteps returns the number of each sample's step, and its value as a multiple of that.
// The vectors keep these under 2^16, where their products are exact in a float32.
func inSteps(samples bitstream.Samples) (steps []int, values []float64) {
	for i, size := range samples.Steps {
		step := bitstream.NearestStep(float64(size))
		steps, values = append(steps, int(step)), append(values, float64(samples.Values[i])/step.Size())
	}
	return steps, values
}

// scalesOf returns the start, the end and the Gaussian scale of each of a track's stretches.
func scalesOf(t bitstream.Track) [][3]int {
	scales := [][3]int{}
	for _, level := range t.Levels {
		scales = append(scales, [3]int{level.Start, level.End, int(level.Scale)})
	}
	return scales
}
