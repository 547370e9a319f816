package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"log"
	"os"
	"slices"
	"strings"
)

// maxSlices is what amd64's integer registers hold, beside the count.
const maxSlices = 12

// order is how a pass walks a slice.
type order int

const (
	forwards  order = iota // x[i]
	backwards              // x[len(x)-1-i]
	inPairs                // x[2*i] and x[2*i+1]
)

// pass is a function in _passes: a Go loop whose rounds are independent.
type pass struct {
	files  *token.FileSet
	source []byte
	decl   *ast.FuncDecl
	loop   *ast.RangeStmt

	params  []param // slices are pointers
	orders  map[string]order
	results []string
	folds   map[string]operation // how each result gathers
	starts  map[string]ast.Expr  // where a min or max starts, if not at zero
}

func parsePasses(path string) (passes []*pass) {
	source, err := os.ReadFile(path)
	if err != nil {
		log.Fatal(err)
	}
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, source, parser.ParseComments)
	if err != nil {
		log.Fatal(err)
	}
	for _, decl := range file.Decls {
		p := &pass{files: files, source: source, orders: map[string]order{}, folds: map[string]operation{}, starts: map[string]ast.Expr{}}
		if p.decl, _ = decl.(*ast.FuncDecl); p.decl == nil {
			p.fail(decl, "only functions belong here")
		}
		p.readSignature()
		p.readBody()
		passes = append(passes, p)
	}
	return passes
}

func (p *pass) fail(at ast.Node, format string, args ...any) {
	log.Fatalf("%s: %s", p.files.Position(at.Pos()), fmt.Sprintf(format, args...))
}

func (p *pass) text(from, to token.Pos) string {
	return string(p.source[p.files.Position(from).Offset:p.files.Position(to).Offset])
}

func (p *pass) single() bool { return p.decl.Type.TypeParams == nil }

// float is the name of the type that the pass computes in.
func (p *pass) float() string {
	if p.single() {
		return "float32"
	}
	return "T"
}

func (p *pass) readSignature() {
	for _, field := range p.decl.Type.Params.List {
		kind, ok := map[string]kind{"[]" + p.float(): pointer, p.float(): float}[types.ExprString(field.Type)]
		if !ok {
			p.fail(field, "parameters are []%s or %[1]s", p.float())
		}
		for _, name := range field.Names {
			if slices.Contains([]string{"active", "elements", "first", "path"}, name.Name) {
				p.fail(name, "the generated code uses the name %s; choose another", name.Name)
			}
			if p.params = append(p.params, param{name.Name, kind}); kind == pointer {
				p.orders[name.Name] = forwards
			}
		}
	}
	if len(p.orders) > maxSlices {
		p.fail(p.decl, "more than %d slices; split the pass", maxSlices)
	}
	if p.decl.Type.Results == nil {
		return
	}
	for _, field := range p.decl.Type.Results.List {
		if len(field.Names) == 0 || types.ExprString(field.Type) != p.float() {
			p.fail(field, "results are named, of type %s", p.float())
		}
		for _, name := range field.Names {
			p.results = append(p.results, name.Name)
		}
	}
}

func (p *pass) readBody() {
	for _, statement := range p.decl.Body.List {
		switch s := statement.(type) {
		case *ast.AssignStmt:
			name := types.ExprString(s.Lhs[0])
			if p.loop != nil || len(s.Lhs) > 1 || s.Tok != token.ASSIGN || !slices.Contains(p.results, name) {
				p.fail(s, "outside the loop, only the start of a min or max may be set; pass other scalars in")
			}
			p.starts[name] = s.Rhs[0]
		case *ast.RangeStmt:
			if _, isSlice := p.orders[types.ExprString(s.X)]; p.loop != nil || s.Value != nil || !isSlice || types.ExprString(s.Key) != "i" {
				p.fail(s, "a pass has one loop, `for i := range slice`")
			}
			p.loop = s
		case *ast.ReturnStmt:
			for n, result := range s.Results {
				if types.ExprString(result) != p.results[n] {
					p.fail(s, "return the named results as they are")
				}
			}
		default:
			p.fail(s, "not part of a pass")
		}
	}
	if p.loop == nil {
		p.fail(p.decl, "a pass needs a loop")
	}
	seen := map[string]order{}
	ast.Inspect(p.loop.Body, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.IndexExpr:
			name, order, _ := p.element(n)
			if before, ok := seen[name]; ok && before != order {
				p.fail(n, "%s is walked in two ways", name)
			}
			seen[name], p.orders[name] = order, order
		case *ast.AssignStmt:
			p.readFold(n)
		}
		return true
	})
	for _, name := range p.results {
		if p.folds[name] == "" || p.folds[name] == opAdd && p.starts[name] != nil {
			p.fail(p.decl, "%s must be a sum from zero, a min or a max", name)
		}
	}
}

// element returns the slice that an expression indexes, how, and which of a pair.
func (p *pass) element(e *ast.IndexExpr) (name string, o order, half int) {
	name = types.ExprString(e.X)
	switch strings.ReplaceAll(types.ExprString(e.Index), " ", "") {
	case "i":
		return name, forwards, 0
	case "len(" + name + ")-1-i":
		return name, backwards, 0
	case "2*i":
		return name, inPairs, 0
	case "2*i+1":
		return name, inPairs, 1
	}
	p.fail(e, "an index is i, len(%s)-1-i, 2*i or 2*i+1", name)
	return
}

// readFold notes how a statement gathers into a result, if it does.
func (p *pass) readFold(s *ast.AssignStmt) {
	for _, target := range s.Lhs {
		name := types.ExprString(target)
		if !slices.Contains(p.results, name) {
			continue
		}
		var op operation
		if s.Tok == token.ADD_ASSIGN {
			op = opAdd
		} else if call, ok := s.Rhs[0].(*ast.CallExpr); ok && s.Tok == token.ASSIGN && len(call.Args) == 2 && types.ExprString(call.Args[0]) == name {
			op = extremes[types.ExprString(call.Fun)]
		}
		if op == "" || len(s.Lhs) > 1 || p.folds[name] != "" && p.folds[name] != op {
			p.fail(s, "a result gathers by one of r += x, r = min(r, x) and r = max(r, x)")
		}
		p.folds[name] = op
	}
}

var extremes = map[string]operation{"min": opMin, "max": opMax}
