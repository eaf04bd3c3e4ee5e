package ode

import (
	"math"

	"github.com/mdl-lang/mdl/factor/internal/round"
)

// A remainder is an ellipsoid around the origin: the vectors r with (c'r)^2 <= c'Qc for every c. Linear maps take it
// to another ellipsoid, so unlike a box it does not grow when the flow turns it.
//
// Every update stores a matrix that exceeds the exact one in the semidefinite order, so Q stays semidefinite.
type remainder struct {
	n           int
	shape, work []float64 // Q, by rows
	radii       []float64 // of the box around it
	sizes       []float64
}

// leastRadius keeps the squares of the radii far enough from underflow that its errors vanish in the margins.
const leastRadius = 0x1p-400

func newRemainder(n int) *remainder {
	return &remainder{n, make([]float64, n*n), make([]float64, n*n), make([]float64, n), make([]float64, n)}
}

// transform replaces the set by its image under a matrix, given by rows.
//
// Since |Q[i][j]| <= radii[i]*radii[j], the rounding error of entry (i, j) of A Q A' is at most gamma*d[i]*d[j], where
// d = |A| radii. A symmetric matrix with such entries is at most gamma*n*diag(d^2).
func (e *remainder) transform(a []float64) {
	n := e.n
	clear(e.work)
	for i := range n {
		size := 0.0
		for k, v := range a[i*n : (i+1)*n] {
			addScaled(e.work[i*n:], v, e.shape[k*n:(k+1)*n])
			// The second term makes the margin cover an underflow in A Q, which this entry then multiplies.
			size += math.Abs(v) * (e.radii[k] + leastRadius)
		}
		e.sizes[i] = round.Inflate(size, n+2) + leastRadius
	}
	for i := range n {
		for j := range i + 1 {
			entry := 0.0
			for k, v := range a[j*n : (j+1)*n] {
				entry += e.work[i*n+k] * v
			}
			e.shape[i*n+j], e.shape[j*n+i] = entry, entry
		}
		e.raise(i, round.MulUp(e.sizes[i], e.sizes[i]), 2*n+2)
	}
}

// raise adds to a diagonal entry the margin for so many roundings of every entry, given its size.
func (e *remainder) raise(i int, size float64, roundings int) {
	q := &e.shape[i*e.n+i]
	*q = round.AddUp(*q, round.MulUp(size, 2*float64(e.n*roundings)*round.Unit))
	e.radii[i] = round.SqrtUp(*q)
}

// add encloses the sum of the set and a box with the given radii.
//
// For any positive w, the sum of ellipsoids Q[k] lies in that of (sum of w) * (sum of Q[k]/w[k]), and a box is a sum
// of flat ones. These weights give the least trace when each state is measured in its scale (Kurzhanski and Valyi,
// "Ellipsoidal calculus for estimation and control", 1997). The root of that trace then grows by no more than what is
// added, so the scales should change slowly.
func (e *remainder) add(box, scales []float64) {
	n, own := e.n, 0.0
	for i, r := range e.radii {
		own = math.Hypot(own, r/scales[i])
	}
	own = max(own, leastRadius)
	total := own
	for i, b := range box {
		e.sizes[i] = max(max(b, leastRadius)/scales[i], leastRadius)
		total = round.AddUp(total, e.sizes[i])
	}
	growth := round.DivUp(total, own)
	for k := range e.shape {
		e.shape[k] *= growth
	}
	for i, b := range box {
		b, q := max(b, leastRadius), &e.shape[i*n+i]
		*q = round.AddUp(*q, round.MulUp(round.MulUp(b, round.DivUp(total, e.sizes[i])), b))
		e.raise(i, *q, 2)
	}
}
