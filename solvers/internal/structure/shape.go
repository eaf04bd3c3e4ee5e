package structure

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
)

// A shape is what is known of a function where it is defined. To be convex or concave, its domain must be convex too.
// The rules are those of Boyd and Vandenberghe ("Convex optimization", 2004, chapter 3).
type shape struct {
	lo, hi float64
	// root, if it is finite, says that the function is a nonnegative concave one raised to this power.
	root float64
	// An affine function of a single variable is slope*x + offset. Otherwise only is -1.
	slope, offset float64
	only          int32
	degree        uint8 // as a polynomial, or general

	convex, concave bool
	logConvex       bool
	squares         bool // a sum of squares whose square root is convex
}

const general = 3

func within(lo, hi float64) shape {
	if math.IsNaN(lo) {
		lo = math.Inf(-1)
	}
	if math.IsNaN(hi) {
		hi = math.Inf(1)
	}
	return shape{lo: lo, hi: hi, root: math.Inf(1), only: -1, degree: general}
}

func unknown() shape { return within(math.Inf(-1), math.Inf(1)) }

func constant(value float64) shape {
	if value-value != 0 {
		return unknown()
	}
	s := within(value, value)
	s.degree, s.offset, s.convex, s.concave = 0, value, true, true
	if value >= 0 {
		s.root, s.logConvex, s.squares = 0, true, true
	}
	return s
}

func variable(j int, lower, upper float64) shape {
	if lower == upper {
		return constant(lower)
	}
	s := within(lower, upper)
	s.degree, s.only, s.slope = 1, int32(j), 1
	return s.completed()
}

// completed adds what follows from the rest.
func (s shape) completed() shape {
	s.convex = s.convex || s.degree <= 1 || s.logConvex || s.squares
	s.concave = s.concave || s.degree <= 1 || s.root <= 1+1e-15
	if s.concave && s.lo >= 0 && s.root > 1 {
		s.root = 1
	}
	return s
}

// times is a product in which 0 wins over an infinity.
func times(x, y float64) float64 {
	if x == 0 || y == 0 {
		return 0
	}
	return x * y
}

func (s shape) scaled(c float64) shape {
	s.lo, s.hi, s.slope, s.offset = times(c, s.lo), times(c, s.hi), c*s.slope, c*s.offset
	if c < 0 {
		s.lo, s.hi, s.convex, s.concave = s.hi, s.lo, s.concave, s.convex
		s.root, s.logConvex, s.squares = math.Inf(1), false, false
	}
	return s.completed()
}

func (s shape) plus(t shape) shape {
	r := within(s.lo+t.lo, s.hi+t.hi)
	r.degree, r.slope, r.offset = max(s.degree, t.degree), s.slope+t.slope, s.offset+t.offset
	r.convex, r.concave = s.convex && t.convex, s.concave && t.concave
	r.logConvex, r.squares = s.logConvex && t.logConvex, s.squares && t.squares
	if s.degree == 0 || t.degree == 0 || s.only == t.only {
		r.only = max(s.only, t.only)
	}
	return r
}

func (s shape) product(t shape) shape {
	switch {
	case s.degree == 0:
		return t.scaled(s.lo)
	case t.degree == 0:
		return s.scaled(t.lo)
	case s.lo < 0 && s.hi <= 0:
		return s.scaled(-1).product(t).scaled(-1)
	case t.lo < 0 && t.hi <= 0:
		return s.product(t.scaled(-1)).scaled(-1)
	}
	a, b, c, d := times(s.lo, t.lo), times(s.lo, t.hi), times(s.hi, t.lo), times(s.hi, t.hi)
	r := within(min(a, b, c, d), max(a, b, c, d))
	r.degree, r.root, r.logConvex = min(s.degree+t.degree, general), s.root+t.root, s.logConvex && t.logConvex
	return r.completed()
}

func (s shape) power(k float64) shape {
	whole, even := k == math.Trunc(k), math.Mod(k, 2) == 0
	switch {
	case k == 1:
		return s
	case k == 0:
		return unknown()
	case whole && s.lo < 0 && s.hi <= 0 && even:
		return s.scaled(-1).power(k)
	case whole && s.lo < 0 && s.hi <= 0:
		return s.scaled(-1).power(k).scaled(-1)
	case whole && s.lo < 0 && (k < 0 || !even):
		return unknown()
	}
	lo, hi := math.Pow(max(s.lo, 0), k), math.Pow(max(s.hi, 0), k)
	if even && s.lo < 0 {
		hi = max(hi, math.Pow(s.lo, k))
	}
	r := within(min(lo, hi), max(lo, hi))
	root := s.root
	if !whole && s.concave { // the domain is where s is not negative
		root = min(root, 1)
	}
	if k < 0 {
		r.logConvex = !math.IsInf(root, 1)
		return r.completed()
	}
	r.root, r.logConvex = root*k, s.logConvex
	r.convex = k > 1 && (s.degree <= 1 || s.convex && s.lo >= 0) || k >= 0.5 && s.squares
	if k == 2 {
		r.degree, r.squares = min(2*s.degree, general), r.convex
	}
	return r.completed()
}

