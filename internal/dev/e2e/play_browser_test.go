package e2e

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"io"
	"math"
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

// The browsers' half is internal/dev/browser/*.test.js. PLAYER_TESTS is a pattern that picks among their tests.
func TestPlayerInBrowsers(t *testing.T) {
	testenv.Slow(t)
	root := testenv.Root(t)
	for _, program := range []string{"ffmpeg", "npm", "pulseaudio", filepath.Join(root, "node_modules", ".bin", "playwright-core")} {
		testenv.Program(t, program) // the last is from `npm ci`
	}
	node := testenv.Program(t, "node")
	env := []string{"CHROMIUM=" + testenv.Program(t, "chromium"), "FIREFOX=" + testenv.Program(t, "firefox-esr"),
		"PATH=" + binFolder + string(os.PathListSeparator) + os.Getenv("PATH")}

	s, mix := newPlayerSongs(t, 3)
	s.addFormats(mix)
	s.addTones()
	s.addDamaged()
	s.addOddOnes()
	runIn(t, root, exec.CommandContext(t.Context(), "go", "run", "./internal/dev/dist", "--release", "v1.2.3", "-o", filepath.Join(s.folder, "dist"), "npm"))

	scripts, err := filepath.Glob(filepath.Join(root, "internal", "dev", "browser", "*.test.js"))
	s.must(err)
	for _, script := range scripts {
		t.Run(strings.TrimSuffix(filepath.Base(script), ".test.js"), func(t *testing.T) {
			pattern := "--test-name-pattern=" + os.Getenv("PLAYER_TESTS") + "(?:)"
			t.Log(runIn(t, s.folder, exec.CommandContext(t.Context(), node, pattern, "--test-reporter=spec", script), env...))
		})
	}
}

// embed is quicker than pack, which also scores what it has made.
func (s playerSongs) embed(args string) { s.run("csiss-enc", "--method coded --embed "+args) }

// addFormats writes the demo in each format, as bare streams, too loud to fit, and a minute long.
func (s playerSongs) addFormats(mix [][]float32) {
	for _, format := range []string{"wav", "mp3", "m4a"} {
		s.run("csiss", "pack stems -o song."+format)
	}
	s.run("csiss-enc", "--method cs --rate 2 --mix song.wav -o cs.csiss stems")
	s.run("csiss-enc", "--method coded --rate 4 -o coded.csiss stems")
	s.writeAudio("late.flac", audio.Format{Container: audio.FLAC, Depth: audio.Int16}, delayed(1234, mix))

	for _, stem := range demo.Song(3, demo.SampleRate) {
		s.writeAudio("loud/"+stem.Name+".wav", audio.Format{}, weighted(3, stem.Samples))
	}
	for _, stem := range demo.Song(60, demo.SampleRate) {
		if stem.Name == "drums" || stem.Name == "vocals" {
			s.writeAudio("long/"+stem.Name+".wav", audio.Format{}, stem.Samples[:1])
		}
	}
	s.run("csiss", "pack loud -o loud.flac")
	s.run("csiss", "pack loud -o loud.opus")
	for _, format := range []string{"flac", "mp3", "m4a", "opus"} {
		s.embed("--tune ear --rate 16 -o long." + format + " long") // whose segments are as short as those of pack
	}
}

func (s playerSongs) addDamaged() {
	s.write("cut.opus", s.read("loud.opus")[:1000])
	song := s.read("loud.flac")
	s.write("cut.flac", song[:len(song)*3/4])

	song = s.read("tones.flac")
	found, err := container.Read(io.NewSectionReader(bytes.NewReader(song), 0, int64(len(song))))
	s.must(err)
	song[found.Stream.Size()*3/4] ^= 0xFF // the stream is near the file's start
	s.write("damaged.flac", song)
}

// addTones writes a song with a sine in each stem, as internal/dev/browser/samples.js lists them.
func (s playerSongs) addTones() {
	for name, hertz := range map[string]float64{"bass": 220, "keys": 330, "vocals": 5000} {
		tone := make([]float32, 30*demo.SampleRate)
		for t := range tone {
			fade := min(float64(min(t, len(tone)-t))/2000, 1)
			tone[t] = float32(0.2 * fade * math.Sin(2*math.Pi*hertz*float64(t)/demo.SampleRate))
		}
		s.writeAudio("tones/"+name+".wav", audio.Format{}, [][]float32{tone})
	}
	s.embed("-o untitled.flac tones")
	s.retag("untitled.flac", "tones.flac", &container.Tags{Fields: map[string][]string{"TITLE": {"Tones"},
		"CHAPTER001": {"00:00:00.000"}, "CHAPTER001NAME": {"Verse"}, "CHAPTER002": {"00:00:10.000"}, "CHAPTER002NAME": {"Chorus"}}})
}

// addOddOnes writes songs with many long names, with names that look like markup, and with stems of two rates and lengths.
func (s playerSongs) addOddOnes() {
	for i := range 12 {
		s.writeAudio(fmt.Sprintf("twelve/Winter concert, second half, take 3 - Voice %d.wav", i+1), audio.Format{}, hum(1, demo.SampleRate, float64(100+37*i)))
	}
	s.embed("-o twelve.flac twelve")

	s.writeAudio("uneven/vocals.wav", audio.Format{SampleRate: 22050}, hum(1, 100_000, 300))
	s.writeAudio("uneven/pad.wav", audio.Format{}, hum(2, 6*demo.SampleRate, 110))
	s.embed("-o uneven.flac uneven")

	s.writeAudio("markup/&lt;b'.wav", audio.Format{}, hum(1, demo.SampleRate, 110))
	s.writeAudio("markup/pad.wav", audio.Format{}, hum(2, demo.SampleRate, 440))
	s.embed("-o untagged.flac markup")
	var cover bytes.Buffer
	s.must(png.Encode(&cover, image.NewGray(image.Rect(0, 0, 8, 8))))
	s.retag("untagged.flac", "markup.flac", &container.Tags{Fields: map[string][]string{"TITLE": {`<img src=x onerror="alert(1)">`}}, Cover: cover.Bytes()})
}
