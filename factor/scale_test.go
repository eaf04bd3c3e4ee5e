package factor

import (
	"math"
	"reflect"
	"testing"
)

func indexed(n int, term func(j int) Node) []Node {
	terms := make([]Node, n)
	for j := range terms {
		terms[j] = term(j)
	}
	return terms
}

// shapes are models of size n whose derivatives a good compiler handles in O(n) instructions.
func shapes() map[string]func(g *Graph, n int) []Node {
	recurrence := func(g *Graph, n int, input func(j int) Node) []Node {
		y := g.Var(0)
		return indexed(n, func(j int) Node {
			y = g.Apply(Sin, g.Apply(Mul, y, input(j)))
			return y
		})
	}
	return map[string]func(g *Graph, n int) []Node{
		"banded": func(g *Graph, n int) []Node {
			return indexed(n, func(j int) Node { return g.Apply(Mul, g.Apply(Exp, g.minus(g.Var(j+1), g.Var(j))), g.Var(j+2)) })
		},
		"long sum": func(g *Graph, n int) []Node {
			return []Node{g.Apply(Sum, indexed(n, func(j int) Node { return g.square(g.minus(g.Var(j+1), g.square(g.Var(j)))) })...)}
		},
		"nested sum": func(g *Graph, n int) []Node {
			sum := Zero
			for j := range n {
				sum = g.plus(sum, g.Apply(Mul, g.Var(j), g.Var(j+1)))
			}
			return []Node{sum}
		},
		"arrow": func(g *Graph, n int) []Node {
			return []Node{g.Apply(Mul, g.Apply(Log, g.Var(n)), g.Apply(Sum, indexed(n, g.Var)...))}
		},
		"recurrence": func(g *Graph, n int) []Node { return recurrence(g, n, func(int) Node { return g.Var(1) }) },
		"widest": func(g *Graph, n int) []Node {
			return []Node{g.Apply(Max, indexed(n, func(j int) Node { return g.square(g.Var(j)) })...)}
		},
	}
}

func compileShape(shape func(*Graph, int) []Node, n int) *Tape {
	g := NewGraph()
	return Compile(g, rowsOf(shape(g, n)...), TapeOptions{Jacobian: true, Hessian: true})
}

func TestProgramsGrowLinearly(t *testing.T) {
	all := shapes()
	all["dense"] = func(g *Graph, n int) []Node { return []Node{g.Apply(Log, g.Apply(Sum, indexed(n, g.Var)...))} }
	for name, shape := range all {
		small, large := compileShape(shape, 100), compileShape(shape, 1000)
		for what, sizes := range map[string][2]int{
			"jacobian": {len(small.jacobian.code), len(large.jacobian.code)},
			"hessian":  {len(small.hessian.code), len(large.hessian.code)},
		} {
			if sizes[1] > 11*sizes[0] {
				t.Errorf("%s, %s: ten times the model takes %d instructions instead of %d", name, what, sizes[1], sizes[0])
			}
		}
	}
}

func TestRegistersAreReused(t *testing.T) {
	const n = 10_000
	tape := compileShape(shapes()["banded"], n)
	if extra := tape.jacobian.registers - len(tape.inputs); extra > window {
		t.Errorf("%d registers beside the inputs", extra)
	}
}

