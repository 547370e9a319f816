// Command generate builds the player's decoder as WebAssembly, into web/. It
// runs in the folder above its own. With -check it only compares.
//
// Any change to a package that the decoder imports changes it.
package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/csiss/csiss/internal/dev/wasmgo"
)

const (
	programPath = "web/decoder.wasm.gz"
	supportPath = "web/wasm_exec.js" // Go's own, which must be of the same release
)

func main() {
	check := flag.Bool("check", false, "write nothing, and fail if the files differ from what the source gives")
	flag.Parse()
	log.SetFlags(0)
	if err := generate(*check); err != nil {
		log.Fatal(err)
	}
}

func generate(check bool) error {
	program, support, err := build()
	if err != nil {
		return err
	}
	// Compression differs between Go's releases, and each commit of the file stays in
	// the repository for good. So it is compared unpacked, and rewritten only if that differs.
	oldSupport, _ := os.ReadFile(supportPath)
	if bytes.Equal(unpack(programPath), program) && bytes.Equal(oldSupport, support) {
		return nil
	}
	if check {
		return fmt.Errorf("%s is not what the source gives: run 'make generate', and commit the result", programPath)
	}
	var packed bytes.Buffer
	writer, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression) // neither the level nor a buffer can fail
	writer.Write(program)
	writer.Close()
	if err := os.WriteFile(programPath, packed.Bytes(), 0o666); err != nil {
		return err
	}
	return os.WriteFile(supportPath, support, 0o666)
}

func build() (program, support []byte, err error) {
	scratch, err := os.MkdirTemp("", "csiss-wasm")
	if err != nil {
		return nil, nil, err
	}
	defer os.RemoveAll(scratch)
	ctx, output := context.Background(), filepath.Join(scratch, "decoder.wasm")
	builder, err := wasmgo.New(ctx, scratch)
	if err != nil {
		return nil, nil, err
	}
	if err := builder.Build(ctx, output, "./wasm"); err != nil {
		return nil, nil, err
	}
	if support, err = os.ReadFile(builder.Support); err != nil {
		return nil, nil, err
	}
	program, err = os.ReadFile(output)
	return program, support, err
}

// unpack returns nil for a file that is missing or damaged.
func unpack(path string) []byte {
	packed, _ := os.ReadFile(path)
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil
	}
	data, err := io.ReadAll(reader)
	if err != nil {
		return nil
	}
	return data
}
