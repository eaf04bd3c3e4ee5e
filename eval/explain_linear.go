package eval

import (
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/lp"
	"github.com/mdl-lang/mdl/solvers/milp"
)

// explainLP explains the solve of p, which is the instance's problem with piecewise-linear terms spelt out.
func (s *Session) explainLP(r *request, in *instance, p *factor.Problem, result lp.Result) {
	switch result.Status {
	case solvers.Solved:
		s.explainVertex(r, in, p, result)
	case solvers.Infeasible:
		subset, err := lp.IIS(r.ctx, p)
		must(r.pos, err)
		s.explainConflict(in, subset, "")
	case solvers.Unbounded:
		s.explainRay(in, p, result.Ray)
	case solvers.Limit:
		s.sentence("The simplex method was stopped before it had finished, so nothing is shown about the optimum. Another solve goes on from where it was.")
	default:
		s.sentence("Rounding errors kept the simplex method from a result that it could confirm. That is usual where the coefficients " +
			"span many orders of magnitude: units that keep them near 1 help.")
	}
}

func (s *Session) explainVertex(r *request, in *instance, p *factor.Problem, result lp.Result) {
	if in.Objectives == nil {
		s.sentence("There is no objective, so any point that meets the constraints will do. This is one, and there may be others.")
		return
	}
	ranges, err := lp.Ranging(r.ctx, p, result.Basis)
	must(r.pos, err)
	o, name := newOptimum(in, result.X, result.Duals, result.Reduced), in.ObjectiveName(0)
	s.sentence("%s = %s is optimal: every move that the constraints allow makes it worse, or leaves it as it is.", name, s.figure(result.Objective))
	s.section("These constraints bind. A shadow price (.dual) is the worth of one more unit on the right side:", len(o.binding), func(k int) string {
		st := o.binding[k]
		text, reach := fmt.Sprintf("%s is at its limit of %s", in.ConstraintName(st.index), s.figure(st.limit)), ranges.RHS[st.index]
		if st.rate == 0 {
			return text + ", but its shadow price is 0: relaxing it alone gains nothing."
		}
		return fmt.Sprintf("%s. One more unit would %s. That rate holds for limits %s.", text, s.change(in, st.rate), s.between(reach.Down, reach.Up))
	})
	s.explainSlack(o)
	s.section("These variables stay at a bound. A reduced cost (.rc) is the effect of one more unit, with all that it displaces:", len(o.atRest), func(k int) string {
		st := o.atRest[k]
		text, reach := fmt.Sprintf("%s is at its %s bound of %s", in.VarName(st.index), st.side, s.figure(st.limit)), ranges.Costs[st.index]
		if st.rate == 0 {
			return text + ", but its reduced cost is 0."
		}
		return fmt.Sprintf("%s. One more unit would %s. It stays there for coefficients in %s %s; now that is %s.",
			text, s.change(in, st.rate), name, s.between(reach.Down, reach.Up), s.figure(reach.Current))
	})
	basic := func(list []standing, statuses []lp.BasisStatus, want bool) bool {
		return slices.ContainsFunc(list, func(st standing) bool {
			return st.rate == 0 && st.side != "" && (statuses[st.index] == lp.Basic) == want
		})
	}
	if basic(o.binding, result.Basis.Constraints, false) || basic(o.atRest, result.Basis.Vars, false) {
		s.printf("\n")
		s.sentence("A limit with a price of 0 can be left at no cost, so there may be other optimal solutions.")
	}
	if basic(o.binding, result.Basis.Constraints, true) || basic(o.atRest, result.Basis.Vars, true) {
		s.printf("\n")
		s.sentence("More limits meet at this corner than it takes to fix it: it is degenerate. A price may then hold in one direction only.")
	}
}

func (s *Session) between(lower, upper float64) string {
	switch {
	case math.IsInf(lower, 0) && math.IsInf(upper, 0):
		return "of any size"
	case math.IsInf(lower, 0):
		return "up to " + s.figure(upper)
	case math.IsInf(upper, 0):
		return "from " + s.figure(lower) + " upwards"
	}
	return "from " + s.figure(lower) + " to " + s.figure(upper)
}

func (s *Session) explainConflict(in *instance, subset lp.Subset, proviso string) {
	var members []func() string
	u := newUnparser(in.Graph, in.VarName)
	side := func(c factor.Constraint, member lp.Membership) string {
		switch member {
		case lp.LowerBound:
			c.Upper = math.Inf(1)
		case lp.UpperBound:
			c.Lower = math.Inf(-1)
		}
		if len(c.Terms) > 10 || c.Expr != factor.Zero {
			c.Row = factor.Row{Terms: []factor.Term{{Coef: 1}}}
			return newUnparser(nil, func(int) string { return "its body" }).constraint(&c)
		}
		return u.constraint(&c)
	}
	for i, member := range subset.Constraints[:len(in.Constraints)] {
		if member != lp.NotMember {
			members = append(members, func() string { return in.ConstraintName(i) + ": " + side(in.Constraints[i], member) })
		}
	}
	for j, member := range subset.Vars[:len(in.Vars)] {
		if v := in.Vars[j]; member != lp.NotMember {
			bound := factor.Constraint{Row: factor.Row{Terms: []factor.Term{{Var: int32(j), Coef: 1}}}, Lower: v.Lower, Upper: v.Upper}
			members = append(members, func() string { return "the bound " + side(bound, member) })
		}
	}
	s.sentence("The problem is infeasible.")
	s.section(fmt.Sprintf("These %s cannot all hold%s, but without any one of them the rest can:", count(len(members), "condition"), proviso),
		len(members), func(k int) string { return members[k]() })
	s.printf("\n")
	s.sentence("Relax or drop one of them. There may be further conflicts. The suffix .iis marks the members of this one.")
}