func TestPatternsAreExact(t *testing.T) {
	g := NewGraph()
	x := indexed(9, g.Var)
	rows := []Row{
		{Terms: []Term{{8, 2}, {1, 3}}, Expr: g.Apply(Mul, x[1], x[4])},
		{},
		{Expr: g.Apply(Sum, g.Apply(Floor, x[1]), g.Apply(If, x[6], x[4], g.Apply(Exp, x[8])))},
	}
	tape := Compile(g, rows, TapeOptions{Jacobian: true, Hessian: true})
	jacobianStart, jacobianColumn := tape.JacobianPattern()
	hessianStart, hessianColumn := tape.HessianPattern()
	got := [][]int32{tape.Inputs(), jacobianStart, jacobianColumn, hessianStart, hessianColumn}
	if want := [][]int32{{1, 4, 6, 8}, {0, 3, 3, 5}, {0, 1, 3, 1, 3}, {0, 0, 1, 1, 2}, {0, 3}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestUntakenBranchesLeaveNoTrace(t *testing.T) {
	g := NewGraph()
	x, y := g.Var(0), g.Var(1)
	positive, logX := g.Apply(Less, Zero, x), g.Apply(Log, x)
	wideSum := g.Apply(Sum, indexed(wideSum, func(j int) Node { return g.Apply(Sqrt, g.shift(x, float64(j))) })...)
	rows := rowsOf(
		g.Apply(If, positive, g.Apply(Mul, g.Apply(Sqrt, x), y), g.Apply(Mul, x, y)),
		g.Apply(If, positive, g.Apply(If, g.Apply(Less, logX, y), g.square(logX), x), y),
		g.Apply(Sqrt, g.Apply(Max, x, Zero)),
		g.Apply(If, positive, g.square(wideSum), Zero),
	)
	got := runTape(Compile(g, rows, TapeOptions{Jacobian: true, Hessian: true}), []float64{-2, 3}, nil, []float64{1, 1, 1, 1})
	want := results{[]float64{-6, 3, 0, 0}, [][]float64{{3, -2}, {0, 1}, {0, 0}, {0, 0}}, [][]float64{{0, 0}, {1, 0}}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestUndefinedStaysUndefined(t *testing.T) {
	g := NewGraph()
	x := g.Var(0)
	logX := g.Apply(Log, x)
	rows := rowsOf(g.Apply(Div, One, g.Apply(Div, One, x)), g.Apply(Exp, logX), g.Apply(Div, g.Apply(Mul, Zero, logX), g.Apply(Neg, g.Apply(Exp, x))),
		g.Apply(Pow, g.shift(x, -1), g.Apply(Or, x, One)))
	e, single, batch := Compile(g, rows, TapeOptions{}).NewEvaluator(nil), make([]float64, len(rows)), make([]float64, len(rows))
	e.Values(single, []float64{0})
	e.BatchValues(batch, []float64{0}, 1, 1)
	for i, row := range rows {
		if !math.IsNaN(single[i]) || !math.IsNaN(batch[i]) {
			t.Errorf("%s at 0 is %v and %v", formula(g, row.Expr), single[i], batch[i])
		}
	}
}

func TestEvaluationAllocatesNothing(t *testing.T) {
	g := NewGraph()
	roots := append(shapes()["banded"](g, 5), area(g, polar{}), g.Apply(Tan, g.Param(0)))
	e := Compile(g, rowsOf(roots...), TapeOptions{Jacobian: true, Hessian: true}).NewEvaluator([]float64{1})
	x, values, entries := make([]float64, 1000), make([]float64, 1000), make([]float64, 1000)
	sweep, arithmetic := NewSweep[float64](g, roots[:5]...), &floats{graph: g, x: x}
	if n := testing.AllocsPerRun(3, func() {
		e.Values(values, x)
		e.Jacobian(values, entries, x)
		e.Hessian(entries, x, x)
		e.BatchJacobian(values, entries, x, 40, 40)
		sweep.Eval(values[:0], arithmetic)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkCompile(b *testing.B) {
	for name, shape := range shapes() {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				compileShape(shape, 20_000)
			}
		})
	}
}

func BenchmarkEvaluate(b *testing.B) {
	const rows, points = 500, 128
	e := compileShape(shapes()["banded"], rows).NewEvaluator(nil)
	x, values, entries := make([]float64, (rows+2)*points), make([]float64, rows*points), make([]float64, 3*rows*points)
	fill(x, 0.5)
	for name, run := range map[string]func(){
		"jacobian":     func() { e.Jacobian(values, entries, x) },
		"hessian":      func() { e.Hessian(entries, x, x) },
		"batch of 128": func() { e.BatchJacobian(values, entries, x, points, points) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run()
			}
		})
	}
}
