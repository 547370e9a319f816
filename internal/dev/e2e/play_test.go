package e2e

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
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
	format.SampleRate = cmp.Or(format.SampleRate, demo.SampleRate)
	_, err := audio.Write(&file, format, samples)
	s.must(err)
	s.write(name, file.Bytes())
}

func (s playerSongs) run(name, args string) result {
	s.Helper()
	return succeed(s.T, s.folder, name, strings.Fields(args)...)
}

// retag copies a packed song with more tags.
func (s playerSongs) retag(from, to string, tags *container.Tags) {
	data := s.read(from)
	file := io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
	found, err := container.Read(file)
	s.must(err)
	var tagged bytes.Buffer
	s.must(container.Copy(&tagged, file, found.Stream, tags))
	s.write(to, tagged.Bytes())
}

// newPlayerSongs writes the demo song's stems to stems/, and returns their sum.
func newPlayerSongs(t *testing.T, seconds float64) (playerSongs, [][]float32) {
	s, stems := playerSongs{t, t.TempDir()}, demo.Song(seconds, demo.SampleRate)
	for _, stem := range stems {
		s.writeAudio("stems/"+stem.Name+".wav", audio.Format{}, stem.Samples)
	}
	return s, demo.Mix(stems)
}

func TestEmbeddedDecoderIsBuiltFromThisSource(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	check := exec.CommandContext(t.Context(), "go", "run", "./generate", "-check")
	runIn(t, filepath.Join(testenv.Root(t), "internal", "app", "play"), check)
}

// published returns the titles of an exported site's songs, and checks that it holds their files and no others.
func (s playerSongs) published(folder string) (titles []string) {
	s.Helper()
	var manifest struct {
		Songs []struct {
			Title, Waveforms string
			Audio            struct{ Address, Name string }
		}
	}
	s.must(json.Unmarshal(s.read(folder+"/song.json"), &manifest))
	var listed []string
	for _, song := range manifest.Songs {
		titles, listed = append(titles, song.Title), append(listed, song.Audio.Address, song.Waveforms)
	}
	present, err := fs.Glob(os.DirFS(filepath.Join(s.folder, folder)), "songs/*")
	s.must(err)
	if listed = slices.Compact(slices.Sorted(slices.Values(listed))); !slices.Equal(listed, present) {
		s.Errorf("the site lists %q, and holds %q", listed, present)
	}
	return titles
}

func TestPlayExportsASmallSite(t *testing.T) {
	t.Parallel()
	s, _ := newPlayerSongs(t, 0.5)
	s.run("csiss-enc", "--method coded --embed -o song.flac stems")
	s.run("csiss", "play --export site song.flac")
	if songs, _ := filepath.Glob(filepath.Join(s.folder, "site/songs/*.flac")); !bytes.Equal(s.read("site/songs/"+filepath.Base(songs[0])), s.read("song.flac")) {
		t.Error("the site's song is not the one that was given")
	}
	files, err := os.ReadDir(filepath.Join(s.folder, "site"))
	s.must(err)
	size := 0
	for _, file := range files {
		if !file.IsDir() {
			size += len(s.read("site/" + file.Name()))
		}
	}
	if size > 2e6 {
		t.Errorf("the page takes %d bytes without its song, and may take 2 MB", size)
	}
	refuse(t, 1, s.folder, "csiss", "play", "--export", "site", "song.flac").says(t, "--force")
}

func TestPlayExportsAFolderInOrderAndWithdrawsOldSongs(t *testing.T) {
	t.Parallel()
	s, mix := newPlayerSongs(t, 0.5)
	s.run("csiss-enc", "--method coded --embed -o song.flac stems")
	for _, name := range []string{"10 Gloria", "2 Kyrie", "._2 Kyrie"} {
		s.write("album/"+name+".flac", s.read("song.flac"))
	}
	s.writeAudio("album/rehearsal.wav", audio.Format{}, mix)
	s.write("album/notes.txt", []byte("Tuesday"))
	s.run("csiss", "play --export site album").says(t, "left out rehearsal.wav")
	if got := s.published("site"); !slices.Equal(got, []string{"2 Kyrie", "10 Gloria"}) {
		t.Errorf("by their names the songs are %q", got)
	}

	for name, track := range map[string]string{"10 Gloria": "9/12", "2 Kyrie": "11"} {
		s.retag("song.flac", "album/"+name+".flac", &container.Tags{Fields: map[string][]string{"TRACKNUMBER": {track}}})
	}
	s.run("csiss", "play --force --export site album")
	if got := s.published("site"); !slices.Equal(got, []string{"10 Gloria", "2 Kyrie"}) {
		t.Errorf("by their tags the songs are %q", got)
	}

	// The first release's list, edited to name a file outside the site.
	s.write("old/song.json", []byte(`{"audio": {"address": "song.opus"}, "stream": {"address": "../song.flac"}}`))
	s.write("old/song.opus", nil)
	s.write("old/mine.opus", nil)
	s.run("csiss", "play --force --export old album")
	if left, _ := fs.Glob(os.DirFS(s.folder), "old/*.opus"); !slices.Equal(left, []string{"old/mine.opus"}) || len(s.read("song.flac")) == 0 {
		t.Errorf("of the old site, %q are left", left)
	}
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
		{1, "--no-open stems", "holds no packed song"},
		{2, "--mix mix.wav cs.csiss coded.csiss", "one stream"},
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
