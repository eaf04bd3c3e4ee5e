package eval

import "github.com/mdl-lang/mdl/factor"

// In AMPL, .lb and .ub of a variable are what its presolve leaves: a constraint on one variable has become a bound.
// mdl shows the same after the solve of a linear problem, for scripts that look at which bounds are reached.

// impliedBounds holds those bounds by id, for the variables whose declared ones they tighten.
type impliedBounds struct {
	cell
	byID map[int32]factor.Variable
}

func (s *Session) declaredBounds(m member) factor.Variable { return s.rangesOf(m.component)[m.i] }

// currentBounds returns .lb and .ub of a variable.
func (s *Session) currentBounds(m member) factor.Variable {
	if s.linear == nil || s.env.MathProg || len(s.trail) > 0 {
		return s.declaredBounds(m)
	}
	if !s.implied.fresh {
		s.implied.byID = s.implyBounds()
		s.implied.fresh = true
	}
	if bounds, ok := s.implied.byID[int32(m.id())]; ok {
		return bounds
	}
	return s.declaredBounds(m)
}

// implyBounds turns each constraint with one variable that is not yet pinned into bounds, for a few rounds.
func (s *Session) implyBounds() map[int32]factor.Variable {
	const rounds = 10 // as many as AMPL's presolve
	byID := map[int32]factor.Variable{}
	bounds := func(id int32) factor.Variable {
		if b, ok := byID[id]; ok {
			return b
		}
		return s.declaredBounds(s.memberOfID(int(id)))
	}
	for round, pinned := 0, true; pinned && round < rounds; round++ {
		pinned = false
		for _, m := range s.listing(listingKey{constraintRole, true}).all {
			row := s.rowOf(m)
			term, rest, ok := onlyFreeTerm(row, bounds)
			if !ok {
				continue
			}
			b, lower, upper := bounds(term.Var), (row.Lower-rest)/term.Coef, (row.Upper-rest)/term.Coef
			if b.Lower, b.Upper = max(b.Lower, min(lower, upper)), min(b.Upper, max(lower, upper)); b.Lower <= b.Upper {
				byID[term.Var], pinned = b, pinned || b.Lower == b.Upper
			}
		}
	}
	return byID
}

// onlyFreeTerm returns the one term of a linear row whose variable is not pinned by its bounds, and the sum of the others.
func onlyFreeTerm(row *factor.Constraint, bounds func(int32) factor.Variable) (free factor.Term, rest float64, ok bool) {
	for _, term := range row.Terms {
		if b := bounds(term.Var); b.Lower == b.Upper {
			rest += term.Coef * b.Lower
		} else if ok {
			return free, 0, false
		} else {
			free, ok = term, true
		}
	}
	return free, rest, ok && row.Expr == factor.Zero
}
