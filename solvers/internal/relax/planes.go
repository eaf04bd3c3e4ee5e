package relax

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/factor/mccormick"
	"github.com/mdl-lang/mdl/solvers/internal/prune"
)

// This file makes the rows that depend on the box.

var sides = [2]float64{1, -1} // below a function, and above it

// surround adds the first planes around the operation of a column.
func (r *LP) surround(j int32) {
	switch c := &r.columns[j]; {
	case c.kind == quotient:
		r.envelope(j, c.x, j, c.y)
	case c.entropy:
		r.surroundEntropy(j)
	case c.kind == product && c.x != c.y:
		r.envelope(j, j, c.x, c.y)
	case c.kind == product:
		x := r.box[c.x]
		r.corner(j, j, c.x, c.x, x.Lo, x.Hi, -1)
		for _, at := range [3]float64{x.Lo, Finite(x), x.Hi} {
			r.corner(j, j, c.x, c.x, at, at, 1)
		}
	case c.kind == function:
		first := len(r.rows)
		for _, share := range [3]float64{0.5, 0.02, 0.98} { // off the ends, where slopes may be infinite
			for _, k := range c.inputs {
				if x := r.box[k]; x.IsBounded() {
					r.at[k] = (1-share)*x.Lo + share*x.Hi
				} else {
					r.at[k] = Finite(x) + 2*(share-0.5)
				}
			}
			r.tangents(j, r.at, func() bool { return !r.repeats(first) })
		}
	}
}

// envelope adds McCormick's four planes around z = x*y.
func (r *LP) envelope(owner, z, x, y int32) {
	a, b := r.box[x], r.box[y]
	r.corner(owner, z, x, y, a.Lo, b.Lo, 1)
	r.corner(owner, z, x, y, a.Hi, b.Hi, 1)
	r.corner(owner, z, x, y, a.Lo, b.Hi, -1)
	r.corner(owner, z, x, y, a.Hi, b.Lo, -1)
}

// corner adds side*(x - a)*(y - b) >= 0, with z for x*y.
func (r *LP) corner(owner, z, x, y int32, a, b, side float64) {
	if math.IsInf(a, 0) || math.IsInf(b, 0) {
		return
	}
	r.put(z, interval.Point(side))
	r.put(x, interval.Point(-side*b))
	r.put(y, interval.Point(-side*a))
	r.endRow(owner, atLeast(interval.Point(a).Scale(-side*b)))
}

// tangents adds the planes that touch the relaxations of a function at a point. Each stays if keep approves of it.
func (r *LP) tangents(j int32, point []float64, keep func() bool) {
	r.relaxers[j].Eval(r.relaxation[:], r.box, point, r.params)
	for k, plane := range [2]*mccormick.Affine{&r.relaxation[0].Under, &r.relaxation[0].Over} {
		if math.IsInf(plane.Constant, 0) {
			continue
		}
		count := len(r.rows)
		r.put(j, interval.Point(sides[k]))
		for _, t := range plane.Terms {
			r.put(t.Var, interval.Point(-sides[k]*t.Coef))
		}
		if r.endRow(j, atLeast(interval.Point(sides[k]*plane.Constant))); len(r.rows) > count && !keep() {
			r.truncate(count)
		}
	}
}

// repeats reports whether the last row is all but parallel to one from first on.
func (r *LP) repeats(first int) bool {
	last := r.entries[r.rows[len(r.rows)-1].from:]
	for _, w := range r.rows[first : len(r.rows)-1] {
		same := int(w.to-w.from) == len(last)
		for k := 0; same && k < len(last); k++ {
			a, b := last[k], r.entries[int(w.from)+k]
			same = a.column == b.column && math.Abs(a.coef.Lo-b.coef.Lo) <= 1e-9*math.Abs(a.coef.Lo)
		}
		if same {
			return true
		}
	}
	return false
}

// cuts reports whether the last row, which has a lower limit, cuts the solution off by a margin.
func (r *LP) cuts() bool {
	w := &r.rows[len(r.rows)-1]
	var value, largest float64
	for _, e := range r.entries[w.from:] {
		value, largest = value+e.coef.Lo*r.Point[e.column], max(largest, math.Abs(e.coef.Lo)*r.scale[e.column])
	}
	return w.limits.Lo-value > 1e-6*largest
}

