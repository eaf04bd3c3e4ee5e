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
	// Observer receives an [Incumbent] for each better solution, and a [solvers.Progress] now and then.
	Observer solvers.Observer
	// Trace also sends the Observer a [Node] for each node of the tree.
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

// An Incumbent is the event of finding a better solution.
type Incumbent struct {
	Objective, Bound float64
	Nodes            int // solved so far
}

// A Node is the event of having dealt with a node of the search tree.
type Node struct {
	ID, Parent int // the root is 1, and its parent 0
	Depth      int
	// The node was made by demanding that variable Var is at least (if Up) or at most Value. Var is -1 at the root.
	Var   int
	Up    bool
	Value float64
	// Bound is the objective's value that no solution in the node can beat.
	Bound float64
	Fate  Fate
}

// A Fate is what became of a node.
type Fate uint8

// The fates.
const (
	Branched   Fate = iota // it has two children
	Integral               // its relaxation gave a solution
	Infeasible             // it has no solution, or none better than the incumbent
	Bounded                // its bound is no better than the incumbent
	Undecided              // its relaxation could not be solved
)

// String returns the fate in a word.
func (f Fate) String() string {
	return [...]string{"branched", "integral", "infeasible", "bounded", "undecided"}[f]
}
