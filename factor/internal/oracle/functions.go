// Package oracle serves the tests of the rigorous arithmetics. It evaluates functions and graphs with math/big, by
// methods that share nothing with theirs, and draws random expressions and boxes.
package oracle

import (
	"math"
	"math/big"
	"sync"

	"github.com/mdl-lang/mdl/factor"
)

// A precision is a number of bits. Its methods round to it.
type precision uint

func (p precision) new() *big.Float                { return new(big.Float).SetPrec(uint(p)) }
func (p precision) add(x, y *big.Float) *big.Float { return p.new().Add(x, y) }
func (p precision) sub(x, y *big.Float) *big.Float { return p.new().Sub(x, y) }
func (p precision) mul(x, y *big.Float) *big.Float { return p.new().Mul(x, y) }
func (p precision) div(x, y *big.Float) *big.Float { return p.new().Quo(x, y) }
func (p precision) sqrt(x *big.Float) *big.Float   { return p.new().Sqrt(x) }

func number(x float64) *big.Float { return big.NewFloat(x) }

func neg(x *big.Float) *big.Float { return new(big.Float).Neg(x) }

func abs(x *big.Float) *big.Float { return new(big.Float).Abs(x) }

func shift(x *big.Float, k int) *big.Float { return new(big.Float).SetMantExp(x, k) }

func exponent(x *big.Float) int { return x.MantExp(nil) }

var one = number(1)

// series adds terms to the first until they no longer count. The function next updates a running product, which starts
// as the first term, and returns term k.
func (p precision) series(first *big.Float, next func(k float64, product *big.Float) (term *big.Float)) *big.Float {
	sum, product := p.new().Set(first), p.new().Set(first)
	for k := 1.0; ; k++ {
		term := next(k, product)
		if term.Sign() == 0 || exponent(term) < exponent(sum)-int(p) {
			return sum
		}
		sum.Add(sum, term)
	}
}

// arcSeries is atanh(z) for the sign 1, and atan(z) for -1.
func (p precision) arcSeries(z *big.Float, sign float64) *big.Float {
	w := p.mul(p.mul(z, z), number(sign))
	return p.series(z, func(k float64, t *big.Float) *big.Float { return p.div(t.Mul(t, w), number(2*k+1)) })
}

const constantBits precision = 8000

// Pi returns pi to 8000 bits, by Machin's formula.
var Pi = sync.OnceValue(func() *big.Float {
	p := constantBits
	return p.sub(shift(p.arcSeries(p.div(one, number(5)), -1), 4), shift(p.arcSeries(p.div(one, number(239)), -1), 2))
})

var ln2 = sync.OnceValue(func() *big.Float { return shift(constantBits.arcSeries(constantBits.div(one, number(3)), 1), 1) })

func (p precision) exp(x *big.Float) *big.Float {
	halvings := max(0, exponent(x)+12)
	r := shift(x, -halvings)
	y := p.series(one, func(k float64, t *big.Float) *big.Float { return t.Quo(t.Mul(t, r), number(k)) })
	for range halvings {
		y.Mul(y, y)
	}
	return y
}

func (p precision) log(x *big.Float) *big.Float {
	k := exponent(p.mul(x, number(math.Sqrt2))) - 1
	m := shift(x, -k)
	return p.add(shift(p.arcSeries(p.div(p.sub(m, one), p.add(m, one)), 1), 1), p.mul(number(float64(k)), ln2()))
}

// sin returns sin(x + turns*pi/2).
func (p precision) sin(x *big.Float, turns int) *big.Float {
	wide := p + precision(max(0, exponent(x))) + 64
	quarter := wide.new().Set(shift(Pi(), -1))
	n, _ := wide.add(wide.div(x, quarter), number(float64(x.Sign())/2)).Int(nil)
	r := wide.sub(x, wide.mul(wide.new().SetInt(n), quarter))
	turns += int(n.Bit(0) + 2*n.Bit(1))
	first, offset := r, 1.0
	if turns&1 != 0 {
		first, offset = one, -1
	}
	w := neg(p.mul(r, r))
	y := p.series(first, func(k float64, t *big.Float) *big.Float { return t.Quo(t.Mul(t, w), number(2*k*(2*k+offset))) })
	return p.mul(y, number(float64(1-turns&2)))
}

