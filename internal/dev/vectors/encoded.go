package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/conformance"
)

// shaped is a method in a given basis and with shorter segments, so that a short song has several.
type shaped struct {
	encoder.Method
	basis   bitstream.Basis
	seconds float64
}

func (s shaped) Describe(header *bitstream.Header, rate float64) (float64, error) {
	header.Basis = s.basis
	_, err := s.Method.Describe(header, rate)
	return s.seconds, err
}

func (s song) encode(method encoder.Method, rate float64, basis bitstream.Basis, segmentSeconds float64) []byte {
	var stream bytes.Buffer
	must(encoder.Encode(context.Background(), &stream, s.Song, encoder.Options{Method: shaped{method, basis, segmentSeconds}, Rate: rate, Seed: 7, Version: s.version}))
	return stream.Bytes()
}

const (
	plain   = bitstream.LeftRight
	midSide = bitstream.MidSide
)

// sampled returns the streams of the cs encoder. Their floors lie between an
// even split of the mixture and the simplest decoder that works, examples/decoder.py.
func sampled(to folder, trio, band, ragged song) []recipe {
	mono, mixture := trio.encode(encoder.CS{}, 4, plain, 0.4), samplesOf(trio.Mixture)
	late := mapped([][]float32{slices.Concat(make([]float32, 123), mixture[0])}, func(x float64) float64 { return x / 2 })
	random := rand.New(rand.NewPCG(1, 2))
	noisy := mapped(mixture, func(x float64) float64 { return x + 0.004*random.NormFloat64() })
	copies := slices.Concat(trio.decode(5), []conformance.Decode{
		{Mixture: to.putAudio("trio-mix-late-quiet", sampleRate, late), Stems: trio.stemFiles, LeastSDR: 5},
		{Mixture: to.putAudio("trio-mix-noisy", sampleRate, noisy), Stems: trio.stemFiles, LeastSDR: 5},
		{Mixture: trio.stemFiles[0], Error: conformance.WrongMixture},
	})

	small, carried := trio.encode(encoder.CS{}, 2, plain, 1), []conformance.Decode{{Stems: trio.stemFiles, LeastSDR: 5}}
	side := io.NewSectionReader(bytes.NewReader(small), 0, int64(len(small)))
	return []recipe{
		{name: "cs-mono", about: "three mono stems in three segments, with the mixture, copies of it and a wrong one", stream: mono, decodes: copies},
		{name: "cs-stereo", about: "four stereo stems as mid and side", stream: band.encode(encoder.CS{}, 8, midSide, 1), decodes: band.decode(4)},
		{name: "cs-ragged", about: "stems of other sample rates, channels and lengths, digital silence, and a residual",
			stream: ragged.encode(encoder.CS{}, 5, plain, 0.3), decodes: ragged.decode(4)},
		{name: "cs-random", about: "the paper's encoder: random positions, 11 bits", stream: trio.encode(encoder.CS{Bits: 11}, 4, plain, 1), decodes: trio.decode(5)},
		{name: "cs-signs", about: "the paper's encoder at one bit", stream: trio.encode(encoder.CS{Bits: 1, SamplesPerSecond: 100}, 4, plain, 1)},
		{name: "cs-embedded-flac", about: "a stream inside its mixture", extension: ".flac", decodes: carried,
			stream: audioFile(audio.Format{Container: audio.FLAC, SampleRate: sampleRate, SideInfo: side}, mixture)},
		{name: "cs-embedded-wav", about: "a stream inside its mixture, in two chunks, the first of an odd length", extension: ".wav", decodes: carried,
			stream: withChunks(audioFile(audio.Format{SampleRate: sampleRate}, mixture), small[:101], small[101:])},
	}
}

// withChunks returns a WAV file with a csis chunk for each piece, ahead of its audio.
func withChunks(wav []byte, pieces ...[]byte) []byte {
	at := bytes.Index(wav, []byte("data"))
	out := bytes.Clone(wav[:at])
	for _, piece := range pieces {
		out = binary.LittleEndian.AppendUint32(append(out, "csis"...), uint32(len(piece)))
		out = slices.Concat(out, piece, make([]byte, len(piece)%2))
	}
	out = append(out, wav[at:]...)
	binary.LittleEndian.PutUint32(out[4:], uint32(len(out)-8))
	return out
}

// modelled returns the streams of coded and classic.
func modelled(trio, band, ragged song) []recipe {
	paper := classic.Paper()
	paper.Components = 4
	return []recipe{
		{name: "coded-mono", about: "three mono stems in two segments", exact: true,
			stream: trio.encode(classic.Coded{}, 4, plain, 0.5), decodes: trio.decode(0)},
		{name: "coded-stereo", about: "four stereo stems as left and right, with pans", exact: true,
			stream: band.encode(classic.Coded{}, 12, plain, 1), decodes: band.decode(0)},
		{name: "coded-fine", about: "mid and side, nearly without loss: large indices",
			stream: band.encode(classic.Coded{SDR: 60}, 0, midSide, 1), decodes: band.decode(0)},
		{name: "coded-ragged", about: "stems of other sample rates, channels and lengths, digital silence, and a residual",
			stream: ragged.encode(classic.Coded{SDR: 35}, 0, plain, 0.3), decodes: ragged.decode(0)},
		{name: "coded-paper", about: "the paper's codes for the factors and the residual", exact: true,
			stream: trio.encode(classic.Coded{Settings: paper, GaussianResidual: true}, 6, plain, 1), decodes: trio.decode(0)},
		{name: "classic-mono", about: "three mono stems in two segments", exact: true,
			stream: trio.encode(classic.Classic{}, 3, plain, 0.5), decodes: trio.decode(0)},
		{name: "classic-stereo", about: "mid and side, with the paper's code for the factors",
			stream: band.encode(classic.Classic{Settings: paper}, 8, midSide, 1), decodes: band.decode(0)},
	}
}
