package pack_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/pack"
)

func ExampleFiles() {
	report, err := pack.Files(context.Background(), "song.opus", []string{"Night Drive/"}, pack.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, notice := range report.Notices {
		fmt.Println(notice)
	}
}

func ExampleSong() {
	const sampleRate = 16000
	// For a file, use audio.OpenClip.
	tone := func(hertz float64) *audio.Clip {
		samples := audio.NewBuffer(1, 2*sampleRate)
		for i := range samples[0] {
			samples[0][i] = float32(0.3 * math.Sin(2*math.Pi*hertz*float64(i)/sampleRate))
		}
		return audio.NewClip(sampleRate, samples)
	}
	song := encoder.Song{Stems: []encoder.Stem{{Name: "bass", Clip: tone(55)}, {Name: "flute", Clip: tone(880)}}}

	var file bytes.Buffer
	report, err := pack.Song(context.Background(), &file, audio.FLAC, song, pack.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a %s file with %s and %s inside\n", file.Bytes()[:4], report.Stems[0].Name, report.Stems[1].Name)
	// Output: a fLaC file with bass and flute inside
}
