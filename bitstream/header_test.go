package bitstream

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestHeaderAtItsLimitsComesBack(t *testing.T) {
	h := &Header{
		Method: Classic, SampleRate: MaxSampleRate, Channels: MaxChannels, Frames: MaxSeconds * MaxSampleRate,
		Seed: math.MaxUint64, Segments: MaxSegments, Parameters: []byte{1, 2, 3},
		Extensions: []Extension{{math.MaxUint32, []byte("unknown")}, {}},
	}
	for i := range MaxStems + 1 {
		h.Sources = append(h.Sources, Source{fmt.Sprintf("%250d", i), 1 + i, 1, int64(i), i == MaxStems})
	}
	data, err := h.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	if r, err := NewReader(bytes.NewReader(data)); err != nil || !reflect.DeepEqual(r.Header, h) {
		t.Errorf("got %+v, %v", r, err)
	}
}

// Each of these has a valid checksum.
func TestHostileHeadersAreRefused(t *testing.T) {
	name := func(name string) func(*Header) { return func(h *Header) { h.Sources[0].Name = name } }
	for i, test := range []struct {
		spoil func(*Header)
		says  string
	}{
		{func(h *Header) { h.Method = 9 }, "newer"},
		{func(h *Header) { h.SampleRate = 0 }, "sample rate"},
		{func(h *Header) { h.SampleRate = MaxSampleRate + 1 }, "sample rate"},
		{func(h *Header) { h.Channels = 0 }, "channels"},
		{func(h *Header) { h.Channels = 33 }, "channels"},
		{func(h *Header) { h.Channels = 1 }, "basis"},
		{func(h *Header) { h.Frames = 0 }, "no samples"},
		{func(h *Header) { h.Frames = math.MaxInt64 }, "24 hours"},
		{func(h *Header) { h.Frames = -1 }, "past the limit"},
		{func(h *Header) { h.Frames = 8000 * 65 * 4 }, "64 seconds"},
		{func(h *Header) { h.Channels, h.Frames = 32, 8000*60*4 }, "tracks"},
		{func(h *Header) { h.Segments = 0 }, "segments"},
		{func(h *Header) { h.Segments = 40004 }, "segments"},
		{func(h *Header) { h.Sources = nil }, "0 stems"},
		{func(h *Header) { h.Sources = h.Sources[2:] }, "0 stems"},
		{func(h *Header) { h.Sources = slices.Repeat(h.Sources[:1], 65) }, "65 stems"},
		{func(h *Header) { h.Sources[0].Channels = 3 }, "more channels"},
		{func(h *Header) { h.Sources[0].Frames = 20003 }, "longer"},
		{func(h *Header) { h.Sources[0].SampleRate = 0 }, "sample rate"},
		{func(h *Header) { h.Extensions = make([]Extension, 9000) }, "extensions"},
		{name("DRUMS"), "two stems"},
		{name(""), "a name"}, {name(".."), "a name"}, {name("../x"), "a name"}, {name(`..\x`), "a name"},
		{name("/etc/x"), "a name"}, {name("a\x00"), "a name"}, {name("\x1b[2J"), "a name"}, {name("\xff"), "a name"},
		{name(strings.Repeat("x", 251)), "a name"},
	} {
		h := testHeader()
		test.spoil(h)
		_, err := NewReader(bytes.NewReader(sealHeader(Version1, 0, h.fields())))
		if !errors.As(err, new(*HeaderError)) || !strings.Contains(err.Error(), test.says) {
			t.Errorf("case %d: %v; want %q", i, err, test.says)
		}
		if _, err := h.MarshalBinary(); err == nil {
			t.Errorf("case %d can be written", i)
		}
	}
	fields := testHeader().fields()
	for size := range len(fields) + 2 {
		_, err := NewReader(bytes.NewReader(sealHeader(Version1, 0, append(fields, 0)[:size])))
		if (err == nil) != (size == len(fields)) {
			t.Errorf("%d of %d bytes of fields: %v", size, len(fields), err)
		}
	}
}

func TestOtherFilesAreNamed(t *testing.T) {
	data := testStream(t)[0]
	data[len(Magic)]++
	_, err := NewReader(bytes.NewReader(data))
	if newer, ok := errors.AsType[*VersionError](err); !ok || newer.Version != 2 || !strings.Contains(err.Error(), "newer") {
		t.Errorf("version 2: %v", err)
	}
	for _, text := range []string{"", "R", "RIFF....WAVE"} {
		if _, err := NewReader(strings.NewReader(text)); !errors.Is(err, ErrNotStream) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestCleanName(t *testing.T) {
	for name, want := range map[string]string{
		"lead vox (é)": "lead vox (é)", "..": "_..", "": "_", "a/b\\c\n\xff": "a_b_c__", "..a": "..a",
		strings.Repeat("音", 100): strings.Repeat("音", 83),
	} {
		if got := CleanName(name); got != want || CleanName(got) != got {
			t.Errorf("CleanName(%q) = %q, want %q", name, got, want)
		}
	}
}

func TestChannels(t *testing.T) {
	channels := [][]float32{{0.5}, {9}, {9}}
	Spread(channels, 1)
	MidSide.Rotate(channels)
	if got := fmt.Sprintf("%.4f", channels); got != "[[0.7071] [0.0000] [0.0000]]" {
		t.Errorf("mono in mid and side: %s", got)
	}
	channels[1][0] = 0.1
	MidSide.Rotate(channels)
	if got := fmt.Sprintf("%.4f", channels); got != "[[0.5707] [0.4293] [0.0000]]" {
		t.Errorf("turned back: %s", got)
	}
	if got := fmt.Sprintf("%.4f", Narrow(channels, 1)); got != "[[0.5000]]" {
		t.Errorf("narrowed: %s", got)
	}
}
