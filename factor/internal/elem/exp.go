package elem

import (
	"math"
	"math/bits"

	"github.com/mdl-lang/mdl/factor/internal/round"
)

// exp returns e^x as m*2^k, for |x| < 750, with a relative error below 2^-64.
//
// It writes x = n*log(2)/64 + r with |r| < 2^-7.5. The first FMA is exact, since its result is a small multiple of
// 2^-60 unless n is 0, and r errs by less than 2^-90. The series is cut at r^8/8! < 2^-75. Its tail is below 2^-16, and
// suffers fewer than 12 roundings up to the end: 12u*2^-16 < 2^-65.4. Leaving r.lo out of the tail costs 2^-68.
func exp(x double) (m double, k int) {
	n := nearest(x.hi * (64 / math.Ln2))
	r := sum(math.FMA(-n, ln2.hi/64, x.hi), x.lo-n*(ln2.lo/64))
	h, s := r.hi, r.hi*r.hi
	tail := r.lo + s*((1.0/2+h*(1.0/6))+s*((1.0/24+h*(1.0/120))+s*(1.0/720+h*(1.0/5040))))
	t := twoToThe[int(n)&63]
	p := product(t.hi, h)
	lead := orderedSum(t.hi, p.hi)
	return orderedSum(lead.hi, (lead.lo+p.lo+(t.lo+t.lo*h))+t.hi*tail), int(n) >> 6
}

// scaled encloses m*2^k, for m between 1/4 and 4 with the given relative error.
func scaled(m double, k int, relative float64) (lo, hi float64) {
	lo, hi = m.within(relative)
	if -1000 < k && k < 1000 {
		return lo * powerOfTwo(k), hi * powerOfTwo(k)
	}
	a, b := powerOfTwo(k/2), powerOfTwo(k-k/2)
	return round.MulDown(lo*a, b), round.MulUp(hi*a, b)
}

// exponential encloses e^x, if the error of x adds so much to the relative error of the result.
func exponential(x double, relative float64) (lo, hi float64) {
	switch {
	case x.hi > 710:
		return math.MaxFloat64, math.Inf(1)
	case x.hi < -746:
		return 0, math.SmallestNonzeroFloat64
	}
	m, k := exp(x)
	lo, hi = scaled(m, k, maxError+relative)
	if x.hi > 0 && lo < 1 {
		lo = 1
	} else if x.hi < 0 && hi > 1 {
		hi = 1
	}
	return lo, hi
}

// Exp encloses e^x.
func Exp(x float64) (lo, hi float64) {
	if x == 0 {
		return 1, 1
	}
	return exponential(single(x), 0)
}

// logError bounds the relative error of log.
const logError = 0x1p-64

// log returns the logarithm of a finite x > 0.
//
// It writes x = 2^k*(1 + r)/inverse, with |r| <= 2^-7.5. The low part of x apart, r is exact. Near x = 1 the inverse is
// 1 and k is 0; elsewhere the result is at least 0.99|r|, and a third of every other part. In the series, r - r^2/2 is
// exact, and the cut at r^10/10 is below 2^-70|r|. The tail is below 2^-16.6|r| and suffers fewer than 12 roundings:
// 2^-66|r|. Leaving r.lo out of it costs 2^-68|r|.
func log(x double) double {
	k := 0
	if x.hi < 0x1p-1022 {
		x, k = x.scale(0x1p54), -54
	}
	bits := math.Float64bits(x.hi)
	e := int((bits+1<<51)>>52) - 1023
	m := math.Float64frombits(bits - uint64(e)<<52) // from 3/4 to 3/2
	t := &logarithms[int(m*128+0.5)-firstLogarithm]
	p := product(m, t.inverse)
	if x.lo != 0 {
		p.lo += x.lo / x.hi * p.hi
	}
	r := sum(p.hi-1, p.lo)
	h, square := r.hi, product(r.hi, r.hi)
	s := square.hi
	tail := s * h * ((1.0/3 - h*(1.0/4)) + s*((1.0/5-h*(1.0/6))+s*((1.0/7-h*(1.0/8))+s*(1.0/9))))
	series := orderedSum(h, -s/2)
	whole := product(float64(k+e), ln2.hi)
	base := orderedSum(whole.hi, t.value.hi)
	lead := sum(base.hi, series.hi)
	low := (whole.lo + float64(k+e)*ln2.lo) + (t.value.lo + base.lo) + (lead.lo + series.lo) + (r.lo - h*r.lo - square.lo/2)
	return orderedSum(lead.hi, low+tail)
}

