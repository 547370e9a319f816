package main

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math/bits"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/app/conformance"
)

// badSegments returns small streams of three segments, each damaged in one way.
func badSegments(trio song) (all []recipe) {
	h, mixture := newHeader(sampleRate, 1, trio.Mixture.Frames, 3, "a", "b"), samplesOf(trio.Mixture)[0]
	// build returns the pieces of a stream, with another payload in segment 1 if one is given.
	build := func(h bitstream.Header, payload []byte) [][]byte {
		return craft(&h, func(s *bitstream.Segment) {
			addProbe(s, 12, 4, func(_ int, time int32) float32 { return mixture[s.Start+int64(time)] })
			if s.Index == 1 && payload != nil {
				s.Payload = payload
			} else if h.Method == bitstream.CS {
				pack(s, map[int]bitstream.Draw{0: even(2, usualStep)}, func(_ int, time int32) float64 { return float64(time % 5) })
			}
		})
	}
	good, reseeded, coded := build(*h, nil), *h, *h
	reseeded.Seed, coded.Method = 1, bitstream.Coded
	head, first, second, third := good[0], good[1], good[2], good[3]
	add := func(name, about string, pieces [][]byte, damage ...conformance.Damage) {
		all = append(all, recipe{name: "damaged-" + name, about: about, stream: bytes.Join(pieces, nil), damage: damage,
			decodes: []conformance.Decode{{Mixture: trio.mixtureFile, Error: conformance.Damaged}}})
	}
	lost := func(first, end int, cause string) conformance.Damage {
		return conformance.Damage{First: first, End: end, Cause: cause}
	}

	add("bit", "one bit of segment 1 is flipped", [][]byte{head, first, flipped(second, 10), third}, lost(1, 2, "checksum"))
	add("length", "the length of segment 0 is wrong", [][]byte{head, flipped(first, 3), second, third}, lost(0, 1, "checksum"))
	add("cut", "the file ends within segment 1", [][]byte{head, first, second[:12]}, lost(1, 3, "truncated"))
	add("missing", "segment 1 is left out", [][]byte{head, first, third}, lost(1, 2, "missing"))
	add("order", "segments 1 and 2 have changed places", [][]byte{head, first, third, second}, lost(1, 2, "missing"), lost(3, 3, "stray"))
	add("foreign", "segment 1 is of a stream with another header", [][]byte{head, first, build(reseeded, nil)[2], third}, lost(1, 2, "checksum"))
	add("stray", "a false marker lies before segment 1", [][]byte{head, first, []byte("\xc5\x1a\x01\x02abcdef"), second, third}, lost(1, 1, "stray"))
	add("trailing", "a byte follows the last segment", append(good, []byte{0}), lost(3, 3, "stray"))

	// The rest have right checksums.
	invalid := lost(1, 2, "invalid")
	withBody := func(body []byte) [][]byte {
		piece := slices.Concat([]byte{0xc5, 0x1a, 1, byte(len(body))}, body)
		seed := binary.LittleEndian.Uint32(head[len(head)-4:])
		return [][]byte{head, first, binary.LittleEndian.AppendUint32(piece, crc32.Update(seed, crc32.IEEETable, piece)), third}
	}
	add("preamble", "a preamble is longer than its segment", withBody([]byte{9, 0}), invalid)
	segment := h.NewSegment(1)
	run := rangeCoded(func(e *entropy.Encoder) {
		fresh(e, false, true) // not silent; another run follows
		e.Uint(uint32(segment.Blocks() - 1))
	})
	add("silence", "a run of blocks leaves none for the run after it", withBody(append([]byte{byte(len(run))}, run...)), invalid)

	track := func(count int, rest func(*entropy.Encoder)) [][]byte {
		return build(*h, rangeCoded(func(e *entropy.Encoder) {
			e.Bits(uint32(count), bits.Len(uint(segment.Frames)))
			rest(e)
		}))
	}
	add("count", "a track has more samples than frames", track(segment.Frames+1, func(e *entropy.Encoder) {
		for range 8 { // so that the payload is long enough for them
			e.Bits(0x5555, 16)
		}
	}), invalid)
	add("density", "a payload has more than 256 samples for each byte", track(segment.Frames, func(*entropy.Encoder) {}), invalid)
	add("grade", "a grade is 16", track(1, func(e *entropy.Encoder) {
		fresh(e, false, true) // jittered; graded
		e.Uint(uint32(segment.Cells() - 1))
		e.Int(new(entropy.Adaptive), 1)
	}), invalid)
	add("stretch", "a stretch is longer than its segment", track(1, func(e *entropy.Encoder) {
		fresh(e, true, true, false) // random; the same step; no signs
		e.Uint(uint32(segment.Cells()))
	}), invalid)
	add("scale", "a Gaussian scale is −1", track(1, func(e *entropy.Encoder) {
		fresh(e, true, true, false)
		e.Uint(0)
		e.Int(new(entropy.Adaptive), -21)
	}), invalid)
	add("range", "the range decoder's first position is out of range", build(*h, bytes.Repeat([]byte{0xff}, 8)), invalid)
	add("coded", "a coded payload has a source's scale 65 above the first's", build(coded, rangeCoded(func(e *entropy.Encoder) {
		e.Bits(512, 10)
		e.Int(new(entropy.Adaptive), 65)
	})), invalid)
	return all
}

func rangeCoded(write func(*entropy.Encoder)) []byte {
	e := entropy.NewEncoder(nil)
	write(e)
	return e.Finish()
}

// fresh writes flags that are each the first under their model.
func fresh(e *entropy.Encoder, flags ...bool) {
	for _, flag := range flags {
		e.Flag(new(entropy.Bit), flag)
	}
}
