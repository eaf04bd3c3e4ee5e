package eval

import (
	"cmp"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
)

func tightenCommands() []command {
	return []command{{
		verb: "tighten", usage: "tighten;", settings: withCommon(),
		help: "Contracts the variables' ranges through the constraints until nothing changes, and sets their .lo and .hi. " +
			"No solution is lost, rounding errors included. The bounds stay as they are. " +
			"If it proves that there is no solution, .lo is Infinity and .hi is -Infinity.",
		compile: func(c *compiler, cmd *ast.Command) action {
			needArgs(cmd, 0, 0)
			return c.request(cmd, func(r *request, _ frame) { c.tighten(r) })
		},
	}}
}

func (s *Session) tighten(r *request) {
	// Ranges can creep for ever, as they do under x >= y + 1 and y >= x + 1. A round is up to 50 sweeps of the graph.
	const leastRounds, visits = 20, 50_000_000
	in := s.instantiate(AsWritten, 0)
	size := 1
	if in.Graph != nil {
		size += in.Graph.Len()
	}
	bounds, hc4 := contract.Bounds(in.Problem), contract.NewHC4(in.Problem, 0)
	box := slices.Clone(bounds)
	possible, settled := contract.Repeat(r.ctx, hc4, box, max(leastRounds, visits/(50*size)))
	s.stopIfDone()
	if !possible {
		box = slices.Repeat([]interval.Interval{interval.Empty()}, len(box))
	}
	s.storeFixedRanges()
	s.storeBox(in.vars, box)
	s.points.proved = false
	s.changed()
	switch {
	case s.config.Quiet:
	case !possible:
		s.printf("tighten: proved infeasible; %s\n", contradiction(in, bounds, hc4.Conflict()))
	default:
		s.reportRanges(r, in, bounds, box, settled)
	}
}

// storeFixedRanges makes its value the range of each fixed variable.
func (s *Session) storeFixedRanges() {
	for _, m := range s.listing(listingKey{variableRole, false}).all {
		if m.variable != nil && s.isOut(m) {
			value := numberAtom(s.value(s.at, m))
			s.store(m, "lo", value)
			s.store(m, "hi", value)
		}
	}
}

func contradiction(in *instance, bounds []interval.Interval, constraint int) string {
	if constraint >= 0 {
		return "the contradiction shows in constraint " + in.ConstraintName(constraint)
	}
	for j, x := range bounds {
		if x.IsEmpty() || in.Vars[j].Integer && math.Ceil(x.Lo) > x.Hi {
			return "no value of " + in.VarName(j) + " lies within its bounds"
		}
	}
	return "a variable has no value left"
}

// reportRanges lists the ranges that have shrunk; of many, those that have shrunk most.
func (s *Session) reportRanges(r *request, in *instance, bounds, box []interval.Interval, settled bool) {
	const most, digits = 40, 6
	var shrunk []int
	for j := range box {
		if box[j] != bounds[j] {
			shrunk = append(shrunk, j)
		}
	}
	s.printf("tighten: %d of %s shrank", len(shrunk), count(len(box), "range"))
	if !settled {
		s.printf("; %s, before a fixed point", s.limitReason(r))
	}
	if s.printf("\n"); shrunk == nil {
		return
	}
	left := func(j int) float64 {
		if !box[j].IsBounded() {
			return 1
		}
		return box[j].Width() / bounds[j].Width()
	}
	slices.SortStableFunc(shrunk, func(a, b int) int { return cmp.Compare(left(a), left(b)) })
	shown := slices.Sorted(slices.Values(shrunk[:min(len(shrunk), most)]))
	var names, before, after []string
	for _, j := range shown {
		names, before, after = append(names, in.VarName(j)), append(before, bounds[j].Text(digits)), append(after, box[j].Text(digits))
	}
	names, before = pad(names, alignLeft), pad(before, alignLeft)
	for k := range shown {
		s.printLine("  " + names[k] + "   " + before[k] + "  ->  " + after[k])
	}
	if len(shown) < len(shrunk) {
		s.printf("Shown: the %d that shrank most. Each variable has its range in .lo and .hi.\n", most)
	}
}
