// Command apicall makes one call of the Go API, so that the topic "commands" can measure its time and memory.
//
//	apicall pack SONG FOLDER
//	apicall decode SONG
package main

import (
	"context"
	"log"
	"os"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/pack"
)

func main() {
	if err := call(context.Background(), os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func call(ctx context.Context, name, song string) error {
	if name == "pack" {
		_, err := pack.Files(ctx, song, os.Args[3:], pack.Options{Force: true})
		return err
	}
	stream, err := decoder.Open(ctx, song)
	if err != nil {
		return err
	}
	defer stream.Close()
	return stream.Decode(ctx, stream.EmbeddedAudio(), func(int, [][]float32) error { return nil }, decoder.Options{})
}
