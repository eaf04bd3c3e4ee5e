package nlp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/check"
)

// newResult returns a result with the solver's slices, cleared.
func (s *Solver) newResult() Result {
	r, p := &s.result, s.problem
	if r.X == nil {
		r.X, r.Reduced, r.Duals = make([]float64, len(p.Vars)), make([]float64, len(p.Vars)), make([]float64, len(p.Constraints))
	}
	clear(r.Duals)
	clear(r.Reduced)
	return Result{X: r.X, Duals: r.Duals, Reduced: r.Reduced, Iterations: s.job.iterations}
}

// judge fills in what follows from the point alone.
func (s *Solver) judge(r *Result) check.Report {
	o, report := objectiveOf(s.problem), check.Point(s.problem, r.X)
	r.Objective, r.Feasible = check.Value(s.problem, o.Row, r.X)+o.Constant, report.Feasible(s.feasibility())
	return report
}

// unstarted is the result at the start values.
func (s *Solver) unstarted(status solvers.Status, reason string) Result {
	r := s.newResult()
	for j, v := range s.problem.Vars {
		r.X[j] = v.Start
	}
	r.Status, r.Reason, r.Global, s.solved = status, reason, status == solvers.Infeasible, false
	if s.judge(&r); !r.Feasible {
		r.Violated = s.violated(r.X)
	}
	return r
}

// report checks the best candidate on the caller's problem, and says what it is.
func (s *Solver) report(convexSet, convex bool) Result {
	r, b := s.newResult(), s.best
	copy(r.Duals, b.duals)
	copy(r.Reduced, b.reduced)
	var report check.Report
	if b.end != converged || !s.snap(&r) {
		copy(r.X, b.x)
		report = s.judge(&r)
	}
	if !r.Feasible {
		r.Violated = s.violated(r.X)
	}
	switch {
	case s.shown == solvers.Infeasible && !r.Feasible:
		r.Status, r.Global, r.Reason = s.shown, true, "no point satisfies the linear constraints"
	case s.shown == solvers.Unbounded:
		r.Status, r.Global, r.Reason = s.shown, true, "the objective improves without end"
	case b.end == stopped && s.job.ctx.Err() != nil:
		r.Status, r.Reason = solvers.Limit, "stopped"
	case b.end == stopped:
		r.Status, r.Reason = solvers.Limit, "reached the limit on iterations"
	case b.broken != nil && b.end != undefined:
		r.Reason = b.broken.Error()
	case b.end == undefined || math.IsNaN(r.Objective):
		r.Undefined = s.findUndefined(r.X)
		r.Reason = s.describe(r.Undefined)
	case b.end == diverged:
		r.Status, r.Reason = solvers.Unbounded, "the objective keeps improving as the variables grow beyond all bounds"
	case b.end == infeasible && !r.Feasible && convexSet && b.certified:
		r.Status, r.Global, r.Reason = solvers.Infeasible, true, "the constraints are convex, and no point satisfies them"
	case b.end == infeasible && !r.Feasible:
		r.Status, r.Reason = solvers.Infeasible, "locally infeasible: no nearby point violates the constraints less"
	case b.end == converged && !r.Feasible:
		report.Integrality = check.Violation{}
		r.Status, r.Reason = solvers.Doubtful, report.Worst(s.problem)
	case r.Feasible && s.objectiveIsConstant():
		r.Status, r.Global = solvers.Solved, true
		clear(r.Duals)
		clear(r.Reduced)
	case r.Feasible && (!convex || b.end != converged) && s.analysis.RoughAt(b.x):
		r.Status, r.Reason = solvers.Doubtful, "the point lies at a kink or a jump of a function, where derivatives cannot show that it is optimal"
	case b.end == converged && b.saddle:
		r.Status, r.Reason = solvers.Doubtful, "the point is stationary, but seems to be no optimum"
	case b.end == converged && s.complementary(&r):
		r.Status, r.Global = solvers.Solved, convex
	case r.Feasible:
		r.Status, r.Reason = solvers.Doubtful, "no step improves the point, which is feasible but does not meet the conditions of optimality"
	default:
		r.Reason = "no step makes progress towards a feasible point"
	}
	return r
}

// complementary reports whether no constraint that is far from binding has a multiplier that matters. The method sees to
// that, unless a row is so badly scaled that its slack is lost in rounding.
func (s *Solver) complementary(r *Result) bool {
	for i, c := range s.problem.Constraints {
		if r.Duals[i] != 0 && !c.IsEquation() {
			body := check.Value(s.problem, c.Row, r.X)
			if slack := min(body-c.Lower, c.Upper-body); isFinite(slack) && math.Abs(r.Duals[i])*slack > 1e-2*(1+math.Abs(r.Objective)) {
				return false
			}
		}
	}
	return true
}

