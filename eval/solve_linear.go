package eval

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/piecewise"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/lp"
	"github.com/mdl-lang/mdl/solvers/milp"
	"github.com/mdl-lang/mdl/stdlib/builtin"
)

// A linearResult keeps what ranging and the search for an infeasible subset need, since they wait until they are asked for.
type linearResult struct {
	*instance
	solved  *factor.Problem // the instance's, with more variables and constraints for piecewise-linear terms
	basis   lp.Basis
	x       []float64 // of a mixed-integer solution
	ranged  bool
	reduced bool // to an infeasible subset
}

// linearized returns the problem as a linear one, with more variables for piecewise-linear terms, or nil if it is not one.
func (s *Session) linearized(ctx context.Context, pos ast.Pos, in *instance) *factor.Problem {
	if in.IsLinear() {
		return in.Problem
	}
	if !hasKink(in.Graph) {
		return nil
	}
	p, err := piecewise.Linearize(in.Problem, piecewise.Options{
		Range: func(terms []factor.Term) (lo, hi float64) {
			return extreme(ctx, in.Problem, terms, false), extreme(ctx, in.Problem, terms, true)
		},
		Feasible: func(p *factor.Problem) []float64 {
			result, _ := milp.Solve(ctx, p, milp.Options{Gap: 0.1, MaxNodes: 1000})
			return result.X
		},
	})
	if errors.Is(err, piecewise.ErrNotPiecewise) {
		return nil
	}
	must(pos, err)
	return p
}

func hasKink(g *factor.Graph) bool {
	for n := range factor.Node(g.Len()) {
		if op := g.Op(n); op == factor.Abs || op == factor.Min || op == factor.Max {
			return true
		}
	}
	return false
}

// extreme returns a bound on a sum of terms over the linear constraints of p.
func extreme(ctx context.Context, p *factor.Problem, terms []factor.Term, maximize bool) float64 {
	relaxed := &factor.Problem{Vars: p.Vars, Objectives: []factor.Objective{{Row: factor.Row{Terms: terms}, Maximize: maximize}},
		Constraints: slices.DeleteFunc(slices.Clone(p.Constraints), func(c factor.Constraint) bool { return c.Expr != factor.Zero })}
	outward := 2*truth(maximize) - 1
	switch result, err := lp.Solve(ctx, relaxed, lp.Options{}); {
	case err == nil && result.Status == solvers.Solved:
		return result.Objective + outward*1e-6*(1+math.Abs(result.Objective))
	case err == nil && result.Status == solvers.Infeasible:
		return 0 // any bound holds at every feasible point
	}
	return math.Inf(int(outward))
}

func (s *Session) solveLinear(r *request, in *instance, p *factor.Problem) outcome {
	if integerVariables(p) != nil {
		return s.solveMILP(r, in, p)
	}
	s.linear = &linearResult{instance: in, solved: p}
	if pivotRule(r); r.count("trace", 0) > 0 {
		s.traceTableaux(r, p)
	}
	result, err := lp.Solve(r.ctx, p, lp.Options{Start: s.lastBasis(in), Observer: s.observer(r, func(solvers.Event) string { return "" })})
	must(r.pos, err)
	s.linear.basis, result.Status = result.Basis, recheck(in, p, result.Status, result.X, result.Objective)
	s.loadSolution(in, result.X, result.Duals, result.Reduced)
	s.storeBasis(in.vars, result.Basis.Vars)
	s.storeBasis(in.cons, result.Basis.Constraints)
	summary := s.verdict(r, in, result.Status, result.Objective, result.Feasible)
	return outcome{status: result.Status, summary: fmt.Sprintf("simplex: %s (%s)", summary, count(result.Iterations, "iteration")),
		explain: func(r *request) { s.explainLP(r, in, p, result) }}
}

// recheck doubts a solution of p, the linearisation of a problem, that does not hold up in the problem itself.
func recheck(in *instance, p *factor.Problem, status solvers.Status, x []float64, objective float64) solvers.Status {
	const tolerance = 1e-5
	if p == in.Problem || status != solvers.Solved {
		return status
	}
	if x = x[:len(in.Vars)]; solvers.Fault(in.Problem, x, tolerance) != "" ||
		len(in.Objectives) > 0 && !(math.Abs(objectiveAt(in.Problem, x)-objective) <= tolerance*(1+math.Abs(objective))) {
		return solvers.Doubtful
	}
	return status
}

func (s *Session) loadSolution(in *instance, x, duals, reduced []float64) {
	if x != nil {
		x = slices.Clone(x)
		s.roundSolution(x, duals, reduced)
		s.load(in, x)
	}
	s.storeAll(in.vars, "dual", reduced)
	s.storeAll(in.cons, "dual", duals)
}

// verdict says how the solve of a linear problem ended.
func (s *Session) verdict(r *request, in *instance, status solvers.Status, objective float64, feasible bool) string {
	switch value := s.objectiveText(in, objective); status {
	case solvers.Solved:
		if value == "" {
			return "feasible solution"
		}
		return "optimal solution" + value
	case solvers.Doubtful:
		return "a solution that misses the tolerances, so it may be wrong" + value
	case solvers.Infeasible:
		return "infeasible; the suffix .iis marks constraints and bounds that conflict"
	case solvers.Unbounded:
		return "unbounded; " + in.ObjectiveName(0) + " improves without end"
	case solvers.Limit:
		if feasible {
			return s.limitReason(r) + " with a feasible solution" + value
		}
		return s.limitReason(r) + " with no feasible solution"
	}
	return "failure; rounding errors defeated the method"
}

