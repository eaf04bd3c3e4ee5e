package factor

import "slices"

// Diff returns the derivative of n by a variable, which is Zero if n does not depend on it. The result may be defined
// where n is not. At a kink or a jump it is the derivative of the piece that gives the value.
func (g *Graph) Diff(n Node, variable int) Node {
	return NewSweep[Node](g, n).Eval(nil, tangents{g, variable})[0]
}

// tangents is the arithmetic of symbolic derivatives by one variable.
type tangents struct {
	g        *Graph
	variable int
}

func (tangents) Const(float64) Node { return Zero }

func (tangents) Param(int) Node { return Zero }

func (t tangents) Var(j int) Node {
	if j == t.variable {
		return One
	}
	return Zero
}

func (t tangents) Apply(n Node, op Op, slopes []Node) Node {
	g := t.g
	if !slices.ContainsFunc(slopes, func(d Node) bool { return d != Zero }) {
		return Zero
	}
	if conditions, first := g.branches(n); conditions != nil {
		d := slopes[len(slopes)-1]
		for i, c := range slices.Backward(conditions) {
			if slopes[first+i] != d {
				d = g.Apply(If, c, slopes[first+i], d)
			}
		}
		return d
	}
	var terms []Node
	for i, d := range slopes {
		if d != Zero {
			terms = append(terms, g.times(g.partial(n, i), d))
		}
	}
	if op == Mul && len(terms) == 2 && terms[0] == terms[1] {
		return g.scale(2, terms[0])
	}
	return g.Apply(Sum, terms...)
}

// branches describes a node whose value is one of its arguments: it is argument first+i for the first i whose condition
// holds, and otherwise the last. For other nodes the conditions are nil.
func (g *Graph) branches(n Node) (conditions []Node, first int) {
	op, args := g.Op(n), g.Args(n)
	if op == If {
		return args[:1], 1
	}
	if op != Min && op != Max {
		return nil, 0
	}
	rival := n
	if len(args) == 2 {
		rival = args[1]
	}
	for _, a := range args[:len(args)-1] {
		if op == Min {
			conditions = append(conditions, g.Apply(LessEq, a, rival))
		} else {
			conditions = append(conditions, g.Apply(LessEq, rival, a))
		}
	}
	return conditions, 0
}

// partial returns the derivative of n by its argument i. The node must have no branches.
func (g *Graph) partial(n Node, i int) Node {
	switch op := g.Op(n); op {
	case Sum:
		return One
	case Call:
		return g.callPartial(n, i)
	default:
		return g.follow(op.info().first[i], n)
	}
}

// secondPartial returns the derivative of n by its arguments i and j.
func (g *Graph) secondPartial(n Node, i, j int) Node {
	if g.Op(n) == Call {
		return g.callPartial(g.callPartial(n, i), j)
	}
	return g.follow(g.Op(n).info().second[i+j], n)
}

func (g *Graph) follow(r rule, n Node) Node {
	if r == nil {
		return Zero
	}
	args := g.Args(n)
	return r(g, args[0], args[len(args)-1], n)
}

// The builders below write derivatives. Unlike Apply they may widen the domain: a factor Zero is a derivative that
// vanishes, and takes the whole product with it. They move signs and constant factors to the front.

func (g *Graph) neg(x Node) Node {
	if c, rest := g.coefficient(x); c != 1 && !g.rounds {
		return g.Apply(Mul, g.Const(-c), rest)
	}
	return g.Apply(Neg, x)
}

func (g *Graph) plus(x, y Node) Node { return g.Apply(Sum, x, y) }

func (g *Graph) minus(x, y Node) Node { return g.Apply(Sum, x, g.neg(y)) }

func (g *Graph) shift(x Node, c float64) Node { return g.Apply(Sum, x, g.Const(c)) }

func (g *Graph) scale(c float64, x Node) Node { return g.times(g.Const(c), x) }

func (g *Graph) square(x Node) Node { return g.power(x, g.Const(2)) }

func (g *Graph) power(x, y Node) Node {
	if y == Zero {
		return One
	}
	return g.Apply(Pow, x, y)
}

// coefficient splits x into a number and another factor.
func (g *Graph) coefficient(x Node) (c float64, rest Node) {
	sign := 1.0
	if g.Op(x) == Neg {
		sign, x = -1, g.Args(x)[0]
	}
	if c, ok := g.Constant(x); ok {
		return sign * c, One
	}
	if args := g.Args(x); g.Op(x) == Mul {
		for i, a := range args {
			if c, ok := g.Constant(a); ok {
				return sign * c, args[1-i]
			}
		}
	}
	return sign, x
}

func (g *Graph) times(x, y Node) Node {
	switch {
	case x == Zero || y == Zero:
		return Zero
	case x == One || y == One || g.rounds:
		return g.Apply(Mul, x, y)
	}
	a, u := g.coefficient(x)
	b, v := g.coefficient(y)
	if !isExactProduct(a, b, a*b) {
		return g.Apply(Mul, x, y)
	}
	c := g.Const(a * b)
	if g.isReciprocal(u) {
		u, v = v, u
	}
	if g.isReciprocal(v) {
		return g.Apply(Div, g.Apply(Mul, c, u), g.Args(v)[1])
	}
	return g.Apply(Mul, c, g.Apply(Mul, u, v))
}

func (g *Graph) isReciprocal(x Node) bool { return g.Op(x) == Div && g.Args(x)[0] == One }

func (g *Graph) over(x, y Node) Node {
	switch {
	case g.rounds: // one reciprocal serves all the derivatives of a quotient
		return g.times(x, g.Apply(Div, One, y))
	case g.Op(x) == Div && g.Args(x)[1] == y:
		return g.Apply(Div, g.Args(x)[0], g.square(y))
	}
	return g.Apply(Div, x, y)
}
