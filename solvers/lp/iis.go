package lp

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// A Membership says which bounds of a variable or a constraint belong to an infeasible subset.
type Membership uint8

// The memberships.
const (
	NotMember  Membership = iota
	LowerBound            // only its lower bound
	UpperBound            // only its upper bound
	Member                // both bounds, or an equation
)

// String returns the word that the suffix iis holds.
func (m Membership) String() string { return [...]string{"non", "low", "upp", "mem"}[m] }

// A Subset is a part of a problem's bounds and constraints.
type Subset struct {
	Vars, Constraints []Membership
}

// ErrFeasible is the error of a search for an infeasible subset in a problem that is feasible.
var ErrFeasible = errors.New("the problem is feasible")

var errUndecided = errors.New("the problem is numerically too hard to isolate an infeasible subset")

// IIS finds an irreducible infeasible subset: bounds and constraints that cannot all hold, but can without any one.
// It runs Chinneck's deletion and sensitivity filters ("Feasibility and infeasibility in optimization", 2008),
// and tries to drop constraints before bounds.
func IIS(ctx context.Context, p *factor.Problem) (Subset, error) {
	bare := *p
	bare.Objectives = nil
	model, err := linear.FromProblem(&bare)
	if err != nil {
		return Subset{}, err
	}
	n, m := model.Size()
	members := make([]Membership, n+m)
	subset := Subset{members[:n:n], members[n:]}
	lower, upper := slices.Concat(model.Lower, model.RowLower), slices.Concat(model.Upper, model.RowUpper)
	for k := range lower {
		if linear.Crossed(lower[k], upper[k]) {
			members[k] = Member
			return subset, nil
		}
	}
	result, err := Solve(ctx, &bare, Options{})
	switch {
	case err != nil:
		return Subset{}, err
	case result.Status == solvers.Solved:
		return Subset{}, ErrFeasible
	case result.Status != solvers.Infeasible:
		return Subset{}, interruptedOr(ctx, errUndecided)
	}

	f := newFilter(model, result.Farkas)
	if err := f.run(ctx); err != nil {
		return Subset{}, err
	}
	for k, origin := range f.origin {
		hasLower, hasUpper := !math.IsInf(f.lower[k], 0), !math.IsInf(f.upper[k], 0)
		switch {
		case hasLower && hasUpper, (hasLower || hasUpper) && origin >= n && lower[origin] == upper[origin]:
			members[origin] = Member
		case hasLower:
			members[origin] = LowerBound
		case hasUpper:
			members[origin] = UpperBound
		}
	}
	return subset, nil
}

// A filter holds the rows that a certificate uses and their columns, and the bounds that are still in the subset.
type filter struct {
	model        *linear.Model
	origin       []int // of each column and then each row, in the whole problem
	lower, upper []float64
	engine       simplex.Solver
}

func newFilter(whole *linear.Model, farkas []float64) *filter {
	n, _ := whole.Size()
	f, number := &filter{model: linear.New(0, 0, 0)}, slices.Repeat([]int{-1}, n)
	var rows []int
	for i, y := range farkas {
		if y == 0 {
			continue
		}
		for _, e := range whole.Rows.Line(i) {
			if j := int(e.Index); number[j] < 0 {
				number[j], f.origin = len(f.origin), append(f.origin, j)
				f.model.AddColumn(0, whole.Lower[j], whole.Upper[j], false)
			}
			f.model.Rows.Add(number[e.Index], e.Value)
		}
		f.model.EndRow(whole.RowLower[i], whole.RowUpper[i])
		rows = append(rows, n+i)
	}
	f.origin = append(f.origin, rows...)
	f.lower, f.upper = slices.Concat(f.model.Lower, f.model.RowLower), slices.Concat(f.model.Upper, f.model.RowUpper)
	f.engine.Tolerance = 1e-9
	f.engine.Load(f.model)
	return f
}

func (f *filter) set(k int, lower, upper float64) {
	f.lower[k], f.upper[k] = lower, upper
	f.engine.SetBounds(k, lower, upper)
}

func (f *filter) run(ctx context.Context) error {
	if f.engine.Solve(ctx) != simplex.Infeasible {
		return interruptedOr(ctx, errUndecided)
	}
	f.dropUnused()
	// Without crossed bounds, an irreducible subset never needs both bounds of anything.
	for k := len(f.origin) - 1; k >= 0; k-- {
		for side := range 2 {
			lower, upper := f.lower[k], f.upper[k]
			if side == 0 && !math.IsInf(lower, 0) {
				f.set(k, math.Inf(-1), upper)
			} else if side == 1 && !math.IsInf(upper, 0) {
				f.set(k, lower, math.Inf(1))
			} else {
				continue
			}
			switch f.engine.Solve(ctx) {
			case simplex.Infeasible:
				f.dropUnused()
			case simplex.Optimal:
				f.set(k, lower, upper)
			default:
				return interruptedOr(ctx, errUndecided)
			}
		}
	}
	return nil
}

// dropUnused drops every bound that the engine's certificate does not use.
func (f *filter) dropUnused() {
	n, _ := f.model.Size()
	use := make([]float64, len(f.origin)) // positive for a lower bound
	for i, y := range f.engine.Certificate() {
		use[n+i] = y
		sparse.AddScaled(use, -y, f.model.Rows.Line(i))
	}
	for k, weight := range use {
		if weight <= 0 {
			f.set(k, math.Inf(-1), f.upper[k])
		}
		if weight >= 0 {
			f.set(k, f.lower[k], math.Inf(1))
		}
	}
}
