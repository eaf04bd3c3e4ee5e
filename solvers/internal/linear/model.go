// Package linear holds the form of a problem that the simplex method, presolve and branch and cut work on.
package linear

import (
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/sparse"
)

// Infinite is the size from which a bound counts as absent.
const Infinite = 1e20

// A Model is to minimise Cost'x + Offset subject to Lower <= x <= Upper and RowLower <= Rows x <= RowUpper.
type Model struct {
	Cost, Lower, Upper []float64
	Integer            []bool
	Offset             float64
	Rows               sparse.Matrix
	RowLower, RowUpper []float64
}

// A Status is the place of a variable or a row in a basis. A row's bounds are those of its activity.
type Status uint8

// The statuses. A Free variable is nonbasic at zero.
const (
	AtLower Status = iota
	AtUpper
	Basic
	Free
)

// A Solution is a primal and dual point with its basis. Cost = Rows' Dual + Reduced.
type Solution struct {
	X, Reduced, Dual []float64
	Cols, Rows       []Status
}

// Sense returns -1 if p is a maximisation, else 1. The model of p minimises that multiple of its objective.
func Sense(p *factor.Problem) float64 {
	if len(p.Objectives) > 0 && p.Objectives[0].Maximize {
		return -1
	}
	return 1
}

// FromProblem returns the model of a problem whose constraints and first objective are linear.
func FromProblem(p *factor.Problem) (*Model, error) {
	n, m, size := len(p.Vars), len(p.Constraints), 0
	for i := range p.Constraints {
		size += len(p.Constraints[i].Terms)
	}
	if size+n+m > math.MaxInt32/8 {
		return nil, fmt.Errorf("the problem has more than %d nonzeros, rows and columns", math.MaxInt32/8)
	}
	model := New(n, m, size)
	for j, v := range p.Vars {
		if math.IsNaN(v.Lower) || math.IsNaN(v.Upper) {
			return nil, fmt.Errorf("a bound of variable %s is not a number", p.VarName(j))
		}
		model.AddColumn(0, widenLower(v.Lower), -widenLower(-v.Upper), v.Integer)
	}
	seen := make([]int32, n)
	for i := range p.Constraints {
		c := &p.Constraints[i]
		fault := rowFault(c.Row, seen, int32(i+1))
		if math.IsNaN(c.Lower) || math.IsNaN(c.Upper) {
			fault = "has a bound that is not a number"
		}
		if fault != "" {
			return nil, fmt.Errorf("constraint %s %s", p.ConstraintName(i), fault)
		}
		for _, t := range c.Terms {
			if t.Coef != 0 {
				model.Rows.Add(int(t.Var), t.Coef)
			}
		}
		model.EndRow(widenLower(c.Lower), -widenLower(-c.Upper))
	}
	if len(p.Objectives) > 0 {
		o, sense := &p.Objectives[0], Sense(p)
		fault := rowFault(o.Row, seen, -1)
		if o.Constant-o.Constant != 0 {
			fault = "has a constant that is not finite"
		}
		if fault != "" {
			return nil, fmt.Errorf("objective %s %s", p.ObjectiveName(0), fault)
		}
		for _, t := range o.Terms {
			model.Cost[t.Var] = sense * t.Coef
		}
		model.Offset = sense * o.Constant
	}
	return model, nil
}

func widenLower(bound float64) float64 {
	if bound <= -Infinite {
		return math.Inf(-1)
	}
	return bound
}

func rowFault(row factor.Row, seen []int32, stamp int32) string {
	if row.Expr != factor.Zero {
		return "is not linear"
	}
	for _, t := range row.Terms {
		switch {
		case t.Var < 0 || int(t.Var) >= len(seen):
			return "refers to a variable that does not exist"
		case seen[t.Var] == stamp:
			return "has two terms for one variable"
		case t.Coef-t.Coef != 0:
			return "has a coefficient that is not finite"
		}
		seen[t.Var] = stamp
	}
	return ""
}

// New returns an empty model with room for this many columns, rows and nonzeros.
func New(cols, rows, size int) *Model {
	floats := func(n int) []float64 { return make([]float64, 0, n) }
	return &Model{
		Cost: floats(cols), Lower: floats(cols), Upper: floats(cols), Integer: make([]bool, 0, cols),
		Rows:     sparse.Matrix{Start: make([]int32, 1, rows+1), Entries: make([]sparse.Entry, 0, size)},
		RowLower: floats(rows), RowUpper: floats(rows),
	}
}

// Size returns the numbers of columns and of rows.
func (m *Model) Size() (cols, rows int) { return len(m.Cost), len(m.RowLower) }

// AddColumn appends a column without entries.
func (m *Model) AddColumn(cost, lower, upper float64, integer bool) {
	m.Cost, m.Lower, m.Upper = append(m.Cost, cost), append(m.Lower, lower), append(m.Upper, upper)
	m.Integer = append(m.Integer, integer)
	m.Rows.Width++
}