// touch adds the planes that touch the curved sides of an operation at a point. Each stays if keep approves of it.
func (r *LP) touch(j int32, point []float64, keep func() bool) {
	count := len(r.rows)
	switch c := &r.columns[j]; {
	case c.kind == function:
		r.tangents(j, point, keep)
		return
	case c.entropy:
		r.entropyTangent(j, point[c.x])
	case c.kind == product && c.x == c.y:
		r.corner(j, j, c.x, c.x, point[c.x], point[c.x], 1)
	}
	if len(r.rows) > count && !keep() {
		r.truncate(count)
	}
}

// Anchor makes Begin add planes at a point of the variables too, or no more if that is nil. At the optimum of a convex
// problem they prove the bound at once, which cuts only approach.
func (r *LP) Anchor(x []float64) {
	if r.Calls || slices.Equal(x, r.anchored) {
		return
	}
	if r.anchor, r.anchored = r.anchor[:0], append(r.anchored[:0], x...); x == nil {
		return
	}
	if r.anchorValues == nil {
		r.anchorValues = r.enclosers()
	}
	point, values := make(Box, len(x)), make([]interval.Enclosure, len(r.columns))
	for j, v := range x {
		point[j] = interval.Point(v)
	}
	r.anchorValues.Eval(values, point, r.params)
	for _, v := range values {
		r.anchor = append(r.anchor, v.Mid())
	}
}

// separate adds planes that cut the solution off, and reports whether there are any.
func (r *LP) separate() bool {
	first := len(r.rows)
	for j := int32(r.Vars); int(j) < len(r.columns); j++ {
		r.touch(j, r.Point, r.cuts)
	}
	for k := range r.tracers {
		r.separateCurve(&r.tracers[k])
	}
	return len(r.rows) > first
}

// AddSlopes adds the mean value forms of the bodies about two opposite corners of the box, where they are linear
// (Araya, Trombettoni and Neveu, 2012). They see terms cancel, which the planes around single operations cannot.
// The Jacobian is that of Bodies, on a box that holds this one. The bits of pattern choose the corners.
func (r *LP) AddSlopes(jacobian *prune.Jacobian, limits []interval.Interval, pattern uint64, corner Box) {
	for i := range jacobian.Rows {
		body, within := &jacobian.Rows[i], limits[i]
		if !r.curved[i] || body.Value.Grade < interval.Continuous || body.Value.In(within) {
			continue
		}
		for _, bits := range [2]uint64{pattern, ^pattern} {
			for _, j := range body.Inputs() {
				x := r.box[j]
				at := [2]float64{x.Lo, x.Hi}[bits>>(j%64)&1]
				if math.IsInf(at, 0) || int(j) == r.Goal {
					at = Finite(x)
				}
				corner[j] = interval.Point(at)
			}
			value := jacobian.At(i, corner).Interval
			for _, side := range sides {
				// side*body is at most its limit, and at least side*value + the sum of slope*(x - corner).
				if rest := value.Sub(within).Scale(side); rest.Lo >= -math.MaxFloat64 && !rest.IsEmpty() {
					r.addSlope(body, corner, side, rest)
				}
			}
		}
	}
}

func (r *LP) addSlope(body *prune.Row, corner Box, side float64, rest interval.Interval) {
	for k, j := range body.Inputs() {
		slopes, at := body.Slopes[k].Scale(side), corner[j].Lo
		slope := slopes.Lo
		if at > r.box[j].Lo {
			slope = slopes.Hi
		}
		if slope-slope != 0 {
			r.truncate(len(r.rows))
			return
		}
		excess := slopes.Sub(interval.Point(slope)).Mul(r.box[j].Sub(corner[j])) // not negative at an end of the side
		rest = rest.Add(excess).Sub(corner[j].Scale(slope))
		r.entries = append(r.entries, entry{j, interval.Point(-slope)})
	}
	r.endRow(-1, atLeast(rest))
}
