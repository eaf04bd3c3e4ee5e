package factor

import "math"

// An operation is all that the package knows of an [Op].
type operation struct {
	name     string
	function bool // written name(arguments)
	arity    int  // -1: any number, combined from the left

	// The value. unary is called only inside domain; binary returns NaN by itself.
	unary  func(x float64) float64
	binary func(x, y float64) float64

	// Of a function of one argument.
	domain    domain
	slope     monotonicity
	curvature curvature

	// The partial derivatives by x and y, and the second ones by xx, xy and yy. A nil rule stands for zero.
	// Sums, calls and the operations that pick an argument are not listed: see [Graph.partial] and [Graph.branches].
	first  [2]rule
	second [3]rule
}

// A rule builds a derivative of the node v, whose arguments are x and y.
type rule func(g *Graph, x, y, v Node) Node

type domain uint8

const (
	everywhere domain = iota
	nonNegative
	positive
	closedUnit // [-1, 1]
	openUnit   // (-1, 1)
	fromOne
	offPoles // all but points that no float64 hits
)

func (d domain) contains(x float64) bool {
	switch d {
	case nonNegative:
		return x >= 0
	case positive:
		return x > 0
	case closedUnit:
		return math.Abs(x) <= 1
	case openUnit:
		return math.Abs(x) < 1
	case fromOne:
		return x >= 1
	}
	return !math.IsNaN(x)
}

type monotonicity uint8

const (
	notMonotone monotonicity = iota
	rising
	falling
	valley // falls up to 0, then rises
)

type curvature uint8

const (
	mixedCurvature curvature = iota
	affine
	convex
	concave
	convexConcave // convex up to 0, then concave
	concaveConvex
)

func (op Op) info() *operation { return &operations[op] }

// at returns the value of a function of one argument.
func (o *operation) at(x float64) float64 {
	if !o.domain.contains(x) {
		return math.NaN()
	}
	return o.unary(x)
}

// operations never changes after init, which fills it because its rules refer back to it.
var operations [opCount]operation

