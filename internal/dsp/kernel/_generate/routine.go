package main

import (
	"fmt"
	"strings"
)

// routine is one assembly function. Its symbols end in 32 and 64, for the
// precisions, and take the path as their first argument.
type routine struct {
	name    string
	doc     string // if set, a generic Go function of that name calls the routine
	params  []param
	results []string // floats
	single  bool     // it has no float64 form
	body    func(p *program)
}

type param struct {
	name string
	kind kind
}

type kind int

const (
	pointer kind = iota
	integer
	float
)

// params declares several parameters of one kind.
func params(k kind, names ...string) (list []param) {
	for _, name := range names {
		list = append(list, param{name, k})
	}
	return list
}

// argName keeps a parameter such as g from being read as a register.
func argName(name string) string {
	if name == "g" || strings.ToUpper(name) == name {
		return name + "Arg"
	}
	return name
}

// sizes returns the bytes of a number, for each precision that the routine has.
func (r routine) sizes() []int {
	if r.single {
		return []int{4}
	}
	return []int{4, 8}
}

func (r routine) symbol(size int) string { return fmt.Sprintf("%sF%d", r.name, 8*size) }

func (r routine) declaration(size int) string {
	types := map[kind]string{pointer: "unsafe.Pointer", integer: "int", float: fmt.Sprint("float", 8*size)}
	in, out := []string{"path path"}, []string{}
	for _, p := range r.params {
		in = append(in, argName(p.name)+" "+types[p.kind])
	}
	for _, name := range r.results {
		out = append(out, argName(name)+" "+types[float])
	}
	return fmt.Sprintf("\n//go:noescape\nfunc %s(%s) (%s)\n", r.symbol(size), strings.Join(in, ", "), strings.Join(out, ", "))
}

// shim returns the generic function that hand-written Go calls.
func (r routine) shim() string {
	if r.doc == "" {
		return ""
	}
	in, args := []string{"path path"}, []string{}
	for _, p := range r.params {
		in = append(in, p.name+" "+map[kind]string{pointer: "[]T", integer: "int", float: "T"}[p.kind])
		args = append(args, map[kind]string{pointer: "first(" + p.name + ")", integer: p.name, float: p.name}[p.kind])
	}
	return fmt.Sprintf("\n// %s %s\nfunc %[1]s[T Float](%[3]s) {\nif !assembled {\npanic(\"kernel: built without assembly\")\n}\n%s}\n",
		r.name, strings.ReplaceAll(r.doc, "\n", "\n// "), strings.Join(in, ", "), r.call("path", args))
}

// call returns Go code that calls the routine in T's precision and returns.
// args holds an expression for each parameter; floats have type T.
func (r routine) call(path string, args []string) string {
	if r.single {
		call := fmt.Sprintf("%s(%s, %s)\n", r.symbol(4), path, strings.Join(args, ", "))
		if len(r.results) > 0 {
			return "return " + call
		}
		return call
	}
	branch := func(size int) string {
		list := []string{path}
		for i, p := range r.params {
			if list = append(list, args[i]); p.kind == float {
				list[i+1] = fmt.Sprintf("float%d(%s)", 8*size, args[i])
			}
		}
		call := fmt.Sprintf("%s(%s)\n", r.symbol(size), strings.Join(list, ", "))
		if len(r.results) == 0 {
			return call + "return\n"
		}
		var names, converted []string
		for i := range r.results {
			names, converted = append(names, fmt.Sprint("r", i)), append(converted, fmt.Sprintf("T(r%d)", i))
		}
		return fmt.Sprintf("%s := %sreturn %s\n", strings.Join(names, ", "), call, strings.Join(converted, ", "))
	}
	return fmt.Sprintf("if sizeOf[T]() == 4 {\n%s}\n%s", branch(4), strings.TrimSuffix(branch(8), "return\n"))
}

// layout returns the operand that names each argument, and their total size.
func (r routine) layout(size int) (operands map[string]string, bytes int) {
	operands, bytes = map[string]string{}, 8
	place := func(name string, width int) {
		bytes = roundUp(bytes, width)
		operands[name] = fmt.Sprintf("%s+%d(FP)", argName(name), bytes)
		bytes += width
	}
	for _, p := range r.params {
		if p.kind == float {
			place(p.name, size)
		} else {
			place(p.name, 8)
		}
	}
	if len(r.results) > 0 {
		bytes = roundUp(bytes, 8)
	}
	for _, name := range r.results {
		place(name, size)
	}
	return operands, bytes
}

// compile runs the body on a machine, and returns the text and the bytes of stack it needs.
func (r routine) compile(p *program) (text string, frame int) {
	p.args, _ = r.layout(p.size)
	r.body(p)
	lines, slots := allocate(p, append(p.setup, p.code...))
	prologue, frame := p.prologue(slots)
	for _, line := range append(prologue, lines...) {
		if !strings.HasSuffix(line, ":") {
			line = "\t" + line
		}
		text += line + "\n"
	}
	return text, frame
}

func (r routine) head(size, frame int) string {
	_, bytes := r.layout(size)
	flags := "NOSPLIT"
	if frame > 0 {
		flags = "0"
	}
	return fmt.Sprintf("\nTEXT ·%s(SB), %s, $%d-%d\n", r.symbol(size), flags, frame, bytes)
}

func (r routine) amd64(size int, data tables) string {
	const pathAVX512 = 3 // as in path.go
	wide, wideFrame := r.compile(newX86(size, true, data))
	narrow, narrowFrame := r.compile(newX86(size, false, data))
	return r.head(size, max(wideFrame, narrowFrame)) +
		fmt.Sprintf("\tCMPQ path+0(FP), $%d\n\tJNE avx2\n%savx2:\n%s", pathAVX512, wide, narrow)
}

func (r routine) arm64(size int) string {
	text, frame := r.compile(newNEON(size))
	return r.head(size, frame) + text
}

func (r routine) wasm(size int) string {
	text, frame := r.compile(newWasm(size))
	return r.head(size, frame) + structured(text)
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }
