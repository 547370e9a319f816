package bitstream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"
)

// seal gives fields and segment bodies their framing and valid checksums.
func seal(fields []byte, bodies ...[]byte) []byte {
	return sealVersion(Version1, fields, bodies...)
}

func sealVersion(version FormatVersion, fields []byte, bodies ...[]byte) []byte {
	return sealFeatures(version, 0, fields, bodies...)
}

func sealFeatures(version FormatVersion, features byte, fields []byte, bodies ...[]byte) []byte {
	data := sealHeader(version, features, fields)
	checksum := binary.LittleEndian.Uint32(data[len(data)-checksumSize:])
	for index, body := range bodies {
		data = append(data, sealSegment(nil, checksum, index, body, nil)...)
	}
	return data
}

func FuzzReader(f *testing.F) {
	pieces := testStream(f)
	f.Add(slices.Concat(pieces...))
	f.Add(slices.Concat(openStream(f, 2*testSegmentFrames)...))
	f.Add(slices.Concat(pieces[0], pieces[3], []byte(marker+"\x03\xff\xff\x7f"), pieces[4][:20]))
	f.Fuzz(func(t *testing.T, data []byte) { salvage(t, data) })
}

// FuzzBehindChecksums reaches what only a valid checksum leads to.
func FuzzBehindChecksums(f *testing.F) {
	h := testHeader()
	s := testSegment(h, 0)
	f.Add(h.fields(), s.preamble(nil), s.Payload)
	h.Version = Version2
	f.Add(h.fields(), s.preamble(nil), s.PackSamples(nil, testDraws(s, 50)))
	h.Channels, h.Basis, h.Frames, h.Segments = 32, LeftRight, 1e6, 8
	h.Extensions = []Extension{{1, []byte("x")}}
	f.Add(h.fields(), h.NewSegment(0).preamble(nil), []byte{0xfe, 1, 2, 3})
	f.Fuzz(func(t *testing.T, fields, preamble, payload []byte) {
		for version := range latestVersion + 1 {
			readFirstSegment(t, sealVersion(version, fields, slices.Concat(preamble, payload)))
		}
	})
}

func readFirstSegment(t *testing.T, stream []byte) {
	r, err := NewReader(bytes.NewReader(stream))
	if err != nil {
		return
	}
	if _, err := r.Header.MarshalBinary(); err != nil {
		t.Fatalf("a header that was read cannot be written: %v", err)
	}
	s, err := r.Next()
	if err != nil {
		return
	}
	all := slices.Clone(s.Probe.Channels)
	tracks, _ := s.Samples()
	for _, track := range tracks {
		all = append(all, track.Samples)
	}
	// This is what a decoder counts on.
	for _, samples := range all {
		last := int32(-1)
		for i, time := range samples.Times {
			if value := float64(samples.Values[i]); time <= last || int(time) >= s.Frames || !(math.Abs(value) <= math.MaxFloat32) || !(samples.Steps[i] > 0) {
				t.Fatalf("%g at %d of %d, with a step of %g", value, time, s.Frames, samples.Steps[i])
			}
			last = time
		}
	}
}

func allocatedMB(work func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc-before.TotalAlloc) / 1e6
}

func TestClaimsCostNothing(t *testing.T) {
	h := &Header{SampleRate: MaxSampleRate, Channels: MaxChannels, Frames: MaxSeconds * MaxSampleRate, Segments: MaxSegments}
	h.Sources = []Source{{Name: "a", SampleRate: 1, Channels: 1}}
	for name, data := range map[string][]byte{
		"a day of song":   seal(h.fields()),
		"a huge header":   []byte(Magic + "\x01\x80\x80\x40 and no more"),
		"a huge segment":  append(seal(h.fields()), marker+"\x00\x80\x80\x80\x08 and no more"...),
		"a huge preamble": seal(h.fields(), []byte("\xff\xff\xff\x7f and no more")),
		"free tracks":     seal(h.fields(), []byte{0}),
	} {
		size := allocatedMB(func() {
			if sound, damage, err := salvage(t, data); sound != nil || damage == nil && err == nil {
				t.Errorf("%s: read %v", name, sound)
			}
		})
		if size > 1 {
			t.Errorf("%s: %.1f MB", name, size)
		}
	}
}

// Every eighth byte starts a false segment that reaches far ahead. Checking them all would take hours.
func TestFalseMarkersDoNotStallTheSearch(t *testing.T) {
	data := append(testStream(t)[0], bytes.Repeat([]byte(marker+"\x01\x80\x80\x40.."), 1<<20)...)
	r, _ := NewReader(bytes.NewReader(data))
	size := allocatedMB(func() {
		if _, err := r.Next(); !errors.Is(err, ErrChecksum) {
			t.Error(err)
		}
	})
	if r.wasted > 20*int64(len(data)) || size > 4 {
		t.Errorf("%d bytes checksummed and %.0f MB allocated, for a file of %d", r.wasted, size, len(data))
	}
}
