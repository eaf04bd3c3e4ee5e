package check

import (
	"math"
	"testing"

	"github.com/mdl-lang/mdl/factor"
)

func TestPoint(t *testing.T) {
	g := factor.NewGraph()
	p := &factor.Problem{
		Graph: g,
		Vars:  []factor.Variable{{Lower: -9, Upper: 9}, {Upper: math.Inf(1), Integer: true}},
		Constraints: []factor.Constraint{ // 2 x2 + sqrt(x1) <= 8
			{Row: factor.Row{Terms: []factor.Term{{Var: 1, Coef: 2}}, Expr: g.Apply(factor.Sqrt, g.Var(0))}, Lower: math.Inf(-1), Upper: 8},
		},
	}
	for _, c := range []struct {
		x        []float64
		feasible bool
		worst    string
	}{
		{[]float64{4, 3}, true, ""},
		{[]float64{4, 2.25}, true, "variable x2 is 0.25 away from an integer"},
		{[]float64{9, 4}, false, "constraint c1 is violated by 3"},
		{[]float64{16, 0}, false, "variable x1 is outside its bounds by 7"},
		{[]float64{-1, 0}, false, "constraint c1 is violated by +Inf"},
		{[]float64{0, math.NaN()}, false, "variable x2 is outside its bounds by +Inf"},
		{[]float64{0, math.Inf(1)}, false, "variable x2 is outside its bounds by +Inf"},
	} {
		if r := Point(p, c.x); r.Feasible(1e-6) != c.feasible || r.Worst(p) != c.worst {
			t.Errorf("at %v: feasible %v, %q", c.x, r.Feasible(1e-6), r.Worst(p))
		}
	}
}
