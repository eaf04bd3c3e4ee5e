package presolve

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

type kind uint8

const (
	fixedColumn  kind = iota // column j has the value rhs
	movedBounds              // row i, which is a*x[j] + rhs*x[k] (k < 0: only the first), gave bounds to column j
	forcingRow               // row i forced its columns to their bounds
	substitution             // a*x[j] + row = rhs
	slackColumn              // column j was only in row i, and widened it; col holds the old bounds
	parallelRow              // row i was a times row k, and gave it bounds
)

// A step records one reduction.
type step struct {
	kind               kind
	status             linear.Status
	newLower, newUpper bool
	i, j, k            int32
	a, rhs, cost       float64
	row, col           extent
}

// An extent is a part of the store.
type extent struct{ begin, end int32 }

func (r *Reduction) entries(e extent) []sparse.Entry { return r.store[e.begin:e.end] }

func (r *Reduction) keepNumbers(numbers ...float64) extent {
	for _, x := range numbers {
		r.store = append(r.store, sparse.Entry{Value: x})
	}
	return extent{int32(len(r.store) - len(numbers)), int32(len(r.store))}
}

// Values returns the point of the original model for a point of the reduced one.
func (r *Reduction) Values(reduced []float64) []float64 {
	x := make([]float64, r.nCols)
	for k, j := range r.Columns {
		x[j] = reduced[k]
	}
	for t := len(r.steps) - 1; t >= 0; t-- {
		switch s := &r.steps[t]; s.kind {
		case fixedColumn:
			x[s.j] = s.rhs
		case substitution:
			x[s.j] = (s.rhs - sparse.Dot(r.entries(s.row), x)) / s.a
		case slackColumn:
			x[s.j], _, _ = r.placeSlack(s, x)
		}
	}
	return x
}

// placeSlack chooses a value for a slack column such that either it or its row is at a bound.
func (r *Reduction) placeSlack(s *step, x []float64) (value float64, col, row linear.Status) {
	old, rest := r.entries(s.col), sparse.Dot(r.entries(s.row), x)
	lower, upper := old[1].Value, old[2].Value
	least, most := divide(s.rhs-rest, old[0].Value-rest, s.a)
	switch {
	case least == most: // an equation stays nonbasic
		return min(max(least, lower), upper), linear.Basic, linear.AtLower
	case least <= lower && !math.IsInf(lower, 0):
		return lower, linear.AtLower, linear.Basic
	case upper <= most && !math.IsInf(upper, 0):
		return upper, linear.AtUpper, linear.Basic
	case !math.IsInf(least, 0):
		return min(max(least, lower), upper), linear.Basic, sideOf(s.a)
	case !math.IsInf(most, 0):
		return min(max(most, lower), upper), linear.Basic, sideOf(-s.a)
	}
	return 0, linear.Free, linear.Basic
}

// sideOf returns the bound at which a multiplier of this sign is optimal.
func sideOf(multiplier float64) linear.Status {
	if multiplier < 0 {
		return linear.AtUpper
	}
	return linear.AtLower
}

// direction returns 1 if something nonbasic is held by its lower bound, and -1 if by its upper one.
// The multiplier decides, because the status is arbitrary where the two are equal.
func direction(status linear.Status, multiplier float64) float64 {
	if multiplier < -epsilon || multiplier <= epsilon && status == linear.AtUpper {
		return -1
	}
	return 1
}

