package global

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/check"
	"github.com/mdl-lang/mdl/solvers/internal/relax"
	"github.com/mdl-lang/mdl/solvers/nlp"
)

// This file finds solutions. Nothing in it affects whether a bound is valid.

// A solution has passed the check on the original problem. Its slices never change.
type solution struct {
	x, duals, reduced []float64
	value             float64 // of the function that is minimised
}

func nothing() solution { return solution{value: math.Inf(1)} }

// local is a worker's means of finding solutions.
type local struct {
	problem           *factor.Problem
	solver            *nlp.Solver
	rows              *factor.Evaluator
	x, inputs, values []float64
	noDuals           []float64
}

func (s *Solver) newLocal() local {
	p := *s.collected
	n, m := len(s.problem.Vars), len(p.Constraints)
	p.Vars, p.Constraints = make([]factor.Variable, n), slices.Clone(p.Constraints)
	return local{problem: &p, solver: nlp.NewSolver(&p), rows: s.tape.NewEvaluator(s.params),
		x: make([]float64, n), inputs: make([]float64, n), values: make([]float64, m+1), noDuals: make([]float64, m)}
}

// snap returns the nearest value that a variable can take.
func snap(v factor.Variable, x float64) float64 {
	if v.Integer {
		return min(max(math.Round(x), math.Ceil(v.Lower)), math.Floor(v.Upper)) + 0
	}
	return min(max(x, v.Lower), v.Upper)
}

// evaluate snaps a point to local.x, and leaves the rows there in local.values.
func (w *worker) evaluate(point []float64) {
	l := &w.local
	for j, v := range w.problem.Vars {
		l.x[j] = snap(v, point[j])
	}
	for k, j := range w.tape.Inputs() {
		l.inputs[k] = l.x[j]
	}
	l.rows.Values(l.values, l.inputs)
}

// assess snaps a point, and returns it if it is a solution with a value below a ceiling.
func (w *worker) assess(point []float64, tolerance, ceiling float64) solution {
	p, l := w.problem, &w.local
	w.evaluate(point)
	objective := objectiveOf(p)
	if !(w.sense*(l.values[len(p.Constraints)]+objective.Constant) < ceiling) {
		return nothing()
	}
	for i, body := range l.values[:len(p.Constraints)] {
		if limits := w.limits[i]; !(max(limits.Lo-body, body-limits.Hi) <= tolerance+0x1p-46*math.Abs(body)) {
			return nothing()
		}
	}
	value := w.sense * (check.Value(p, objective.Row, l.x) + objective.Constant)
	if r := check.Point(p, l.x); !r.Feasible(w.Tolerance) || r.Integrality.Amount > 0 || !(value < ceiling) || math.IsInf(value, 0) || !w.isAccurate(value) {
		return nothing()
	}
	return solution{x: slices.Clone(l.x), value: value}
}

// isAccurate reports whether the objective's value at local.x is no artefact of rounding, as far as intervals can tell.
func (w *worker) isAccurate(value float64) bool {
	if w.lifted.Calls {
		return true
	}
	for j, x := range w.local.x {
		w.point[j] = interval.Point(x)
	}
	w.point[w.lifted.Goal] = interval.Interval{}
	exact := w.jacobian.At(len(w.limits)-1, w.point)
	return !exact.IsEmpty() && exact.Hi-value <= 0.05*w.allowance(value)+0x1p-46*math.Abs(value)
}

// try keeps a point if it is a better solution, and reports whether it is.
func (w *worker) try(point []float64, tolerance float64) bool {
	found := w.assess(point, tolerance, w.found.value)
	if found.x != nil {
		w.found = found
	}
	return found.x != nil
}

// solveLocally runs the barrier method from a point with the integers fixed, within a box or, if that is nil, the
// problem's bounds. With near, the start is taken to be close to a local optimum.
func (w *worker) solveLocally(start []float64, box relax.Box, near bool) (r nlp.Result) {
	l := &w.local
	for j, v := range w.problem.Vars {
		if box != nil {
			v.Lower, v.Upper = box[j].Lo, box[j].Hi
		}
		if v.Start = snap(v, start[j]); v.Integer {
			v.Lower, v.Upper, v.Integer = v.Start, v.Start, false
		}
		l.problem.Vars[j] = v
	}
	for i, offset := range w.offsets {
		c := &l.problem.Constraints[i]
		c.Lower, c.Upper = w.limits[i].Lo-offset, w.limits[i].Hi-offset
	}
	options := nlp.Options{MaxIterations: 100, Tolerance: min(1e-8, w.Tolerance/10)}
	if near {
		options.Duals = l.noDuals
	}
	r, _ = l.solver.Solve(w.ctx, options) // after an error, such as an overflow in collecting terms, it has no point
	return r
}

// descend keeps the end of a local solve, if that is a better solution.
func (w *worker) descend(start []float64, box relax.Box, near bool) {
	r := w.solveLocally(start, box, near)
	if r.X != nil && w.try(r.X, w.Tolerance) && r.Status == solvers.Solved && box == nil {
		w.found.duals, w.found.reduced = slices.Clone(r.Duals), slices.Clone(r.Reduced)
	}
}

// probe tries the relaxation's solution, and now and then a local solve from it: the more seldom, the more have failed.
func (w *worker) probe(n *node, f *finding, round int) {
	cutoff, point := w.cutoff(w.found.value), w.lp.Point
	if w.tryMended(point, w.Tolerance/100) && w.found.value < cutoff && !f.searched {
		f.searched = true
		w.descend(w.found.x, nil, true)
	}
	if round > 0 {
		return
	}
	for j, x := range n.box[:w.lifted.Vars] {
		w.local.x[j] = relax.Finite(x)
	}
	w.tryMended(w.local.x, w.Tolerance/100)
	period := 1 + w.fruitless*w.fruitless
	if w.best.x == nil {
		period = 1 + w.fruitless/4
	}
	if luck := parallel.Split(uint64(n.ID), 99); !f.searched && (n.Depth == 0 || luck/2%uint64(min(period, 500)) == 0) {
		if f.searched = true; n.Depth == 0 || luck%2 == 0 {
			w.descend(point, nil, true)
			return
		}
		before := w.found.value
		if w.descend(point, n.box, false); w.found.value < before {
			w.descend(w.found.x, nil, true)
		}
	}
}

// finish gives the best solution the accuracy and the duals of a local solve, unless that would widen the gap.
func (w *worker) finish(bound float64) {
	if w.best.reduced != nil {
		return
	}
	r := w.solveLocally(w.best.x, nil, true)
	if r.Status != solvers.Solved {
		return
	}
	found := w.assess(r.X, w.Tolerance, w.best.value+1e-7*(1+math.Abs(w.best.value)))
	if found.x == nil {
		return
	}
	near := slices.EqualFunc(found.x, w.best.x, func(a, b float64) bool { return math.Abs(a-b) <= 1e-6*(1+math.Abs(b)) })
	if found.value < w.best.value || !near && found.value-bound <= w.allowance(found.value) {
		w.best = found
	} else if !near {
		return
	}
	w.best.duals, w.best.reduced = slices.Clone(r.Duals), slices.Clone(r.Reduced)
	w.found = w.best
}
