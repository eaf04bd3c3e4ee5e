package eval

import (
	"math"
	"slices"
	"strconv"

	"github.com/mdl-lang/mdl/factor"
)

// A tidier rewrites a formula for reading: it gathers the numbers of a product, turns repeated factors into powers,
// and merges like terms. It cancels no factor that may be zero, so the domain stays as it is.
//
// Numbers are combined in binary64, as they would be when the text is read back, and only if the result is short.
type tidier struct{ *factor.Graph }

func tidy(g *factor.Graph, n factor.Node) factor.Node {
	return factor.NewSweep[factor.Node](g, n).Eval(nil, tidier{g})[0]
}

func (t tidier) Apply(original factor.Node, op factor.Op, args []factor.Node) factor.Node {
	if op == factor.Call {
		return original
	}
	switch n := t.Graph.Apply(op, args...); t.Op(n) {
	case factor.Sum:
		return t.sum(n)
	case factor.Neg, factor.Mul, factor.Div, factor.Pow:
		return t.node(t.monomial(n))
	default:
		return n
	}
}

func isShort(v float64) bool {
	const digits = 10
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return rounded == v && !math.IsInf(v, 0)
}

// A monomial is a number times whole powers, over other whole powers.
type monomial struct {
	coef   float64
	powers [2][]power // above and below the line
}

type power struct {
	base     factor.Node
	exponent float64
}

func (t tidier) monomial(n factor.Node) monomial {
	m := monomial{coef: 1}
	budget := 100 // shared factors could otherwise be visited exponentially often
	t.multiply(&m, n, 0, 1, &budget)
	return m
}

// multiply puts n^exponent above the line (side 0) or below it.
func (t tidier) multiply(m *monomial, n factor.Node, side int, exponent float64, budget *int) {
	args := t.Args(n)
	*budget--
	switch op := t.Op(n); {
	case *budget < 0:
	case op == factor.Const:
		v, _ := t.Constant(n)
		coef := m.coef * math.Pow(v, exponent)
		if side == 1 {
			coef = m.coef / math.Pow(v, exponent)
		}
		if coef != 0 && (isShort(coef) || math.Abs(coef) == math.Abs(v)) {
			m.coef = coef
			return
		}
	case op == factor.Neg:
		m.coef *= math.Pow(-1, exponent)
		t.multiply(m, args[0], side, exponent, budget)
		return
	case op == factor.Mul:
		t.multiply(m, args[0], side, exponent, budget)
		t.multiply(m, args[1], side, exponent, budget)
		return
	case op == factor.Div && side == 0:
		t.multiply(m, args[0], 0, exponent, budget)
		t.multiply(m, args[1], 1, exponent, budget)
		return
	case op == factor.Pow:
		if k, ok := t.Constant(args[1]); ok && k == math.Floor(k) && k >= 1 && k*exponent < 1000 {
			t.multiply(m, args[0], side, k*exponent, budget)
			return
		}
	}
	if i := slices.IndexFunc(m.powers[side], func(p power) bool { return p.base == n }); i >= 0 {
		m.powers[side][i].exponent += exponent
	} else {
		m.powers[side] = append(m.powers[side], power{n, exponent})
	}
}

// node returns m with its numbers first, then its variables, and then its other factors.
func (t tidier) node(m monomial) factor.Node {
	g, sides := t.Graph, [2]factor.Node{t.Const(m.coef), factor.One}
	rank := func(p power) int {
		if op := t.Op(p.base); op == factor.Var {
			return t.Index(p.base)
		} else if op == factor.Const {
			return -1
		}
		return math.MaxInt32 + int(p.base)
	}
	for side, powers := range m.powers {
		slices.SortFunc(powers, func(a, b power) int { return rank(a) - rank(b) })
		for _, p := range powers {
			sides[side] = g.Apply(factor.Mul, sides[side], g.Apply(factor.Pow, p.base, g.Const(p.exponent)))
		}
	}
	return g.Apply(factor.Div, sides[0], sides[1])
}

func (t tidier) sum(n factor.Node) factor.Node {
	const longest = 100 // of a sum inside a sum that is merged into it
	var terms []monomial
	like := map[factor.Node]int{}
	for _, arg := range t.Args(n) {
		parts := []factor.Node{arg}
		if t.Op(arg) == factor.Sum && len(t.Args(arg)) <= longest {
			parts = t.Args(arg)
		}
		for _, part := range parts {
			m := t.monomial(part)
			key := t.node(monomial{1, m.powers})
			if i, ok := like[key]; ok && isShort(terms[i].coef+m.coef) {
				terms[i].coef += m.coef
			} else {
				like[key], terms = len(terms), append(terms, m)
			}
		}
	}
	nodes := make([]factor.Node, len(terms))
	for i, m := range terms {
		nodes[i] = t.node(m)
	}
	return t.Graph.Apply(factor.Sum, nodes...)
}
