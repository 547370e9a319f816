package report

import (
	"bufio"
	"context"
	_ "embed"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/csiss/csiss/internal/dev/testenv"
)

//go:embed testdata/listener.js
var listener string

// TestPageInChromium opens the page from disk, as a user does. A script clicks
// its buttons and checks the samples that reach the loudspeakers.
func TestPageInChromium(t *testing.T) {
	testenv.Slow(t)
	chromium, folder := testenv.Program(t, "chromium"), t.TempDir()
	// A sample tells what is playing, and where: see listener.js.
	write(t, folder, []string{"<b>x", "=1+1"}, synthetic{seconds: 40, sample: func(rate float64, stem, channel int, time float64) float64 {
		if stem != channel {
			return 0
		}
		return 0.1 + 0.3*rate + 0.005*time
	}}, 30e6)
	path := filepath.Join(folder, PageFile)
	page, err := os.ReadFile(path)
	if err = errors.Join(err, os.WriteFile(path, append(page, `<script type="module">`+listener+"</script>"...), 0o666)); err != nil {
		t.Fatal(err)
	}

	profile, err := os.MkdirTemp("", "csiss-chromium")
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(profile) // not t.TempDir, which fails the test if a helper process still writes there
	args := []string{"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir=" + profile,
		"--autoplay-policy=no-user-gesture-required", "--enable-logging=stderr"}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	ctx, stop := context.WithTimeout(t.Context(), 3*time.Minute)
	browser := exec.CommandContext(ctx, chromium, append(args, "file://"+filepath.ToSlash(path))...)
	browser.Cancel = func() error { return browser.Process.Signal(os.Interrupt) }
	browser.WaitDelay = 10 * time.Second
	log, err := browser.StderrPipe()
	if err = errors.Join(err, browser.Start()); err != nil {
		t.Fatal(err)
	}
	defer browser.Wait()
	defer stop()

	console := regexp.MustCompile(`CONSOLE.*?\] "(.*)", source`)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		switch match := console.FindStringSubmatch(lines.Text()); {
		case match == nil:
		case match[1] == "finished":
			return
		case strings.HasPrefix(match[1], "ok: "):
			t.Log(match[1])
		default:
			t.Fatal(match[1])
		}
	}
	t.Fatal("the page's script never finished")
}
