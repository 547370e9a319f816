// Command generate builds the player's decoder as WebAssembly, into web/. It
// runs in the folder above its own. With -check it only compares.
//
// The build is the same to the byte on any machine: it names its Go release,
// which the go command fetches if another is installed, and records no path,
// time or commit. Any change to a package that the decoder imports changes it.
package main

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// toolchain builds the decoder. To move to another, change it and generate.
const toolchain = "go1.26.8"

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
	output := filepath.Join(scratch, "decoder.wasm")
	if _, err := goTool("build", "-buildvcs=false", "-pgo=off", "-tags=player", "-ldflags=-s -w -buildid=", "-o", output, "./wasm"); err != nil {
		return nil, nil, err
	}
	root, err := goTool("env", "GOROOT")
	if err != nil {
		return nil, nil, err
	}
	if support, err = os.ReadFile(filepath.Join(root, "lib", "wasm", "wasm_exec.js")); err != nil {
		return nil, nil, err
	}
	program, err = os.ReadFile(output)
	return program, support, err
}

// goTool runs the go command with every setting that reaches the code fixed.
func goTool(args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Env = append(os.Environ(), "GOTOOLCHAIN="+toolchain, "GOOS=js", "GOARCH=wasm", "GOWASM=satconv,signext",
		"GOFLAGS=-trimpath", "GOEXPERIMENT=", "GOFIPS140=off", "GOWORK=off", "GOROOT=", "CGO_ENABLED=0")
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s, with %s: %w", cmd, toolchain, err)
	}
	return strings.TrimSpace(string(out)), nil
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
