// Package relax bounds a nonlinear problem on a box by a linear program, rigorously.
//
// [Lift] gives each nonlinear operation a column of its own, after the problem's variables (Smith and Pantelides, 1999;
// Tawarmalani and Sahinidis, 2005). A box has a side for each column. An [LP] surrounds the operations by planes, and
// shrinks the box.
package relax

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A Lifted is a problem with more columns. The LPs of several goroutines may share it.
type Lifted struct {
	Graph *factor.Graph // variable j of it is column j
	Vars  int           // so many columns are the problem's variables
	Goal  int           // the column that equals the objective, or minus one that is maximised
	// Bodies holds the constraints as written, and last the objective less its column.
	Bodies []factor.Node
	// Links are zero where each column has the value of the expression that it stands for.
	Links []factor.Node
	// Nonlinear says of each variable whether a nonlinear operation depends on it.
	Nonlinear []bool
	// Calls says whether there is an external function, which makes every evaluation dear.
	Calls bool

	columns    []column
	rows       []form        // the constraints, then equations that equal 0
	curved     []bool        // by body: it is more than a quadratic function
	curves     []curve       // sums of functions of one column
	multiples  []multiple    // the last rows, which equal no constant
	numbers    []factor.Node // the coefficients, which may depend on parameters
	signed     []sign
	signs      *interval.Evaluator // of the signed nodes
	operations *factor.Tape        // the expr of each column
}

type kind uint8

const (
	variable kind = iota
	sum           // of its form
	product       // x*y, or a square
	quotient      // x/y
	function      // any other operation
	external      // it holds a call
)

type column struct {
	kind    kind
	x, y    int32
	entropy bool // it is a product in which y is log(x)
	form    form
	node    factor.Node // its value, by the problem's variables
	expr    factor.Node // its value, by its inputs
	inputs  []int32     // earlier columns
}

// Size returns the number of columns.
func (l *Lifted) Size() int { return len(l.columns) }

type lifter struct {
	*Lifted
	bounds    Box
	params    []float64
	forms     []form // by node
	split     []bool // by node: it is a logarithm that is taken apart
	regrouped bool   // some product with logarithms is multiplied out
	calls     []bool // by node: it depends on a call
	expanded  int    // terms in the expansions of completed squares
	products  map[[2]int32]int32
	byExpr    map[factor.Node]int32
	sums      map[string]int32
	tied      map[int32]bool
	linked    map[factor.Node]bool
}

// Lift lifts the constraints and the first objective of p. After a change of bounds or parameters, ask [Lifted.Suits].
// It returns nil if ctx ends first.
func Lift(ctx context.Context, p *factor.Problem) *Lifted {
	g := factor.NewGraph()
	l := &lifter{Lifted: &Lifted{Graph: g, Vars: len(p.Vars)}, bounds: contract.Bounds(p), params: p.Params, products: map[[2]int32]int32{},
		byExpr: map[factor.Node]int32{}, sums: map[string]int32{}, tied: map[int32]bool{}, linked: map[factor.Node]bool{}}
	for j := range p.Vars {
		l.columns = append(l.columns, column{node: g.Var(j), expr: g.Var(j)})
	}
	l.Bodies = bodies(g, p)
	last := len(p.Constraints)
	l.rows = make([]form, last)
	if l.liftAll(ctx); ctx.Err() != nil {
		return nil
	}
	for i, body := range l.Bodies {
		if l.curved = append(l.curved, !l.isQuadratic(l.forms[body])); i < last {
			l.rows[i] = l.forms[body]
		}
	}
	l.Goal = int(l.addSum(l.forms[l.Bodies[last]], l.Bodies[last]))
	if l.regrouped {
		l.columns[l.Goal].node = g.Import(g, []factor.Node{l.columns[l.Goal].expr}, func(j int) factor.Node { return l.columns[j].node })[0]
		l.link(int32(l.Goal), l.columns[l.Goal].node)
	}
	l.Bodies[last] = l.minus(l.Bodies[last], g.Var(l.Goal))
	l.markNonlinear()
	for _, step := range []func(){l.linkMonomials, l.findEntropies, l.expandProducts, func() { l.completeSquares(p) },
		func() { l.multiplyEquations(p) }, l.findCurves, l.finish} {
		if step(); ctx.Err() != nil {
			return nil
		}
	}
	return l.Lifted
}

