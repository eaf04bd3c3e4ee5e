package nlp

import (
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/lp"
)

// askSimplex follows an attempt that has failed. An interior-point method is poor at showing that there is no
// solution, and the simplex method can do it where the linear constraints conflict, or a linear problem is unbounded.
// It returns Infeasible or Unbounded if that settles the matter, and otherwise Failure.
func (s *Solver) askSimplex() solvers.Status {
	p := s.work
	linear := &factor.Problem{Vars: p.Vars,
		Constraints: slices.DeleteFunc(slices.Clone(p.Constraints), func(c factor.Constraint) bool { return c.Expr != factor.Zero })}
	if len(linear.Constraints) == len(p.Constraints) && objectiveOf(p).Expr == factor.Zero {
		linear.Objectives = p.Objectives
	}
	r, err := lp.Solve(s.job.ctx, linear, lp.Options{})
	if err != nil || r.Status != solvers.Infeasible && r.Status != solvers.Unbounded {
		return solvers.Failure
	}
	return r.Status
}
