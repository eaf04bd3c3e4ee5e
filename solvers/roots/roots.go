// Package roots solves square systems of equations within the bounds of their variables:
// for one solution near the start values, or for many.
//
// A variable whose bounds are equal is a constant. Inequalities do not guide the search, but filter its solutions.
// Objectives are ignored.
package roots

import (
	"context"
	"errors"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
)

// A Method is a way to search for solutions.
type Method uint8

// The methods.
const (
	// Newton looks for one solution from the variables' start values. Bounds may be infinite.
	Newton Method = iota
	// Multistart runs Newton's method from points drawn uniformly within the bounds, which must be finite.
	Multistart
)

// Options are the options of [Solve]. Zero selects the default of each.
type Options struct {
	Method        Method
	Tolerance     float64 // on the residuals; 1e-8
	MaxIterations int     // from one start; 500 for Newton, 100 for Multistart
	Starts        int     // for Multistart; 1000
	MaxPoints     int     // stop at this many solutions; no limit
	Seed          uint64
	Threads       int              // all cores
	Observer      solvers.Observer // receives an [Iterate] from Newton, and [solvers.Progress] from Multistart
}

// A Point is a solution that has passed the check on the original problem.
type Point struct {
	X        []float64 // a value for every variable of the problem
	Residual float64   // the largest violation of a constraint
	Hits     int       // the number of starts that led to it
}

// A Result is the outcome of [Solve].
type Result struct {
	// Status is Solved if there is a point, Limit if the search was cut short by the context or by MaxIterations,
	// and otherwise Failure. It is never Infeasible, since a search that finds nothing proves nothing.
	Status solvers.Status
	Points []Point // distinct, in lexicographic order

	Starts     int
	Iterations int      // over all starts
	Failure    *Failure // why Newton has no point
}

// A Failure says where Newton's method ended, and why.
type Failure struct {
	Reason string      // a phrase, such as "the residuals stopped falling"
	X      []float64   // the last point
	Worst  []Violation // the few constraints that are violated most at X, worst first

	// If a constraint is undefined at X, Err says why and Constraint is its index.
	// Err is a [*factor.DomainError], or the error of an external function.
	Err        error
	Constraint int
}

// A Violation says by how much a constraint is missed.
type Violation struct {
	Constraint int
	Amount     float64
}

// An Iterate is the event for one point of Newton's method.
type Iterate struct {
	Iteration int       // 0 for the start
	X         []float64 // of all the problem's variables
	Residual  float64   // the largest one
	Step      float64   // the largest change of a variable that led here
	Kind      string    // of that step: "start", "newton", "damped" or "levenberg-marquardt"
}

// A BoundsError lists the variables that lack the finite bounds that a method needs.
type BoundsError struct {
	Vars []int

	message string
}

func (e *BoundsError) Error() string { return e.message }

// Solve solves the equations of p. The error is a [*BoundsError], a
// [*github.com/mdl-lang/mdl/solvers/tearing.StructureError], or that of an external function.
func Solve(ctx context.Context, p *factor.Problem, options Options) (Result, error) {
	return Result{}, errors.ErrUnsupported
}