// quotient returns s/t.
func (s shape) quotient(t shape) shape {
	if s.only >= 0 && s.only == t.only && t.slope != 0 {
		ratio := s.slope / t.slope
		return t.power(-1).scaled(s.offset - ratio*t.offset).plus(constant(ratio))
	}
	if t.degree == 0 {
		return s.product(constant(1 / t.lo))
	}
	r := s.product(t.power(-1))
	r.convex = r.convex || s.squares && t.concave && t.lo >= 0
	return r
}

// composed returns op(s), for a function of one argument.
func (s shape) composed(op factor.Op) shape {
	outer, r := op.Shape(s.lo, s.hi), unknown()
	switch {
	case outer.Rising:
		r = within(op.Eval(s.lo), op.Eval(s.hi))
	case outer.Falling:
		r = within(op.Eval(s.hi), op.Eval(s.lo))
	case op == factor.Abs || op == factor.Cosh:
		r.lo = op.Eval(0)
	case op == factor.Sin || op == factor.Cos:
		r = within(-1, 1)
	}
	r.convex = outer.Convex && (s.degree <= 1 || outer.Rising && s.convex || outer.Falling && s.concave)
	r.concave = outer.Concave && (s.degree <= 1 || outer.Rising && s.concave || outer.Falling && s.convex)
	switch op {
	case factor.Abs:
		r.hi = math.Inf(1) // as for the variable that may come to stand for it
	case factor.Exp:
		r.lo, r.logConvex = max(r.lo, 0), s.convex
	case factor.Log, factor.Log10:
		r.convex, r.concave = s.logConvex, r.concave || !math.IsInf(s.root, 1)
	}
	return r
}

func (a *Analysis) apply(n factor.Node) shape {
	op, args := a.graph.Op(n), a.graph.Args(n)
	if op == factor.Call {
		return unknown()
	}
	a.operands = a.operands[:0]
	for _, arg := range args {
		if a.shapes[arg].degree > 0 {
			break
		}
		a.operands = append(a.operands, a.shapes[arg].lo)
	}
	if len(a.operands) == len(args) {
		return constant(op.Eval(a.operands...))
	}
	s := a.shapes[args[0]]
	switch op {
	case factor.Sum:
		for _, arg := range args[1:] {
			s = s.plus(a.shapes[arg])
		}
		return s
	case factor.Neg:
		return s.scaled(-1)
	case factor.Mul:
		return a.product(args[0], args[1])
	case factor.Div:
		return s.quotient(a.shapes[args[1]])
	case factor.Sqrt:
		return s.power(0.5)
	case factor.Pow:
		if t := a.shapes[args[1]]; t.degree == 0 {
			return s.power(t.lo)
		} else if s.degree == 0 && s.lo > 0 {
			return t.scaled(math.Log(s.lo)).composed(factor.Exp)
		}
	case factor.Max:
		return a.greatest(args, 1)
	case factor.Min:
		return a.greatest(args, -1).scaled(-1)
	case factor.If:
		yes, no := a.shapes[args[1]], a.shapes[args[2]]
		switch {
		case s.degree > 0:
			return within(min(yes.lo, no.lo), max(yes.hi, no.hi))
		case s.lo != 0:
			return yes
		}
		return no
	}
	if len(args) == 1 {
		return s.composed(op)
	}
	return unknown()
}

// greatest returns the maximum of the arguments times sign. It has no upper bound, like the variable that may come to
// stand for it.
func (a *Analysis) greatest(args []factor.Node, sign float64) shape {
	r := unknown()
	r.convex = true
	for _, arg := range args {
		s := a.shapes[arg].scaled(sign)
		r.lo, r.convex = max(r.lo, s.lo), r.convex && s.convex
	}
	return r
}

// product knows u*u and u*log(u), up to constant factors.
func (a *Analysis) product(u, v factor.Node) shape {
	if ratio, ok := a.ratio(u, v); ok {
		return a.shapes[v].power(2).scaled(ratio)
	}
	r := a.shapes[u].product(a.shapes[v])
	for range 2 {
		if op := a.graph.Op(v); (op == factor.Log || op == factor.Log10) && a.shapes[u].degree == 1 {
			if ratio, ok := a.ratio(u, a.graph.Args(v)[0]); ok {
				r.convex, r.concave = ratio >= 0, ratio <= 0
			}
		}
		u, v = v, u
	}
	return r
}

// ratio returns u/v if that is plainly constant.
func (a *Analysis) ratio(u, v factor.Node) (float64, bool) {
	if u == v {
		return 1, true
	}
	if args := a.graph.Args(u); a.graph.Op(u) == factor.Mul {
		for k, arg := range args {
			if c := &a.shapes[args[1-k]]; arg == v && c.degree == 0 {
				return c.lo, true
			}
		}
	}
	s, t := &a.shapes[u], &a.shapes[v]
	return s.slope / t.slope, s.only >= 0 && s.only == t.only && t.slope != 0 && s.slope*t.offset == t.slope*s.offset
}
