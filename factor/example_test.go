package factor_test

import (
	"fmt"

	"github.com/mdl-lang/mdl/factor"
)

func ExampleGraph_Diff() {
	g := factor.NewGraph()
	x := g.Var(0)
	f := g.Apply(factor.Mul, x, g.Apply(factor.Log, x))

	fmt.Println(g.Eval(g.Diff(f, 0), []float64{1}, nil))
	fmt.Println(g.Eval(f, []float64{-2}, nil))
	// Output:
	// 1 <nil>
	// NaN log(-2) is undefined
}

func ExampleCompile() {
	g := factor.NewGraph()
	x, y := g.Var(0), g.Var(1)
	rows := []factor.Row{
		{Terms: []factor.Term{{Var: 0, Coef: 5}}, Expr: g.Apply(factor.Mul, x, y)}, // 5x + xy
		{Expr: g.Apply(factor.Mul, g.Param(0), g.Apply(factor.Mul, y, y))},         // p y^2
	}
	tape := factor.Compile(g, rows, factor.TapeOptions{Jacobian: true})
	start, column := tape.JacobianPattern()
	fmt.Println(start, column)

	params := []float64{1}
	e := tape.NewEvaluator(params)
	values, jacobian := make([]float64, len(rows)), make([]float64, len(column))
	for _, params[0] = range []float64{1, 10} {
		e.Jacobian(values, jacobian, []float64{2, 3})
		fmt.Println(values, jacobian)
	}
	// Output:
	// [0 2 3] [0 1 1]
	// [16 9] [8 2 6]
	// [16 90] [8 2 60]
}

func ExampleEvaluator_BatchValues() {
	g := factor.NewGraph()
	quotient := g.Apply(factor.Div, g.Var(0), g.Var(1))
	e := factor.Compile(g, []factor.Row{{Expr: quotient}}, factor.TapeOptions{}).NewEvaluator(nil)

	points := []float64{
		1, 2, 3, // the first variable at three points
		4, 0, 2, // the second
	}
	values := make([]float64, 3)
	e.BatchValues(values, points, 3, 3)
	fmt.Println(values)
	// Output: [0.25 NaN 1.5]
}

// degree is an arithmetic that bounds the degree of a polynomial of sums and products.
type degree struct{}

func (degree) Const(float64) int { return 0 }
func (degree) Var(int) int       { return 1 }
func (degree) Param(int) int     { return 0 }

func (degree) Apply(_ factor.Node, op factor.Op, args []int) (d int) {
	for _, a := range args {
		if op == factor.Mul {
			d += a
		} else {
			d = max(d, a)
		}
	}
	return d
}

func ExampleSweep() {
	g := factor.NewGraph()
	x, y := g.Var(0), g.Var(1)
	inner := g.Apply(factor.Sum, g.Apply(factor.Mul, x, y), factor.One)
	outer := g.Apply(factor.Mul, inner, inner)

	fmt.Println(factor.NewSweep[int](g, inner, outer).Eval(nil, degree{}))
	// Output: [2 4]
}
