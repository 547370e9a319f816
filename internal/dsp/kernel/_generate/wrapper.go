package main

import (
	"fmt"
	"go/types"
	"strings"
)

// This file writes the Go that surrounds a pass's assembly.

func (p *pass) stem() string { return strings.ToLower(p.decl.Name.Name[:1]) + p.decl.Name.Name[1:] }

func (p *pass) signature() string { return p.text(p.decl.Name.End(), p.decl.Body.Lbrace) }

// wrapper checks the lengths, and calls the assembly or the twin.
func (p *pass) wrapper() string {
	var names, args, checks []string
	ranged := types.ExprString(p.loop.X)
	for _, param := range p.params {
		name, arg := param.name, param.name
		if order, ok := p.orders[name]; ok {
			if arg = "first(" + name + ")"; order == backwards {
				arg = fmt.Sprintf("unsafe.Pointer(&%s[len(%[1]s)-1])", name)
			}
			if order == inPairs {
				checks = append(checks, fmt.Sprintf("len(%s) < 2*len(%s)", name, ranged))
			} else if name != ranged {
				checks = append(checks, fmt.Sprintf("len(%s) < len(%s)", name, ranged))
			}
		}
		names, args = append(names, name), append(args, arg)
	}
	code := "\n"
	if p.decl.Doc != nil {
		code += p.text(p.decl.Doc.Pos(), p.decl.Doc.End()) + "\n"
	}
	code += "func " + p.decl.Name.Name + p.signature() + "{\n"
	if len(checks) > 0 {
		code += fmt.Sprintf("if %s {\npanic(\"kernel: a slice given to %s is too short\")\n}\n", strings.Join(checks, " || "), p.decl.Name.Name)
	}
	twin := fmt.Sprintf("%sGo(%s)", p.stem(), strings.Join(names, ", "))
	if len(p.results) > 0 {
		twin = "return " + twin
	} else {
		twin += "\nreturn"
	}
	code += fmt.Sprintf("if !assembled || active == pureGo || len(%s) == 0 {\n%s\n}\n", ranged, twin)
	return code + p.routine().call("active", append(args, "len("+ranged+")")) + "}\n"
}

// twin is the declaration itself, with its slices cut to length to spare bounds checks.
func (p *pass) twin() string {
	code, ranged := "\nfunc "+p.stem()+"Go"+p.signature()+"{", types.ExprString(p.loop.X)
	for _, param := range p.params {
		if param.kind == pointer && p.orders[param.name] == forwards && param.name != ranged {
			code += fmt.Sprintf("\n%s = %[1]s[:len(%s)]", param.name, ranged)
		}
	}
	return code + p.text(p.decl.Body.Lbrace+1, p.decl.Body.End()) + "\n"
}

func (p *pass) test() string {
	name, paired := p.decl.Name.Name, ""
	for n, param := range p.params {
		if p.orders[param.name] == inPairs {
			paired += fmt.Sprint(", ", n)
		}
	}
	checks := "checkPass[float32](t, %[2]s[float32]%[3]s)\ncheckPass[float64](t, %[2]s[float64]%[3]s)"
	if p.single() {
		checks = "checkPass[float32](t, %[2]s%[3]s)"
	}
	return fmt.Sprintf("\nfunc TestTwin%s(t *testing.T) {\n"+checks+"\n}\n", strings.ToUpper(name[:1])+name[1:], name, paired)
}
