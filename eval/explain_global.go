package eval

import (
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/global"
)

// explainGlobal explains a global solve, or a semi-infinite one for every value of the variables over.
func (s *Session) explainGlobal(in *instance, result global.Result, over []int) {
	search := "Spatial branch and bound, in " + count(result.Nodes, "node") + " and with all rounding errors allowed for,"
	switch {
	case result.Status == solvers.Infeasible && over != nil:
		s.sentence("The problem is infeasible. No point meets the constraints even for the finitely many values that were tried, and so none does for all.")
		return
	case result.Status == solvers.Infeasible:
		s.sentence("The problem is infeasible. %s has shown that everywhere within the bounds some constraint fails or some function is undefined. "+
			"To see whether the ranges alone conflict: tighten;", search)
		return
	case result.X == nil:
		s.sentence("No feasible point was found, and it is not proved that there is none.")
	case in.Objectives == nil:
		s.sentence("There is no objective, so any point that meets the constraints will do. This is one, and there may be others.")
	case math.IsInf(result.Bound, 0):
		s.explainGap(in.ObjectiveName(0), result.Objective, result.Bound, result.Status, search)
	default:
		verdict := "is the best that was found, and may not be optimal"
		if result.Status == solvers.Solved {
			verdict = "is the global optimum, within the gap"
		}
		s.sentence("%s = %s %s. %s has shown that no solution is better than %s.",
			in.ObjectiveName(0), s.figure(result.Objective), verdict, search, s.boundText(in, result.Bound))
	}
	if result.Status != solvers.Solved {
		s.printf("\n")
		s.sentence("%s", whyOpen(in, result))
	}
	switch {
	case result.X == nil:
	case over != nil:
		s.explainEveryValue(in, result, over)
	case in.Objectives == nil:
	case result.Reduced != nil && integerVariables(in.Problem) == nil:
		s.explainConditions(newOptimum(in, result.X, result.Duals, result.Reduced))
	default:
		o := newOptimum(in, result.X, result.Duals, result.Reduced)
		s.section("These constraints bind:", len(o.binding), func(k int) string {
			st := o.binding[k]
			text := fmt.Sprintf("%s is at its limit of %s.", in.ConstraintName(st.index), s.figure(st.limit))
			if st.rate != 0 {
				text += fmt.Sprintf(" With the integers as they are, raising that would %s for each unit, at first.", s.change(in, st.rate))
			}
			return text
		})
	}
}

// whyOpen says why a search has left a gap, and what may close it.
func whyOpen(in *instance, result global.Result) string {
	switch missing := result.Unbounded; {
	case missing != nil:
		return "The search cannot cover the whole range of a variable without bounds, and none could be inferred for " +
			listSome(len(missing), func(k int) string { return in.VarName(missing[k]) }) + "."
	case result.Status == solvers.Limit:
		return "The search was cut short. Tighter bounds on the variables help most; so do more time and a larger gap."
	}
	return "The search has ended, since " + result.Reason + ". More time would not help. Bounds that keep clear of poles and jumps may."
}

func (s *Session) explainEveryValue(in *instance, result global.Result, over []int) {
	s.printf("\n")
	s.sentence("%s A global search for the worst value of each has shown that. The bound comes from imposing them on finitely many values, which asks for less.",
		everyValue(in, result, over))
	over = slices.Compact(slices.Sorted(slices.Values(over)))
	s.section("The ranging variables hold the worst values that were found, for the objective if it mentions them, and else for the tightest constraint:",
		len(over), func(k int) string { return in.VarName(over[k]) + " = " + s.figure(result.X[over[k]]) })
}
