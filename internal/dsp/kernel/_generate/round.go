package main

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"
)

// round translates the body of a pass's loop once.
type round struct {
	*loop
	number  int // among the unrolled rounds
	span    span
	locals  map[string]value
	loaded  map[string][2]value // forgotten at each store, since slices may be the same
	pending map[string]value    // the even half of a pair, until the odd is set
}

func (l *loop) round(number int, s span) {
	r := &round{l, number, s, map[string]value{}, map[string][2]value{}, map[string]value{}}
	for _, statement := range l.pass.loop.Body.List {
		assignment, ok := statement.(*ast.AssignStmt)
		if !ok || len(assignment.Lhs) != len(assignment.Rhs) {
			l.pass.fail(statement, "the loop holds assignments only; for a choice, use ifLess")
		}
		r.statement(assignment)
	}
	if len(r.pending) > 0 {
		l.pass.fail(l.pass.loop, "set x[2*i], then x[2*i+1]")
	}
}

var (
	operators = map[token.Token]operation{token.ADD: opAdd, token.SUB: opSub, token.MUL: opMul, token.QUO: opDiv}
	compounds = map[token.Token]token.Token{token.ADD_ASSIGN: token.ADD, token.SUB_ASSIGN: token.SUB, token.MUL_ASSIGN: token.MUL, token.QUO_ASSIGN: token.QUO}
)

func (r *round) statement(s *ast.AssignStmt) {
	if name := types.ExprString(s.Lhs[0]); r.pass.folds[name] != "" {
		r.gather(name, s.Rhs[0])
		return
	}
	var values []value
	for n, e := range s.Rhs {
		if s.Tok != token.ASSIGN && s.Tok != token.DEFINE {
			e = &ast.BinaryExpr{X: s.Lhs[n], Op: compounds[s.Tok], Y: e}
		}
		values = append(values, r.evaluate(e))
	}
	for n, target := range s.Lhs {
		if element, ok := target.(*ast.IndexExpr); ok {
			r.write(element, values[n])
			continue
		}
		name := types.ExprString(target)
		if _, local := r.locals[name]; !local && s.Tok != token.DEFINE {
			r.pass.fail(target, "%s would carry over to the next round", name)
		}
		r.locals[name] = values[n]
	}
}

// gather adds to a result, or takes its min or max.
func (r *round) gather(name string, e ast.Expr) {
	total, op := r.totals[r.number][name], r.pass.folds[name]
	args := []value{total}
	if op != opAdd {
		args = append(args, r.evaluate(e.(*ast.CallExpr).Args[1]))
	} else if factors := product(e); factors != nil {
		op, args = opMulAdd, append(args, r.evaluate(factors.X), r.evaluate(factors.Y))
	} else {
		args = append(args, r.evaluate(e))
	}
	if r.span == maskedVector {
		r.machine.(masker).assignMasked(total, r.do(op, args...))
		return
	}
	r.arithmetic(op, total, args...)
}

func product(e ast.Expr) *ast.BinaryExpr {
	if b, ok := ast.Unparen(e).(*ast.BinaryExpr); ok && b.Op == token.MUL {
		return b
	}
	return nil
}

func (r *round) evaluate(e ast.Expr) value {
	switch e := ast.Unparen(e).(type) {
	case *ast.BasicLit:
		if x, err := strconv.ParseFloat(e.Value, 64); err == nil {
			return r.constant(x)
		}
	case *ast.Ident:
		if v, ok := r.locals[e.Name]; ok {
			return v
		}
		if slices.Contains(r.pass.params, param{e.Name, float}) {
			return r.scalar(e.Name)
		}
	case *ast.IndexExpr:
		return r.read(e)
	case *ast.UnaryExpr:
		if e.Op == token.SUB {
			return r.negate(r.evaluate(e.X))
		}
	case *ast.BinaryExpr:
		return r.binary(e)
	case *ast.CallExpr:
		return r.call(e)
	}
	r.pass.fail(e, "cannot vectorise %s", types.ExprString(e))
	return none
}

