// Package builtin holds the functions of the language that work on data alone: strings, rounding, random numbers,
// dates and printf. Functions that can be applied to variables are operations of package factor.
package builtin

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// A Value is a number or a string.
type Value struct {
	Number float64
	Text   string
	IsText bool
}

func number(v float64) Value { return Value{Number: v} }
func text(s string) Value    { return Value{Text: s, IsText: true} }

// An Env is what functions take from the interpreter that calls them.
type Env struct {
	Rand     *rand.Rand
	MathProg bool // follow MathProg where it differs from AMPL
}

// Text returns v as a string, the way that & converts it.
func (env *Env) Text(v Value) string {
	switch {
	case v.IsText:
		return v.Text
	case env.MathProg:
		return FormatNumber(v.Number, 15)
	}
	return FormatNumber(v.Number, 0)
}

// FormatNumber returns v to so many significant digits. With 0, it has the fewest that read back exactly.
func FormatNumber(v float64, digits int) string {
	switch size := math.Abs(v); {
	case math.IsInf(v, 1):
		return "Infinity"
	case math.IsInf(v, -1):
		return "-Infinity"
	case v == 0:
		return "0"
	case digits > 0:
		return strconv.FormatFloat(v, 'g', digits, 64)
	case size >= 1e-4 && size < 1e15:
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// ToNumber returns v as a number. A string must hold one, and may have spaces around it.
func ToNumber(v Value) (float64, error) {
	if !v.IsText {
		return v.Number, nil
	}
	digits := strings.TrimSpace(v.Text)
	x, err := strconv.ParseFloat(digits, 64)
	if err != nil || strings.Trim(digits, "0123456789+-.eE") != "" && strings.TrimLeft(digits, "+-") != "Infinity" {
		return 0, fmt.Errorf("%q is not a number", v.Text)
	}
	return x, nil
}

// A Function is a built-in function.
type Function struct {
	// The signature has a letter for each argument: n a number, s a string, v either.
	// Those after "?" may be left out, and "*" repeats the last.
	signature string
	text      bool
	volatile  bool
	call      func(env *Env, args []Value) (Value, error)
}

var functions = sync.OnceValue(func() map[string]*Function {
	all := stringFunctions()
	maps.Copy(all, roundingFunctions())
	maps.Copy(all, randomFunctions())
	maps.Copy(all, timeFunctions())
	return all
})

// Lookup returns the function with this name, or nil.
func Lookup(name string) *Function { return functions()[name] }

// Names returns the names of all functions, sorted.
func Names() []string { return slices.Sorted(maps.Keys(functions())) }

// ReturnsText reports whether the result is a string.
func (f *Function) ReturnsText() bool { return f.text }

// Volatile reports whether the same arguments may give different results.
func (f *Function) Volatile() bool { return f.volatile }

// Arity returns the least and the greatest number of arguments.
func (f *Function) Arity() (least, most int) {
	required, optional, _ := strings.Cut(f.signature, "?")
	if strings.HasSuffix(optional, "*") {
		return len(required), math.MaxInt
	}
	return len(required), len(required) + len(optional)
}

// Call converts args, in place, to the types that f takes, and applies f.
func (f *Function) Call(env *Env, args []Value) (Value, error) {
	if least, most := f.Arity(); len(args) < least || len(args) > most {
		return Value{}, fmt.Errorf("it cannot take %d arguments", len(args))
	}
	rest := f.signature
	for i := range args {
		rest = strings.TrimPrefix(rest, "?")
		switch rest[0] {
		case 's':
			args[i] = text(env.Text(args[i]))
		case 'n':
			x, err := ToNumber(args[i])
			if err != nil {
				return Value{}, err
			}
			args[i] = number(x)
		}
		if rest[1:] != "*" {
			rest = rest[1:]
		}
	}
	result, err := f.call(env, args)
	if err == nil && math.IsNaN(result.Number) {
		err = fmt.Errorf("it is undefined for these arguments")
	}
	return result, err
}

// whole returns v if it is an integer of modest size.
func whole(v Value, what string) (int, error) {
	if v.Number != math.Trunc(v.Number) || math.Abs(v.Number) > 1e9 {
		return 0, fmt.Errorf("%s must be an integer, not %s", what, FormatNumber(v.Number, 0))
	}
	return int(v.Number), nil
}