func init() {
	operations = [opCount]operation{
		Const: {name: "constant"},
		Var:   {name: "variable"},
		Param: {name: "parameter"},
		Call:  {name: "call", arity: -1},

		Sum: {name: "+", arity: -1, binary: func(x, y float64) float64 { return x + y }},
		Neg: {name: "-", arity: 1, unary: func(x float64) float64 { return -x }, slope: falling, curvature: affine,
			first: [2]rule{constantRule(-1)}},
		Mul: {name: "*", arity: 2, binary: func(x, y float64) float64 { return x * y },
			first:  [2]rule{func(_ *Graph, _, y, _ Node) Node { return y }, func(_ *Graph, x, _, _ Node) Node { return x }},
			second: [3]rule{1: constantRule(1)}},
		Div: {name: "/", arity: 2, binary: divide,
			first: [2]rule{
				func(g *Graph, _, y, _ Node) Node { return g.over(One, y) },
				func(g *Graph, _, y, v Node) Node { return g.neg(g.over(v, y)) }},
			second: [3]rule{
				1: func(g *Graph, _, y, _ Node) Node { return g.neg(g.over(g.over(One, y), y)) },
				2: func(g *Graph, _, y, v Node) Node { return g.scale(2, g.over(g.over(v, y), y)) }}},
		Pow: {name: "^", arity: 2, binary: pow,
			first: [2]rule{
				func(g *Graph, x, y, _ Node) Node { return g.times(y, g.power(x, g.shift(y, -1))) },
				func(g *Graph, x, _, v Node) Node { return g.times(v, logOfBase(g, x)) }},
			second: [3]rule{
				func(g *Graph, x, y, _ Node) Node {
					return g.times(g.times(y, g.shift(y, -1)), g.power(x, g.shift(y, -2)))
				},
				func(g *Graph, x, y, _ Node) Node {
					return g.times(g.power(x, g.shift(y, -1)), g.shift(g.times(y, logOfBase(g, x)), 1))
				},
				func(g *Graph, x, _, v Node) Node { return g.times(v, g.square(logOfBase(g, x))) }}},

		Sqrt: smooth("sqrt", math.Sqrt, nonNegative, rising, concave,
			func(g *Graph, _, _, v Node) Node { return g.over(One, g.scale(2, v)) },
			func(g *Graph, x, _, v Node) Node { return g.over(g.Const(-0.25), g.times(x, v)) }),
		Exp: smooth("exp", exp, everywhere, rising, convex, itself, itself),
		Log: smooth("log", log, positive, rising, concave,
			func(g *Graph, x, _, _ Node) Node { return g.over(One, x) },
			func(g *Graph, x, _, _ Node) Node { return g.neg(g.over(g.over(One, x), x)) }),
		Log10: smooth("log10", log10, positive, rising, concave, log10Slope,
			func(g *Graph, x, y, v Node) Node { return g.neg(g.over(log10Slope(g, x, y, v), x)) }),
		Sin: smooth("sin", math.Sin, everywhere, notMonotone, mixedCurvature, applied(Cos), negated(itself)),
		Cos: smooth("cos", math.Cos, everywhere, notMonotone, mixedCurvature, negated(applied(Sin)), negated(itself)),
		Tan: smooth("tan", math.Tan, offPoles, notMonotone, mixedCurvature, tanSlope,
			func(g *Graph, x, y, v Node) Node { return g.times(g.scale(2, v), tanSlope(g, x, y, v)) }),
		Asin: smooth("asin", asin, closedUnit, rising, concaveConvex, asinSlope, bend(1, asinSlope, 3)),
		Acos: smooth("acos", acos, closedUnit, falling, convexConcave, negated(asinSlope), bend(-1, asinSlope, 3)),
		Atan: smooth("atan", math.Atan, everywhere, rising, convexConcave, atanSlope, bend(-2, atanSlope, 2)),
		Atan2: {name: "atan2", function: true, arity: 2, binary: atan2,
			first: [2]rule{
				func(g *Graph, x, y, _ Node) Node { return g.over(y, squaredRadius(g, x, y)) },
				func(g *Graph, x, y, _ Node) Node { return g.neg(g.over(x, squaredRadius(g, x, y))) }},
			second: [3]rule{negated(atan2Bend), atan2Twist, atan2Bend}},
		Sinh: smooth("sinh", sinh, everywhere, rising, concaveConvex, applied(Cosh), itself),
		Cosh: smooth("cosh", cosh, everywhere, valley, convex, applied(Sinh), itself),
		Tanh: smooth("tanh", math.Tanh, everywhere, rising, convexConcave, tanhSlope,
			func(g *Graph, x, y, v Node) Node { return g.times(g.scale(-2, v), tanhSlope(g, x, y, v)) }),
		Asinh: smooth("asinh", math.Asinh, everywhere, rising, convexConcave, asinhSlope, bend(-1, asinhSlope, 3)),
		Acosh: smooth("acosh", math.Acosh, fromOne, rising, concave, acoshSlope, bend(-1, acoshSlope, 3)),
		Atanh: smooth("atanh", math.Atanh, openUnit, rising, concaveConvex, atanhSlope, bend(2, atanhSlope, 2)),

		Abs: smooth("abs", math.Abs, everywhere, valley, convex,
			func(g *Graph, x, _, _ Node) Node { return g.Apply(If, g.Apply(Less, x, Zero), g.Const(-1), One) }, nil),
		Min:   {name: "min", function: true, arity: -1, binary: func(x, y float64) float64 { return min(x, y) }},
		Max:   {name: "max", function: true, arity: -1, binary: func(x, y float64) float64 { return max(x, y) }},
		Floor: staircase("floor", math.Floor),
		Ceil:  staircase("ceil", math.Ceil),
		Round: staircase("round", math.Round),
		Trunc: staircase("trunc", math.Trunc),
		Mod: {name: "mod", arity: 2, binary: mod,
			first: [2]rule{constantRule(1), func(g *Graph, x, y, v Node) Node {
				// This is -floor(x/y), but stays in step with v where x/y rounds to an integer.
				return g.Apply(Round, g.Apply(Div, g.minus(v, x), y))
			}}},

		If:     {name: "if", arity: 3},
		Less:   {name: "<", arity: 2, binary: func(x, y float64) float64 { return compare(x < y, x, y) }},
		LessEq: {name: "<=", arity: 2, binary: func(x, y float64) float64 { return compare(x <= y, x, y) }},
		Equal:  {name: "==", arity: 2, binary: func(x, y float64) float64 { return compare(x == y, x, y) }},
		Not:    {name: "not", arity: 1, unary: func(x float64) float64 { return choose(x, 0, 1) }},
		And:    {name: "and", arity: 2, binary: func(x, y float64) float64 { return choose(x, choose(y, 1, 0), 0) }},
		Or:     {name: "or", arity: 2, binary: func(x, y float64) float64 { return choose(x, 1, choose(y, 1, 0)) }},
	}
}

