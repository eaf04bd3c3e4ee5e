package interval

import (
	"bytes"
	"math"
	"strconv"
	"strings"
)

// String returns the ends in brackets, rounded outward to 17 digits.
func (x Interval) String() string { return x.Text(17) }

// String returns the interval, and the grade unless that is smooth.
func (e Enclosure) String() string {
	return e.Interval.String() + pick(e.Grade == Smooth, "", " "+e.Grade.String())
}

// Text returns the ends in brackets, rounded outward to so many significant digits, or "empty".
func (x Interval) Text(digits int) string {
	if x.IsEmpty() {
		return "empty"
	}
	lo, hi := x.Decimals(digits)
	return "[" + lo + ", " + hi + "]"
}

// Decimals returns the ends, rounded outward to so many significant digits, in the style of the verb %g.
// An infinite end is "Infinity" or "-Infinity".
func (x Interval) Decimals(digits int) (lo, hi string) {
	digits = max(1, min(digits, allDigits))
	return decimal(x.Lo, digits, x.Lo < 0), decimal(x.Hi, digits, x.Hi > 0)
}

// allDigits is enough to write any float64 exactly.
const allDigits = 767

// decimal rounds toward zero or away from it.
func decimal(x float64, count int, away bool) string {
	sign := pick(x < 0, "-", "")
	switch {
	case x == 0:
		return "0"
	case x != x:
		return "NaN"
	case math.IsInf(x, 0):
		return sign + "Infinity"
	}
	mantissa, power, _ := strings.Cut(strconv.FormatFloat(math.Abs(x), 'e', allDigits, 64), "e")
	exponent, _ := strconv.Atoi(power)
	exact := []byte(mantissa[:1] + mantissa[2:])
	digits := exact[:count]
	if away && len(bytes.TrimRight(exact, "0")) > count {
		if digits = bytes.TrimRight(digits, "9"); len(digits) == 0 {
			digits, exponent = []byte{'0'}, exponent+1
		}
		digits[len(digits)-1]++
	}
	return sign + layOut(string(bytes.TrimRight(digits, "0")), exponent, count)
}

// layOut writes the number with these digits, the first of which counts 10^exponent.
func layOut(digits string, exponent, precision int) string {
	switch {
	case exponent < -4 || exponent >= precision:
		power := strconv.Itoa(max(exponent, -exponent))
		return layOut(digits, 0, 1) + pick(exponent < 0, "e-", "e+") + pick(len(power) < 2, "0", "") + power
	case exponent < 0:
		return "0." + strings.Repeat("0", -exponent-1) + digits
	case len(digits) <= exponent+1:
		return digits + strings.Repeat("0", exponent+1-len(digits))
	}
	return digits[:exponent+1] + "." + digits[exponent+1:]
}
