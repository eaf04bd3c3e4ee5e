package relax

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
)

// This file uses the laws of logarithms, which let the terms of Gibbs energies cancel and make monomials linear.
// They need signs, and so are the only part of a lifting that depends on bounds and parameters.

// Suits reports whether the signs that the lifting rests on still follow from the bounds and parameters of p.
func (l *Lifted) Suits(p *factor.Problem) bool {
	if len(l.signed) == 0 {
		return true
	}
	values := make([]interval.Enclosure, len(l.signed))
	l.signs.Eval(values, contract.Bounds(p), p.Params)
	for k, s := range l.signed {
		if !s.holds(values[k].Interval) {
			return false
		}
	}
	return true
}

// A sign says that a node is not negative where it is defined, or if strict that it is positive.
type sign struct {
	node   factor.Node
	strict bool
}

func (s sign) holds(x interval.Interval) bool { return x.Lo > 0 || x.Lo == 0 && !s.strict }

// assume reports whether all the nodes have a sign within the bounds, and if so records that the lifting rests on it.
func (l *lifter) assume(strict bool, nodes ...factor.Node) bool {
	values := make([]interval.Enclosure, len(nodes))
	interval.NewEvaluator(l.Graph, nodes...).Eval(values, l.bounds, l.params)
	if slices.ContainsFunc(values, func(v interval.Enclosure) bool { return !(sign{strict: strict}).holds(v.Interval) }) {
		return false
	}
	for _, n := range nodes {
		l.signed = append(l.signed, sign{n, strict})
	}
	return true
}

// splits reports whether n is the logarithm of a product or a quotient that can be taken apart. Where it is defined,
// factors that are not negative are positive.
func (l *lifter) splits(n factor.Node) bool {
	g := l.Graph
	if g.Op(n) != factor.Log || l.calls[n] {
		return false
	}
	a := g.Args(n)[0]
	return (g.Op(a) == factor.Mul || g.Op(a) == factor.Div) && l.assume(false, g.Args(a)...)
}

// logOf returns the form of the logarithm of a node that is positive at every solution.
func (l *lifter) logOf(n factor.Node) form {
	g := l.Graph
	if f := l.forms[n]; f.terms == nil {
		return form{constant: g.Apply(factor.Log, f.constant)}
	}
	return single(l.logColumn(l.columnOf(n)))
}

func (l *lifter) logColumn(j int32) int32 {
	return l.addFunction(function, l.Graph.Apply(factor.Log, l.Graph.Var(int(j))), l.Graph.Apply(factor.Log, l.columns[j].node))
}

// logArgument returns the column of which column j is the logarithm, or -1.
func (l *Lifted) logArgument(j int32) int32 {
	g, c := l.Graph, &l.columns[j]
	if c.kind != function || g.Op(c.expr) != factor.Log || g.Op(g.Args(c.expr)[0]) != factor.Var {
		return -1
	}
	return c.inputs[0]
}

// distributes reports whether a product of variables and logarithms should be multiplied out, so that its terms can
// cancel against others.
func (l *lifter) distributes(a, b form) bool {
	const most = 100
	return len(a.terms)*len(b.terms) <= most && int(a.terms[len(a.terms)-1].column) < l.Vars &&
		slices.ContainsFunc(b.terms, func(t term) bool { return l.logArgument(t.column) >= 0 })
}

// findEntropies marks the products x*log(x). For a sum s, it equates s*log(s) with the products of log(s) and the terms.
func (l *lifter) findEntropies() {
	for j := range int32(len(l.columns)) {
		s := l.logArgument(j)
		if s < 0 {
			continue
		}
		if c := l.columns[s]; c.kind == sum && !slices.ContainsFunc(c.form.terms, func(t term) bool { return l.products[pair(j, t.column)] == 0 }) {
			l.addEquation(l.multiply(c.form, single(j)), l.productOf(s, j))
		}
		if w := l.products[pair(s, j)]; w != 0 {
			l.columns[w].entropy, l.columns[w].x, l.columns[w].y = true, s, j
		}
	}
}

