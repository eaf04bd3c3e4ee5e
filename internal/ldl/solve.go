package ldl

import "math"

// Solve replaces x by the solution of A x' = x, improved by iterative refinement. The rows of a singular matrix that had
// no pivot are left out. It returns the largest residual of the equilibrated system, relative to the largest entries of
// its solution and its right side; NaN if the solution is not finite.
func (f *Factor) Solve(x []float64) float64 {
	const enough, maxSteps = 1e-14, 6
	for i, s := range f.scale {
		x[i] *= s
	}
	copy(f.right, x)
	rightSize := norm(x)
	if rightSize == 0 {
		return 0
	}
	f.substitute(x)
	size := rightSize + min(norm(x), 1e6*rightSize) // a huge solution is no excuse
	residual := f.findResidual(x) / size
	for step := 0; residual > enough && step < maxSteps; step++ {
		f.substitute(f.residual)
		for i, d := range f.residual {
			x[i] += d
		}
		before := residual
		if residual = f.findResidual(x) / size; residual > before/4 {
			break
		}
	}
	for i, s := range f.scale {
		x[i] *= s
	}
	return residual
}

// norm returns the largest size of an entry, or NaN if one is not finite.
func norm(x []float64) float64 {
	size, poison := 0.0, 0.0
	for _, v := range x {
		if a := math.Abs(v); a > size {
			size = a
		}
		poison += v - v
	}
	return size + poison
}

func (f *Factor) findResidual(x []float64) float64 {
	r, start := f.residual, f.lower.start
	for i, xi := range x {
		from, to := start[i], start[i+1]
		entries, sum := f.scaled[from:to], f.right[i]
		for k, j := range f.lower.items[from:to] {
			sum -= entries[k] * x[j]
			r[j] -= entries[k] * xi // overwritten below if j is i
		}
		r[i] = sum
	}
	return norm(r)
}

// substitute solves with the factors, in place.
func (f *Factor) substitute(x []float64) {
	rows, columns := f.rows, f.columns
	for _, s := range f.shapes {
		for k, i := range rows[:s.pivots] {
			below := rows[k+1 : s.size]
			if xi := x[i]; xi != 0 {
				for t, l := range columns[:len(below)] {
					x[below[t]] -= l * xi
				}
			}
			columns = columns[len(below):]
		}
		rows = rows[s.size:]
	}
	for k := 0; k < len(f.pivots); k++ {
		p := &f.pivots[k]
		if p.partner == p.row {
			x[p.row] *= p.diagonal
			continue
		}
		k++
		u, v := x[p.row], x[p.partner]
		x[p.row], x[p.partner] = p.diagonal*u+p.off*v, p.off*u+f.pivots[k].diagonal*v
	}
	rowsEnd, end := len(f.rows), len(f.columns)
	for t := len(f.shapes) - 1; t >= 0; t-- {
		s := f.shapes[t]
		rows = f.rows[rowsEnd-int(s.size) : rowsEnd]
		rowsEnd -= len(rows)
		for k := s.pivots - 1; k >= 0; k-- {
			below := rows[k+1:]
			end -= len(below)
			column, even, odd := f.columns[end:][:len(below)], 0.0, 0.0
			i := len(below) - 1
			for ; i > 0; i -= 2 {
				even += column[i] * x[below[i]]
				odd += column[i-1] * x[below[i-1]]
			}
			if i == 0 {
				even += column[0] * x[below[0]]
			}
			x[rows[k]] -= even + odd
		}
	}
}
