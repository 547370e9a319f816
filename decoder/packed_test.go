package decoder_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/metrics"
)

// packedSongs holds the SDR that the vocal of each file in testdata/packed must reach.
var packedSongs = map[string]float64{
	"first.wav": 59, "first.flac": 59, "first.mp3": 25, "first.m4a": 23, "first.opus": 26, "second.mp3": 25, "second.opus": 26,
}

func eachPackedSong(t *testing.T, test func(t *testing.T, name string, file []byte)) {
	for name := range packedSongs {
		t.Run(name, func(t *testing.T) {
			if strings.HasSuffix(name, ".m4a") || strings.HasSuffix(name, ".opus") {
				testenv.Program(t, "ffmpeg")
			}
			file, err := os.ReadFile(filepath.Join(testenv.Root(t), "testdata", "packed", name))
			if err != nil {
				t.Fatal(err)
			}
			test(t, name, file)
		})
	}
}

func TestPackedSongsOfEveryReleaseOpen(t *testing.T) {
	vocals, _, err := audio.ReadFile(t.Context(), filepath.Join(testenv.Root(t), "testdata", "packed", "vocals.flac"))
	if err != nil {
		t.Fatal(err)
	}
	eachPackedSong(t, func(t *testing.T, name string, file []byte) {
		stream, err := decoder.NewStream(t.Context(), name, bytes.NewBuffer(file)) // as from a pipe
		if err != nil {
			t.Fatal(err)
		}
		defer stream.Close()
		stems, err := stream.DecodeAll(t.Context(), nil, decoder.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if sdr := metrics.SDR(vocals, stems[1]); sdr < packedSongs[name] {
			t.Errorf("the vocal has %.1f dB", sdr)
		}
	})
}

func TestEveryCutOfAPackedSongIsRefusedAsOne(t *testing.T) {
	testenv.Slow(t)
	eachPackedSong(t, func(t *testing.T, name string, file []byte) {
		step := 2
		if name == "first.mp3" || name == "first.opus" { // their streams lie as a FLAC file's does; a few cuts will do
			step = 14
		}
		for percent := 2; percent < 100; percent += step {
			cut := file[:len(file)*percent/100]
			if packets, err := container.IndexPackets(sectionOf(cut)); err == nil {
				if _, err := packets.Excerpt(0, packets.Frames); err != nil {
					t.Errorf("%d %%: the audio that is left cannot be cut out: %v", percent, err)
				}
			}
			stream, err := decoder.NewStreamAt(t.Context(), name, bytes.NewReader(cut), int64(len(cut)))
			if err == nil {
				_, err = stream.DecodeAll(t.Context(), nil, decoder.Options{})
				if salvage := (decoder.Options{Salvage: true}); stream.Check(salvage) == nil {
					if _, err := stream.DecodeAll(t.Context(), nil, salvage); err != nil && !strings.Contains(err.Error(), "truncated") {
						t.Errorf("%d %%, salvaged: %v", percent, err)
					}
				}
				stream.Close()
			}
			if err == nil || !strings.Contains(err.Error(), name) || !strings.Contains(err.Error(), "truncated") {
				t.Errorf("%d %%: %v", percent, err)
			}
		}
	})
}
