package ode

import (
	"math"
	"strconv"
	"testing"

	"github.com/mdl-lang/mdl/factor"
)

type node = factor.Node

// A model builds a system. Variables from 0 are its arguments, and those from firstState its states.
type model struct {
	*factor.Graph
	System
}

const (
	clock      = 99
	firstState = 100
)

func newModel() *model {
	return &model{factor.NewGraph(), System{Name: "Test", Time: clock, To: factor.One}}
}

func (m *model) t() node                    { return m.Var(clock) }
func (m *model) y(i int) node               { return m.Var(firstState + i) }
func (m *model) c(v float64) node           { return m.Const(v) }
func (m *model) add(a ...node) node         { return m.Apply(factor.Sum, a...) }
func (m *model) neg(a node) node            { return m.Apply(factor.Neg, a) }
func (m *model) sub(a, b node) node         { return m.add(a, m.neg(b)) }
func (m *model) div(a, b node) node         { return m.Apply(factor.Div, a, b) }
func (m *model) pow(a node, k float64) node { return m.Apply(factor.Pow, a, m.c(k)) }
func (m *model) exp(a node) node            { return m.Apply(factor.Exp, a) }
func (m *model) when(a, b, yes, no node) node {
	return m.Apply(factor.If, m.Apply(factor.Less, a, b), yes, no)
}

func (m *model) mul(a ...node) node {
	n := factor.One
	for _, x := range a {
		n = m.Apply(factor.Mul, n, x)
	}
	return n
}

func (m *model) state(start, rate node) {
	i := len(m.States)
	m.States = append(m.States, State{Name: "y" + strconv.Itoa(i), Var: firstState + i, Start: start, Rate: rate})
}

