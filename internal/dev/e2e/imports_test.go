package e2e

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

const module = "github.com/csiss/csiss"

// importOrder has the lowest row first. No package reaches a row after its own,
// directly or not. A name that ends in /* takes in all below it that have no row of their own.
var importOrder = [][]string{
	{"internal/parallel"},
	{"internal/dsp/*"},
	{"internal/files/*"},
	{"audio"},
	{"internal/match"},
	{"entropy"},
	{"metrics"},
	{"bitstream"},
	{"internal/coded/num"},
	{"internal/coded/payload"},
	{"encoder"},
	{"model"},
	{"internal/shrink"},
	{"internal/coded/search"},
	{"classic"},
	{"restore/*"},
	{"decoder/recovery"},
	{"decoder/*"},
	{"decoder"},
	{"internal/song", "internal/song/*"},
	{"internal/quality"},
	{"internal/packing"},
	{"pack"},
	{"internal/sweep/plots", "testdata"},
	{"internal/app/*"},
	{"internal/sweep", "internal/sweep/*"},
	{"cmd/*"},
	{"internal/dev/*", "decoder/internal/training", "internal/app/play/generate"},
}

// neverReaches holds, for some packages, beginnings of import paths that they must do without.
var neverReaches = map[string][]string{
	"encoder":       {"model", "internal/dsp/tf", "gonum.org/"},
	"model":         {"audio", "bitstream", "internal/files/outfile"},
	"cmd/csiss-enc": {"github.com/nats-io/", "gonum.org/v1/plot"},
	"cmd/csiss-dec": {"github.com/nats-io/", "gonum.org/v1/plot"},
	"cmd/csiss":     {"github.com/nats-io/nats-server"},
}

// rowOf returns -1 for a package that has no row, such as another module's.
func rowOf(pkg string) int {
	for name := pkg; ; name = pkg + "/*" {
		if row := slices.IndexFunc(importOrder, func(row []string) bool { return slices.Contains(row, name) }); row >= 0 {
			return row
		}
		if pkg = path.Dir(pkg); pkg == "." {
			return -1
		}
	}
}

func isPublic(pkg string) bool {
	return !strings.HasPrefix(pkg, "cmd/") && !slices.Contains(strings.Split(pkg, "/"), "internal")
}

// importsByPackage reads the imports of every package, for all platforms and
// build tags at once. Our own packages go by their folder.
func importsByPackage(t *testing.T) map[string][]string {
	t.Helper()
	tree, imports := os.DirFS(testenv.Root(t)), map[string][]string{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch base := path.Base(name); {
		case err != nil || name == ".":
			return err
		case entry.IsDir() && (base == "testdata" || base[0] == '.' || base[0] == '_'):
			return fs.SkipDir
		case path.Ext(base) != ".go" || strings.HasSuffix(base, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		list := imports[path.Dir(name)]
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
			list = append(list, strings.TrimPrefix(imported, module+"/"))
		}
		imports[path.Dir(name)] = list
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return imports
}

// importChains returns, for all that a package reaches, the shortest way there.
func importChains(imports map[string][]string, from string) map[string]string {
	chains := map[string]string{from: from}
	for queue := []string{from}; len(queue) > 0; queue = queue[1:] {
		for _, next := range imports[queue[0]] {
			if chains[next] == "" {
				chains[next], queue = chains[queue[0]]+" → "+next, append(queue, next)
			}
		}
	}
	return chains
}

func TestImportsKeepTheirOrder(t *testing.T) {
	imports := importsByPackage(t)
	for pkg := range neverReaches {
		if len(imports[pkg]) == 0 {
			t.Errorf("there is no package %s any more: update the list", pkg)
		}
	}
	for pkg := range imports {
		row, banned := rowOf(pkg), neverReaches[pkg]
		if isPublic(pkg) {
			banned = slices.Concat(banned, []string{"github.com/nats-io/", "github.com/spf13/", "gonum.org/v1/plot"})
		}
		if row < 0 {
			t.Errorf("%s has no place in the tree: move it, or give it a row in importOrder", pkg)
		}
		for reached, chain := range importChains(imports, pkg) {
			if rowOf(reached) > row {
				t.Errorf("against the import order: %s", chain)
			}
			if reached == "C" || slices.ContainsFunc(banned, func(prefix string) bool { return strings.HasPrefix(reached, prefix) }) {
				t.Errorf("%s must do without %s: %s", pkg, reached, chain)
			}
		}
	}
}
