package e2e

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

// Go's wasm_exec.js, left to itself as in a browser, fails every call on a file.
const runWithoutFiles = `
const [support, program, ...args] = process.argv.slice(1);
require(support);
const go = new Go();
go.argv = [program, ...args];
go.exit = (status) => process.exit(status);
WebAssembly.instantiate(require("fs").readFileSync(program), go.importObject).then(({ instance }) => go.run(instance));
`

func TestDecoderRunsAsWebAssemblyWithoutFiles(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	node, root, folder := testenv.Program(t, "node"), testenv.Root(t), t.TempDir()
	program := filepath.Join(folder, "decoder.wasm")
	runIn(t, root, exec.CommandContext(t.Context(), "go", "test", "-c", "-vet=off", "-o", program, "./decoder"),
		"GOOS=js", "GOARCH=wasm", "GOWASM=satconv,signext", "GOFLAGS=-trimpath") // as the player is built
	goRoot := strings.TrimSpace(runIn(t, root, exec.CommandContext(t.Context(), "go", "env", "GOROOT")))
	support := filepath.Join(goRoot, "lib", "wasm", "wasm_exec.js")

	tests := []string{"TestEmbeddedSongDecodesInMemory", "TestRangesInTurnSolveEachBlockOnce"}
	// Node makes fs a global of a script given with -e, unless that is removed.
	said := runIn(t, folder, exec.CommandContext(t.Context(), node, "-e", "delete globalThis.fs;"+runWithoutFiles,
		support, program, "-test.v", "-test.run", strings.Join(tests, "|")))
	for _, test := range tests {
		if !strings.Contains(said, "--- PASS: "+test) {
			t.Errorf("%s did not pass:\n%s", test, said)
		}
	}
}