// EndRow closes the row whose entries have been added to Rows.
func (m *Model) EndRow(lower, upper float64) { m.AddRow(nil, lower, upper) }

// AddRow appends a row.
func (m *Model) AddRow(entries []sparse.Entry, lower, upper float64) {
	m.Rows.AddLine(entries)
	m.RowLower, m.RowUpper = append(m.RowLower, lower), append(m.RowUpper, upper)
}

// WithBounds returns a model with copies of the given bounds, which shares all else with m.
// Rows may be added to it without effect on m.
func (m *Model) WithBounds(lower, upper []float64) *Model {
	c := *m
	c.Lower, c.Upper = slices.Clone(lower), slices.Clone(upper)
	c.Rows.Start, c.Rows.Entries = slices.Clip(c.Rows.Start), slices.Clip(c.Rows.Entries)
	c.RowLower, c.RowUpper = slices.Clip(c.RowLower), slices.Clip(c.RowUpper)
	return &c
}

// Objective returns the objective's value at x.
func (m *Model) Objective(x []float64) float64 {
	sum := 0.0
	for j, c := range m.Cost {
		sum += c * x[j]
	}
	return sum + m.Offset
}

// Snap rounds the integer columns of x, and moves every column inside its bounds.
func (m *Model) Snap(x []float64) {
	for j, value := range x {
		if m.Integer[j] {
			value = math.Round(value)
		}
		x[j] = min(max(value, m.Lower[j]), m.Upper[j]) + 0
	}
}

// Satisfies reports whether x satisfies the rows within an absolute tolerance. Rounding errors widen that only for
// terms that are not whole numbers, so that neither a big M nor a large row of integers can hide a violation.
func (m *Model) Satisfies(x []float64, tolerance float64) bool {
	for i, lower := range m.RowLower {
		var body Sum
		allowed := tolerance
		for _, e := range m.Rows.Line(i) {
			if x[e.Index] == 0 {
				continue
			}
			term := float64(e.Value * x[e.Index])
			body.Add(term)
			if size := math.Abs(term); !m.Integer[e.Index] {
				allowed += 1e-11 * size
			} else if size > 1<<53 || e.Value != math.Trunc(e.Value) {
				allowed += 1e-15 * size
			}
		}
		if !(body.Minus(lower) >= -allowed && body.Minus(m.RowUpper[i]) <= allowed) {
			return false
		}
	}
	return true
}

// A Sum adds numbers without losing the small ones among the large (Knuth's two-sum).
type Sum struct{ high, low float64 }

// Add adds x.
func (s *Sum) Add(x float64) {
	sum := s.high + x
	part := sum - s.high
	s.low += s.high - (sum - part) + (x - part)
	s.high = sum
}

// Minus returns the sum less x.
func (s *Sum) Minus(x float64) float64 { return s.high - x + s.low }

// Crossed reports whether no number lies between two bounds, even allowing for rounding.
func Crossed(lower, upper float64) bool {
	return lower > upper && !(lower-upper <= 1e-9*(1+min(math.Abs(lower), math.Abs(upper)))) ||
		math.IsInf(lower, 1) || math.IsInf(upper, -1)
}

// ProvesInfeasible reports whether the rows, added up with the multipliers y (positive for a lower bound),
// demand more than the columns' bounds allow. For a column without a bound, a sum counts as zero if it cancels to
// nine digits, or if errors in the twelfth digit of the largest multiplier can explain it.
func (m *Model) ProvesInfeasible(y []float64) bool {
	sum, size := make([]float64, len(m.Cost)), make([]float64, len(m.Cost))
	shortfall, noise := 0.0, 0.0
	add := func(weight, ifPositive, ifNegative float64) {
		term := weight * ifNegative
		if weight > 0 {
			term = weight * ifPositive
		}
		shortfall, noise = shortfall+term, noise+1e-14*math.Abs(term)
	}
	reach, largest := make([]float64, len(m.Cost)), 0.0 // the largest entry of each column and of y, with the rows scaled
	for i, weight := range y {
		norm := 0.0
		for _, e := range m.Rows.Line(i) {
			norm = max(norm, math.Abs(e.Value))
		}
		for _, e := range m.Rows.Line(i) {
			sum[e.Index] += weight * e.Value
			size[e.Index] += math.Abs(weight * e.Value)
			reach[e.Index] = max(reach[e.Index], math.Abs(e.Value)/norm)
		}
		if largest = max(largest, math.Abs(weight)*norm); weight != 0 {
			add(weight, m.RowLower[i], m.RowUpper[i])
		}
	}
	for j, a := range sum {
		unbounded := a > 0 && math.IsInf(m.Upper[j], 1) || a < 0 && math.IsInf(m.Lower[j], -1)
		if a != 0 && (!unbounded || math.Abs(a) > 1e-9*size[j]+1e-12*largest*reach[j]) {
			add(-a, m.Lower[j], m.Upper[j])
		}
	}
	return shortfall > noise
}
