package nl

import (
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// Which nodes become defined variables.
const (
	// A shared node of up to so many lines is repeated instead.
	shortLines = 3

	// Solvers evaluate every defined variable, and fail if one is undefined. So a node that is needed only under a
	// condition is repeated too, up to this length, which keeps the file linear in the size of the graph.
	conditionalLines = 1000

	// Solvers read expressions by recursion, so deeper ones are cut.
	maxDepth = 1000
)

// A sharing says how each node is written.
type sharing struct {
	nodes   []nodePlan
	defined [inBoth + 1][]factor.Node
	opcodes map[factor.Op]int
	stack   []operand
}

type nodePlan struct {
	uses, lines, depth int32
	variable           int32 // the index of the node as a defined variable, plus one
	usage              usage
	unconditional      bool
	isDefined, nested  bool // it is a defined variable; its text refers to one
}

// An operand is a node that is still to be written, as a number or as a condition.
type operand struct {
	node      factor.Node
	condition bool
}

func (w *writer) planExpressions() {
	g := w.graph
	w.opcodes = map[factor.Op]int{}
	for code, o := range operators() {
		if o.arity != 0 && o.build == nil {
			w.opcodes[o.op] = code
		}
	}

	w.nodes = make([]nodePlan, g.Len())
	for i, row := range w.rows {
		w.nodes[row.Expr].use(w.usageOf(i), true)
	}
	for n, plan := range slices.Backward(w.nodes) {
		op := g.Op(factor.Node(n))
		lazy := op == factor.If || op == factor.And || op == factor.Or
		for k, a := range g.Args(factor.Node(n)) {
			if plan.uses > 0 {
				w.nodes[a].use(plan.usage, plan.unconditional && (k == 0 || !lazy))
			}
		}
	}
	for n := range factor.Node(g.Len()) {
		plan := &w.nodes[n]
		plan.lines = 1
		for _, a := range g.Args(n) {
			plan.lines, plan.depth = min(plan.lines+w.nodes[a].lines, conditionalLines+1), max(plan.depth, w.nodes[a].depth+1)
			plan.nested = plan.nested || w.nodes[a].nested || w.nodes[a].isDefined
		}
		long := plan.lines > conditionalLines || plan.unconditional && plan.lines > shortLines
		if plan.uses > 1 && long || plan.unconditional && plan.depth >= maxDepth {
			w.defined[plan.usage] = append(w.defined[plan.usage], n)
			plan.lines, plan.depth, plan.isDefined = 1, 0, true
		}
	}
}

func (p *nodePlan) use(u usage, unconditional bool) {
	p.uses++
	p.usage |= u
	p.unconditional = p.unconditional || unconditional
}

// expressions writes the segments V, C and O.
func (w *writer) expressions() {
	index := len(w.problem.Vars)
	for _, n := range slices.Concat(w.defined[inBoth], w.defined[inConstraints], w.defined[inObjectives]) {
		w.printf("V%d 0 0\n", index)
		w.definition(n)
		w.nodes[n].variable = int32(index) + 1
		index++
	}
	for k, i := range w.order.Constraints {
		w.keyed("C", k)
		w.expression(w.row(int(i)).Expr)
	}
	for k, o := range w.problem.Objectives {
		sense := 0.0
		if o.Maximize {
			sense = 1
		}
		w.text("O")
		w.entry(k, sense)
		row := w.row(len(w.problem.Constraints) + k)
		constant := o.Constant + row.constant
		if row.Expr == factor.Zero {
			w.constant(constant)
			continue
		}
		if constant != 0 {
			w.keyed("o", opPlus)
			w.constant(constant)
		}
		w.expression(row.Expr)
	}
}

// definition writes the expression of a defined variable. For second derivatives, the AMPL Solver Library (version
// 20190702) splits a sum there into its terms, and then gets derivatives wrong if they refer to other defined variables.
// A division by 1 keeps such a sum whole.
func (w *writer) definition(n factor.Node) {
	if !w.nodes[n].nested || !w.isLinear(n) {
		w.expression(n)
		return
	}
	w.keyed("o", w.opcodes[factor.Div])
	w.expression(n)
	w.constant(1)
}

func (w *writer) isLinear(n factor.Node) bool {
	g := w.graph
	if args := g.Args(n); g.Op(n) == factor.Mul {
		return g.Op(args[0]) == factor.Const || g.Op(args[1]) == factor.Const
	}
	return g.Op(n) == factor.Sum || g.Op(n) == factor.Neg
}

func (w *writer) expression(root factor.Node) {
	for w.push(root, false); len(w.stack) > 0; {
		next := w.stack[len(w.stack)-1]
		w.stack = w.stack[:len(w.stack)-1]
		w.operand(next.node, next.condition)
	}
}

func (w *writer) push(n factor.Node, condition bool) {
	w.stack = append(w.stack, operand{n, condition})
}

// operand writes the first line of n, and pushes what follows, last first.
func (w *writer) operand(n factor.Node, condition bool) {
	g := w.graph
	op, variable := g.Op(n), int(w.nodes[n].variable)-1
	switch logical := variable < 0 && isCondition(op); {
	case condition && !logical:
		w.keyed("o", opNotEqual)
		w.push(factor.Zero, false)
		w.push(n, false)
	case !condition && logical:
		w.keyed("o", opIf)
		w.push(factor.Zero, false)
		w.push(factor.One, false)
		w.push(n, true)
	case variable >= 0:
		w.keyed("v", variable)
	case op == factor.Var:
		w.keyed("v", int(w.column[g.Index(n)]))
	case op == factor.Const:
		c, _ := g.Constant(n)
		w.constant(c)
	default:
		w.application(op, g.Args(n))
	}
}

func (w *writer) application(op factor.Op, args []factor.Node) {
	switch {
	case op == factor.Sum && len(args) == 2: // a list needs three terms
		w.keyed("o", opPlus)
	case op.Arity() < 0:
		w.keyed("o", w.opcodes[op])
		w.keyed("", len(args))
	default:
		w.keyed("o", w.opcodes[op])
	}
	for k, a := range slices.Backward(args) {
		w.push(a, op == factor.Not || op == factor.And || op == factor.Or || op == factor.If && k == 0)
	}
}

func isCondition(op factor.Op) bool {
	switch op {
	case factor.Less, factor.LessEq, factor.Equal, factor.Not, factor.And, factor.Or:
		return true
	}
	return false
}
