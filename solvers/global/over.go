package global

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/relax"
)

// ErrEquation is wrapped by the error for an equation that would have to hold for every value. That error names it.
var ErrEquation = errors.New("an equation cannot be proved to hold for every value")

// A Round is the event of having solved a semi-infinite program on finitely many values.
type Round struct {
	Number, Values   int
	Objective, Bound float64 // the objective is infinite until a point is proved feasible
}

// SolveOver solves a semi-infinite program: the constraints must hold for every value of the listed variables within
// their bounds, and the objective counts at its worst. In the result, those variables have a value at which that is so,
// or at which a constraint is tightest. It has no duals. MaxNodes limits the nodes of all searches together, and the
// Observer gets a [Round] for each round.
//
// Imposing the constraints on finitely many values gives the bound. A global search for the worst value adds to those
// (Blankenship and Falk, 1976). Imposing them with a margin gives points that this search proves feasible (Mitsos,
// "Global optimization of semi-infinite programs via restriction of the right-hand side", 2011).
func SolveOver(ctx context.Context, p *factor.Problem, over []int, options Options) (Result, error) {
	t, err := newTerms(options)
	if err != nil {
		return Result{}, err
	}
	if err := validate(p, true); err != nil {
		return Result{}, err
	}
	e := &exchange{problem: p, terms: t, ctx: ctx, sense: linear.Sense(p), isOver: make([]bool, len(p.Vars)),
		best: nothing(), bound: math.Inf(-1), margin: 1e-2}
	for _, j := range over {
		if j < 0 || j >= len(p.Vars) {
			return Result{}, fmt.Errorf("the problem has no variable %d", j)
		}
		if v := p.Vars[j]; contract.Bounds(p)[j].IsEmpty() || v.Integer && math.Ceil(v.Lower) > v.Upper {
			return Result{}, fmt.Errorf("the bounds of %s leave it no value", p.VarName(j))
		}
		e.isOver[j] = true
	}
	if err := e.sortRows(); err != nil {
		return Result{}, err
	}
	return e.run(), nil
}

// An exchange is one solve of a semi-infinite program.
type exchange struct {
	terms
	ctx     context.Context
	problem *factor.Problem
	sense   float64
	isOver  []bool

	graph     *factor.Graph
	ordinary  []factor.Constraint
	objective factor.Node // to minimise; a variable after the problem's, if it is the worst case of a demand
	demands   []*demand

	best      solution
	violation float64 // of best
	bound     float64
	margin    float64
	start     []float64 // the last point
	idle      int       // rounds without progress
	nodes     int
	cutShort  bool   // the last search for a bound met its limit on nodes
	trouble   Result // of a search that could not close its gap
}

// sortRows tells the rows that depend on the values from those that do not.
func (e *exchange) sortRows() error {
	p, g := e.problem, factor.NewGraph()
	nodes := relax.Nodes(g, p.Graph, rowsOf(p), nil)
	depends := func(n factor.Node) bool {
		return slices.ContainsFunc(g.Variables(n), func(j int32) bool { return e.isOver[j] })
	}
	e.graph = g
	for i := range p.Constraints {
		c := &p.Constraints[i]
		if !depends(nodes[i]) {
			e.ordinary = append(e.ordinary, factor.Constraint{Row: factor.Row{Expr: nodes[i]}, Lower: c.Lower, Upper: c.Upper})
			continue
		}
		if c.IsEquation() {
			return fmt.Errorf("%s: %w", p.ConstraintName(i), ErrEquation)
		}
		if !math.IsInf(c.Upper, 1) {
			e.addDemand(g.Apply(factor.Sum, nodes[i], g.Const(-c.Upper)), false)
		}
		if !math.IsInf(c.Lower, -1) {
			e.addDemand(g.Apply(factor.Sum, g.Const(c.Lower), g.Apply(factor.Neg, nodes[i])), false)
		}
	}
	e.objective = g.Apply(factor.Mul, g.Const(e.sense), g.Apply(factor.Sum, nodes[len(p.Constraints)], g.Const(objectiveOf(p).Constant)))
	if depends(e.objective) {
		e.addDemand(e.objective, true)
		e.objective = g.Var(len(p.Vars))
	}
	return nil
}

// finite returns the problem on the values so far, with a margin in the constraints.
func (e *exchange) finite(margin float64) *factor.Problem {
	p, n := e.problem, len(e.problem.Vars)
	q := &factor.Problem{Graph: e.graph, Params: p.Params, Vars: append(slices.Clone(p.Vars), factor.Variable{}),
		Constraints: slices.Clone(e.ordinary), Objectives: []factor.Objective{{Row: factor.Row{Expr: e.objective}}}}
	for j := range q.Vars {
		if j < n && e.isOver[j] {
			q.Vars[j] = factor.Variable{}
		} else if e.start != nil {
			q.Vars[j].Start = e.start[j]
		}
	}
	for _, d := range e.demands {
		for _, node := range d.imposed {
			c := factor.Constraint{Row: factor.Row{Expr: node}, Lower: math.Inf(-1), Upper: -margin}
			if d.isObjective {
				c.Terms, c.Upper = []factor.Term{{Var: int32(n), Coef: -1}}, 0
				q.Vars[n].Lower, q.Vars[n].Upper = math.Inf(-1), math.Inf(1)
			}
			q.Constraints = append(q.Constraints, c)
		}
	}
	return q
}