func (s *Session) basisWords() []atom {
	var words []atom
	for status := lp.None; status <= lp.Between; status++ {
		words = append(words, s.stringAtom(status.String()))
	}
	return words
}

func (s *Session) storeBasis(l *listing, statuses []lp.BasisStatus) {
	words := s.basisWords()
	for k, m := range l.all {
		if k < len(statuses) {
			s.store(m, "sstatus", words[statuses[k]])
		} else {
			s.store(m, "sstatus", noValue)
		}
	}
}

// lastBasis returns what .sstatus says of the members of the problem. It is empty if that is nothing.
func (s *Session) lastBasis(in *instance) lp.Basis {
	words, known := s.basisWords(), false
	statuses := func(l *listing) []lp.BasisStatus {
		list := make([]lp.BasisStatus, l.size)
		for k, m := range l.all {
			if values := m.suffixes["sstatus"]; values != nil {
				list[k] = lp.BasisStatus(max(0, slices.Index(words, values[m.i])))
				known = known || list[k] != lp.None
			}
		}
		return list
	}
	if basis := (lp.Basis{Vars: statuses(in.vars), Constraints: statuses(in.cons)}); known {
		return basis
	}
	return lp.Basis{}
}

func (s *Session) solveMILP(r *request, in *instance, p *factor.Problem) outcome {
	options := milp.Options{Gap: r.number("gap", 1e-4), Observer: s.observer(r, func(e solvers.Event) string {
		if better, ok := e.(solvers.Incumbent); ok {
			return fmt.Sprintf("node %d: a solution with the objective %s; the bound is %s",
				better.Nodes, s.objectiveNumber(better.Objective), s.objectiveNumber(better.Bound))
		}
		return ""
	})}
	if options.Gap == 0 {
		options.Gap = -1
	}
	if r.count("trace", 0) > 0 && p.IsLinear() && s.traceTree(r, p) {
		r.values["trace"] = builtin.Value{} // the real search adds nothing to the tree
		options.Observer = s.observer(r, nil)
	}
	result, err := milp.Solve(r.ctx, p, options)
	if errors.Is(err, milp.ErrUnsupported) {
		return s.solveGlobally(r, in)
	}
	must(r.pos, err)
	result.Status = recheck(in, p, result.Status, result.X, result.Objective)
	s.linear = &linearResult{instance: in, solved: p, x: result.X}
	method := "branch and cut"
	if !p.IsLinear() {
		method += " with outer approximation"
	}
	s.loadSolution(in, result.X, result.Duals, result.Reduced)
	s.storeBasis(in.vars, nil)
	s.storeBasis(in.cons, nil)
	summary := s.verdict(r, in, result.Status, result.Objective, result.X != nil)
	if result.Status == solvers.Infeasible {
		summary = "infeasible; no choice of the integer variables meets the constraints, and the suffix .iis marks some that conflict"
	}
	effort := count(result.Nodes, "node")
	if in.Objectives != nil {
		s.store(in.objs.at(0), "bestbound", numberAtom(result.Bound))
		if s.objectiveNumber(result.Bound) != s.objectiveNumber(result.Objective) && !math.IsInf(result.Bound, 0) {
			effort += ", bound " + s.objectiveNumber(result.Bound)
		}
	}
	return outcome{status: result.Status, summary: fmt.Sprintf("%s: %s (%s)", method, summary, effort),
		explain: func(r *request) { s.explainMILP(r, in, p, result) }}
}

// current visits the members of a listing whose component has kept its members since the instance was built.
func (in *instance) current(l *listing, visit func(k int, m member)) {
	for k, m := range l.all {
		if in.domains[m.component] == m.members {
			visit(k, m)
		}
	}
}

// prepareRanging stores .down, .current and .up. For a mixed-integer problem they hold with the integers fixed.
func (s *Session) prepareRanging(pos ast.Pos) {
	last := s.linear
	if last == nil || s.status != solvers.Solved || !last.solved.IsLinear() {
		fail(pos, "ranging needs the optimal solution of a linear problem, and the last solve has not given one")
	}
	if last.ranged {
		return
	}
	p := *last.solved
	if last.x != nil {
		p.Vars = slices.Clone(p.Vars)
		for _, j := range integerVariables(&p) {
			p.Vars[j].Lower, p.Vars[j].Upper = last.x[j], last.x[j]
		}
	}
	ranges, err := lp.Ranging(s.ctx, &p, last.basis)
	s.stopIfDone()
	must(pos, err)
	store := func(list []lp.Range) func(int, member) {
		return func(k int, m member) {
			s.store(m, "down", numberAtom(list[k].Down))
			s.store(m, "current", numberAtom(list[k].Current))
			s.store(m, "up", numberAtom(list[k].Up))
		}
	}
	last.current(last.vars, store(ranges.Costs))
	last.current(last.cons, store(ranges.RHS))
	last.ranged = true
}

// prepareIIS stores .iis, if the last solve found linear constraints infeasible.
func (s *Session) prepareIIS(pos ast.Pos) {
	last := s.linear
	if last == nil || last.reduced || s.status != solvers.Infeasible {
		return
	}
	subset, err := milp.IIS(s.ctx, last.solved)
	s.stopIfDone()
	must(pos, err)
	store := func(list []lp.Membership) func(int, member) {
		return func(k int, m member) { s.store(m, "iis", s.stringAtom(list[k].String())) }
	}
	last.current(last.vars, store(subset.Vars))
	last.current(last.cons, store(subset.Constraints))
	last.reduced = true
}
