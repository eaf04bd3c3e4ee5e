// Package lift extends an arithmetic that can add, multiply and compose with a function of one argument to all the
// operations of a graph. It keeps an interval beside every value, which is all that is left where nothing better works.
package lift

import (
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/curve"
	"github.com/mdl-lang/mdl/factor/interval"
)

// An Algebra has values of type T, each of which describes a function at the points where that is defined.
// Its methods set z. They are told what interval arithmetic knows of the result, which they may narrow.
type Algebra[T any] interface {
	Enclosure(x *T) interval.Enclosure

	// Forget makes z a function of which no more is known.
	Forget(z *T, known interval.Enclosure)
	// Combine makes z = a*x + b*y + c, where c is any function with values in that bounded interval.
	Combine(z *T, a float64, x *T, b float64, y *T, c interval.Interval, known interval.Enclosure)
	// Multiply makes z = x*y.
	Multiply(z, x, y *T, known interval.Enclosure)
	// Compose makes z = f(x). Wherever that is defined, x lies in over, which is more than a point.
	Compose(z *T, f curve.Func, x *T, over interval.Interval, known interval.Enclosure)
}

// Rules are the operations of an algebra. The result may be an argument if the algebra allows that.
type Rules[T any] struct {
	Algebra[T]
	t, u, v T
}

var zero interval.Interval

func (r *Rules[T]) of(x *T) interval.Enclosure { return r.Enclosure(x) }

// settled handles a result that is empty or a single number.
func (r *Rules[T]) settled(z *T, known interval.Enclosure) bool {
	if known.Lo >= known.Hi {
		r.Forget(z, known)
	}
	return known.Lo >= known.Hi
}

func (r *Rules[T]) scale(z *T, a float64, x *T, c interval.Interval, known interval.Enclosure) {
	if !r.settled(z, known) {
		r.Combine(z, a, x, 0, x, c, known)
	}
}

// Add makes z = x + b*y.
func (r *Rules[T]) Add(z, x *T, b float64, y *T) {
	ex, ey := r.of(x), r.of(y)
	if known := (interval.Enclosure{Interval: ex.Add(ey.Scale(b)), Grade: min(ex.Grade, ey.Grade)}); !r.settled(z, known) {
		r.Combine(z, 1, x, b, y, zero, known)
	}
}

// Mul makes z = x*y.
func (r *Rules[T]) Mul(z, x, y *T) {
	if x == y {
		r.Function(z, curve.Power(2), x)
		return
	}
	ex, ey := r.of(x), r.of(y)
	r.multiply(z, x, y, interval.Enclosure{Interval: ex.Mul(ey.Interval), Grade: min(ex.Grade, ey.Grade)})
}

func (r *Rules[T]) multiply(z, x, y *T, known interval.Enclosure) {
	switch ex, ey := r.of(x), r.of(y); {
	case r.settled(z, known):
	case ex.Lo == ex.Hi:
		r.scale(z, ex.Lo, y, zero, known)
	case ey.Lo == ey.Hi:
		r.scale(z, ey.Lo, x, zero, known)
	default:
		r.Multiply(z, x, y, known)
	}
}

// Function makes z = f(x).
func (r *Rules[T]) Function(z *T, f curve.Func, x *T) {
	ex := r.of(x)
	known := f.Range(ex.Interval)
	known.Grade = min(known.Grade, ex.Grade)
	r.compose(z, f, x, known)
}

func (r *Rules[T]) compose(z *T, f curve.Func, x *T, known interval.Enclosure) {
	switch over := r.of(x).Intersect(f.Domain()); {
	case r.settled(z, known):
	case over.Lo >= over.Hi:
		r.Forget(z, known)
	case f.Op == factor.Neg, f.Op == factor.Abs && over.Hi <= 0:
		r.scale(z, -1, x, zero, known)
	case f.Op == factor.Abs && over.Lo >= 0, f == curve.Power(1):
		r.scale(z, 1, x, zero, known)
	default:
		r.Compose(z, f, x, over, known)
	}
}

// VariablePow makes z = x^y for an exponent that depends on a variable.
func (r *Rules[T]) VariablePow(z, x, y *T) {
	known := interval.VariablePow(r.of(x), r.of(y))
	if r.of(x).Lo <= 0 {
		r.Forget(z, known)
		return
	}
	r.Function(&r.t, curve.Func{Op: factor.Log}, x)
	r.Mul(&r.u, &r.t, y)
	r.compose(z, curve.Func{Op: factor.Exp}, &r.u, known)
}

