package nlp_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/mdl-lang/mdl/eval"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/nlp"
)

func problemOf(t testing.TB, text string) *factor.Problem {
	s := eval.NewSession(eval.Options{})
	if err := s.Run(t.Context(), text); err != nil {
		t.Fatal(err)
	}
	p, err := s.Problem(t.Context(), eval.Collected)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func solve(t testing.TB, p *factor.Problem, options nlp.Options) nlp.Result {
	r, err := nlp.Solve(t.Context(), p, options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-6*(1+math.Abs(b)) }

func TestOptimaInClosedForm(t *testing.T) {
	for _, c := range []struct {
		name, model string
		want        float64
		global      bool
	}{
		{"banana", "var x := -1.2; var y := 1; minimize f: 100*(y - x^2)^2 + (1 - x)^2;", 0, false},
		{"entropy from zero", "var p {1..4} >= 0; maximize f: -sum {i in 1..4} p[i]*log(p[i]); c: sum {i in 1..4} p[i] = 1;", math.Log(4), true},
		{"log without bounds", "var x; var y; maximize f: log(x) + 2*log(y); c: x + y <= 3;", 2 * math.Ln2, true},
		{"root at its edge", "var x >= 0; var y >= 0; maximize f: sqrt(x) + sqrt(y); c: x + y <= 2;", 2, true},
		{"redundant", "var x; var y; minimize f: x^4 + y^4; a: x + y = 2; b: 2*x + 2*y = 4; c: x + y = 2;", 2, true},
		{"badly scaled", "var x; var y; minimize f: 1e-12*(x - 1e6)^2 + 1e12*(y - 1e-6)^2; c: 1e-6*x + 1e6*y = 4;", 2, true},
		{"start at a maximum", "var x in [-1, 1]; var y in [-2, 2]; minimize f: -x^2 - y^2;", -5, false},
		{"start where the gradients vanish", "var x; var y; minimize f: x + y; c: x^2 + y^2 = 2;", -2, false},
		{"abs", "var x; var y; minimize f: abs(x - 1) + abs(y + 2) + x^2/10 + y^2/10;", 0.5, true},
		{"max", "var x; minimize f: max(exp(x), exp(2 - x));", math.E, true},
		{"min", "var x; maximize f: min(4 - x^2, x + 2);", 3, true},
		{"if", "var x := 3; minimize f: if x > 0 then (x + 1)^2 else 1 + 2*x + 2*x^2;", 0.5, false},
		{"no interior", "var x >= 0; var y >= 0; minimize f: exp(x) + exp(-y); c: x + y <= 0;", 2, true},
	} {
		r := solve(t, problemOf(t, c.model), nlp.Options{})
		if r.Status != solvers.Solved || !near(r.Objective, c.want) || r.Global != c.global {
			t.Errorf("%s: %v at %v, global %v (%s); want %v, %v", c.name, r.Status, r.Objective, r.Global, r.Reason, c.want, c.global)
		}
	}
}

// A loose inequality with large values and no slope at the start once held the line search to steps of 1e-4.
func TestAFarOffInequalityDoesNotShortenTheSteps(t *testing.T) {
	r := solve(t, problemOf(t, `var x >= 0; var y in [1, 3]; minimize f: x + y;
		far: x^2 <= 4e6; c: x*y = 1600;`), nlp.Options{})
	if r.Status != solvers.Solved || !near(r.Objective, 1600.0/3+3) || r.Iterations > 40 {
		t.Errorf("%v at %v after %d iterations", r.Status, r.Objective, r.Iterations)
	}
}

func TestDualsAreRatesOfChange(t *testing.T) {
	for _, sense := range []string{"minimize f:", "maximize f: -1*"} {
		p := problemOf(t, "var x >= 0; var y <= 0.25; var z; "+sense+` ((x + 1)^2 + (y - 2)^2 + exp(z) + x*y);
			a: x + y + z >= 2; b: x^2 + z^2 <= 9; c: x - z/2 = -0.3; d: 2*x <= 0.9;`)
		r := solve(t, p, nlp.Options{})
		rate := func(bounds ...*float64) float64 {
			const h = 1e-4
			shifted := func(by float64) float64 {
				for _, b := range bounds {
					*b += by
				}
				return solve(t, p, nlp.Options{Tolerance: 1e-10}).Objective
			}
			defer shifted(h)
			return (shifted(h) - shifted(-2*h)) / (2 * h)
		}
		for i := range p.Constraints {
			if want := rate(&p.Constraints[i].Lower, &p.Constraints[i].Upper); math.Abs(r.Duals[i]-want) > 1e-4 {
				t.Errorf("%s dual %d is %v, want %v", sense, i, r.Duals[i], want)
			}
		}
		if want := rate(&p.Vars[1].Upper); math.Abs(r.Reduced[1]-want) > 1e-4 || want == 0 {
			t.Errorf("%s the reduced cost is %v, want %v", sense, r.Reduced[1], want)
		}
	}
}

func TestFailuresAreToldApart(t *testing.T) {
	for _, c := range []struct {
		model  string
		status solvers.Status
		global bool
		reason string
	}{
		{"var x; var y; minimize f: x; a: x^2 + y^2 <= 1; b: x + y >= 3;", solvers.Infeasible, true, "convex"},
		{"var x; var y; minimize f: x; a: sin(x)*cos(y) = 2;", solvers.Infeasible, false, "locally infeasible"},
		{"var x >= 2; minimize f: x^2; a: 2*x <= 1;", solvers.Infeasible, true, "at least 2"},
		{"var x; var y; minimize f: x^2 - y; a: y >= exp(x);", solvers.Unbounded, false, "keeps improving"},
		{"var x >= 1; maximize f: log(x);", solvers.Unbounded, false, "keeps improving"},
		{"var x in [-3, -1]; var y; minimize f: y^2; a: log(x) <= y;", solvers.Failure, false, "cannot evaluate constraint a: log("},
	} {
		r := solve(t, problemOf(t, c.model), nlp.Options{})
		if r.Status != c.status || r.Global != c.global || !strings.Contains(r.Reason, c.reason) {
			t.Errorf("%s\ngot %v, global %v: %s", c.model, r.Status, r.Global, r.Reason)
		}
	}
}

func chain(t testing.TB, n int) *factor.Problem {
	return problemOf(t, fmt.Sprintf(`param n := %d; var x {1..n} >= -2, := 0.5;
		minimize f: sum {i in 2..n} ((x[i] - x[i-1]^2)^2 + (x[i] - 1)^4);
		c {i in 2..n-1}: x[i-1]*x[i] + x[i+1]^2 <= 1.5;`, n))
}

func TestLimitsStopIt(t *testing.T) {
	p := chain(t, 20)
	if r := solve(t, p, nlp.Options{MaxIterations: 2}); r.Status != solvers.Limit || r.Iterations != 2 {
		t.Errorf("%v after %d iterations", r.Status, r.Iterations)
	}
	ctx, cancel := context.WithCancel(t.Context())
	r, err := nlp.Solve(ctx, p, nlp.Options{Observer: func(solvers.Event) { cancel() }})
	if err != nil || r.Status != solvers.Limit || r.Iterations > 1 {
		t.Errorf("%v after %d iterations: %v", r.Status, r.Iterations, err)
	}
}

// nudge changes the problem a little, back and forth.
func nudge(p *factor.Problem, round int) { p.Constraints[0].Upper = 1.5 + 0.01*float64(round%2) }

func TestAWarmSolveIsShortAndAllocatesNothing(t *testing.T) {
	p := chain(t, 10)
	solver, round := nlp.NewSolver(p), 0
	var warm nlp.Result
	allocations := testing.AllocsPerRun(5, func() {
		round++
		nudge(p, round)
		warm, _ = solver.Solve(t.Context(), nlp.Options{Warm: true})
	})
	cold := solve(t, p, nlp.Options{})
	if warm.Status != solvers.Solved || !near(warm.Objective, cold.Objective) || 2*warm.Iterations > cold.Iterations || allocations > 0 {
		t.Errorf("warm: %v at %v, %d iterations, %v allocations; cold: %v, %d", warm.Status, warm.Objective, warm.Iterations, allocations, cold.Objective, cold.Iterations)
	}
}

func BenchmarkWarm(b *testing.B) {
	p := chain(b, 10)
	solver := nlp.NewSolver(p)
	for round := 0; b.Loop(); round++ {
		nudge(p, round)
		if r, _ := solver.Solve(b.Context(), nlp.Options{Warm: true}); r.Status != solvers.Solved {
			b.Fatal(r.Reason)
		}
	}
}
