package tableau_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/factor"
	_ "github.com/mdl-lang/mdl/internal/seeded"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/lineartest"
	"github.com/mdl-lang/mdl/solvers/lp"
	"github.com/mdl-lang/mdl/solvers/tableau"
)

// dense returns: maximise the first row times x, with each other row times x at most its last entry, and x >= 0.
func dense(rows ...[]float64) *factor.Problem {
	n := len(rows[0])
	p := &factor.Problem{Vars: slices.Repeat([]factor.Variable{{Upper: math.Inf(1)}}, n)}
	for i, entries := range rows {
		var row factor.Row
		for j, coef := range entries[:n] {
			row.Terms = append(row.Terms, factor.Term{Var: int32(j), Coef: coef})
		}
		if i == 0 {
			p.Objectives = []factor.Objective{{Row: row, Maximize: true}}
		} else {
			p.Constraints = append(p.Constraints, factor.Constraint{Row: row, Lower: math.Inf(-1), Upper: entries[n]})
		}
	}
	return p
}

func value(r tableau.Result) string {
	rows := r.Steps[len(r.Steps)-1].Rows
	objective := rows[len(rows)-1]
	return objective[len(objective)-1].RatString()
}

func TestBealesExampleCyclesAfterSixPivots(t *testing.T) {
	p := dense([]float64{0.75, -150, 0.02, -6}, []float64{0.25, -60, -0.04, 9, 0}, []float64{0.5, -90, -0.02, 3, 0}, []float64{0, 0, 1, 0, 1})
	for rule, want := range map[tableau.Rule]int{tableau.Dantzig: 6, tableau.Bland: -1} {
		r, err := tableau.Solve(t.Context(), p, tableau.Options{Rule: rule})
		if at := slices.IndexFunc(r.Steps, func(s tableau.Step) bool { return s.Repeats == 0 }); err != nil || at != want || value(r) != "1/20" {
			t.Errorf("rule %d: the first tableau recurs at %d, and the optimum is %s: %v", rule, at, value(r), err)
		}
	}
}

func TestKleeAndMintysCubeHasAllItsCornersVisited(t *testing.T) {
	p := dense([]float64{100, 10, 1}, []float64{1, 0, 0, 1}, []float64{20, 1, 0, 100}, []float64{200, 20, 1, 10000})
	for rule, want := range map[tableau.Rule]int{tableau.Dantzig: 8, tableau.Greatest: 2} {
		if r, _ := tableau.Solve(t.Context(), p, tableau.Options{Rule: rule}); len(r.Steps) != want || value(r) != "10000" {
			t.Errorf("rule %d: %d tableaux to %s", rule, len(r.Steps), value(r))
		}
	}
}

func TestItAgreesWithTheRevisedMethod(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		p := lineartest.Small(r)
		want, _ := lp.Solve(t.Context(), p, lp.Options{})
		got, err := tableau.Solve(t.Context(), p, tableau.Options{Rule: tableau.Rule(rapid.IntRange(0, 2).Draw(r, "rule"))})
		if err != nil || got.Status != want.Status {
			r.Fatalf("got %v, want %v: %v", got.Status, want.Status, err)
		}
		x, objective := got.Steps[len(got.Steps)-1].X, 0.0
		for _, term := range p.Objectives[0].Terms {
			objective += term.Coef * x[term.Var]
		}
		if got.Status == solvers.Solved && (math.Abs(objective-want.Objective) > 1e-9 || solvers.Fault(p, x, 1e-12) != "") {
			r.Fatalf("got %v at %v, want %v", objective, x, want.Objective)
		}
	})
}