func (p precision) atan(x *big.Float) *big.Float {
	for range 4 {
		x = p.div(x, p.add(one, p.sqrt(p.add(one, p.mul(x, x)))))
	}
	return shift(p.arcSeries(x, -1), 4)
}

func (p precision) atan2(y, x *big.Float) *big.Float {
	side := one
	if y.Sign() < 0 {
		side = neg(one)
	}
	switch {
	case x.Sign() > 0:
		return p.atan(p.div(y, x))
	case x.Sign() < 0:
		return p.add(p.atan(p.div(y, x)), p.mul(side, Pi()))
	}
	return p.mul(number(float64(y.Sign())/2), Pi())
}

// Limits on the binary exponents that are worth the time.
const (
	largestAngle    = 2100
	smallestSquare  = -2200
	largestExponent = 17
)

// Function returns an elementary function of x, good to so many bits, or nil where it is undefined.
// It fails where x is too large or too small to be worth the time.
func Function(op factor.Op, x *big.Float, bits uint) (y *big.Float, ok bool) {
	p, e := precision(bits+80), exponent(x)
	switch op {
	case factor.Exp, factor.Sinh, factor.Cosh, factor.Tanh:
		if e > largestExponent {
			return nil, false
		}
	case factor.Sin, factor.Cos, factor.Tan:
		if e > largestAngle {
			return nil, false
		}
	}
	switch op {
	case factor.Sinh, factor.Tanh, factor.Asinh, factor.Atanh: // whose formulas cancel near 0
		if p += precision(max(0, -e)); e < smallestSquare {
			return nil, false
		}
	}
	return p.function(op, x), true
}

func (p precision) function(op factor.Op, x *big.Float) *big.Float {
	size := abs(x).Cmp(one)
	switch {
	case op == factor.Sqrt && x.Sign() >= 0:
		return p.sqrt(x)
	case op == factor.Exp:
		return p.exp(x)
	case op == factor.Log && x.Sign() > 0:
		return p.log(x)
	case op == factor.Log10 && x.Sign() > 0:
		return p.div(p.log(x), p.log(number(10)))
	case op == factor.Sin:
		return p.sin(x, 0)
	case op == factor.Cos:
		return p.sin(x, 1)
	case op == factor.Tan:
		return p.div(p.sin(x, 0), p.sin(x, 1))
	case op == factor.Asin && size <= 0:
		return p.atan2(x, p.sqrt(p.mul(p.sub(one, x), p.add(one, x))))
	case op == factor.Acos && size <= 0:
		return p.atan2(p.sqrt(p.mul(p.sub(one, x), p.add(one, x))), x)
	case op == factor.Atan:
		return p.atan(x)
	case op == factor.Sinh:
		return shift(p.sub(p.exp(x), p.exp(neg(x))), -1)
	case op == factor.Cosh:
		return shift(p.add(p.exp(x), p.exp(neg(x))), -1)
	case op == factor.Tanh:
		return p.div(p.function(factor.Sinh, x), p.function(factor.Cosh, x))
	case op == factor.Asinh:
		return p.mul(number(float64(x.Sign())), p.log(p.add(abs(x), p.sqrt(p.add(p.mul(x, x), one)))))
	case op == factor.Acosh && x.Cmp(one) >= 0:
		return p.log(p.add(x, p.sqrt(p.mul(p.sub(x, one), p.add(x, one)))))
	case op == factor.Atanh && size < 0:
		return shift(p.log(p.div(p.add(one, x), p.sub(one, x))), -1)
	}
	return nil
}

// Atan2 returns the angle of the point (x, y), good to so many bits.
func Atan2(y, x *big.Float, bits uint) *big.Float { return precision(bits+80).atan2(y, x) }

// Pow returns x^y for x > 0, on the terms of [Function].
func Pow(x, y *big.Float, bits uint) (power *big.Float, ok bool) {
	p := precision(bits + 120)
	return Function(factor.Exp, p.mul(y, p.log(x)), bits)
}
