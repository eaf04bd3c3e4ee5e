package interval

import (
	"math"

	"github.com/mdl-lang/mdl/factor/internal/elem"
	"github.com/mdl-lang/mdl/factor/internal/round"
)

// Sqrt returns the roots of the members that are not negative.
func (x Interval) Sqrt() Interval {
	if x.Hi < 0 {
		return Empty()
	}
	return Interval{round.SqrtDown(pick(x.Lo < 0, 0, x.Lo)), round.SqrtUp(x.Hi)}
}

// A kernel encloses the value of a function at a point, or its limit at an end of its domain.
type kernel func(x float64) (lo, hi float64)

// between returns the range of a monotone function that is least at one point and greatest at the other.
func between(f kernel, least, greatest float64) Interval {
	lo, hi := f(least)
	if least != greatest {
		_, hi = f(greatest)
	}
	return Interval{lo, hi}
}

func rising(f kernel) func(Interval) Interval {
	return func(x Interval) Interval { return between(f, x.Lo, x.Hi) }
}

func acos(x Interval) Interval { return between(elem.Acos, x.Hi, x.Lo) }

func cosh(x Interval) Interval { return between(elem.Cosh, x.Mig(), x.Mag()) }

// quadrants reduces the ends of x, and counts the multiples of pi/2 above x.Lo and up to x.Hi, but no further than 5.
func quadrants(x Interval) (a, b elem.Angle, count int) {
	if !(x.Hi-x.Lo < 7) {
		return a, b, 5
	}
	a = elem.Reduce(x.Lo)
	if x.Lo == x.Hi {
		return a, a, 0
	}
	b = elem.Reduce(x.Hi)
	return a, b, (b.Quadrant() - a.Quadrant()) & 7
}

// wave returns sin(x + turns*pi/2).
func wave(x Interval, turns int) Interval {
	a, b, count := quadrants(x)
	quadrant := a.Quadrant() + turns
	peak, trough := -quadrant&3 < count, (2-quadrant)&3 < count
	y := Interval{-1, 1}
	if peak && trough {
		return y
	}
	if y.Lo, y.Hi = a.Sin(turns); x.Lo != x.Hi {
		lo, hi := b.Sin(turns)
		y = y.Hull(Interval{lo, hi})
	}
	if peak || y.Hi > 1 {
		y.Hi = 1
	}
	if trough || y.Lo < -1 {
		y.Lo = -1
	}
	return y
}

func sin(x Interval) Interval { return wave(x, 0) }

func cos(x Interval) Interval { return wave(x, 1) }

// tan is unbounded just if x holds a pole.
func tan(x Interval) Interval {
	a, b, count := quadrants(x)
	if a.Quadrant()&1 < count {
		return Entire()
	}
	lo, _ := a.Tan()
	_, hi := b.Tan()
	return Interval{lo, hi}
}

func atan2(y, x Interval) Enclosure {
	corner := func(y, x float64) Interval {
		lo, hi := elem.Atan2(y, x)
		return Interval{lo, hi}
	}
	var angle Interval
	switch {
	case y.Hi < 0:
		e := atan2(y.Neg(), x)
		return Enclosure{e.Neg(), e.Grade}
	case y.Lo < 0 && x.Lo < 0: // across the cut
		return Enclosure{Interval{-Pi().Hi, Pi().Hi}, Defined}
	case y.Lo < 0:
		angle = Interval{corner(y.Lo, x.Lo).Lo, corner(y.Hi, x.Lo).Hi}
	default:
		angle = Interval{corner(pick(x.Hi > 0, y.Lo, y.Hi), x.Hi).Lo, corner(pick(x.Lo < 0, y.Lo, y.Hi), x.Lo).Hi}
	}
	if y.Contains(0) && x.Contains(0) {
		return Enclosure{angle.Hull(Interval{}), Defined}
	}
	return Enclosure{angle, Smooth}
}

