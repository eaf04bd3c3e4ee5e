// Package curve bounds a function of one argument by lines. It knows the function only by its Taylor coefficients and
// its shape, so it needs no rule of its own for any.
package curve

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A Func is an operation with one argument, or a Pow with a fixed exponent.
type Func struct {
	Op       factor.Op
	Exponent interval.Interval
}

// Power returns the function x^y.
func Power(y float64) Func { return Func{factor.Pow, interval.Point(y)} }

// Series is [interval.Series] for f.
func (f Func) Series(c []interval.Interval, x interval.Interval) interval.Grade {
	if f.Op == factor.Pow {
		return interval.PowSeries(c, x, f.Exponent)
	}
	return interval.Series(c, f.Op, x)
}

// Range returns the values of f on x.
func (f Func) Range(x interval.Interval) interval.Enclosure {
	if f.Op == factor.Pow {
		return interval.Apply(f.Op, interval.Leaf(x), interval.Leaf(f.Exponent))
	}
	return interval.Apply(f.Op, interval.Leaf(x))
}

// Domain returns the least interval outside which f is undefined.
func (f Func) Domain() interval.Interval {
	if f.Op == factor.Pow && math.Ceil(f.Exponent.Lo) > f.Exponent.Hi {
		return interval.Domain(factor.Sqrt)
	}
	return interval.Domain(f.Op)
}

func (f Func) at(x float64) interval.Interval { return f.Range(interval.Point(x)).Interval }

// A Curve is a function on an interval, cut into pieces at its points of inflection.
type Curve struct {
	f      Func
	x      interval.Interval
	pieces []piece
	series [3]interval.Interval
}

// A piece is proved to be convex, concave, both or neither.
type piece struct {
	interval.Interval
	convex, concave bool
}

// Set makes c the function f on x, which must not be empty.
func (c *Curve) Set(f Func, x interval.Interval) {
	c.f, c.x, c.pieces = f, x, c.pieces[:0]
	if c.add(x) {
		return
	}
	// The cuts are guesses: 0, and for a function that swings the multiples of pi/2. What holds between them is proved.
	first, last := 0.0, 0.0
	if shape := f.Op.Shape(0, 1); f.Op != factor.Pow && !shape.Rising && !shape.Falling && x.Hi-x.Lo < 8*math.Pi && x.Mag() < 1e9 {
		first, last = math.Floor(x.Lo/(math.Pi/2)), math.Ceil(x.Hi/(math.Pi/2))
	}
	c.pieces = c.pieces[:0]
	for k := first; k <= last; k++ {
		cut := interval.Pi().Scale(k / 2)
		for _, at := range [...]float64{cut.Lo, cut.Hi} {
			if x.Lo < at && at < x.Hi {
				c.add(interval.Interval{Lo: x.Lo, Hi: at})
				x.Lo = at
			}
		}
	}
	c.add(x)
}

// add appends a piece, and reports whether its curvature is known and it has no kink.
func (c *Curve) add(x interval.Interval) bool {
	grade, shape := c.f.Series(c.series[:], x), c.f.Op.Shape(x.Lo, x.Hi)
	p := piece{x, shape.Convex || c.series[2].Lo >= 0, shape.Concave || c.series[2].Hi <= 0}
	c.pieces = append(c.pieces, p)
	return (p.convex || p.concave) && grade == interval.Smooth
}

// Chord returns the slope of the chord, or 0 if it has none.
func (c *Curve) Chord() float64 { return c.chord(c.x.Lo, c.x.Hi) }

func (c *Curve) chord(a, b float64) float64 {
	if s := (c.f.at(b).Mid() - c.f.at(a).Mid()) / (b - a); s-s == 0 {
		return s
	}
	return 0
}

// Residual encloses f(x) - slope*x.
func (c *Curve) Residual(slope float64) interval.Interval {
	return interval.Interval{Lo: c.Least(1, slope, c.x.Mid()), Hi: -c.Least(-1, -slope, c.x.Mid())}
}

// Least returns a number below side*f(x) - slope*x, for a side of 1 or -1. It is fastest if that is least near guess.
func (c *Curve) Least(side, slope, guess float64) float64 {
	bound, _ := c.least(side, slope, guess, c.x)
	return bound
}

