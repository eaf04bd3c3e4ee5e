package simplex

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/lineartest"
)

// change makes the same random change to a model and to the solver that holds it.
func change(rng *rand.Rand, model *linear.Model, s *Solver) {
	n, m := model.Size()
	other, _ := linear.FromProblem(lineartest.Random(rng, n, 1))
	switch j := rng.IntN(n); rng.IntN(5) {
	case 0:
		model.Cost = other.Cost
		s.SetCosts(other.Cost)
	case 1:
		model.AddRow(other.Rows.Line(0), other.RowLower[0]-5, other.RowUpper[0]+5)
		other.RowLower[0], other.RowUpper[0] = model.RowLower[m], model.RowUpper[m]
		s.AddRows(other)
	case 2:
		old, marked := *model, make([]bool, m)
		model.Rows, model.RowLower, model.RowUpper = linear.New(0, 0, 0).Rows, nil, nil
		for i := range m {
			if marked[i] = rng.IntN(m) == 0; !marked[i] {
				model.AddRow(old.Rows.Line(i), old.RowLower[i], old.RowUpper[i])
			}
		}
		s.DeleteRows(marked)
	case 3: // an excursion
		s.Save()
		s.SetBounds(j, 1, 1)
		s.SolveWithin(context.Background(), math.Inf(1), 3)
		s.SetBounds(j, model.Lower[j], model.Upper[j])
		s.Restore()
	default:
		model.Lower[j], model.Upper[j] = other.Lower[j], other.Upper[j]
		s.SetBounds(j, model.Lower[j], model.Upper[j])
	}
}

// Package lp certifies the answers of cold solves.
func TestWarmSolvesAgreeWithColdOnes(t *testing.T) {
	var warm, cold Solver
	seen := map[Outcome]int{}
	for seed := range 400 {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		model, _ := linear.FromProblem(lineartest.Random(rng, 2+rng.IntN(40), rng.IntN(25)))
		warm.Load(model)
		for step := range 20 {
			cold.Load(model)
			want, cutoff := cold.Solve(context.Background()), math.Inf(1)
			if want == Optimal {
				cutoff = cold.Objective() + rng.NormFloat64()
			}
			got := warm.SolveWithin(context.Background(), cutoff, NoLimit)
			right := got == want && (got != Optimal || math.Abs(warm.Objective()-cold.Objective()) < 1e-6)
			if seen[got]++; got == CutOff {
				right = cutoff < warm.Bound() && warm.Bound() < cold.Objective()+1e-6
			}
			if !right {
				t.Fatalf("seed %d, step %d: outcome %d at %g, want %d at %g", seed, step, got, warm.Objective(), want, cold.Objective())
			}
			change(rng, model, &warm)
		}
	}
	if min(seen[Optimal], seen[Infeasible], seen[Unbounded], seen[CutOff]) < 100 {
		t.Errorf("the problems are too much alike: %v", seen)
	}
}

func TestRayFoundWithMovedBoundsGetsAFeasiblePoint(t *testing.T) {
	rays := 0
	for seed := range 1000 {
		rng := rand.New(rand.NewPCG(uint64(seed), 3))
		model, _ := linear.FromProblem(lineartest.Random(rng, 12, 8))
		var cold, s Solver
		cold.Load(model)
		want := cold.Solve(t.Context())
		s.Load(model)
		s.SolveWithin(t.Context(), math.Inf(1), 0)
		s.restoreCosts()
		s.restoreBounds()
		s.stop.iteration = NoLimit
		if s.rebuildPrimal(); !s.boundsMoved || s.primal() != Unbounded { // the bounds that the start violates have moved
			continue
		}
		got, x := s.confirmRay(), make([]float64, 12)
		if s.Values(x); got != want {
			t.Fatalf("seed %d: outcome %d, want %d", seed, got, want)
		}
		if got == Unbounded {
			if rays++; !model.Satisfies(x, 1e-6) || model.Objective(s.Certificate()) >= model.Offset {
				t.Fatalf("seed %d: the point %v and the ray %v", seed, x, s.Certificate())
			}
		}
	}
	if rays < 50 {
		t.Errorf("only %d rays", rays)
	}
}

func smallModel() *linear.Model {
	model, _ := linear.FromProblem(lineartest.Mixture(rand.New(rand.NewPCG(1, 1)), 20))
	return model
}

func TestLoadingAgainAllocatesNothing(t *testing.T) {
	var s Solver
	model := smallModel()
	solve := func() {
		s.Load(model)
		s.Solve(context.Background())
	}
	solve()
	if count := testing.AllocsPerRun(5, solve); count != 0 || s.Iterations == 0 {
		t.Errorf("%g allocations in %d iterations", count, s.Iterations)
	}
}

func BenchmarkLoadAndSolve(b *testing.B) {
	var s Solver
	model := smallModel()
	for b.Loop() {
		s.Load(model)
		s.Solve(context.Background())
	}
}
