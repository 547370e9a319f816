package container

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

func fieldsOf(file []byte) map[string][]string { return must(Read(literal(file))).Tags.Fields }

func TestLoudnessBecomesR128AndBack(t *testing.T) {
	tags := &Tags{Fields: map[string][]string{"REPLAYGAIN_TRACK_GAIN": {"-8.00 dB"}, "REPLAYGAIN_ALBUM_GAIN": {"+1,5dB"}, "REPLAYGAIN_TRACK_PEAK": {"0.9"}}}
	file := must(copyOf(skeletons()[Opus], nil, tags))
	if !bytes.Contains(file, []byte("R128_TRACK_GAIN=-3328")) || !bytes.Contains(file, []byte("R128_ALBUM_GAIN=-896")) || bytes.Contains(file, []byte("REPLAYGAIN")) {
		t.Errorf("%q", file)
	}
	if got := fieldsOf(file); !reflect.DeepEqual(got, map[string][]string{"REPLAYGAIN_TRACK_GAIN": {"-8.00 dB"}, "REPLAYGAIN_ALBUM_GAIN": {"+1.50 dB"}}) {
		t.Error(got)
	}
	if got := tags.Dropped(Opus); !slices.Equal(got, []string{"REPLAYGAIN_TRACK_PEAK"}) || tags.Dropped(MP3) != nil {
		t.Error(got)
	}
	if got := tags.AfterGain(0.5).Fields; got["REPLAYGAIN_TRACK_GAIN"][0] != "-1.98 dB" || got["REPLAYGAIN_TRACK_PEAK"][0] != "0.450000" {
		t.Error(got)
	}
}

func TestDatesInID3v23(t *testing.T) {
	for date, frames := range map[string]string{"1999": "TYER", "2021-03-05": "TYER TDAT", "2021-03-05T10:00": "TYER TDAT TDRC", "May 1968": "TYER TDRC"} {
		file := must(copyOf(skeletons()[MP3], nil, new(Tags).With("DATE", date)))
		var ids []string
		for _, it := range must(parseID3(literal(file))).items {
			ids = append(ids, it.id)
		}
		if got := fieldsOf(file)["DATE"]; strings.Join(ids, " ") != frames || !slices.Equal(got, []string{date}) {
			t.Errorf("%s is in %v, and comes back as %q", date, ids, got)
		}
	}
}

func TestFramesOfID3v22GetTheirLaterNames(t *testing.T) {
	var body string
	for _, frame := range [][2]string{{"TOA", "\x00Them"}, {"TS2", "\x00Band, The"}, {"TYE", "\x001987"}, {"TDA", "\x000203"},
		{"WAR", "https://example.org"}, {"POP", "me\x00\xFF"}, {"PIC", "\x00PNG\x03\x00\x89PNG"}} {
		body += frame[0] + "\x00\x00" + string(rune(len(frame[1]))) + frame[1]
	}
	old := slices.Concat(appendSyncsafe([]byte("ID3\x02\x00\x00"), int64(len(body))), []byte(body), skeletons()[MP3])
	want := Tags{Cover: []byte("\x89PNG"), Others: []string{"POPM"},
		Fields: map[string][]string{"TOPE": {"Them"}, "ALBUMARTISTSORT": {"Band, The"}, "DATE": {"1987-03-02"}, "WOAR": {"https://example.org"}}}
	copied, fresh := must(copyOf(old, []byte("s"), nil)), must(copyOf(skeletons()[MP3], nil, &want))
	for _, file := range [][]byte{old, copied} {
		if got := must(Read(literal(file))).Tags; !reflect.DeepEqual(*got, want) {
			t.Errorf("%q", *got)
		}
	}
	for _, id := range []string{"TOPE", "TSO2", "WOAR", "image/png"} {
		if !bytes.Contains(copied, []byte(id)) || !bytes.Contains(fresh, []byte(id)) {
			t.Errorf("%s is missing", id)
		}
	}
}

func TestChaptersOfAStretch(t *testing.T) {
	tags := gather(chapterItems([]Chapter{{"c", 3700.5}, {"a", 0}, {"b", 10}, {"d", 4000}}, nil))
	if got := tags.Between(12, 3800).Chapters(); !slices.Equal(got, []Chapter{{"b", 0}, {"c", 3688.5}}) {
		t.Error(got)
	}
}

func TestMarkersOfAWAVFileAreChapters(t *testing.T) {
	point := func(id, frame byte) string {
		return string(id) + strings.Repeat("\x00", 19) + string(frame) + "\x00\x00\x00"
	}
	file := makeChunk("RIFF", join(text("WAVE"), makeChunk("fmt ", text(noFlags+"\x0A\x00\x00\x00")), makeChunk("data", text("odd")),
		makeChunk("cue ", text(noFlags+point(1, 5)+point(2, 25))), makeChunk("LIST", join(text("adtl"), makeChunk("labl", text("\x02\x00\x00\x00Solo\x00"))))))
	if got := must(Read(file)).Tags.Chapters(); !slices.Equal(got, []Chapter{{"Solo", 2.5}}) {
		t.Error(got)
	}
}

