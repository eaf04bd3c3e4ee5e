package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// A kernel computes an instruction from its operands, which are in memory. No lane may affect another.
type kernel struct {
	operands int
	compute  func(a, b, c group) group
}

const signBit = 1 << 63

func kernels() map[string]kernel {
	condition := func(p predicate) kernel {
		return kernel{2, func(a, b, _ group) group { return undefinedWith(a, b, and(compare(a, p, b), number(1))) }}
	}
	return map[string]kernel{
		"doAdd":         {2, func(a, b, _ group) group { return add(a, b) }},
		"doSub":         {2, func(a, b, _ group) group { return sub(a, b) }},
		"doMul":         {2, func(a, b, _ group) group { return mul(a, b) }},
		"doMulAdd":      {3, func(a, b, c group) group { return add(mul(a, b), c) }},
		"doMulSub":      {3, func(a, b, c group) group { return sub(mul(a, b), c) }},
		"doSubMul":      {3, func(a, b, c group) group { return sub(c, mul(a, b)) }},
		"doMulMul":      {3, func(a, b, c group) group { return mul(mul(a, b), c) }},
		"doDiv":         {2, func(a, b, _ group) group { return or(div(a, b), compare(b, equal, number(0))) }},
		"doNeg":         {1, func(a, _, _ group) group { return binary(build.VXORPD, a, bits(signBit)) }},
		"doAbs":         {1, func(a, _, _ group) group { return and(a, bits(signBit-1)) }},
		"doExp":         {1, func(a, _, _ group) group { return exp(a) }},
		"doLog":         {1, func(a, _, _ group) group { return logarithm(a) }},
		"doPositivePow": {2, func(a, b, _ group) group { return power(a, b) }},
		"doSqrt": {1, func(a, _, _ group) group {
			return each(func(v int, result operand.Op) { build.VSQRTPD(a[v], result) })
		}},
		"doIf":     {3, func(a, b, c group) group { return undefinedWith(a, a, blend(compare(a, equal, number(0)), c, b)) }},
		"doLess":   condition(less),
		"doLessEq": condition(lessEq),
		"doEqual":  condition(equal),
		"doMin":    {2, func(a, b, _ group) group { return undefinedWith(a, b, minimum(a, b)) }},
		"doMax":    {2, func(a, b, _ group) group { return undefinedWith(a, b, maximum(a, b)) }},
	}
}

// undefinedWith returns result, but NaN where a or b is.
func undefinedWith(a, b, result group) group { return or(result, compare(a, unordered, b)) }

const (
	// Adding shifter rounds a small number to an integer, and leaves that in the low bits.
	shifter      = 0x1.8p52
	exponentBias = 1023
	fractionBits = 52

	// ln2High has 32 bits, so that its products with exponents are exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
)

// exp writes x as k*ln(2) + r with |r| <= ln(2)/2, where the Taylor series to r^13 is off by less than 0.05 ulp.
// The factor 2^k is applied in two halves, so that overflow and gradual underflow come out by themselves.
func exp(x group) group {
	x = maximum(number(-746), minimum(number(710), x))
	k := sub(add(mul(x, number(math.Log2E)), number(shifter)), number(shifter))
	r := accumulate(k, number(-ln2Low), accumulate(k, number(-ln2High), x))
	taylor := []float64{1}
	for factorial, n := 1.0, 1.0; n <= 13; n++ {
		factorial *= n
		taylor = append(taylor, 1/factorial)
	}
	p := polynomial(r, taylor)
	half := add(mul(k, number(0.5)), number(shifter+exponentBias))
	k = sub(k, sub(half, number(shifter+exponentBias)))
	p = mul(p, shift(build.VPSLLQ, half, fractionBits))
	return mul(p, shift(build.VPSLLQ, add(k, number(shifter+exponentBias)), fractionBits))
}

// logarithm writes x as 2^k * (1+f) with 1+f between sqrt(1/2) and sqrt(2). With s = f/(2+f) and 2s = f - s*f,
//
//	log(1+f) = 2*atanh(s) = f - s*(f - t),  t = 2s^2/3 + 2s^4/5 + ...
//
// where ten terms of t leave less than 0.01 ulp, and the rounding errors touch only the correction to f.
func logarithm(x group) group {
	const tiny, boost = 0x1p-1022, 54
	lowest := math.Float64bits(math.Sqrt2 / 2)
	scaled := blend(compare(x, less, number(tiny)), mul(x, number(1<<boost)), x)
	moved := addIntegers(scaled, bits(math.Float64bits(1)-lowest))
	f := sub(addIntegers(and(moved, bits(1<<fractionBits-1)), bits(lowest)), number(1))
	k := sub(or(shift(build.VPSRLQ, moved, fractionBits), number(shifter)), number(shifter+exponentBias))
	k = spill(sub(k, and(compare(x, less, number(tiny)), number(boost))))
	f = spill(f)

	s := div(f, add(f, number(2)))
	square := mul(s, s)
	var series []float64
	for n := 1.0; n <= 10; n++ {
		series = append(series, 2/(2*n+1))
	}
	correction := horner(sub(mul(polynomial(square, series), square), f), s, mul(k, number(ln2Low)))
	// The sum k*ln2High + f is split into its rounded value and its error, so that only the last addition rounds much.
	high := mul(k, number(ln2High))
	sum := add(high, f)
	y := add(sum, add(correction, add(sub(high, sum), f)))

	y = blend(compare(x, equal, number(math.Inf(1))), x, y)
	return or(y, compare(x, notGreater, number(0)))
}

// power is exp(y*log(x)), with the limits at a base of 0 or 1 and at an exponent of 0.
func power(x, y group) group {
	logX := blend(compare(x, equal, number(0)), number(math.Inf(-1)), logarithm(x))
	result := exp(mul(logX, y))
	result = blend(and(compare(x, equal, number(1)), compare(y, equal, y)), number(1), result)
	result = blend(compare(y, equal, number(0)), number(1), result)
	// A negative base is undefined, and so is 0 unless the exponent is positive.
	result = or(result, compare(number(0), notLessEq, x))
	return or(result, and(compare(x, equal, number(0)), compare(y, notGreater, number(0))))
}

// spill moves a group to the stack, to free its registers.
func spill(x group) (g group) {
	for v := range g {
		g[v] = build.AllocLocal(vectorSize)
		build.VMOVUPD(x[v], g[v])
	}
	return g
}
