package oracle

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// A Value is what is known of a node at a point.
type Value struct {
	Lo, Hi    *big.Float // around the value; nil if it is undefined or in doubt
	Undefined bool
}

// Known reports whether there is a value.
func (v Value) Known() bool { return v.Lo != nil }

// Outside reports whether the value is known, and lies outside the interval.
func (v Value) Outside(lo, hi float64) bool {
	return v.Known() && (lo != lo || hi != hi || v.Hi.Cmp(number(lo)) < 0 || v.Lo.Cmp(number(hi)) > 0)
}

// Doubt returns how far a known value may be off.
func (v Value) Doubt() float64 {
	width, _ := precision(bits).sub(v.Hi, v.Lo).Float64()
	return width
}

// Minus subtracts a number.
func (v Value) Minus(x *big.Float) Value {
	if !v.Known() {
		return v
	}
	down, up := precision(4*bits).new().SetMode(big.ToNegativeInf), precision(4*bits).new().SetMode(big.ToPositiveInf)
	return Value{Lo: down.Sub(v.Lo, x), Hi: up.Sub(v.Hi, x)}
}

func (v Value) String() string {
	if !v.Known() {
		return "no value"
	}
	return v.Lo.Text('g', 25)
}

const bits = 192

// Eval returns the roots at a point. It evaluates twice in step, with opposite random nudges of all rounded results.
// The difference shows what cancellation has cost, and whether a jump or the edge of a domain is too close to call.
func Eval(g *factor.Graph, roots []factor.Node, x []float64) []Value {
	values := make([]Value, len(roots))
	for i, pair := range factor.NewSweep[[2]reading](g, roots...).Eval(nil, &twins{g, x, rand.New(rand.NewPCG(1, 2))}) {
		if a, b := pair[0].x, pair[1].x; a == nil {
			values[i].Undefined = !pair[0].doubt
		} else {
			p := precision(4 * bits)
			spread := shift(abs(p.sub(a, b)), 20)
			values[i] = Value{Lo: p.sub(a, spread), Hi: p.add(a, spread)}
		}
	}
	return values
}

type twins struct {
	graph  *factor.Graph
	x      []float64
	random *rand.Rand
}

func (*twins) Const(value float64) [2]reading {
	return [2]reading{{x: number(value)}, {x: number(value)}}
}

func (t *twins) Var(j int) [2]reading { return t.Const(t.x[j]) }

func (*twins) Param(int) [2]reading { return [2]reading{{doubt: true}, {doubt: true}} }

func (t *twins) Apply(n factor.Node, op factor.Op, args [][2]reading) (pair [2]reading) {
	nudge := math.Copysign(1+t.random.Float64(), t.random.Float64()-0.5)
	for k := range pair {
		var own []reading
		for _, a := range args {
			own = append(own, a[k])
		}
		pair[k], nudge = apply(op, own, t.graph.IsVariablePower(n), nudge), -nudge
	}
	// The difference stays a measure of the error only through operations that are linear in what is blurred.
	var lost bool
	switch op {
	case factor.Sum, factor.Neg:
	case factor.Mul:
		lost = blurred(args[0]) && blurred(args[1])
	case factor.Div:
		lost = blurred(args[1])
	default:
		lost = blurred(pair) || slices.ContainsFunc(args, blurred)
	}
	if lost || pair[0].doubt || pair[1].doubt || (pair[0].x == nil) != (pair[1].x == nil) {
		return t.Param(0)
	}
	return pair
}

func blurred(pair [2]reading) bool {
	a, b := pair[0].x, pair[1].x
	return a != nil && b != nil && shift(abs(precision(bits).sub(a, b)), 60).Cmp(abs(a)) > 0
}

// A reading is a number, or nil where there is none.
type reading struct {
	x     *big.Float
	rough bool // it was rounded on the way
	doubt bool
}

func apply(op factor.Op, args []reading, variablePower bool, nudge float64) reading {
	switch op {
	case factor.If:
		return choose(args[0], args[1], args[2])
	case factor.Not:
		return choose(args[0], truth(false), truth(true))
	case factor.And:
		return choose(args[0], choose(args[1], truth(true), truth(false)), truth(false))
	case factor.Or:
		return choose(args[0], truth(true), choose(args[1], truth(true), truth(false)))
	}
	rough := false
	for _, x := range args {
		if x.x == nil {
			return x
		}
		rough = rough || x.rough
	}
	r := args[0]
	if len(args) == 1 {
		r = unary(op, r)
	}
	for _, y := range args[1:] {
		if r = binary(op, r, y, variablePower); r.x == nil {
			break
		}
		r = nudgeIfRounded(r, nudge)
		nudge *= 1.37
	}
	r = nudgeIfRounded(r, nudge)
	if r.x != nil && max(exponent(r.x), -exponent(r.x)) > 1<<18 {
		return reading{doubt: true}
	}
	r.rough = r.rough || rough
	return r
}

