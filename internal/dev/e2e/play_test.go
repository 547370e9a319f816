package e2e

import (
	"bytes"
	"image"
	"image/png"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/files/container"
)

// playerSongs is a folder of the files that the player is tried on.
type playerSongs struct {
	*testing.T
	folder string
}

func (s playerSongs) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s playerSongs) read(name string) []byte {
	data, err := os.ReadFile(filepath.Join(s.folder, name))
	s.must(err)
	return data
}

func (s playerSongs) write(name string, data []byte) {
	path := filepath.Join(s.folder, name)
	s.must(os.MkdirAll(filepath.Dir(path), 0o777))
	s.must(os.WriteFile(path, data, 0o666))
}

func (s playerSongs) writeAudio(name string, format audio.Format, samples [][]float32) {
	var file bytes.Buffer
	format.SampleRate = demo.SampleRate
	_, err := audio.Write(&file, format, samples)
	s.must(err)
	s.write(name, file.Bytes())
}

func (s playerSongs) run(name, args string) result {
	s.Helper()
	return succeed(s.T, s.folder, name, strings.Fields(args)...)
}

// newPlayerSongs writes the demo song's stems to stems/, and returns their sum.
func newPlayerSongs(t *testing.T, seconds float64) (playerSongs, [][]float32) {
	s, stems := playerSongs{t, t.TempDir()}, demo.Song(seconds, demo.SampleRate)
	for _, stem := range stems {
		s.writeAudio("stems/"+stem.Name+".wav", audio.Format{}, stem.Samples)
	}
	return s, demo.Mix(stems)
}

// The browser's half is internal/dev/browser/play.test.js.
func TestPlayerInChromium(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "ffmpeg")
	node, chromium, root := testenv.Program(t, "node"), testenv.Program(t, "chromium"), testenv.Root(t)
	testenv.Program(t, filepath.Join(root, "node_modules", ".bin", "playwright-core")) // from `npm ci`

	s, mix := newPlayerSongs(t, demo.Seconds)
	for _, format := range []string{"wav", "flac", "mp3", "m4a", "opus"} {
		s.run("csiss", "pack stems -o song."+format)
	}
	s.run("csiss-enc", "--method cs --rate 2 --mix song.wav -o cs.csiss stems")
	s.run("csiss-enc", "--method coded --rate 4 -o coded.csiss stems")
	for c := range mix {
		mix[c] = append(make([]float32, 1234), mix[c]...)
	}
	s.writeAudio("late.flac", audio.Format{Container: audio.FLAC, Depth: audio.Int16}, mix)
	s.write("cut.opus", s.read("song.opus")[:1000])
	whole := s.read("song.flac")
	s.write("cut.flac", whole[:len(whole)*3/4])

	damaged := s.read("song.flac")
	found, err := container.Read(io.NewSectionReader(bytes.NewReader(damaged), 0, int64(len(damaged))))
	s.must(err)
	damaged[found.Stream.Size()*3/4] ^= 0xFF // the stream is near the file's start
	s.write("damaged.flac", damaged)

	// One stem is mono, and its name and the title look like markup.
	s.writeAudio("markup stems/&lt;b'.wav", audio.Format{}, hum(1, demo.SampleRate, 110))
	s.writeAudio("markup stems/pad.wav", audio.Format{}, hum(2, demo.SampleRate, 440))
	succeed(t, s.folder, "csiss-enc", "--method", "coded", "--embed", "-o", "untagged.flac", "markup stems")
	var cover, tagged bytes.Buffer
	s.must(png.Encode(&cover, image.NewGray(image.Rect(0, 0, 8, 8))))
	untagged := s.read("untagged.flac")
	file := io.NewSectionReader(bytes.NewReader(untagged), 0, int64(len(untagged)))
	found, err = container.Read(file)
	s.must(err)
	tags := &container.Tags{Fields: map[string][]string{"TITLE": {`<img src=x onerror="alert(1)">`}}, Cover: cover.Bytes()}
	s.must(container.Copy(&tagged, file, found.Stream, tags))
	s.write("markup.flac", tagged.Bytes())

	script := exec.CommandContext(t.Context(), node, filepath.Join(root, "internal", "dev", "browser", "play.test.js"))
	t.Log(runIn(t, s.folder, script, "CHROMIUM="+chromium, "PATH="+binFolder+string(os.PathListSeparator)+os.Getenv("PATH")))
}

func TestEmbeddedDecoderIsBuiltFromThisSource(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	check := exec.CommandContext(t.Context(), "go", "run", "./generate", "-check")
	runIn(t, filepath.Join(testenv.Root(t), "internal", "app", "play"), check)
}

func TestPlayExportsASmallSite(t *testing.T) {
	t.Parallel()
	s, _ := newPlayerSongs(t, 0.5)
	s.run("csiss-enc", "--method coded --embed -o song.flac stems")
	s.run("csiss", "play --export site song.flac")
	if !bytes.Equal(s.read("site/song.flac"), s.read("song.flac")) {
		t.Error("the site's song is not the one that was given")
	}
	files, err := os.ReadDir(filepath.Join(s.folder, "site"))
	s.must(err)
	size := -len(s.read("song.flac"))
	for _, file := range files {
		size += len(s.read("site/" + file.Name()))
	}
	if size > 2e6 {
		t.Errorf("the page takes %d bytes without its song, and may take 2 MB", size)
	}
	refuse(t, 1, s.folder, "csiss", "play", "--export", "site", "song.flac").says(t, "--force")
	s.run("csiss", "play --force --export site song.flac")
}

func TestPlayRefusesWhatItCannotDo(t *testing.T) {
	t.Parallel()
	s, _ := newPlayerSongs(t, 0.5)
	s.run("csiss-enc", "--method cs --write-mix mix.wav -o cs.csiss stems")
	s.run("csiss-enc", "--method coded -o coded.csiss stems")
	for _, c := range []struct {
		status     int
		args, says string
	}{
		{1, "--export site --mix mix.wav cs.csiss", "too slow for a browser"},
		{1, "--export site mix.wav", "mix.wav has no stems"},
		{1, "--export site --mix stems/bass.wav coded.csiss", "is not the mixture"},
		{1, "--no-open coded.csiss", "--mix"},
		{1, "--no-open missing.opus", "missing.opus"},
		{1, "--no-open stems", "needs a file"},
		{1, "--no-open -", "needs a file"},
		{2, "--no-open --mix mix.wav", "name the stream"},
		{2, "--listen 8000", "HOST:PORT"},
	} {
		refuse(t, c.status, s.folder, "csiss", strings.Fields("play "+c.args)...).says(t, c.says)
	}
	if _, err := os.Stat(filepath.Join(s.folder, "site")); err == nil {
		t.Error("a refused export left its folder")
	}
}
