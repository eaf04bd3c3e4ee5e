package contract

import (
	"context"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	_ "github.com/mdl-lang/mdl/internal/seeded"
)

var inf = math.Inf(1)

func newProblem(bounds ...interval.Interval) *factor.Problem {
	p := &factor.Problem{Graph: factor.NewGraph()}
	for _, b := range bounds {
		p.Vars = append(p.Vars, factor.Variable{Lower: b.Lo, Upper: b.Hi})
	}
	return p
}

func demand(p *factor.Problem, lower float64, n factor.Node, upper float64) {
	p.Constraints = append(p.Constraints, factor.Constraint{Row: factor.Row{Expr: n}, Lower: lower, Upper: upper})
}

func number(t *rapid.T) float64 {
	return rapid.OneOf(
		rapid.SampledFrom([]float64{0, 1, -1, 2, -2, 3, 0.5, -0.5, math.Pi / 2, -math.Pi, 1e-300, 1e300, -1e17}),
		rapid.Float64Range(-4, 4), rapid.Float64Range(-1, 1), rapid.Float64Range(-800, 800)).Draw(t, "number")
}

func around(t *rapid.T, x interval.Interval) interval.Interval {
	reach := rapid.SampledFrom([]float64{0, 0, 1e-9, 0.3, 1, 7, inf})
	return interval.New(x.Lo-reach.Draw(t, "below"), x.Hi+reach.Draw(t, "above"))
}

// The constraints are drawn around a point, so that it is a solution: their limits hold an enclosure of their values
// there, which is often no more than that. No contraction may lose the point.
func TestNoSolutionIsLost(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			p, point := newProblem(), make([]interval.Interval, 3)
			g := p.Graph
			nodes := []factor.Node{g.Const(number(t)), g.Const(number(t)), g.Apply(factor.Div, g.Const(number(t)), g.Const(3))}
			for j := range point {
				point[j] = interval.Point(number(t))
				bounds := around(t, point[j])
				integer := point[j].Lo == math.Floor(point[j].Lo) && rapid.Bool().Draw(t, "integer")
				p.Vars, nodes = append(p.Vars, factor.Variable{Lower: bounds.Lo, Upper: bounds.Hi, Integer: integer}), append(nodes, g.Var(j))
			}
			random := rapid.Uint64().Draw(t, "seed")
			next := func(n int) int { // rapid prefers small numbers, and every operation should have its turn
				random = random*6364136223846793005 + 1442695040888963407
				return int(random>>33) % n
			}
			for range 1 + next(6) {
				op := factor.Sum + factor.Op(next(int(factor.Call-factor.Sum)))
				args := make([]factor.Node, op.Arity()&3) // three for any number
				for k := range args {
					args[k] = nodes[len(nodes)-1-min(next(len(nodes)), next(len(nodes)))]
				}
				n, value := g.Apply(op, args...), make([]interval.Enclosure, 1)
				nodes = append(nodes, n)
				if interval.NewEvaluator(g, n).Eval(value, point, nil); value[0].Grade > interval.Partial && next(3) > 0 {
					limits := around(t, value[0].Interval)
					demand(p, limits.Lo, n, limits.Hi)
				}
			}
			box := Bounds(p)
			possible, _ := Repeat(context.Background(), NewHC4(p, float64(next(2))/10), box, 3)
			for j := range box {
				if !possible || !point[j].In(box[j]) {
					t.Fatalf("%v is lost from %v (%v)", point, box, possible)
				}
			}
		}
	})
}

