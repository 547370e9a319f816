package container

import (
	"bytes"
	"errors"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// awkwardBytes is full of what ID3's unsynchronisation adds and removes.
func awkwardBytes(size int) []byte {
	data := make([]byte, size)
	rand.NewChaCha8([32]byte{}).Read(data)
	copy(data, "\xFF\x00\xFF\xFF\xE0\x00\x00OggS\x00\xFF")
	return data
}

func covers() (asPNG, asJPEG []byte) {
	picture := &image.Gray{Pix: awkwardBytes(300 * 300), Stride: 300, Rect: image.Rect(0, 0, 300, 300)}
	var first, second bytes.Buffer
	must(0, errors.Join(png.Encode(&first, picture), jpeg.Encode(&second, picture, nil)))
	return first.Bytes(), second.Bytes()
}

func copyOf(file, stream []byte, tags *Tags) ([]byte, error) {
	var out bytes.Buffer
	err := Copy(&out, literal(file), literal(stream), tags)
	return out.Bytes(), err
}

func expectStream(t *testing.T, file, want []byte) Metadata {
	t.Helper()
	m, err := Read(literal(file))
	if got := load(join(m.Stream)); err != nil || !bytes.Equal(got, want) || m.StreamLost {
		t.Fatalf("a stream of %d bytes came back as %d, %v", len(want), len(got), err)
	}
	return m
}

// skeletons returns the least that each parser takes for a file.
func skeletons() map[Kind][]byte {
	page := func(flags, number byte, body string) []byte {
		header := append([]byte(oggMagic), flags, 0, 0, 0, 0, 0, 0, 0, 0, 7, 0, 0, 0, number, 0, 0, 0, 0, 0, 0, 0, 1, byte(len(body)))
		return sealPage(append(header, body...))
	}
	offsets := makeBox("minf", makeBox("stbl", makeBox("stco", text(noFlags+"\x00\x00\x00\x01\x00\x00\x00\x14"))))
	track := makeBox("trak", makeBox("mdia", makeBox("hdlr", text(noFlags+noFlags+"soun")), offsets))
	return map[Kind][]byte{
		WAV:  load(makeChunk("RIFF", join(text("WAVE"), makeChunk("fmt ", literal(make([]byte, 16))), makeChunk("data", text("odd"))))),
		FLAC: load(join(text(flacMagic), makeBlock(blockLast, literal(make([]byte, 34))), text("\xFF\xF8"))),
		MP3:  bytes.Repeat(append([]byte("\xFF\xFB\x94\x00"), make([]byte, 380)...), 5),
		M4A:  load(join(makeBox("ftyp", text("M4A ")), makeBox("mdat", text("audio")), makeBox("moov", track))),
		Opus: slices.Concat(page(2, 0, "OpusHead"), page(0, 1, "OpusTags"+noFlags+noFlags), page(pageIsLast, 2, "\xFCaudio")),
	}
}

func TestEveryFieldComesBack(t *testing.T) {
	cover, otherCover := covers()
	want := &Tags{Cover: cover, Fields: map[string][]string{"MY OWN": {"a=b", "c"}}}
	for _, keys := range fieldKeys {
		want.Fields[keys[vorbisKey]] = []string{"Ünï 歌 🎵 " + keys[vorbisKey]}
	}
	delete(want.Fields, "ENCODER")
	numbers := &Tags{Cover: otherCover, Fields: map[string][]string{
		"TRACKNUMBER": {"3/12"}, "DISCNUMBER": {"2"}, "BPM": {"300"}, "COMPILATION": {"1"}, "DATE": {"1999"}, "ARTIST": {"One", "Two"},
	}}
	for kind, file := range skeletons() {
		file = must(copyOf(file, []byte("old"), want))
		if m := expectStream(t, file, []byte("old")); m.Kind != kind || !reflect.DeepEqual(m.Tags, want) {
			t.Errorf("%s: %s with %q", kind, m.Kind, m.Tags.Fields)
		}
		file = must(copyOf(file, []byte("new one"), numbers))
		if m := expectStream(t, file, []byte("new one")); !reflect.DeepEqual(*m.Tags, numbers.over(*want)) || bytes.Contains(file, cover) {
			t.Errorf("%s, changed: %q", kind, m.Tags.Fields)
		}
		expectStream(t, must(copyOf(file, nil, nil)), nil)
	}
}

func TestStreamsAtTheEdgesOfPagesAndBlocks(t *testing.T) {
	files, data := skeletons(), awkwardBytes(flacMaxBlock)
	for size := 1; size <= 800; size++ {
		for _, kind := range []Kind{Opus, MP3} {
			expectStream(t, must(copyOf(files[kind], data[:size], nil)), data[:size])
		}
	}
	for size := 255*255 - 100; size <= 255*255; size++ {
		title := strings.Repeat("t", size)
		if m := expectStream(t, must(copyOf(files[Opus], data[:9], new(Tags).With("TITLE", title))), data[:9]); m.Tags.Fields["TITLE"][0] != title {
			t.Errorf("a title of %d bytes is lost", size)
		}
	}
	if _, err := copyOf(files[Opus], data[:maxAudioPacket], nil); err == nil || !strings.Contains(err.Error(), "too large") {
		t.Errorf("a stream that the packets cannot hold: %v", err)
	}
	expectStream(t, must(copyOf(files[FLAC], data, nil)), data)
}

func TestACutFileGivesWhatItHasAndIsNotCopied(t *testing.T) {
	stream := awkwardBytes(200_000)
	files := skeletons()
	files[Opus] = silentOpus(1000, "\xFC")
	for kind, file := range files {
		file = must(copyOf(file, stream, nil))[:150_000]
		m, err := Read(literal(file))
		if got := load(join(m.Stream)); err == nil && kind != Opus || len(got) < 130_000 || !bytes.HasPrefix(stream, got) {
			t.Errorf("%s: %d bytes, %v", kind, len(got), err)
		}
		if _, err := copyOf(file, nil, nil); err == nil || !strings.Contains(err.Error(), "truncated") {
			t.Errorf("%s: %v", kind, err)
		}
	}
	damaged := bytes.Replace(skeletons()[Opus], []byte("audio"), []byte("audiO"), 1)
	if _, err := copyOf(damaged, nil, nil); err == nil {
		t.Error("a damaged Ogg page got a new checksum")
	}
}

func TestZerosDoNotFillTheMemory(t *testing.T) {
	f, err := parseFLAC(join(text(flacMagic), literal(make([]byte, 8*maxEntries))))
	if err == nil || len(f.blocks) > maxEntries {
		t.Errorf("%d blocks, %v", len(f.blocks), err)
	}
}

type failingReader struct{}

func (failingReader) ReadAt([]byte, int64) (int, error) { return 0, io.ErrClosedPipe }

func TestErrorsOfReadingAreNotTakenForDamage(t *testing.T) {
	broken := io.NewSectionReader(failingReader{}, 0, 100)
	for kind, file := range skeletons() {
		_, err := Read(join(literal(file[:4]), broken))
		for _, err := range []error{err, Copy(io.Discard, literal(file), broken, nil)} {
			if err != io.ErrClosedPipe {
				t.Errorf("%s: %v", kind, err)
			}
		}
	}
}

// id3Variants returns tags that other programs write, each with a title and, but for version 2.2, the stream.
func id3Variants(stream []byte) map[string][]byte {
	unsynchronise := func(s string) string { return strings.ReplaceAll(s, "\xFF", "\xFF\x00") }
	tag := func(version, flags byte, body string) []byte {
		return append(appendSyncsafe([]byte{'I', 'D', '3', version, 0, flags}, int64(len(body))), body...)
	}
	plain := func(id, body string) string { return string(load(new(id3Tag).frame(id, 0, text(body)))) }
	safe := func(id string, flags uint16, body string) string {
		return string(load((&id3Tag{isV4: true}).frame(id, flags, text(body))))
	}
	object := "\x00" + streamMediaType + "\x00\x00csiss\x00" + string(stream)
	const latin, utf16BE = "\x00\xFFa", "\x02\x00\xFF\x00a"
	return map[string][]byte{
		"2.2":                       append(tag(2, 0, "TT2\x00\x00\x03"+latin), tag(3, 0, plain("GEOB", object))...),
		"2.3 unsynchronised":        tag(3, id3Unsynchronised, unsynchronise(plain("GEOB", object)+plain("TIT2", latin))),
		"2.3 with extended header":  tag(3, id3Extended, "\x00\x00\x00\x06\x00\x00\x00\x00\x00\x00"+plain("GEOB", object)+plain("TIT2", latin)),
		"2.4 unsynchronised":        tag(4, id3Unsynchronised, safe("GEOB", 0, unsynchronise(object))+safe("TIT2", 0, unsynchronise(utf16BE))),
		"2.4 with a frame's length": tag(4, 0, safe("GEOB", 3, "\x00\x00\x02\x00"+unsynchronise(object))+safe("TIT2", 0, utf16BE)),
		"2.4 with plain sizes":      tag(4, 0, plain("GEOB", object)+plain("TIT2", "\x03ÿa")),
		"2.4 with a footer":         append(tag(4, id3Footer, safe("GEOB", 0, object)+safe("TIT2", 0, latin)), "3DI\x04\x00\x10\x00\x00\x00\x00"...),
	}
}

func TestID3OfOtherPrograms(t *testing.T) {
	stream := awkwardBytes(256)
	for name, tag := range id3Variants(stream) {
		t.Run(name, func(t *testing.T) {
			file := append(tag, skeletons()[MP3]...)
			for _, m := range []Metadata{expectStream(t, file, stream), expectStream(t, must(copyOf(file, []byte("new"), nil)), []byte("new"))} {
				if m.Kind != MP3 || !reflect.DeepEqual(m.Tags.Fields, map[string][]string{"TITLE": {"ÿa"}}) {
					t.Errorf("%s with %q", m.Kind, m.Tags.Fields)
				}
			}
		})
	}
}

func TestJunkBeforeMP3FramesNeedsATag(t *testing.T) {
	frames := "junk" + strings.Repeat("\xFF\xFB\x90\x00"+strings.Repeat("\x00", 413), 8)
	tagged, _ := Read(text("ID3\x03\x00\x00\x00\x00\x00\x00" + frames))
	if _, err := Read(text(frames)); tagged.Kind != MP3 || err != ErrUnknown {
		t.Errorf("%s after a tag, and %v without", tagged.Kind, err)
	}
}

func TestOtherProgramsDataIsKept(t *testing.T) {
	files, foreign := skeletons(), text("cue points")
	for kind, file := range map[Kind]*io.SectionReader{
		MP3: join(text("ID3\x03\x00\x00\x00\x00\x00\x14"), new(id3Tag).frame("GEOB", 0, foreign), literal(files[MP3])),
		WAV: join(literal(files[WAV]), makeChunk("cue ", foreign)),
		M4A: join(literal(files[M4A]), makeBox("uuid", foreign)),
	} {
		if !bytes.Contains(must(copyOf(load(file), []byte("stream"), nil)), load(foreign)) {
			t.Errorf("%s lost it", kind)
		}
	}
}

func stemFile() []byte {
	description := text(`{"version":1,"stems":[{"name":"Drums","color":"#009E73"},{"name":"V\u00f6x"}],"mastering_dsp":{}}` + "\x00")
	return load(join(makeBox("ftyp", text("M4A ")), makeBox("moov", makeBox("udta", makeBox("stem", description)))))
}

func TestStemNames(t *testing.T) {
	if names := must(StemNames(literal(stemFile()))); !slices.Equal(names, []string{"Drums", "Vöx"}) {
		t.Error(names)
	}
	for kind, file := range skeletons() {
		if names := must(StemNames(literal(file))); names != nil {
			t.Error(kind, names)
		}
	}
}

func FuzzRIFF(f *testing.F) { fuzzCopy(f, skeletons()[WAV]) }
func FuzzFLAC(f *testing.F) { fuzzCopy(f, skeletons()[FLAC]) }
func FuzzOgg(f *testing.F)  { fuzzCopy(f, skeletons()[Opus]) }

func FuzzMP4(f *testing.F) {
	f.Add(stemFile())
	fragment := makeBox("moof", makeBox("traf", makeBox("tfhd", text("\x00\x00\x00\x01"+noFlags+noFlags+"\x00\x00\x00\x14"))))
	fuzzCopy(f, append(skeletons()[M4A], load(fragment)...))
}

func FuzzID3(f *testing.F) {
	for _, tag := range id3Variants(awkwardBytes(20)) {
		f.Add(append(tag, skeletons()[MP3]...))
	}
	fuzzCopy(f, skeletons()[MP3])
}

// fuzzCopy checks that nothing panics or hangs, and that any copy gives back its stream and title.
func fuzzCopy(f *testing.F, skeleton []byte) {
	f.Add(skeleton)
	f.Add(must(copyOf(skeleton, []byte("old"), &Tags{Cover: []byte("\x89PNG"), Fields: map[string][]string{
		"TRACKNUMBER": {"1/2"}, "COMMENT": {"c"}, "GENRE": {"(17)"}, "OWN": {"a", "b"},
		"DATE": {"2001-02-03"}, "CHAPTER001": {"00:00:01.000"}, "CHAPTER001NAME": {"n"}, "REPLAYGAIN_TRACK_GAIN": {"-1 dB"},
	}})))
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, _ := Read(literal(data)); m.Stream != nil {
			load(m.Stream)
		}
		StemNames(literal(data))
		OggIsWhole(literal(data))
		FirstTrack(literal(data))
		file, err := copyOf(data, []byte("new"), new(Tags).With("TITLE", "t"))
		if err != nil {
			return
		}
		if m := expectStream(t, file, []byte("new")); m.Tags == nil || !slices.Equal(m.Tags.Fields["TITLE"], []string{"t"}) {
			t.Errorf("the tags are %v", m.Tags)
		}
	})
}
