package factor

import (
	"math"
	"slices"
)

// Collect splits n into linear terms, a constant and a nonlinear rest, which is Zero if there is none. It multiplies out
// sums, signs, and products and quotients with constants, and so it rounds: the result serves floating-point solvers,
// and no proof. The terms are in the order of first appearance, and none has the coefficient 0.
func (g *Graph) Collect(n Node) (row Row, constant float64) {
	if g.isPlainlyOpaque(n) {
		return Row{Expr: n}, 0
	}
	s := g.subgraph([]Node{n}, g.mayCollect)
	parts := s.classify()
	parts[s.roots[0]].weight, parts[s.roots[0]].reached = 1, true
	for i, p := range slices.Backward(parts) {
		if p.reached && p.kind == combinationPart {
			s.distribute(parts, i)
		}
	}
	var rest []Node
	for i, p := range parts {
		switch m := s.nodes[i]; {
		case !p.reached:
		case p.kind == constantPart:
			constant += p.weight * p.value
		case p.kind == variablePart && p.weight != 0:
			row.Terms = append(row.Terms, Term{int32(g.Index(m)), p.weight})
		case p.kind == opaquePart:
			rest = append(rest, g.Apply(Mul, g.Const(p.weight), m))
		}
	}
	row.Expr = g.Apply(Sum, rest...)
	return row, constant
}

// A part is a node as Collect sees it.
type part struct {
	kind    partKind
	reached bool    // it is a term of the whole, with this weight
	weight  float64 //
	value   float64 // of a constant
}

type partKind uint8

const (
	opaquePart      partKind = iota // holds nothing to collect, and is kept whole so that it stays shared
	constantPart                    // defined, and free of variables and parameter leaves
	variablePart                    //
	combinationPart                 // linear in its arguments
)

func (g *Graph) mayCollect(n Node) bool {
	switch args := g.Args(n); g.Op(n) {
	case Sum, Neg:
		return true
	case Mul:
		return !g.is(args[0], varying) || !g.is(args[1], varying)
	case Div:
		return !g.is(args[1], varying)
	}
	return !g.is(n, varying)
}

// isPlainlyOpaque recognises, without allocating, the commonest term that holds nothing to collect: a nonlinear function
// with a few signs and constant factors.
func (g *Graph) isPlainlyOpaque(n Node) bool {
	for range 4 {
		switch args := g.Args(n); {
		case g.Op(n) == Var || g.Op(n) == Sum || !g.is(n, varying):
			return false
		case !g.mayCollect(n):
			return true
		case g.is(args[0], varying):
			n = args[0]
		default:
			n = args[1]
		}
	}
	return false
}

func (s *subgraph) classify() []part {
	g := s.graph
	parts := make([]part, len(s.nodes))
	var values []float64
	for i, n := range s.nodes {
		p, args := &parts[i], s.argsOf(i)
		switch op := g.Op(n); {
		case op == Var:
			p.kind = variablePart
		case !g.is(n, varying):
			values = values[:0]
			for _, a := range args {
				values = append(values, parts[a].value)
			}
			var ok bool
			if p.value, ok = g.Constant(n); !ok {
				p.value = op.Eval(values...)
			}
			if !math.IsNaN(p.value) {
				p.kind = constantPart
			}
		case len(args) > 0 && (op == Mul || op == Div):
			factor, other := s.factorOf(i)
			if c := parts[factor].value; isFinite(c) && (c != 0 || op == Mul) && parts[other].kind != opaquePart {
				p.kind = combinationPart
			}
		case slices.ContainsFunc(args, func(a int32) bool { return parts[a].kind != opaquePart }):
			p.kind = combinationPart
		}
	}
	return parts
}

// factorOf returns the constant argument of the product or quotient at position i, and the other one.
func (s *subgraph) factorOf(i int) (factor, other int32) {
	args := s.argsOf(i)
	if s.graph.is(s.nodes[args[1]], varying) {
		return args[0], args[1]
	}
	return args[1], args[0]
}

// distribute hands the weight of the combination at position i to its arguments.
func (s *subgraph) distribute(parts []part, i int) {
	weight, args := parts[i].weight, s.argsOf(i)
	switch op := s.graph.Op(s.nodes[i]); op {
	case Neg:
		weight = -weight
	case Mul, Div:
		factor, other := s.factorOf(i)
		weight, args = op.Eval(weight, parts[factor].value), []int32{other}
	}
	for _, a := range args {
		parts[a].weight += weight
		parts[a].reached = true
	}
}
