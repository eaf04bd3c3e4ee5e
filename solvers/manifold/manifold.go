// Package manifold looks for all solutions of a large, sparse, square system of equations within finite bounds.
//
// It is the method of Baharev, Neumaier and Schichl, "A manifold-based approach to sparse global constraint
// satisfaction problems" (2019). In a torn form of the system, the leading blocks leave a manifold whose dimension is
// the width of the border. A cloud of points that covers it is carried from block to block, and Newton's method is
// started from what remains of it. Nothing proves that no solution is missed.
//
// A variable whose bounds are equal is a constant. Inequalities do not guide the search, but filter its solutions.
// Objectives are ignored.
package manifold

import (
	"context"
	"errors"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/roots"
	"github.com/mdl-lang/mdl/solvers/tearing"
)

// Options are the options of [Solve]. Zero selects the default of each.
type Options struct {
	Sample    int     // the size of the cloud: a larger one misses less, and takes longer; 400
	Tolerance float64 // on the residuals of a solution; 1e-8
	MaxPoints int     // stop at this many solutions; 10000, with the status Limit
	Seed      uint64
	Threads   int               // all cores
	Ordering  *tearing.Ordering // the user's own
	Cache     *Cache
	Observer  solvers.Observer // receives [solvers.Progress] and [Step]
}

// A Result is the outcome of [Solve].
type Result struct {
	// Status is Limit if the search was cut short, else Solved if there is a point, and else Failure.
	// It is never Infeasible, since a search that finds nothing proves nothing.
	Status solvers.Status
	Points []roots.Point // distinct, in lexicographic order

	Ordering    tearing.Result
	Reused      int // the number of blocks whose cloud came from the cache
	BlockSolves int // the small problems solved to carry the cloud
	Cloud       int // the points left after the last block
	Starts      int // of Newton's method
	Iterations  int // over all those starts
}

// A Step is the event for carrying the cloud through a few consecutive blocks.
type Step struct {
	First, Last int // the blocks, numbered as in the ordering
	Reused      bool
	Forward     int // points that the forward solve kept within the bounds
	Repaired    int // points that were moved back within the bounds
	Lost        int // points that were neither
	Inserted    int // new points from the backsolve
	Points      int // the size of the cloud after subsampling
}

// A Cache keeps the clouds of the last call of [Solve], so that the next one need not compute those of
// the leading blocks that are unchanged. It never changes a result. The zero value is empty and ready for use.
// It serves one call at a time.
type Cache struct{}

// Solve looks for all solutions of the equations of p. The error is a [*roots.BoundsError], a
// [*tearing.StructureError], that of an external function, or says what is wrong with the user's ordering.
func Solve(ctx context.Context, p *factor.Problem, options Options) (Result, error) {
	return Result{}, errors.ErrUnsupported
}
