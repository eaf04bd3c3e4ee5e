// Package interval is interval arithmetic with outward rounding, by the set-based rules of IEEE 1788-2015.
//
// The result of an operation holds its value at every point of the arguments where it is defined, rounding errors
// included. Sums, products, quotients and roots are the tightest possible, so exact results stay exact. The ends of
// the other functions lie within two numbers of the true ones.
//
// [Apply] also says whether an operation is defined, continuous or smooth on all of its arguments, and an [Evaluator]
// does the same for the nodes of a graph.
package interval

import (
	"math"

	"github.com/mdl-lang/mdl/factor/internal/round"
)

// An Interval is the set of the real numbers from Lo to Hi. An end may be infinite, and is then no member.
// The empty set has Lo = +Inf and Hi = -Inf. In any other, Lo <= Hi, Lo < +Inf and Hi > -Inf: [New] sees to that.
type Interval struct{ Lo, Hi float64 }

var inf = math.Inf(1)

// New returns the interval from lo to hi, which is empty if there is no such number or an end is NaN.
func New(lo, hi float64) Interval {
	if lo <= hi && lo <= math.MaxFloat64 && hi >= -math.MaxFloat64 {
		return Interval{lo, hi}
	}
	return Empty()
}

// Point returns the interval of one number. An infinity stands for all beyond the largest float64, and NaN for none.
func Point(x float64) Interval {
	if x-x == 0 {
		return Interval{x, x}
	}
	return New(min(x, math.MaxFloat64), max(x, -math.MaxFloat64))
}

// Empty returns the empty set.
func Empty() Interval { return Interval{inf, -inf} }

// Entire returns the whole line.
func Entire() Interval { return Interval{-inf, inf} }

// Pi returns the tightest interval around pi.
func Pi() Interval { return Interval{0x1.921fb54442d18p+1, 0x1.921fb54442d19p+1} }

// IsEmpty reports whether x has no member.
func (x Interval) IsEmpty() bool { return !(x.Lo <= x.Hi) }

// IsBounded reports whether both ends are finite, which those of the empty set are not.
func (x Interval) IsBounded() bool { return x.Lo-x.Lo == x.Hi-x.Hi }

// Contains reports whether v lies between the ends.
func (x Interval) Contains(v float64) bool { return x.Lo <= v && v <= x.Hi }

// In reports whether x is a subset of y.
func (x Interval) In(y Interval) bool { return y.Lo <= x.Lo && x.Hi <= y.Hi }

// Inside reports whether x is a subset of the interior of y.
func (x Interval) Inside(y Interval) bool {
	return x.IsEmpty() || (y.Lo < x.Lo || y.Lo == -inf) && (x.Hi < y.Hi || y.Hi == inf)
}

// Mid returns a member near the middle: 0 for the whole line, and the largest finite number of a half line.
// It is NaN for the empty set.
func (x Interval) Mid() float64 {
	if m := (x.Lo + x.Hi) / 2; m-m == 0 {
		return m
	}
	switch {
	case x.IsEmpty():
		return math.NaN()
	case x == Entire():
		return 0
	}
	return max(-math.MaxFloat64, min(x.Lo/2+x.Hi/2, math.MaxFloat64))
}

// Rad returns a radius around [Interval.Mid] that covers x. It is NaN for the empty set.
func (x Interval) Rad() float64 {
	m := x.Mid()
	return max(round.AddUp(x.Hi, -m), round.AddUp(m, -x.Lo))
}

// Width returns Hi - Lo rounded up, which is -Inf for the empty set.
func (x Interval) Width() float64 { return round.AddUp(x.Hi, -x.Lo) }

// Mag returns the largest magnitude of a member, and -Inf for the empty set.
func (x Interval) Mag() float64 { return max(-x.Lo, x.Hi) }

// Mig returns the least magnitude of a member, and +Inf for the empty set.
func (x Interval) Mig() float64 { return max(0, x.Lo, -x.Hi) }

// Intersect returns the numbers in both x and y.
func (x Interval) Intersect(y Interval) Interval {
	if y.Lo > x.Lo {
		x.Lo = y.Lo
	}
	if y.Hi < x.Hi {
		x.Hi = y.Hi
	}
	return x.orEmpty()
}

// Hull returns the least interval that holds x and y.
func (x Interval) Hull(y Interval) Interval {
	if y.Lo < x.Lo {
		x.Lo = y.Lo
	}
	if y.Hi > x.Hi {
		x.Hi = y.Hi
	}
	return x
}

func (x Interval) orEmpty() Interval {
	if x.Lo <= x.Hi {
		return x
	}
	return Empty()
}

// Neg returns -x.
func (x Interval) Neg() Interval { return Interval{-x.Hi, -x.Lo} }

// Abs returns |x|.
func (x Interval) Abs() Interval {
	switch {
	case x.Lo >= 0:
		return x
	case x.Hi <= 0:
		return x.Neg()
	}
	return Interval{0, x.Mag()}
}

// Add returns x + y.
func (x Interval) Add(y Interval) Interval {
	return Interval{round.AddDown(x.Lo, y.Lo), -round.AddDown(-x.Hi, -y.Hi)}.orEmpty()
}

// Sub returns x - y.
func (x Interval) Sub(y Interval) Interval {
	return Interval{round.AddDown(x.Lo, -y.Hi), -round.AddDown(-x.Hi, y.Lo)}.orEmpty()
}

// Mul returns x*y.
func (x Interval) Mul(y Interval) Interval {
	if x.IsEmpty() || y.IsEmpty() {
		return Empty()
	}
	if x.Lo < 0 && x.Hi > 0 {
		x, y = y, x
	}
	if x.Hi <= 0 {
		x, y = x.Neg(), y.Neg()
	} else if x.Lo < 0 { // both straddle 0
		return Interval{x.Hi, x.Hi}.Mul(y).Hull(Interval{x.Lo, x.Lo}.Mul(y))
	}
	a, b := x.Lo, x.Hi
	if y.Lo < 0 {
		a = x.Hi
	}
	if y.Hi < 0 {
		b = x.Lo
	}
	return Interval{round.MulDown(a, y.Lo), -round.MulDown(-b, y.Hi)}
}

// Scale returns c*x for a finite c.
func (x Interval) Scale(c float64) Interval {
	if x.IsEmpty() {
		return x
	}
	if c < 0 {
		x.Lo, x.Hi = x.Hi, x.Lo
	}
	return Interval{round.MulDown(c, x.Lo), -round.MulDown(-c, x.Hi)}
}

// Sqr returns x^2.
func (x Interval) Sqr() Interval {
	if x.IsEmpty() {
		return x
	}
	x = x.Abs()
	return Interval{round.MulDown(x.Lo, x.Lo), -round.MulDown(-x.Hi, x.Hi)}
}

// Div returns the hull of the quotients x/y with y not 0.
func (x Interval) Div(y Interval) Interval {
	if y.Hi <= 0 {
		x, y = x.Neg(), y.Neg()
	}
	switch {
	case x.IsEmpty() || y.Hi <= 0:
		return Empty()
	case y.Lo > 0:
	case x.Lo == 0 && x.Hi == 0:
		return x
	case y.Lo < 0:
		return Entire()
	default:
		y.Lo = 0 // and not -0
	}
	a, b := y.Hi, y.Hi
	if x.Lo < 0 {
		a = y.Lo
	}
	if x.Hi > 0 {
		b = y.Lo
	}
	return Interval{round.DivDown(x.Lo, a), -round.DivDown(-x.Hi, b)}
}
