//go:build unix

package e2e

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

// runsMainJob uses the commands in bin as a newcomer would, with nothing else on the PATH.
func runsMainJob(t *testing.T, bin, version string) {
	s := newFixture(t, codecMethods[0])
	call := func(line string) string {
		words := strings.Fields(line)
		return runIn(t, s.folder, exec.CommandContext(t.Context(), filepath.Join(bin, words[0]), words[1:]...), "PATH=")
	}
	for _, name := range []string{"csiss", "csiss-enc", "csiss-dec"} {
		if got, want := call(name+" --version"), name+" version "+version+"\n"; got != want {
			t.Errorf("--version prints %q, want %q", got, want)
		}
	}
	if report := call("csiss demo"); !strings.Contains(report, "vocals") {
		t.Errorf("the demo prints\n%s", report)
	}
	s.addDemo(2)
	call("csiss-enc --embed -o song.flac stems")
	call("csiss-dec -o out song.flac")
	s.reaches(s.floor)
}

func TestUnpackedArchiveRuns(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethod{})
	runIn(t, testenv.Root(t), exec.CommandContext(t.Context(), "go", "run", "./internal/dev/dist", "--release", "v1.2.3", "-o", s.folder, runtime.GOOS+"/"+runtime.GOARCH))
	top := "csiss-v1.2.3-" + runtime.GOOS + "-" + runtime.GOARCH
	if got, want := string(s.bytes("SHA256SUMS")), fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256(s.bytes(top+".tar.gz")), top); got != want {
		t.Errorf("the checksums are %q, want %q", got, want)
	}
	s.outside("tar", "-xzf", top+".tar.gz")
	for name, phrase := range map[string]string{
		"START-HERE.txt": "install ffmpeg", "CHANGELOG.md": "Upgrade", "LICENSE": "MIT", "README.md": "csiss", "docs/musicians.md": "karaoke",
		"licenses/go/LICENSE": "The Go Authors", "licenses/github.com/spf13/cobra/LICENSE.txt": "Apache",
		"man/man1/csiss-enc.1": "--rate", "man/man1/csiss-dec.1": "--remix", "man/man1/csiss.1": "v1.2.3", "man/man1/csiss-convert.1": "--depth",
		"completions/_csiss": "#compdef csiss", "completions/csiss-enc.fish": "complete -c csiss-enc", "completions/csiss-dec.ps1": "Register-ArgumentCompleter",
	} {
		if !strings.Contains(string(s.bytes(top+"/"+name)), phrase) {
			t.Errorf("%s lacks %q", name, phrase)
		}
	}
	s.outside("bash", "-ec", ". "+top+"/completions/csiss-dec.bash; complete -p csiss-dec")
	runsMainJob(t, s.path(top+"/bin"), "v1.2.3")
}

func TestInstallFromAClone(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethod{})
	git := func(args ...string) {
		runIn(t, s.folder, exec.CommandContext(t.Context(), testenv.Program(t, "git"), args...), "GIT_CONFIG_GLOBAL="+os.DevNull)
	}
	// The tree as it stands becomes a tagged commit, so that edits are tested too.
	git("init", "--bare", "origin.git")
	git("--git-dir=origin.git", "--work-tree="+testenv.Root(t), "add", "--all")
	git("--git-dir=origin.git", "--work-tree="+testenv.Root(t), "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "Release")
	git("--git-dir=origin.git", "tag", "v1.2.3")
	git("clone", "file://"+s.path("origin.git"), "csiss")
	runIn(t, s.path("csiss"), exec.CommandContext(t.Context(), "go", "install", "-buildvcs=true", "./cmd/..."), "GOBIN="+s.path("bin"))
	s.check(os.RemoveAll(s.path("csiss")))
	runsMainJob(t, s.path("bin"), "v1.2.3")
}

func TestAnotherModuleMakesARoundTrip(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	s.save("stems/mix.wav", fixtureRate, s.addDemo(2))
	s.check(os.CopyFS(s.path("app"), os.DirFS("testdata/roundtrip")))
	// Our checksums spare the other module a look-up of each of ours.
	sums, err := os.ReadFile(filepath.Join(testenv.Root(t), "go.sum"))
	s.check(err)
	s.put("app/go.sum", sums)
	s.put("app/go.mod", fmt.Appendf(nil, "module example.com/app\n\ngo 1.26.0\n\nrequire %[1]s v1.0.0\n\nreplace %[1]s => %[2]q\n", module, testenv.Root(t)))
	runIn(t, s.path("app"), exec.CommandContext(t.Context(), "go", "build", "-mod=mod"), "CGO_ENABLED=0")
	printed := runIn(t, s.path("stems"), exec.CommandContext(t.Context(), s.path("app/app"), "mix.wav", "bass.wav", "drums.wav", "keys.wav", "vocals.wav"))
	scores := strings.Fields(printed)
	if len(scores) != 4 {
		t.Fatalf("it printed %q", printed)
	}
	for _, score := range scores {
		if sdr, err := strconv.ParseFloat(score, 64); err != nil || sdr < s.floor {
			t.Errorf("a stem has %s dB, want %g", score, s.floor)
		}
	}
}
