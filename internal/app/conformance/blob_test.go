package conformance

import (
	"encoding/binary"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/testdata"
)

// The page's decoder is built by another release of Go, with kernels of its own. If its odds
// differed by one bit, it would read other symbols, and its stems would be nowhere near the frozen ones.
func TestPlayersDecoderPassesTheVectors(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	node, root := testenv.Program(t, "node"), testenv.Root(t)
	vectors, err := Load(testdata.Vectors)
	if err != nil {
		t.Fatal(err)
	}
	versions := map[string]bool{}
	for _, v := range vectors {
		version, name, _ := strings.Cut(v.Name, "/")
		if len(v.Decodes) == 0 || !strings.HasPrefix(name, "coded-") && !strings.HasPrefix(name, "classic-") {
			continue
		}
		versions[version] = true
		t.Run(v.Name, func(t *testing.T) {
			d, folder := v.Decodes[0], filepath.Join(root, "testdata", version)
			mixture := asWAV(t, filepath.Join(folder, d.Mixture))
			cmd := exec.CommandContext(t.Context(), node, filepath.Join(root, "internal", "dev", "browser", "blob.js"), mixture, filepath.Join(folder, v.Stream))
			cmd.Stderr = t.Output()
			out, err := cmd.Output()
			if err != nil {
				t.Fatal(err)
			}
			var sum, sounding float64
			for _, stem := range d.Stems {
				want, _, err := audio.ReadFile(t.Context(), filepath.Join(folder, stem))
				if err != nil {
					t.Fatal(err)
				}
				got := audio.NewBuffer(len(want), len(want[0]))
				for _, channel := range got {
					n, err := binary.Decode(out, binary.LittleEndian, channel)
					if out = out[n:]; err != nil {
						t.Fatalf("%s: %v", stem, err)
					}
				}
				if sounds(want) {
					sum, sounding = sum+metrics.SDR(want, got), sounding+1
				}
			}
			if len(out) > 0 || !(sum/sounding >= d.LeastSDR) {
				t.Errorf("the mean SDR is %.1f dB, and must be at least %.1f; %d bytes are left over", sum/sounding, d.LeastSDR, len(out))
			}
		})
	}
	if all, _ := fs.ReadDir(testdata.Vectors, "."); len(versions) != len(all) {
		t.Errorf("only the versions %v were tried, of %d", versions, len(all))
	}
}

// asWAV converts a file, since the decoder leaves other formats to the browser.
func asWAV(t *testing.T, path string) string {
	samples, info, err := audio.ReadFile(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "mix.wav"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := audio.Write(file, audio.Format{SampleRate: info.SampleRate}, samples); err != nil {
		t.Fatal(err)
	}
	return file.Name()
}
