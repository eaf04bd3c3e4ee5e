// Package smallqp solves strictly convex quadratic programs in a few variables, by the dual active-set method of
// Goldfarb and Idnani ("A numerically stable dual method for solving strictly convex quadratic programs", 1983).
// It needs no feasible start, and its solutions lie exactly on their active rows.
package smallqp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Row demands Normal·x <= Limit, or equality.
type Row struct {
	Normal []float64
	Limit  float64
	Equal  bool
}

// Minimize returns the minimiser of x'Hx/2 + g'x on the rows; nil if they conflict or H is not positive definite.
func Minimize(h *mat.SymDense, g []float64, rows []Row) []float64 {
	var cholesky mat.Cholesky
	if !cholesky.Factorize(h) {
		return nil
	}
	upper := cholesky.RawU().(*mat.TriDense).RawTriangular()
	divided := func(v []float64, how blas.Transpose) []float64 {
		v = slices.Clone(v)
		blas64.Trsv(how, upper, blas64.Vector{N: len(v), Inc: 1, Data: v})
		return v
	}
	// In y = Ux the program is a projection.
	rows = slices.Clone(rows)
	for i := range rows {
		rows[i].Normal = divided(rows[i].Normal, blas.Trans)
	}
	target := divided(g, blas.Trans)
	floats.Scale(-1, target)
	if y := Nearest(target, rows); y != nil {
		return divided(y, blas.NoTrans)
	}
	return nil
}

// An active row has a normal of length 1, which points out of the feasible side.
type active struct {
	Row
	multiplier float64
}

// Nearest returns the point on the rows that is nearest to the target; nil if they conflict.
func Nearest(target []float64, rows []Row) []float64 {
	x, size := slices.Clone(target), 1+floats.Norm(target, 2)
	var set []active
	for range 10 * (len(rows) + 1) {
		worst, excess := -1, 1e-13*(size+floats.Norm(x, 2))
		var scale float64
		for i, row := range rows {
			miss, length := floats.Dot(row.Normal, x)-row.Limit, math.Sqrt(floats.Dot(row.Normal, row.Normal))
			if row.Equal && miss < 0 {
				length = -length
			}
			if length == 0 && (miss > 0 || row.Equal && miss != 0) {
				return nil
			} else if miss/length > excess {
				worst, excess, scale = i, miss/length, 1/length
			}
		}
		if worst < 0 {
			return x
		}
		row := rows[worst]
		row.Normal, row.Limit = floats.ScaleTo(make([]float64, len(x)), scale, row.Normal), scale*row.Limit
		if set = enter(x, set, active{Row: row}); set == nil {
			if excess < 1e-10*size { // a redundant row, missed by rounding
				return x
			}
			return nil
		}
	}
	return nil
}

// enter moves x onto a violated row, and drops the rows whose multipliers reach zero on the way. It returns the new
// active set, or nil if the rows conflict.
func enter(x []float64, set []active, row active) []active {
	for {
		shares, rest := resolve(row.Normal, set)
		step, leaving := math.Inf(1), -1
		if length := floats.Dot(rest, rest); length > 1e-20 {
			step = (floats.Dot(row.Normal, x) - row.Limit) / length
		}
		for k, a := range set {
			if !a.Equal && shares[k] > 1e-12 && a.multiplier/shares[k] < step {
				step, leaving = a.multiplier/shares[k], k
			}
		}
		if !(step < math.Inf(1)) {
			return nil
		}
		floats.AddScaled(x, -step, rest)
		for k := range set {
			set[k].multiplier -= step * shares[k]
		}
		if row.multiplier += step; leaving < 0 {
			return append(set, row)
		}
		set = slices.Delete(set, leaving, leaving+1)
	}
}

// resolve writes v as shares of the active normals, and a rest that is orthogonal to them.
func resolve(v []float64, set []active) (shares, rest []float64) {
	var basis Basis
	triangle := make([][]float64, len(set))
	for k, a := range set {
		along, rest := basis.Split(a.Normal)
		triangle[k] = append(along, basis.Add(rest))
	}
	shares, rest = basis.Split(v)
	for k := len(set) - 1; k >= 0; k-- {
		shares[k] /= triangle[k][k]
		floats.AddScaled(shares[:k], -shares[k], triangle[k][:k])
	}
	return shares, rest
}

// A Basis is a list of orthonormal vectors.
type Basis [][]float64

// Split returns the coordinates of v in the basis, and the rest, by the Gram-Schmidt process run twice.
func (b Basis) Split(v []float64) (along, rest []float64) {
	along, rest = make([]float64, len(b), len(b)+1), slices.Clone(v)
	for range 2 {
		for k, q := range b {
			share := floats.Dot(q, rest)
			along[k] += share
			floats.AddScaled(rest, -share, q)
		}
	}
	return along, rest
}

// Add normalises a rest from [Basis.Split] and keeps it. It returns the length that it had.
func (b *Basis) Add(rest []float64) float64 {
	length := floats.Norm(rest, 2)
	floats.Scale(1/length, rest)
	*b = append(*b, rest)
	return length
}