func TestEachRuleReachesTheHull(t *testing.T) {
	span := interval.New
	all, pi := interval.Entire(), math.Pi
	for _, c := range []struct {
		op                  factor.Op
		z, x, y, newX, newY interval.Interval
	}{
		{factor.Sum, span(5, 6), span(0, 9), span(1, 2), span(3, 5), span(1, 2)},
		{factor.Mul, span(2, 4), span(-0.5, 9), span(-1, 1), span(2, 9), span(2.0/9, 1)},
		{factor.Div, span(2, 4), span(4, 8), all, span(4, 8), span(1, 4)},
		{factor.Pow, span(8, 9), span(2, 2), all, span(2, 2), span(3, math.Log2(9))},
		{factor.Pow, span(4, 9), all, span(2, 2), span(2, 3), span(2, 2)},
		{factor.Atan2, span(pi/4, pi/4), span(1, 1), span(-9, 9), span(1, 1), span(1, 1)},
		{factor.Min, span(1, 2), all, span(3, 4), span(1, 2), span(3, 4)},
		{factor.Max, span(1, 2), all, all, span(-inf, 2), span(-inf, 2)},
		{factor.Mod, span(1, 2), span(2.5, 12.5), span(3, 3), span(4, 11), span(3, 3)},
		{factor.Less, span(0.5, 1), span(1, 9), span(0, 5), span(1, 5), span(1, 5)},
		{factor.LessEq, span(0, 0), span(1, 9), span(3, 15), span(3, 9), span(3, 9)},
		{factor.Equal, span(1, 1), span(1, 9), span(3, 15), span(3, 9), span(3, 9)},
		{factor.Or, span(0, 0), all, all, span(0, 0), span(0, 0)},
		{factor.And, span(0, 0), span(1, 2), all, span(1, 2), span(0, 0)},
		{op: factor.Not, z: span(1, 1), x: all, newX: span(0, 0)},
		{op: factor.Neg, z: span(1, 2), x: all, newX: span(-2, -1)},
		{op: factor.Abs, z: span(1, 2), x: span(-0.5, 9), newX: span(1, 2)},
		{op: factor.Sqrt, z: all, x: all, newX: span(0, inf)},
		{op: factor.Exp, z: span(-1, 1), x: all, newX: span(-inf, 0)},
		{op: factor.Log, z: span(-inf, 1), x: all, newX: span(0, math.E)},
		{op: factor.Log10, z: span(1, 2), x: all, newX: span(10, 100)},
		{op: factor.Sin, z: span(0.5, 1), x: span(3, 16), newX: span(13*pi/6, 29*pi/6)},
		{op: factor.Cos, z: span(0.5, 1), x: span(-9, 2), newX: span(-7*pi/3, pi/3)},
		{op: factor.Tan, z: span(1, 1), x: span(1, 8), newX: span(5*pi/4, 9*pi/4)},
		{op: factor.Asin, z: span(pi/6, 9), x: all, newX: span(0.5, 1)},
		{op: factor.Acos, z: span(pi/3, 9), x: all, newX: span(-1, 0.5)},
		{op: factor.Atan, z: span(pi/4, 9), x: all, newX: span(1, inf)},
		{op: factor.Sinh, z: span(0, 1), x: all, newX: span(0, math.Asinh(1))},
		{op: factor.Cosh, z: span(0, 2), x: all, newX: span(-math.Acosh(2), math.Acosh(2))},
		{op: factor.Tanh, z: span(0.5, 2), x: all, newX: span(math.Atanh(0.5), inf)},
		{op: factor.Asinh, z: span(0, 1), x: all, newX: span(0, math.Sinh(1))},
		{op: factor.Acosh, z: span(-1, 1), x: all, newX: span(1, math.Cosh(1))},
		{op: factor.Atanh, z: span(1, inf), x: all, newX: span(math.Tanh(1), 1)},
		{op: factor.Floor, z: span(0.5, 2.5), x: all, newX: span(1, 3)},
		{op: factor.Ceil, z: span(0.5, 2.5), x: all, newX: span(0, 2)},
		{op: factor.Round, z: span(0.5, 2.5), x: all, newX: span(0.5, 2.5)},
		{op: factor.Trunc, z: span(0, 2), x: all, newX: span(-1, 3)},
	} {
		p := newProblem(c.x, c.y)
		args := []factor.Node{p.Graph.Var(0), p.Graph.Var(1)}
		if c.op.Arity() == 1 {
			args = args[:1]
		}
		demand(p, c.z.Lo, p.Graph.Apply(c.op, args...), c.z.Hi)
		expect(t, c.op.String(), p, c.newX, c.newY)
	}
}

