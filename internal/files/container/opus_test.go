package container

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
)

// silentOpus returns a file that repeats one packet, 50 to a page.
func silentOpus(packets int, packet string) []byte {
	var file bytes.Buffer
	pages := newPageWriter(&file, 7)
	for _, header := range []string{"OpusHead\x01\x02\x00\x00" + noFlags + "\x00\x00\x00", "OpusTags" + noFlags + noFlags} {
		pages.add([]byte(header), 0)
		pages.flush(0)
	}
	for i := 1; i <= packets; i++ {
		if pages.add([]byte(packet), int64(i)*opusFrames([]byte(packet))); i == packets {
			pages.flush(pageIsLast)
		} else if i%50 == 0 {
			pages.flush(0)
		}
	}
	return file.Bytes()
}

func TestPacketsKeepTheirFramesAndPadding(t *testing.T) {
	long := strings.Repeat("f", 256)
	for _, c := range []struct {
		packet, frames, padding, others string
	}{
		{"\xFCab", "ab", "", ""},
		{"\xFDabcd", "abcd", "", ""},
		{"\xFE\x01abc", "\x01abc", "", ""},
		{"\xFF\x41\x02ab\xFCx", "ab", "\xFCx", ""},
		{"\xFF\x41\xFF\x02a" + long, "a", long, ""},
		{"\xFC\x02ab\xFCnext", "\x02ab", "", "\xFCnext"},
		{"\xFD\xFC\x01" + long + long + "\xFC", "\xFC\x01" + long + long, "", "\xFC"},
		{"\xFE\x01\x02abc\xFC", "\x01\x02abc", "", "\xFC"},
		{"\xFF\xC2\x01\x01\x02abc\x00\xFC", "\x01\x02abc", "\x00", "\xFC"},
	} {
		spread := spreader{in: strings.NewReader("data"), bounds: []int64{0, 4}, severalStreams: c.others != ""}
		filled := must(spread.fill([]byte(c.packet), 1))
		got, ok := parseOpusPacket(takePiece(filled, c.others != ""), c.others != "")
		if !ok || !bytes.Contains(filled, []byte("data")) || opusFrames(filled) != opusFrames([]byte(c.packet)) ||
			string(got.frames) != c.frames || string(got.padding) != c.padding || string(got.others) != c.others {
			t.Errorf("%q became %q", c.packet, filled)
		}
	}
}

func TestEachSegmentLiesBesideItsAudio(t *testing.T) {
	const secondsEach = 4
	stream := []byte("CSIS\x02\x00\x01f" + noFlags)
	var ends []int64
	for i, size := range []int{90_000, 100, 100, 30_000, 5000} {
		head := binary.AppendUvarint([]byte{0xC5, 0x1A, byte(i)}, uint64(size))
		stream = slices.Concat(stream, head, make([]byte, size+4))
		ends = append(ends, int64(len(stream)))
	}
	f := must(parseOgg(literal(must(copyOf(silentOpus(50*secondsEach*len(ends), "\xFC"), stream, nil)))))
	padded, reached := &paddedStream{oggFile: f}, int64(0)
	for page := range f.audioPages(f.audioAt) {
		for _, p := range padded.piecesOf(page) {
			reached = p.end()
		}
		if done := int(page.position()/opusRate) / secondsEach; done > 0 && reached < ends[done-1]-usualPiece || done+1 < len(ends) && reached > ends[done+1] {
			t.Errorf("%d bytes after %d s", reached, page.position()/opusRate)
		}
	}
}

func TestADamagedPageCostsOnlyItsOwnPieces(t *testing.T) {
	stream := bytes.Repeat([]byte("stream"), 20_000)
	file := must(copyOf(silentOpus(1000, "\xFC"), stream, nil))
	file[len(file)/2] ^= 1
	got := load(must(Read(literal(file))).Stream)
	if lost := bytes.Count(got, []byte{0}); len(got) != len(stream) || lost == 0 || lost > len(stream)/15 || !bytes.HasSuffix(got, stream[70_000:]) {
		t.Errorf("%d bytes, of which %d are lost", len(got), lost)
	}
}
