package main

import (
	"bytes"
	"math/rand/v2"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/internal/app/conformance"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
)

// corrected returns the vectors of what version 3 changes in coded.
func corrected(to folder) []recipe {
	const fullRate = 44100
	trio, band, ragged := trioSong(to), bandSong(to), raggedSong(to)
	bright := to.putSong("bright", fullRate, demo.Song(0.15, fullRate)[1:])
	for _, s := range []*song{&trio, &band, &ragged, &bright} {
		s.version = bitstream.Version3
	}
	ear := classic.Coded{Tune: classic.TuneEar}
	return []recipe{
		{name: "coded-sdr", about: "the same payloads as in version 2", stream: band.encode(classic.Coded{}, 6, plain, 1), decodes: band.decode(0)},
		{name: "coded-ear-mono", about: "three mono stems in two segments, with corrections", exact: true,
			stream: trio.encode(ear, 5, plain, 0.5), decodes: trio.decode(0)},
		{name: "coded-ear-stereo", about: "four stereo stems as left and right, with both kinds of correction", exact: true,
			stream: band.encode(ear, 10, plain, 1), decodes: band.decode(0)},
		{name: "coded-ear-bright", about: "mid and side at 44.1 kHz: every strip, and the balance between the ears", exact: true,
			stream: bright.encode(ear, 24, midSide, 1), decodes: bright.decode(0)},
		{name: "coded-ear-ragged", about: "three channels, stems of other shapes, a residual, and slots in which a source does not sound",
			stream: ragged.encode(ear, 16, plain, 0.3), decodes: ragged.decode(0)},
		{name: "coded-levels", about: "corrections that no encoder of ours writes: the widest step, and levels up to the limit", stream: craftCorrections(2, []int{2, 0, 1})},
		{name: "damaged-coded-kinds", about: "a source of a mono stream has a balance", stream: craftCorrections(1, []int{1, 2}),
			damage: []conformance.Damage{{First: 0, End: 1, Cause: "invalid"}}},
	}
}

// craftCorrections returns a stream whose model is only floors, with no residual, and with random corrections of the given kinds.
func craftCorrections(channels int, kinds []int) []byte {
	header := newHeader(sampleRate, channels, 500, 1, []string{"a", "b", "c"}[:len(kinds)]...)
	header.Method, header.Version = bitstream.Coded, bitstream.Version3
	s := payload.ShapeOf(header, 0)
	h := &payload.Head{
		Shape: s, Version: must(payload.VersionOf(header)), Tuning: payload.ForEar, Scales: make([]int, s.Sources), Floors: make([]int, s.Tracks()),
		Framing: payload.Framing{Frames: []payload.Frame{{Level: payload.TopLevel}}}, Banding: payload.NewBanding(slices.Repeat([]int{5}, s.Octaves())),
		Live: [][]bool{slices.Repeat([]bool{true}, s.Tracks())}, Pans: num.Grid[int](s.Tracks(), s.Octaves()), Lattice: payload.Lattice{Exponent: 4 * payload.StepSteps},
	}
	h.Q.Step, h.H.Step, h.W.Step = 1, 1, 1
	w, random := payload.Write(h), rand.New(rand.NewPCG(3, 3)) // its one frame has no symbols
	w.Corrections.Step, w.Corrections.Kinds = payload.MostCorrectionStep, slices.Clone(kinds)
	w.Corrections.Choose(func(*payload.CorrectionSite) int {
		return []int{0, 0, 0, 0, 1, -1, 2, -3, payload.MostCorrection - 1, payload.MostCorrection, -payload.MostCorrection}[random.IntN(11)]
	})
	w.Corrections.Kinds = kinds // Choose has mended any that are invalid
	return bytes.Join(craft(header, func(segment *bitstream.Segment) { segment.Payload = w.Finish() }), nil)
}
