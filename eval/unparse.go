package eval

import (
	"math"
	"strconv"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
)

// An unparser turns nodes of a graph back into syntax.
//
// Written out as a tree, a graph can be exponentially larger than it is. So a large subexpression that is used
// more than once, or lies very deep, gets a name and a definition of its own.
type unparser struct {
	graph    *factor.Graph
	variable func(index int) string
	number   func(float64) float64 // rounds for display

	definitions []definition
	printed     int
	done        map[factor.Node]subtree
}

type definition struct {
	name string
	body ast.Expr
}

type subtree struct {
	ast.Expr
	size, depth int
}

const (
	largestRepeated = 40   // operations in a subexpression that is written out wherever it is used
	deepestWritten  = 1000 // well below what the parser reads
)

func newUnparser(g *factor.Graph, variable func(int) string) *unparser {
	return &unparser{graph: g, variable: variable, number: func(v float64) float64 { return v }, done: map[factor.Node]subtree{}}
}

// prepare converts all that the roots need. Definitions are added for what gets a name.
func (u *unparser) prepare(roots ...factor.Node) {
	uses := map[factor.Node]int{}
	for stack := append([]factor.Node(nil), roots...); len(stack) > 0; {
		n := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if uses[n]++; uses[n] == 1 {
			stack = append(stack, u.graph.Args(n)...)
		}
	}
	factor.NewSweep[subtree](u.graph, roots...).Eval(nil, syntaxArithmetic{u, uses})
}

// syntaxArithmetic evaluates a graph to syntax trees.
type syntaxArithmetic struct {
	*unparser
	uses map[factor.Node]int
}

func (a syntaxArithmetic) Const(v float64) subtree {
	return subtree{Expr: &ast.Number{Value: a.number(v)}}
}
func (a syntaxArithmetic) Var(j int) subtree { return subtree{Expr: &ast.Ref{Name: a.variable(j)}} }
func (a syntaxArithmetic) Param(k int) subtree {
	return subtree{Expr: &ast.Ref{Name: "_p" + strconv.Itoa(k)}}
}

func (a syntaxArithmetic) Apply(n factor.Node, op factor.Op, args []subtree) subtree {
	if t, ok := a.done[n]; ok {
		return t
	}
	t, operands := subtree{size: 1}, make([]ast.Expr, len(args))
	for i, arg := range args {
		operands[i], t.size, t.depth = arg.Expr, t.size+arg.size, max(t.depth, arg.depth+1)
	}
	if op == factor.Call {
		a.done[n] = subtree{Expr: callSyntax(a.graph, n, operands)}
		return a.done[n]
	}
	if t.Expr = syntaxOf(op, operands); a.uses[n] > 1 && t.size > largestRepeated || t.depth > deepestWritten {
		name := "_t" + strconv.Itoa(len(a.definitions)+1)
		a.definitions = append(a.definitions, definition{name, t.Expr})
		t = subtree{Expr: &ast.Ref{Name: name}}
	}
	a.done[n] = t
	return t
}

// node returns the syntax of a node that has been prepared.
func (u *unparser) node(n factor.Node) ast.Expr {
	if v, ok := u.graph.Constant(n); ok {
		return &ast.Number{Value: u.number(v)}
	} else if u.graph.Op(n) == factor.Var {
		return &ast.Ref{Name: u.variable(u.graph.Index(n))}
	}
	return u.done[n].Expr
}

func syntaxOf(op factor.Op, args []ast.Expr) ast.Expr {
	switch op {
	case factor.Sum:
		return sumSyntax(args)
	case factor.Neg:
		return negated(args[0])
	case factor.Not:
		return &ast.Unary{Op: "not", X: args[0]}
	case factor.If:
		return &ast.Conditional{Cond: args[0], Then: args[1], Else: args[2]}
	case factor.Mul:
		return productSyntax(args[0], args[1])
	}
	if _, ok := factor.Function(op.String()); ok {
		return &ast.Call{Name: op.String(), Args: args}
	}
	return &ast.Binary{Op: op.String(), X: args[0], Y: args[1]}
}