// Log encloses the logarithm of x >= 0.
func Log(x float64) (lo, hi float64) {
	switch {
	case x == 0:
		return math.Inf(-1), -math.MaxFloat64
	case x == 1:
		return 0, 0
	case x > math.MaxFloat64:
		return math.MaxFloat64, x
	}
	return log(single(x)).bounds()
}

// Log10 encloses the common logarithm of x >= 0. It is exact at the powers of ten.
func Log10(x float64) (lo, hi float64) {
	if x == 0 || x == 1 || x > math.MaxFloat64 {
		return Log(x)
	}
	y := log(single(x)).mul(log10E)
	if k := int(y.hi); float64(k) == y.hi && 0 < k && k <= 22 && math.Pow10(k) == x {
		return y.hi, y.hi
	}
	return y.bounds()
}

// Pow encloses x^y for x >= 0. Where that is not defined it gives the limit, and 1 if there is none.
func Pow(x, y float64) (lo, hi float64) {
	// The bound on the size keeps every partial product clear of overflow, and its low part clear of underflow.
	size := int(math.Float64bits(x)>>52) - 1023
	n := int(y)
	switch {
	case y == 2:
		return round.MulDown(x, x), round.MulUp(x, x)
	case x == 1 || y == 0:
		return 1, 1
	case y == 1:
		return x, x
	case y == -1 && x > 0:
		return round.DivDown(1, x), round.DivUp(1, x)
	case float64(n) == y && math.Abs(y)*float64(max(size+1, -size)) < 890:
		return wholePower(x, n)
	case y == 0.5:
		return round.SqrtDown(x), round.SqrtUp(x)
	case x == 0 || x > math.MaxFloat64 || math.IsInf(y, 0):
		if (x > 1) == (y > 0) {
			return math.MaxFloat64, math.Inf(1)
		}
		return 0, 0
	}
	// The exponent t errs by less than 746*logError < 2^-54.4 where it matters, and so does e^t, relatively.
	l := log(single(x))
	if t := l.hi * y; math.Abs(t) > 800 {
		return exponential(single(t), 0)
	}
	t := l.mul(single(y))
	return exponential(t, math.Abs(t.hi)*logError)
}

// wholePower encloses x^n for |n| from 2 to 890, by repeated squaring from the leading bit. The low part is never
// folded into the high one on the way, so it grows to at most |n|*u of that, and the error to 8(n*u)^2 < 2^-83.
func wholePower(x float64, n int) (lo, hi float64) {
	k := uint(max(n, -n))
	power, exact := single(x), true
	for bit := bits.Len(k) - 2; bit >= 0; bit-- {
		p := product(power.hi, power.hi)
		power, exact = double{p.hi, p.lo + 2*power.hi*power.lo}, exact && p.lo == 0
		if k>>bit&1 != 0 {
			p = product(power.hi, x)
			power, exact = double{p.hi, p.lo + power.lo*x}, exact && p.lo == 0
		}
	}
	switch {
	case exact && n < 0:
		return round.DivDown(1, power.hi), round.DivUp(1, power.hi)
	case exact:
		return power.hi, power.hi
	}
	if power = orderedSum(power.hi, power.lo); n < 0 {
		power = one.div(power)
	}
	return power.within(0x1p-80)
}
