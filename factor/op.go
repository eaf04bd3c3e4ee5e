package factor

import (
	"math"
	"strconv"
)

// An Op is the operation of a node. The numeric values may change between releases.
type Op uint8

// The operations. A condition has the value 1 or 0, and any nonzero number counts as true.
const (
	Const Op = iota // a number
	Var             // a variable
	Param           // a parameter that is kept as a leaf

	Sum // of any number of arguments, added from the left
	Neg
	Mul
	Div
	Pow // an exponent that depends on a variable needs a positive base, or a zero base and a positive value

	Sqrt
	Exp
	Log
	Log10
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Atan2 // (y, x)
	Sinh
	Cosh
	Tanh
	Asinh
	Acosh
	Atanh

	Abs
	Min // of one or more arguments
	Max // of one or more arguments
	Floor
	Ceil
	Round // to the nearest integer, halves away from zero
	Trunc
	Mod // x - y*floor(x/y)

	If // (condition, then, else): the branch that is not taken need not be defined
	Less
	LessEq
	Equal
	Not
	And // the second argument need not be defined where the first is false
	Or  // the second argument need not be defined where the first is true

	Call // a result of an [External] function, or a derivative of one; made by [Graph.Call]

	opCount
)

// String returns the name of a function as AMPL writes it, or the symbol of an operator.
func (op Op) String() string {
	if op >= opCount {
		return "Op(" + strconv.Itoa(int(op)) + ")"
	}
	return op.info().name
}

// Arity returns the number of arguments that op takes, or -1 for any number.
func (op Op) Arity() int { return op.info().arity }

// Function returns the operation that is written name(arguments).
func Function(name string) (op Op, ok bool) {
	for op := range opCount {
		if info := op.info(); info.function && info.name == name {
			return op, true
		}
	}
	return 0, false
}

// Eval returns the value of op on the arguments, or NaN where it is undefined, as for a division by zero or log(0).
// A result that overflows is infinite. Leaves and calls have no value of their own, and give NaN.
func (op Op) Eval(args ...float64) float64 {
	info := op.info()
	switch {
	case op == Sum && len(args) == 0:
		return 0
	case len(args) == 0 || info.arity >= 0 && len(args) != info.arity || op == Call:
		return math.NaN()
	case op == If:
		return choose(args[0], args[1], args[2])
	case info.unary != nil:
		return info.at(args[0])
	}
	value := args[0]
	for _, a := range args[1:] {
		value = info.binary(value, a)
	}
	return value
}

// isCondition reports whether the value of op is always 1 or 0.
func (op Op) isCondition() bool { return Less <= op && op <= Or }
