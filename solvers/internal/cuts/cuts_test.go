package cuts

import (
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/domain"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/lineartest"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

var repeat = flag.Int("repeat", 1, "multiplies the number of random problems")

// violable searches the model for a solution that violates a cut, by branch and bound on the cut's left-hand side.
func violable(engine *simplex.Solver, model *linear.Model, cut Cut) bool {
	if engine.Solve(context.Background()) != simplex.Optimal || -engine.Objective() <= cut.RHS+1e-6 {
		return false
	}
	for j, integer := range model.Integer {
		if x := engine.Value(j); integer && math.Abs(x-math.Round(x)) > 1e-7 {
			lower, upper := engine.Bounds(j)
			defer engine.SetBounds(j, lower, upper)
			if engine.SetBounds(j, lower, math.Floor(x)); violable(engine, model, cut) {
				return true
			}
			engine.SetBounds(j, math.Ceil(x), upper)
			return violable(engine, model, cut)
		}
	}
	return true
}

func TestCutsRemoveThePointAndNoSolution(t *testing.T) {
	ctx, count := context.Background(), 0
	for seed := range 300 * *repeat {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		model, _ := linear.FromProblem(lineartest.Mixture(rng, 6+rng.IntN(14)))
		model.Offset = 0
		d, relaxation := domain.New(model), model.WithBounds(model.Lower, model.Upper)
		var engine, judge simplex.Solver
		engine.Load(model)
		judge.Load(model)
		s := NewSeparator(model, d)
		for round := 0; round < 4 && d.Reset() && engine.Solve(ctx) == simplex.Optimal; round++ {
			chosen, added := s.Separate(ctx, relaxation, &engine, 10), linear.New(0, 0, 0)
			for _, cut := range chosen {
				if sparse.Dot(cut.Terms, s.x) <= cut.RHS {
					t.Fatalf("seed %d: %v does not cut", seed, cut)
				}
				added.AddRow(cut.Terms, math.Inf(-1), cut.RHS)
				relaxation.AddRow(cut.Terms, math.Inf(-1), cut.RHS)
			}
			for _, cut := range append(chosen, s.pool...) {
				cost := make([]float64, s.n)
				sparse.AddScaled(cost, -1, cut.Terms)
				if judge.SetCosts(cost); cut.age == 1 && violable(&judge, model, cut) {
					t.Fatalf("seed %d: %v removes a solution", seed, cut)
				}
				count++
			}
			engine.AddRows(added)
		}
	}
	if count < 1000 {
		t.Errorf("only %d cuts", count)
	}
}