// binary fuses a product into the sum or difference around it.
func (r *round) binary(e *ast.BinaryExpr) value {
	op, left, right := operators[e.Op], product(e.X), product(e.Y)
	switch {
	case op == "":
		r.pass.fail(e, "the operators are + - * /")
	case isWhole(e.X) && isWhole(e.Y) && op == opDiv:
		r.pass.fail(e, "Go divides these as integers; write a decimal point")
	case op == opAdd && right != nil:
		return r.do(opMulAdd, r.evaluate(e.X), r.evaluate(right.X), r.evaluate(right.Y))
	case op == opSub && right != nil:
		return r.do(opMulSub, r.evaluate(e.X), r.evaluate(right.X), r.evaluate(right.Y))
	case op == opAdd && left != nil:
		return r.do(opMulAdd, r.evaluate(e.Y), r.evaluate(left.X), r.evaluate(left.Y))
	}
	return r.do(op, r.evaluate(e.X), r.evaluate(e.Y))
}

func isWhole(e ast.Expr) bool {
	literal, ok := e.(*ast.BasicLit)
	return ok && literal.Kind == token.INT
}

func (r *round) call(e *ast.CallExpr) value {
	var args []value
	for _, arg := range e.Args {
		args = append(args, r.evaluate(arg))
	}
	switch name := types.ExprString(e.Fun); name {
	case "T", "float32":
		return args[0]
	case "min", "max":
		for _, arg := range args[1:] {
			args[0] = r.do(extremes[name], args[0], arg)
		}
		return args[0]
	case "sqrt", "round":
		return r.do(operation(name), args[0])
	case "abs":
		return r.abs(args[0])
	case "exp":
		return r.exp(args[0])
	case "log":
		return r.log(args[0])
	case "roughLog":
		return r.roughLog(args[0])
	case "ifLess":
		return r.ifLess(args[0], args[1], args[2], args[3])
	}
	r.pass.fail(e, "the functions are min, max, abs, sqrt, round, exp, log, roughLog and ifLess")
	return none
}

// place returns the address of a slice's part in this round; pairs have two parts.
func (r *round) place(name string, part int) address {
	a, width := address{base: r.pointers[name]}, r.width
	if r.span == oneElement {
		width = r.size
	}
	switch r.pass.orders[name] {
	case forwards:
		a.offset = r.number * width
	case backwards:
		a.offset = r.size - (r.number+1)*width
	case inPairs:
		a.offset = (2*r.number + part) * width
	}
	return a
}

func (r *round) read(e *ast.IndexExpr) value {
	name, order, half := r.pass.element(e)
	if parts, ok := r.loaded[name]; ok {
		return parts[half]
	}
	load := r.load
	switch r.span {
	case maskedVector:
		load = r.machine.(masker).loadMasked
	case oneElement:
		load = r.broadcast
	}
	parts := [2]value{load(r.place(name, 0))}
	if order == inPairs {
		parts[1] = load(r.place(name, 1))
	}
	if r.span == wholeVector && order == inPairs {
		parts[0], parts[1] = r.unzip(parts[0], parts[1])
	} else if r.span == wholeVector && order == backwards {
		parts[0] = r.reverse(parts[0])
	}
	r.loaded[name] = parts
	return parts[half]
}

func (r *round) write(e *ast.IndexExpr, v value) {
	name, order, half := r.pass.element(e)
	parts := []value{v}
	if order == inPairs {
		even, ok := r.pending[name]
		if half == 0 || !ok {
			r.pending[name] = v
			return
		}
		delete(r.pending, name)
		parts = []value{even, v}
	}
	if r.span == wholeVector && order == inPairs {
		parts[0], parts[1] = r.zip(parts[0], parts[1])
	} else if r.span == wholeVector && order == backwards {
		parts[0] = r.reverse(v)
	}
	store := r.store
	switch r.span {
	case maskedVector:
		store = r.machine.(masker).storeMasked
	case oneElement:
		store = r.storeFirst
	}
	for n, part := range parts {
		store(r.place(name, n), part)
	}
	clear(r.loaded)
}