func (s *Solver) objectiveIsConstant() bool {
	return len(objectiveOf(s.work).Terms) == 0 && s.analysis.ConstantObjective()
}

// snap puts the variables that have all but reached a bound on it. It reports whether there are any, and the point is
// then as good as before.
func (s *Solver) snap(r *Result) bool {
	moved := false
	for j := range r.X {
		x := s.best.x[j]
		r.X[j] = x
		for _, bound := range [2]float64{s.box.lower[j], s.box.upper[j]} {
			if gap := math.Abs(x - bound); gap > 0 && gap <= s.job.tolerance*max(1, math.Abs(x)) {
				r.X[j], moved = bound, true
			}
		}
	}
	if !moved {
		return false
	}
	report, before := s.judge(r), s.best.objective
	loss := s.sense() * (r.Objective - objectiveOf(s.problem).Constant - before)
	return report.Feasible(s.feasibility()/10) && math.Abs(loss) <= 10*s.job.tolerance*max(min(1, 1/s.best.scale), math.Abs(before))
}

// violated lists the constraints that x violates most.
func (s *Solver) violated(x []float64) []Violation {
	var list []Violation
	for i := range s.problem.Constraints {
		c := &s.problem.Constraints[i]
		body := check.Value(s.problem, c.Row, x)
		if amount := max(c.Lower-body, body-c.Upper); amount > s.feasibility()*(1+math.Abs(body)) {
			list = append(list, Violation{i, amount})
		}
	}
	slices.SortStableFunc(list, func(a, b Violation) int { return cmp.Compare(b.Amount, a.Amount) })
	return list[:min(len(list), 10)]
}

// findUndefined returns the first row without a finite value at x, or else the first without a finite derivative.
func (s *Solver) findUndefined(x []float64) *Undefined {
	p := s.problem
	rowOf := func(i int) factor.Row {
		if i < 0 {
			return objectiveOf(p).Row
		}
		return p.Constraints[i].Row
	}
	overflow := errors.New("the value overflows")
	for i := -1; i < len(p.Constraints); i++ {
		if row := rowOf(i); !isFinite(check.Value(p, row, x)) {
			if row.Expr != factor.Zero {
				if _, err := p.Graph.Eval(row.Expr, x, p.Params); err != nil {
					return &Undefined{Constraint: i, Err: err}
				}
			}
			return &Undefined{Constraint: i, Err: overflow}
		}
	}
	for i := -1; i < len(p.Constraints); i++ {
		if rowOf(i).Expr == factor.Zero {
			continue
		}
		if err := s.derivativeError(rowOf(i).Expr, x); err != nil {
			return &Undefined{i, true, err}
		}
	}
	return &Undefined{-1, true, overflow}
}

// derivativeError explains a derivative of a node that is not finite at x, or returns nil.
func (s *Solver) derivativeError(expr factor.Node, x []float64) error {
	p := s.problem
	tape := factor.Compile(p.Graph, []factor.Row{{Expr: expr}}, factor.TapeOptions{Jacobian: true})
	_, columns := tape.JacobianPattern()
	inputs, entries := make([]float64, len(tape.Inputs())), make([]float64, len(columns))
	for k, j := range tape.Inputs() {
		inputs[k] = x[j]
	}
	tape.NewEvaluator(p.Params).Jacobian(make([]float64, 1), entries, inputs)
	for k, entry := range entries {
		if j := int(tape.Inputs()[columns[k]]); !isFinite(entry) && s.box.lower[j] < s.box.upper[j] {
			g := factor.NewGraph()
			if _, err := g.Eval(g.Diff(g.Import(p.Graph, []factor.Node{expr}, nil)[0], j), x, p.Params); err != nil {
				if undefined, ok := errors.AsType[*factor.DomainError](err); ok {
					if undefined.Op == factor.Call {
						return errors.New(err.Error())
					}
					undefined.Node = expr // the caller knows no node of g
				}
				return err
			}
			return fmt.Errorf("the slope by %s is not finite", p.VarName(j))
		}
	}
	return nil
}

func (s *Solver) describe(u *Undefined) string {
	name := "the Lagrangian"
	if u.Constraint >= 0 {
		name = "constraint " + s.problem.ConstraintName(u.Constraint)
	} else if len(s.problem.Objectives) > 0 {
		name = "objective " + s.problem.ObjectiveName(0)
	}
	if u.Derivative {
		name = "the derivative of " + name
	}
	return fmt.Sprintf("cannot evaluate %s: %v", name, u.Err)
}