func (s *Session) explainRay(in *instance, p *factor.Problem, ray []float64) {
	s.sentence("The problem is unbounded: %s improves without end.", in.ObjectiveName(0))
	var moving []int
	largest := 0.0
	for _, d := range ray[:min(len(ray), len(in.Vars))] {
		largest = max(largest, math.Abs(d))
	}
	for j := 0; j < len(in.Vars) && largest > 0; j++ {
		if math.Abs(ray[j]) > 1e-9*largest {
			moving = append(moving, j)
		}
	}
	if moving == nil {
		return
	}
	rate := rowAt(p, p.Objectives[0].Row, ray) / largest
	s.section(fmt.Sprintf("From a feasible point, this step can be repeated for ever without breaking a constraint, and each time it would %s:", s.change(in, rate)),
		len(moving), func(k int) string {
			if d := ray[moving[k]] / largest; d < 0 {
				return in.VarName(moving[k]) + " falls by " + s.figure(-d)
			}
			return in.VarName(moving[k]) + " rises by " + s.figure(ray[moving[k]]/largest)
		})
	s.printf("\n")
	s.sentence("As a rule, a constraint or a bound on these variables is missing, or has the wrong sign. A variable without >= 0 may be negative.")
}

func (s *Session) explainMILP(r *request, in *instance, p *factor.Problem, result milp.Result) {
	var relaxed lp.Result
	if p.IsLinear() {
		var err error
		relaxed, err = lp.Solve(r.ctx, p, lp.Options{})
		must(r.pos, err)
	}
	switch {
	case result.Status == solvers.Infeasible:
		proviso := ""
		if relaxed.Status != solvers.Infeasible {
			proviso = " with whole numbers for the integer variables"
		}
		subset, err := milp.IIS(r.ctx, p)
		must(r.pos, err)
		s.explainConflict(in, subset, proviso)
		return
	case result.Status == solvers.Unbounded:
		s.explainRay(in, p, relaxed.Ray)
		return
	case result.X == nil:
		s.sentence("The search ended before it had found a solution, or shown that there is none. A longer time_limit may do either.")
		return
	case in.Objectives == nil:
		s.sentence("There is no objective, so any point that meets the constraints will do. This is one, and there may be others.")
		return
	}
	name, value := in.ObjectiveName(0), s.figure(result.Objective)
	s.explainGap(name, result.Objective, result.Bound, result.Status, "A search of "+count(max(result.Nodes, 1), "node"))
	if relaxed.Status == solvers.Solved && s.figure(relaxed.Objective) == value {
		s.sentence("With fractions allowed it would be the same, so whole numbers cost nothing here.")
	} else if relaxed.Status == solvers.Solved {
		s.sentence("With fractions allowed it would be %s, so whole numbers cost %s.", s.figure(relaxed.Objective), s.figure(math.Abs(relaxed.Objective-result.Objective)))
	}
	o := newOptimum(in, result.X, result.Duals, result.Reduced)
	s.section("These constraints bind:", len(o.binding), func(k int) string {
		st := o.binding[k]
		text := fmt.Sprintf("%s is at its limit of %s.", in.ConstraintName(st.index), s.figure(st.limit))
		if st.rate != 0 {
			text += fmt.Sprintf(" With the integers as they are, one more unit would %s.", s.change(in, st.rate))
		}
		return text
	})
	s.printf("\n")
	s.sentence("With integers, even a constraint that does not bind may matter, and a shadow price is no sure guide: change the limit and solve again.")
}

// explainGap says what a search has shown about an objective.
func (s *Session) explainGap(name string, objective, bound float64, status solvers.Status, search string) {
	switch value := s.figure(objective); {
	case math.IsInf(bound, 0):
		s.sentence("%s = %s is the best that was found. Nothing is shown about how much better a solution could be.", name, value)
	case status == solvers.Solved && s.figure(bound) == value:
		s.sentence("%s = %s is optimal. %s has shown that no solution is better.", name, value, search)
	case status == solvers.Solved:
		s.sentence("%s = %s is optimal within the gap. %s has shown that no solution is better than %s.", name, value, search, s.figure(bound))
	default:
		s.sentence("%s = %s is the best that was found, and may not be optimal. %s has shown only that no solution is better than %s.", name, value, search, s.figure(bound))
	}
}
