// Package round does the basic operations with directed rounding, which Go lacks.
//
// Each function takes the result rounded to nearest, finds the sign of its error exactly, and steps to the neighbour
// if that is on the wrong side. So it gives what IEEE 754 gives, through overflow and underflow. The explicit
// conversions keep the compiler from fusing a product into a sum.
package round

import "math"

const (
	// Unit bounds the relative error of one operation rounded to nearest, short of underflow.
	Unit = 0x1p-53
	// Tiny exceeds the sum of the errors of 2^52 underflows, and is a normal number, so it is fast.
	Tiny = 0x1p-1022
)

// stepDown returns x if k is 0, and the number below x if k is 1. It must not be asked to step from +0.
// It has no branch, since k cannot be predicted.
func stepDown(x float64, k uint64) float64 {
	bits := math.Float64bits(x)
	return math.Float64frombits(bits - (uint64(int64(bits)>>63)|1)&-k)
}

// AddDown returns a + b rounded down.
func AddDown(a, b float64) float64 {
	// One of the two differences is exact (Dekker, 1971). Rounding is monotone, so the other cannot mislead.
	s := float64(a) + float64(b)
	var i, j uint64
	if s-float64(a) > b {
		i = 1
	}
	if s-float64(b) > a {
		j = 1
	}
	return stepDown(s, i|j)
}

// AddUp returns a + b rounded up.
func AddUp(a, b float64) float64 { return -AddDown(-a, -b) }

// MulDown returns a*b rounded down. Zero times infinity is 0.
func MulDown(a, b float64) float64 {
	// An error that underflows keeps its sign, and an error that is truly zero is +0.
	p := float64(a * b)
	if e := math.FMA(a, b, -p); e == e {
		return stepDown(p, math.Float64bits(e)>>63)
	}
	if a == 0 || b == 0 {
		return 0
	}
	return p
}

// MulUp returns a*b rounded up. Zero times infinity is 0.
func MulUp(a, b float64) float64 { return -MulDown(-a, b) }

// DivDown returns a/b rounded down, for b >= +0. The quotient must be neither 0/0 nor that of two infinities.
func DivDown(a, b float64) float64 {
	q := a / b
	if e := math.FMA(-q, b, a); e == e {
		return stepDown(q, math.Float64bits(e)>>63)
	}
	return q
}

// DivUp returns a/b rounded up, on the terms of [DivDown].
func DivUp(a, b float64) float64 { return -DivDown(-a, b) }

// SqrtDown returns the root of x >= 0 rounded down.
func SqrtDown(x float64) float64 {
	r := math.Sqrt(x)
	if e := math.FMA(-r, r, x); e == e && x > 0 {
		return stepDown(r, math.Float64bits(e)>>63)
	}
	return r
}

// SqrtUp returns the root of x >= 0 rounded up.
func SqrtUp(x float64) float64 {
	r := math.Sqrt(x)
	if e := math.FMA(r, r, -x); e == e && x > 0 {
		return -stepDown(-r, math.Float64bits(e)>>63)
	}
	return r
}

// Inflate bounds the exact value of a sum of products of numbers that are not negative, which came to x when it was
// computed with rounding to nearest, with no more than so many roundings on the way from any term to the result.
// Nothing that underflowed may have been multiplied by more than 1. NaN gives infinity.
//
// The exact value is at most x/(1-Unit)^roundings. The factor here is larger even after its own rounding.
func Inflate(x float64, roundings int) float64 {
	if x != x {
		return math.Inf(1)
	}
	return float64(x*(1+float64(roundings+3)*(2*Unit))) + Tiny
}

// Accumulate returns sum + a*x rounded to nearest twice, and the size of the error, short of one rounding of its own.
// The error is 0 only if the result is exact. After an overflow it is NaN or infinite.
func Accumulate(sum, a, x float64) (result, err float64) {
	p := float64(a * x)
	result = float64(sum) + p
	t := result - sum
	err = math.Abs((sum-(result-t))+(p-t)) + math.Abs(math.FMA(a, x, -p))
	if math.Abs(p) < 0x1p-960 && a != 0 && x != 0 {
		err += Tiny
	}
	return result, err
}
