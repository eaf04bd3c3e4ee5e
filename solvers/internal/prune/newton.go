package prune

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// Newton is the interval Newton method of Hansen and Sengupta (1981) for n equations f(x, p) = 0. The first n sides of a
// box are the unknowns x. The others are parameters, and what it proves holds for each of their values.
//
// With c the middle of the box, J an enclosure of the Jacobian on it, and C any matrix, each solution has
//
//	C f(c) + A (x - c, p - c) = 0   for some A in C J,
//
// and a Gauss-Seidel sweep solves row i of that for x[i]. If the image lies in the interior of the box, there is exactly one
// solution in the box (Neumaier, "Interval Methods for Systems of Equations", Theorem 5.1.8).
type Newton struct {
	*Jacobian
	n, size int

	centre, offsets, image, inflated Box
	residuals                        []interval.Interval
	inverse, work                    []float64 // n by n
	mid, rad                         []float64 // of C J and then C f(c): n by size+1
	u, v                             []float64
	ready                            bool // mid and rad are those of the last box
}

// MaxNewton is the most unknowns that the dense method is worth its time for.
const MaxNewton = 400

// NewNewton prepares the method for the equations nodes[i] = 0.
func NewNewton(g *factor.Graph, nodes []factor.Node, size int, params []float64) *Newton {
	n := len(nodes)
	w := &Newton{Jacobian: NewJacobian(g, nodes, size, params), n: n, size: size, residuals: make(Box, n),
		centre: make(Box, size), offsets: make(Box, size), image: make(Box, size), inflated: make(Box, size)}
	if n <= MaxNewton {
		w.inverse, w.work = make([]float64, n*n), make([]float64, n*n)
		w.mid, w.rad = make([]float64, n*(size+1)), make([]float64, n*(size+1))
		w.u, w.v = make([]float64, n), make([]float64, n)
	}
	return w
}

// Contract implements contract.Contractor by one step. It leaves the Jacobian of the box that it was given.
func (w *Newton) Contract(box Box) bool {
	if !w.Linearize(box) {
		return false
	}
	if w.ready {
		if !w.sweep(box) {
			return false
		}
		for j := range w.n {
			box[j] = box[j].Intersect(w.image[j])
		}
	}
	return true
}

// Linearize encloses the Jacobian on a box, and preconditions it if it can. It returns false if the natural extension or
// the mean value form of a row shows that the box holds no solution.
func (w *Newton) Linearize(box Box) (possible bool) {
	tame := w.Enclose(box)
	for j, x := range box {
		w.centre[j] = interval.Point(x.Mid())
		w.offsets[j], tame = x.Sub(w.centre[j]), tame && x.Mag() < huge
	}
	w.ready = false
	for i := range w.Rows {
		row := &w.Rows[i]
		if w.residuals[i] = interval.Entire(); !row.Value.Contains(0) {
			return false
		} else if row.Value.Grade < interval.Continuous {
			continue
		}
		w.residuals[i] = w.At(i, w.centre).Interval
		sum := w.residuals[i]
		for k, j := range row.Inputs() {
			sum = sum.Add(row.Slopes[k].Mul(w.offsets[j]))
		}
		if tame = tame && w.residuals[i].Mag() < huge; !sum.Contains(0) {
			return false
		}
	}
	if w.ready = tame && w.inverse != nil && w.invert(); w.ready {
		w.precondition()
	}
	return true
}

// invert approximates the inverse of the middle of the Jacobian, by Gauss-Jordan elimination with scaled partial pivoting.
func (w *Newton) invert() bool {
	n, a, c := w.n, w.work, w.inverse
	clear(a)
	clear(c)
	for i := range w.Rows {
		row, size := &w.Rows[i], 0.0
		for k, j := range row.Inputs() {
			if int(j) < n {
				a[i*n+int(j)], size = row.Slopes[k].Mid(), max(size, row.Slopes[k].Mag())
			}
		}
		c[i*n+i] = 1 / size
		for j := range n {
			a[i*n+j] /= size
		}
	}
	for k := range n {
		pivot := k
		for i := k + 1; i < n; i++ {
			if math.Abs(a[i*n+k]) > math.Abs(a[pivot*n+k]) {
				pivot = i
			}
		}
		scale := 1 / a[pivot*n+k]
		for _, m := range [2][]float64{a, c} {
			for j := range n {
				entry := m[pivot*n+j]
				m[pivot*n+j] = m[k*n+j]
				m[k*n+j] = entry * scale
			}
		}
		for i := range n {
			if times := a[i*n+k]; i != k && times != 0 {
				subtract(a[i*n+k:][:n-k], times, a[k*n+k:])
				subtract(c[i*n:][:n], times, c[k*n:])
			}
		}
	}
	for _, entry := range c {
		if !(math.Abs(entry) < huge) {
			return false
		}
	}
	return true
}

func subtract(dst []float64, times float64, x []float64) {
	for j, v := range x[:len(dst)] {
		dst[j] -= times * v
	}
}

const (
	epsilon = 0x1p-52
	tiny    = 1e-300 // covers what underflows
)

