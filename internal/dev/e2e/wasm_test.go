package e2e

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dev/wasmgo"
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

// The kernels' SIMD must agree with their twins, and the decoder must do without a file system.
func TestPackagesPassTheirTestsAsWebAssembly(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	node, folder := testenv.Program(t, "node"), t.TempDir()
	builder, err := wasmgo.New(t.Context(), folder)
	if err != nil {
		t.Fatal(err)
	}
	for pkg, tests := range map[string][]string{
		"internal/dsp/kernel": {"TestTwin", "TestLayer", "TestFFT", "TestDCT4", "TestGemmAgainstGonum/simd128", "TestCholesky", "TestExpAndLog"},
		"decoder":             {"TestEmbeddedSongDecodesInMemory", "TestRangesInTurnSolveEachBlockOnce"},
	} {
		program := filepath.Join(folder, "tests.wasm")
		if err := builder.BuildTests(t.Context(), program, module+"/"+pkg); err != nil {
			t.Fatal(err)
		}
		// Node makes fs a global of a script given with -e, unless that is removed.
		said := runIn(t, folder, exec.CommandContext(t.Context(), node, "-e", "delete globalThis.fs;"+runWithoutFiles,
			builder.Support, program, "-test.v", "-test.run", strings.Join(tests, "|")))
		for _, test := range tests {
			if !strings.Contains(said, "--- PASS: "+test) {
				t.Errorf("%s did not pass:\n%s", test, said)
			}
		}
	}
}
