// Package elem encloses the values of the elementary functions at a point. It takes only sqrt and FMA from package
// math, which promises no error bounds for the rest.
//
// Each function computes its value as a sum of two numbers, with a relative error that is argued beside it and is
// below maxError, and returns two numbers around that. They are neighbours, or have one number between them.
// In the arguments, u is 2^-53. Fusing a product into a sum removes a rounding, so they hold with or without it.
package elem

import "math"

// maxError bounds the relative error of every kernel.
const maxError = 0x1p-57

// A double is hi + lo, where hi is that sum rounded to nearest. Short of underflow, its operations have relative errors
// below 32u^2 = 2^-101 (Joldes, Muller and Popescu, 2017); that of add is relative to its larger operand.
type double struct{ hi, lo float64 }

var (
	one    = double{1, 0}
	ln2    = double{0x1.62e42fefa39efp-1, 0x1.abc9e3b39803fp-56}
	log10E = double{0x1.bcb7b1526e50ep-2, 0x1.95355baaafad3p-57}
	halfPi = double{0x1.921fb54442d18p+0, 0x1.1a62633145c07p-54}
)

// sum returns a + b exactly.
func sum(a, b float64) double {
	a, b = float64(a), float64(b)
	s := a + b
	t := s - a
	return double{s, (a - (s - t)) + (b - t)}
}

// orderedSum returns a + b exactly, if |a| >= |b| or a is 0.
func orderedSum(a, b float64) double {
	a, b = float64(a), float64(b)
	s := a + b
	return double{s, b - (s - a)}
}

// product returns a*b exactly, short of underflow.
func product(a, b float64) double {
	p := float64(a * b)
	return double{p, math.FMA(a, b, -p)}
}

func single(x float64) double { return double{x, 0} }

func (x double) neg() double { return double{-x.hi, -x.lo} }

// scale multiplies by a power of two or its negative.
func (x double) scale(by float64) double { return double{x.hi * by, x.lo * by} }

func (x double) add(y double) double {
	s := sum(x.hi, y.hi)
	return sum(s.hi, s.lo+(x.lo+y.lo))
}

func (x double) mul(y double) double {
	p := product(x.hi, y.hi)
	return orderedSum(p.hi, p.lo+(x.hi*y.lo+x.lo*y.hi))
}

func (x double) div(y double) double {
	q, inverse := x.hi/y.hi, 1/y.hi // two divisions that need not wait for each other
	return orderedSum(q, (math.FMA(-q, y.hi, x.hi)+(x.lo-q*y.lo))*inverse)
}

func (x double) sqrt() double {
	r := math.Sqrt(x.hi)
	if r == 0 {
		return double{}
	}
	return orderedSum(r, (math.FMA(-r, r, x.hi)+x.lo)*(0.5/r))
}

// within returns numbers around all that differs from x by a relative error of at most 2^-54, which is half the least
// gap between numbers. So it needs one step at most, and none on the side that x.lo rules out.
// The magnitude of x must lie between 2^-900 and 2^1023.
func (x double) within(relative float64) (lo, hi float64) {
	bits := math.Float64bits(x.hi)
	away := uint64(int64(bits)>>63) | 1
	margin := math.Abs(x.hi) * relative
	var down, up uint64
	if x.lo < margin {
		down = 1
	}
	if x.lo > -margin {
		up = 1
	}
	return math.Float64frombits(bits - away&-down), math.Float64frombits(bits + away&-up)
}

func (x double) bounds() (lo, hi float64) { return x.within(maxError) }

// Below small, x^2/2 is less than the relative gap between numbers. An odd function x + c*x^3 + ... with |c| <= 1/3
// then lies between x and its neighbour.
const small = 0x1p-27

// shrunk encloses such a function with c < 0.
func shrunk(x float64) (lo, hi float64) {
	next := math.Nextafter(x, 0)
	return min(x, next), max(x, next)
}

// grown encloses such a function with c > 0.
func grown(x float64) (lo, hi float64) {
	next := math.Nextafter(x, 2*x)
	return min(x, next), max(x, next)
}

// signed returns the bounds of a positive value, times the sign of x.
func signed(x, lo, hi float64) (float64, float64) {
	if x < 0 {
		return -hi, -lo
	}
	return lo, hi
}

func sign(x float64) float64 { return math.Copysign(1, x) }

// powerOfTwo returns 2^k for k from -1022 to 1023.
func powerOfTwo(k int) float64 { return math.Float64frombits(uint64(k+1023) << 52) }

// nearest rounds to an integer, for |x| < 2^51.
func nearest(x float64) float64 {
	const shift = 0x1.8p52
	return float64(x+shift) - shift
}
