// Package ellipsoid is the ellipsoidal arithmetic of Villanueva, Rajyaguru, Houska and Chachuat (2015), which encloses
// the image of an ellipsoid or a box under several functions in one ellipsoid, with quadratic convergence.
//
// Every operation lifts the set by one dimension: exactly if it is affine, and otherwise by its best line in Chebyshev's
// sense and a Minkowski sum with the segment that holds the error. The lifted shape matrix is kept as a sparse factor,
// with a row for each operation and a column for each segment. Rounding errors are counted.
package ellipsoid

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor/internal/round"
	"github.com/mdl-lang/mdl/factor/interval"
)

// An Ellipsoid is the set of Center + sqrt(Shape)*v with |v| <= 1. The shape is a symmetric and positive semidefinite
// matrix, row by row.
type Ellipsoid struct {
	Center, Shape []float64
}

// Check returns an error unless the numbers are finite, and the shape is of the right size, symmetric and semidefinite.
// A shape that misses being semidefinite by no more than rounding errors passes, as (0.1, 0.3, 0.3, 0.9) does. Enclosures
// then hold for the one whose diagonal is larger by that much, cut by [Ellipsoid.Box].
func (e Ellipsoid) Check() error { return new(frame).set(e) }

// Box sets dst[i] to an enclosure of coordinate i.
func (e Ellipsoid) Box(dst []interval.Interval) {
	for i, c := range e.Center {
		r := round.SqrtUp(e.Shape[i*len(e.Center)+i])
		dst[i] = interval.Point(c).Add(interval.Interval{Lo: -r, Hi: r})
	}
}

// Root returns about a lower triangular matrix, row by row, that maps the unit ball onto the ellipsoid less its centre.
// It is for drawing and sampling, and proves nothing. The ellipsoid must pass [Ellipsoid.Check].
func (e Ellipsoid) Root() []float64 {
	var f frame
	if f.set(e) != nil {
		return nil
	}
	for i := range f.root {
		f.root[i] *= f.scales[i/f.n]
	}
	return f.root
}

// A frame holds an ellipsoid as the set of centre[i] + scales[i]*v[i], where v lies in the ellipsoid with this shape.
// The scales are powers of two that bring the diagonal between 1/8 and 1, or 0. So |v[i]| <= 1, and the shape is
// proved to be semidefinite.
type frame struct {
	n                           int
	centre, scales, shape, root []float64
}

var errIndefinite = errors.New("the shape is not positive semidefinite")

func (f *frame) set(e Ellipsoid) error {
	if err := e.checkEntries(); err != nil {
		return err
	}
	n := len(e.Center)
	f.n, f.centre, f.shape, f.scales = n, append(f.centre[:0], e.Center...), append(f.shape[:0], e.Shape...), f.scales[:0]
	for i := range n {
		_, exponent := math.Frexp(e.Shape[i*n+i])
		f.scales = append(f.scales, math.Ldexp(1, (exponent+2)>>1))
	}
	for k, q := range e.Shape {
		i, j := k/n, k%n
		if q != 0 && (e.Shape[i*n+i] <= 0 || e.Shape[j*n+j] <= 0) {
			return errIndefinite
		}
		f.shape[k] = math.Ldexp(q, -math.Ilogb(f.scales[i])-math.Ilogb(f.scales[j]))
	}
	for i := range n {
		if e.Shape[i*n+i] == 0 {
			f.scales[i], f.shape[i*n+i] = 0, 0.5
		}
	}
	// If Cholesky's method runs to its end on A, it has factored A + E, where |E[i,j]| is at most about
	// (n+1)*Unit*sqrt(A[i,i]*A[j,j]) (Demmel, 1989). So A is semidefinite once its diagonal is n times that larger.
	// The margin is twice as much, which covers underflow too.
	margin := 2 * float64(n*(n+1)+2) * round.Unit
	if f.factor(1 - margin) {
		return nil
	}
	if !f.factor(1 + margin) {
		return errIndefinite
	}
	for i := range n {
		f.shape[i*n+i] *= 1 + 2*margin
	}
	return nil
}

func (e Ellipsoid) checkEntries() error {
	n := len(e.Center)
	notFinite := func(x float64) bool { return x-x != 0 }
	switch {
	case len(e.Shape) != n*n:
		return fmt.Errorf("the shape has %d entries, and %d coordinates need %d", len(e.Shape), n, n*n)
	case slices.ContainsFunc(e.Center, notFinite):
		return errors.New("the center is not finite")
	case slices.ContainsFunc(e.Shape, notFinite):
		return errors.New("the shape is not finite")
	}
	for k, q := range e.Shape {
		if i, j := k/n, k%n; q != e.Shape[j*n+i] {
			return fmt.Errorf("the shape is not symmetric: entry (%d, %d) is %v, and entry (%d, %d) is %v", i+1, j+1, q, j+1, i+1, e.Shape[j*n+i])
		}
	}
	return nil
}

// factor tries Cholesky's method on the shape with its diagonal times a number.
func (f *frame) factor(times float64) bool {
	n := f.n
	f.root = append(f.root[:0], f.shape...)
	for i := range n {
		row := f.root[i*n : (i+1)*n]
		row[i] *= times
		clear(row[i+1:])
		for j := range i + 1 {
			other := f.root[j*n : j*n+j+1]
			for k := range j {
				row[j] -= row[k] * other[k]
			}
			switch {
			case j < i:
				row[j] /= other[j]
			case row[i] > 0:
				row[i] = math.Sqrt(row[i])
			default:
				return false
			}
		}
	}
	return true
}