// least is Least on a part of the interval. It also says about where the least value is.
func (c *Curve) least(side, slope, guess float64, part interval.Interval) (bound, at float64) {
	bound, at = math.Inf(1), guess
	try := func(y interval.Interval, x float64) {
		if y.IsEmpty() { // at an open end of the domain
			y = interval.Entire()
		}
		if y.Lo < bound {
			bound, at = y.Lo, x
		}
	}
	natural := func(x interval.Interval) interval.Interval { return c.f.Range(x).Scale(side).Sub(x.Scale(slope)) }
	for _, p := range c.pieces {
		if side < 0 {
			p.convex, p.concave = p.concave, p.convex
		}
		switch x := p.Intersect(part); {
		case x.IsEmpty():
		case p.concave:
			try(natural(interval.Point(x.Lo)), x.Lo)
			try(natural(interval.Point(x.Hi)), x.Hi)
		case p.convex && x.Lo < x.Hi:
			try(c.tangent(side, slope, guess, x))
		default:
			try(natural(x), x.Mid())
		}
	}
	return bound, at
}

// tangent bounds the convex function side*f(x) - slope*x by a tangent. Any would do; Newton's method, kept within a
// bracket, looks for the flattest.
func (c *Curve) tangent(side, slope, t float64, x interval.Interval) (bound interval.Interval, at float64) {
	bracket := interval.Interval{Lo: max(x.Lo, -math.MaxFloat64), Hi: min(x.Hi, math.MaxFloat64)}
	t = max(bracket.Lo, min(t, bracket.Hi))
	bound, at = interval.Entire(), t
	triedEnd := false
	for range 40 {
		c.f.Series(c.series[:], interval.Point(t))
		tilt := c.series[1].Scale(side).Sub(interval.Point(slope))
		if !tilt.IsBounded() { // at an end of the domain, or an overflow
			if t == bracket.Mid() {
				break
			}
			t = bracket.Mid()
			continue
		}
		value, drop := c.series[0].Scale(side).Sub(interval.Point(t).Scale(slope)), tilt.Mul(x.Sub(interval.Point(t)))
		if b := value.Add(drop); b.Lo > bound.Lo {
			bound, at = b, t
		}
		step := -tilt.Mid() / (2 * side * c.series[2].Mid())
		if tilt.Contains(0) || -drop.Lo <= value.Width() || math.Abs(step) <= 1e-7*min(x.Hi-x.Lo, math.Abs(t)+1) {
			break
		}
		end := x.Hi
		if tilt.Lo > 0 {
			bracket.Hi, end = t, x.Lo
		} else {
			bracket.Lo = t
		}
		switch t += step; {
		case bracket.Lo < t && t < bracket.Hi:
		case !triedEnd && bracket.Contains(end):
			t, triedEnd = end, true
		default:
			t = bracket.Mid()
		}
	}
	return bound, at
}

// Support returns about the slope at z of the convex envelope of side*f.
//
// That is the slope for which the lowest line of the left part is that of the right part too. Joining the points where
// those lines touch is Newton's method for this equation.
func (c *Curve) Support(side, z float64) float64 {
	z = max(c.x.Lo, min(z, c.x.Hi))
	p := c.pieces[0]
	if len(c.pieces) == 1 && (side > 0 && p.concave || side < 0 && p.convex) {
		return side * c.Chord()
	}
	// At an end there may be no tangent, and there is no part beyond it.
	if inset := (c.x.Hi - c.x.Lo) * 0x1p-30; (z == c.x.Lo || z == c.x.Hi) && c.x.IsBounded() {
		z = max(c.x.Lo+inset, min(z, c.x.Hi-inset))
	}
	c.f.Series(c.series[:2], interval.Point(z))
	if !c.series[1].IsBounded() {
		return 0
	}
	slope := side * c.series[1].Mid()
	if len(c.pieces) == 1 {
		return slope
	}
	a, b := z, z
	for range 8 {
		_, a = c.least(side, slope, a, interval.Interval{Lo: c.x.Lo, Hi: z})
		_, b = c.least(side, slope, b, interval.Interval{Lo: z, Hi: c.x.Hi})
		if !(b-a > 1e-6*(c.x.Hi-c.x.Lo)) {
			break
		}
		before := slope
		if slope = side * c.chord(a, b); math.Abs(slope-before) <= 1e-6*math.Abs(slope) {
			break
		}
	}
	return slope
}
