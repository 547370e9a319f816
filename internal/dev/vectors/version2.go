package main

import (
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/demo"
)

// version2 returns the vectors of what that version changes.
func version2(to folder) []recipe {
	const fullRate = 44100
	trio, band, ragged := trioSong(to), bandSong(to), raggedSong(to)
	bright := to.putSong("bright", fullRate, demo.Song(0.15, fullRate)[1:])
	for _, s := range []*song{&trio, &band, &ragged, &bright} {
		s.version = bitstream.Version2
	}
	ear := classic.Coded{Tune: classic.TuneEar}
	return []recipe{
		{name: "coded-sdr", about: "four stereo stems as left and right, with pans and their error", exact: true,
			stream: band.encode(classic.Coded{}, 12, plain, 1), decodes: band.decode(0)},
		{name: "coded-sdr-fine", about: "mid and side, nearly without loss: large indices",
			stream: band.encode(classic.Coded{SDR: 60}, 0, midSide, 1), decodes: band.decode(0)},
		{name: "coded-ear-mono", about: "three mono stems in two segments, with masks and fill", exact: true,
			stream: trio.encode(ear, 4, plain, 0.5), decodes: trio.decode(0)},
		{name: "coded-ear-stereo", about: "four stereo stems as left and right: pans carry the fill", exact: true,
			stream: band.encode(ear, 10, plain, 1), decodes: band.decode(0)},
		{name: "coded-ear-bright", about: "mid and side at 44.1 kHz: every zone, and the top of the threshold in quiet", exact: true,
			stream: bright.encode(ear, 32, midSide, 1), decodes: bright.decode(0)},
		{name: "coded-ear-ragged", about: "stems of other sample rates, channels and lengths, digital silence, and a residual",
			stream: ragged.encode(ear, 16, plain, 0.3), decodes: ragged.decode(0)},
		{name: "cs-stereo", about: "four stereo stems in two segments, the bass with predicted samples",
			stream: band.encode(encoder.CS{}, 8, midSide, 0.25), decodes: band.decode(4)},
		{name: "cs-ragged", about: "stems of other sample rates, channels and lengths, digital silence, and a residual",
			stream: ragged.encode(encoder.CS{}, 5, plain, 0.3), decodes: ragged.decode(4)},
		{name: "cs-random", about: "the paper's encoder, which predicts nothing", stream: trio.encode(encoder.CS{Bits: 11}, 4, plain, 1), decodes: trio.decode(5)},
		{name: "classic-mono", about: "the same payloads as in version 1",
			stream: trio.encode(classic.Classic{}, 3, plain, 0.5), decodes: trio.decode(0)},
	}
}
