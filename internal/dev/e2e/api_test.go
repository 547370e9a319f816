package e2e

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

var recordAdditions = flag.Bool("record", false, "add what is new to the record in api/")

// keepsRecord holds features against a file in api/, which has one a line. A
// line may go only if CHANGELOG.md quotes it, beside the upgrade step.
func keepsRecord(t *testing.T, name string, features []string) {
	t.Helper()
	root := testenv.Root(t)
	path := filepath.Join(root, "api", name)
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	recorded := recordLines(data)
	changelog := readPage(t, "CHANGELOG.md").prose
	for _, feature := range slices.Compact(slices.Sorted(slices.Values(append(releasedRecord(t, name), recorded...)))) {
		if !slices.Contains(features, feature) && !strings.Contains(changelog, "`"+feature+"`") {
			t.Errorf("gone or changed, and CHANGELOG.md does not quote its line of api/%s: %s", name, feature)
		}
	}
	if *recordAdditions && !t.Failed() {
		if err := os.WriteFile(path, []byte(strings.Join(slices.Compact(slices.Sorted(slices.Values(features))), "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, feature := range features {
		if !slices.Contains(recorded, feature) {
			t.Errorf("not in api/%s; if it is to stay for good, run `make api`: %s", name, feature)
		}
	}
}

// lastRelease is the commit whose record is promised to users.
const lastRelease = "a758064444ed937c9db75042460e15f983dd81c9"

// releasedRecord returns a record as it was released, so that deleting a line by hand does not pass.
func releasedRecord(t *testing.T, name string) []string {
	data, err := exec.Command("git", "show", lastRelease+":api/"+name).Output()
	if err != nil {
		t.Logf("this copy lacks the last release's history, so only its own api/%s is checked", name)
	}
	return recordLines(data)
}

func recordLines(data []byte) []string {
	return strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
}

func TestCommandLineKeepsItsRecord(t *testing.T) {
	t.Parallel()
	keepsRecord(t, "commands.txt", slices.Concat(commandFeatures(t, "csiss"), commandFeatures(t, "csiss-enc"), commandFeatures(t, "csiss-dec")))
}

var (
	flagInHelp       = regexp.MustCompile(`(?m)^(?:  (-\w), |      )(--[\w-]+)( \S)?`)
	subcommandInHelp = regexp.MustCompile(`(?m)^  (\S+)`)
)

// commandFeatures lists the flags and subcommands that --help shows.
func commandFeatures(t *testing.T, call string) []string {
	words := strings.Fields(call + " --help")
	help := succeed(t, "", words[0], words[1:]...).stdout
	features := []string{call}
	_, flags, _ := strings.Cut(help, "\nFlags:\n")
	for _, match := range flagInHelp.FindAllStringSubmatch(flags, -1) {
		short, long, value := match[1], match[2], ""
		if match[3] != "" {
			value = " VALUE"
		}
		if long == "--help" {
			continue
		}
		features = append(features, call+" "+long+value)
		if short != "" {
			features = append(features, call+" "+short+" is "+long)
		}
	}
	_, subcommands, _ := strings.Cut(help, "\nAvailable Commands:\n")
	subcommands, _, _ = strings.Cut(subcommands, "\n\n")
	for _, match := range subcommandInHelp.FindAllStringSubmatch(subcommands, -1) {
		if match[1] != "help" {
			features = append(features, commandFeatures(t, call+" "+match[1])...)
		}
	}
	return features
}

func TestLibraryKeepsItsRecord(t *testing.T) {
	t.Parallel()
	var public []string
	for _, pkg := range slices.Sorted(maps.Keys(importsByPackage(t))) {
		if isPublic(pkg) {
			public = append(public, module+"/"+pkg)
		}
	}
	listing := runIn(t, "", exec.Command("go", append([]string{"list", "-export", "-f", "{{.ImportPath}}\t{{.Export}}"}, public...)...))
	compiled := map[string]string{}
	for line := range strings.Lines(listing) {
		pkg, file, _ := strings.Cut(strings.TrimSpace(line), "\t")
		compiled[pkg] = file
	}
	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(pkg string) (io.ReadCloser, error) { return os.Open(compiled[pkg]) })
	var features []string
	for _, path := range public {
		pkg, err := loader.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		features = append(features, packageFeatures(pkg)...)
	}
	keepsRecord(t, "library.txt", features)
}

// surface lists what a package's users can rely on, in lines that change only if their code could break.
type surface struct {
	pkg      *types.Package
	features []string
}

func packageFeatures(pkg *types.Package) []string {
	s := surface{pkg: pkg}
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			// The values of a named type are names too. A plain number is a limit or a default, which may move.
			if _, isNamed := object.Type().(*types.Named); isNamed {
				s.add("const %s %s = %s", name, s.spell(object.Type()), object.Val())
			} else {
				s.add("const %s %s", name, s.spell(object.Type()))
			}
		case *types.Var:
			s.add("var %s %s", name, s.spell(object.Type()))
		case *types.Func:
			s.add("func %s%s", name, strings.TrimPrefix(s.spell(object.Type()), "func"))
		case *types.TypeName:
			s.addType(name, types.Unalias(object.Type()))
		}
	}
	return s.features
}

func (s *surface) add(format string, args ...any) {
	s.features = append(s.features, strings.TrimPrefix(s.pkg.Path(), module+"/")+": "+fmt.Sprintf(format, args...))
}

func (s *surface) addType(name string, typ types.Type) {
	switch shape := typ.Underlying().(type) {
	case *types.Struct:
		s.add("type %s struct", name)
		for field := range shape.Fields() {
			if field.Exported() {
				s.add("field %s.%s %s", name, field.Name(), s.spell(field.Type()))
			}
		}
	case *types.Interface:
		// All in one line, since one more method breaks those who implement it.
		var methods []string
		for method := range shape.Methods() {
			methods = append(methods, method.Name()+strings.TrimPrefix(s.spell(method.Type()), "func"))
		}
		s.add("type %s interface { %s }", name, strings.Join(methods, "; "))
	default:
		s.add("type %s %s", name, s.spell(shape))
	}
	onValue := types.NewMethodSet(typ)
	for selection := range types.NewMethodSet(types.NewPointer(typ)).Methods() {
		method, receiver := selection.Obj(), name
		if onValue.Lookup(method.Pkg(), method.Name()) == nil {
			receiver = "*" + name
		}
		if method.Exported() {
			s.add("method (%s) %s%s", receiver, method.Name(), strings.TrimPrefix(s.spell(method.Type()), "func"))
		}
	}
}

func (s *surface) spell(typ types.Type) string {
	return types.TypeString(withoutNames(typ), func(pkg *types.Package) string {
		if pkg == s.pkg {
			return ""
		}
		return strings.TrimPrefix(pkg.Path(), module+"/")
	})
}

// withoutNames drops the names of a function's parameters and results, which are free to change.
func withoutNames(typ types.Type) types.Type {
	signature, isFunction := typ.(*types.Signature)
	if !isFunction || signature.TypeParams() != nil {
		return typ
	}
	bare := func(tuple *types.Tuple) *types.Tuple {
		var variables []*types.Var
		for variable := range tuple.Variables() {
			variables = append(variables, types.NewParam(token.NoPos, nil, "", withoutNames(variable.Type())))
		}
		return types.NewTuple(variables...)
	}
	return types.NewSignatureType(nil, nil, nil, bare(signature.Params()), bare(signature.Results()), signature.Variadic())
}
