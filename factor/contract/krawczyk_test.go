package contract

import (
	"context"
	"errors"
	"math"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// bratu is u[i-1] - 2u[i] + u[i+1] + c*exp(u[i]) = 0 on n points, with its lower solution by Picard's iteration.
func bratu(n int) (p *factor.Problem, u []float64) {
	p, c := newProblem(slices.Repeat([]interval.Interval{interval.New(0, 8)}, n)...), 1/float64((n+1)*(n+1))
	g := p.Graph
	for i := range n {
		demand(p, 0, g.Apply(factor.Mul, g.Const(c), g.Apply(factor.Exp, g.Var(i))), 0)
		for j := max(i-1, 0); j <= min(i+1, n-1); j++ {
			p.Constraints[i].Terms = append(p.Constraints[i].Terms, factor.Term{Var: int32(j), Coef: float64(3*(j-i)*(j-i) - 2)})
		}
	}
	u = make([]float64, n)
	for range 40 {
		shot, slope := make([]float64, n+1), 0.0
		for i := range n {
			slope -= c * math.Exp(u[i])
			shot[i+1] = shot[i] + slope
		}
		for i := range n {
			u[i] = shot[i] - shot[n]*float64(i+1)/float64(n+1)
		}
	}
	return p, u
}

func TestLongSystem(t *testing.T) {
	p, u := bratu(1500)
	box, err := NewKrawczyk(p).Prove(context.Background(), u)
	if err != nil {
		t.Fatal(err)
	}
	for j, x := range box {
		if !x.Contains(u[j]) || x.Width() > 1e-9 {
			t.Fatalf("%v around %v", x, u[j])
		}
	}
	p, u = bratu(20000)
	if _, err := NewKrawczyk(p).Prove(context.Background(), u); !errors.Is(err, errTooLarge) {
		t.Errorf("got %v", err)
	}
}

// The system is A (x^2 - a) = 0, with rows and unknowns of wild scales. Its solution is the roots of a, and exact
// arithmetic tells whether a box holds them.
func TestBoxesHoldTheSolution(t *testing.T) {
	proved, tried := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 6).Draw(t, "n")
		p := newProblem(slices.Repeat([]interval.Interval{interval.New(0, inf)}, n)...)
		g, squares, x := p.Graph, make([]float64, n), make([]float64, n)
		scale := func() float64 { return math.Pow(10, float64(rapid.IntRange(-30, 30).Draw(t, "scale"))) }
		for j := range x {
			squares[j] = rapid.Float64Range(1, 9).Draw(t, "square") * scale()
			x[j] = math.Sqrt(squares[j]) * (1 + rapid.SampledFrom([]float64{0, 1e-15, -1e-11, 1e-6}).Draw(t, "error"))
		}
		for i := range n {
			var terms []factor.Node
			rowScale := scale()
			for j, a := range squares {
				weight := rapid.Float64Range(-1, 1).Draw(t, "weight")
				if i == j {
					weight += float64(n + 1)
				}
				gap := g.Apply(factor.Sum, g.Apply(factor.Mul, g.Var(j), g.Var(j)), g.Const(-a))
				terms = append(terms, g.Apply(factor.Mul, g.Const(rowScale*weight/a), gap))
			}
			demand(p, 0, g.Apply(factor.Sum, terms...), 0)
		}
		box, err := NewKrawczyk(p).Prove(context.Background(), x)
		if tried++; err != nil {
			return
		}
		proved++
		for j, b := range box {
			side := func(end float64) int {
				r := new(big.Rat).SetFloat64(end)
				return r.Mul(r, r).Cmp(new(big.Rat).SetFloat64(squares[j]))
			}
			if b.Lo <= 0 || side(b.Lo) > 0 || side(b.Hi) < 0 || !b.Contains(x[j]) {
				t.Fatalf("%v misses the root of %v, or %v", b, squares[j], x[j])
			}
		}
	})
	if proved < tried {
		t.Errorf("%d of %d are proved", proved, tried)
	}
}

func TestWhatCannotBeProved(t *testing.T) {
	type node = factor.Node
	shifted := func(g *factor.Graph, n node, c float64) node { return g.Apply(factor.Sum, n, g.Const(c)) }
	square := func(g *factor.Graph, x node) node { return g.Apply(factor.Mul, x, x) }
	for _, c := range []struct {
		name  string
		at    float64
		want  error
		build func(p *factor.Problem, g *factor.Graph, x node) node
	}{
		{"double root", 1e-9, errSingular, func(_ *factor.Problem, g *factor.Graph, x node) node { return square(g, x) }},
		{"near miss", 1e-9, errSingular, func(_ *factor.Problem, g *factor.Graph, x node) node { return shifted(g, square(g, x), 1e-30) }},
		{"two close roots", 0, errSingular, func(_ *factor.Problem, g *factor.Graph, x node) node { return shifted(g, square(g, x), -1e-40) }},
		{"jump over zero", 1, errNotSmooth, func(_ *factor.Problem, g *factor.Graph, x node) node {
			return g.Apply(factor.Sum, shifted(g, x, -1), g.Apply(factor.If, g.Apply(factor.Less, x, factor.One), g.Const(-1e-14), g.Const(1e-14)))
		}},
		{"hole", 1e-20, errNotSmooth, func(_ *factor.Problem, g *factor.Graph, x node) node {
			return g.Apply(factor.Sum, x, g.Apply(factor.Mul, factor.Zero, g.Apply(factor.Log, x)))
		}},
		{"beyond a bound", 0, errOutside, func(p *factor.Problem, g *factor.Graph, x node) node {
			p.Vars[0].Lower = 0
			return shifted(g, x, 1e-12)
		}},
		{"beyond an inequality", 0, errInequality, func(p *factor.Problem, g *factor.Graph, x node) node {
			demand(p, 0, x, inf)
			return shifted(g, x, 1e-12)
		}},
		{"exactly on an inequality", 1, nil, func(p *factor.Problem, g *factor.Graph, x node) node {
			demand(p, 1, x, inf)
			return shifted(g, square(g, x), -1)
		}},
		{"a second equation", 0, errNotSquare, func(p *factor.Problem, _ *factor.Graph, x node) node { demand(p, 0, x, 0); return x }},
		{"integer", 0, errInteger, func(p *factor.Problem, _ *factor.Graph, x node) node { p.Vars[0].Integer = true; return x }},
		{"tiny argument of a root", 1e-40, nil, func(_ *factor.Problem, g *factor.Graph, x node) node {
			return shifted(g, g.Apply(factor.Sqrt, x), -1e-20)
		}},
	} {
		p := newProblem(interval.New(-9, 9))
		demand(p, 0, c.build(p, p.Graph, p.Graph.Var(0)), 0)
		if box, err := NewKrawczyk(p).Prove(context.Background(), []float64{c.at}); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v and %v, want %v", c.name, box, err, c.want)
		}
	}
}

func BenchmarkKrawczyk(b *testing.B) {
	p, u := bratu(2000)
	for b.Loop() {
		_, _ = NewKrawczyk(p).Prove(context.Background(), u)
	}
}
