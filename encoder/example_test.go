package encoder_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
)

func Example() {
	const sampleRate = 16000
	// For a file, use audio.OpenClip.
	tone := func(hertz float64) *audio.Clip {
		samples := audio.NewBuffer(1, 10*sampleRate)
		for i := range samples[0] {
			samples[0][i] = float32(0.3 * math.Sin(2*math.Pi*hertz*float64(i)/sampleRate))
		}
		return audio.NewClip(sampleRate, samples)
	}
	song := encoder.Song{Stems: []encoder.Stem{{Name: "bass", Clip: tone(55)}, {Name: "flute", Clip: tone(880)}}}

	var stream bytes.Buffer
	result, err := encoder.Encode(context.Background(), &stream, song, encoder.Options{Rate: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f kB, %.1f kbps a stem\n", float64(stream.Len())/1000, result.Rate())
	// Output: 5.0 kB, 2.0 kbps a stem
}

func ExampleLiveWriter() {
	const sampleRate = 48000
	var stream bytes.Buffer
	w, err := encoder.NewLiveWriter(&stream, encoder.Take{Stems: []string{"low", "high"}, SampleRate: sampleRate, Channels: 1}, encoder.Options{})
	if err != nil {
		log.Fatal(err)
	}
	// A recorder would fill each block from its sound card.
	block := audio.NewBuffer(2, 480)
	for start := 0; start < 5*sampleRate; start += len(block[0]) {
		for i := range block[0] {
			block[0][i], block[1][i] = float32(0.3*math.Sin(float64(start+i)/40)), float32(0.2*math.Sin(float64(start+i)/7))
		}
		if err := w.Write(block); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("%.2f s are written already\n", w.Result().Header.Seconds())
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f s in all, within 4 kbps a stem: %v\n", w.Result().Header.Seconds(), w.Result().Rate() <= 4)
	// Output:
	// 3.75 s are written already
	// 5.00 s in all, within 4 kbps a stem: true
}