// Apply makes z = op on one to three arguments, where Sum, Min and Max have two, and Pow has a fixed exponent.
func (r *Rules[T]) Apply(z *T, op factor.Op, args [3]*T, count int) {
	var enclosures [3]interval.Enclosure
	for i := range count {
		enclosures[i] = r.of(args[i])
	}
	known := interval.Apply(op, enclosures[:count]...)
	if r.settled(z, known) {
		return
	}
	x, y := args[0], args[1]
	switch op {
	case factor.Sum:
		r.Combine(z, 1, x, 1, y, zero, known)
	case factor.Mul:
		r.multiply(z, x, y, known)
	case factor.Div:
		r.Function(&r.t, curve.Power(-1), y)
		r.multiply(z, x, &r.t, known)
	case factor.Pow:
		r.compose(z, curve.Func{Op: op, Exponent: enclosures[1].Interval}, x, known)
	case factor.Atan2:
		r.atan2(z, x, y, known)
	case factor.Min:
		r.extreme(z, -1, x, y, known)
	case factor.Max:
		r.extreme(z, 1, x, y, known)
	case factor.Mod:
		r.mod(z, x, y, known)
	case factor.If:
		r.choose(z, enclosures[0].Interval, y, args[2], known)
	case factor.Less, factor.LessEq, factor.Equal:
		r.Add(&r.t, x, -1, y)
		r.Forget(z, interval.Apply(op, r.of(&r.t), interval.Leaf(zero)))
	case factor.Not, factor.And, factor.Or:
		r.Forget(z, known)
	default:
		r.compose(z, curve.Func{Op: op}, x, known)
	}
}

// atan2 is the arctangent of y/x or of x/y, whichever stays further from its pole, and so many quarter turns.
func (r *Rules[T]) atan2(z, y, x *T, known interval.Enclosure) {
	ey, ex := r.of(y), r.of(x)
	side, turns := 1.0, 0.0
	switch {
	case ey.Mig() > ex.Mig():
		side, turns, x, y = -1, 1, y, x
	case ex.Hi < 0 && (ey.Lo >= 0 || ey.Hi < 0):
		turns = 2
	case ex.Lo <= 0:
		r.Forget(z, known)
		return
	}
	if ey.Hi < 0 {
		turns = -turns
	}
	r.Function(&r.t, curve.Power(-1), x)
	r.Mul(&r.u, y, &r.t)
	r.Function(&r.t, curve.Func{Op: factor.Atan}, &r.u)
	r.scale(z, side, &r.t, interval.Pi().Scale(turns/2), known)
}

// extreme is the maximum for the side 1 and the minimum for -1: (x + y + side*|x - y|)/2.
func (r *Rules[T]) extreme(z *T, side float64, x, y *T, known interval.Enclosure) {
	r.Add(&r.t, x, -1, y)
	switch lead := r.of(&r.t).Scale(side); {
	case lead.Lo >= 0:
		r.scale(z, 1, x, zero, known)
	case lead.Hi <= 0:
		r.scale(z, 1, y, zero, known)
	default:
		r.Function(&r.u, curve.Func{Op: factor.Abs}, &r.t)
		r.Add(&r.v, x, 1, y)
		r.Combine(z, 0.5, &r.v, side/2, &r.u, zero, known)
	}
}

func (r *Rules[T]) mod(z, x, y *T, known interval.Enclosure) {
	if q := interval.Apply(factor.Floor, interval.Apply(factor.Div, r.of(x), r.of(y))); q.Lo == q.Hi {
		r.Combine(z, 1, x, -q.Lo, y, zero, known)
	} else {
		r.Forget(z, known)
	}
}

func (r *Rules[T]) choose(z *T, condition interval.Interval, yes, no *T, known interval.Enclosure) {
	switch {
	case !condition.Contains(0):
		r.scale(z, 1, yes, zero, known)
	case condition == zero:
		r.scale(z, 1, no, zero, known)
	default:
		// Either branch lies within half their difference of their mean, if both are defined.
		r.Add(&r.t, yes, -1, no)
		if gap := r.of(&r.t); gap.Grade > interval.Partial && gap.Mag() < known.Width() {
			r.Combine(z, 0.5, yes, 0.5, no, gap.Hull(gap.Neg()).Scale(0.5), known)
		} else {
			r.Forget(z, known)
		}
	}
}