// precondition multiplies in floating point. A sum of n products errs by less than n*epsilon times the sum of their sizes,
// and the radii take that on, with room for their own rounding and for that of mid - rad and mid + rad.
func (w *Newton) precondition() {
	n, stride := w.n, w.size+1
	slack := float64(n+4) * epsilon
	clear(w.mid)
	clear(w.rad)
	add := func(i, j int, x interval.Interval) {
		mid := x.Mid()
		rad := (x.Rad() + slack*math.Abs(mid)) * (1 + 2*slack)
		for r := range n {
			c := w.inverse[r*n+i]
			w.mid[r*stride+j] += c * mid
			w.rad[r*stride+j] += math.Abs(c) * rad
		}
	}
	for i := range w.Rows {
		row := &w.Rows[i]
		for k, j := range row.Inputs() {
			add(i, int(j), row.Slopes[k])
		}
		add(i, w.size, w.residuals[i])
	}
}

func (w *Newton) entry(i, j int) interval.Interval {
	mid, rad := w.mid[i*(w.size+1)+j], w.rad[i*(w.size+1)+j]+tiny
	return interval.Interval{Lo: mid - rad, Hi: mid + rad}
}

// sweep computes the image of the unknowns, and returns false if it misses the box.
func (w *Newton) sweep(box Box) bool {
	for i := range w.n {
		sum := w.entry(i, w.size)
		for j := range w.size {
			if j != i {
				sum = sum.Add(w.entry(i, j).Mul(w.offsets[j]))
			}
		}
		step, pivot := interval.Entire(), w.entry(i, i)
		if !pivot.Contains(0) {
			step = sum.Neg().Div(pivot)
		} else if !sum.Contains(0) { // two half lines, and what the box leaves of them
			step = interval.Empty()
			for _, half := range [2]interval.Interval{{Lo: pivot.Lo}, {Hi: pivot.Hi}} {
				step = step.Hull(sum.Neg().Div(half).Intersect(w.offsets[i]))
			}
		}
		w.image[i], w.offsets[i] = w.centre[i].Add(step), w.offsets[i].Intersect(step)
		if w.image[i].Intersect(box[i]).IsEmpty() || w.offsets[i].IsEmpty() {
			return false
		}
	}
	return true
}

// Radius returns an upper bound on the spectral radius of |I - C J| on the last box, with the columns of the unknowns.
// If that is below 1, every matrix in J is regular, so the box holds at most one solution for each p. The bound is the
// largest ratio of |I - C J| u to u, for a positive u from a few power iterations (Collatz, 1942).
func (w *Newton) Radius() float64 {
	if !w.ready {
		return math.Inf(1)
	}
	n, best := w.n, math.Inf(1)
	for j := range w.u {
		w.u[j] = max(w.offsets[j].Mag(), 1/huge)
	}
	for range 6 {
		most, least, size := 0.0, math.Inf(1), 0.0
		for i := range n {
			mid, rad := w.mid[i*(w.size+1):][:n], w.rad[i*(w.size+1):][:n]
			sum := 0.0
			for j, u := range w.u {
				entry := mid[j]
				if j == i {
					entry = 1 - entry
				}
				sum += (math.Abs(entry) + rad[j]) * u
			}
			w.v[i], size = sum, max(size, sum)
			most, least = max(most, sum/w.u[i]), min(least, sum/w.u[i])
		}
		if best = min(best, most*(1+1e-9)); most < 1.05*least || !(size > 0 && size < math.MaxFloat64) {
			break
		}
		for j, v := range w.v {
			w.u[j] = max(v/size, 1/huge)
		}
	}
	return best
}

// Influence estimates how much the width of side j widens unknown i, on the last box. It is 0 where nothing is known.
func (w *Newton) Influence(i, j int) float64 {
	if !w.ready {
		return 0
	}
	return w.entry(i, j).Mag() * w.offsets[j].Mag()
}

// Blurred reports whether the rounding errors and the parameters' widths hide how the equations vary with the unknowns
// across the last box, so that no cut of it can help.
func (w *Newton) Blurred(box Box) bool {
	for i := range w.Rows {
		row, signal, noise := &w.Rows[i], 0.0, w.residuals[i].Width()
		for k, j := range row.Inputs() {
			if part := row.Slopes[k].Mag() * box[j].Width(); int(j) < w.n {
				signal += part
			} else {
				noise += part
			}
		}
		if !(signal <= noise && noise < huge) {
			return false
		}
	}
	return true
}

// Prove looks for a box around this one that holds exactly one solution for each p, by inflating it a few times. If it finds
// one, that is unique, and exists is a part of it that holds the solution. The next use of w overwrites both.
func (w *Newton) Prove(box Box) (exists, unique Box, ok bool) {
	copy(w.image, box)
	copy(w.inflated, box)
	largest := 0.0
	for _, x := range box[:w.n] {
		largest = max(largest, x.Mag())
	}
	// In the later rounds a side near 0 makes room for the rounding errors of the larger ones.
	for _, round := range [...]struct{ widths, ulps float64 }{{0.125, 0}, {0.5, 0}, {2, 0}, {2, 4}, {8, 1e3}} {
		for j := range w.n {
			x := box[j].Hull(w.image[j])
			margin := round.widths*(x.Hi-x.Lo) + epsilon*(4*x.Mag()+round.ulps*largest) + 1e10*tiny
			w.inflated[j] = interval.Interval{Lo: x.Lo - margin, Hi: x.Hi + margin}
		}
		if !w.Linearize(w.inflated) || !w.ready || !w.sweep(w.inflated) {
			break
		}
		inside := true
		for j := range w.n {
			if w.entry(j, j).Contains(0) {
				return nil, nil, false
			}
			inside = inside && w.image[j].Inside(w.inflated[j])
		}
		if inside {
			return w.image, w.inflated, true
		}
	}
	return nil, nil, false
}