// smooth describes a function of one argument that has derivatives almost everywhere.
func smooth(name string, value func(float64) float64, d domain, m monotonicity, c curvature, first, second rule) operation {
	return operation{name: name, function: true, arity: 1, unary: value, domain: d, slope: m, curvature: c,
		first: [2]rule{first}, second: [3]rule{second}}
}

func staircase(name string, value func(float64) float64) operation {
	return smooth(name, value, everywhere, rising, mixedCurvature, nil, nil)
}

func itself(_ *Graph, _, _, v Node) Node { return v }

func constantRule(c float64) rule { return func(g *Graph, _, _, _ Node) Node { return g.Const(c) } }

func applied(op Op) rule { return func(g *Graph, x, _, _ Node) Node { return g.Apply(op, x) } }

func negated(r rule) rule { return func(g *Graph, x, y, v Node) Node { return g.neg(r(g, x, y, v)) } }

// bend is c * x * slope^k, the form of the second derivative of every inverse trigonometric and hyperbolic function.
func bend(c float64, slope rule, k float64) rule {
	return func(g *Graph, x, y, v Node) Node {
		return g.times(g.scale(c, x), g.power(slope(g, x, y, v), g.Const(k)))
	}
}

// logOfBase is log(x) in the derivatives of x^y. A fixed base of 0 makes the power constant, so it gives 0.
func logOfBase(g *Graph, x Node) Node {
	if g.is(x, hasVar) {
		return g.Apply(Log, x)
	}
	return g.Apply(If, x, g.Apply(Log, x), Zero)
}

func log10Slope(g *Graph, x, _, _ Node) Node {
	return g.over(One, g.times(x, g.Apply(Log, g.Const(10))))
}

func tanSlope(g *Graph, _, _, v Node) Node { return g.plus(One, g.square(v)) }

func tanhSlope(g *Graph, _, _, v Node) Node { return g.minus(One, g.square(v)) }

func atanSlope(g *Graph, x, _, _ Node) Node { return g.over(One, g.plus(One, g.square(x))) }

func atanhSlope(g *Graph, x, _, _ Node) Node { return g.over(One, g.minus(One, g.square(x))) }

func asinSlope(g *Graph, x, _, _ Node) Node { return overRoot(g, g.minus(One, g.square(x))) }

func asinhSlope(g *Graph, x, _, _ Node) Node { return overRoot(g, g.plus(One, g.square(x))) }

func acoshSlope(g *Graph, x, _, _ Node) Node { return overRoot(g, g.shift(g.square(x), -1)) }

func overRoot(g *Graph, x Node) Node { return g.over(One, g.Apply(Sqrt, x)) }

func squaredRadius(g *Graph, x, y Node) Node { return g.plus(g.square(x), g.square(y)) }

func atan2Bend(g *Graph, x, y, _ Node) Node {
	return g.over(g.scale(2, g.times(x, y)), g.square(squaredRadius(g, x, y)))
}

func atan2Twist(g *Graph, x, y, _ Node) Node {
	return g.over(g.minus(g.square(x), g.square(y)), g.square(squaredRadius(g, x, y)))
}
