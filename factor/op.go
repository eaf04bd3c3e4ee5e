package factor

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
	Pow // with a Const integer exponent, defined for negative bases too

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
)

func (g *Graph) total(op Op, _ []Node) bool { return op <= Mul }

// Apply returns the node for op on the arguments, whose number must suit op.
func (g *Graph) Apply(op Op, args ...Node) Node { return g.intern(op, 0, args...) }
