package equations

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/check"
)

// DefaultTolerance is the tolerance on residuals, unless the user gives one.
const DefaultTolerance = 1e-8

// Solutions collects the roots that pass the check on the original problem, and counts the others.
type Solutions struct {
	Problem   *factor.Problem
	Tolerance float64
	Filtered  int // an inequality is violated, or an integer variable is fractional
	Rejected  int // an equation or a bound is violated

	found []solution
}

type solution struct {
	x        []float64
	residual float64
	hits     *int
	singular bool
}

// Add checks a root, and keeps x if it passes. Its hits are read when the list is sorted.
func (s *Solutions) Add(x []float64, hits *int, singular bool) {
	p := s.Problem
	report := check.Point(p, x)
	switch worst := report.Constraint; {
	case worst.Relative > s.Tolerance && !p.Constraints[worst.Index].IsEquation(),
		report.Integrality.Amount > s.Tolerance:
		s.Filtered++
	case !report.Feasible(s.Tolerance):
		s.Rejected++
	default:
		residual := 0.0
		for i := range p.Constraints {
			residual = max(residual, Violation(p, i, x))
		}
		s.found = append(s.found, solution{x, residual, hits, singular})
	}
}

// Len returns the number of solutions.
func (s *Solutions) Len() int { return len(s.found) }

// Status returns the status of a search with this outcome.
func (s *Solutions) Status(cutShort bool) solvers.Status {
	switch {
	case cutShort:
		return solvers.Limit
	case len(s.found) > 0:
		return solvers.Solved
	case s.Rejected > 0:
		return solvers.Doubtful
	}
	return solvers.Failure
}

type point = struct {
	X        []float64
	Residual float64
	Hits     int
	Singular bool
}

// Sorted returns the solutions in lexicographic order. Values are compared in single precision first,
// and tiny ones as 0, so that rounding errors seldom decide the order.
func Sorted[P ~point](s *Solutions) []P {
	rough := func(v float64) float32 { return float32(v+1e-6) - 1e-6 }
	slices.SortFunc(s.found, func(a, b solution) int {
		order := slices.CompareFunc(a.x, b.x, func(u, v float64) int { return cmp.Compare(rough(u), rough(v)) })
		return cmp.Or(order, slices.Compare(a.x, b.x))
	})
	var points []P
	for _, f := range s.found {
		points = append(points, P{X: f.x, Residual: f.residual, Hits: *f.hits, Singular: f.singular})
	}
	return points
}

// Violation returns by how much constraint i is missed at x; NaN if it is undefined.
func Violation(p *factor.Problem, i int, x []float64) float64 {
	c := &p.Constraints[i]
	body := check.Value(p, c.Row, x)
	if body >= c.Lower && body <= c.Upper {
		return 0
	}
	return math.Abs(body - min(max(body, c.Lower), c.Upper))
}

// Start returns the start values of all variables, moved within their bounds. It fails if the bounds leave no room.
func Start(p *factor.Problem) ([]float64, error) {
	x := make([]float64, len(p.Vars))
	for j, v := range p.Vars {
		if !(v.Lower <= v.Upper) || IsConstant(v) && math.IsInf(v.Lower, 0) {
			return nil, fmt.Errorf("variable %s has no value between its bounds %g and %g", p.VarName(j), v.Lower, v.Upper)
		}
		if !math.IsNaN(v.Start) && !math.IsInf(v.Start, 0) {
			x[j] = v.Start
		}
		x[j] = min(max(x[j], v.Lower), v.Upper)
	}
	return x, nil
}

// Unbounded returns the variables whose range is not finite, and their names.
func Unbounded(p *factor.Problem) (vars []int, names []string) {
	for j, v := range p.Vars {
		if math.IsInf(v.Upper-v.Lower, 1) {
			vars, names = append(vars, j), append(names, p.VarName(j))
		}
	}
	return vars, names
}