// bodies copies the rows of p to g, each as one node. The last is the function to minimise.
func bodies(g *factor.Graph, p *factor.Problem) []factor.Node {
	var objective factor.Objective
	if len(p.Objectives) > 0 {
		objective = p.Objectives[0]
	}
	var rows []factor.Row
	for i := range p.Constraints {
		rows = append(rows, p.Constraints[i].Row)
	}
	nodes := Nodes(g, p.Graph, append(rows, objective.Row), nil)
	goal := &nodes[len(rows)]
	if *goal = g.Apply(factor.Sum, *goal, g.Const(objective.Constant)); objective.Maximize {
		*goal = g.Apply(factor.Neg, *goal)
	}
	return nodes
}

// Nodes copies rows to g, each as one node, with the variables replaced as by [factor.Graph.Import].
func Nodes(g, from *factor.Graph, rows []factor.Row, leaf func(int) factor.Node) []factor.Node {
	if leaf == nil {
		leaf = g.Var
	}
	nodes := make([]factor.Node, len(rows))
	for i, row := range rows {
		nodes[i] = row.Expr
	}
	if from != nil {
		nodes = g.Import(from, nodes, leaf)
	}
	for i, row := range rows {
		var parts []factor.Node
		for _, t := range row.Terms {
			parts = append(parts, g.Apply(factor.Mul, g.Const(t.Coef), leaf(int(t.Var))))
		}
		nodes[i] = g.Apply(factor.Sum, append(parts, nodes[i])...)
	}
	return nodes
}

// isOpaque reports whether an operation is relaxed as a whole. The arguments of a choice need not be defined at a
// solution, so no column can stand for them.
func isOpaque(op factor.Op) bool {
	return op == factor.If || op == factor.And || op == factor.Or || op == factor.Call
}

func (l *lifter) liftAll(ctx context.Context) {
	g, n := l.Graph, factor.Node(l.Graph.Len())
	needed, varies := make([]bool, n), make([]bool, n)
	l.forms, l.calls, l.split = make([]form, n), make([]bool, n), make([]bool, n)
	for node := range n {
		varies[node], l.calls[node] = g.Op(node) == factor.Var, g.Op(node) == factor.Call
		for _, a := range g.Args(node) {
			varies[node], l.calls[node] = varies[node] || varies[a], l.calls[node] || l.calls[a]
		}
	}
	for _, body := range l.Bodies {
		needed[body] = true
	}
	for node := n - 1; node >= 0; node-- {
		if !needed[node] || !varies[node] || isOpaque(g.Op(node)) {
			continue
		}
		args := g.Args(node)
		if l.split[node] = l.splits(node); l.split[node] {
			args = g.Args(args[0])
		}
		for _, a := range args {
			needed[a] = true
		}
	}
	for node := range n {
		if node%1024 == 0 && ctx.Err() != nil {
			return
		}
		if l.Calls = l.Calls || l.calls[node]; !varies[node] {
			l.forms[node] = form{constant: node}
		} else if needed[node] {
			l.forms[node] = l.lift(node)
			l.linkScaled(node)
		}
	}
}

