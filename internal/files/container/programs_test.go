package container

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

func run(t *testing.T, program string, args ...string) []byte {
	t.Helper()
	cmd := exec.Command(program, args...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	home := t.TempDir() // Kid3 keeps its settings there
	cmd.Env = append(cmd.Environ(), "XDG_CONFIG_HOME="+home, "XDG_RUNTIME_DIR="+home, "LC_ALL=C.UTF-8", "QT_LOGGING_RULES=*=false")
	out, err := cmd.Output()
	if err != nil || stderr.Len() > 0 {
		t.Fatalf("%v: %v\n%s", cmd, err, &stderr)
	}
	return out
}

func ffmpeg(t *testing.T, options string, more ...string) []byte {
	t.Helper()
	return run(t, testenv.Program(t, "ffmpeg"), append(strings.Fields("-v error -xerror -y "+options), more...)...)
}

func save(path string, data []byte) string { return must(path, os.WriteFile(path, data, 0o666)) }

func TestFilesPlayAndOutliveATagger(t *testing.T) {
	testenv.Slow(t)
	python, script := testenv.Python(t), must(filepath.Abs("testdata/retag.py"))
	first, second := covers()
	tags := &Tags{Cover: first, Fields: map[string][]string{"TITLE": {"Tïtle 歌"}, "ARTIST": {"One", "Two"}, "MOOD": {"odd"}}}
	for _, c := range []struct {
		name, options, id3Version string
		size                      int
	}{
		{"a.wav", "", "3", 3 << 20}, {"long.wav", "-rf64 always", "", 1001}, {"a.flac", "", "4", 17 << 20}, {"a.opus", "", "4", 1 << 20},
		{"six.opus", "-ac 6 -frame_duration 60", "4", 100_000}, {"constant.opus", "-vbr off", "4", 1001},
		{"3.mp3", "", "3", 9 << 20}, {"4.mp3", "-id3v2_version 3 -write_id3v1 1 -q:a 4", "4", 1001}, {"bare.mp3", "-write_xing 0 -ar 22050", "4", 100_000},
		{"a.m4a", "", "4", 9 << 20}, {"keys.m4a", "-movflags faststart+use_metadata_tags", "4", 1001},
		{"fragments.m4a", "-frag_duration 300000", "", 1001},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			ffmpeg(t, "-f lavfi -i sine=d=1.1 -metadata album=Kept "+c.options, c.name)
			decode := func() []byte { return ffmpeg(t, "-i "+c.name+" -map 0:a -f s16le -") }
			audio, stream := decode(), awkwardBytes(c.size)
			check := func(title string, cover []byte) {
				t.Helper()
				m := expectStream(t, must(os.ReadFile(c.name)), stream)
				if m.Tags.Fields["TITLE"][0] != title || m.Tags.Fields["ALBUM"][0] != "Kept" || !bytes.Equal(m.Tags.Cover, cover) {
					t.Errorf("%q and a cover of %d bytes", m.Tags.Fields, len(m.Tags.Cover))
				}
				if !bytes.Equal(decode(), audio) {
					t.Error("the audio has changed")
				}
			}
			save(c.name, must(copyOf(must(copyOf(must(os.ReadFile(c.name)), first, tags)), stream, nil)))
			check("Tïtle 歌", first)
			if strings.HasSuffix(c.name, ".opus") { // it checks the pages' numbers and checksums
				run(t, testenv.Program(t, "opusinfo"), "-q", c.name)
			}
			if c.id3Version == "" { // mutagen knows no RF64, and moves only the first fragment
				return
			}
			var seen *Tags
			must(0, json.Unmarshal(run(t, python, script, c.name, "Nëw", save("cover.jpg", second), c.id3Version), &seen))
			if !reflect.DeepEqual(seen, tags) {
				t.Errorf("mutagen finds %q and a cover of %d bytes", seen.Fields, len(seen.Cover))
			}
			check("Nëw", second)
			run(t, testenv.Program(t, "kid3-cli"), "-c", "set title TagLib", c.name)
			check("TagLib", second)
		})
	}
}

func TestWhatFFmpegWrites(t *testing.T) {
	testenv.Slow(t)
	t.Chdir(t.TempDir())
	cover, _ := covers()
	save("cover.png", cover)
	const tagged = " -metadata title=Tïtle -metadata comment=Hi -metadata track=3/12 -metadata genre=Rock "
	want := map[string][]string{"TITLE": {"Tïtle"}, "COMMENT": {"Hi"}, "TRACKNUMBER": {"3/12"}, "GENRE": {"Rock"}}
	const covered = "-map 0 -map 1 -c:v copy -disposition:v attached_pic"
	files := map[string]string{
		"a.wav": "-write_bext 1 -metadata time_reference=5000000000", "a.aiff": covered + " -write_id3v2 1",
		"a.flac": covered, "a.mp3": covered, "a.m4a": covered, "a.opus": "-map 0", "a.ogg": "-map 0",
	}
	outputs := ""
	for name, options := range files {
		outputs += " " + options + tagged + name
	}
	ffmpeg(t, "-f lavfi -i sine=d=0.1 -i cover.png"+outputs)
	for name, options := range files {
		file := must(os.ReadFile(name))
		m := expectStream(t, file, nil)
		if !reflect.DeepEqual(m.Tags.Fields, want) || bytes.Equal(m.Tags.Cover, cover) != strings.Contains(options, covered) {
			t.Errorf("%s: %q and a cover of %d bytes", name, m.Tags.Fields, len(m.Tags.Cover))
		}
		if (m.TimeReference == 5000000000) != (name == "a.wav") || (m.Kind == Other) != (name == "a.aiff" || name == "a.ogg") {
			t.Errorf("%s: %s at %d", name, m.Kind, m.TimeReference)
		}
		if m.Kind == FLAC || m.Kind == MP3 || m.Kind == Opus {
			ffmpeg(t, "-i", save(name, must(copyOf(file, []byte("stream"), nil))), "-c", "copy", "copy of "+name)
			if m := must(Read(literal(must(os.ReadFile("copy of " + name))))); !m.StreamLost && m.Kind != Opus {
				t.Errorf("%s: nothing shows that ffmpeg has dropped the stream", name)
			} else if m.Kind == Opus && string(load(join(m.Stream))) != "stream" {
				t.Errorf("%s: the stream has not outlived a copy of the packets", name)
			}
		}
	}
}
