package milp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/check"
	"github.com/mdl-lang/mdl/solvers/internal/lineartest"
	"github.com/mdl-lang/mdl/solvers/nlp"
)

// squareOf returns weight * (constant + the sum of coefs times variables)^2.
func squareOf(g *factor.Graph, weight, constant float64, coefs ...float64) factor.Node {
	terms := []factor.Node{g.Const(constant)}
	for j, c := range coefs {
		terms = append(terms, g.Apply(factor.Mul, g.Const(c), g.Var(j)))
	}
	return g.Apply(factor.Mul, g.Const(weight), g.Apply(factor.Pow, g.Apply(factor.Sum, terms...), g.Const(2)))
}

// randomQuadratic returns a problem in a box, whose objective is often singular, and whose last variables may be continuous.
func randomQuadratic(rng *rand.Rand, continuous int) *factor.Problem {
	n := 2 + rng.IntN(3) + continuous
	p := lineartest.Random(rng, n, rng.IntN(4))
	p.Graph = factor.NewGraph()
	for j := range p.Vars {
		v := &p.Vars[j]
		v.Lower, v.Upper, v.Integer = max(v.Lower, -2), min(v.Upper, 2), j < n-continuous
	}
	o, scale := &p.Objectives[0], lineartest.Pick(rng, 1, 1, 1e-3, 1e4)
	if o.Maximize {
		scale = -scale
	}
	parts := []factor.Node{factor.Zero}
	for range 1 + rng.IntN(n+1) {
		coefs := make([]float64, n)
		for range lineartest.Pick(rng, 1, 2, n) {
			coefs[rng.IntN(n)] = lineartest.Pick(rng, 1, -1, 2, rng.NormFloat64())
		}
		parts = append(parts, squareOf(p.Graph, scale*lineartest.Pick(rng, 1, 0.1, 5), 2*rng.NormFloat64(), coefs...))
	}
	if rng.IntN(3) == 0 { // which often makes the form diagonally dominant
		for j := range n {
			parts = append(parts, squareOf(p.Graph, 10*scale, rng.NormFloat64(), append(make([]float64, j), 1)...))
		}
	}
	o.Expr = p.Graph.Apply(factor.Sum, parts...)
	return p
}

// leastQuadratic tries all values of the integer variables from one on, and returns the best objective, as minimised.
func leastQuadratic(p *factor.Problem, from int) float64 {
	if from < len(p.Vars) && p.Vars[from].Integer {
		v, least := p.Vars[from], math.Inf(1)
		for x := math.Ceil(v.Lower); x <= v.Upper; x++ {
			p.Vars[from].Lower, p.Vars[from].Upper = x, x
			least = min(least, leastQuadratic(p, from+1))
		}
		p.Vars[from] = v
		return least
	}
	x, o := make([]float64, len(p.Vars)), p.Objectives[0]
	for j, v := range p.Vars {
		x[j] = v.Lower
	}
	if from < len(p.Vars) {
		if enumerate(&factor.Problem{Vars: p.Vars, Constraints: p.Constraints, Objectives: make([]factor.Objective, 1)}, from) > 0 {
			return math.Inf(1)
		}
		r, _ := nlp.Solve(context.Background(), p, nlp.Options{Tolerance: 1e-10})
		x = r.X
	}
	if !check.Point(p, x).Feasible(1e-7) {
		return math.Inf(1)
	}
	return (check.Value(p, o.Row, x) + o.Constant) * float64(1-2*oneIf(o.Maximize))
}

func TestQuadraticByEnumeration(t *testing.T) {
	for continuous, count := range []int{600, 60, 60} {
		solved := 0
		forSeeds(t, count, func(rng *rand.Rand) error {
			p := randomQuadratic(rng, continuous)
			least, sense := leastQuadratic(p, 0), float64(1-2*oneIf(p.Objectives[0].Maximize))
			for _, options := range []Options{{Gap: -1}, {Gap: 0.1}, {Gap: -1, Plain: true}} {
				r, slack := solve(p, options), 3e-6+3e-7*math.Abs(least)
				switch {
				case math.IsInf(least, 1) && r.Status == solvers.Infeasible:
				case r.Status != solvers.Solved || !check.Point(p, r.X).Feasible(1e-6) || check.Point(p, r.X).Integrality.Amount > 0:
					return fmt.Errorf("%+v: %+v; want %g", options, r, least)
				case sense*r.Bound > least+slack || sense*r.Objective < least-slack ||
					sense*(r.Objective-r.Bound) > max(options.Gap, 0)*math.Abs(r.Objective)+slack:
					return fmt.Errorf("%+v: %g with the bound %g; want %g", options, r.Objective, r.Bound, sense*least)
				default:
					solved++
				}
			}
			return nil
		})
		if solved < count {
			t.Errorf("only %d of %d solves had a solution", solved, 3*count)
		}
	}
}

