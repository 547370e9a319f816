// Command symbols decodes a stream for the test that builds it for several
// processors. It prints a digest of each segment's symbols, and writes all the
// stems' channels to one file.
//
//	symbols STREAM MIXTURE OUT.wav
package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"log"
	"os"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

func main() {
	ctx := context.Background()
	fmt.Fprint(os.Stderr, kernel.Path())
	reader := must(bitstream.NewReader(bytes.NewReader(must(os.ReadFile(os.Args[1])))))
	for {
		segment, err := reader.Next()
		if err == io.EOF {
			break
		}
		if must(segment, err); reader.Header.Method == bitstream.CS {
			fmt.Printf("%x\n", sha256.Sum256(fmt.Append(nil, must(segment.Samples()))))
		} else {
			fmt.Printf("%x\n", must(classic.Digest(ctx, segment)))
		}
	}
	stems := must(must(decoder.Open(ctx, os.Args[1])).DecodeAll(ctx, must(audio.OpenClip(ctx, os.Args[2])), decoder.Options{}))
	must(audio.Write(must(os.Create(os.Args[3])), audio.Format{SampleRate: reader.Header.SampleRate}, slices.Concat(stems...)))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
