package nlp_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/factor"
	_ "github.com/mdl-lang/mdl/internal/seeded"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/lineartest"
	"github.com/mdl-lang/mdl/solvers/lp"
	"github.com/mdl-lang/mdl/solvers/nlp"
)

func TestItAgreesWithTheSimplexMethod(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		p := lineartest.Small(r)
		want, err := lp.Solve(t.Context(), p, lp.Options{})
		got := solve(t, p, nlp.Options{})
		if err != nil || got.Status != want.Status || got.Status == solvers.Solved && (!near(got.Objective, want.Objective) || !got.Global) {
			r.Fatalf("got %v at %v (%s), want %v at %v: %v\n%+v", got.Status, got.Objective, got.Reason, want.Status, want.Objective, err, p)
		}
	})
}

// A point minimises a convex function over a polyhedron if it minimises the tangent there.
func TestAConvexOptimumMinimisesItsTangent(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		p := lineartest.Small(r)
		g, o := p.Graph, &p.Objectives[0]
		o.Maximize = false
		for j := range p.Vars {
			v := &p.Vars[j]
			v.Lower, v.Upper = max(v.Lower, -9), min(v.Upper, 9)
			x := g.Apply(factor.Sum, g.Var(j), g.Var(rapid.IntRange(0, j).Draw(r, "other")))
			o.Expr = g.Apply(factor.Sum, o.Expr, rapid.SampledFrom([]factor.Node{factor.Zero, g.Apply(factor.Pow, x, g.Const(2)),
				g.Apply(factor.Exp, g.Apply(factor.Div, x, g.Const(4)))}).Draw(r, "term"))
		}
		got := solve(t, p, nlp.Options{})
		tangent, here := *p, 0.0
		tangent.Objectives = make([]factor.Objective, 1)
		slopes := make([]float64, len(p.Vars))
		for _, term := range o.Terms {
			slopes[term.Var] = term.Coef
		}
		for j := range slopes {
			slope, _ := g.Eval(g.Diff(o.Expr, j), got.X, nil)
			tangent.Objectives[0].Terms = append(tangent.Objectives[0].Terms, factor.Term{Var: int32(j), Coef: slopes[j] + slope})
			here += (slopes[j] + slope) * got.X[j]
		}
		want, err := lp.Solve(t.Context(), &tangent, lp.Options{})
		if err != nil || got.Status != want.Status || !got.Global || got.Status == solvers.Solved && here > want.Objective+1e-2 {
			r.Fatalf("got %v with the tangent at %v (%s), want %v at %v: %v", got.Status, here, got.Reason, want.Status, want.Objective, err)
		}
	})
}

func TestWhatIsCalledConvexLiesBelowItsChords(t *testing.T) {
	ops := []factor.Op{factor.Sum, factor.Neg, factor.Mul, factor.Div, factor.Pow, factor.Exp, factor.Log, factor.Sqrt, factor.Abs,
		factor.Max, factor.Min, factor.Sin, factor.Tanh, factor.Cosh, factor.Atan, factor.Floor}
	claims := 0
	rapid.Check(t, func(t *rapid.T) {
		g := factor.NewGraph()
		p := &factor.Problem{Graph: g}
		for range 2 {
			lower := float64(rapid.IntRange(-2, 1).Draw(t, "lower"))
			p.Vars = append(p.Vars, factor.Variable{Lower: lower, Upper: lower + float64(rapid.IntRange(1, 3).Draw(t, "width"))})
		}
		pool := []factor.Node{g.Const(2), g.Const(3), g.Const(-1), g.Const(0.5), g.Var(0), g.Var(1)}
		for range 60 {
			op, pick := rapid.SampledFrom(ops).Draw(t, "op"), rapid.SampledFrom(pool)
			args := []factor.Node{pick.Draw(t, "a"), pick.Draw(t, "b")}
			if op.Arity() == 1 {
				args = args[:1]
			}
			f := g.Apply(op, args...)
			pool, p.Objectives = append(pool, f), []factor.Objective{{Row: factor.Row{Expr: f}}}
			if len(g.Variables(f)) == 0 || !nlp.Convex(p) {
				continue
			}
			claims++
			at := func(u, v float64) float64 {
				x, y := p.Vars[0], p.Vars[1]
				value, _ := g.Eval(f, []float64{x.Lower + u*(x.Upper-x.Lower), y.Lower + v*(y.Upper-y.Lower)}, nil)
				return value
			}
			for k := 1.0; k < 40; k++ {
				u, v, w, z := math.Mod(k*0.618, 1), math.Mod(k*0.414, 1), math.Mod(k*0.732, 1), math.Mod(k*0.236, 1)
				chord, middle := at(u, v)/2+at(w, z)/2, at(u/2+w/2, v/2+z/2)
				if math.Abs(chord) < 1e9 && !(middle <= chord+1e-9*(1+math.Abs(chord))) {
					t.Fatalf("%v of %v is %v below a chord at %v", op, args, middle, chord)
				}
			}
		}
	})
	if claims < 500 {
		t.Errorf("only %d functions were recognised", claims)
	}
}
