package inverse

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/global"
	"github.com/mdl-lang/mdl/solvers/lp"
	"github.com/mdl-lang/mdl/solvers/milp"
	"github.com/mdl-lang/mdl/solvers/nlp"
)

// A job is one forward problem to solve. Its answer depends on nothing else, and so on no worker's history.
type job struct {
	Instance
	err      error     // of building it
	template *template // nil for a linear problem
	params   []float64

	from   *answer // to a problem like it; may be nil
	near   bool    // that problem is close enough for the barrier method to gain by it
	follow bool    // stay on the branch of from: keep its integers, and solve locally
	local  bool
	gap    float64
}

// An answer is the solution of a forward problem.
type answer struct {
	err       error // why there is none
	predicted []float64
	x, duals  []float64
	basis     lp.Basis
	solver    string
	unproved  bool
	followed  bool // it is only the continuation of another
}

// A worker keeps a compiled solver for each template that it has met lately.
type worker struct {
	compiled map[*template]*compiled
}

type compiled struct {
	problem *factor.Problem
	solver  *nlp.Solver
}

func (w *worker) answer(ctx context.Context, j *job) *answer {
	if j.err != nil {
		return &answer{err: j.err}
	}
	if p := j.Problem; j.from != nil && (len(j.from.x) != len(p.Vars) || j.from.duals != nil && len(j.from.duals) != len(p.Constraints)) {
		j.from = nil
	}
	a := w.solve(ctx, j)
	if a.err != nil {
		return a
	}
	a.predicted = make([]float64, len(j.Outputs))
	for k, n := range j.Outputs {
		if j.Graph.Op(n) == factor.Var {
			a.predicted[k] = a.x[j.Graph.Index(n)]
		} else {
			a.predicted[k], _ = j.Graph.Eval(n, a.x, j.Problem.Params) // NaN matters only where it was observed
		}
	}
	return a
}

// solve chooses the method by the class of the problem.
func (w *worker) solve(ctx context.Context, j *job) *answer {
	p := j.Problem
	integers := slices.ContainsFunc(p.Vars, func(v factor.Variable) bool { return v.Integer })
	if j.follow && j.from != nil && (integers || j.from.solver == "global") {
		a := w.continuous(ctx, j, startedAt(p.Vars, j.from.x, true), true)
		a.followed = true
		return a
	}
	if integers {
		r, err := milp.Solve(ctx, j.warmed(), milp.Options{Gap: j.gap})
		if !errors.Is(err, milp.ErrUnsupported) {
			return answerOf("branch and cut", r.Status, r.X, r.Duals, "", err)
		}
	} else if j.template == nil || j.local || j.template.convex || nlp.Convex(p) {
		// A local optimum of a nonconvex problem must not depend on the values that were tried before.
		warm := j.from != nil && j.near && j.from.solver == "barrier"
		vars := p.Vars
		if warm {
			vars = startedAt(vars, j.from.x, false)
		}
		a := w.continuous(ctx, j, vars, warm)
		if a.solver == "local barrier" && j.local && warm {
			a = w.continuous(ctx, j, p.Vars, false)
		}
		if a.solver != "local barrier" || j.local {
			return a
		}
	}
	r, err := global.Solve(ctx, j.warmed(), global.Options{Gap: j.gap, Threads: 1})
	return answerOf("global", r.Status, r.X, r.Duals, r.Reason, err)
}

// warmed returns the problem with the earlier solution as a first incumbent.
func (j *job) warmed() *factor.Problem {
	p := *j.Problem
	if j.from != nil {
		p.Vars = startedAt(p.Vars, j.from.x, false)
	}
	return &p
}

func startedAt(vars []factor.Variable, x []float64, fixIntegers bool) []factor.Variable {
	vars = slices.Clone(vars)
	for k := range vars {
		v := &vars[k]
		if v.Start = min(max(x[k], v.Lower), v.Upper); v.Integer && fixIntegers {
			v.Lower, v.Upper, v.Integer = v.Start, v.Start, false
		}
	}
	return vars
}

// continuous solves the problem locally with these variables, whose integrality it ignores.
func (w *worker) continuous(ctx context.Context, j *job, vars []factor.Variable, warm bool) *answer {
	if j.template == nil {
		p, options := *j.Problem, lp.Options{}
		if p.Vars = vars; j.from != nil {
			options.Start = j.from.basis
		}
		r, err := lp.Solve(ctx, &p, options)
		a := answerOf("simplex", r.Status, feasibleOnly(r.X, r.Feasible), nil, "", err)
		a.basis = r.Basis
		return a
	}
	c := w.compile(j.template)
	c.problem.Vars, c.problem.Params, c.problem.Names = vars, j.params, j.Problem.Names
	for i := range c.problem.Constraints {
		to, from := &c.problem.Constraints[i], &j.Problem.Constraints[i]
		to.Lower, to.Upper = from.Lower, from.Upper
	}
	// Differences of solutions are taken, so these need more digits than a single solve.
	options := nlp.Options{Tolerance: 1e-10, MaxIterations: 200}
	if warm {
		if options.Duals = j.from.duals; options.Duals == nil {
			options.Duals = make([]float64, len(c.problem.Constraints))
		}
	}
	r, err := c.solver.Solve(ctx, options)
	if err == nil && r.Status == solvers.Doubtful && !r.Feasible && solvers.Fault(c.problem, r.X, 1e-7) == "" {
		r.Status, r.Feasible = solvers.Solved, true // it has converged, and passes a closer check than that of a single solve
	} else if err == nil && r.Status != solvers.Solved && r.Status != solvers.Infeasible && r.Status != solvers.Unbounded {
		r, err = c.solver.Solve(ctx, nlp.Options{})
	}
	solver := "barrier"
	if !r.Global && !nlp.Convex(c.problem) {
		solver = "local barrier"
	}
	return answerOf(solver, r.Status, slices.Clone(feasibleOnly(r.X, r.Feasible)), slices.Clone(r.Duals), r.Reason, err)
}

func feasibleOnly(x []float64, feasible bool) []float64 {
	if !feasible {
		return nil
	}
	return x
}

func (w *worker) compile(t *template) *compiled {
	if w.compiled[t] == nil {
		if w.compiled == nil || len(w.compiled) >= 16 {
			w.compiled = map[*template]*compiled{}
		}
		p := *t.problem
		p.Constraints = slices.Clone(p.Constraints)
		w.compiled[t] = &compiled{&p, nlp.NewSolver(&p)}
	}
	return w.compiled[t]
}

// answerOf takes any feasible point that a solver ends at, and marks it unless it is optimal.
func answerOf(solver string, status solvers.Status, x, duals []float64, reason string, err error) *answer {
	a := &answer{solver: solver, x: x, duals: duals, unproved: status != solvers.Solved, err: err}
	switch {
	case err != nil:
	case status == solvers.Infeasible || status == solvers.Unbounded:
		a.err = fmt.Errorf("the model is %s", status)
	case x == nil && status != solvers.Solved:
		a.err = fmt.Errorf("the %s method found no solution", solver)
		if reason != "" {
			a.err = fmt.Errorf("%w: %s", a.err, reason)
		}
	}
	return a
}

// objectiveAt returns the function that is minimised, without its constant.
func objectiveAt(p *factor.Problem, x []float64) (value float64) {
	row := objectiveOf(p).Row
	if row.Expr != factor.Zero {
		var err error
		if value, err = p.Graph.Eval(row.Expr, x, p.Params); err != nil {
			return math.NaN()
		}
	}
	for _, term := range row.Terms {
		value += term.Coef * x[term.Var]
	}
	return sense(p) * value
}