func nudgeIfRounded(r reading, nudge float64) reading {
	if r.x != nil && r.x.Acc() != big.Exact {
		p := precision(bits)
		r.x, r.rough = p.add(r.x, shift(p.mul(abs(r.x), number(nudge)), 30-bits)), true
		r.x.SetPrec(bits) // which marks it exact
	}
	return r
}

func truth(holds bool) reading {
	if holds {
		return reading{x: number(1)}
	}
	return reading{x: number(0)}
}

func choose(c, yes, no reading) reading {
	switch {
	case c.x == nil:
		return c
	case c.x.Sign() == 0:
		return no
	}
	return yes
}

// rounded turns the result of a function into a reading, which counts as inexact unless it is 0 or known to be exact.
func rounded(x *big.Float, ok, exact bool) reading {
	switch {
	case !ok:
		return reading{doubt: true}
	case x == nil:
		return reading{}
	case x.Sign() == 0 || exact:
		return reading{x: precision(bits).new().Set(x).SetPrec(bits)}
	}
	return reading{x: precision(bits).add(precision(bits).new().Set(x), shift(x, -2*bits))}
}

func floor(x *big.Float) *big.Float {
	if x.IsInt() {
		return new(big.Float).Set(x)
	}
	n, accuracy := x.Int(nil)
	if accuracy == big.Above {
		n.Sub(n, big.NewInt(1))
	}
	return new(big.Float).SetInt(n)
}

func unary(op factor.Op, r reading) reading {
	x, p := r.x, precision(4*bits)
	switch op {
	case factor.Neg:
		return reading{x: neg(x)}
	case factor.Abs:
		return reading{x: abs(x)}
	case factor.Floor:
		return reading{x: floor(x)}
	case factor.Ceil:
		return reading{x: neg(floor(neg(x)))}
	case factor.Trunc:
		return reading{x: p.mul(number(float64(x.Sign())), floor(abs(x)))}
	case factor.Round:
		return reading{x: p.mul(number(float64(x.Sign())), floor(p.add(abs(x), number(0.5))))}
	}
	y, ok := Function(op, x, bits)
	if op == factor.Sqrt && y != nil && y.MinPrec() <= bits {
		return rounded(y, ok, p.mul(y, y).Cmp(x) == 0)
	}
	return rounded(y, ok, x.Sign() == 0 && op != factor.Acos)
}

func binary(op factor.Op, a, b reading, variablePower bool) reading {
	x, y, p := a.x, b.x, precision(bits)
	switch op {
	case factor.Sum:
		return reading{x: p.add(x, y), rough: a.rough}
	case factor.Mul:
		return reading{x: p.mul(x, y)}
	case factor.Min, factor.Max:
		if (x.Cmp(y) < 0) == (op == factor.Min) {
			return a
		}
		return b
	case factor.Atan2:
		return rounded(Atan2(x, y, bits), true, false)
	case factor.Pow:
		return power(a, b, variablePower)
	case factor.Less, factor.LessEq, factor.Equal:
		if (a.rough || b.rough) && (x.Cmp(y) == 0 || exponent(p.sub(x, y)) < exponent(x)-bits/2) {
			return reading{doubt: true}
		}
		return truth(x.Cmp(y) < 0 && op != factor.Equal || x.Cmp(y) == 0 && op != factor.Less)
	}
	switch {
	case op != factor.Div && op != factor.Mod:
		return reading{doubt: true}
	case y.Sign() == 0:
		return reading{}
	case op == factor.Div:
		return reading{x: p.div(x, y)}
	case max(exponent(x)-exponent(y), exponent(y)-exponent(x)) > 60 && (a.rough || b.rough), exponent(x)-exponent(y) > 3000:
		return reading{doubt: true}
	}
	const wide precision = 4000
	return reading{x: p.sub(x, wide.mul(y, floor(wide.new().SetMode(big.ToNegativeInf).Quo(x, y))))}
}

func power(base, by reading, variable bool) reading {
	x, y := base.x, by.x
	switch {
	case x.Sign() == 0 && y.Sign() > 0:
		return truth(false)
	case x.Sign() <= 0 && variable, x.Sign() == 0 && y.Sign() < 0:
		return reading{}
	case x.Sign() < 0 && by.rough:
		return reading{doubt: true}
	case x.Sign() < 0 && !y.IsInt():
		return reading{}
	case y.Sign() == 0:
		return truth(true)
	}
	z, ok := Pow(abs(x), y, bits)
	if ok && x.Sign() < 0 && !shift(y, -1).IsInt() {
		z = neg(z)
	}
	return rounded(z, ok, abs(x).Cmp(one) == 0)
}
