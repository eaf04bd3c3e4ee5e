package factor

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"pgregory.net/rapid"
)

const testVariables = 10

// A specimen is a random graph, with shared nodes, and a point.
type specimen struct {
	*Graph
	roots     []Node
	x, params []float64
}

func drawSpecimen(t *rapid.T) specimen {
	g := NewGraph()
	s := specimen{Graph: g, x: drawPoint(t, testVariables), params: drawPoint(t, 2)}
	pool := []Node{Zero, One, g.Const(-1), g.Const(2), g.Const(3), g.Const(0.5), g.Const(-2), g.Const(1.7), g.Param(0), g.Param(1)}
	for j := range testVariables {
		pool = append(pool, g.Var(j))
	}
	pick := func() Node { return pool[len(pool)-1-rapid.IntRange(0, len(pool)-1).Draw(t, "argument")] }
	ops := []Op{Sum, Mul, Sum, Mul, Div, Neg, If, Pow}
	for op := Sum; op < opCount; op++ {
		ops = append(ops, op)
	}
	for range rapid.IntRange(1, 25).Draw(t, "size") {
		op := rapid.SampledFrom(ops).Draw(t, "op")
		count := op.Arity()
		if op == Call {
			count = 2
		} else if count < 0 {
			count = rapid.SampledFrom([]int{2, 2, 3, 4, 12}).Draw(t, "count")
		}
		args := make([]Node, count)
		for k := range args {
			args[k] = pick()
		}
		switch {
		case op == Call:
			pool = append(pool, g.Call(exactPolar{}, rapid.IntRange(0, 1).Draw(t, "result"), args...))
			continue
		case op == If:
			args[0] = g.Apply(Less, args[0], pick())
		case op == Pow && rapid.Bool().Draw(t, "fixed"):
			args[1] = g.Const(rapid.SampledFrom([]float64{2, 3, -1, -2, 0, 0.5, 1.5, 7, 11}).Draw(t, "exponent"))
		}
		pool = append(pool, g.Apply(op, args...))
	}
	s.roots = []Node{pool[len(pool)-1], pick(), pick()}
	return s
}

// drawPoint avoids round numbers, which would sit on kinks.
func drawPoint(t *rapid.T, n int) []float64 {
	x := make([]float64, n)
	for j := range x {
		x[j] = 0.5 + 1.2*math.Sin(float64(rapid.IntRange(0, 1000).Draw(t, "x")*n+j+1))
	}
	return x
}

func (s specimen) value(n Node) float64 {
	value, _ := s.Eval(n, s.x, s.params)
	return value
}

// tame reports whether the values below n are moderate, and stay close under a tiny move of the point, so that rounding
// errors stay small too.
func (s specimen) tame(n Node) bool {
	moved := make([]float64, len(s.x))
	for j, x := range s.x {
		moved[j] = x * (1 + 1e-12*float64(j+1))
	}
	here, there := NewSweep[float64](s.Graph, n), NewSweep[float64](s.Graph, n)
	here.Eval(nil, &floats{graph: s.Graph, x: s.x, params: s.params})
	there.Eval(nil, &floats{graph: s.Graph, x: moved, params: s.params})
	for i, v := range here.values {
		if math.Abs(v) > 1e4 || v != 0 && math.Abs(v) < 1e-6 || !near(v, there.values[i], 1e-8) {
			return false
		}
	}
	return true
}

func near(a, b, tolerance float64) bool {
	return a == b || math.IsNaN(a) && math.IsNaN(b) || isFinite(a-b) && math.Abs(a-b) <= tolerance*max(1, math.Abs(a), math.Abs(b))
}

// polar is (r cos a, r sin a), without derivatives.
type polar struct{}

func (polar) Name() string { return "polar" }

func (polar) Results() int { return 2 }

func (polar) Eval(results, args []float64) error {
	results[0], results[1] = args[0]*math.Cos(args[1]), args[0]*math.Sin(args[1])
	return nil
}

type exactPolar struct{ polar }

func (exactPolar) Derivatives(order int, dst, args []float64) error {
	r := args[0]
	s, c := math.Sincos(args[1])
	switch order {
	case 1:
		copy(dst, []float64{c, -r * s, s, r * c})
	case 2:
		copy(dst, []float64{0, -s, -s, -r * c, 0, c, c, -r * s})
	default:
		return errors.ErrUnsupported
	}
	return nil
}

// formula writes n in prefix notation.
func formula(g *Graph, n Node) string { return NewSweep[string](g, n).Eval(nil, printer{})[0] }

type printer struct{}

func (printer) Const(value float64) string { return fmt.Sprint(value) }

func (printer) Var(j int) string { return fmt.Sprint("x", j) }

func (printer) Param(k int) string { return fmt.Sprint("p", k) }

func (printer) Apply(_ Node, op Op, args []string) string {
	return fmt.Sprintf("(%v %.200s)", op, strings.Join(args, " "))
}
