// Package ldl solves sparse symmetric systems that may be indefinite, and counts their negative eigenvalues.
//
// It is the multifrontal method of Duff and Reid ("The multifrontal solution of indefinite sparse symmetric linear
// equations", 1983): a fill-reducing order, then dense fronts with pivots of order 1 and 2 that pass a threshold test
// or are delayed to the parent front.
package ldl

import (
	"context"
	"math"
	"slices"
)

// Inertia counts the eigenvalues that are negative, and those that are zero to working precision.
type Inertia struct{ Negative, Zero int }

// A Factor holds the factors of one matrix at a time, among those with the same pattern. It allocates only when it
// needs more room than ever before.
type Factor struct {
	lower  lists
	fronts []front
	growth float64 // the largest multiplier that is preferred to a delay

	scale, scaled []float64 // the matrix that is factored is diag(scale) A diag(scale)

	// The factors. Each front leaves its rows, pivots first, and the columns of L below the diagonal.
	shapes  []shape
	rows    []int32
	columns []float64
	pivots  []pivot
	inertia Inertia

	dense frontal
	local []int32 // a row's place in the current front
	// What fronts pass to their parents: rows, the delayed ones first, and a packed lower triangle.
	passed       []shape
	passedRows   []int32
	passedValues []float64

	right, residual []float64
}

// A shape is the order of a dense matrix, and the number of its leading rows that are pivots.
type shape struct{ size, pivots int32 }

// A pivot is a row of the inverse of D: a diagonal entry, and the entry that joins it to its partner.
type pivot struct {
	row, partner  int32
	diagonal, off float64
}

// The limits on the multipliers, at first and after [Factor.Tighten].
const looseGrowth, tightGrowth = 1e8, 100

// Analyze prepares for matrices whose lower triangle has, in row i, the columns column[start[i]:start[i+1]].
// Entries that are listed twice add up. It keeps the slices, and fails only if ctx ends.
func Analyze(ctx context.Context, start, column []int32) (*Factor, error) {
	f := &Factor{lower: lists{start, column}, growth: looseGrowth}
	if f.fronts = plan(ctx, f.lower); f.fronts == nil {
		return nil, ctx.Err()
	}
	n, rows, entries := f.lower.len(), 0, 0
	for _, s := range f.fronts {
		rows += len(s.rows)
		entries += int(s.pivots) * (2*len(s.rows) - int(s.pivots) - 1) / 2
	}
	f.scale, f.right, f.residual = make([]float64, n), make([]float64, n), make([]float64, n)
	f.scaled, f.local = make([]float64, len(column)), make([]int32, n)
	f.shapes, f.pivots = make([]shape, 0, len(f.fronts)), make([]pivot, 0, n)
	f.rows, f.columns = make([]int32, 0, rows), make([]float64, 0, entries)
	return f, nil
}

// Tighten makes later factorizations more stable and less sparse. It reports false if they are as stable as can be.
func (f *Factor) Tighten() bool {
	if f.growth <= tightGrowth {
		return false
	}
	f.growth = max(f.growth/1e3, tightGrowth)
	return true
}

// Loosen undoes all calls of [Factor.Tighten].
func (f *Factor) Loosen() { f.growth = looseGrowth }

// Factorize factors the matrix with these entries, which must be finite. It gives up as soon as it has met more than
// maxNegative negative eigenvalues, and then there are no factors to solve with. It fails only if ctx ends.
func (f *Factor) Factorize(ctx context.Context, values []float64, maxNegative int) (Inertia, error) {
	f.equilibrate(values)
	f.shapes, f.rows, f.columns, f.pivots = f.shapes[:0], f.rows[:0], f.columns[:0], f.pivots[:0]
	f.passed, f.passedRows, f.passedValues = f.passed[:0], f.passedRows[:0], f.passedValues[:0]
	f.inertia = Inertia{}
	for s := range f.fronts {
		f.assemble(&f.fronts[s])
		if err := f.eliminate(ctx); err != nil {
			return Inertia{}, err
		}
		if f.inertia.Negative > maxNegative {
			break
		}
		if err := f.store(ctx); err != nil {
			return Inertia{}, err
		}
	}
	return f.inertia, nil
}

