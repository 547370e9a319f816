package e2e

import (
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

// Compiling for another system means compiling Go's library again, for minutes.
// Checking the types finds the same faults in our code, in seconds.
func TestCommandsTypeCheckForOtherSystems(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	files, parsed := token.NewFileSet(), map[string]*ast.File{}
	for _, platform := range []string{"windows/amd64", "darwin/arm64"} {
		system, processor, _ := strings.Cut(platform, "/")
		list := exec.CommandContext(t.Context(), "go", "list", "-deps", "-json=ImportPath,Dir,GoFiles", module+"/cmd/...")
		listing := json.NewDecoder(strings.NewReader(runIn(t, "", list, "GOOS="+system, "GOARCH="+processor, "CGO_ENABLED=0")))
		checked := checkedPackages{}
		for listing.More() {
			var pkg struct {
				ImportPath, Dir string
				GoFiles         []string
			}
			err := listing.Decode(&pkg)
			var sources []*ast.File
			for _, name := range pkg.GoFiles {
				path := filepath.Join(pkg.Dir, name)
				if parsed[path] == nil && err == nil {
					parsed[path], err = parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
				}
				sources = append(sources, parsed[path])
			}
			if err == nil {
				config := types.Config{Importer: checked, Sizes: types.SizesFor("gc", processor), IgnoreFuncBodies: !strings.HasPrefix(pkg.ImportPath, module)}
				checked[pkg.ImportPath], err = config.Check(pkg.ImportPath, files, sources, nil)
			}
			if err != nil {
				t.Fatalf("%s: %v", platform, err)
			}
		}
		if checked[module+"/cmd/csiss"] == nil {
			t.Errorf("%s: csiss was not checked", platform)
		}
	}
}

// checkedPackages is a [types.Importer].
type checkedPackages map[string]*types.Package

func (c checkedPackages) Import(path string) (*types.Package, error) {
	switch {
	case path == "unsafe":
		return types.Unsafe, nil
	case c[path] == nil: // Go's library has its own copies of some modules
		return c["vendor/"+path], nil
	}
	return c[path], nil
}
