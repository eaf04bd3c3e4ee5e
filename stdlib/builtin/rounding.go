package builtin

import (
	"math"
	"strconv"
	"strings"
)

func roundingFunctions() map[string]*Function {
	withDigits := func(round func(env *Env, x float64, digits int) float64) func(*Env, []Value) (Value, error) {
		return func(env *Env, args []Value) (result Value, err error) {
			digits := 0
			if len(args) > 1 {
				digits, err = whole(args[1], "the number of digits")
			}
			if x := args[0].Number; x == 0 || math.IsInf(x, 0) || digits > 340 {
				return args[0], err
			}
			return number(round(env, args[0].Number, max(digits, -340))), err
		}
	}
	return map[string]*Function{
		"round":     {signature: "n?n", call: withDigits(roundTo)},
		"trunc":     {signature: "n?n", call: withDigits(truncTo)},
		"precision": {signature: "nn", call: withDigits(significant)},
	}
}

// roundTo rounds to so many digits after the point.
func roundTo(env *Env, x float64, digits int) float64 {
	scale := math.Pow10(max(digits, -digits))
	switch {
	case digits > 0 && (!env.MathProg || math.Abs(x*scale) > 1<<52):
		return reparse(strconv.FormatFloat(x, 'f', digits, 64))
	case digits > 0:
		return math.Floor(x*scale+0.5) / scale
	case math.IsInf(scale, 0):
		return 0
	case env.MathProg:
		return math.Floor(x/scale+0.5) * scale
	}
	return math.Round(x/scale) * scale
}

// truncTo cuts the number as it is written, so that trunc(0.29, 2) is 0.29.
func truncTo(_ *Env, x float64, digits int) float64 {
	if scale := math.Pow10(-digits); digits <= 0 && !math.IsInf(scale, 0) {
		return math.Trunc(x/scale) * scale
	} else if digits <= 0 {
		return 0
	}
	integer, fraction, _ := strings.Cut(strconv.FormatFloat(x, 'f', -1, 64), ".")
	return reparse(integer + "." + fraction[:min(digits, len(fraction))])
}

func significant(_ *Env, x float64, digits int) float64 {
	if digits < 1 {
		return x
	}
	return reparse(strconv.FormatFloat(x, 'e', digits-1, 64))
}

func reparse(decimal string) float64 {
	x, _ := strconv.ParseFloat(decimal, 64) // well formed; an overflow gives infinity
	return x
}
