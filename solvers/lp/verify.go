package lp

import (
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

// optimal reports whether a feasible solution is basic, and whether its duals, from which it recomputes the
// reduced costs, are feasible and close the gap.
func optimal(model *linear.Model, s *linear.Solution) bool {
	n, m := model.Size()
	floor := min(1, largestSize(model.Cost)) // tiny costs are not all zero
	if floor == 0 {
		floor = 1
	}
	basics, gap, scale := 0, 0.0, floor
	// holds checks one variable or row, whose multiplier d was summed from terms of the given size.
	holds := func(status linear.Status, value, lower, upper, d, size float64) bool {
		bound := lower
		if status == linear.AtUpper {
			bound = upper
		}
		atBound := func(bound float64) bool { return math.Abs(value-bound) <= tolerance*(1+math.Abs(value)) }
		if status == linear.Basic {
			basics++
		} else if status != linear.Free && !atBound(bound) || status == linear.Free && upper-lower < math.MaxFloat64 {
			return false
		}
		if bound = lower; d < 0 {
			bound = upper
		}
		if math.Abs(d) > 1e-11*(floor+size) && !math.IsInf(bound, 0) {
			gap += d * (value - bound)
		}
		return math.Abs(d) <= tolerance*(floor+size) || atBound(bound)
	}
	reduced, size := make([]float64, n), make([]float64, n)
	for i, y := range s.Dual {
		line := model.Rows.Line(i)
		if y != 0 {
			for _, e := range line {
				reduced[e.Index] -= y * e.Value
				size[e.Index] += math.Abs(y * e.Value)
			}
		}
		body := sparse.Dot(line, s.X)
		if s.Rows[i] != linear.Basic { // take off what rounding in the sum can explain
			noise := 0.0
			for _, e := range line {
				noise += 0x1p-48 * math.Abs(e.Value*s.X[e.Index])
			}
			for _, bound := range [2]float64{model.RowLower[i], model.RowUpper[i]} {
				if math.Abs(body-bound) <= noise {
					body = bound
				}
			}
		}
		if !holds(s.Rows[i], body, model.RowLower[i], model.RowUpper[i], y, 0) {
			return false
		}
	}
	for j, c := range model.Cost {
		scale += 1e-3 * math.Abs(c*s.X[j])
		if !holds(s.Cols[j], s.X[j], model.Lower[j], model.Upper[j], c+reduced[j], math.Abs(c)+size[j]) {
			return false
		}
	}
	return basics == m && gap <= tolerance*(scale+math.Abs(model.Objective(s.X)))
}

// isRay reports whether a direction lowers the objective and leaves no bound, up to rounding.
func isRay(model *linear.Model, ray []float64) bool {
	allowed := func(rate, lower, upper, noise float64) bool {
		return (rate <= noise || math.IsInf(upper, 1)) && (rate >= -noise || math.IsInf(lower, -1))
	}
	slope, size, floor := 0.0, 0.0, 1e-13*largestSize(ray)
	for j, rate := range ray {
		if !allowed(rate, model.Lower[j], model.Upper[j], floor) {
			return false
		}
		slope, size = slope+rate*model.Cost[j], size+math.Abs(rate*model.Cost[j])
	}
	for i, lower := range model.RowLower {
		rate, noise := 0.0, 0.0
		for _, e := range model.Rows.Line(i) {
			rate, noise = rate+e.Value*ray[e.Index], noise+math.Abs(e.Value)*(1e-9*math.Abs(ray[e.Index])+floor)
		}
		if !allowed(rate, lower, model.RowUpper[i], noise) {
			return false
		}
	}
	return slope < -1e-11*size
}
