package structure

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// domain returns the interval in whose interior argument k must lie for n to be smooth, if there is a restriction.
// For a divisor that may have either sign, it is the positive side.
func (a *Analysis) domain(n factor.Node, k int) (lo, hi float64, restricted bool) {
	args, inf := a.graph.Args(n), math.Inf(1)
	nonzero := false
	switch a.graph.Op(n) {
	case factor.Sqrt, factor.Log, factor.Log10:
		return 0, inf, true
	case factor.Asin, factor.Acos, factor.Atanh:
		return -1, 1, true
	case factor.Acosh:
		return 1, inf, true
	case factor.Div:
		nonzero = k == 1
	case factor.Pow:
		e := &a.shapes[args[1]]
		if e.degree > 0 || e.lo != math.Trunc(e.lo) {
			return 0, inf, k == 0
		}
		nonzero = k == 0 && e.lo < 0
	}
	if nonzero && a.shapes[args[k]].hi <= 0 {
		return -inf, 0, true
	}
	return 0, inf, nonzero
}

// MarkGuarded sets guarded[j] for each variable that stands below an operation with a restricted domain, a kink or a
// jump. Its bounds may be what keeps the function defined, so they must hold exactly.
func (a *Analysis) MarkGuarded(guarded []bool) {
	a.pullRoots()
	clear(a.pulls)
	for _, n := range slices.Backward(a.nodes) {
		op, below := a.graph.Op(n), a.pulls[n] != 0
		if op == factor.Var && below {
			guarded[a.graph.Index(n)] = true
		}
		for k, arg := range a.graph.Args(n) {
			if _, _, restricted := a.domain(n, k); below || restricted || isKink(op) || isJump(op) || op == factor.Call {
				a.pulls[arg] = both
			}
		}
	}
}

// Interior returns the problem of moving x as little as possible within the bounds, so that each argument that has a
// value at x lies inside the domain of its operation by the margin. It returns nil if they all do.
func (a *Analysis) Interior(x, lower, upper []float64, margin float64) *factor.Problem {
	q := &factor.Problem{Graph: factor.NewGraph(), Params: a.problem.Params}
	var roots []factor.Node
	outside := false
	a.visitLive(x, func(n factor.Node, args []factor.Node) {
		for k, arg := range args {
			lo, hi, restricted := a.domain(n, k)
			value := a.values[arg]
			if !restricted || a.shapes[arg].degree == 0 || value-value != 0 {
				continue
			}
			if value < 0 && !math.IsNaN(a.values[n]) && lo == 0 { // a divisor keeps its sign
				lo, hi = math.Inf(-1), 0
			}
			outside = outside || value <= lo || value >= hi
			roots = append(roots, arg)
			q.Constraints = append(q.Constraints, factor.Constraint{Lower: lo + margin, Upper: hi - margin})
		}
	})
	if !outside {
		return nil
	}
	g := q.Graph
	for i, n := range g.Import(a.graph, roots, nil) {
		q.Constraints[i].Expr = n
	}
	squares := make([]factor.Node, len(x))
	for j := range x {
		q.Vars = append(q.Vars, factor.Variable{Lower: lower[j], Upper: upper[j], Start: x[j]})
		squares[j] = g.Apply(factor.Pow, g.Apply(factor.Sum, g.Var(j), g.Const(-x[j])), g.Const(2))
	}
	q.Objectives = []factor.Objective{{Row: factor.Row{Expr: g.Apply(factor.Sum, squares...)}}}
	return q
}
