// Command roundtrip encodes the stems named on its command line, decodes them,
// and prints each one's SDR. Its first argument is the mixture.
package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"os"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/metrics"
)

func main() {
	ctx := context.Background()
	song := encoder.Song{Mixture: must(audio.OpenClip(ctx, os.Args[1]))}
	for _, path := range os.Args[2:] {
		song.Stems = append(song.Stems, encoder.Stem{Name: path, Clip: must(audio.OpenClip(ctx, path))})
	}
	var side bytes.Buffer
	must(encoder.Encode(ctx, &side, song, encoder.Options{Rate: 8}))

	stream := must(decoder.NewStream(ctx, "song", &side))
	defer stream.Close()
	decoded := must(stream.DecodeAll(ctx, song.Mixture, decoder.Options{}))
	for i, stem := range song.Stems {
		fmt.Printf("%.1f\n", metrics.SDR(must(stem.Clip.Reader(ctx).ReadAll()), decoded[i]))
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
