package eval

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/nlp"
	"github.com/mdl-lang/mdl/solvers/roots"
)

func (s *Session) explainBarrier(in *instance, result nlp.Result) {
	switch {
	case result.Status == solvers.Solved && in.Objectives == nil:
		s.sentence("There is no objective, so any point that meets the constraints will do. This is one, and there may be others.")
	case result.Status == solvers.Solved && result.Global:
		s.sentence("%s = %s is the global optimum: the conditions of Karush, Kuhn and Tucker hold here, and for a convex problem, as this one is, they suffice.",
			in.ObjectiveName(0), s.figure(result.Objective))
		s.explainConditions(newOptimum(in, result.X, result.Duals, result.Reduced))
	case result.Status == solvers.Solved:
		s.sentence("%s = %s is a local optimum: the conditions of Karush, Kuhn and Tucker hold here, and no direction along the constraints curves the wrong way. "+
			"The problem is not recognisably convex, so a better solution may lie elsewhere. To settle that: solve using global;", in.ObjectiveName(0), s.figure(result.Objective))
		s.explainConditions(newOptimum(in, result.X, result.Duals, result.Reduced))
	case result.Status == solvers.Unbounded:
		far := slices.DeleteFunc(indices(len(in.Vars)), func(j int) bool { return math.Abs(result.X[j]) < 1e6 })
		s.sentence("%s kept improving, to %s, so the problem seems to be unbounded.", in.ObjectiveName(0), s.figure(result.Objective))
		s.section("These variables ran away, and probably lack a bound or a constraint:", len(far), func(k int) string {
			return in.VarName(far[k]) + " reached " + s.figure(result.X[far[k]])
		})
	default:
		if result.Global {
			s.sentence("The problem is infeasible: %s.", result.Reason)
		} else {
			s.sentence("The barrier method has no solution to show: %s. It looks only near its path, so that says little about the problem. "+
				"Try other start values, tighter bounds, or: solve using global;", result.Reason)
		}
		s.section("Where it stopped, these constraints are missed most:", len(result.Violated), func(k int) string {
			return in.ConstraintName(result.Violated[k].Constraint) + ", by " + s.figure(result.Violated[k].Amount)
		})
	}
}

func indices(n int) []int {
	list := make([]int, n)
	for k := range list {
		list[k] = k
	}
	return list
}

// explainConditions shows the multipliers, and for a small problem how they balance the objective's gradient.
func (s *Session) explainConditions(o *optimum) {
	rate := func(st standing) string {
		if st.rate == 0 {
			return ", with a multiplier of 0."
		}
		return fmt.Sprintf(". Raising that would %s for each unit, at first.", s.change(o.instance, st.rate))
	}
	s.section("These constraints bind. A multiplier (.dual) is a rate that holds for small changes:", len(o.binding), func(k int) string {
		st := o.binding[k]
		return fmt.Sprintf("%s is at its limit of %s%s", o.ConstraintName(st.index), s.figure(st.limit), rate(st))
	})
	s.explainSlack(o)
	s.section("These variables stay at a bound:", len(o.atRest), func(k int) string {
		st := o.atRest[k]
		return fmt.Sprintf("%s is at its %s bound of %s%s", o.VarName(st.index), st.side, s.figure(st.limit), rate(st))
	})
	const mostShown = 8
	if len(o.Vars) > mostShown {
		return
	}
	duals := make([]float64, len(o.Constraints))
	slopes := reducedCosts(o.Problem, o.x, duals)
	parts := make([][]string, len(o.Vars))
	for _, st := range o.binding {
		duals[st.index] = 1
		for j, less := range reducedCosts(o.Problem, o.x, duals) {
			if slope := slopes[j] - less; st.rate != 0 && math.Abs(slope) > 1e-9 {
				parts[j] = append(parts[j], fmt.Sprintf("%s*%s (%s)", s.figure(st.rate), s.figure(slope), o.ConstraintName(st.index)))
			}
		}
		duals[st.index] = 0
	}
	for _, st := range o.atRest {
		parts[st.index] = append(parts[st.index], s.figure(st.rate)+" (its bound)")
	}
	s.section("By each variable, the slope of "+o.ObjectiveName(0)+" is the sum of the multipliers times the slopes of their constraints:", len(o.Vars), func(j int) string {
		if parts[j] == nil {
			return "by " + o.VarName(j) + " it is 0, within the tolerance"
		}
		return fmt.Sprintf("by %s: %s = %s", o.VarName(j), s.figure(slopes[j]), strings.Join(parts[j], " + "))
	})
}

func (s *Session) explainNewton(in *instance, result roots.Result) {
	if len(result.Points) == 0 {
		s.sentence("Newton's method found no solution from the start values. That does not show that there is none. " +
			"With finite bounds on the variables, solve all; finds them, or proves that none exists.")
		return
	}
	s.sentence("The model has as many equations as unknowns, %d, so as a rule its solutions are separate points. Newton's method has found one, "+
		"where no equation is missed by more than %.1g. There may be others: solve all; looks for them.", len(in.Vars), result.Points[0].Residual)
}

