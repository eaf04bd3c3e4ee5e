package structure

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

func isKink(op factor.Op) bool { return op == factor.Abs || op == factor.Min || op == factor.Max }

func isJump(op factor.Op) bool {
	switch op {
	case factor.Floor, factor.Ceil, factor.Round, factor.Trunc, factor.Mod,
		factor.If, factor.Less, factor.LessEq, factor.Equal, factor.Not, factor.And, factor.Or:
		return true
	}
	return false
}

// A pull says in which directions a change of a node's value may help the objective or a constraint.
type pull uint8

const (
	down pull = 1 << iota
	up
	both = down | up
)

// through returns the pull on an argument by which the slope has this range.
func (p pull) through(lo, hi float64) pull {
	switch {
	case lo >= 0:
		return p
	case hi <= 0:
		return p&down<<1 | p&up>>1
	}
	return both
}

func (a *Analysis) pullRoots() {
	if a.pulls == nil {
		a.pulls = make([]pull, len(a.shapes))
	}
	clear(a.pulls)
	if o := a.objective(); o.Maximize {
		a.pulls[o.Expr] = up
	} else {
		a.pulls[o.Expr] = down
	}
	for i := range a.problem.Constraints {
		c := &a.problem.Constraints[i]
		if c.Upper < Infinite {
			a.pulls[c.Expr] |= down
		}
		if c.Lower > -Infinite {
			a.pulls[c.Expr] |= up
		}
	}
}

// Kinks appends, in increasing order, each abs and max that the problem only wants small, and each min that it only
// wants large. [Lift] can remove these.
func (a *Analysis) Kinks(dst []factor.Node) []factor.Node {
	if !a.kinky {
		return dst
	}
	a.pullRoots()
	first := len(dst)
	for _, n := range slices.Backward(a.nodes) {
		op, p := a.graph.Op(n), a.pulls[n]
		if op == factor.Call {
			if _, _, by := a.graph.Callee(n); len(by) > 0 {
				return dst[:first] // Lift cannot rebuild it
			}
		}
		if p == 0 {
			continue
		}
		if isKink(op) && a.shapes[n].degree > 0 && p != both && (p == up) == (op == factor.Min) {
			dst = append(dst, n)
		}
		for k, arg := range a.graph.Args(n) {
			a.pulls[arg] |= p.through(a.slope(n, k))
		}
	}
	slices.Reverse(dst[first:])
	return dst
}

// slope returns a range with the signs that the derivative of n by its argument k can have. It has both where
// following the pull could leave the domain.
func (a *Analysis) slope(n factor.Node, k int) (lo, hi float64) {
	op, args := a.graph.Op(n), a.graph.Args(n)
	own, other := &a.shapes[args[k]], &a.shapes[args[len(args)-1-k]]
	if from, to, restricted := a.domain(n, k); restricted && (own.lo < from || own.hi > to) {
		if risesForEver := op == factor.Log || op == factor.Log10 || op == factor.Sqrt; !risesForEver || a.pulls[n] != up {
			return -1, 1
		}
	}
	switch op {
	case factor.Sum, factor.Min, factor.Max, factor.Sqrt:
		return 1, 1
	case factor.Mul:
		return other.lo, other.hi
	case factor.Div:
		if k == 0 {
			return other.lo, other.hi
		}
		return -other.hi, -other.lo
	case factor.Pow:
		if k == 0 && other.degree == 0 && own.lo >= 0 {
			return other.lo, other.lo
		}
	}
	if shape := op.Shape(own.lo, own.hi); shape.Rising {
		return 1, 1
	} else if shape.Falling {
		return -1, -1
	}
	return -1, 1
}

