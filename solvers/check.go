package solvers

import (
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/internal/check"
)

// Fault applies to x the check that every solver's result must pass, for a point that comes from elsewhere. If x misses
// a bound, a constraint or an integer by more than the relative tolerance, it describes the worst; else it returns "".
func Fault(p *factor.Problem, x []float64, tolerance float64) string {
	if r := check.Point(p, x); !r.Feasible(tolerance) || r.Integrality.Amount > tolerance {
		return r.Worst(p)
	}
	return ""
}