// explainSearch is for the points of the manifold method and of multistart.
func (s *Session) explainSearch(found search, proofs []proof) {
	s.sentence("The %s method has found %s.", found.method, count(len(found.points), found.noun))
	if proofs != nil {
		s.printf("%s", describeProofs(proofs, true))
	}
	more, complete := "sample", "solve all using interval;"
	if found.method == "multistart" {
		more = "starts"
	}
	if found.noun == localSolution {
		complete = "solve using global;"
	}
	s.sentence("It is not proved that there are no others, because the method looks only from a finite set of points. If another seed and a larger value of the option %s "+
		"give the same list, that is good evidence. A proof takes this, which may be too slow for a large system: %s", more, complete)
}

func (s *Session) explainCover(cover roots.Cover, proved int, branches bool) {
	each, undecided := "exactly one solution", len(cover.Boxes)-proved
	if branches {
		each += " for every value of the parameters in it"
	}
	s.sentence("The search has gone through %s in interval arithmetic, which allows for all rounding errors.", count(cover.Visited, "box"))
	var shown []string
	if proved > 0 {
		shown = append(shown, fmt.Sprintf("Each of the first %d points has a box that holds %s.", proved, each))
	}
	if cover.Complete || undecided > 0 {
		shown = append(shown, "Within the bounds there is no solution outside the listed boxes.")
	}
	s.section("This is proved:", len(shown), func(k int) string { return shown[k] })
	open := []string{"Nothing is known of what lies outside the variables' bounds."}
	switch {
	case cover.Status == solvers.Limit:
		open = append(open, "The search was cut short, and the last box covers all that it had left. Tighter bounds or more time let it finish. For a large sparse system, try: solve all using manifold;")
	case undecided > 0 && branches:
		open = append(open, fmt.Sprintf("%s may hold any number of solutions. At a fold or a crossing the Jacobian is singular, so no test of uniqueness can pass. A smaller width shrinks these places.", count(undecided, "box")))
	case undecided > 0:
		open = append(open, fmt.Sprintf("%s may hold any number of solutions. At a multiple root, the least change of a coefficient makes two roots or none, so no test "+
			"with rounding errors can decide. Look at the equations there with use point, and at how the root moves with: solve all over (p);", count(undecided, "box")))
	case !cover.Complete:
		open = append(open, "The search has stopped at max_points, so there may be more solutions.")
	}
	s.section("This is not:", len(open), func(k int) string { return open[k] })
}

// explainBound names the variables that occur more than once, by how much of the natural extension's width each causes.
func (s *Session) explainBound(r *request, b *bounding) {
	for i, root := range b.roots[:min(len(b.roots), 5)] {
		if i > 0 {
			s.printf("\n")
		}
		evaluator, value := interval.NewEvaluator(b.graph, root), make([]interval.Enclosure, 1)
		on := func(box []interval.Interval) interval.Interval {
			evaluator.Eval(value, box, nil)
			return value[0].Interval
		}
		whole := on(b.box)
		type cause struct {
			variable int
			times    float64
			width    float64 // with that variable cut in slices
		}
		var causes []cause
		for j, times := range occurrences(b.graph, root, len(b.box)) {
			if times > 1 && b.box[j].Lo < b.box[j].Hi && r.ctx.Err() == nil {
				causes = append(causes, cause{j, times, hullOfSlices(on, b.box, j).Width()})
			}
		}
		slices.SortStableFunc(causes, func(a, b cause) int { return cmp.Compare(a.width, b.width) })
		s.sentence("%s lies in %s. Plain interval arithmetic gives %s.", b.functions[i].name, b.best[i].Text(6), whole.Text(6))
		if causes == nil {
			s.sentence("No variable occurs twice, so on a box that is the true range, but for rounding and for gaps at a jump.")
			continue
		}
		s.section("It lets each occurrence of a variable vary on its own, as if x - x could be anything but 0. These variables recur:", len(causes), func(k int) string {
			c := causes[k]
			text := fmt.Sprintf("%s occurs %s times", s.nameOf(b.variables[c.variable]), s.figure(c.times))
			if share := 1 - c.width/whole.Width(); share >= 0.005 {
				return fmt.Sprintf("%s, and causes at least %.0f %% of that width.", text, math.Floor(100*share))
			}
			return text + ", but slicing its range alone gains nothing."
		})
		s.printf("\n")
		s.sentence("A form with fewer repetitions helps, and so do narrower bounds. The other methods keep track of what varies together, and gain most on small boxes.")
	}
}

// occurrences counts how often each variable stands in an expression that is written out in full.
func occurrences(g *factor.Graph, root factor.Node, variables int) []float64 {
	paths, times := make([]float64, root+1), make([]float64, variables)
	paths[root] = 1
	for n := root; n >= 0; n-- {
		if paths[n] > 0 && g.Op(n) == factor.Var {
			times[g.Index(n)] = paths[n]
		}
		for _, arg := range g.Args(n) {
			paths[arg] += paths[n]
		}
	}
	return times
}

func hullOfSlices(on func([]interval.Interval) interval.Interval, box []interval.Interval, j int) interval.Interval {
	const n = 64
	x, hull := box[j], interval.Empty()
	if !x.IsBounded() {
		return on(box)
	}
	box = slices.Clone(box)
	for k := range n {
		box[j] = interval.New(pointIn(x, float64(k)/n), pointIn(x, float64(k+1)/n))
		hull = hull.Hull(on(box))
	}
	return hull
}