// Lift returns a smooth problem with the same solutions as p. Each of the kinks becomes a new variable, after those of
// p, and new constraints bound it by the kink's arguments. The copy has its own Vars and Constraints.
func Lift(p *factor.Problem, kinks []factor.Node) *factor.Problem {
	q := &factor.Problem{Graph: factor.NewGraph(), Vars: slices.Clone(p.Vars), Constraints: slices.Clone(p.Constraints),
		Objectives: slices.Clone(p.Objectives[:min(1, len(p.Objectives))]), Params: p.Params}
	var roots []factor.Node
	for _, c := range q.Constraints {
		roots = append(roots, c.Expr)
	}
	for _, o := range q.Objectives {
		roots = append(roots, o.Expr)
	}
	for range kinks {
		q.Vars = append(q.Vars, factor.Variable{Lower: math.Inf(-1), Upper: math.Inf(1)})
	}
	l := lifter{q.Graph, p, q, kinks}
	roots = factor.NewSweep[factor.Node](p.Graph, roots...).Eval(nil, l)
	for i := range p.Constraints {
		q.Constraints[i].Row = l.row(p.Constraints[i].Terms, roots[i])
	}
	if len(q.Objectives) > 0 {
		q.Objectives[0].Row = l.row(p.Objectives[0].Terms, roots[len(roots)-1])
	}
	return q
}

// A lifter is the arithmetic that copies nodes to the lifted problem.
type lifter struct {
	*factor.Graph
	from, to *factor.Problem
	kinks    []factor.Node
}

func (l lifter) Apply(n factor.Node, op factor.Op, args []factor.Node) factor.Node {
	g := l.Graph
	if op == factor.Call {
		f, result, _ := l.from.Graph.Callee(n)
		return g.Call(f, result, args...)
	}
	k, lifted := slices.BinarySearch(l.kinks, n)
	if !lifted {
		return g.Apply(op, args...)
	}
	j := len(l.from.Vars) + k
	if op == factor.Abs {
		l.to.Vars[j].Lower = 0
		args = []factor.Node{args[0], g.Apply(factor.Neg, args[0])}
	}
	for _, arg := range args {
		row, constant := g.Collect(g.Apply(factor.Sum, g.Var(j), g.Apply(factor.Neg, arg)))
		c := factor.Constraint{Row: row, Lower: -constant, Upper: math.Inf(1)}
		if op == factor.Min {
			c.Lower, c.Upper = math.Inf(-1), -constant
		}
		l.to.Constraints = append(l.to.Constraints, c)
	}
	return g.Var(j)
}

// row adds the terms to what can be collected from expr. A variable may then have two terms.
func (l lifter) row(terms []factor.Term, expr factor.Node) factor.Row {
	row, constant := l.Collect(expr)
	return factor.Row{Terms: append(row.Terms, terms...), Expr: l.Graph.Apply(factor.Sum, row.Expr, l.Const(constant))}
}

// RoughAt reports whether x lies at a kink or a jump of a function, or very near one.
func (a *Analysis) RoughAt(x []float64) bool {
	if !a.rough {
		return false
	}
	near := func(u, v float64) bool { return math.Abs(u-v) <= 1e-6*max(1, math.Abs(u)) }
	rough := false
	a.visitLive(x, func(n factor.Node, args []factor.Node) {
		op := a.graph.Op(n)
		if !isKink(op) && !isJump(op) {
			return
		}
		u, s := a.values[args[0]], &a.shapes[args[0]]
		switch op {
		case factor.Abs:
			rough = rough || near(u, 0) && s.lo < 0 && s.hi > 0
		case factor.Min, factor.Max:
			ties := 0
			for _, arg := range args {
				if near(a.values[arg], a.values[n]) {
					ties++
				}
			}
			rough = rough || ties > 1
		case factor.Less, factor.LessEq, factor.Equal:
			rough = rough || near(u, a.values[args[1]])
		case factor.If, factor.Not, factor.And, factor.Or:
			rough = rough || s.degree > 0 && !isJump(a.graph.Op(args[0])) && near(u, 0)
		case factor.Mod:
			u /= a.values[args[1]]
			fallthrough
		case factor.Floor, factor.Ceil, factor.Trunc:
			rough = rough || near(u, math.Round(u))
		case factor.Round:
			rough = rough || near(u+0.5, math.Round(u+0.5))
		}
	})
	return rough
}

// Rough reports whether some function has a kink or a jump.
func (a *Analysis) Rough() bool { return a.rough }

// Values sets dst to the value of each of the nodes at x, or 0 where that is not finite.
func (a *Analysis) Values(dst []float64, nodes []factor.Node, x []float64) {
	a.evaluate(x)
	for k, n := range nodes {
		if dst[k] = a.values[n]; dst[k]-dst[k] != 0 {
			dst[k] = 0
		}
	}
}
