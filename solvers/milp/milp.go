// Package milp solves mixed-integer linear and convex quadratic programs by branch and cut.
//
// It takes a problem whose constraints are linear, and whose first objective is linear, or quadratic and convex
// (concave if it is maximised). Without an objective, any feasible point is optimal. The search is deterministic.
package milp

import (
	"errors"

	"github.com/mdl-lang/mdl/solvers"
)

// ErrUnsupported is wrapped by the error for a problem of another class. That error names the row at fault.
var ErrUnsupported = errors.New("branch and cut needs linear constraints, and an objective that is linear or convex quadratic")

// Options control [Solve]. The zero value is the default.
type Options struct {
	// Gap ends the search once |objective - bound| <= Gap*|objective| + 1e-6. Zero means 1e-4, and a negative value 0.
	// With a quadratic objective it is at least 1e-7.
	Gap float64
	// MaxNodes limits the nodes of the search tree; 0 means no limit.
	MaxNodes int
	// Observer receives an [solvers.Incumbent] for each better solution, and a [solvers.Progress] now and then.
	Observer solvers.Observer
	// Trace also sends the Observer a [solvers.Node] for each node of the tree.
	Trace bool
	// Plain selects textbook branch and bound on the problem as it is given, with the most fractional variable
	// to branch on: no presolve, propagation, cuts or heuristics. It is for showing the method, and slow.
	Plain bool
}

// A Result is the outcome of [Solve].
type Result struct {
	Status solvers.Status
	// X is the best solution found, with exact integers; nil if there is none.
	X         []float64
	Objective float64
	// Bound is the objective's value that no solution can beat; infinite if nothing is known, or none exists.
	Bound float64
	// Duals and Reduced belong to the program with the integer variables fixed at X. They are the rates at which
	// the objective changes with the active bound of each constraint and variable; nil if that program was not solved.
	Duals, Reduced    []float64
	Nodes, Iterations int
}
