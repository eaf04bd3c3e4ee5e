package oracle

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
)

// A Model is a function for benchmarks, with a point at which it is smooth.
type Model struct {
	Name  string
	Graph *factor.Graph
	Root  factor.Node
	At    []float64
}

// Box returns the ends of each side of a box around the point, with a relative radius.
func (m Model) Box(radius float64) [][2]float64 {
	box := make([][2]float64, len(m.At))
	for j, x := range m.At {
		box[j] = [2]float64{x - radius*math.Abs(x), x + radius*math.Abs(x)}
	}
	return box
}

type builder struct{ *factor.Graph }

func (b builder) sum(terms ...factor.Node) factor.Node { return b.Apply(factor.Sum, terms...) }
func (b builder) neg(x factor.Node) factor.Node        { return b.Apply(factor.Neg, x) }
func (b builder) mul(x, y factor.Node) factor.Node     { return b.Apply(factor.Mul, x, y) }
func (b builder) div(x, y factor.Node) factor.Node     { return b.Apply(factor.Div, x, y) }
func (b builder) sqr(x factor.Node) factor.Node        { return b.Apply(factor.Pow, x, b.Const(2)) }

// Models returns textbook functions that differ in their mix of operations.
func Models() []Model {
	b := builder{factor.NewGraph()}
	return []Model{
		{"rate", b.Graph, b.rate(), []float64{350, 0.8}},
		{"wilson", b.Graph, b.wilson(), []float64{0.3, 0.45, 0.9}},
		{"pendulum", b.Graph, b.pendulum(), []float64{0.4, -0.7, 1.1, 0.6}},
		{"rosenbrock", b.Graph, b.rosenbrock(12), []float64{0.3, -1.2, 0.7, 1.1, -0.4, 0.9, 1.3, -0.8, 0.2, 0.6, -1.1, 0.5}},
	}
}

// rate is that of a second-order reaction that its reactant inhibits.
func (b builder) rate() factor.Node {
	t, c := b.Var(0), b.Var(1)
	k := b.Apply(factor.Exp, b.sum(b.Const(11.3), b.neg(b.div(b.Const(4100), t))))
	return b.div(b.mul(k, b.sqr(c)), b.sum(factor.One, b.mul(b.Const(0.7), c)))
}

// wilson is the logarithm of an activity coefficient in Wilson's model.
func (b builder) wilson() factor.Node {
	x, p, q := b.Var(0), b.Var(1), b.Var(2)
	y := b.sum(factor.One, b.neg(x))
	first, second := b.sum(x, b.mul(p, y)), b.sum(y, b.mul(q, x))
	return b.sum(b.neg(b.Apply(factor.Log, first)), b.mul(y, b.sum(b.div(p, first), b.neg(b.div(q, second)))))
}

// pendulum is the energy of a double pendulum.
func (b builder) pendulum() factor.Node {
	p, q, v, w := b.Var(0), b.Var(1), b.Var(2), b.Var(3)
	cos := func(c, x factor.Node) factor.Node { return b.mul(c, b.Apply(factor.Cos, x)) }
	return b.sum(b.sqr(v), b.mul(b.Const(0.5), b.sqr(w)), cos(b.mul(v, w), b.sum(p, b.neg(q))), cos(b.Const(-19.62), p), cos(b.Const(-9.81), q))
}

func (b builder) rosenbrock(n int) factor.Node {
	var terms []factor.Node
	for j := range n - 1 {
		x, y := b.Var(j), b.Var(j+1)
		terms = append(terms, b.mul(b.Const(100), b.sqr(b.sum(y, b.neg(b.sqr(x))))), b.sqr(b.sum(factor.One, b.neg(x))))
	}
	return b.sum(terms...)
}
