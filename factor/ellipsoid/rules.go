package ellipsoid

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/affine"
	"github.com/mdl-lang/mdl/factor/internal/curve"
	"github.com/mdl-lang/mdl/factor/internal/lift"
	"github.com/mdl-lang/mdl/factor/internal/round"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A row says that a function lies within err of an affine form. The first variables of the form are the coordinates
// of the frame. Each of the others runs through [-1, 1], and stands for a segment.
type row struct {
	affine.Form
	err    float64 // from rounding; if it is infinite, the form is 0
	radius float64 // bounds the distance of the function from the constant
	known  interval.Enclosure
}

type algebra struct {
	frame    frame
	segments int
	eager    eagerSums
	curve    curve.Curve
	spare    affine.Form
}

func plusMinus(r float64) interval.Interval { return interval.Interval{Lo: -r, Hi: r} }

// split separates the terms of the frame from those of the segments.
func (g *algebra) split(terms []factor.Term) (framed, segments []factor.Term) {
	k := 0
	for k < len(terms) && int(terms[k].Var) < g.frame.n {
		k++
	}
	return terms[:k], terms[k:]
}

// norm bounds the terms on the ellipsoid of the frame, by sqrt(a'Qa).
func (f *frame) norm(terms []factor.Term) float64 {
	size := affine.Size(terms)
	if !(0x1p-400 < size && size < 0x1p400) {
		return size
	}
	square := 0.0
	for _, t := range terms {
		sum, line := 0.0, f.shape[int(t.Var)*f.n:]
		for _, u := range terms {
			sum += line[u.Var] * u.Coef
		}
		square += sum * t.Coef
	}
	// No entry of the shape exceeds 1, and none meets more than twice as many roundings as there are terms.
	return round.SqrtUp(round.AddUp(square, float64(2*len(terms)+2)*round.Unit*size*size))
}

// reach bounds the magnitude of the terms.
func (g *algebra) reach(terms []factor.Term) float64 {
	framed, segments := g.split(terms)
	norm := g.frame.norm(framed)
	return max(round.AddUp(norm, affine.Size(segments)), g.eager.reach(norm, segments, g.frame.n))
}

func (*algebra) Enclosure(x *row) interval.Enclosure { return x.known }

func (g *algebra) Forget(z *row, known interval.Enclosure) {
	z.Reset(0)
	z.err, z.radius, z.known = math.Inf(1), math.Inf(1), known
	if known.IsBounded() {
		z.Constant, z.err, z.radius = known.Mid(), 0, known.Rad()
		g.addSegment(z, z.radius)
	}
}

func (g *algebra) addSegment(z *row, radius float64) {
	if radius > 0 {
		g.eager.add(g, z.Terms, radius)
		z.Terms = append(z.Terms, factor.Term{Var: int32(g.frame.n + g.segments), Coef: radius})
		g.segments++
	}
}

func (g *algebra) Combine(z *row, a float64, x *row, b float64, y *row, c interval.Interval, known interval.Enclosure) {
	z.err = math.Inf(1)
	if c.IsBounded() {
		z.err = round.AddUp(z.Combine(a, &x.Form, b, &y.Form, c.Mid(), nil), carried(a, x, b, y))
	}
	// An error that has a segment can cancel later, and one that is only carried along can but grow. So the rounding
	// errors join the new segment, and get one of their own once they have piled up.
	radius := c.Rad()
	if radius > 0 || z.err > 256*round.Unit*(math.Abs(z.Constant)+math.Abs(a)*x.radius) {
		radius, z.err = round.AddUp(radius, z.err), 0
	}
	if max(radius, z.err) > math.MaxFloat64 || !c.IsBounded() {
		g.Forget(z, known)
		return
	}
	g.addSegment(z, radius)
	g.finish(z, known)
}

// carried bounds the errors of a*x + b*y.
func carried(a float64, x *row, b float64, y *row) float64 {
	return round.AddUp(round.MulUp(math.Abs(a), x.err), round.MulUp(math.Abs(b), y.err))
}

func (g *algebra) finish(z *row, known interval.Enclosure) {
	z.radius = round.AddUp(g.reach(z.Terms), z.err)
	z.known = lift.Narrow(known, interval.Point(z.Constant).Add(plusMinus(z.radius)))
}

// linearized is Combine for a nonlinear operation. It prefers the interval if that is no wider than the error.
func (g *algebra) linearized(z *row, a float64, x *row, b float64, y *row, rest interval.Interval, known interval.Enclosure) {
	if rest.Width() < known.Width() {
		g.Combine(z, a, x, b, y, rest, known)
	} else {
		g.Forget(z, known)
	}
}

func (g *algebra) Compose(z *row, f curve.Func, x *row, over interval.Interval, known interval.Enclosure) {
	if !known.IsBounded() || !over.IsBounded() {
		g.Forget(z, known)
		return
	}
	g.curve.Set(f, over)
	slope := g.curve.Chord()
	g.linearized(z, slope, x, 0, x, g.curve.Residual(slope), known)
}

// Multiply uses x*y = q*x + p*y - p*q + u*v, with u = x - p and v = y - q about the middles p and q. It bounds u*v as a
// difference of squares, ((u + s*v)^2 - (u - s*v)^2)/(4s). The paper has s = 1. Here s makes the two equally wide, and
// then the bound is exact on an ellipsoid.
func (g *algebra) Multiply(z, x, y *row, known interval.Enclosure) {
	if !x.known.IsBounded() || !y.known.IsBounded() {
		g.Forget(z, known)
		return
	}
	p, q := interval.Point(x.known.Mid()), interval.Point(y.known.Mid())
	rest := x.known.Sub(p).Mul(y.known.Sub(q))
	if s := x.radius / y.radius; 0 < s && s <= math.MaxFloat64 {
		square := func(s float64) float64 {
			err := round.AddUp(g.spare.Combine(1, &x.Form, s, &y.Form, 0, nil), carried(1, x, s, y))
			if err > math.MaxFloat64 {
				return err
			}
			sum := interval.Point(g.spare.Constant).Sub(p).Sub(q.Scale(s))
			return sum.Add(plusMinus(round.AddUp(g.reach(g.spare.Terms), err))).Sqr().Hi
		}
		rest = rest.Intersect(interval.Interval{Lo: -square(-s), Hi: square(s)}.Div(interval.Point(s)).Scale(0.25))
	}
	g.linearized(z, q.Lo, x, p.Lo, y, rest.Sub(p.Mul(q)), known)
}
