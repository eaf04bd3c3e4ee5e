package quadratic

import (
	"reflect"
	"testing"

	"github.com/mdl-lang/mdl/factor"
)

func TestExtractMultipliesOut(t *testing.T) {
	g := factor.NewGraph()
	p := &factor.Problem{Graph: g, Params: []float64{4}}
	x, y := g.Var(0), g.Var(1)
	// (x - 2y + 3)^2 - x*y/p + 5y
	square := g.Apply(factor.Pow, g.Apply(factor.Sum, x, g.Apply(factor.Mul, g.Const(-2), y), g.Const(3)), g.Const(2))
	mixed := g.Apply(factor.Neg, g.Apply(factor.Div, g.Apply(factor.Mul, y, x), g.Param(0)))
	got, ok := Extract(p, factor.Row{Terms: []factor.Term{{Var: 1, Coef: 5}}, Expr: g.Apply(factor.Sum, square, mixed)})
	want := Form{9, []factor.Term{{Var: 0, Coef: 6}, {Var: 1, Coef: -7}}, []Product{{0, 0, 1}, {0, 1, -4.25}, {1, 1, 4}}}
	if !ok || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v, %v; want %v", got, ok, want)
	}
	if again, _ := Extract(p, factor.Row{Expr: Node(g, want.Products)}); !reflect.DeepEqual(again.Products, want.Products) {
		t.Errorf("products came back as %v", again.Products)
	}
	for _, n := range []factor.Node{g.Apply(factor.Mul, square, x), g.Apply(factor.Div, x, y), g.Apply(factor.Exp, x), g.Apply(factor.Pow, x, y)} {
		if _, ok := Extract(p, factor.Row{Expr: n}); ok {
			t.Errorf("node %d passed for quadratic", n)
		}
	}
}

func TestSharedNodesAreVisitedOnce(t *testing.T) {
	g := factor.NewGraph()
	n := g.Var(0)
	for range 100 {
		n = g.Apply(factor.Sum, n, n)
	}
	if got, _ := Extract(&factor.Problem{Graph: g}, factor.Row{Expr: n}); got.Terms[0].Coef != 0x1p100 {
		t.Fatalf("got %v", got)
	}
}