func TestChaptersAgreeWithFFmpeg(t *testing.T) {
	testenv.Slow(t)
	t.Chdir(t.TempDir())
	want := []Chapter{{"Intro", 0}, {"Refrain é 歌", 0.75}}
	save("list", []byte(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/100\nSTART=0\nEND=75\ntitle=Intro\n[CHAPTER]\nTIMEBASE=1/100\nSTART=75\nEND=100\ntitle=Refrain é 歌\n"))
	ffmpeg(t, "-f lavfi -i sine=d=1 -i list c.mp3 c.m4a -movflags disable_chpl apple.m4a -map_chapters -1 a.mp3 -map_chapters -1 a.m4a "+
		"-map_chapters -1 a.opus -map_chapters -1 a.flac -map_chapters -1 a.wav")
	for _, name := range []string{"c.mp3", "c.m4a", "apple.m4a"} {
		file := must(os.ReadFile(name))
		for _, file := range [][]byte{file, must(copyOf(file, []byte("s"), nil))} {
			if got := must(Read(literal(file))).Tags.Chapters(); !slices.Equal(got, want) {
				t.Errorf("%s: %v", name, got)
			}
		}
	}
	tags := gather(chapterItems(want, nil))
	for _, name := range []string{"a.mp3", "a.m4a", "a.opus", "a.flac", "a.wav"} {
		file := must(copyOf(must(os.ReadFile(name)), []byte("s"), &tags))
		if got := must(Read(literal(file))).Tags.Chapters(); !slices.Equal(got, want) {
			t.Errorf("%s: %v", name, got)
		}
		var probed struct {
			Chapters []struct {
				Start float64 `json:"start_time,string"`
				Tags  struct{ Title string }
			}
		}
		file = bytes.Replace(file, []byte("chpl"), []byte("free"), 1) // so that ffprobe must read Apple's form
		must(0, json.Unmarshal(run(t, testenv.Program(t, "ffprobe"), "-v", "error", "-show_chapters", "-of", "json", save(name, file)), &probed))
		if c := probed.Chapters; len(c) != 2 || (Chapter{c[1].Tags.Title, c[1].Start}) != want[1] {
			t.Errorf("%s: ffprobe finds %v", name, c)
		}
	}
}

func TestFirstTrackIsTheSameAudio(t *testing.T) {
	testenv.Slow(t)
	t.Chdir(t.TempDir())
	for _, codec := range []string{"aac", "alac"} {
		ffmpeg(t, "-f lavfi -i sine=d=1.5 -f lavfi -i sine=900:d=1.5 -map 0 -map 1 -metadata title=Both -c:a "+codec+" two.mp4")
		two := must(os.ReadFile("two.mp4"))
		one := must(copyOf(load(must(FirstTrack(literal(two)))), []byte("s"), nil))
		if !bytes.Equal(ffmpeg(t, "-i two.mp4 -map 0:a:0 -f s16le -"), ffmpeg(t, "-i "+save("one.m4a", one)+" -f s16le -")) || fieldsOf(one)["TITLE"][0] != "Both" {
			t.Errorf("%s: the audio or the title differs", codec)
		}
	}
}

func TestAnAPETagKeepsItsOwnItemsAndGivesItsText(t *testing.T) {
	const gain = "\x08\x00\x00\x00" + noFlags + "replaygain_track_gain\x00-3.00 dB"
	id3v1 := append([]byte("TAGOld title"), make([]byte, 116)...)
	file := slices.Concat(skeletons()[MP3], load(must(apeTag{items: []*io.SectionReader{text(gain)}}.render(join()))), id3v1)
	stream := bytes.Repeat([]byte("\xFF\xFB\x94"), 999)
	packed := must(copyOf(file, stream, nil))
	fields := expectStream(t, packed, stream).Tags.Fields
	if _, tag, _ := bytes.Cut(packed, []byte(apeMagic)); bytes.IndexByte(tag, 0xFF) >= 0 || !bytes.Contains(tag, []byte(gain)) || !bytes.HasSuffix(tag, id3v1) ||
		!reflect.DeepEqual(fields, map[string][]string{"TITLE": {"Old title"}, "REPLAYGAIN_TRACK_GAIN": {"-3.00 dB"}}) {
		t.Errorf("%q, from %q", fields, tag)
	}
	expectStream(t, append(packed, "LYRICSBEGIN and whatever else is added later"...), stream)
}

func TestITunSMPBGivesTheLength(t *testing.T) {
	note := func(frames int) []byte {
		comment := fmt.Sprintf("\x00engiTunSMPB\x00 00000000 00000210 00000300 %016X 00000000", frames)
		frame := load(new(id3Tag).frame("COMM", 0, text(comment)))
		return slices.Concat(appendSyncsafe([]byte("ID3\x03\x00\x00"), int64(len(frame))), frame, skeletons()[MP3])
	}
	const all, frames = 5 * 1152, 5*1152 - 0x210 - 0x300
	for stated, want := range map[int]int64{frames: frames, frames + 1: all} { // the second was copied from some other file
		for _, file := range [][]byte{note(stated), must(copyOf(note(stated), []byte("s"), nil))} {
			if got := must(IndexPackets(literal(file))).Frames; got != want {
				t.Errorf("with %d frames stated, the length is %d", stated, got)
			}
		}
	}
}

func FuzzFFMetadata(f *testing.F) {
	f.Add(";FFMETADATA1\ntitle=a\\=b\\\nc\n[STREAM]\nx=y\n[CHAPTER]\nTIMEBASE=1/10\nSTART=5\ntitle=One\n")
	f.Fuzz(func(t *testing.T, text string) {
		if tags := ParseFFMetadata(text); tags != nil {
			expectStream(t, must(copyOf(skeletons()[MP3], []byte("s"), tags)), []byte("s"))
		}
	})
}
