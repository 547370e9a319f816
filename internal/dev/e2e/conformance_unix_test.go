//go:build unix

package e2e

import (
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

func TestConformanceNeedsNoFilesAndFailsABrokenDecoder(t *testing.T) {
	got := refuse(t, 1, t.TempDir(), "csiss", "conformance", "--decoder", "exec:false")
	got.says(t, "vectors failed")
	for _, want := range []string{"FAIL  v1/cs-mono", "exit status 1", "ok    v1/coded-mono", "ok    v1/refused-magic"} {
		if !strings.Contains(got.stdout, want) {
			t.Errorf("the output lacks %q:\n%s", want, got.stdout)
		}
	}
	refuse(t, 2, t.TempDir(), "csiss", "conformance", "--decoder", "magic").says(t, "ntf", "exec:PROGRAM")
}

func TestPythonExampleConforms(t *testing.T) {
	testenv.Slow(t)
	succeed(t, t.TempDir(), "csiss", "conformance", "--decoder", exampleDecoder(t))
}