// search runs a solver on a share of the nodes that are left.
func (e *exchange) search(s *Solver, t terms) Result {
	if left := max(1, e.MaxNodes-e.nodes); e.MaxNodes > 0 && (t.MaxNodes == 0 || left < t.MaxNodes) {
		t.MaxNodes = left
	}
	t.Threads, t.Tolerance = e.Threads, e.Tolerance
	r, err := s.solve(e.ctx, t)
	if err != nil {
		return Result{Reason: err.Error(), Bound: s.sense * math.Inf(-1)}
	}
	e.nodes += r.Nodes
	return r
}

func (e *exchange) closed() bool {
	return e.best.x != nil && e.best.value-e.bound <= e.allowance(e.best.value)
}

func (e *exchange) stopped() bool {
	return e.ctx.Err() != nil || e.MaxNodes > 0 && e.nodes >= e.MaxNodes
}

func (e *exchange) values() (count int) {
	for _, d := range e.demands {
		count += len(d.imposed)
	}
	return count
}

func (e *exchange) run() Result {
	const patience = 12
	for round := 1; !e.closed() && !e.stopped() && e.idle < patience; round++ {
		values, value, bound := e.values(), e.best.value, e.bound
		e.trouble = Result{}
		e.restrict(round)
		if !e.closed() && !e.relax(round) {
			return e.result(solvers.Infeasible)
		}
		e.Observer.Notify(Round{Number: round, Values: e.values(), Objective: e.sense*e.best.value + 0, Bound: e.sense*e.bound + 0})
		e.Observer.Notify(solvers.Progress{Task: "rounds of the semi-infinite search", Done: round})
		if e.idle++; e.bound > bound || e.trouble.Reason == "" && (e.best.value < value || e.values() > values || e.cutShort) {
			e.idle = 0
		}
	}
	switch {
	case e.closed():
		return e.result(solvers.Solved)
	case e.stopped():
		return e.result(solvers.Limit)
	case e.best.x != nil:
		return e.result(solvers.Doubtful)
	}
	return e.result(solvers.Failure)
}

// relax raises the bound by solving the problem on the values so far. It returns false if that has no solution.
func (e *exchange) relax(round int) bool {
	// Early rounds are cut short, since a better set of values makes the search shorter.
	t := terms{Options: Options{Gap: e.Gap / 4, MaxNodes: 100 << min(round, 24)}, absoluteGap: e.absoluteGap / 4, ceiling: e.cutoff(e.best.value)}
	r := e.search(NewSolver(e.finite(0)), t)
	if e.bound, e.cutShort = max(e.bound, r.Bound), r.Status == solvers.Limit; r.Status == solvers.Doubtful || r.Status == solvers.Failure {
		e.trouble = r
	}
	if r.X != nil && !e.closed() {
		e.examine(r.X, e.margin <= leastMargin && (e.best.x == nil || e.idle > 1))
	}
	return !math.IsInf(e.bound, 1)
}

// leastMargin is about the accuracy of a local solve. If even that does not help, a point may miss a constraint by the
// tolerance.
const leastMargin = 1e-8

// restrict looks for better points that are feasible for every value, with ever smaller margins.
func (e *exchange) restrict(round int) {
	for range 30 {
		r := e.search(NewSolver(e.finite(e.margin)), terms{Options: Options{Gap: e.Gap / 4, MaxNodes: round * round}, absoluteGap: e.absoluteGap / 4, ceiling: math.Inf(1)})
		values, value := e.values(), e.best.value
		hopeful := r.X != nil && r.Objective < value
		if hopeful && !e.examine(r.X, false) && e.values() > values {
			continue
		}
		e.margin = max(e.margin/8, leastMargin)
		if e.stopped() || e.closed() || r.Status == solvers.Doubtful || !(value-e.best.value > e.allowance(e.best.value)/2) {
			return
		}
	}
}

// examine looks for the worst values at a point, and imposes them. It reports whether the point is proved feasible,
// within the tolerance if lenient, and keeps it if it is the best.
func (e *exchange) examine(point []float64, lenient bool) (feasible bool) {
	n := len(e.problem.Vars)
	e.start = point
	x, allowed, violation := slices.Clone(point[:n]), 0.0, math.Inf(-1)
	if lenient {
		allowed = e.Tolerance
	}
	value, _ := e.graph.Eval(e.objective, point, e.problem.Params)
	for _, d := range e.demands {
		worst, most := e.worst(d, point[:n], allowed)
		if worst != nil && (d.isObjective || most > violation) {
			x = worst
		}
		if d.isObjective {
			value = most
		} else {
			violation = max(violation, most)
		}
	}
	if feasible = violation <= allowed; feasible && value < e.best.value {
		for j, v := range e.problem.Vars {
			x[j] = snap(v, x[j])
		}
		e.best, e.violation = solution{x: x, value: value}, max(violation, 0)
	}
	return feasible
}

func (e *exchange) result(status solvers.Status) Result {
	r := Result{Status: status, X: e.best.x, Bound: e.sense*min(e.bound, e.best.value) + 0, Violation: e.violation, Nodes: e.nodes}
	if r.X != nil {
		r.Objective = e.sense*e.best.value + 0
	}
	switch {
	case status == solvers.Solved || status == solvers.Infeasible:
	case e.ctx.Err() != nil:
		r.Reason = "stopped"
	case status == solvers.Limit:
		r.Reason = "stopped at the limit on nodes"
	case e.trouble.Reason != "":
		r.Reason, r.Unbounded = e.trouble.Reason, slices.DeleteFunc(e.trouble.Unbounded, func(j int) bool { return j >= len(e.isOver) })
	default:
		r.Reason = "more values of the ranging variables have not helped"
	}
	return r
}