// equilibrate scales the matrix so that no entry exceeds 1. It is the single pass of Bunch ("Equilibration of symmetric
// matrices in the max-norm", 1971), except that a row also heeds its entries in later rows: a tiny diagonal entry must
// not pass for a good pivot.
func (f *Factor) equilibrate(values []float64) {
	start, column, scale := f.lower.start, f.lower.items, f.scale
	clear(scale)
	for k, j := range column {
		if a := math.Abs(values[k]); a > scale[j] {
			scale[j] = a
		}
	}
	for i := range scale {
		from, to := start[i], start[i+1]
		row, entries, scaled := column[from:to], values[from:to], f.scaled[from:to]
		size := math.Sqrt(scale[i])
		scale[i] = 0
		for k, j := range row {
			if a := math.Abs(entries[k]) * scale[j]; a > size {
				size = a
			}
		}
		if size < 1e-150 {
			size = 1
		}
		s := 1 / size
		scale[i] = s
		for k, j := range row {
			scaled[k] = entries[k] * scale[j] * s
		}
	}
}

// assemble sums a front from the matrix and from what its children passed on. Delayed pivots come first.
func (f *Factor) assemble(s *front) {
	children := f.passed[len(f.passed)-int(s.children):]
	rowsFrom, valuesFrom := len(f.passedRows), len(f.passedValues)
	for _, c := range children {
		rowsFrom -= int(c.size)
		valuesFrom -= int(c.size) * int(c.size+1) / 2
	}
	first, at := len(f.rows), rowsFrom
	for _, c := range children {
		if c.pivots > 0 {
			f.rows = append(f.rows, f.passedRows[at:at+int(c.pivots)]...)
		}
		at += int(c.size)
	}
	delayed := len(f.rows) - first
	f.rows = append(f.rows, s.rows...)
	d := &f.dense
	d.reset(f.rows[first:], delayed+int(s.pivots))
	n, a := len(d.rows), d.a
	for _, e := range s.entries {
		a[(int(e.column)+delayed)*n+int(e.row)+delayed] += f.scaled[e.entry]
	}
	if len(children) == 0 {
		return
	}
	for k, i := range d.rows {
		f.local[i] = int32(k)
	}
	rows, values := f.passedRows[rowsFrom:], f.passedValues[valuesFrom:]
	for _, c := range children {
		targets := rows[:c.size]
		for k, i := range targets {
			targets[k] = f.local[i]
		}
		for k, j := range targets {
			column, below := a[int(j)*n:][:n], targets[k:]
			for t, v := range values[:len(below)] {
				column[below[t]] += v
			}
			values = values[len(below):]
		}
		rows = rows[c.size:]
	}
	f.passed = f.passed[:len(f.passed)-len(children)]
	f.passedRows, f.passedValues = f.passedRows[:rowsFrom], f.passedValues[:valuesFrom]
}

// store keeps the eliminated columns of the current front, and passes on the Schur complement.
func (f *Factor) store(ctx context.Context) error {
	d := &f.dense
	n, done := len(d.rows), d.done
	f.shapes = append(f.shapes, shape{int32(n), int32(done)})
	f.columns = reserve(f.columns, done*(2*n-done-1)/2)
	for j := range done {
		f.columns = append(f.columns, d.a[j*n+j+1:(j+1)*n]...)
	}
	if done == n {
		return nil
	}
	f.passed = append(f.passed, shape{int32(n - done), int32(d.summed - done)})
	f.passedRows = append(f.passedRows, d.rows[done:]...)
	f.passedValues = reserve(f.passedValues, (n-done)*(n-done+1)/2)
	for j := done; j < n; j++ {
		column := d.a[j*n : (j+1)*n]
		subtractProduct(column[j:], d.a[j:], n, column[:done])
		f.passedValues = append(f.passedValues, column[j:]...)
		if err := d.spend(ctx); err != nil {
			return err
		}
	}
	return nil
}

// reserve makes room for n more values, at least doubling a slice that lacks it.
func reserve(s []float64, n int) []float64 {
	if len(s)+n <= cap(s) {
		return s
	}
	return slices.Grow(s, max(n, len(s)))
}