// free returns the minimisation of a linear and a nonlinear part over variables without bounds, of which the first is integer.
func free(linear []float64, nonlinear func(g *factor.Graph) factor.Node) *factor.Problem {
	p := &factor.Problem{Graph: factor.NewGraph(), Objectives: []factor.Objective{{Row: lineartest.Row(linear...)}}}
	for j := range linear {
		p.Vars = append(p.Vars, factor.Variable{Lower: math.Inf(-1), Upper: math.Inf(1), Integer: j == 0})
	}
	p.Objectives[0].Expr = nonlinear(p.Graph)
	return p
}

func TestQuadraticWithoutBounds(t *testing.T) {
	far := free([]float64{0, 0}, func(g *factor.Graph) factor.Node {
		return g.Apply(factor.Sum, squareOf(g, 1, -1e6-0.3, 1), squareOf(g, 1, 0.5, 1, -1))
	})
	if r := solve(far, Options{}); r.Status != solvers.Solved || r.X[0] != 1e6 || math.Abs(r.X[1]-1e6-0.5) > 1e-6 || math.Abs(r.Objective-0.09) > 1e-8 {
		t.Errorf("far from the origin: %+v", r)
	}
	valley := free([]float64{-1, 0}, func(g *factor.Graph) factor.Node { return squareOf(g, 1, 0, 1, -1) })
	if r := solve(valley, Options{}); r.Status != solvers.Unbounded {
		t.Errorf("along a valley: %+v", r)
	}
	valley.Vars[1].Upper = 7.2 // -x + (x - 7.2)^2
	if r := solve(valley, Options{}); r.Status != solvers.Solved || r.X[0] != 8 || math.Abs(r.Objective+7.36) > 1e-6 || math.Abs(r.Reduced[1]+1.6) > 1e-5 {
		t.Errorf("at the end of a valley: %+v", r)
	}
	// The ray of the other variable must not pass for a ray of the square's.
	steep := free([]float64{-1000, -1}, func(g *factor.Graph) factor.Node { return squareOf(g, 1, 0, 1) })
	steep.Vars = append(steep.Vars, factor.Variable{Lower: 0, Upper: 5, Integer: true})
	steep.Constraints = []factor.Constraint{{Row: lineartest.Row(0, 0, 2), Lower: 3, Upper: 3}}
	if r := solve(steep, Options{}); r.Status != solvers.Infeasible {
		t.Errorf("an unbounded relaxation without a solution: %+v", r)
	}
	if subset, err := IIS(t.Context(), steep); err != nil || len(subset.Constraints) != 1 || subset.Constraints[0] == 0 {
		t.Errorf("its subset: %v, %v", subset, err)
	}
}

func TestQuadraticOptimumAtAVertexIsExact(t *testing.T) {
	p := free([]float64{-2, -3}, func(g *factor.Graph) factor.Node { return squareOf(g, 0.5, 0, 0, 1) })
	p.Constraints = []factor.Constraint{{Row: row(1.5, 1), Lower: -inf, Upper: 40}}
	if r := solve(p, exact); r.Status != solvers.Solved || math.Abs(r.Objective+54.5) > 1e-12 {
		t.Errorf("got %+v", r)
	}
}

func TestOtherClassesAreRefused(t *testing.T) {
	bowl := func(g *factor.Graph) factor.Node { return squareOf(g, 1, 0, 1, 1) }
	maximised, constrained := free([]float64{0, 0}, bowl), free([]float64{0, 0}, bowl)
	maximised.Objectives[0].Maximize = true
	constrained.Constraints = []factor.Constraint{{Row: constrained.Objectives[0].Row, Upper: 1}}
	kinked := free([]float64{0}, func(g *factor.Graph) factor.Node { return g.Apply(factor.Abs, g.Var(0)) })
	for want, problems := range map[string][]*factor.Problem{
		"is not convex":   {free([]float64{0, 0}, func(g *factor.Graph) factor.Node { return g.Apply(factor.Mul, g.Var(0), g.Var(1)) })},
		"nor quadratic":   {kinked, free([]float64{0}, func(g *factor.Graph) factor.Node { return g.Apply(factor.Exp, g.Var(0)) })},
		"but not concave": {maximised},
		"is not linear":   {constrained},
	} {
		for _, p := range problems {
			if _, err := Solve(t.Context(), p, Options{}); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v; want %q", err, want)
			}
		}
	}
}
