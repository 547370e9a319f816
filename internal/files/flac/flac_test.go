package flac

import (
	"bytes"
	"io"
	"slices"
	"testing"
	"testing/iotest"
)

// These tests reach what checksums hide from a fuzzer of whole files. Package
// audio compares the codec with other programs.

func FuzzSubframe(f *testing.F) {
	f.Add([]byte{0x00, 1, 2}, uint8(16), uint8(9))
	f.Add([]byte{0x03, 0x20, 1, 2, 3, 4}, uint8(8), uint8(4))
	f.Add([]byte{0x12, 5, 0x03, 0xCA, 0xFF, 0xFF}, uint8(8), uint8(4))
	f.Add([]byte{0x42, 1, 2, 0x31, 0x9A, 0x80, 0x7F, 0xFF, 0xFF}, uint8(8), uint8(16))
	f.Fuzz(func(t *testing.T, data []byte, depth, frames uint8) {
		a, b := make([]int64, int(frames)+1), slices.Repeat([]int64{7}, int(frames)+1)
		if readSubframe(&bitReader{data: data}, a, int(depth%33)+1) != nil {
			return
		}
		// Zeros past the end, and what the buffer held before, make no difference.
		padded := bitReader{data: append(bytes.Clone(data), make([]byte, 16)...)}
		if readSubframe(&padded, b, int(depth%33)+1) == nil && padded.position <= 8*uint(len(data)) && !slices.Equal(a, b) {
			t.Errorf("%v, then %v", a, b)
		}
	})
}

func FuzzRoundTrip(f *testing.F) {
	f.Add(bytes.Repeat([]byte{1, 2, 3, 250, 9, 0, 77}, 90), uint8(0))
	f.Add(make([]byte, 300), uint8(3))
	f.Fuzz(func(t *testing.T, data []byte, shift uint8) {
		want := [][]int64{nil, nil}
		for ; len(data) >= 6 && len(want[0]) < 256; data = data[6:] {
			for c := range want {
				b := data[3*c:]
				want[c] = append(want[c], (int64(int8(b[0]))<<16|int64(b[1])<<8|int64(b[2]))>>(shift%24))
			}
		}
		if want[0] == nil {
			return
		}
		info := StreamInfo{BlockFrames: 256, SampleRate: 8000, Channels: 2, Bits: 24}
		got, err := NewDecoder(bytes.NewReader(NewEncoder(info).Encode(want)), info).Next()
		if err != nil || !slices.Equal(got[0], want[0]) || !slices.Equal(got[1], want[1]) {
			t.Errorf("%v came back as %v, %v", want, got, err)
		}
	})
}

func TestEveryFlippedBitAndLostBlockIsNoticed(t *testing.T) {
	info := StreamInfo{BlockFrames: 256, SampleRate: 44100, Channels: 1, Bits: 16}
	encoder, samples := NewEncoder(info), make([]int64, 256)
	for i := range samples {
		samples[i] = int64(i * i % 61)
	}
	var blocks [3][]byte
	for i := range blocks {
		blocks[i] = bytes.Clone(encoder.Encode([][]int64{samples}))
	}
	readAll := func(src io.Reader) (err error) {
		for d := NewDecoder(src, info); err == nil; {
			_, err = d.Next()
		}
		return err
	}
	if err := readAll(iotest.OneByteReader(bytes.NewReader(slices.Concat(blocks[:]...)))); err != io.EOF {
		t.Fatal(err)
	}
	if err := readAll(bytes.NewReader(slices.Concat(blocks[0], blocks[2]))); err != errMissing {
		t.Errorf("a lost block gave %v", err)
	}
	for bit := range 8 * len(blocks[0]) {
		data := slices.Concat(blocks[:]...)
		data[bit/8] ^= 1 << (bit % 8)
		if readAll(bytes.NewReader(data)) == io.EOF {
			t.Errorf("bit %d", bit)
		}
	}
}
