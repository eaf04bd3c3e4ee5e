package elem

import "math"

// Beyond far, e^-x is less than 2^-72 of e^x.
const far = 25

// sinhCosh returns both functions for x from small to far.
//
// From 1/16 on, the difference magnifies the error of exp by coth(x) < 16.1, to 2^-59.9. Below that the series is cut
// at a term of 2^-65 x, and its tail, which is less than 2^-10.5 x, suffers fewer than 8 roundings: 2^-60.5.
func sinhCosh(x float64) (sinh, cosh double) {
	m, k := exp(single(x))
	up := m.scale(powerOfTwo(k - 1))
	down := single(0.25).div(up)
	if x >= 1.0/16 {
		return up.add(down.neg()), up.add(down)
	}
	s := x * x
	return orderedSum(x, x*s*(1.0/6+s*(1.0/120+s*(1.0/5040+s*(1.0/362880))))), up.add(down)
}

// halfExp encloses sinh and cosh beyond far.
func halfExp(x float64) (lo, hi float64) {
	if x > 711 {
		return math.MaxFloat64, math.Inf(1)
	}
	m, k := exp(single(x))
	return scaled(m, k-1, maxError)
}

// Sinh encloses the hyperbolic sine.
func Sinh(x float64) (lo, hi float64) {
	switch a := math.Abs(x); {
	case a < small:
		return grown(x)
	case a > far:
		lo, hi = halfExp(a)
	default:
		sinh, _ := sinhCosh(a)
		lo, hi = sinh.bounds()
	}
	return signed(x, lo, hi)
}

// Cosh encloses the hyperbolic cosine.
func Cosh(x float64) (lo, hi float64) {
	switch x = math.Abs(x); {
	case x == 0:
		return 1, 1
	case x < small:
		return grown(1)
	case x > far:
		return halfExp(x)
	}
	_, cosh := sinhCosh(x)
	return cosh.bounds()
}

// Tanh encloses the hyperbolic tangent.
func Tanh(x float64) (lo, hi float64) {
	switch a := math.Abs(x); {
	case a < small:
		return shrunk(x)
	case a > far:
		return shrunk(sign(x))
	default:
		sinh, cosh := sinhCosh(a)
		lo, hi = sinh.div(cosh).bounds()
		return signed(x, lo, min(hi, 1))
	}
}

// The inverse functions are logarithms. Their arguments err by less than 2^-98, relatively, and their values exceed
// 2^-28, so that adds 2^-70 to the error of log.

// Beyond huge, asinh and acosh differ from log(2x) by less than 2^-80.
const huge = 0x1p40

func logOfTwice(x float64) (lo, hi float64) {
	if x > math.MaxFloat64 {
		return Log(x)
	}
	return log(single(x)).add(ln2).bounds()
}

// Asinh encloses the inverse hyperbolic sine.
func Asinh(x float64) (lo, hi float64) {
	switch a := math.Abs(x); {
	case a < small:
		return shrunk(x)
	case a > huge:
		lo, hi = logOfTwice(a)
	default:
		lo, hi = log(product(a, a).add(one).sqrt().add(single(a))).bounds()
	}
	return signed(x, lo, hi)
}

// Acosh encloses the inverse hyperbolic cosine of x >= 1.
func Acosh(x float64) (lo, hi float64) {
	switch {
	case x == 1:
		return 0, 0
	case x > huge:
		return logOfTwice(x)
	}
	return log(sum(x, -1).mul(sum(x, 1)).sqrt().add(single(x))).bounds()
}

// Atanh encloses the inverse hyperbolic tangent, for |x| <= 1.
func Atanh(x float64) (lo, hi float64) {
	switch a := math.Abs(x); {
	case a < small:
		return grown(x)
	case a == 1:
		return signed(x, math.MaxFloat64, math.Inf(1))
	}
	return log(sum(1, x).div(sum(1, -x))).scale(0.5).bounds()
}
