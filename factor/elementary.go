package factor

import "math"

// The functions here stand in for those of package math where these overflow early, lose digits, or give a number
// outside the domain.

const (
	smallestNormal = 0x1p-1022
	nearOverflow   = 709 // math.Exp overflows early beyond this
)

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// choose returns yes or no as the condition says, and NaN if the condition is undefined.
func choose(condition, yes, no float64) float64 {
	switch {
	case condition == 0:
		return no
	case math.IsNaN(condition):
		return condition
	}
	return yes
}

// compare returns the outcome of a comparison of x and y as a number.
func compare(holds bool, x, y float64) float64 {
	switch {
	case holds:
		return 1
	case math.IsNaN(x) || math.IsNaN(y):
		return math.NaN()
	}
	return 0
}

func divide(x, y float64) float64 {
	if y == 0 {
		return math.NaN()
	}
	return x / y
}

func mod(x, y float64) float64 {
	r := math.Mod(x, y)
	if r != 0 && (r < 0) != (y < 0) {
		r += y
	}
	return unsigned(r)
}

// unsigned turns -0 into 0.
func unsigned(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x
}

func exp(x float64) float64 {
	if x > nearOverflow {
		half := math.Exp(x / 2)
		return half * half
	}
	return math.Exp(x)
}

func log(x float64) float64 {
	switch {
	case x >= smallestNormal:
		return math.Log(x)
	case x > 0:
		return math.Log(x*0x1p54) - 54*math.Ln2
	}
	return math.NaN()
}

// log10 is exact at the powers of ten, so that floor(log10(n)) counts digits.
func log10(x float64) float64 {
	y := log(x) * math.Log10E
	if k := math.Round(y); math.Abs(y-k) < 1e-12 && math.Abs(k) < 300 && pow(10, k) == x {
		return k
	}
	return y
}

func sinh(x float64) float64 {
	if math.Abs(x) > nearOverflow {
		return math.Copysign(cosh(x), x)
	}
	return math.Sinh(x)
}

func cosh(x float64) float64 {
	if x = math.Abs(x); x > nearOverflow {
		half := math.Exp(x / 2)
		return half / 2 * half
	}
	return math.Cosh(x)
}

func asin(x float64) float64 {
	if math.Abs(x) < 0.7 {
		return math.Asin(x)
	}
	return math.Atan2(x, math.Sqrt((1-x)*(1+x)))
}

func acos(x float64) float64 {
	if math.Abs(x) <= 0.5 {
		return math.Acos(x)
	}
	return 2 * math.Atan2(math.Sqrt(1-x), math.Sqrt(1+x))
}

func atan2(y, x float64) float64 {
	y = unsigned(y)
	return math.Copysign(math.Atan2(y, unsigned(x)), y)
}

// pow is the power with a fixed exponent: 0^0 is 1, and a negative base needs an integer exponent.
func pow(x, y float64) float64 {
	switch {
	case y == 2:
		return x * x
	case math.IsNaN(x) || math.IsNaN(y) || x == 0 && y < 0:
		return math.NaN()
	case y == -1:
		return 1 / x
	}
	whole, fraction := math.Modf(y)
	switch {
	case x < 0 && fraction != 0:
		return math.NaN()
	case x == 0 || !isFinite(x) || math.Abs(y) >= 1<<53:
		return math.Pow(x, y)
	case whole == 0:
		return fractionalPower(x, fraction)
	}
	p, ok := wholePower(x, int64(whole))
	if !ok {
		p = math.Pow(x, whole)
	}
	return p * fractionalPower(x, fraction)
}

// fractionalPower computes x^y for |y| < 1. It takes the power of two out of x first, since exp would magnify the
// error of a large logarithm.
func fractionalPower(x, y float64) float64 {
	switch y {
	case 0:
		return 1
	case 0.5:
		return math.Sqrt(x)
	}
	m, e := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, e = 2*m, e-1
	}
	k := math.RoundToEven(float64(e) * y)
	return math.Ldexp(math.Exp(y*math.Log(m)+math.FMA(float64(e), y, -k)*math.Ln2), int(k))
}

// variablePow is the power with an exponent that depends on a variable.
func variablePow(x, y float64) float64 {
	if x > 0 || x == 0 && y > 0 {
		return pow(x, y)
	}
	return math.NaN()
}

// wholePower computes x^n by repeated squaring in twice the working precision (Dekker, 1971).
// It fails near overflow and underflow, where the low halves are lost.
func wholePower(x float64, n int64) (power float64, ok bool) {
	high, low := 1.0, 0.0
	baseHigh, baseLow := x, 0.0
	for k := max(n, -n); ; {
		if k&1 != 0 {
			high, low = doubleProduct(high, low, baseHigh, baseLow)
		}
		if k >>= 1; k == 0 {
			break
		}
		baseHigh, baseLow = doubleProduct(baseHigh, baseLow, baseHigh, baseLow)
	}
	size := math.Abs(high)
	if n < 0 {
		r := 1 / high
		high = r + r*(math.FMA(-r, high, 1)-r*low)
	}
	return high, 0x1p-960 < size && size < 0x1p960
}

func doubleProduct(aHigh, aLow, bHigh, bLow float64) (high, low float64) {
	p := float64(aHigh * bHigh)
	e := math.FMA(aHigh, bHigh, -p) + (aHigh*bLow + aLow*bHigh)
	high = p + e
	return high, e - (high - p)
}
