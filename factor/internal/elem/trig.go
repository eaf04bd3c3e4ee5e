package elem

import (
	"math"
	"math/bits"

	"github.com/mdl-lang/mdl/factor/internal/round"
)

// An Angle is a number reduced to turns*pi/2 + rest.
type Angle struct {
	turns int // modulo 8
	rest  double
}

// halfPiTail continues halfPi. What then remains is below 2^-163.
const halfPiTail = -0x1.f1976b7ed8fbcp-110

// Reduce returns the angle of a finite x. The rest is at most 0.79 in magnitude, and has a relative error below 2^-73.
// That rests on no float64 but 0 coming closer than 2^-61 to a multiple of pi/2 (Muller, Elementary Functions, ch. 11).
func Reduce(x float64) Angle {
	switch a := math.Abs(x); {
	case a <= math.Pi/4:
		return Angle{0, single(x)}
	case a >= 0x1p20:
		r := reduceHuge(a)
		if x < 0 {
			return Angle{-r.turns, r.rest.neg()}
		}
		return r
	}
	// After Cody and Waite. The FMA is exact: its result is a multiple of 2^-53, and less than 1.
	// The low parts are below 2^-86 + u|rest|, so their roundings are below 2^-138 + 2u^2|rest|.
	n := nearest(x * (2 / math.Pi))
	p := product(-n, halfPi.lo)
	s := sum(math.FMA(-n, halfPi.hi, x), p.hi)
	return Angle{int(n), orderedSum(s.hi, s.lo+(p.lo-n*halfPiTail))}
}

// twoOverPi holds the binary digits of 2/pi, after a word of zeros.
var twoOverPi = [...]uint64{0,
	0xa2f9836e4e441529, 0xfc2757d1f534ddc0, 0xdb6295993c439041, 0xfe5163abdebbc561, 0xb7246e3a424dd2e0,
	0x06492eea09d1921c, 0xfe1deb1cb129a73e, 0xe88235f52ebb4484, 0xe99c7026b45f7e41, 0x3991d639835339f4,
	0x9c845f8bbdf9283b, 0x1ff897ffde05980f, 0xef2f118b5a0a6d1f, 0x6d367ecf27cb09b7, 0x4f463f669e5fea2d,
	0x7527bac7ebe5f17b, 0x3d0739f78a5292ea, 0x6bfb5fb11f8d5d08, 0x56033046fc7b6bab,
}

// reduceHuge is the method of Payne and Hanek (1983). It multiplies the 53 bits of x by the 192 bits of 2/pi that start
// where the product stops being a multiple of 8. The later bits would add less than 2^-136.
func reduceHuge(x float64) Angle {
	raw := math.Float64bits(x)
	m, at := raw&(1<<52-1)|1<<52, uint(raw>>52)-1075+61
	word := func(i uint) uint64 { return twoOverPi[at/64+i]<<(at%64) | twoOverPi[at/64+i+1]>>(64-at%64) }
	carry, low := bits.Mul64(m, word(2))
	high, middle := bits.Mul64(m, word(1))
	middle, carry = bits.Add64(middle, carry, 0)
	high += m*word(0) + carry

	turns, side := int(high>>61), 1.0
	high, middle, low = high<<3|middle>>61, middle<<3|low>>61, low<<3
	if high>>63 != 0 {
		turns, side = turns+1, -1
		high, middle, low = ^high, ^middle, ^low
	}
	zeros := bits.LeadingZeros64(high)
	high, middle = high<<zeros|middle>>(64-zeros), middle<<zeros|low>>(64-zeros)
	fraction := orderedSum(float64(high>>11), float64(high<<53|middle>>11)*0x1p-64)
	return Angle{turns, fraction.scale(side * powerOfTwo(-53-zeros)).mul(halfPi)}
}

// Quadrant returns floor(x/(pi/2)) modulo 8.
func (a Angle) Quadrant() int {
	if a.rest.hi < 0 {
		return (a.turns - 1) & 7
	}
	return a.turns & 7
}

// sine returns sin(turns*pi/2 + rest), with a relative error below 2^-60.
//
// It splits |rest| into i/32 + d with |d| <= 1/64, and expands as v + w*d + v*(cos(d) - 1) + w*(sin(d) - d), in which
// the result is at least half of |v| and 0.99 of |w*d|. The first two terms are exact. The others are below 2^-11.7 of
// the result, and suffer fewer than 12 roundings: 2^-61.1. The series are cut at 2^-66 of it, and leaving d.lo out of
// them costs 2^-64.
func (a Angle) sine(turns int) double {
	side := sign(a.rest.hi)
	r := a.rest.scale(side)
	i := int(nearest(r.hi * 32))
	d := sum(r.hi-float64(i)/32, r.lo)
	v, w := sines[i].sin, sines[i].cos
	if turns&1 != 0 {
		v, w, side = w, v.neg(), 1
	}
	h, s := d.hi, d.hi*d.hi
	even := s * ((-1.0/2 + s*(1.0/24)) + s*s*(-1.0/720+s*(1.0/40320)))
	odd := d.lo + h*s*(-1.0/6+s*(1.0/120-s*(1.0/5040)))
	p := product(w.hi, h)
	lead := orderedSum(v.hi, p.hi)
	low := (lead.lo + p.lo + (v.lo + w.lo*h)) + (v.hi*even + w.hi*odd)
	return orderedSum(lead.hi, low).scale(side * float64(1-turns&2))
}