// lift returns the form of a node whose arguments have theirs.
func (l *lifter) lift(n factor.Node) form {
	const longest = 200 // a chain of sums must not take quadratic memory
	g, op, args := l.Graph, l.Graph.Op(n), slices.Clone(l.Graph.Args(n))
	switch {
	case op == factor.Var:
		return single(int32(g.Index(n)))
	case isOpaque(op) && l.calls[n]:
		return single(l.addFunction(external, n, n))
	case isOpaque(op):
		return single(l.addFunction(function, n, n))
	case l.split[n]:
		a, b := g.Args(args[0])[0], g.Args(args[0])[1]
		if g.Op(args[0]) == factor.Mul {
			return l.add(l.logOf(a), l.logOf(b))
		}
		return l.add(l.logOf(a), l.scale(l.logOf(b), factor.Mul, g.Const(-1)))
	case op == factor.Log:
		return l.logOf(args[0])
	case op == factor.Sum:
		var parts []form
		for _, a := range args {
			if parts = append(parts, l.forms[a]); len(l.forms[a].terms) > longest {
				parts[len(parts)-1] = l.short(a)
			}
		}
		return l.add(parts...)
	case op == factor.Neg:
		return l.scale(l.forms[args[0]], factor.Mul, g.Const(-1))
	case (op == factor.Mul || op == factor.Div) && l.forms[args[1]].terms == nil:
		return l.scale(l.forms[args[0]], op, l.forms[args[1]].constant)
	case op == factor.Mul && l.forms[args[0]].terms == nil:
		return l.scale(l.forms[args[1]], op, l.forms[args[0]].constant)
	case op == factor.Mul && (l.distributes(l.forms[args[0]], l.forms[args[1]]) || l.distributes(l.forms[args[1]], l.forms[args[0]])):
		l.regrouped = true
		return l.multiply(l.forms[args[0]], l.forms[args[1]])
	case op == factor.Mul:
		return l.multiply(l.short(args[0]), l.short(args[1]))
	case op == factor.Pow && args[1] == g.Const(2):
		return l.multiply(l.short(args[0]), l.short(args[0]))
	case op == factor.Pow && args[0] == args[1] && l.forms[args[0]].terms != nil: // so that it is known to tend to 1 at 0
		x := l.columnOf(args[0])
		return single(l.addFunction(function, g.Apply(factor.Exp, g.Var(int(l.productOf(x, l.logColumn(x))))), n))
	case op == factor.Div:
		return l.divide(args[0], args[1])
	}
	for k, a := range args {
		args[k] = l.nodeOf(l.short(a))
	}
	return single(l.addFunction(function, g.Apply(op, args...), n))
}

func (l *lifter) divide(above, below factor.Node) form {
	g, a := l.Graph, l.short(above)
	if a.terms == nil {
		inverse := l.addFunction(function, g.Apply(factor.Pow, l.nodeOf(l.short(below)), g.Const(-1)), g.Apply(factor.Div, factor.One, below))
		return l.scale(single(inverse), factor.Mul, a.constant)
	}
	x, coef := a.terms[0].column, a.terms[0].coef
	if a.constant != factor.Zero {
		x, coef = l.columnOf(above), factor.One
	}
	y := l.columnOf(below)
	w := l.addFunction(quotient, g.Apply(factor.Div, g.Var(int(x)), g.Var(int(y))), g.Apply(factor.Div, l.columns[x].node, below))
	l.columns[w].x, l.columns[w].y = x, y
	return l.scale(single(w), factor.Mul, coef)
}

// short returns a form of a node with one term at most.
func (l *lifter) short(n factor.Node) form {
	if f := l.forms[n]; len(f.terms) <= 1 {
		return f
	}
	return single(l.columnOf(n))
}

// columnOf returns a column that equals a node.
func (l *lifter) columnOf(n factor.Node) int32 { return l.sumOf(l.forms[n], n) }

// sumOf returns a column that equals a form, which is that of a node.
func (l *lifter) sumOf(f form, n factor.Node) int32 {
	if len(f.terms) == 1 && f.terms[0].coef == factor.One && f.constant == factor.Zero {
		return f.terms[0].column
	}
	key := binary.AppendVarint(nil, int64(f.constant))
	for _, t := range f.terms {
		key = binary.AppendVarint(binary.AppendVarint(key, int64(t.column)), int64(t.coef))
	}
	j, known := l.sums[string(key)]
	if !known {
		j = l.addSum(f, n)
		l.sums[string(key)] = j
	}
	l.link(j, n)
	return j
}

func (l *lifter) addSum(f form, n factor.Node) int32 {
	j := l.addColumn(column{kind: sum, form: f, node: n, expr: l.nodeOf(f)})
	l.addEquation(f, j)
	return j
}

