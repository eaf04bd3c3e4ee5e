// Package nlp finds local optima of nonlinear programs, and optima of linear and convex quadratic ones, by the
// primal-dual interior-point method of Wächter and Biegler ("On the implementation of an interior-point filter
// line-search algorithm for large-scale nonlinear programming", 2006).
//
// It optimises a problem's first objective, or looks for a feasible point if there is none, and ignores integrality.
// A bound of size 1e20 or more counts as absent.
package nlp

import (
	"context"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
)

// Options control a solve. The zero value is the default.
type Options struct {
	// Tolerance bounds the scaled error in the conditions of optimality; 0 means 1e-8.
	Tolerance float64
	// MaxIterations limits the iterations; 0 means 3000.
	MaxIterations int
	// Duals, if it has a value for each constraint, asks for a warm start: the variables' start values and these duals
	// are taken to be close to a solution. If they prove not to be, the method starts afresh. All zeros say that only
	// the start values are good.
	Duals []float64
	// Warm makes a [Solver] start from its last solution, if it has one, instead of the start values and Duals.
	Warm bool
	// Observer receives an [Iterate] and a [solvers.Progress] for each iteration.
	Observer solvers.Observer
}

// An Iterate is the event for one iteration.
type Iterate struct {
	Iteration         int
	X                 []float64 // valid only during the call of the observer
	Objective         float64
	Infeasibility     float64 // the largest scaled residual of a constraint
	DualInfeasibility float64 // the largest entry of the scaled gradient of the Lagrangian
	Barrier           float64 // the barrier parameter
	Step              float64 // the share of the Newton step that led here
	Regularization    float64 // what was added to the diagonal of the Hessian for that step
	Restoration       bool    // the step sought feasibility alone
}

// A Result is the outcome of a solve. Unless it is Solved, its point is where the method stopped.
type Result struct {
	Status solvers.Status
	// Global says that the status holds for the whole problem, which is recognisably convex. Without it, Solved
	// speaks of a local optimum, and Infeasible only of a local minimum of the violation: no promise that there is
	// no feasible point elsewhere.
	Global bool
	// Reason says in a few words why the status is not Solved.
	Reason    string
	X         []float64
	Objective float64
	// Feasible says whether X satisfies the constraints.
	Feasible bool
	// Duals and Reduced are the rates at which the objective changes with the active bound
	// of each constraint and of each variable.
	Duals, Reduced []float64
	Iterations     int
	// Violated lists up to ten constraints that X violates, the worst first.
	Violated []Violation
	// Undefined is set if the method failed because a function is undefined at X.
	Undefined *Undefined
}

// A Violation is the distance of a constraint's body from its bounds.
type Violation struct {
	Constraint int
	Amount     float64
}

// Undefined names a row that has no value, or no finite derivative.
type Undefined struct {
	Constraint int   // -1 for the objective
	Derivative bool  // the row has a value, and Err speaks of its derivative
	Err        error // a *factor.DomainError, the error of an external function, or a report of an overflow
}

// Solve solves p from its variables' start values. It returns an error only for a malformed problem or options.
func Solve(ctx context.Context, p *factor.Problem, options Options) (Result, error) {
	return NewSolver(p).Solve(ctx, options)
}
