package mccormick

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/affine"
	"github.com/mdl-lang/mdl/factor/internal/curve"
	"github.com/mdl-lang/mdl/factor/internal/lift"
	"github.com/mdl-lang/mdl/factor/internal/round"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A value has an affine function below f and one below -f, so that each rule is written once for both sides.
// Their variables are the offsets of the inputs from the point.
type value struct {
	known interval.Enclosure
	below [2]affine.Form
}

var sides = [...]float64{1, -1}

// side returns the function below f times the sign of c.
func (v *value) side(c float64) *affine.Form {
	if c < 0 {
		return &v.below[1]
	}
	return &v.below[0]
}

// least returns the convex relaxation of c*f at the point.
func (v *value) least(c float64) float64 {
	if c == 0 {
		return 0
	}
	return math.Abs(c) * v.side(c).Constant
}

type algebra struct {
	offsets []interval.Interval // by input
	sizes   []float64           // their magnitudes
	curve   curve.Curve

	favourite int // which of the planes of a product wins a tie
}

func (*algebra) Enclosure(x *value) interval.Enclosure { return x.known }

func (*algebra) Forget(z *value, known interval.Enclosure) {
	z.known = known
	z.below[0].Reset(known.Lo)
	z.below[1].Reset(-known.Hi)
}

// plane makes z a function below a*x + b*y + c.
func (g *algebra) plane(z *affine.Form, a float64, x *value, b float64, y *value, c float64) {
	err := z.Combine(math.Abs(a), x.side(a), math.Abs(b), y.side(b), c, g.sizes)
	if z.Constant = round.AddDown(z.Constant, -err); err > math.MaxFloat64 {
		z.Reset(math.Inf(-1))
	}
}

// finish narrows the interval by the affine functions, and replaces one that the interval beats at the point.
func (g *algebra) finish(z *value, known interval.Enclosure) {
	z.known = lift.Narrow(known, interval.Interval{Lo: g.lowest(&z.below[0]), Hi: -g.lowest(&z.below[1])})
	for i, end := range [...]float64{z.known.Lo, -z.known.Hi} {
		if z.below[i].Constant < end || math.IsInf(z.below[i].Constant, 0) {
			z.below[i].Reset(end)
		}
	}
}

func (g *algebra) lowest(f *affine.Form) float64 {
	change := 0.0
	for _, t := range f.Terms {
		offset := g.offsets[t.Var].Lo
		if t.Coef < 0 {
			offset = g.offsets[t.Var].Hi
		}
		change = round.AddDown(change, round.MulDown(t.Coef, offset))
	}
	return round.AddDown(f.Constant, change)
}

func (g *algebra) Combine(z *value, a float64, x *value, b float64, y *value, c interval.Interval, known interval.Enclosure) {
	g.plane(&z.below[0], a, x, b, y, c.Lo)
	g.plane(&z.below[1], -a, x, -b, y, -c.Hi)
	g.finish(z, known)
}

// planes is the number that a product chooses from.
const planes = 3

// Multiply uses x*y = q*x + p*y - p*q + (x - p)*(y - q). The lower corners p, q of the box give one of McCormick's
// planes, and the upper corners the other. Where they tie, as in the middle, the plane halfway between them is a
// subgradient too.
func (g *algebra) Multiply(z, x, y *value, known interval.Enclosure) {
	for _, side := range sides {
		u, v := x.known.Interval, y.known.Scale(side)
		best := math.Inf(-1)
		var a, b, c float64
		for i, corner := range [planes][2]float64{{u.Mid(), v.Mid()}, {u.Lo, v.Lo}, {u.Hi, v.Hi}} {
			p, q := interval.Point(corner[0]), interval.Point(corner[1])
			if !p.IsBounded() || !q.IsBounded() {
				continue
			}
			rest := u.Sub(p).Mul(v.Sub(q)).Sub(p.Mul(q)).Lo
			height := x.least(q.Lo) + y.least(side*p.Lo) + rest
			if size := u.Mag() * v.Mag(); i == g.favourite && size <= math.MaxFloat64 {
				height += 1e-14 * size // so that it wins a tie that rounding has blurred
			}
			if height > best && height <= math.MaxFloat64 {
				best, a, b, c = height, q.Lo, side*p.Lo, rest
			}
		}
		if math.IsInf(best, 0) {
			c = best
		}
		g.plane(z.side(side), a, x, b, y, c)
	}
	g.finish(z, known)
}

// Compose supports the convex envelope of the function where that is least between the two relaxations of x.
func (g *algebra) Compose(z *value, f curve.Func, x *value, over interval.Interval, known interval.Enclosure) {
	g.curve.Set(f, over)
	for _, side := range sides {
		at := x.least(1)
		slope := g.curve.Support(side, at)
		if other := -x.least(-1); slope <= 0 && other != at {
			at, slope = other, min(0, g.curve.Support(side, other))
		}
		if slope == 0 {
			z.side(side).Reset(math.Inf(-1))
		} else {
			g.plane(z.side(side), slope, x, 0, x, g.curve.Least(side, slope, at))
		}
	}
	g.finish(z, known)
}

// improveExtreme uses that what lies below an argument lies below a maximum, and the like for a minimum.
func (g *algebra) improveExtreme(z *value, op factor.Op, x, y *value) {
	side := 1.0
	if op == factor.Min {
		side = -1
	}
	for _, a := range [...]*value{x, y} {
		if !z.known.IsEmpty() && a.side(side).Constant > z.side(side).Constant {
			z.side(side).Set(a.side(side))
			g.finish(z, z.known)
		}
	}
}
