// Package testsystem builds systems of equations from text, for tests.
package testsystem

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"slices"
	"strconv"

	"github.com/mdl-lang/mdl/factor"
)

// New returns the problem of making each expression 0, with as many variables, all between the same bounds.
// The expressions have Go's syntax, in the variables x0, x1 and so on. It panics on one that it cannot read.
func New(lower, upper float64, expressions ...string) *factor.Problem {
	p := &factor.Problem{
		Graph: factor.NewGraph(),
		Vars:  slices.Repeat([]factor.Variable{{Lower: lower, Upper: upper}}, len(expressions)),
	}
	for _, text := range expressions {
		Constrain(p, 0, 0, text)
	}
	return p
}

// Constrain adds a constraint.
func Constrain(p *factor.Problem, lower, upper float64, expression string) {
	tree, err := parser.ParseExpr(expression)
	if err != nil {
		panic(err)
	}
	row, constant := p.Graph.Collect(build(p.Graph, tree))
	p.Constraints = append(p.Constraints, factor.Constraint{Row: row, Lower: lower - constant, Upper: upper - constant})
}

// Chain returns n expressions, made from a format in which %[1]s, %[2]s and %[3]s are the previous, the own and
// the next variable. Beyond the ends they are 0.
func Chain(n int, format string) []string {
	name := func(j int) string {
		if j < 0 || j == n {
			return "0"
		}
		return "x" + strconv.Itoa(j)
	}
	var out []string
	for j := range n {
		out = append(out, fmt.Sprintf(format, name(j-1), name(j), name(j+1)))
	}
	return out
}

func build(g *factor.Graph, e ast.Expr) factor.Node {
	switch e := e.(type) {
	case *ast.ParenExpr:
		return build(g, e.X)
	case *ast.BasicLit:
		if value, err := strconv.ParseFloat(e.Value, 64); err == nil {
			return g.Const(value)
		}
	case *ast.Ident:
		if j, err := strconv.Atoi(e.Name[1:]); err == nil {
			return g.Var(j)
		}
	case *ast.UnaryExpr:
		if e.Op == token.SUB {
			return g.Apply(factor.Neg, build(g, e.X))
		}
	case *ast.BinaryExpr:
		x, y := build(g, e.X), build(g, e.Y)
		if e.Op == token.SUB {
			return g.Apply(factor.Sum, x, g.Apply(factor.Neg, y))
		}
		if op, ok := map[token.Token]factor.Op{token.ADD: factor.Sum, token.MUL: factor.Mul, token.QUO: factor.Div}[e.Op]; ok {
			return g.Apply(op, x, y)
		}
	case *ast.CallExpr:
		for op := factor.Sqrt; op <= factor.Abs; op++ {
			if op.String() == fmt.Sprint(e.Fun) {
				return g.Apply(op, build(g, e.Args[0]))
			}
		}
	}
	panic(fmt.Sprintf("testsystem: cannot read the expression at offset %d", e.Pos()))
}
