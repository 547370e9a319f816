package main

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/conformance"
	"github.com/csiss/csiss/internal/app/demo"
)

// live returns the stream that the one-pass encoder writes of a song, and the frames of one segment.
func (s song) live(rate float64) ([]byte, int) {
	take, all := encoder.Take{SampleRate: s.Mixture.SampleRate, Channels: s.Mixture.Channels}, [][]float32{}
	for _, stem := range s.Stems {
		take.Stems, all = append(take.Stems, stem.Name), append(all, samplesOf(stem.Clip)...)
	}
	var stream bytes.Buffer
	w := must(encoder.NewLiveWriter(&stream, take, encoder.Options{Rate: rate, Seed: 7}))
	check(w.Write(all))
	check(w.Close())
	return stream.Bytes(), w.Result().Header.SegmentFrames
}

// recorded returns the streams of the one-pass encoder.
func recorded(to folder) []recipe {
	const lowRate = 4000 // keeps more than a segment of audio small
	stems := demo.Song(2.2, lowRate)[1:]
	for i := range stems {
		stems[i].Samples = stems[i].Samples[:1]
	}
	take := to.putSong("take", lowRate, stems)
	mono, frames := take.live(2)
	killed := conformance.Decode{Mixture: take.mixtureFile, LeastSDR: 5}
	for _, stem := range stems {
		killed.Stems = append(killed.Stems, to.putAudio("take-killed-"+stem.Name, lowRate, audio.Slice(stem.Samples, 0, frames)))
	}
	band := bandSong(to)
	stereo, _ := band.live(8)
	return []recipe{
		{name: "live-mono", about: "three mono stems in a whole segment and a short one", stream: mono, decodes: take.decode(5)},
		{name: "live-killed", about: "the same, cut within its second segment: it decodes with a mixture that goes on", stream: mono[:len(mono)-20],
			unfinished: true, decodes: []conformance.Decode{killed}},
		{name: "live-stereo", about: "four stereo stems, in less than a segment", stream: stereo, decodes: band.decode(4)},
	}
}

// openEnded returns small streams that end, or are damaged, in each way.
func openEnded() (all []recipe) {
	const segmentFrames = 1500
	// build returns the header, each segment, and what closing adds.
	build := func(frames int64) (pieces [][]byte) {
		h := newHeader(sampleRate, 1, 0, 0, "a", "b")
		h.Version, h.SegmentFrames = bitstream.Version3, segmentFrames
		var out bytes.Buffer
		w := must(bitstream.NewWriter(&out, h))
		for pieces = append(pieces, bytes.Clone(out.Next(out.Len()))); h.Frames < frames; {
			h.SetLength(min(h.Frames+segmentFrames, frames))
			s := h.NewSegment(h.Segments - 1)
			s.Silent[1][0] = true
			addProbe(s, 4, 4, func(_ int, time int32) float32 { return float32(time%7) / 8 })
			pack(s, map[int]bitstream.Draw{0: even(min(3, s.Frames), usualStep)}, func(_ int, time int32) float64 { return float64(time % 5) })
			check(w.Write(s))
			pieces = append(pieces, bytes.Clone(out.Next(out.Len())))
		}
		check(w.Close())
		return append(pieces, out.Bytes())
	}
	p := build(3 * segmentFrames)
	head, first, second, third, end := p[0], p[1], p[2], p[3], p[4]
	short := build(2*segmentFrames + 1)[3]
	withBody := func(index byte, body ...byte) []byte {
		piece := append([]byte{0xc5, 0x1a, index, byte(len(body))}, body...)
		return binary.LittleEndian.AppendUint32(piece, crc32.Update(binary.LittleEndian.Uint32(head[len(head)-4:]), crc32.IEEETable, piece))
	}
	add := func(name, about string, stream ...[]byte) *recipe {
		all = append(all, recipe{name: name, about: about, stream: slices.Concat(stream...)})
		return &all[len(all)-1]
	}
	lost := func(first, end int, cause string) []conformance.Damage {
		return []conformance.Damage{{First: first, End: end, Cause: cause}}
	}
	add("open-even", "three whole segments, and an empty one to end them", head, first, second, third, end)
	add("open-one-frame", "the last segment has one frame", head, first, second, short)
	add("open-empty", "the take was ended before its first frame", build(0)...)
	add("open-header", "the recorder was killed after the header", head).unfinished = true
	add("open-killed", "the recorder was killed between two segments", head, first, second).unfinished = true
	add("open-cut", "the recorder was killed within a segment", head, first, second[:len(second)-1]).unfinished = true
	add("open-cut-marker", "the recorder was killed within a marker", head, first, second[:1]).unfinished = true
	add("damaged-open-bit", "one bit of segment 1 is flipped", head, first, flipped(second, 10), third, end).damage = lost(1, 2, "checksum")
	add("damaged-open-missing", "only the empty last segment tells that two are missing", head, first, end).damage = lost(1, 3, "missing")
	add("damaged-open-end", "one bit of the last segment is flipped, so its length is unknown", head, first, second, flipped(short, 10)).damage = lost(2, 2, "checksum")
	add("damaged-open-trailing", "a segment follows the last", head, first, second, short, end).damage = lost(3, 3, "stray")
	add("damaged-open-shortfall", "segment 1 falls short by more than its length", head, first,
		withBody(1, binary.AppendUvarint(nil, segmentFrames+1)...), third, end).damage = lost(1, 2, "invalid")
	add("damaged-open-preamble", "the last segment has a length, but no preamble", head, first, withBody(1, 100)).damage = lost(1, 2, "invalid")
	return all
}

// badOpenHeaders returns streams that each differ from a good open-ended header in one way.
func badOpenHeaders() (all []recipe) {
	add := func(name, refusal, about string, change func(*rawHeader)) {
		h := rawHeader{version: 3, features: []byte{1}, sampleRate: sampleRate, channels: 2, frames: 8000, segments: 1, names: []string{"a", "b"}}
		change(&h)
		all = append(all, recipe{name: "refused-open-" + name, about: about, stream: h.bytes(), refusal: refusal, decodes: []conformance.Decode{{Error: refusal}}})
	}
	add("version-2", conformance.NewerVersion, "an open-ended stream of version 2", func(h *rawHeader) { h.version = 2 })
	add("method", conformance.BadHeader, "an open-ended stream of the method coded", func(h *rawHeader) { h.method = 1 })
	add("segments", conformance.BadHeader, "an open-ended header of two segments", func(h *rawHeader) { h.segments = 2 })
	add("mono-source", conformance.BadHeader, "a source of fewer channels than its open-ended stream", func(h *rawHeader) { h.ownChannels, h.ownFrames = 1, 8000 })
	add("short-source", conformance.BadHeader, "a source that is shorter than a segment", func(h *rawHeader) { h.ownChannels, h.ownFrames = 2, 7999 })
	return all
}