func pick[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

// Pow returns x^y for a fixed exponent: a negative base needs an integer, and 0^0 is 1.
func (x Interval) Pow(y float64) Interval {
	if x.IsEmpty() || y != y {
		return Empty()
	}
	return fixedPower(x, Point(y)).Interval
}

func fixedPower(x, y Interval) Enclosure {
	if y.Lo == y.Hi && x.Lo > 0 {
		return Enclosure{positivePower(x, y.Lo), Smooth}
	}
	if y.Lo == y.Hi && y.Lo == math.Floor(y.Lo) {
		return wholePower(x, y.Lo)
	}
	e := variablePower(x, y)
	if x.Lo > 0 {
		return e
	}
	// The exponent is a number that is known only to lie in y, and that may be an integer.
	switch first, last := math.Ceil(y.Lo), math.Floor(y.Hi); {
	case first == last:
		e.Interval = e.Hull(wholePower(x, first).Interval)
	case first < last:
		size := variablePower(x.Abs(), Interval{first, last}).Interval
		e.Interval = e.Hull(size).Hull(pick(x.Lo < 0, size.Neg(), size)).Hull(pick(y.Contains(0), Point(1), size))
	}
	return e
}

func wholePower(x Interval, n float64) Enclosure {
	pole := n < 0 && x.Contains(0)
	grade := pick(pole, Partial, Smooth)
	switch {
	case pole && x.Lo == x.Hi:
		return nowhere()
	case x.Lo >= 0 || n/2 == math.Floor(n/2):
		return Enclosure{positivePower(x.Abs(), n), grade}
	case x.Hi <= 0:
		return Enclosure{positivePower(x.Neg(), n).Neg(), grade}
	case pole:
		return Enclosure{Entire(), grade}
	}
	_, below := elem.Pow(-x.Lo, n)
	_, above := elem.Pow(x.Hi, n)
	return Enclosure{Interval{-below, above}, grade}
}

// positivePower returns x^y for x >= 0.
func positivePower(x Interval, y float64) Interval {
	if y < 0 {
		x.Lo, x.Hi = x.Hi, x.Lo
	}
	lo, hi := elem.Pow(x.Lo, y)
	if x.Lo != x.Hi {
		_, hi = elem.Pow(x.Hi, y)
	}
	return Interval{lo, hi}
}

// variablePower is defined for x > 0, and for x = 0 with y > 0.
func variablePower(x, y Interval) Enclosure {
	grade := Partial
	switch {
	case x.Hi < 0 || x.Hi == 0 && y.Hi <= 0:
		return nowhere()
	case x.Lo > 0:
		grade = Smooth
	case x.Lo == 0 && y.Lo > 0:
		grade = Continuous
	}
	if x.Hi == 0 {
		return Enclosure{Interval{}, grade}
	}
	x.Lo = max(x.Lo, 0)
	power := positivePower(x, y.Lo)
	if y.Lo != y.Hi {
		power = power.Hull(positivePower(x, y.Hi))
	}
	return Enclosure{power, grade}
}

func mod(x, y Interval) Enclosure {
	if x.Lo == x.Hi && y.Lo == y.Hi && y.Lo != 0 {
		r := Point(math.Mod(x.Lo, y.Lo)) // which is exact
		if r.Lo != 0 && (r.Lo < 0) != (y.Lo < 0) {
			r = r.Add(y)
		}
		return Enclosure{r, Smooth}
	}
	q := quotient(x, y)
	r := x.Sub(q.Mul(y)).Intersect(y.Hull(Interval{}))
	return Enclosure{r, pick(y.Contains(0), Partial, pick(q.Lo == q.Hi, Smooth, Defined))}
}

// quotient returns floor(x/y).
func quotient(x, y Interval) Interval {
	q := x.Div(y)
	return Interval{math.Floor(q.Lo), math.Floor(q.Hi)}
}
