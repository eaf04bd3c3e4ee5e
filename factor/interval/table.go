package interval

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/elem"
)

// A function is all that the rigorous arithmetics know of an operation with one argument. The others derive their
// rules from [Apply] and [Series].
type function struct {
	domain Interval
	open   bool                      // its finite ends are left out; if not, the slope is infinite there
	value  func(x Interval) Interval // on a part of the domain that is not empty

	// grade is for a function with kinks, jumps or poles inside its domain. It gets the argument and the value.
	grade func(x, y Interval) Grade

	// series fills in the Taylor coefficients from c[1] on, given the value in c[0].
	series func(c []Interval, x Interval)
}

var (
	line     = Entire()
	halfLine = Interval{0, inf}
	unit     = Interval{-1, 1}
)

var functions = [...]function{
	factor.Neg:   {domain: line, value: Interval.Neg, series: negSeries},
	factor.Sqrt:  {domain: halfLine, value: Interval.Sqrt, series: sqrtSeries},
	factor.Exp:   {domain: line, value: rising(elem.Exp), series: periodic(1, func(_, y Interval) Interval { return y })},
	factor.Log:   {domain: halfLine, open: true, value: rising(elem.Log), series: logSeries(Point(1))},
	factor.Log10: {domain: halfLine, open: true, value: rising(elem.Log10), series: logSeries(Point(1).Div(between(elem.Log, 10, 10)))},
	factor.Sin:   {domain: line, value: sin, series: periodic(-1, func(x, _ Interval) Interval { return cos(x) })},
	factor.Cos:   {domain: line, value: cos, series: periodic(-1, func(x, _ Interval) Interval { return sin(x).Neg() })},
	factor.Tan:   {domain: line, value: tan, grade: poles, series: tangentSeries(1)},
	factor.Asin:  {domain: unit, value: rising(elem.Asin), series: arcSeries(1, 1, -1, -0.5)},
	factor.Acos:  {domain: unit, value: acos, series: arcSeries(-1, 1, -1, -0.5)},
	factor.Atan:  {domain: line, value: rising(elem.Atan), series: arcSeries(1, 1, 1, -1)},
	factor.Sinh:  {domain: line, value: rising(elem.Sinh), series: periodic(1, func(x, _ Interval) Interval { return cosh(x) })},
	factor.Cosh:  {domain: line, value: cosh, series: periodic(1, func(x, _ Interval) Interval { return between(elem.Sinh, x.Lo, x.Hi) })},
	factor.Tanh:  {domain: line, value: rising(elem.Tanh), series: tangentSeries(-1)},
	factor.Asinh: {domain: line, value: rising(elem.Asinh), series: arcSeries(1, 1, 1, -0.5)},
	factor.Acosh: {domain: Interval{1, inf}, value: rising(elem.Acosh), series: arcSeries(1, -1, 1, -0.5)},
	factor.Atanh: {domain: unit, open: true, value: rising(elem.Atanh), series: arcSeries(1, 1, -1, -1)},
	factor.Abs:   {domain: line, value: Interval.Abs, grade: kink, series: absSeries},
	factor.Floor: staircase(math.Floor),
	factor.Ceil:  staircase(math.Ceil),
	factor.Round: staircase(math.Round),
	factor.Trunc: staircase(math.Trunc),
}

func staircase(step func(float64) float64) function {
	return function{
		domain: line,
		value:  func(x Interval) Interval { return Interval{step(x.Lo), step(x.Hi)} },
		grade:  func(_, y Interval) Grade { return pick(y.Lo == y.Hi, Smooth, Defined) },
		series: func(c []Interval, _ Interval) { clear(c[1:]) },
	}
}

func poles(_, y Interval) Grade { return pick(y.IsBounded(), Smooth, Partial) }

func kink(x, _ Interval) Grade { return pick(x.Lo < 0 && x.Hi > 0, Continuous, Smooth) }

func lookUp(op factor.Op) *function {
	if int(op) >= len(functions) || functions[op].value == nil {
		return nil
	}
	return &functions[op]
}

// Domain returns the least interval outside which a function of one argument is undefined.
func Domain(op factor.Op) Interval {
	if f := lookUp(op); f != nil {
		return f.domain
	}
	return Entire()
}

func unary(op factor.Op, x Interval) Enclosure {
	f := lookUp(op)
	if f == nil {
		return Enclosure{Entire(), Partial}
	}
	grade := Smooth
	if d := f.domain; !(d.Lo < x.Lo && x.Lo <= x.Hi && x.Hi < d.Hi) && (x.IsEmpty() || !x.Inside(d)) {
		grade = pick(f.open || !x.In(d), Partial, Continuous)
		if x = x.Intersect(d); x.IsEmpty() || f.open && (x.Hi == d.Lo || x.Lo == d.Hi) {
			return nowhere()
		}
	}
	y := f.value(x)
	if f.grade != nil {
		grade = f.grade(x, y)
	}
	return Enclosure{y, grade}
}
