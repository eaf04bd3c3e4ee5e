package eval

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/nlp"
	"github.com/mdl-lang/mdl/solvers/roots"
	"github.com/mdl-lang/mdl/solvers/tearing"
)

// This file holds the methods that solve a nonlinear problem from the variables' values.

func (s *Session) barrierOptions(r *request) nlp.Options {
	return nlp.Options{Tolerance: r.number("tolerance", 0), MaxIterations: r.count("iterations", 0),
		Observer: s.observer(r, func(e solvers.Event) string {
			it, ok := e.(nlp.Iterate)
			if !ok {
				return ""
			}
			phase := ""
			if it.Restoration {
				phase = " (seeking feasibility)"
			}
			return fmt.Sprintf("iteration %d%s: objective %.8g, infeasibility %.2g, dual infeasibility %.2g, barrier %.2g, step %.3g",
				it.Iteration, phase, it.Objective, it.Infeasibility, it.DualInfeasibility, it.Barrier, it.Step)
		})}
}

func (s *Session) solveByBarrier(r *request, in *instance) outcome {
	options := s.barrierOptions(r)
	// Duals are a good start only together with the point that they belong to.
	if slices.EqualFunc(in.Vars, s.local, func(v factor.Variable, x float64) bool { return v.Start == x }) {
		options.Duals = make([]float64, in.cons.size)
		for i, m := range in.cons.all {
			options.Duals[i] = s.stored(m, "dual").number()
		}
	}
	result, err := nlp.Solve(r.ctx, in.Problem, options)
	must(r.pos, err)
	return s.barrierOutcome(r, in, result)
}

// barrierOutcome loads a result of the barrier method, and describes it.
func (s *Session) barrierOutcome(r *request, in *instance, result nlp.Result) outcome {
	if s.local = nil; result.Status == solvers.Solved {
		s.local = result.X
	}
	s.loadSolution(in, result.X, result.Duals, result.Reduced)
	s.storeBasis(in.vars, nil)
	s.storeBasis(in.cons, nil)
	verdict, advice := s.barrierVerdict(r, in, result)
	summary := fmt.Sprintf("barrier: %s (%s)", verdict, count(result.Iterations, "iteration"))
	if u := result.Undefined; u != nil {
		row := "the Lagrangian"
		if u.Constraint >= 0 {
			row = in.ConstraintName(u.Constraint)
		} else if len(in.Objectives) > 0 {
			row = in.ObjectiveName(0)
		}
		if u.Derivative {
			row = "the derivative of " + row
		}
		summary += "\n" + undefinedAt(in.Problem, u.Err, row, result.X)
	} else if missed := result.Violated; missed != nil && result.Status != solvers.Unbounded {
		summary += "\nMissed most: " + violations(in.Problem, min(len(missed), 5), func(k int) (int, float64) { return missed[k].Constraint, missed[k].Amount })
	}
	return outcome{status: result.Status, summary: summary, explain: func(*request) { s.explainBarrier(in, result) }, details: func() {
		if advice != "" {
			s.printf("%s\n", advice)
		}
	}}
}

func (s *Session) barrierVerdict(r *request, in *instance, result nlp.Result) (verdict, advice string) {
	switch value := s.objectiveText(in, result.Objective); result.Status {
	case solvers.Solved:
		if value == "" {
			return "feasible solution", ""
		} else if result.Global {
			return "globally optimal solution" + value, ""
		}
		return "locally optimal solution" + value, "The problem is not recognisably convex, so other start values may lead to a better solution."
	case solvers.Doubtful:
		return "a point that may be no solution" + value + "; " + result.Reason, ""
	case solvers.Infeasible:
		if result.Global {
			return "infeasible; " + result.Reason, ""
		}
		return result.Reason, "That does not prove that there is no feasible point: other start values may lead to one."
	case solvers.Unbounded:
		return "unbounded; " + result.Reason, ""
	case solvers.Limit:
		reason := s.limitReason(r)
		if r.ctx.Err() == nil {
			reason = result.Reason
		}
		if result.Feasible {
			return reason + ", at a feasible point" + value, ""
		}
		return reason + ", at a point that is not feasible", ""
	}
	if result.Undefined != nil {
		return "failure; the model cannot be evaluated", "Give start values or bounds within which every function is defined."
	}
	return "failure; " + result.Reason, "Other start values, or units that keep the numbers near 1, may help."
}