// Solution returns the basic solution of the original model for one of a model that [Linear] has reduced.
func (r *Reduction) Solution(reduced *linear.Solution) *linear.Solution {
	full := &linear.Solution{
		X: make([]float64, r.nCols), Reduced: make([]float64, r.nCols), Dual: make([]float64, r.nRows),
		Cols: make([]linear.Status, r.nCols), Rows: slices.Repeat([]linear.Status{linear.Basic}, r.nRows),
	}
	for k, j := range r.Columns {
		full.X[j], full.Reduced[j], full.Cols[j] = reduced.X[k], reduced.Reduced[k], reduced.Cols[k]
	}
	for k, i := range r.rowIDs {
		full.Dual[i], full.Rows[i] = reduced.Dual[k], reduced.Rows[k]
	}
	for t := len(r.steps) - 1; t >= 0; t-- {
		switch s := &r.steps[t]; s.kind {
		case fixedColumn:
			full.X[s.j], full.Cols[s.j] = s.rhs, s.status
			full.Reduced[s.j] = s.cost - sparse.Dot(r.entries(s.col), full.Dual)
		case substitution:
			full.X[s.j] = (s.rhs - sparse.Dot(r.entries(s.row), full.X)) / s.a
			full.Dual[s.i] = (s.cost - sparse.Dot(r.entries(s.col), full.Dual)) / s.a
			full.Cols[s.j], full.Rows[s.i] = linear.Basic, s.status
		case movedBounds:
			undoMovedBounds(s, full)
		case forcingRow:
			r.undoForcingRow(s, full)
		case slackColumn:
			r.undoSlackColumn(s, full)
		case parallelRow:
			if side, ok := s.heldByNewBound(&full.Rows[s.k], full.Dual[s.k]); ok {
				full.Dual[s.i], full.Rows[s.i] = full.Dual[s.k]/s.a, sideOf(side*s.a)
				full.Dual[s.k], full.Rows[s.k] = 0, linear.Basic
			}
		}
	}
	return full
}

// heldByNewBound reports whether something is nonbasic at a bound that the step gave it.
// The old bounds may differ where the new ones did not, so it first settles the status.
func (s *step) heldByNewBound(status *linear.Status, multiplier float64) (side float64, held bool) {
	if *status > linear.AtUpper {
		return 0, false
	}
	side = direction(*status, multiplier)
	*status = sideOf(side)
	return side, side > 0 && s.newLower || side < 0 && s.newUpper
}

func undoMovedBounds(s *step, full *linear.Solution) {
	side, held := s.heldByNewBound(&full.Cols[s.j], full.Reduced[s.j])
	if !held {
		return
	}
	change := full.Reduced[s.j] / s.a
	full.Dual[s.i] += change
	full.Reduced[s.j], full.Cols[s.j] = 0, linear.Basic
	if s.k < 0 {
		full.Rows[s.i] = sideOf(side * s.a)
	} else {
		full.Reduced[s.k], full.Cols[s.k] = -s.rhs*change, sideOf(-side*s.a*s.rhs)
	}
}

// undoForcingRow gives the row the smallest dual that puts the signs of its columns' reduced costs right.
func (r *Reduction) undoForcingRow(s *step, full *linear.Solution) {
	sign, dual, basic := direction(s.status, 0), 0.0, int32(-1)
	for _, e := range r.entries(s.row) {
		if ratio := full.Reduced[e.Index] / e.Value; sign*ratio > sign*dual {
			dual, basic = ratio, e.Index
		}
	}
	if basic >= 0 {
		sparse.AddScaled(full.Reduced, -dual, r.entries(s.row))
		full.Dual[s.i], full.Rows[s.i] = dual, s.status
		full.Reduced[basic], full.Cols[basic] = 0, linear.Basic
	}
}

func (r *Reduction) undoSlackColumn(s *step, full *linear.Solution) {
	dual := full.Dual[s.i]
	full.Dual[s.i], full.Reduced[s.j] = dual+s.cost/s.a, -s.a*dual
	if full.Rows[s.i] > linear.AtUpper {
		full.X[s.j], full.Cols[s.j], full.Rows[s.i] = r.placeSlack(s, full.X)
		return
	}
	side, old := direction(full.Rows[s.i], dual), r.entries(s.col)
	if math.IsInf(old[1+int(sideOf(-side*s.a))].Value, 0) { // the dual's sign is noise
		side = -side
	}
	full.Rows[s.i], full.Cols[s.j] = sideOf(side), sideOf(-side*s.a)
	full.X[s.j] = old[1+int(full.Cols[s.j])].Value
}
