package eval

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/global"
)

// This file holds the global method, for ordinary and for semi-infinite problems.

func (s *Session) globalOptions(r *request, in *instance) global.Options {
	options := global.Options{Gap: r.number("gap", 1e-4), Tolerance: r.number("tolerance", 0), Threads: s.threadsOf(r), Trace: r.count("trace", 0) > 0,
		Observer: s.observer(r, func(e solvers.Event) string { return s.describeGlobal(in, e) })}
	if options.Gap == 0 {
		options.Gap = -1
	}
	return options
}

func (s *Session) describeGlobal(in *instance, event solvers.Event) string {
	switch e := event.(type) {
	case solvers.Incumbent:
		return "a solution" + s.objectiveText(in, e.Objective)
	case solvers.Node:
		place := "the root"
		if e.Var >= 0 {
			relation := "<="
			if e.Up {
				relation = ">="
			}
			place = fmt.Sprintf("node %d with %s %s %.8g", e.Parent, in.VarName(e.Var), relation, e.Value)
		}
		if e.Fate == solvers.Empty || in.Objectives == nil {
			return fmt.Sprintf("node %d (%s): %s", e.ID, place, e.Fate)
		}
		return fmt.Sprintf("node %d (%s): %s; the bound is %s", e.ID, place, e.Fate, s.boundText(in, e.Bound))
	case global.Round:
		best := "no point is proved feasible yet"
		if !math.IsInf(e.Objective, 0) {
			best = "the best objective is " + s.objectiveNumber(e.Objective)
		}
		return fmt.Sprintf("round %d, on %s: %s; the bound is %s", e.Number, count(e.Values, "value"), best, s.boundText(in, e.Bound))
	}
	return ""
}

// boundText rounds a bound on the objective away from the solutions, so that it is still a bound.
func (s *Session) boundText(in *instance, bound float64) string {
	if math.IsInf(bound, 0) {
		return s.objectiveNumber(bound)
	}
	lo, hi := interval.Point(bound).Decimals(8)
	if in.Objectives != nil && in.Objectives[0].Maximize {
		return hi
	}
	return lo
}

// asWritten returns the problem of an instance in the form that proofs need, with its start values.
func (s *Session) asWritten(in *instance) *factor.Problem {
	p := s.instantiate(AsWritten, 1).Problem
	p.Vars = in.Vars
	return p
}

func (s *Session) solveGlobally(r *request, in *instance) outcome {
	result, err := global.Solve(r.ctx, s.asWritten(in), s.globalOptions(r, in))
	must(r.pos, err)
	return s.globalOutcome(r, in, result, nil)
}

func (s *Session) solveSemiInfinite(r *request, in *instance, over []int) outcome {
	s.refuseOrderedSets(r.pos, in)
	result, err := global.SolveOver(r.ctx, s.asWritten(in), over, s.globalOptions(r, in))
	if errors.Is(err, global.ErrEquation) {
		failWithHint(r.pos, "if it defines a variable, declare that by its formula: var y = ...;\nif a band will do, write two inequalities",
			"the equation %s depends on %s, and only inequalities can be proved for every value",
			strings.TrimSuffix(err.Error(), ": "+global.ErrEquation.Error()), listSome(len(over), func(k int) string { return in.VarName(over[k]) }))
	}
	must(r.pos, err)
	return s.globalOutcome(r, in, result, over)
}

// everyValue says what is proved of the solution of a semi-infinite problem.
func everyValue(in *instance, result global.Result, over []int) string {
	names := listSome(len(over), func(k int) string { return in.VarName(over[k]) })
	if result.Violation > 0 {
		_, amount := interval.Point(result.Violation).Decimals(2)
		return fmt.Sprintf("The constraints leave no room to spare. They are proved to hold within %s for every value of %s.", amount, names)
	}
	return "The constraints are proved to hold for every value of " + names + "."
}

// globalOutcome loads a result, and describes it. A semi-infinite problem has the variables over.
func (s *Session) globalOutcome(r *request, in *instance, result global.Result, over []int) outcome {
	method := "global"
	if over != nil {
		method = "semi-infinite"
	}
	s.local = nil
	s.loadSolution(in, result.X, result.Duals, result.Reduced)
	s.storeBasis(in.vars, nil)
	s.storeBasis(in.cons, nil)
	effort := count(result.Nodes, "node")
	if in.Objectives != nil {
		s.store(in.objs.at(0), "bestbound", numberAtom(result.Bound))
		if !math.IsInf(result.Bound, 0) {
			effort += ", bound " + s.boundText(in, result.Bound)
		}
	}
	summary := fmt.Sprintf("%s: %s (%s)", method, s.globalVerdict(r, in, result), effort)
	if missing := result.Unbounded; missing != nil {
		summary += "\nNo finite bounds could be inferred for: " + listSome(len(missing), func(k int) string { return in.VarName(missing[k]) })
	}
	explain := func(*request) { s.explainGlobal(in, result, over) }
	return outcome{status: result.Status, summary: summary, explain: explain, details: func() {
		if result.X != nil && over != nil {
			s.printf("%s\n", everyValue(in, result, over))
		}
		if slices.ContainsFunc(result.Unbounded, func(j int) bool { return slices.Contains(over, j) }) {
			s.printf("A proof for every value needs finite bounds on the ranging variables.\n")
		} else if result.Unbounded != nil {
			s.printf("The objective may improve without end. If it cannot, give those variables bounds.\n")
		} else if result.Status == solvers.Doubtful || result.Status == solvers.Failure {
			s.printf("The usual causes are a pole, a jump, a function that mdl cannot look into, and a gap or a tolerance below the rounding errors.\n")
		}
	}}
}

func (s *Session) globalVerdict(r *request, in *instance, result global.Result) string {
	value := s.objectiveText(in, result.Objective)
	switch result.Status {
	case solvers.Solved:
		if value == "" {
			return "feasible solution"
		}
		return "globally optimal solution" + value
	case solvers.Infeasible:
		return "infeasible; proved that no point meets the constraints"
	case solvers.Limit:
		reason := result.Reason
		if r.ctx.Err() != nil {
			reason = s.limitReason(r)
		}
		if result.X == nil {
			return reason + " with no feasible solution"
		}
		return reason + " with a feasible solution" + value + gapText(result)
	case solvers.Doubtful:
		return "a feasible solution" + value + gapText(result) + "; cannot prove optimality, since " + result.Reason
	}
	return "found no solution, and cannot prove that there is none, since " + result.Reason
}

func gapText(result global.Result) string {
	gap := math.Abs(result.Objective - result.Bound)
	if math.IsInf(gap, 0) {
		return ""
	}
	return fmt.Sprintf("; a gap of %.3g is left", gap)
}
