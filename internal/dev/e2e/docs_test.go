package e2e

import (
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

// page is a Markdown file of the manual.
type page struct {
	prose    string   // all but the fenced blocks
	commands []string // the ```sh blocks
}

func readPage(t *testing.T, name string) (p page) {
	t.Helper()
	text, err := fs.ReadFile(os.DirFS(testenv.Root(t)), name)
	if err != nil {
		t.Fatal(err)
	}
	var fenced bool
	var language string
	for line := range strings.Lines(strings.ReplaceAll(string(text), "\r", "")) {
		switch info, isFence := strings.CutPrefix(strings.TrimSpace(line), "```"); {
		case isFence:
			if fenced, language = !fenced, info; language == "sh" {
				p.commands = append(p.commands, "")
			} else if language == "bash" || language == "shell" {
				t.Errorf("%s: mark a block sh if CI can run it, and else console, not %s", name, language)
			}
		case !fenced:
			p.prose += line
		case language == "sh":
			p.commands[len(p.commands)-1] += line
		}
	}
	if fenced {
		t.Errorf("%s: a fenced block is not closed", name)
	}
	return p
}

func pageNames(t *testing.T) []string {
	names, err := fs.Glob(os.DirFS(testenv.Root(t)), "docs/*.md")
	if err != nil || len(names) == 0 {
		t.Fatalf("no pages in docs/: %v", err)
	}
	return append(names, "README.md", "CHANGELOG.md")
}

// Each page runs from top to bottom in a folder of its own, which holds what `csiss demo` writes.
func TestManualsCommandsRun(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	testenv.Program(t, "ffmpeg")
	bash, start := testenv.Program(t, "bash"), t.TempDir()
	succeed(t, start, "csiss", "demo")
	for _, name := range pageNames(t) {
		blocks := readPage(t, name).commands
		if len(blocks) == 0 {
			continue
		}
		t.Run(path.Base(name), func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			if err := os.CopyFS(folder, os.DirFS(start)); err != nil {
				t.Fatal(err)
			}
			folders := []string{binFolder, os.Getenv("PATH")}
			script := strings.Join(blocks, "")
			if strings.Contains(script, "python3") {
				folders = slices.Insert(folders, 1, filepath.Dir(testenv.Python(t)))
			}
			shell := exec.CommandContext(t.Context(), bash, "-euxo", "pipefail", "-c", script)
			runIn(t, folder, shell, "PATH="+strings.Join(folders, string(os.PathListSeparator)))
		})
	}
}

var (
	codeSpan    = regexp.MustCompile("`[^`\n]*`")
	linkTarget  = regexp.MustCompile(`\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)"`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchors returns the names that GitHub gives to a page's headings.
func (p page) anchors() (names []string) {
	for _, match := range heading.FindAllStringSubmatch(p.prose, -1) {
		names = append(names, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func TestManualsLinksLeadSomewhere(t *testing.T) {
	tree, names := os.DirFS(testenv.Root(t)), pageNames(t)
	linked := map[string]bool{"README.md": true}
	for _, name := range names {
		for _, match := range linkTarget.FindAllStringSubmatch(codeSpan.ReplaceAllString(readPage(t, name).prose, ""), -1) {
			link, err := url.Parse(match[1] + match[2])
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			if link.IsAbs() {
				continue
			}
			target := name
			if link.Path != "" {
				target = path.Join(path.Dir(name), link.Path)
				linked[target] = true
			}
			if _, err := fs.Stat(tree, target); err != nil {
				t.Errorf("%s links to %s, which does not exist", name, link)
			} else if link.Fragment != "" && !slices.Contains(readPage(t, target).anchors(), link.Fragment) {
				t.Errorf("%s links to %s, but there is no such heading", name, link)
			}
		}
	}
	for _, name := range names {
		if !linked[name] {
			t.Errorf("no page links to %s", name)
		}
	}
}
