package packing

import (
	"bytes"
	"context"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
)

const testRate = 8000

func noise(seed uint64) [][]float32 {
	random, samples := rand.New(rand.NewPCG(seed, 1)), audio.NewBuffer(1, 2*testRate)
	for i := range samples[0] {
		samples[0][i] = float32(0.1 * random.NormFloat64())
	}
	return samples
}

func section(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

// Each fault stands for a bug in an earlier stage, which the check must keep from the user.
func TestASongThatDoesNotReadBackIsNotWritten(t *testing.T) {
	defer func(before []stage) { coding = before }(coding)
	for says, fault := range map[string]stage{
		"damaged": func(r *run, _ context.Context) error {
			data, err := io.ReadAll(whole(r.stream))
			data[len(data)/2] ^= 1
			r.stream = section(data)
			return err
		},
		"too far from the song": func(r *run, _ context.Context) error {
			tone := audio.NewBuffer(1, 2*testRate)
			for i := range tone[0] {
				tone[0][i] = float32(0.2 * math.Sin(0.1*float64(i)))
			}
			var other bytes.Buffer
			_, err := audio.Write(&other, audio.Format{SampleRate: testRate}, tone)
			r.carrier = section(other.Bytes())
			return err
		},
	} {
		coding = []stage{(*run).encodeStems, fault, (*run).embedStream, (*run).checkPacked}
		folder, job := t.TempDir(), ForListeners()
		job.Output = filepath.Join(folder, "song.wav")
		job.Embed = SongFile(job.Output, audio.WAV, 0)
		job.Song = &encoder.Song{Stems: []encoder.Stem{
			{Name: "rain", Clip: audio.NewClip(testRate, noise(1))},
			{Name: "wind", Clip: audio.NewClip(testRate, noise(2))},
		}}
		_, err := job.Run(t.Context())
		if err == nil || !strings.Contains(err.Error(), "song.wav is not written") || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error that says %q", err, says)
		}
		if left, _ := os.ReadDir(folder); len(left) > 0 {
			t.Errorf("%s: %v is left", says, left)
		}
	}
}