// productSyntax puts a number or a sign first, and drops parentheses that the real numbers do not need.
func productSyntax(a, b ast.Expr) ast.Expr {
	if magnitude, negative := unsigned(b); negative {
		return negated(productSyntax(a, magnitude))
	}
	if inner, ok := b.(*ast.Binary); ok && inner.Op == "*" {
		return &ast.Binary{Op: "*", X: productSyntax(a, inner.X), Y: inner.Y}
	}
	if _, ok := b.(*ast.Number); ok {
		if _, ok := a.(*ast.Number); !ok {
			return productSyntax(b, a)
		}
	}
	return &ast.Binary{Op: "*", X: a, Y: b}
}

// unsigned returns e without its leading minus, if it has one.
func unsigned(e ast.Expr) (magnitude ast.Expr, negative bool) {
	switch e := e.(type) {
	case *ast.Number:
		return &ast.Number{Value: math.Abs(e.Value)}, e.Value < 0
	case *ast.Unary:
		if e.Op == "-" {
			return e.X, true
		}
	case *ast.Binary:
		if e.Op == "*" || e.Op == "/" {
			if x, negative := unsigned(e.X); negative {
				return &ast.Binary{Op: e.Op, X: x, Y: e.Y}, true
			}
		}
	}
	return e, false
}

func negated(e ast.Expr) ast.Expr {
	if magnitude, negative := unsigned(e); negative {
		return magnitude
	}
	if b, ok := e.(*ast.Binary); ok && (b.Op == "*" || b.Op == "/") {
		return &ast.Binary{Op: b.Op, X: negated(b.X), Y: b.Y}
	}
	return &ast.Unary{Op: "-", X: e}
}

func sumSyntax(terms []ast.Expr) ast.Expr {
	sum := &ast.Sum{}
	var add func(e ast.Expr, minus bool)
	add = func(e ast.Expr, minus bool) {
		if inner, ok := e.(*ast.Sum); ok && !minus {
			for _, t := range inner.Terms {
				add(t.X, t.Minus)
			}
		} else if magnitude, negative := unsigned(e); negative && sum.Terms != nil {
			sum.Terms = append(sum.Terms, ast.Term{Minus: !minus, X: magnitude})
		} else {
			sum.Terms = append(sum.Terms, ast.Term{Minus: minus, X: e})
		}
	}
	for _, e := range terms {
		add(e, false)
	}
	return sum
}

// row returns the syntax of a row whose node has been prepared, plus a constant.
func (u *unparser) row(row factor.Row, constant float64) ast.Expr {
	var terms []ast.Expr
	if row.Expr != factor.Zero {
		terms = append(terms, u.node(row.Expr))
	}
	for _, term := range row.Terms {
		var e ast.Expr = &ast.Ref{Name: u.variable(int(term.Var))}
		if coef := u.number(term.Coef); coef == -1 {
			e = negated(e)
		} else if coef != 1 {
			e = &ast.Binary{Op: "*", X: &ast.Number{Value: coef}, Y: e}
		}
		terms = append(terms, e)
	}
	if constant != 0 || terms == nil {
		terms = append(terms, &ast.Number{Value: u.number(constant)})
	}
	return sumSyntax(terms)
}

// constraint returns the text of a constraint after its colon.
func (u *unparser) constraint(c *factor.Constraint) string {
	body, lower, upper := ast.Format(u.row(c.Row, 0)), exact(u.number(c.Lower)), exact(u.number(c.Upper))
	switch {
	case c.IsEquation():
		return body + " = " + upper
	case math.IsInf(c.Lower, -1):
		return body + " <= " + upper
	case math.IsInf(c.Upper, 1):
		return body + " >= " + lower
	}
	return lower + " <= " + body + " <= " + upper
}

// takeDefinitions returns the declarations of the names that have been made up since it was last called.
func (u *unparser) takeDefinitions() (text []string) {
	for _, d := range u.definitions[u.printed:] {
		text = append(text, "var "+d.name+" = "+ast.Format(d.body)+";")
	}
	u.printed = len(u.definitions)
	return text
}

func senseOf(maximize bool) string {
	if maximize {
		return "maximize"
	}
	return "minimize"
}
