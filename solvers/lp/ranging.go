package lp

import (
	"context"
	"errors"
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// A Range is the interval around a number's current value in which a basis stays optimal. Its ends may be infinite.
type Range struct {
	Down, Current, Up float64
}

// Ranges holds the result of [Ranging].
type Ranges struct {
	// Costs has the range of each variable's coefficient in the objective.
	Costs []Range
	// RHS has the range of each constraint's right-hand side: of two bounds, the active one, or else the nearer one.
	RHS []Range
}

// Ranging returns the ranges for an optimal basis of p. A basis that is not optimal is first made so.
// It returns an error if p has no optimum, or if ctx ends.
func Ranging(ctx context.Context, p *factor.Problem, basis Basis) (Ranges, error) {
	model, err := linear.FromProblem(p)
	if err != nil {
		return Ranges{}, err
	}
	r := &run{ctx: ctx, p: p, model: model}
	if r.solve(model, basis.internal(model), simplex.Options{}) != simplex.Optimal {
		return Ranges{}, interruptedOr(ctx, errors.New("ranging needs an optimal solution"))
	}
	n, m := model.Size()
	ranges := Ranges{make([]Range, n), make([]Range, m)}
	for j := 0; j < n && ctx.Err() == nil; j++ {
		down, up := r.engine.CostRange(j)
		c := model.Cost[j]
		if ranges.Costs[j] = (Range{c + down, c, c + up}); linear.Sense(p) < 0 {
			ranges.Costs[j] = Range{0 - (c + up), 0 - c, 0 - (c + down)}
		}
	}
	for i := 0; i < m && ctx.Err() == nil; i++ {
		ranges.RHS[i] = rowRange(&r.engine, n+i)
	}
	if ctx.Err() != nil {
		return Ranges{}, ctx.Err()
	}
	return ranges, nil
}

func interruptedOr(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

func rowRange(engine *simplex.Solver, row int) Range {
	lower, upper := engine.Bounds(row)
	body, status := engine.Value(row), engine.Status(row)
	if status > linear.AtUpper {
		switch {
		case lower == upper:
			return Range{lower, lower, lower}
		case upper-body <= body-lower:
			return Range{min(body, upper), upper, math.Inf(1)}
		}
		return Range{math.Inf(-1), lower, max(body, lower)}
	}
	down, up := engine.ValueRange(row)
	r := Range{body + down, body + 0, body + up}
	if lower != upper && status == linear.AtLower { // a bound cannot pass the other one
		r.Up = min(r.Up, upper)
	} else if lower != upper {
		r.Down = max(r.Down, lower)
	}
	return r
}
