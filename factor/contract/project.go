package contract

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/flat"
	"github.com/mdl-lang/mdl/factor/interval"
)

// This file holds the backward rules. Throughout, z is the range of an operation, and x and y are those of its arguments.

// project narrows the arguments of a step that is needed.
func (h *HC4) project(i int32) {
	s := &h.program.Steps[i]
	a, b, z := s.Arg[0], s.Arg[1], h.ranges[i]
	switch x, y := h.ranges[a], h.ranges[b]; {
	case z.IsEmpty():
		h.failed = true
	case s.Kind == flat.Result:
		for _, arg := range h.argsOf(s) {
			h.narrow(arg, interval.Entire())
		}
	case s.Kind == flat.Square:
		h.narrow(a, eitherSign(x, z.Sqrt()))
	case s.Kind == flat.VariablePow:
		x, y = variablePowerArgs(z, x, y)
		h.narrow(a, x)
		h.narrow(b, y)
	case s.Kind == flat.Sub:
		h.narrow(a, z.Add(y))
		h.narrow(b, h.ranges[a].Sub(z))
	case isChoice(s.Op) || s.Op == factor.Not:
		h.projectChoice(s, z)
	case len(s.Args()) == 1:
		h.narrow(a, preimage(s.Op, z, x))
	default:
		x, y = binaryArgs(s.Op, z, x, y)
		h.narrow(a, x)
		h.narrow(b, y)
	}
	if h.failed {
		h.conflict = int(h.owner[i])
	}
}

// projectChoice decides the condition if one branch cannot give a value in z. Only then is the other branch needed.
func (h *HC4) projectChoice(s *flat.Step, z interval.Interval) {
	condition := s.Arg[0]
	h.narrow(condition, interval.Entire())
	var yes, no bool // whether each branch can give a value in z
	second := h.ranges[s.Arg[1]]
	secondFits := z.Contains(1) && mayHold(second) || z.Contains(0) && second.Contains(0)
	switch s.Op {
	case factor.If:
		yes, no = !z.Intersect(second).IsEmpty(), !z.Intersect(h.ranges[s.Arg[2]]).IsEmpty()
	case factor.Not:
		yes, no = z.Contains(0), z.Contains(1)
	case factor.And:
		yes, no = secondFits, z.Contains(0)
	case factor.Or:
		yes, no = z.Contains(1), secondFits
	}
	yes, no = yes && mayHold(h.ranges[condition]), no && h.ranges[condition].Contains(0)
	h.narrowTruth(condition, yes, no)
	switch {
	case yes == no:
	case s.Op == factor.If && yes:
		h.narrow(s.Arg[1], z)
	case s.Op == factor.If:
		h.narrow(s.Arg[2], z)
	case s.Op == factor.And && yes, s.Op == factor.Or && no:
		h.narrowTruth(s.Arg[1], z.Contains(1), z.Contains(0))
	}
}

func mayHold(x interval.Interval) bool { return !x.IsEmpty() && x != interval.Interval{} }

// narrowTruth narrows a step that counts as a condition, given whether it may be true, and false.
func (h *HC4) narrowTruth(i int32, yes, no bool) {
	x := h.ranges[i]
	switch {
	case !yes && !no:
		x = interval.Empty()
	case !yes:
		x = interval.Point(0)
	case !no && h.whole[i]:
		x = eitherSign(x, atLeast(1))
	}
	h.narrow(i, x)
}

func atLeast(v float64) interval.Interval { return interval.New(v, math.Inf(1)) }

func atMost(v float64) interval.Interval { return interval.New(math.Inf(-1), v) }

func apply(op factor.Op, x interval.Interval) interval.Interval {
	return interval.Apply(op, interval.Leaf(x)).Interval
}

// eitherSign returns the hull of the members of x whose magnitude is in size.
func eitherSign(x, size interval.Interval) interval.Interval {
	return x.Intersect(size).Hull(x.Intersect(size.Neg()))
}

// otherFactor returns the hull of the members of x that give a product in z with some member of y.
func otherFactor(z, x, y interval.Interval) interval.Interval {
	switch {
	case !y.Contains(0):
		return x.Intersect(z.Div(y))
	case z.Contains(0):
		return x
	}
	return x.Intersect(z.Div(y.Intersect(atLeast(0)))).Hull(x.Intersect(z.Div(y.Intersect(atMost(0)))))
}

// periodic returns the hull of the members of x that differ from one of base by a whole multiple of the period,
// which must not hold 0.
func periodic(x, base, period interval.Interval) interval.Interval {
	return x.Intersect(base.Add(integers(x.Sub(base).Div(period)).Mul(period)))
}