// solveSquare solves a problem with as many equations as unknowns. Newton's method is the faster one there. The barrier
// method takes over where that fails, as it may where equations are redundant or inequalities matter.
func (s *Session) solveSquare(r *request, in *instance) outcome {
	result, err := roots.Solve(r.ctx, in.Problem, roots.Options{Tolerance: r.number("tolerance", 0), Seed: s.seedOf(r),
		Observer: s.observer(r, func(e solvers.Event) string {
			if it, ok := e.(roots.Iterate); ok {
				return fmt.Sprintf("iteration %d (%s): residual %.3g, step %.3g", it.Iteration, it.Kind, it.Residual, it.Step)
			}
			return ""
		})})
	if structure, singular := errors.AsType[*tearing.StructureError](err); singular {
		s.warn(r.pos, "note", "the equations are structurally singular\n%s", describeStructure(in, structure))
		return s.solveByBarrier(r, in)
	}
	must(r.pos, err)
	switch {
	case len(result.Points) > 0 && in.Objectives != nil && !isConstant(in.Objectives[0].Row):
		// The equations may leave some freedom after all, and the user wants duals.
		for j, x := range result.Points[0].X {
			in.Vars[j].Start = x
		}
		options := s.barrierOptions(r)
		options.Duals = make([]float64, len(in.Constraints))
		if optimum, err := nlp.Solve(r.ctx, in.Problem, options); err == nil && (optimum.Status == solvers.Solved || result.Points[0].Singular) {
			optimum.Iterations += result.Iterations
			return s.barrierOutcome(r, in, optimum)
		}
	case len(result.Points) == 0 && r.ctx.Err() == nil:
		second, err := nlp.Solve(r.ctx, in.Problem, s.barrierOptions(r))
		if err == nil && (second.Feasible || second.Status == solvers.Infeasible) {
			return s.barrierOutcome(r, in, second)
		}
	}
	return s.newtonOutcome(r, in, result)
}

func isConstant(row factor.Row) bool { return row.Expr == factor.Zero && len(row.Terms) == 0 }

func (s *Session) newtonOutcome(r *request, in *instance, result roots.Result) outcome {
	effort, explain := count(result.Iterations, "iteration"), func(*request) { s.explainNewton(in, result) }
	if len(result.Points) > 0 {
		p, value := result.Points[0], ""
		if in.Objectives != nil {
			value = s.objectiveText(in, objectiveAt(in.Problem, p.X))
		}
		s.loadSolution(in, p.X, nil, nil)
		return outcome{status: result.Status, explain: explain,
			summary: fmt.Sprintf("newton: a solution of the equations%s (%s, residual %.2g)", value, effort, p.Residual)}
	}
	summary := "newton: no solution found; " + s.limitReason(r)
	failure := result.Failure
	if failure != nil && result.Status != solvers.Limit {
		summary = "newton: no solution found; " + failure.Reason
	}
	summary += " (" + effort + ")"
	if failure != nil && failure.Err != nil {
		summary += "\n" + undefinedAt(in.Problem, failure.Err, in.ConstraintName(failure.Constraint), failure.X)
	} else if failure != nil && failure.Worst != nil {
		summary += "\nMissed most: " + violations(in.Problem, len(failure.Worst), func(k int) (int, float64) { return failure.Worst[k].Constraint, failure.Worst[k].Amount })
	}
	return outcome{status: result.Status, summary: summary, explain: explain, details: func() {
		s.printf("Other start values may help, or, within finite bounds: solve all;\n")
	}}
}

// storeDualsAt stores the duals of a local optimum, if the barrier method finds them there.
func (s *Session) storeDualsAt(r *request, in *instance, x []float64) {
	p := *in.Problem
	p.Vars = slices.Clone(p.Vars)
	for j := range x {
		p.Vars[j].Start = x[j]
	}
	result, err := nlp.Solve(r.ctx, &p, nlp.Options{Duals: make([]float64, len(p.Constraints))})
	if err != nil || result.Status != solvers.Solved || !slices.EqualFunc(result.X, x, func(a, b float64) bool { return math.Abs(a-b) <= 1e-5*(1+math.Abs(b)) }) {
		result = nlp.Result{}
	}
	s.loadSolution(in, nil, result.Duals, result.Reduced)
}
