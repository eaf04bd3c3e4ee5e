// Package simplex is a bounded revised simplex method, dual and primal, made to be called in loops: bounds, costs and
// rows can change between solves, each solve starts from the last basis, and all storage is reused.
//
// The dual method follows Koberstein, "The dual simplex method, techniques for a fast and stable implementation" (2005).
//
// Inside, row i has a logical variable n+i that equals minus its activity, so that [A I] x = 0, and everything is
// scaled by powers of two. Neither shows outside: there, variable n+i is the activity of row i.
package simplex

import (
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

// Options may be changed between solves, except where noted. The zero value is the default.
type Options struct {
	Tolerance float64 // for primal and dual feasibility of the scaled problem; 0 means 1e-7; read by Load
	Unscaled  bool    // read by Load
	Polish    bool    // take every result from a fresh factorisation
	// Progress, if not nil, is called now and then with the number of iterations so far.
	Progress func(iterations int)
}

// A Solver holds a linear program and a basis. The zero value is ready for Load.
type Solver struct {
	Options
	Iterations int // in all solves since Load
	Work       int // a machine-independent measure of the time that they took, in simple operations

	n, m       int
	cols, rows sparse.Matrix
	partition
	scale             []float64 // a variable's outside value is this times its inside value; negative for logicals
	costScale, offset float64
	cost              []float64
	lower, upper      []float64
	tolerance         []float64 // for each variable's bounds
	dualTolerance     float64

	state
	lo, up         []float64 // the bounds in use, which phase 1 and the primal method change
	boundsMoved    bool      // by the primal method
	perturbed      bool
	cold, newCosts bool    // since the last solve: the basis is that of Load; the costs have changed
	infeasible     []int32 // the positions whose variables may be out of bounds
	listed         []bool
	scanFrom       int
	objective      float64 // with the costs in use
	bound          float64 // what the last solve proved, in outside units
	drift          int     // iterations since the values were computed afresh
	random         uint64

	rho, column, tau, flipped sparse.Vector
	pivotRow                  []sparse.Entry
	ratio                     ratioTest
	dense, denseRow           []float64 // of length m, and of length n and zero
	touched                   []int32
	devex                     []float64
	reference                 []bool
	certificate               []float64
	savedWeight               []float64
	extra                     []int32

	stop  stopper
	saved state
}

// state is what pivoting changes.
type state struct {
	status   []linear.Status
	basis    []int32 // the variable at each position
	position []int32 // of each basic variable
	basics   []basic
	x        []float64 // of the nonbasic variables; 0 for the others
	move     []float64 // 1 or -1 if a nonbasic variable can leave its bound in that direction; else 0
	c, d     []float64 // the costs in use, and their reduced costs
	current  []bool    // whether a column's reduced cost has been kept up to date
	lu       sparse.LU

	factored, dualsKnown bool
	shifted              bool // c differs from cost
}

// A basic is the variable at a position of the basis.
type basic struct {
	value     float64
	low, high float64 // its bounds, widened by its tolerance
	weight    float64 // the squared norm of this row of the inverse
}

// Load replaces the problem by a copy of model, whose integrality is ignored, with all logicals basic.
func (s *Solver) Load(model *linear.Model) {
	n, m := model.Size()
	s.n, s.m, s.offset, s.Iterations, s.Work, s.random = n, m, model.Offset, 0, 0, 1
	s.dualTolerance = s.Tolerance
	if s.Tolerance == 0 {
		s.dualTolerance = 1e-7
	}
	s.rows.CopyFrom(&model.Rows)
	s.rows.Width = n
	s.scaleMatrix()
	s.cost, s.lower, s.upper = sparse.Zeroed(s.cost, n+m), sparse.Resized(s.lower, n+m), sparse.Resized(s.upper, n+m)
	s.status = sparse.Filled(s.status, n+m, linear.Basic)
	for j := range n {
		s.SetBounds(j, model.Lower[j], model.Upper[j])
		s.status[j] = linear.AtLower
		if math.Abs(model.Upper[j]) < math.Abs(model.Lower[j]) {
			s.status[j] = linear.AtUpper
		}
	}
	for i := range m {
		s.SetBounds(n+i, model.RowLower[i], model.RowUpper[i])
	}
	s.SetCosts(model.Cost)
	s.savedWeight = sparse.Filled(s.savedWeight, n+m, 1)
	s.cold = true
	s.reshape()
}

// reshape sizes everything for the current rows, and builds the basis from the statuses.
func (s *Solver) reshape() {
	n, m := s.n, s.m
	s.buildPartition()
	s.Work += 10 * (len(s.rows.Entries) + n + m)
	for _, v := range []*[]float64{&s.x, &s.move, &s.c, &s.d, &s.lo, &s.up} {
		*v = sparse.Zeroed(*v, n+m)
	}
	for _, v := range []*sparse.Vector{&s.rho, &s.column, &s.tau, &s.flipped} {
		v.Reset(m)
	}
	s.position, s.basics, s.listed = sparse.Resized(s.position, n+m), sparse.Resized(s.basics, m), sparse.Resized(s.listed, m)
	s.dense, s.denseRow = sparse.Resized(s.dense, m), sparse.Zeroed(s.denseRow, n)
	s.touched, s.pivotRow = sparse.Resized(s.touched, n+1), sparse.Resized(s.pivotRow, n+m+1)
	s.buildBasis()
}

// Size returns the numbers of columns and of rows.
func (s *Solver) Size() (cols, rows int) { return s.n, s.m }

// SetBounds changes the bounds of variable j, which is a row's activity from n on.
func (s *Solver) SetBounds(j int, lower, upper float64) {
	if j >= s.n {
		lower, upper = upper, lower
	}
	s.lower[j], s.upper[j] = lower/s.scale[j], upper/s.scale[j]
}

// Bounds returns the bounds of variable j.
func (s *Solver) Bounds(j int) (lower, upper float64) {
	if j >= s.n {
		return s.upper[j] * s.scale[j], s.lower[j] * s.scale[j]
	}
	return s.lower[j] * s.scale[j], s.upper[j] * s.scale[j]
}

// SetCosts replaces the costs of the columns.
func (s *Solver) SetCosts(cost []float64) {
	for j := range s.n {
		s.cost[j] = cost[j] * s.scale[j]
	}
	s.scaleCosts()
	s.dualsKnown, s.newCosts = false, true
}

// AddRows appends the rows of a model over the same columns. Their logicals are basic.
func (s *Solver) AddRows(rows *linear.Model) {
	s.saveWeights()
	for i, lower := range rows.RowLower {
		largest := 0.0
		for _, e := range rows.Rows.Line(i) {
			largest = max(largest, math.Abs(e.Value*s.scale[e.Index]))
		}
		scale := powerOfTwo(largest)
		for _, e := range rows.Rows.Line(i) {
			s.rows.Add(int(e.Index), e.Value*s.scale[e.Index]/scale)
		}
		s.rows.EndLine()
		s.scale, s.tolerance = append(s.scale, -scale), append(s.tolerance, s.toleranceFor(scale))
		s.cost, s.lower, s.upper = append(s.cost, 0), append(s.lower, 0), append(s.upper, 0)
		s.status, s.savedWeight = append(s.status, linear.Basic), append(s.savedWeight, 1)
		s.SetBounds(s.n+s.m, lower, rows.RowUpper[i])
		s.m++
	}
	s.reshape()
}

// DeleteRows removes the rows that are marked. The basis stays optimal if their logicals are basic.
func (s *Solver) DeleteRows(marked []bool) {
	s.saveWeights()
	kept, size := 0, int32(0)
	for i, begin := 0, int32(0); i < s.m; i++ {
		line := s.rows.Entries[begin:s.rows.Start[i+1]]
		if begin = s.rows.Start[i+1]; marked[i] {
			continue
		}
		size += int32(copy(s.rows.Entries[size:], line))
		s.rows.Start[kept+1] = size
		to, from := s.n+kept, s.n+i
		s.scale[to], s.tolerance[to], s.lower[to], s.upper[to] = s.scale[from], s.tolerance[from], s.lower[from], s.upper[from]
		s.status[to], s.savedWeight[to] = s.status[from], s.savedWeight[from]
		kept++
	}
	s.m, s.rows.Start, s.rows.Entries = kept, s.rows.Start[:kept+1], s.rows.Entries[:size]
	for _, v := range []*[]float64{&s.scale, &s.tolerance, &s.lower, &s.upper, &s.cost, &s.savedWeight} {
		*v = (*v)[:s.n+kept]
	}
	s.status = s.status[:s.n+kept]
	s.reshape()
}

// Save remembers the basis with its factorisation, for Restore. The rows and the costs must not change in between.
func (s *Solver) Save() { s.saved.copyFrom(&s.state) }

// Restore returns to the basis and the point at the last Save. It does not undo changes of bounds.
func (s *Solver) Restore() { s.copyFrom(&s.saved) }

func (t *state) copyFrom(from *state) {
	t.status, t.basics = append(t.status[:0], from.status...), append(t.basics[:0], from.basics...)
	t.basis, t.position = append(t.basis[:0], from.basis...), append(t.position[:0], from.position...)
	t.x, t.c, t.d = append(t.x[:0], from.x...), append(t.c[:0], from.c...), append(t.d[:0], from.d...)
	t.factored, t.dualsKnown, t.shifted = from.factored, from.dualsKnown, from.shifted
	t.current = append(t.current[:0], from.current...)
	if from.factored {
		t.lu.CopyFrom(&from.lu)
	}
}
