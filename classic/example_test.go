package classic_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/metrics"
)

// Ask for a quality, and check it.
func Example() {
	const sampleRate = 8000
	ctx, stems := context.Background(), demo.Song(1, sampleRate)
	var song encoder.Song
	for _, stem := range stems {
		song.Stems = append(song.Stems, encoder.Stem{Name: stem.Name, Clip: audio.NewClip(sampleRate, stem.Samples)})
	}
	var file bytes.Buffer
	if _, err := encoder.Encode(ctx, &file, song, encoder.Options{Method: classic.Coded{SDR: 30}}); err != nil {
		log.Fatal(err)
	}

	stream, err := decoder.NewStream(ctx, "song", bytes.NewReader(file.Bytes()))
	if err != nil {
		log.Fatal(err)
	}
	defer stream.Close()
	decoded, err := stream.DecodeAll(ctx, audio.NewClip(sampleRate, demo.Mix(stems)), decoder.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var mean float64
	for i, stem := range stems {
		mean += metrics.SDR(stem.Samples, decoded[i]) / float64(len(stems))
	}
	fmt.Printf("%.0f dB\n", mean)
	// Output: 30 dB
}
