package e2e

import (
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

func goBuild(t *testing.T, env []string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"build", "-ldflags=-w"}, args...)...)
	cmd.Env = slices.Concat(os.Environ(), []string{"CGO_ENABLED=0"}, env)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

// Streams written with this processor's widest vectors must decode alike without
// assembly, with fused multiply-add, and on arm64.
func TestStreamsDecodeAlikeOnOtherProcessors(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("it needs linux/amd64 to run all the builds")
	}
	s := newFixture(t, codecMethod{})
	builds := []struct {
		name, tags    string
		env, emulator []string
	}{
		{name: "native"},
		{name: "noasm", tags: "noasm"},
		{name: "v3", env: []string{"GOAMD64=v3"}},
		{name: "arm64", env: []string{"GOARCH=arm64"}, emulator: []string{testenv.Program(t, "qemu-aarch64")}},
	}
	for _, build := range builds {
		goBuild(t, build.env, "-tags", build.tags, "-o", s.path(build.name), "./testdata/symbols")
	}
	s.addDemo(1.5)
	for _, stream := range []struct {
		call      string
		tolerance float64 // dB
	}{
		{"coded", 100},
		{"coded --sdr 70", 100},
		{"coded --paper --iterations 20", 100},
		{"coded --stream-version 2", 100},
		{"coded --tune ear --stream-version 2", 100},
		{"coded --tune ear", 100},
		{"classic", 100},
		{"cs --rate 4", 60}, // its decoder iterates, so rounding builds up
		{"cs --rate 4 --stream-version 2", 60},
	} {
		flags := strings.Fields(stream.call)
		s.name = flags[0]
		s.encode(flags[1:]...)
		var symbols string
		for _, build := range builds {
			call := slices.Concat(build.emulator, []string{s.path(build.name), s.path("song.csiss"), s.path("mix.wav"), s.path(build.name + ".wav")})
			got := finish(t, exec.CommandContext(t.Context(), call[0], call[1:]...), nil)
			if got.status != 0 || got.stdout == "" {
				t.Fatalf("%s on %s: %s", stream.call, build.name, got.stderr)
			}
			if symbols == "" {
				symbols = got.stdout
				t.Logf("%s: written and first decoded with %s", stream.call, got.stderr)
				continue
			}
			want, have, agreement := s.samples("native.wav"), s.samples(build.name+".wav"), metrics.Limit
			for c := 0; c < len(want); c += 2 {
				agreement = min(agreement, metrics.SDR(want[c:c+2], have[c:c+2]))
			}
			t.Logf("%s on %s (%s): every stem agrees to %.1f dB", stream.call, build.name, got.stderr, agreement)
			if got.stdout != symbols || !(agreement >= stream.tolerance) {
				t.Errorf("%s on %s: symbols %q, want %q; the audio agrees to %.1f dB, want %g", stream.call, build.name, got.stdout, symbols, agreement, stream.tolerance)
			}
		}
	}
}

// One fused product changes a probability so rarely that a few streams could miss it.
func TestNothingThatSetsOddsIsFused(t *testing.T) {
	testenv.Slow(t)
	exact := []string{"coded/payload", "coded/num", "dsp/portable"}
	listing := goBuild(t, []string{"GOARCH=arm64"}, "-gcflags=-S", "../../coded/...", "../../dsp/portable")
	fused := regexp.MustCompile(`(\w+/\w+)/\w+\.go:\d+\)\s+FN?M(ADD|SUB)[SD]`).FindAllStringSubmatch(listing, -1)
	if len(fused) == 0 {
		t.Fatal("the listing shows no fused product, not even in the encoder")
	}
	for _, match := range fused {
		if slices.Contains(exact, match[1]) {
			t.Errorf("%s: convert the product before it is added", match[0])
		}
	}
	for _, name := range exact {
		if !strings.Contains(listing, name+"/") {
			t.Errorf("there is no package %s any more: update the list", name)
		}
	}
}
