package audio_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
	"image/png"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
)

func TestTagsAndSpeakersAreKept(t *testing.T) {
	tags := &audio.Tags{Fields: map[string][]string{"TITLE": {"Tïtle"}, "ARTIST": {"One", "Two"}}, Cover: []byte("\x89PNG and so on")}
	for _, format := range formats {
		for mask, channels := range map[uint32]int{0x107: 4, 0: 4, 0x60F: 6, 0x30: 2, 0x8: 1} {
			format.SampleRate, format.Tags, format.ChannelMask = 8000, tags, &mask
			data := writeInPieces(t, format, tones(channels, 101), true)
			for _, src := range []io.Reader{bytes.NewReader(data), piped(data)} {
				r := must(audio.NewReader(t.Context(), "x", src))
				if !reflect.DeepEqual(r.Tags(), tags) || !reflect.DeepEqual(r.ChannelMask(), &mask) {
					t.Errorf("%s, mask %#x: %v, %v", r.Container, mask, r.Tags(), r.ChannelMask())
				}
				expectClose(t, must(r.ReadAll()), tones(channels, 101), 0)
			}
		}
	}
	// flac is the second opinion.
	format := audio.Format{Container: audio.FLAC, Depth: audio.Int16, SampleRate: 8000, ChannelMask: new(uint32(0x107))}
	wav := run(t, "flac -s -d -c -", encode(format, tones(4, 101)))
	if mask := binary.LittleEndian.Uint32(wav[40:]); mask != 0x107 {
		t.Errorf("flac finds the mask %#x", mask)
	}
}

func TestTimeReference(t *testing.T) {
	wav := encode(cd, tones(1, 10))
	bext := chunk("bext", strings.Repeat("\x00", 338)+"\x01\x00\x00\x00\x01\x00\x00\x00"+strings.Repeat("\x00", 256))
	for want, data := range map[int64][]byte{0: wav, 1<<32 + 1: slices.Concat(wav[:12], bext, wav[12:])} {
		clip := must(must(audio.NewReader(t.Context(), "x", piped(data))).ClipInMemory())
		if got, ok := clip.TimeReference(); got != want || ok != (want > 0) {
			t.Errorf("%d, %v; want %d", got, ok, want)
		}
	}
}

func TestDroppedSideInformationIsNoticed(t *testing.T) {
	format := audio.Format{Container: audio.FLAC, SampleRate: 8000, Tags: new(audio.Tags), SideInfo: io.NewSectionReader(strings.NewReader("stream"), 0, 6)}
	absence := func(data []byte) error { return must(audio.NewReader(t.Context(), "x", piped(data))).NoSideInfo() }
	data := encode(format, tones(1, 100))
	with, never, lost := absence(data), absence(encode(cd, tones(1, 100))), absence(run(t, "sox -t flac IN -t flac OUT", data))
	if with != nil || never == nil || errors.Is(never, audio.ErrSideInfoLost) || !errors.Is(lost, audio.ErrSideInfoLost) {
		t.Errorf("with: %v; never had: %v; lost: %v", with, never, lost)
	}
}

func TestTagsOfOtherFormatsComeThroughFFmpeg(t *testing.T) {
	var cover bytes.Buffer
	if err := png.Encode(&cover, image.NewGray(image.Rect(0, 0, 8, 8))); err != nil {
		t.Fatal(err)
	}
	list := save(t, "list", []byte(";FFMETADATA1\ntitle=Nuit \\= é\\\nday\nalbum_artist=Us\n[CHAPTER]\nTIMEBASE=1/100\nSTART=25\nEND=50\ntitle=Verse\n"))
	file := run(t, "ffmpeg -v error -f lavfi -i sine=d=0.5 -i "+list+" -attach "+save(t, "cover.png", cover.Bytes())+" -metadata:s:t mimetype=image/png -map_metadata 1 -c:a flac -f matroska OUT", nil)
	r := must(audio.NewReader(t.Context(), "the file", bytes.NewReader(file)))
	defer r.Close()
	want := map[string][]string{"TITLE": {"Nuit = é\nday"}, "ALBUMARTIST": {"Us"}, "CHAPTER001": {"00:00:00.250"}, "CHAPTER001NAME": {"Verse"}}
	if samples := must(r.ReadAll()); r.Tags() == nil || !reflect.DeepEqual(r.Tags().Fields, want) || !bytes.Equal(r.Tags().Cover, cover.Bytes()) || len(samples[0]) != 22050 {
		t.Errorf("%d frames, and the tags %v", len(samples[0]), r.Tags())
	}
}