// Sin encloses sin(a + turns*pi/2).
func (a Angle) Sin(turns int) (lo, hi float64) {
	turns += a.turns
	if x := a.rest.hi; math.Abs(x) < small {
		switch side := float64(1 - turns&2); {
		case turns&1 != 0 && x == 0:
			return side, side
		case turns&1 != 0:
			return shrunk(side)
		case math.Abs(x) < 0x1p-62: // so nothing was taken off
			return shrunk(side * x)
		}
	}
	return a.sine(turns).bounds()
}

// Tan encloses the tangent.
func (a Angle) Tan() (lo, hi float64) {
	if math.Abs(a.rest.hi) < 0x1p-62 {
		return grown(a.rest.hi)
	}
	return a.sine(a.turns).div(a.sine(a.turns + 1)).bounds()
}

// atan returns base + side*atan(y/x), for y from 0 to x and a side of 1 or -1. The base is 0, or at least pi/2.
// Its relative error is below 2^-62.
//
// The arctangent is atan(c) + atan(d), with c = i/32 and d = (y - c*x)/(x + c*y). So |d| is hardly more than 1/64, and
// the result at least 0.99|d|. The series is cut at 2^-75|d|. Its tail is below 2^-13.5|d| and suffers fewer than 10
// roundings: 2^-63.1. Leaving d.lo out of the tail costs 2^-65.
func atan(base double, side float64, y, x double) double {
	n := nearest(y.hi / x.hi * 32)
	c := n / 32
	cx, cy := product(c, x.hi), product(c, y.hi)
	above, below := sum(y.hi, -cx.hi), orderedSum(x.hi, cy.hi)
	d := sum(above.hi, above.lo+(y.lo-(cx.lo+c*x.lo))).div(double{below.hi, below.lo + (x.lo + (cy.lo + c*y.lo))}).scale(side)
	s := d.hi * d.hi
	tail := d.hi * s * ((-1.0/3 + s*(1.0/5)) + s*s*(-1.0/7+s*(1.0/9-s*(1.0/11))))
	known := arctangent[int(n)].scale(side)
	start := orderedSum(base.hi, known.hi)
	lead := orderedSum(start.hi, d.hi)
	return orderedSum(lead.hi, (lead.lo+(start.lo+base.lo+known.lo)+d.lo)+tail)
}

// direction returns the angle of the point (x, y) with y >= 0. The larger coordinate must lie between 2^-200 and 2^200.
func direction(y, x double) double {
	side := sign(x.hi)
	if x = x.scale(side); y.hi > x.hi {
		return atan(halfPi, -side, x, y)
	}
	return atan(halfPi.scale(1-side), side, y, x)
}

// Atan2 encloses the angle of the point (x, y), which is 0 at the origin. Zero has no sign.
func Atan2(y, x float64) (lo, hi float64) {
	a := math.Abs(y)
	size := max(a, math.Abs(x))
	switch {
	case y == 0 && x >= 0 || x > math.MaxFloat64 && a < x:
		return 0, 0
	case a*0x1p100 < x:
		lo, _ = shrunk(round.DivDown(a, x))
		return signed(y, lo, round.DivUp(a, x))
	case size > math.MaxFloat64:
		a, x = atInfinity(a), atInfinity(x)
	case size > 0x1p200 || size < 0x1p-200:
		// A coordinate that underflows here is too small to matter: the angle is near pi/2 or pi.
		_, e := math.Frexp(size)
		a, x = math.Ldexp(a, -e), math.Ldexp(x, -e)
	}
	lo, hi = direction(single(a), single(x)).bounds()
	return signed(y, lo, hi)
}

// atInfinity divides x by infinity.
func atInfinity(x float64) float64 {
	if math.IsInf(x, 0) {
		return sign(x)
	}
	return 0
}

// Atan encloses the arctangent.
func Atan(x float64) (lo, hi float64) {
	if math.Abs(x) < small {
		return shrunk(x)
	}
	return direction(single(min(math.Abs(x), 0x1p200)), one).scale(sign(x)).bounds()
}

// complement returns sqrt(1 - x^2).
func complement(x float64) double {
	square := product(x, x)
	s := orderedSum(1, -square.hi) // whose low part is 0 unless the high one exceeds 1/2
	return orderedSum(s.hi, s.lo-square.lo).sqrt()
}

// Asin encloses the arcsine, for |x| <= 1.
func Asin(x float64) (lo, hi float64) {
	if math.Abs(x) < small {
		return grown(x)
	}
	return direction(single(math.Abs(x)), complement(x)).scale(sign(x)).bounds()
}

// Acos encloses the arccosine, for |x| <= 1.
func Acos(x float64) (lo, hi float64) {
	if x == 1 {
		return 0, 0
	}
	return direction(complement(x), single(x)).bounds()
}