func (m *model) flow(t testing.TB) *Flow {
	t.Helper()
	f, err := New(m.Graph, m.System)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// end returns the first state at the end of the horizon.
func (m *model) end(f *Flow) node { return m.Call(f, 0, f.Args()...) }

// argsAt returns the arguments of f for the variables x.
func (m *model) argsAt(f *Flow, x []float64) (args []float64) {
	for _, n := range f.Args() {
		v, _ := m.Eval(n, x, nil)
		args = append(args, v)
	}
	return args
}

// A solved is a system whose first state has a closed form at the end of the horizon.
type solved struct {
	name   string
	at     []float64
	build  func(m *model, p []node) (exact node)
	smooth bool // and neither stiff nor degenerate
}

func (s solved) model() (m *model, exact node) {
	m = newModel()
	p := make([]node, len(s.at))
	for j := range p {
		p[j] = m.Var(j)
	}
	return m, s.build(m, p)
}

func closedForms() []solved {
	return []solved{
		{"decay between variable times", []float64{1.5, 2, 0.5, 3}, func(m *model, p []node) node {
			m.From, m.To = p[2], p[3]
			m.state(p[1], m.neg(m.mul(p[0], m.t(), m.y(0))))
			return m.mul(p[1], m.exp(m.mul(m.c(-0.5), p[0], m.sub(m.pow(p[3], 2), m.pow(p[2], 2)))))
		}, true},
		{"backward", []float64{0.7, -2}, func(m *model, p []node) node {
			m.To = p[1]
			m.state(factor.One, m.mul(p[0], m.pow(m.y(0), 2)))
			return m.div(factor.One, m.sub(factor.One, m.mul(p[0], p[1])))
		}, true},
		{"empty horizon", []float64{0.7, 0}, func(m *model, p []node) node {
			m.To = p[1]
			m.state(p[0], m.y(0))
			return m.mul(p[0], m.exp(p[1]))
		}, true},
		{"oscillator", []float64{2, 0.3}, func(m *model, p []node) node {
			m.To = m.c(10)
			m.state(p[1], m.y(1))
			m.state(factor.Zero, m.neg(m.mul(p[0], p[0], m.y(0))))
			return m.mul(p[1], m.Apply(factor.Cos, m.mul(p[0], m.c(10))))
		}, true},
		{"logistic", []float64{1.2, 0.3}, func(m *model, p []node) node {
			m.To = m.c(3)
			m.state(p[1], m.mul(p[0], m.y(0), m.sub(factor.One, m.y(0))))
			return m.div(p[1], m.add(p[1], m.mul(m.sub(factor.One, p[1]), m.exp(m.mul(m.c(-3), p[0])))))
		}, true},
		{"tiny at the end", []float64{40}, func(m *model, p []node) node {
			m.state(factor.One, m.neg(m.mul(p[0], m.y(0))))
			return m.exp(m.neg(p[0]))
		}, false},
		{"tiny throughout", []float64{3}, func(m *model, p []node) node {
			m.state(m.c(1e-60), m.mul(p[0], m.y(0)))
			return m.mul(m.c(1e-60), m.exp(p[0]))
		}, true},
		{"at rest, but not its derivatives", []float64{0, 5}, func(m *model, p []node) node {
			m.state(p[0], m.mul(p[1], m.y(0)))
			return m.mul(p[0], m.exp(p[1]))
		}, true},
		{"end of a chain", []float64{2}, func(m *model, p []node) node {
			const n = 15
			for i := range n {
				m.state(factor.Zero, m.mul(p[0], m.sub(m.y(i+1), m.y(i))))
			}
			m.state(factor.One, m.neg(m.mul(p[0], m.y(n))))
			return m.div(m.mul(m.pow(p[0], n), m.exp(m.neg(p[0]))), m.c(math.Gamma(n+1)))
		}, false},
		{"stiff and forced", []float64{1e7, 2}, func(m *model, p []node) node {
			wave := func(op factor.Op, t node) node { return m.Apply(op, m.mul(p[1], t)) }
			m.To = m.c(10)
			m.state(factor.One, m.add(m.mul(p[0], m.sub(wave(factor.Sin, m.t()), m.y(0))), m.mul(p[1], wave(factor.Cos, m.t()))))
			return wave(factor.Sin, m.To)
		}, false},
		{"fast equilibrium with a slow drain", []float64{0.5}, func(m *model, p []node) node {
			exchange := m.mul(m.c(1e7), m.sub(m.y(1), m.y(0)))
			m.To = m.c(8)
			m.state(factor.One, m.sub(exchange, m.mul(p[0], m.y(0))))
			m.state(factor.Zero, m.sub(m.neg(exchange), m.mul(p[0], m.y(1))))
			return m.mul(m.c(0.5), m.exp(m.mul(m.c(-8), p[0])))
		}, false},
		{"a rate that is all rounding", []float64{0.3}, func(m *model, p []node) node {
			m.To = m.c(200)
			m.state(p[0], m.y(2))
			m.state(factor.One, m.sub(factor.One, m.exp(m.y(1))))
			m.state(factor.Zero, m.add(m.pow(m.Apply(factor.Sin, m.t()), 2), m.pow(m.Apply(factor.Cos, m.t()), 2), m.c(-1)))
			return p[0]
		}, false},
		{"root of the time", []float64{2}, func(m *model, p []node) node {
			m.From, m.To = factor.One, m.c(2)
			m.state(factor.Zero, m.mul(p[0], m.add(m.Apply(factor.Sqrt, m.sub(m.t(), m.From)), m.Apply(factor.Sqrt, m.sub(m.To, m.t())))))
			return m.mul(p[0], m.c(4.0/3))
		}, false},
		{"switch at a variable time", []float64{0.4, 2, -1, 1.5}, func(m *model, p []node) node {
			m.To = p[3]
			m.state(factor.One, m.mul(m.when(m.t(), p[0], p[1], m.mul(p[2], m.t())), m.y(0)))
			return m.exp(m.add(m.mul(p[0], p[1]), m.mul(m.c(0.5), p[2], m.sub(m.pow(p[3], 2), m.pow(p[0], 2)))))
		}, false},
		{"switch at a level", []float64{2, 3, 0.5}, func(m *model, p []node) node {
			m.state(factor.One, m.when(m.y(0), p[1], m.mul(p[0], m.y(0)), m.mul(p[2], m.y(0))))
			return m.mul(p[1], m.exp(m.mul(p[2], m.sub(factor.One, m.div(m.Apply(factor.Log, p[1]), p[0])))))
		}, false},
		{"switch in a stiff system", []float64{0.4, 2}, func(m *model, p []node) node {
			m.state(factor.Zero, m.y(1))
			m.state(factor.Zero, m.mul(m.c(1e6), m.sub(m.when(m.t(), p[0], m.mul(p[1], m.t()), factor.Zero), m.y(1))))
			return m.mul(m.c(0.5), p[1], m.pow(p[0], 2))
		}, false},
		{"saturation", []float64{2, 3}, func(m *model, p []node) node {
			m.state(factor.One, m.mul(p[0], m.Apply(factor.Min, m.y(0), p[1])))
			return m.mul(p[1], m.add(factor.One, p[0], m.neg(m.Apply(factor.Log, p[1]))))
		}, false},
		{"short pulse", []float64{5, 1e-4}, func(m *model, p []node) node {
			m.To = m.c(100)
			m.state(factor.Zero, m.when(m.t(), p[0], factor.Zero, m.when(m.t(), m.add(p[0], p[1]), m.t(), factor.Zero)))
			return m.mul(p[1], m.add(p[0], m.mul(m.c(0.5), p[1])))
		}, false},
		{"staircase and sawtooth", []float64{3.7}, func(m *model, p []node) node {
			x := m.mul(p[0], m.t())
			m.state(factor.Zero, m.add(m.Apply(factor.Floor, x), m.Apply(factor.Mod, x, factor.One), m.Apply(factor.Ceil, x), m.Apply(factor.Round, m.neg(x))))
			return m.add(m.mul(m.c(0.5), p[0]), m.div(m.c(2), p[0]))
		}, false},
		{"tank that runs dry", []float64{1.5}, func(m *model, p []node) node {
			outflow := m.Apply(factor.Sqrt, m.Apply(factor.Max, factor.Zero, m.y(1)))
			m.To = m.c(5)
			m.state(factor.Zero, m.mul(p[0], outflow))
			m.state(m.c(2), m.neg(outflow))
			return m.mul(m.c(2), p[0])
		}, false},
	}
}

// rod is the heat equation on n cells, from its slowest mode. Variable 0 is the conductivity.
func rod(n int) (m *model, decay float64) {
	m = newModel()
	for i := range n {
		terms := []node{m.mul(m.c(-2), m.y(i))}
		if i > 0 {
			terms = append(terms, m.y(i-1))
		}
		if i < n-1 {
			terms = append(terms, m.y(i+1))
		}
		m.state(m.c(math.Sin(math.Pi*float64(i+1)/float64(n+1))), m.mul(m.Var(0), m.c(float64((n+1)*(n+1))), m.add(terms...)))
	}
	return m, math.Pow(2*float64(n+1)*math.Sin(math.Pi/2/float64(n+1)), 2)
}
