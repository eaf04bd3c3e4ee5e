// Package roots solves square systems of equations within the bounds of their variables:
// [Solve] for one solution near the start values or for many, and [Enclose] for all, with proofs.
//
// A variable whose bounds are equal is a constant. Inequalities do not guide the search, but filter its solutions.
// Objectives are ignored.
package roots

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/equations"
	"github.com/mdl-lang/mdl/solvers/internal/newton"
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
	Singular bool      // the Jacobian was found singular there: the solution may be multiple, or not isolated
}

// A Result is the outcome of [Solve].
type Result struct {
	// Status is Limit if the search was cut short by the context, or Newton by MaxIterations. Else it is Solved if there
	// is a point, Doubtful if a root was rejected, and otherwise Failure.
	// It is never Infeasible, since a search that finds nothing proves nothing.
	Status solvers.Status
	Points []Point // distinct, in lexicographic order

	Starts     int
	Iterations int      // over all starts
	Filtered   int      // roots that violate an inequality, or give an integer variable a fraction
	Rejected   int      // roots whose residuals on the original problem exceed the tolerance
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
	Vars  []int
	Names []string
}

func (e *BoundsError) Error() string {
	places := make([]int, len(e.Names))
	for k := range places {
		places[k] = k
	}
	return "this method needs finite bounds on every variable; they are missing on " +
		equations.List(places, func(k int) string { return e.Names[k] })
}

// Solve solves the equations of p. The error is a [*BoundsError], a [*tearing.StructureError],
// that of an external function, or says which option or bound is out of range.
func Solve(ctx context.Context, p *factor.Problem, options Options) (Result, error) {
	if options.Method > Multistart || !(options.Tolerance >= 0) ||
		min(options.MaxIterations, options.Starts, options.MaxPoints) < 0 {
		return Result{}, errors.New("an option of the equation solver is out of range")
	}
	options.Tolerance = cmp.Or(options.Tolerance, equations.DefaultTolerance)
	x, err := equations.Start(p)
	if err != nil {
		return Result{}, err
	}
	form, err := structure(ctx, p)
	if err != nil {
		return Result{}, err
	}
	s := &solver{problem: p, options: options, x: x, vars: takingPart(form.VarBlock), rows: takingPart(form.ConstraintBlock)}
	s.system = newton.Compile(equations.Extract(p, s.vars, s.rows, x))
	if options.Method == Multistart {
		return s.multistart(ctx)
	}
	return s.local(ctx)
}

type solver struct {
	problem    *factor.Problem
	options    Options
	x          []float64 // the start values of all variables
	vars, rows []int     // of the system, in the problem
	system     *newton.System
}

func takingPart(blocks []int) (indices []int) {
	for k, block := range blocks {
		if block >= 0 {
			indices = append(indices, k)
		}
	}
	return indices
}

// expand returns the values of all the problem's variables, given those of the system's.
func (s *solver) expand(values []float64) []float64 {
	x := slices.Clone(s.x)
	for k, j := range s.vars {
		x[j] = values[k]
	}
	return x
}

func (s *solver) multistart(ctx context.Context) (Result, error) {
	o := s.options
	if vars, names := equations.Unbounded(s.problem); vars != nil {
		return Result{}, &BoundsError{vars, names}
	}
	starts := cmp.Or(o.Starts, 1000)
	search := newton.NewSearch(s.system, o.Threads)
	each := newton.Options{MaxIterations: cmp.Or(o.MaxIterations, 100), Tolerance: o.Tolerance, Patience: 20, Fallbacks: 10}
	list := equations.Solutions{Problem: s.problem, Tolerance: o.Tolerance}
	_, err := search.Run(ctx, s.system.Uniform(starts, o.Seed), each, func(fresh *newton.Root) bool {
		o.Observer.Notify(solvers.Progress{Task: "random starts", Done: search.Starts, Total: starts})
		if fresh != nil {
			list.Add(s.expand(fresh.X), &fresh.Hits, fresh.Singular)
		}
		return o.MaxPoints == 0 || list.Len() < o.MaxPoints
	})
	if err != nil && ctx.Err() == nil {
		return Result{}, err
	}
	return Result{
		Status: list.Status(err != nil), Points: equations.Sorted[Point](&list),
		Starts: search.Starts, Iterations: search.Iterations, Filtered: list.Filtered, Rejected: list.Rejected,
	}, nil
}
