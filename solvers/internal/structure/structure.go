// Package structure reads from a problem's graph what a local solver wants to know beforehand: whether the problem is
// convex, where it is not smooth, and where its functions are defined.
//
// Its ranges are computed in plain floating point. They serve to tell signs, and are no enclosures.
package structure

import (
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// Infinite is the size from which a bound counts as absent.
const Infinite = 1e20

// An Analysis holds the shape of each node of a problem within some bounds. It allocates only at its first uses.
type Analysis struct {
	problem *factor.Problem
	graph   *factor.Graph
	nodes   []factor.Node // those that the constraints and the first objective need, in increasing order
	shapes  []shape       // by node, like pulls and values
	pulls   []pull
	values  []float64
	kinky   bool // some node is an abs, a min or a max
	rough   bool // some node has a kink or a jump

	operands []float64
	forms    forms
}

// New prepares the analysis of p, which it keeps. Nothing is known before [Analysis.Update].
func New(p *factor.Problem) *Analysis {
	a := &Analysis{problem: p, graph: p.Graph}
	if a.graph == nil {
		a.graph = factor.NewGraph()
	}
	last := a.objective().Expr
	for i := range p.Constraints {
		last = max(last, p.Constraints[i].Expr)
	}
	needed := make([]bool, last+1)
	needed[a.objective().Expr] = true
	for i := range p.Constraints {
		needed[p.Constraints[i].Expr] = true
	}
	for n := last; n >= 0; n-- {
		if !needed[n] {
			continue
		}
		a.nodes = append(a.nodes, n)
		for _, arg := range a.graph.Args(n) {
			needed[arg] = true
		}
		op := a.graph.Op(n)
		a.kinky, a.rough = a.kinky || isKink(op), a.rough || isKink(op) || isJump(op)
	}
	slices.Reverse(a.nodes)
	a.shapes = make([]shape, last+1)
	return a
}

func (a *Analysis) objective() factor.Objective {
	if len(a.problem.Objectives) == 0 {
		return factor.Objective{}
	}
	return a.problem.Objectives[0]
}

// Leaves returns the highest index of a variable and of a parameter in the problem's nodes, or -1.
func (a *Analysis) Leaves() (variable, param int) {
	variable, param = -1, -1
	for _, n := range a.nodes {
		switch a.graph.Op(n) {
		case factor.Var:
			variable = max(variable, a.graph.Index(n))
		case factor.Param:
			param = max(param, a.graph.Index(n))
		}
	}
	return variable, param
}

// Update finds the shapes for these bounds on the variables, and the problem's present parameters.
func (a *Analysis) Update(lower, upper []float64) {
	g := a.graph
	for _, n := range a.nodes {
		switch g.Op(n) {
		case factor.Const:
			value, _ := g.Constant(n)
			a.shapes[n] = constant(value)
		case factor.Param:
			a.shapes[n] = constant(a.problem.Params[g.Index(n)])
		case factor.Var:
			j := g.Index(n)
			a.shapes[n] = variable(j, lower[j], upper[j])
		default:
			a.shapes[n] = a.apply(n).completed()
		}
	}
}

// ConvexConstraints reports whether each constraint recognisably describes a convex set.
func (a *Analysis) ConvexConstraints(ctx context.Context) bool {
	for i := range a.problem.Constraints {
		c := &a.problem.Constraints[i]
		if c.Upper < Infinite && !a.isConvex(ctx, c.Expr, 1) || c.Lower > -Infinite && !a.isConvex(ctx, c.Expr, -1) {
			return false
		}
	}
	return true
}

// ConvexObjective reports whether the objective is recognisably convex, or concave if it is maximised.
func (a *Analysis) ConvexObjective(ctx context.Context) bool {
	o := a.objective()
	if o.Maximize {
		return a.isConvex(ctx, o.Expr, -1)
	}
	return a.isConvex(ctx, o.Expr, 1)
}

// Quadratic reports whether the constraints are linear and the objective is at most quadratic.
func (a *Analysis) Quadratic() bool {
	for i := range a.problem.Constraints {
		if a.shapes[a.problem.Constraints[i].Expr].degree > 1 {
			return false
		}
	}
	return a.shapes[a.objective().Expr].degree <= 2
}

// ConstantObjective reports whether the objective's node has the same value everywhere.
func (a *Analysis) ConstantObjective() bool { return a.shapes[a.objective().Expr].degree == 0 }

// evaluate finds the value of each node at x.
func (a *Analysis) evaluate(x []float64) {
	if a.values == nil {
		a.values = make([]float64, len(a.shapes))
	}
	for _, n := range a.nodes {
		op := a.graph.Op(n)
		if op <= factor.Param || op == factor.Call {
			a.values[n], _ = a.graph.Eval(n, x, a.problem.Params)
			continue
		}
		a.operands = a.operands[:0]
		for _, arg := range a.graph.Args(n) {
			a.operands = append(a.operands, a.values[arg])
		}
		a.values[n] = op.Eval(a.operands...)
	}
}

// visitLive calls visit for each varying node that matters at x, users first: not for the branches that are not taken.
func (a *Analysis) visitLive(x []float64, visit func(n factor.Node, args []factor.Node)) {
	a.evaluate(x)
	a.pullRoots()
	for _, n := range slices.Backward(a.nodes) {
		if a.pulls[n] == 0 || a.shapes[n].degree == 0 {
			continue
		}
		args := a.graph.Args(n)
		visit(n, args)
		for k, arg := range args {
			switch op, first := a.graph.Op(n), a.values[args[0]]; {
			case k > 0 && (op == factor.If || op == factor.And || op == factor.Or) && math.IsNaN(first):
			case k == 1 && (op == factor.If || op == factor.And) && first == 0:
			case (k == 2 && op == factor.If || k == 1 && op == factor.Or) && first != 0:
			default:
				a.pulls[arg] = both
			}
		}
	}
}
