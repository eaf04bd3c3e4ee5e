package milp

import (
	"context"
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/domain"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/presolve"
)

// A task is the minimisation of one problem, through presolve and restarts: the user's, or a heuristic's subproblem.
// All its models have the same objective, constant included.
type task struct {
	Options
	ctx     context.Context
	sense   float64
	nesting int // 0 for the user's problem
	maxWork int
	squares []square // of a quadratic objective. With them the model is not presolved, which would need all their tangents.

	best, bound             float64 // the incumbent's objective, and what no better solution can beat
	lost                    float64 // the least bound of the nodes that could not be decided, or only within the gap
	uncutBound              float64 // of the first relaxation
	nodes, iterations, work int
	restarts                int

	// The current model, and its ties to the first.
	model   *linear.Model
	accept  func(x []float64) bool // offers a solution; if it is taken, best has changed
	columns []int32                // the original of each column; nil if they are the same
	guide   []float64              // the incumbent, as far as this model can express it; or nil
	costs   []pseudocost
}

func newTask(ctx context.Context, options Options) *task {
	return &task{Options: options, ctx: ctx, sense: 1, maxWork: math.MaxInt, best: math.Inf(1), bound: math.Inf(-1), lost: math.Inf(1)}
}

// An ending says why a search ended.
type ending uint8

const (
	running   ending = iota
	finished         // the bound is as high as it will get
	stopped          // by a limit
	unbounded        // the relaxation is
	failed           // the root's relaxation could not be solved
	restart          // the task has a new model
)

// solve returns Unbounded if the relaxation is.
func (t *task) solve(model *linear.Model, accept func([]float64) bool) solvers.Status {
	if t.model, t.accept = model, accept; t.costs == nil {
		t.costs = make([]pseudocost, len(model.Cost))
	}
	end := restart
	for ; end == restart; t.restarts++ {
		if t.Plain || t.squares != nil || t.reduce() {
			end = newSearch(t).run()
		} else {
			t.bound, end = math.Inf(1), finished
		}
	}
	t.bound = min(t.bound, t.lost)
	switch found := t.best < math.Inf(1); {
	case end == unbounded:
		return solvers.Unbounded
	case found && t.bound >= t.goodEnough():
		return solvers.Solved
	case end == stopped:
		return solvers.Limit
	case found:
		return solvers.Doubtful
	case math.IsInf(t.bound, 1):
		return solvers.Infeasible
	}
	return solvers.Failure
}

// goodEnough returns the bound at which the gap is closed.
func (t *task) goodEnough() float64 {
	if math.IsInf(t.best, 1) {
		return t.best
	}
	return t.best - t.Gap*math.Abs(t.best) - 1e-6
}

// reduce presolves and probes the model. It reports false if that shows it to be infeasible.
func (t *task) reduce() bool {
	for round := 0; t.presolve(); round++ {
		if round == 2 || t.nesting > 0 || t.ctx.Err() != nil {
			return true
		}
		d := domain.New(t.model)
		d.Reset()
		equivalences := d.Probe(t.ctx, 50_000+50*len(t.model.Rows.Entries))
		if t.work += d.Work; d.Empty() {
			return false
		}
		model, changes := tightened(t.model, d)
		if changes+len(equivalences) == 0 {
			return true
		}
		for _, e := range equivalences {
			model.AddRow([]sparse.Entry{{Index: int32(e.Var), Value: 1}, {Index: int32(e.Of), Value: -e.Slope}}, e.Offset, e.Offset)
		}
		t.model = model
	}
	return false
}

// tightened returns the model with the domain's global bounds on its integer columns, and how many of those differ.
func tightened(model *linear.Model, d *domain.Domain) (*linear.Model, int) {
	model, changes := model.WithBounds(model.Lower, model.Upper), 0
	for j, integer := range model.Integer {
		if lower, upper := d.GlobalBounds(j); integer && (lower > model.Lower[j] || upper < model.Upper[j]) {
			model.Lower[j], model.Upper[j] = max(lower, model.Lower[j]), min(upper, model.Upper[j])
			changes++
		}
	}
	return model, changes
}

func (t *task) presolve() bool {
	t.work += 100 * (len(t.model.Rows.Entries) + len(t.model.Cost))
	reduction := presolve.Integer(t.ctx, t.model)
	if reduction == nil {
		return false
	}
	outer := t.accept
	t.model, reduction.Model = reduction.Model, nil
	t.accept = func(x []float64) bool { return outer(reduction.Values(x)) }
	t.guide, t.costs = pick(t.guide, reduction.Columns), pick(t.costs, reduction.Columns)
	if t.columns = pick(t.columns, reduction.Columns); t.columns == nil {
		t.columns = reduction.Columns
	}
	return true
}

// pick returns the elements at these places; nil for nil.
func pick[T any](from []T, places []int32) []T {
	if from == nil {
		return nil
	}
	picked := make([]T, len(places))
	for k, j := range places {
		picked[k] = from[j]
	}
	return picked
}

// objectiveStep returns a number of which every solution's objective, less the constant, is a multiple; or 0.
func objectiveStep(model *linear.Model) float64 {
	const denominator = 720_720 * 1000 // all up to 16, and the decimal ones up to 10,000
	divisor := int64(0)
	for j, c := range model.Cost {
		scaled := math.Abs(c) * denominator
		if c == 0 {
			continue
		}
		if !model.Integer[j] || scaled < 1 {
			return 0
		}
		var whole int64
		switch {
		case c == math.Round(c) && math.Abs(c) < 1e10:
			whole = int64(math.Abs(c)) * denominator
		case scaled < 1e14 && math.Abs(scaled-math.Round(scaled)) < 4e-16*scaled:
			whole = int64(math.Round(scaled))
		default:
			return 0
		}
		for whole != 0 {
			divisor, whole = whole, divisor%whole
		}
	}
	if divisor == 0 {
		return 1
	}
	if step := float64(divisor) / denominator; step >= 1e-4 {
		return step
	}
	return 0
}