// surroundEntropy bounds w = x*log(x), which is convex and tends to 0 at 0, where intervals give up.
func (r *LP) surroundEntropy(w int32) {
	x := r.box[r.columns[w].x].Intersect(interval.New(0, math.Inf(1)))
	if x.IsEmpty() {
		return
	}
	for _, share := range [3]float64{0.02, 0.4, 1} {
		r.entropyTangent(w, x.Lo+share*min(x.Hi-x.Lo, 1e6*(1+x.Lo)))
	}
	if !x.IsBounded() {
		return
	}
	left, right := interval.Point(x.Lo).Mul(logarithm(max(x.Lo, 5e-324))), interval.Point(x.Hi).Mul(logarithm(max(x.Hi, 5e-324)))
	const least = -0.3678794411714424 // below -1/e
	r.narrow(w, interval.New(least, max(left.Hi, right.Hi)))
	if slope := (right.Hi - left.Hi) / (x.Hi - x.Lo); slope-slope == 0 {
		ends := left.Sub(interval.Point(x.Lo).Scale(slope)).Hull(right.Sub(interval.Point(x.Hi).Scale(slope)))
		r.put(w, interval.Point(-1))
		r.put(r.columns[w].x, interval.Point(slope))
		r.endRow(w, atLeast(ends.Neg()))
	}
}

// narrow shrinks a side, but leaves it to the rows to show that nothing is left.
func (r *LP) narrow(j int32, x interval.Interval) {
	if x = x.Intersect(r.box[j]); !x.IsEmpty() {
		r.box[j] = x
	}
}

func logarithm(x float64) interval.Interval {
	return interval.Apply(factor.Log, interval.Leaf(interval.Point(x))).Interval
}

func (r *LP) entropyTangent(w int32, at float64) {
	if at > 0 {
		r.put(w, interval.Point(1))
		r.put(r.columns[w].x, logarithm(at).Add(interval.Point(1)).Neg())
		r.endRow(w, atLeast(interval.Point(-at)))
	}
}

// linkMonomials equates the logarithm of each monomial in three or more positive columns with the sum of theirs
// (Maranas and Floudas, 1997). A chain of products loses much more.
func (l *lifter) linkMonomials() {
	g, n := l.Graph, len(l.columns)
	exponents, outer := make([]form, n), make([]bool, n)
	for j, c := range l.columns {
		switch exponents[j] = single(int32(j)); {
		case c.kind == product:
			exponents[j] = l.add(exponents[c.x], exponents[c.y])
		case c.kind == quotient:
			exponents[j] = l.add(exponents[c.x], l.scale(exponents[c.y], factor.Mul, g.Const(-1)))
		case c.kind == function && g.Op(c.expr) == factor.Sqrt && g.Op(g.Args(c.expr)[0]) == factor.Var:
			exponents[j] = l.scale(exponents[c.inputs[0]], factor.Mul, g.Const(0.5))
		case c.kind == function && g.Op(c.expr) == factor.Pow && !g.IsVariablePower(c.expr) && g.Op(g.Args(c.expr)[0]) == factor.Var:
			exponents[j] = l.scale(exponents[c.inputs[0]], factor.Mul, g.Args(c.expr)[1])
		}
	}
	for _, f := range l.rows {
		for _, t := range f.terms {
			outer[t.column] = true
		}
	}
	for j, f := range exponents {
		if !outer[j] || len(f.terms) < 3 {
			continue
		}
		// Positive bases are not enough: in (x/x)*y, the exponent of x is gone, and x may be negative.
		if !l.assume(true, l.factorsOf(int32(j), exponents)...) {
			continue
		}
		var logs []form
		for _, t := range f.terms {
			logs = append(logs, form{terms: []term{{l.logColumn(t.column), t.coef}}})
		}
		l.addEquation(l.add(logs...), l.logColumn(int32(j)))
	}
}

// factorsOf returns the nodes of the columns that a monomial is built from.
func (l *lifter) factorsOf(j int32, exponents []form) (nodes []factor.Node) {
	seen := map[int32]bool{}
	for open := []int32{j}; len(open) > 0; open = open[1:] {
		if k := open[0]; seen[k] {
			continue
		} else if seen[k] = true; len(exponents[k].terms) == 1 && exponents[k].terms[0].column == k {
			nodes = append(nodes, l.columns[k].node)
		} else {
			open = append(open, l.columns[k].inputs...)
		}
	}
	return nodes
}