func expect(t *testing.T, name string, p *factor.Problem, want ...interval.Interval) {
	t.Helper()
	box := Bounds(p)
	possible, settled := Repeat(context.Background(), NewHC4(p, 0), box, 100)
	near := func(a, b float64) bool { return a == b || math.Abs(a-b) < 1e-12 }
	if !possible || !settled || !slices.EqualFunc(box, want, func(x, y interval.Interval) bool { return near(x.Lo, y.Lo) && near(x.Hi, y.Hi) }) {
		t.Errorf("%s: got %v (%v, %v), want %v", name, box, possible, settled, want)
	}
}

func TestFixedPowers(t *testing.T) {
	for _, c := range [][5]float64{{2, 4, 9, -3, 3}, {3, -8, 27, -2, 3}, {-2, 0.25, 1, -2, 2}, {-1, -2, -1, -1, -0.5}, {0.5, -1, 2, 0, 4}} {
		p := newProblem(interval.Entire())
		demand(p, c[1], p.Graph.Apply(factor.Pow, p.Graph.Var(0), p.Graph.Const(c[0])), c[2])
		expect(t, "power", p, interval.New(c[3], c[4]))
	}
}

func TestBranchesThatAreNotTakenSayNothing(t *testing.T) {
	build := func(lower float64) *factor.Problem {
		p := newProblem(interval.New(-9, 9))
		g, x := p.Graph, p.Graph.Var(0)
		demand(p, lower, g.Apply(factor.If, g.Apply(factor.Less, x, factor.Zero), factor.Zero, g.Apply(factor.Sqrt, x)), 2)
		return p
	}
	expect(t, "either branch", build(0), interval.New(-9, 9))
	expect(t, "one branch", build(1), interval.New(1, 4))
}

func TestSharedNodesAndLinearTerms(t *testing.T) {
	p := newProblem(interval.New(-9, 9), interval.New(-9, 9), interval.Entire())
	g := p.Graph
	product := g.Apply(factor.Mul, g.Var(0), g.Var(1))
	demand(p, -1, product, 2)
	demand(p, 0, product, 0)
	p.Constraints[1].Terms, p.Vars[2].Integer = []factor.Term{{Var: 2, Coef: -0.75}}, true
	expect(t, "shared", p, interval.New(-9, 9), interval.New(-9, 9), interval.New(-1, 2))
}

// chain is x[j] >= x[j-1] + 1, with the constraints in the order that is worst for a sweep.
func chain(n int, last float64) *factor.Problem {
	p := newProblem(slices.Repeat([]interval.Interval{interval.New(0, last)}, n)...)
	for j := n - 1; j > 0; j-- {
		p.Constraints = append(p.Constraints, factor.Constraint{Row: factor.Row{Terms: []factor.Term{{Var: int32(j), Coef: 1}, {Var: int32(j - 1), Coef: -1}}}, Lower: 1, Upper: inf})
	}
	return p
}

func TestChains(t *testing.T) {
	const n = 200
	want := make([]interval.Interval, n)
	for j := range want {
		want[j] = interval.Point(float64(j))
	}
	expect(t, "chain", chain(n, n-1), want...)
	p := chain(n, n-1.5)
	h := NewHC4(p, 0)
	if possible, _ := Repeat(context.Background(), h, Bounds(p), 100); possible || h.Conflict() < 0 {
		t.Errorf("a chain that is too long is possible, or has the conflict %d", h.Conflict())
	}
}

func TestCreepingEnds(t *testing.T) {
	p := chain(2, inf)
	p.Constraints = append(p.Constraints, factor.Constraint{Row: factor.Row{Terms: []factor.Term{{Var: 0, Coef: 1}, {Var: 1, Coef: -1}}}, Lower: 1, Upper: inf})
	h, box := NewHC4(p, 0), Bounds(p)
	if possible, settled := Repeat(context.Background(), h, box, 5); !possible || settled {
		t.Errorf("got %v, %v", possible, settled)
	}
	if allocations := testing.AllocsPerRun(10, func() { h.Contract(box) }); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func BenchmarkHC4(b *testing.B) {
	p, _ := bratu(100)
	h, bounds := NewHC4(p, 0.1), Bounds(p)
	box := slices.Clone(bounds)
	for b.Loop() {
		copy(box, bounds)
		h.Contract(box)
	}
}
