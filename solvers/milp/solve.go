package milp

import (
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/check"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/lp"
)

// Solve finds an optimal solution, within the gap. It first tries the variables' start values.
// It returns an error only for a malformed problem, and one that wraps [ErrUnsupported] for a problem of another class.
func Solve(ctx context.Context, p *factor.Problem, options Options) (Result, error) {
	model, err := linearPart(p)
	if err != nil {
		return Result{}, err
	}
	sense := linear.Sense(p)
	for j, integer := range model.Integer {
		if integer {
			model.Lower[j], model.Upper[j] = wholeBounds(model.Lower[j], model.Upper[j])
		}
		if linear.Crossed(model.Lower[j], model.Upper[j]) {
			return Result{Status: solvers.Infeasible, Bound: math.Inf(int(sense))}, nil
		}
	}
	if options.Gap == 0 {
		options.Gap = 1e-4
	}
	options.Gap = max(options.Gap, 0)
	o := &original{p: p, model: model, task: newTask(ctx, options)}
	o.task.sense = sense
	if hasQuadratic(p) {
		o.task.Gap = max(options.Gap, leastQuadraticGap)
		if model, err = o.lift(); err != nil {
			return Result{}, err
		}
		if ctx.Err() != nil { // the model may lack squares
			return Result{Status: solvers.Limit, Bound: math.Inf(-int(sense))}, nil
		}
	}
	o.tryStart()
	status := o.task.solve(model, o.accept)
	if status == solvers.Unbounded {
		status = o.confirmUnbounded(model)
	}
	t := o.task
	result := Result{Status: status, X: o.x, Nodes: t.nodes, Iterations: t.iterations}
	if o.x != nil {
		if fixed, ok := o.complete(o.x); ok {
			if result.Duals, result.Reduced = fixed.Duals, fixed.Reduced; o.objective(fixed.X) <= t.best+1e-9*(1+math.Abs(t.best)) {
				result.X = fixed.X
			}
		}
		t.best = o.objective(result.X)
		result.Objective = sense*t.best + 0
	}
	result.Bound = sense*min(t.bound, t.best) + 0
	return result, nil
}

// wholeBounds rounds the bounds of an integer variable inwards, unless they miss an integer by rounding only.
func wholeBounds(lower, upper float64) (float64, float64) {
	return math.Ceil(lower - 1e-9), math.Floor(upper + 1e-9)
}

// original guards the problem as it was given: nothing becomes the incumbent without satisfying it.
type original struct {
	p     *factor.Problem
	model *linear.Model
	task  *task
	x     []float64
}

func (o *original) satisfies(x []float64) bool {
	o.model.Snap(x)
	return o.model.Satisfies(x, feasibility) && check.Point(o.p, x).Feasible(1e-6)
}

// accept makes x the incumbent if it is better, after repairing its continuous part if need be.
// With a quadratic objective, that part is always optimised: tangents find it only roughly.
func (o *original) accept(x []float64) bool {
	x = x[:len(o.p.Vars)]
	feasible := o.satisfies(x)
	repair := !feasible || !o.model.Satisfies(x, clean)
	if repair || hasQuadratic(o.p) && slices.Contains(o.model.Integer, false) {
		if fixed, ok := o.complete(x); ok && (repair || o.objective(fixed.X) < o.objective(x)) {
			x = fixed.X
		} else if !feasible {
			return false
		}
	}
	t, objective := o.task, o.objective(x)
	if !(objective < t.best) {
		return false
	}
	o.x, t.best = slices.Clone(x), objective
	t.Observer.Notify(solvers.Incumbent{Objective: t.sense * objective, Bound: t.sense * min(t.bound, objective), Nodes: t.nodes})
	return true
}

// complete solves the program with the integer variables fixed at x.
func (o *original) complete(x []float64) (lp.Result, bool) {
	fixed := *o.p
	fixed.Vars = slices.Clone(fixed.Vars)
	for j := range fixed.Vars {
		if v := &fixed.Vars[j]; v.Integer {
			v.Lower, v.Upper = x[j], x[j]
		}
	}
	if hasQuadratic(o.p) {
		return o.polish(&fixed, x)
	}
	result, err := lp.Solve(o.task.ctx, &fixed, lp.Options{})
	return result, err == nil && result.Status == solvers.Solved && o.satisfies(result.X)
}

func (o *original) tryStart() {
	x, given := make([]float64, len(o.p.Vars)), false
	for j, v := range o.p.Vars {
		if v.Start-v.Start == 0 {
			x[j], given = v.Start, given || v.Start != 0
		}
	}
	if o.task.Plain || !given {
		return
	}
	o.model.Snap(x)
	if fixed, ok := o.complete(x); ok {
		x = fixed.X
	}
	if o.satisfies(x) {
		o.accept(x)
	}
}

// confirmUnbounded decides a problem whose relaxation is unbounded: with rational data, so is the problem, if it
// has any solution (Meyer, 1974).
func (o *original) confirmUnbounded(searched *linear.Model) solvers.Status {
	t := o.task
	if o.x == nil {
		bare, model := *o.p, *o.model
		bare.Objectives, model.Cost, model.Offset = nil, make([]float64, len(model.Cost)), 0
		second := &original{p: &bare, model: &model, task: newTask(t.ctx, Options{MaxNodes: t.MaxNodes})}
		status := second.task.solve(&model, second.accept)
		t.nodes, t.iterations = t.nodes+second.task.nodes, t.iterations+second.task.iterations
		if status == solvers.Infeasible {
			t.bound = math.Inf(1)
		}
		if o.x = second.x; o.x == nil {
			return status
		}
	}
	t.bound = math.Inf(-1)
	p := o.p
	if hasQuadratic(p) {
		p = o.withSquaresHeld(searched, o.x)
	}
	if relaxed, _ := lp.Solve(t.ctx, p, lp.Options{}); relaxed.Status == solvers.Unbounded || relaxed.Status == solvers.Limit {
		return relaxed.Status
	}
	return solvers.Doubtful
}
