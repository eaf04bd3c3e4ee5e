package interval_test

import (
	"fmt"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

func ExampleApply() {
	fmt.Println(interval.Point(1).Div(interval.Point(3)))
	fmt.Println(interval.Apply(factor.Sqrt, interval.Leaf(interval.New(-1, 4))))
	// Output:
	// [0.33333333333333331, 0.33333333333333338]
	// [0, 2] partial
}

func ExampleEvaluator() {
	g := factor.NewGraph()
	x := g.Var(0)
	e := interval.NewEvaluator(g, g.Apply(factor.Mul, x, g.Apply(factor.Sum, factor.One, g.Apply(factor.Neg, x))))

	box, result := []interval.Interval{interval.New(0.375, 0.625)}, make([]interval.Enclosure, 1)
	e.Eval(result, box, nil)
	fmt.Println(result[0])
	e.MeanValue(result, box, nil)
	fmt.Println(result[0])
	// Output:
	// [0.140625, 0.390625]
	// [0.21875, 0.28125]
}