// preimage returns an interval with all members of x that a function of one argument takes into z.
func preimage(op factor.Op, z, x interval.Interval) interval.Interval {
	pi := interval.Pi()
	switch op {
	case factor.Neg:
		return z.Neg()
	case factor.Abs:
		return eitherSign(x, z)
	case factor.Sqrt:
		return z.Sqr()
	case factor.Log10:
		return interval.VariablePow(interval.Leaf(interval.Point(10)), interval.Leaf(z)).Interval
	case factor.Sin:
		angle := apply(factor.Asin, z)
		return periodic(x, angle, pi.Scale(2)).Hull(periodic(x, pi.Sub(angle), pi.Scale(2)))
	case factor.Cos:
		angle := apply(factor.Acos, z)
		return periodic(x, angle, pi.Scale(2)).Hull(periodic(x, angle.Neg(), pi.Scale(2)))
	case factor.Tan:
		return periodic(x, apply(factor.Atan, z), pi)
	case factor.Atan:
		return interval.Interval{Lo: tangentBelow(z.Lo), Hi: -tangentBelow(-z.Hi)}
	case factor.Cosh:
		return eitherSign(x, apply(factor.Acosh, z))
	case factor.Floor:
		return z.Add(interval.New(0, 1))
	case factor.Ceil:
		return z.Add(interval.New(-1, 0))
	case factor.Round:
		return z.Add(interval.New(-0.5, 0.5))
	case factor.Trunc:
		return z.Hull(z.Intersect(atLeast(0)).Add(interval.Point(1))).Hull(z.Intersect(atMost(0)).Sub(interval.Point(1)))
	}
	for _, pair := range [...][2]factor.Op{{factor.Exp, factor.Log}, {factor.Sinh, factor.Asinh}, {factor.Tanh, factor.Atanh}} {
		if op == pair[0] || op == pair[1] {
			return apply(pair[0]+pair[1]-op, z)
		}
	}
	for _, pair := range [...][2]factor.Op{{factor.Asin, factor.Sin}, {factor.Acos, factor.Cos}, {factor.Acosh, factor.Cosh}} {
		if op == pair[0] {
			return apply(pair[1], z)
		}
	}
	return x
}

// tangentBelow bounds from below the numbers whose arctangent is at least the angle.
func tangentBelow(angle float64) float64 {
	quarter := interval.Pi().Lo / 2 // just short of the pole
	if angle < -quarter {
		return math.Inf(-1)
	}
	return apply(factor.Tan, interval.Point(min(angle, quarter))).Lo
}

// binaryArgs returns intervals with all pairs from x and y that op takes into z.
func binaryArgs(op factor.Op, z, x, y interval.Interval) (_, _ interval.Interval) {
	switch op {
	case factor.Sum:
		x = x.Intersect(z.Sub(y))
		return x, z.Sub(x)
	case factor.Mul:
		x = otherFactor(z, x, y)
		return x, otherFactor(z, y, x)
	case factor.Div:
		x = x.Intersect(z.Mul(y))
		return x, otherFactor(x, y, z)
	case factor.Pow:
		return base(z, x, y), y
	case factor.Min:
		return lesser(z, y), lesser(z, x)
	case factor.Max:
		return lesser(z.Neg(), y.Neg()).Neg(), lesser(z.Neg(), x.Neg()).Neg()
	case factor.Mod:
		return remainderArgs(z, x, y)
	case factor.Atan2:
		return angleArgs(z, x, y)
	case factor.Less, factor.LessEq:
		if !z.Contains(0) {
			return atMost(y.Hi), atLeast(x.Lo)
		} else if !z.Contains(1) {
			return atLeast(y.Lo), atMost(x.Hi)
		}
	case factor.Equal:
		if !z.Contains(0) {
			return y, x
		}
	}
	return x, y
}

// lesser bounds x in z = min(x, y).
func lesser(z, y interval.Interval) interval.Interval {
	if y.Lo > z.Hi {
		return z
	}
	return atLeast(z.Lo)
}

// base narrows x in z = x^y, where y is a fixed number that is known to lie in an interval.
func base(z, x, y interval.Interval) interval.Interval {
	if y.Contains(0) {
		return x
	}
	root := func(z interval.Interval) interval.Interval {
		return interval.VariablePow(interval.Leaf(z), interval.Leaf(interval.Point(1).Div(y))).Interval
	}
	var mirrored interval.Interval // the values of |x|^y for a negative x
	switch whole := integers(y); {
	case whole.IsEmpty():
		mirrored = whole
	case whole.Lo != whole.Hi:
		mirrored = z.Abs()
	case math.Mod(whole.Lo, 2) == 0:
		mirrored = z
	default:
		mirrored = z.Neg()
	}
	return x.Intersect(root(z)).Hull(x.Intersect(root(mirrored).Neg()))
}

// variablePowerArgs uses log z = y*log x for a positive base, and treats 0^y apart.
func variablePowerArgs(z, x, y interval.Interval) (_, _ interval.Interval) {
	logZ := apply(factor.Log, z)
	logX := otherFactor(logZ, apply(factor.Log, x), y)
	positive, exponent := apply(factor.Exp, logX), otherFactor(logZ, y, logX)
	if x.Contains(0) && z.Contains(0) && y.Hi > 0 {
		return positive.Hull(interval.Point(0)), exponent.Hull(atLeast(0))
	}
	return positive, exponent
}

// remainderArgs uses that z = x mod y lies between 0 and y.
func remainderArgs(z, x, y interval.Interval) (_, _ interval.Interval) {
	if z.Lo > 0 {
		y = y.Intersect(atLeast(z.Lo))
	} else if z.Hi < 0 {
		y = y.Intersect(atMost(z.Hi))
	}
	if !y.Contains(0) {
		x = periodic(x, z, y)
	}
	return x, y
}

// angleArgs narrows z = atan2(up, right) through polar coordinates.
func angleArgs(z, up, right interval.Interval) (_, _ interval.Interval) {
	sin, cos := apply(factor.Sin, z), apply(factor.Cos, z)
	radius := otherFactor(right, otherFactor(up, up.Sqr().Add(right.Sqr()).Sqrt(), sin), cos)
	return radius.Mul(sin), radius.Mul(cos)
}
