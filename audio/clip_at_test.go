package audio

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomSamples(channels, frames int) [][]float32 {
	random, samples := rand.New(rand.NewPCG(3, 4)), NewBuffer(channels, frames)
	for _, channel := range samples {
		for i := range channel {
			channel[i] = float32(random.IntN(1<<15)-1<<14) / (1 << 15)
		}
	}
	return samples
}

// sameEverywhere compares two clips on stretches that reach past both ends.
func sameEverywhere(t *testing.T, got, want *Clip) {
	t.Helper()
	if got.Frames != want.Frames {
		t.Fatalf("%d frames, want %d", got.Frames, want.Frames)
	}
	for _, stretch := range [][2]int64{{-100, want.Frames + 200}, {want.Frames / 3, 1}, {want.Frames - 5, 64}, {want.Frames + 9, 3}} {
		a, b := NewBuffer(want.Channels, int(stretch[1])), NewBuffer(want.Channels, int(stretch[1]))
		if err := got.ReadAt(a, stretch[0]); err != nil {
			t.Fatal(err)
		}
		if err := want.ReadAt(b, stretch[0]); err != nil {
			t.Fatal(err)
		}
		if !slices.EqualFunc(a, b, slices.Equal) {
			t.Errorf("%d frames from %d on differ", stretch[1], stretch[0])
		}
	}
}

func TestAtRateGivesTheSamplesOfResample(t *testing.T) {
	clip := NewClip(48000, randomSamples(2, 20000))
	for _, rate := range []int{44100, 96000, 8000, 47999} {
		want, err := clip.Resample(t.Context(), rate)
		if err != nil {
			t.Fatal(err)
		}
		defer want.Close()
		got, err := clip.AtRate(rate)
		if err != nil {
			t.Fatal(err)
		}
		sameEverywhere(t, got, want)
	}
}

func TestClipInMemoryNeedsNoTemporaryFile(t *testing.T) {
	samples := randomSamples(3, 100_001) // several pages, which end inside frames
	var file bytes.Buffer
	if _, err := Write(&file, Format{Container: FLAC, Depth: Int16, SampleRate: 8000}, samples); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", t.TempDir()+"/missing")
	reader, err := NewReader(t.Context(), "song", bytes.NewReader(file.Bytes()))
	if err != nil {
		t.Fatal(err)
	}
	clip, err := reader.ClipInMemory()
	if err != nil {
		t.Fatal(err)
	}
	defer clip.Close()
	sameEverywhere(t, clip, NewClip(8000, samples))
}
