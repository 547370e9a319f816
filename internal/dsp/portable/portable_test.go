package portable

import (
	"math"
	"os"
	"os/exec"
	"regexp"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

func TestAgainstMath(t *testing.T) {
	for x := -300.0; x < 300; x += 0.0137 {
		if got, want := Exp2(x), math.Exp2(x); math.Abs(got/want-1) > 1e-10 {
			t.Fatalf("Exp2(%g) = %g, want %g", x, got, want)
		}
		if got := Log2(math.Exp2(x)); math.Abs(got-x) > 1e-10 {
			t.Fatalf("Log2(2^%g) = %g", x, got)
		}
	}
	if Exp2(-7) != 1.0/128 || Log2(1024) != 10 {
		t.Error("powers of two are not exact")
	}
}

// The compiler fuses most freely for arm64, so its listing shows every place
// where the bytes of a cs stream could come to depend on the processor.
func TestNothingFusedDecidesAByte(t *testing.T) {
	testenv.Slow(t)
	build := exec.Command("go", "build", "-gcflags=-S", "./internal/dsp/portable", "./entropy", "./bitstream", "./encoder")
	build.Dir, build.Env = testenv.Root(t), append(os.Environ(), "GOARCH=arm64", "CGO_ENABLED=0")
	listing, err := build.CombinedOutput()
	if err != nil || !regexp.MustCompile(`portable\.go:\d+\)\s+FMULD`).Match(listing) {
		t.Fatalf("no listing: %v\n%.2000s", err, listing)
	}
	for _, line := range regexp.MustCompile(`\(\S+\)\s+(FN?M(ADD|SUB)[SD]|CALL\s+math\.(arch)?(Exp|exp|Pow\(|pow\(|Log2|log2|Sin|Cos)).*`).FindAll(listing, -1) {
		t.Errorf("%s", line)
	}
}
