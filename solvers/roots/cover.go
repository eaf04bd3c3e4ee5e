package roots

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/equations"
	"github.com/mdl-lang/mdl/solvers/internal/search"
)

// CoverOptions are the options of [Enclose]. Zero selects the default of each.
type CoverOptions struct {
	// Over lists the variables that are parameters. They need finite bounds, and then so do the others.
	Over []int
	// Width, with parameters, is the share of a variable's range that a box may span; 0.01.
	Width float64
	// Spectral cuts the parameters where that most lowers the spectral radius in the test of uniqueness.
	// Otherwise the widest is halved.
	Spectral bool

	MaxPoints int // without parameters, stop at this many solutions; 100,000, with the status Limit
	MaxVisits int // stop after about this many boxes; no limit
	Threads   int // all cores
	// Observer receives [solvers.Progress], and with Trace a [Visit] for each box.
	Observer solvers.Observer
	Trace    bool
}

// A Cover is a list of boxes that holds every solution within the bounds, unless MaxPoints has ended the search.
type Cover struct {
	// Status is Limit if the search was cut short. Else it is Solved if a box is proved, Doubtful if there are only
	// undecided ones, and Infeasible if there are none.
	Status solvers.Status
	Boxes  []Box // the proved ones first
	// Complete says that it is proved that there is no solution outside the proved boxes.
	Complete bool
	// Reason says which limit has cut the search short, unless it was the context.
	Reason string

	Visited int // boxes
	Parts   int // of the block triangular form, which were solved one after another
}

// A Box has a side for each variable of the problem.
type Box struct {
	Sides []interval.Interval
	// Proved says that it holds exactly one solution for each value of the parameters in it. Such a box may reach past
	// a bound by a rounding error, and so may its solution. Any other box is undecided.
	Proved bool
	// X lies in the box. In a proved one it is the solution, for the middle of the parameters.
	X []float64
	// Group numbers, from 0, the proved boxes that continue each other to a branch, and the undecided ones that touch.
	Group int
}

// A Visit is the event of having dealt with a box of the search.
type Visit struct {
	Vars          []int               // of the part that is being solved, and then those that it takes as given
	Before, After []interval.Interval // their sides, before and after contraction; After is nil if nothing was left
	Fate          string              // "empty", "proved", "undecided" or "cut"
	Cut           int                 // the variable that was cut
}

// maxBoxes caps the list of a search.
const maxBoxes = 1_000_000

// Enclose searches the bounds for all solutions of the equations of p that satisfy its inequalities, in interval arithmetic.
// Its statements are about the functions in p's rows, rounding errors included, so those should be as written.
// It ignores integrality. The error is a [*BoundsError], a [*tearing.StructureError], or says which option is out of range.
func Enclose(ctx context.Context, p *factor.Problem, options CoverOptions) (Cover, error) {
	switch {
	case options.Width < 0 || !(options.Width <= 1):
		return Cover{}, errors.New("the width must lie between 0 and 1")
	case min(options.MaxPoints, options.MaxVisits) < 0:
		return Cover{}, errors.New("a limit cannot be negative")
	case slices.ContainsFunc(options.Over, func(j int) bool { return j < 0 || j >= len(p.Vars) }):
		return Cover{}, errors.New("a parameter is no variable of the problem")
	}
	if _, err := equations.Start(p); err != nil {
		return Cover{}, err
	}
	c := &covering{problem: p, options: options}
	find := c.findSolutions
	if len(options.Over) > 0 {
		find = c.findBranches
	}
	if err := find(ctx); err != nil {
		return Cover{}, err
	}
	return c.result(), nil
}

// A covering is the state of [Enclose].
type covering struct {
	problem *factor.Problem
	options CoverOptions
	Cover
	cutShort bool
	enough   bool // MaxPoints are found
}

// ends records how a search has ended, and reports whether all searching ends with it.
func (c *covering) ends(end search.End) bool {
	if end == search.Full {
		c.Reason = "the open boxes have filled their memory"
	}
	c.cutShort = c.cutShort || end != search.Exhausted && !c.enough
	return c.cutShort || c.enough
}

// mayGoOn reports progress, and whether the search may go on after so many more visits than are counted.
func (c *covering) mayGoOn(visits int) bool {
	c.options.Observer.Notify(solvers.Progress{Task: "boxes", Done: c.Visited + visits})
	if c.options.MaxVisits > 0 && c.Visited+visits >= c.options.MaxVisits {
		c.Reason = "the limit on boxes is reached"
		return false
	}
	return true
}

func (c *covering) result() Cover {
	rough := func(v float64) float32 { return float32(v+1e-6) - 1e-6 } // so that rounding seldom decides the order
	if len(c.options.Over) == 0 {
		slices.SortStableFunc(c.Boxes, func(a, b Box) int {
			return cmp.Or(provedFirst(a, b), slices.CompareFunc(a.X, b.X, func(u, v float64) int { return cmp.Compare(rough(u), rough(v)) }))
		})
		for k := range c.Boxes {
			c.Boxes[k].Group = k
		}
	}
	c.Complete = !c.cutShort && !c.enough && !slices.ContainsFunc(c.Boxes, func(b Box) bool { return !b.Proved })
	switch {
	case c.cutShort:
		c.Status = solvers.Limit
	case len(c.Boxes) == 0:
		c.Status = solvers.Infeasible
	case c.Boxes[0].Proved:
		c.Status = solvers.Solved
	default:
		c.Status = solvers.Doubtful
	}
	return c.Cover
}

func provedFirst(a, b Box) int {
	switch {
	case a.Proved == b.Proved:
		return 0
	case a.Proved:
		return -1
	}
	return 1
}
