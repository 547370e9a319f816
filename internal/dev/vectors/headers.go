package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/bits"
	"slices"

	"github.com/csiss/csiss/internal/app/conformance"
	"github.com/icza/bitio"
)

// rawHeader is a header that need not keep the rules, which bitstream would not write.
type rawHeader struct {
	version                                        byte
	features                                       []byte // from version 2 on, one
	method, sampleRate, channels, frames, segments uint64
	midSide                                        bool
	names                                          []string
	ownChannels, ownFrames                         uint64 // of each source, if not 0
	tail                                           int    // bytes to add to the fields, or to take off
}

func (h rawHeader) bytes() []byte {
	var fields bytes.Buffer
	w := bitio.NewWriter(&fields)
	number := func(value uint64) {
		w.TryWriteBits(uint64(bits.Len64(value)), 7)
		w.TryWriteBits(value, uint8(bits.Len64(value)))
	}
	shape := func(channels, frames uint64) {
		w.TryWriteBits(h.sampleRate, 19)
		w.TryWriteBits(channels, 6)
		number(frames)
	}
	w.TryWriteBits(h.method, 4)
	shape(h.channels, h.frames)
	number(0) // the seed
	number(h.segments)
	w.TryWriteBool(h.midSide)
	w.TryWriteBits(uint64(len(h.names)), 7)
	w.TryWriteBool(false) // no residual
	for _, name := range h.names {
		w.TryWrite(append([]byte{byte(len(name))}, name...))
		if w.TryWriteBool(h.ownChannels > 0); h.ownChannels > 0 {
			shape(h.ownChannels, h.ownFrames)
		}
	}
	number(0)             // no parameters
	w.TryWriteBool(false) // no extensions
	check(w.Close())
	length := fields.Len() + h.tail
	out := binary.AppendUvarint(slices.Concat([]byte("CSIS"), []byte{h.version}, h.features), uint64(length))
	out = append(out, append(fields.Bytes(), make([]byte, max(h.tail, 0))...)[:length]...)
	return binary.LittleEndian.AppendUint32(out, crc32.ChecksumIEEE(out))
}

// badHeaders returns streams that each differ from a good header in one way.
func badHeaders() (all []recipe) {
	with := func(change func(*rawHeader)) []byte {
		h := rawHeader{version: 1, sampleRate: sampleRate, channels: 1, frames: 8000, segments: 1, names: []string{"a", "b"}}
		change(&h)
		return h.bytes()
	}
	named := func(names ...string) []byte { return with(func(h *rawHeader) { h.names = names }) }
	good := with(func(*rawHeader) {})
	var crowd []string
	for i := range 65 {
		crowd = append(crowd, fmt.Sprint(i))
	}
	add := func(name, refusal, about string, stream []byte) {
		all = append(all, recipe{name: "refused-" + name, about: about, stream: stream, refusal: refusal, decodes: []conformance.Decode{{Error: refusal}}})
	}
	const bad = conformance.BadHeader
	add("empty", conformance.NotAStream, "no bytes", nil)
	add("magic", conformance.NotAStream, "another magic", append([]byte("CSIZ"), good[4:]...))
	add("version-2", conformance.NewerVersion, "version 2", with(func(h *rawHeader) { h.version = 2 }))
	add("version-0", bad, "version 0", with(func(h *rawHeader) { h.version = 0 }))
	add("cut", bad, "the file ends within the header", good[:len(good)-1])
	add("checksum", bad, "one bit of the header's checksum is flipped", flipped(good, len(good)-1))
	add("short-fields", bad, "the fields end early", with(func(h *rawHeader) { h.tail = -2 }))
	add("long-fields", bad, "a byte follows the last field", with(func(h *rawHeader) { h.tail = 1 }))
	add("method", bad, "method 15", with(func(h *rawHeader) { h.method = 15 }))
	add("sample-rate", bad, "384001 Hz", with(func(h *rawHeader) { h.sampleRate = 384001 }))
	add("channels", bad, "33 channels", with(func(h *rawHeader) { h.channels = 33 }))
	add("duration", bad, "a frame more than 24 hours", with(func(h *rawHeader) { h.frames, h.segments = 24*3600*sampleRate+1, 10000 }))
	add("no-segments", bad, "no segments", with(func(h *rawHeader) { h.segments = 0 }))
	add("long-segment", bad, "a segment of a frame more than 64 s", with(func(h *rawHeader) { h.frames = 64*sampleRate + 1 }))
	add("mono-mid-side", bad, "mid and side with one channel", with(func(h *rawHeader) { h.midSide = true }))
	add("no-stems", bad, "no stems", named())
	add("stems", bad, "65 stems", named(crowd...))
	add("name-path", bad, "a name that leads out of a folder", named("../a"))
	add("name-utf8", bad, "a name that is not UTF-8", named("a\xff"))
	add("name-twice", bad, "two names that differ only in case", named("été", "ÉTÉ"))
	add("wide-source", bad, "a source of more channels than the stream", with(func(h *rawHeader) { h.ownChannels, h.ownFrames = 2, 8000 }))
	add("long-source", bad, "a source two frames longer than the stream", with(func(h *rawHeader) { h.ownChannels, h.ownFrames = 1, 8002 }))
	return append(all, recipe{name: "damaged-no-segments", about: "the good header from which the refused ones were made, and nothing after it", stream: good,
		damage: []conformance.Damage{{First: 0, End: 1, Cause: "truncated"}}})
}

func flipped(data []byte, at int) []byte {
	data = bytes.Clone(data)
	data[at] ^= 0x10
	return data
}
