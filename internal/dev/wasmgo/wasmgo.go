// Package wasmgo runs the go command as the player's decoder is built: for
// WebAssembly, with the kernels in its SIMD instructions.
//
// A build is the same to the byte on any machine: it names its Go release, which
// the go command fetches if another is installed, and records no path, time or commit.
package wasmgo

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// toolchain is later than go.mod's, whose assembler lacks SIMD for WebAssembly.
const toolchain = "go1.27.3"

// Builder builds the packages of this module.
type Builder struct {
	Support string // the path of the release's wasm_exec.js, without which its programs do not run
	overlay string
}

// New generates the kernels into a scratch folder, which must outlive the builder.
func New(ctx context.Context, scratch string) (Builder, error) {
	kernel, err := goTool(ctx, nil, "list", "-f", "{{.Dir}}", "github.com/csiss/csiss/internal/dsp/kernel")
	if err != nil {
		return Builder{}, err
	}
	assembly, err := goTool(ctx, nil, "run", "-C", filepath.Join(kernel, "_generate"), ".", "-wasm")
	if err != nil {
		return Builder{}, err
	}
	routines := filepath.Join(scratch, "kernel.s")
	if err := os.WriteFile(routines, []byte(assembly+"\n"), 0o666); err != nil {
		return Builder{}, err
	}
	root, err := goTool(ctx, target, "env", "GOROOT")
	if err != nil {
		return Builder{}, err
	}
	b := Builder{filepath.Join(root, "lib", "wasm", "wasm_exec.js"), filepath.Join(scratch, "overlay.json")}
	overlay, _ := json.Marshal(map[string]map[string]string{"Replace": {filepath.Join(kernel, "empty.s"): routines}})
	return b, os.WriteFile(b.overlay, overlay, 0o666)
}

// Build writes a command's program. The tag "player" leaves out the cs decoders.
func (b Builder) Build(ctx context.Context, output, pkg string) error {
	_, err := goTool(ctx, target, "build", "-overlay", b.overlay, "-tags=simd128,player",
		"-buildvcs=false", "-pgo=off", "-ldflags=-s -w -buildid=", "-o", output, pkg)
	return err
}

// BuildTests writes the program that runs a package's tests.
func (b Builder) BuildTests(ctx context.Context, output, pkg string) error {
	_, err := goTool(ctx, target, "test", "-c", "-vet=off", "-overlay", b.overlay, "-tags=simd128", "-ldflags=-s -w", "-o", output, pkg)
	return err
}

// target fixes every setting that reaches the code. The new encoding/json would add 200 kB to the download.
var target = []string{"GOTOOLCHAIN=" + toolchain, "GOOS=js", "GOARCH=wasm", "GOWASM=", "GOFLAGS=-trimpath",
	"GOEXPERIMENT=nojsonv2", "GOFIPS140=off", "GOWORK=off", "GOROOT=", "CGO_ENABLED=0"}

func goTool(ctx context.Context, env []string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w", cmd, err)
	}
	return strings.TrimSpace(string(out)), nil
}
