package milp

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/lp"
)

// IIS finds an infeasible subset of a problem's constraints and bounds; for a feasible problem it returns
// [lp.ErrFeasible]. If the relaxation is infeasible, the subset is its irreducible one, from [lp.IIS].
//
// If not, the bounds of an integer variable count as a part of its type: they are kept, and not listed unless they
// admit no integer. The subset is irreducible given those, and takes a few solves for each member to find.
func IIS(ctx context.Context, p *factor.Problem) (lp.Subset, error) {
	bare := *p
	bare.Objectives = nil
	subset, err := lp.IIS(ctx, &bare)
	if !errors.Is(err, lp.ErrFeasible) {
		return subset, err
	}
	subset = lp.Subset{Vars: make([]lp.Membership, len(p.Vars)), Constraints: make([]lp.Membership, len(p.Constraints))}
	f := &filter{ctx: ctx, p: &factor.Problem{Vars: slices.Clone(p.Vars), Constraints: slices.Clone(p.Constraints)}}
	for i := range f.p.Constraints {
		c := &f.p.Constraints[i]
		f.add(&c.Lower, &c.Upper, &subset.Constraints[i], c.IsEquation())
	}
	for j := range f.p.Vars {
		if v := &f.p.Vars[j]; !v.Integer {
			f.add(&v.Lower, &v.Upper, &subset.Vars[j], false)
		} else if lower, upper := wholeBounds(v.Lower, v.Upper); lower > upper {
			subset.Vars[j] = lp.Member
			return subset, nil
		}
	}
	if !f.infeasible() {
		return lp.Subset{}, cmp.Or(f.err, lp.ErrFeasible)
	}
	if f.drop(f.bounds); f.err != nil {
		return lp.Subset{}, f.err
	}
	return subset, nil
}

// A filter is a problem from which bounds are dropped for as long as it stays infeasible.
type filter struct {
	ctx    context.Context
	p      *factor.Problem
	bounds []filterBound
	err    error
}

type filterBound struct {
	at            *float64
	value, absent float64
	member        *lp.Membership
	as            lp.Membership
}

func (f *filter) add(lower, upper *float64, member *lp.Membership, equation bool) {
	for _, b := range []filterBound{{lower, *lower, math.Inf(-1), member, lp.LowerBound}, {upper, *upper, math.Inf(1), member, lp.UpperBound}} {
		if equation {
			b.as = lp.Member
		}
		if b.value != b.absent {
			f.bounds = append(f.bounds, b)
		}
	}
}

func (f *filter) infeasible() bool {
	result, err := Solve(f.ctx, f.p, Options{MaxNodes: 1_000_000})
	if err != nil || result.Status != solvers.Solved && result.Status != solvers.Infeasible {
		f.err = cmp.Or(err, f.ctx.Err(), errors.New("the problem is too hard to isolate an infeasible subset"))
	}
	return result.Status == solvers.Infeasible
}

// drop drops all of these bounds if it can, and else as many as it can of each half.
func (f *filter) drop(bounds []filterBound) {
	for _, b := range bounds {
		*b.at = b.absent
	}
	if f.err != nil || len(bounds) == 0 || f.infeasible() {
		return
	}
	for _, b := range bounds {
		*b.at = b.value
	}
	if b := bounds[0]; len(bounds) > 1 {
		f.drop(bounds[:len(bounds)/2])
		f.drop(bounds[len(bounds)/2:])
	} else if *b.member == lp.NotMember {
		*b.member = b.as
	} else {
		*b.member = lp.Member
	}
}
