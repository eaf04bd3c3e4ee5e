package newton

import (
	"math"
	"slices"
	"testing"

	"github.com/mdl-lang/mdl/solvers/internal/equations"
	"github.com/mdl-lang/mdl/solvers/internal/testsystem"
)

func TestCurvesLeadToTheOtherRoots(t *testing.T) {
	// The curve x0 = x1^3 - 3 x1 folds twice, and meets x0 = 0 three times.
	p := testsystem.New(-4, 4, "x1*x1*x1 - 3*x1 - x0", "x0")
	search := NewSearch(Compile(equations.Extract(p, []int{0, 1}, []int{0, 1}, nil)), 0)
	starts, err := search.Crossings(t.Context(), &Root{X: []float64{0, math.Sqrt(3)}}, 1, 100)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := search.Run(t.Context(), starts, Options{MaxIterations: 8, Tolerance: 1e-8}, func(*Root) bool { return true }); err != nil {
		t.Fatal(err)
	}
	if !slices.EqualFunc(search.Roots, []float64{0, -math.Sqrt(3)}, func(r *Root, want float64) bool {
		return math.Abs(r.X[1]-want) < 1e-15 && r.Hits == 1
	}) {
		t.Errorf("%d starts gave %d roots", starts.Count, len(search.Roots))
	}
}

func TestScreen(t *testing.T) {
	s := Compile(equations.Extract(testsystem.New(-1, 1, "x0*x0 - 0.25"), []int{0}, []int{0}, nil)).NewSolver()
	for start, want := range map[float64]End{0: Screened, 1e-6: Screened, 0.01: Converged} {
		if end, _ := s.Solve(t.Context(), []float64{start}, Options{MaxIterations: 50, Tolerance: 1e-8, Screen: 100}); end != want {
			t.Errorf("from %v: end %d, want %d", start, end, want)
		}
	}
}
