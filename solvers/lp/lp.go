// Package lp solves linear programs by the simplex method, and analyses their solutions.
//
// Everything here takes a problem whose constraints and first objective are linear, and ignores integrality.
// Without an objective, any feasible point is optimal. A bound of size 1e20 or more counts as absent.
package lp

import (
	"context"
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/check"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/presolve"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// Options control [Solve]. The zero value is the default.
type Options struct {
	// Start is a basis to start from, instead of presolving. It may be short, stale, singular or of the wrong size.
	// Where it says nothing, a variable is nonbasic and a constraint is basic.
	Start Basis
	// MaxIterations limits the simplex iterations; 0 means no limit.
	MaxIterations int
	// NoPresolve makes the simplex method work on the problem as it is given.
	NoPresolve bool
	// Observer receives a [solvers.Progress] now and then.
	Observer solvers.Observer
}

// A Result is the outcome of [Solve]. Unless it is Solved, its point and basis are where the method stopped.
type Result struct {
	Status    solvers.Status
	X         []float64
	Objective float64
	// Feasible says whether X satisfies the constraints, which a result at a limit may or may not.
	Feasible bool
	// Duals and Reduced are the rates at which the objective changes with the active bound
	// of each constraint and of each variable.
	Duals, Reduced []float64
	Basis          Basis
	Iterations     int
	// Farkas, if the problem is Infeasible, has a multiplier y for each constraint, positive for its lower and negative
	// for its upper bound: within the variables' bounds, y'Ax stays below the sum of y times those bounds.
	// It is nil if the cause is a lower bound above its upper bound.
	Farkas []float64
	// Ray, if the problem is Unbounded, is a direction from X that stays feasible and improves the objective.
	Ray []float64
}

// tolerance is the relative violation up to which a result is called solved.
const tolerance = 1e-6

// Solve finds a basic optimal solution. It returns an error only for a problem that is not a linear program.
func Solve(ctx context.Context, p *factor.Problem, options Options) (Result, error) {
	model, err := linear.FromProblem(p)
	if err != nil {
		return Result{}, err
	}
	r := &run{ctx: ctx, Options: options, p: p, model: model}
	start := options.Start.internal(model)
	if start == nil && !options.NoPresolve {
		var status solvers.Status
		if start, status = r.solvePresolved(); status != solvers.Failure {
			return r.result(status, start), nil
		}
	}
	return r.solveOriginal(start), nil
}

type run struct {
	Options
	ctx        context.Context
	p          *factor.Problem
	model      *linear.Model
	engine     simplex.Solver
	iterations int
}

func (r *run) solve(model *linear.Model, start *linear.Solution, options simplex.Options) simplex.Outcome {
	options.Polish = true
	if r.Observer != nil {
		options.Progress = func(done int) {
			r.Observer(solvers.Progress{Task: "simplex iterations", Done: r.iterations + done})
		}
	}
	r.engine.Options = options
	r.engine.Load(model)
	if start != nil {
		r.engine.SetBasis(start.Cols, start.Rows)
	}
	limit := simplex.NoLimit
	if r.MaxIterations > 0 {
		limit = min(limit, r.MaxIterations-r.iterations)
	}
	outcome := r.engine.SolveWithin(r.ctx, math.Inf(1), limit)
	r.iterations += r.engine.Iterations
	return outcome
}

// solvePresolved returns Solved or Limit with the solution, or else Failure with at most a basis to go on from:
// certificates always come from the original problem.
func (r *run) solvePresolved() (*linear.Solution, solvers.Status) {
	reduction := presolve.Linear(r.ctx, r.model)
	if reduction == nil {
		return nil, solvers.Failure
	}
	outcome := r.solve(reduction.Model, nil, simplex.Options{})
	solution := reduction.Solution(r.engine.Solution())
	switch {
	case outcome == simplex.Stopped:
		return solution, solvers.Limit
	case outcome == simplex.Optimal && r.feasible(solution.X) && optimal(r.model, solution):
		return solution, solvers.Solved
	}
	return solution, solvers.Failure
}

// solveOriginal tries ever more careful settings, until the answer passes its check.
func (r *run) solveOriginal(start *linear.Solution) Result {
	var doubtful *linear.Solution
	for _, options := range []simplex.Options{{}, {Tolerance: 1e-9}, {Tolerance: 1e-9, Unscaled: true}, {Tolerance: 1e-11}, {Unscaled: true}} {
		outcome := r.solve(r.model, start, options)
		start = r.engine.Solution()
		switch certificate := r.engine.Certificate(); {
		case outcome == simplex.Stopped:
			return r.result(solvers.Limit, start)
		case outcome == simplex.Optimal && r.feasible(start.X) && optimal(r.model, start):
			return r.result(solvers.Solved, start)
		case outcome == simplex.Optimal:
			doubtful = start
		case outcome == simplex.Infeasible && (len(certificate) == 0 || r.model.ProvesInfeasible(certificate)):
			result := r.result(solvers.Infeasible, start)
			result.Farkas = normalized(certificate)
			return result
		case outcome == simplex.Unbounded && r.feasible(start.X) && isRay(r.model, certificate):
			result := r.result(solvers.Unbounded, start)
			result.Ray = normalized(certificate)
			return result
		case outcome == simplex.Failed && options.Tolerance == 0 && !options.Unscaled:
			start = nil
		}
	}
	if doubtful != nil {
		return r.result(solvers.Doubtful, doubtful)
	}
	return r.result(solvers.Failure, start)
}

func (r *run) feasible(x []float64) bool { return check.Point(r.p, x).Feasible(tolerance) }

func (r *run) result(status solvers.Status, s *linear.Solution) Result {
	sense := linear.Sense(r.p)
	for _, values := range [][]float64{s.Dual, s.Reduced} {
		for k := range values {
			values[k] = sense*values[k] + 0 // which is never -0
		}
	}
	for j := range s.X {
		s.X[j] += 0
	}
	return Result{
		Status: status, X: s.X, Objective: sense*r.model.Objective(s.X) + 0, Duals: s.Dual, Reduced: s.Reduced,
		Feasible: status == solvers.Solved || status != solvers.Infeasible && r.feasible(s.X),
		Basis:    external(r.model, s), Iterations: r.iterations,
	}
}

// normalized returns a copy of v whose largest element has size 1; nil for an empty v.
func normalized(v []float64) []float64 {
	var scaled []float64
	largest := largestSize(v)
	for _, x := range v {
		scaled = append(scaled, x/largest+0)
	}
	return scaled
}

func largestSize(v []float64) float64 {
	largest := 0.0
	for _, x := range v {
		largest = max(largest, math.Abs(x))
	}
	return largest
}