// addEquation records that a form equals a column.
func (l *lifter) addEquation(f form, j int32) {
	l.rows = append(l.rows, l.add(f, form{terms: []term{{j, l.Graph.Const(-1)}}}))
}

func (l *lifter) addFunction(k kind, expr, n factor.Node) int32 {
	j, known := l.byExpr[expr]
	if !known {
		j = l.addColumn(column{kind: k, node: n, expr: expr})
		l.byExpr[expr] = j
	}
	l.link(j, n)
	return j
}

func (l *lifter) addColumn(c column) int32 {
	c.inputs = l.Graph.Variables(c.expr)
	l.columns = append(l.columns, c)
	j := int32(len(l.columns) - 1)
	l.link(j, c.node)
	return j
}

func (l *lifter) link(j int32, n factor.Node) {
	if link := l.minus(n, l.Graph.Var(int(j))); !l.linked[link] {
		l.linked[link], l.Links = true, append(l.Links, link)
	}
}

// linkScaled ties a product or a quotient to its column, whose own node lacks the constant factors.
func (l *lifter) linkScaled(n factor.Node) {
	f, op := l.forms[n], l.Graph.Op(n)
	if len(f.terms) != 1 || op != factor.Mul && op != factor.Div {
		return
	}
	if j := f.terms[0].column; int(j) >= l.Vars && !l.tied[j] && l.columns[j].node != n {
		l.Links = append(l.Links, l.minus(n, l.nodeOf(f)))
	}
	l.tied[f.terms[0].column] = true
}

func (l *lifter) minus(a, b factor.Node) factor.Node {
	return l.Graph.Apply(factor.Sum, a, l.Graph.Apply(factor.Neg, b))
}

func pair(x, y int32) [2]int32 { return [2]int32{min(x, y), max(x, y)} }

// productOf returns the column of x*y.
func (l *lifter) productOf(x, y int32) int32 {
	j, known := l.products[pair(x, y)]
	if known {
		return j
	}
	g := l.Graph
	node := g.Apply(factor.Pow, l.columns[x].node, g.Const(2))
	if x != y {
		node = g.Apply(factor.Mul, l.columns[x].node, l.columns[y].node)
	}
	j = l.addColumn(column{kind: product, x: x, y: y, node: node, expr: g.Apply(factor.Mul, g.Var(int(x)), g.Var(int(y)))})
	l.products[pair(x, y)] = j
	return j
}

func (l *lifter) isQuadratic(f form) bool {
	return !slices.ContainsFunc(f.terms, func(t term) bool {
		c := &l.columns[t.column]
		return c.kind != variable && (c.kind != product || int(max(c.x, c.y)) >= l.Vars)
	})
}

func (l *lifter) markNonlinear() {
	marked := make([]bool, len(l.columns))
	for j, c := range slices.Backward(l.columns) {
		for _, k := range c.inputs {
			marked[k] = marked[k] || marked[j] || c.kind != sum
		}
	}
	l.Nonlinear = marked[:l.Vars]
}

// enclosers returns an evaluator of all columns, by the problem's variables.
func (l *Lifted) enclosers() *interval.Evaluator {
	var nodes []factor.Node
	for _, c := range l.columns {
		nodes = append(nodes, c.node)
	}
	return interval.NewEvaluator(l.Graph, nodes...)
}

func (l *lifter) finish() {
	note := func(f form) {
		l.numbers = append(l.numbers, f.constant)
		for _, t := range f.terms {
			l.numbers = append(l.numbers, t.coef)
		}
	}
	for _, f := range l.rows {
		note(f)
	}
	for _, c := range l.curves {
		note(c.form)
	}
	slices.Sort(l.numbers)
	l.numbers = slices.Compact(l.numbers)
	var signed []factor.Node
	for _, s := range l.signed {
		signed = append(signed, s.node)
	}
	l.signs = interval.NewEvaluator(l.Graph, signed...)
	rows := make([]factor.Row, len(l.columns))
	for j, c := range l.columns {
		rows[j].Expr = c.expr
	}
	l.operations = factor.Compile(l.Graph, rows, factor.TapeOptions{})
}
