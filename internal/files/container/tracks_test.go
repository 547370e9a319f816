package container

import (
	"strings"
	"testing"
)

// The files of other programs are tried in internal/dev/e2e.
func FuzzListTracks(f *testing.F) {
	const matroska = "\x1A\x45\xDF\xA3\x80" + "\x18\x53\x80\x67\xFF" + "\x16\x54\xAE\x6B\x8C" + "\xAE\x8A" + "\x83\x81\x02" + "\x53\x6E\x84bass"
	if got := ListTracks(text(matroska)); strings.Join(got.Titles, ",") != "bass" || got.Video {
		f.Errorf("%+v", got)
	}
	f.Add([]byte(matroska))
	f.Add(load(join(makeBox("ftyp"), makeBox("moov", makeBox("trak", makeBox("mdia", makeBox("hdlr", text("00000000soun000000000000bass"))))))))
	f.Add([]byte(oggMagic + "\x02" + strings.Repeat("\x00", 21) + oggMagic + strings.Repeat("\x00", 21) + "\x01\x08OpusTags"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if tracks := ListTracks(literal(data)); len(tracks.Titles) > len(data) {
			t.Errorf("%d tracks in %d bytes", len(tracks.Titles), len(data))
		}
	})
}
