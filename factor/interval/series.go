package interval

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
)

// Series encloses the Taylor coefficients of a function of one argument: c[k] gets the k-th derivative over k!, at
// every point of x. It returns the grade of op on x.
//
// More exactly, c[k] holds every divided difference of order k on points of x where op is defined. So Taylor's theorem
// holds whatever the grade: a jump gives the whole line, and the kink of abs gives c[1] = [-1, 1] and c[2] = [0, +Inf].
func Series(c []Interval, op factor.Op, x Interval) Grade {
	e := Apply(op, Leaf(x))
	c[0] = e.Interval
	f := lookUp(op)
	if f == nil || e.IsEmpty() || f.grade != nil && e.Grade < Continuous {
		unknown(c[1:])
	} else if len(c) > 1 {
		f.series(c, x.Intersect(f.domain))
		fillGaps(c)
	}
	return e.Grade
}

// PowSeries is [Series] for x^y, where y is a fixed number that lies in an interval.
func PowSeries(c []Interval, x, y Interval) Grade {
	e := binary(factor.Pow, x, y)
	c[0] = e.Interval
	whole := math.Ceil(y.Lo) <= y.Hi
	if !whole {
		x = x.Intersect(halfLine)
	}
	if e.IsEmpty() || whole && e.Grade == Partial && x.Lo < 0 && (x.Hi > 0 || y.Lo != y.Hi) {
		unknown(c[1:])
		return e.Grade
	}
	binomial := Point(1)
	for k := 1; k < len(c); k++ {
		binomial = binomial.Mul(y.Sub(Point(float64(k - 1)))).Div(Point(float64(k)))
		exponent := y.Sub(Point(float64(k)))
		switch {
		case binomial == Interval{}:
			c[k] = binomial
		case y.Hi < 0 && x.Mig() > 0 && c[0].Mig() > 0x1p-900:
			// Both factors shrink with |x|, so their product is sharp, and cheaper than a power.
			c[k] = c[k-1].Div(x).Mul(y.Sub(Point(float64(k - 1)))).Div(Point(float64(k)))
		case x.Lo < 0 && exponent.Lo != exponent.Hi:
			c[k] = Entire() // the integer is too large to count down from
		default:
			c[k] = binomial.Mul(fixedPower(x, exponent).Interval)
		}
	}
	fillGaps(c)
	return e.Grade
}

func unknown(c []Interval) {
	for k := range c {
		c[k] = Entire()
	}
}

// fillGaps gives up on the derivatives that exist nowhere, as on the point 0 for sqrt.
func fillGaps(c []Interval) {
	for k := 1; k < len(c); k++ {
		if c[k].IsEmpty() {
			unknown(c[k:])
		}
	}
}

func negSeries(c []Interval, _ Interval) {
	clear(c[1:])
	c[1] = Point(-1)
}

func absSeries(c []Interval, x Interval) {
	clear(c[1:])
	switch {
	case x.Lo >= 0 && x.Hi > 0:
		c[1] = Point(1)
	case x.Hi <= 0 && x.Lo < 0:
		c[1] = Point(-1)
	default: // or the point 0, which may be the end of an interval on either side
		unknown(c[2:])
		if c[1] = unit; len(c) > 2 {
			c[2] = halfLine
		}
	}
}

func sqrtSeries(c []Interval, x Interval) {
	c[1] = Point(0.5).Div(c[0])
	for k := 2; k < len(c); k++ {
		c[k] = c[k-1].Div(x).Scale(1.5 - float64(k)).Div(Point(float64(k)))
	}
}

func logSeries(scale Interval) func([]Interval, Interval) {
	return func(c []Interval, x Interval) {
		power := scale.Neg()
		for k := 1; k < len(c); k++ {
			power = power.Div(x).Neg()
			c[k] = power.Div(Point(float64(k)))
		}
	}
}

// periodic is for a function whose second derivative is itself times a sign. The slope gets the argument and the value.
func periodic(sign float64, slope func(x, y Interval) Interval) func([]Interval, Interval) {
	return func(c []Interval, x Interval) {
		c[1] = slope(x, c[0])
		for k := 2; k < len(c); k++ {
			c[k] = c[k-2].Div(Point(sign * float64(k*(k-1))))
		}
	}
}

// tangentSeries is for a function with the derivative 1 + sign*y^2.
func tangentSeries(sign float64) func([]Interval, Interval) {
	return func(c []Interval, _ Interval) {
		c[1] = Point(1).Add(c[0].Sqr().Scale(sign))
		for k := 1; k+1 < len(c); k++ {
			var square Interval
			for j := 0; 2*j < k; j++ {
				square = square.Add(c[j].Mul(c[k-j]))
			}
			if square = square.Scale(2); k%2 == 0 {
				square = square.Add(c[k/2].Sqr())
			}
			c[k+1] = square.Div(Point(sign * float64(k+1)))
		}
	}
}

// arcSeries is for a function with the derivative g = sign*q^p, where q = a + b*x^2. The recurrence is q*g' = p*q'*g.
func arcSeries(sign, a, b, p float64) func([]Interval, Interval) {
	return func(c []Interval, x Interval) {
		q := Point(a).Add(x.Sqr().Scale(b)).Intersect(halfLine)
		var before Interval
		g := Point(sign).Div(pick(p == -1, q, q.Sqrt()))
		for k := 1; k < len(c); k++ {
			n := float64(k)
			c[k] = g.Div(Point(n))
			before, g = g, x.Mul(g).Scale(2*(p-n+1)).Add(before.Scale(2*p-n+2)).Div(q.Scale(n)).Scale(b)
		}
	}
}
