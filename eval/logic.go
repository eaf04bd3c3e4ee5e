package eval

import (
	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
)

// This file compiles conditions.

func (c *compiler) not(x *expr) *expr {
	return &expr{kind: logical, test: func(f frame) bool { return !x.test(f) }, node: c.applyNode(factor.Not, x)}
}

func (c *compiler) connective(e *ast.Binary) *expr {
	a, b := c.condition(e.X), c.condition(e.Y)
	op, decisive := factor.And, false
	if e.Op == "or" {
		op, decisive = factor.Or, true
	}
	x := &expr{kind: logical, node: c.applyNode(op, a, b), test: func(f frame) bool {
		if a.test(f) == decisive {
			return decisive
		}
		return b.test(f)
	}}
	if both := x.node; both != nil && a.node == nil {
		s := c.Session
		x.node = func(f frame) factor.Node { // the data may be there to guard a subscript
			if a.test(f) == decisive {
				return s.graph.Const(truth(decisive))
			}
			return both(f)
		}
	}
	return x
}

// comparison compiles a relation between two scalars.
func (c *compiler) comparison(relation string, a, b *expr) *expr {
	s, x, op := c.Session, &expr{kind: logical}, factor.Equal
	switch relation {
	case "<>":
		return c.not(c.comparison("=", a, b))
	case ">":
		return c.comparison("<", b, a)
	case ">=":
		return c.comparison("<=", b, a)
	case "=":
		x.test = func(f frame) bool { return a.atom(f) == b.atom(f) }
	case "<":
		op, x.test = factor.Less, func(f frame) bool { return s.compare(a.atom(f), b.atom(f)) < 0 }
	default:
		op, x.test = factor.LessEq, func(f frame) bool { return s.compare(a.atom(f), b.atom(f)) <= 0 }
	}
	x.node = c.applyNode(op, a, b)
	return x
}

func (c *compiler) quantifier(all bool, over *indexing, body *expr) *expr {
	x := &expr{kind: logical, test: func(f frame) bool {
		return over.each(f, func() bool { return body.test(f) == all }) == all
	}}
	if body.node != nil && all {
		x.node = c.gathered(factor.And, 1, over, body)
	} else if body.node != nil {
		x.node = c.gathered(factor.Or, 0, over, body)
	}
	return x
}

// inclusion compiles "in" and "within", and their negations.
func (c *compiler) inclusion(e *ast.Binary) *expr {
	x := &expr{kind: logical}
	if e.Op == "in" || e.Op == "not in" {
		member := c.member(e.X)
		has := membership(c.withDim(c.anySet(e.Y), member.dim))
		x.test = func(f frame) bool { return has(f, member.get(f)) }
	} else {
		s := c.Session
		a, b := c.sameDim(c.setExpr(e.X), c.anySet(e.Y))
		has := membership(b)
		x.test = func(f frame) bool { return s.outside(f, a.set(f), has) == nil }
	}
	if e.Op != "in" && e.Op != "within" {
		return c.not(x)
	}
	return x
}

// outside returns the first member that fails the test, or nil.
func (s *Session) outside(f frame, members *set, has func(frame, []atom) bool) []atom {
	for _, t := range members.all {
		if s.tick(); !has(f, t) {
			return t
		}
	}
	return nil
}

// choose returns the closure that runs one of two.
func choose[T any](cond func(frame) bool, then, otherwise func(frame) T) func(frame) T {
	return func(f frame) T {
		if cond(f) {
			return then(f)
		}
		return otherwise(f)
	}
}

func (c *compiler) conditional(e *ast.Conditional) *expr {
	cond, then, otherwise := c.condition(e.Cond), c.expr(e.Then), numberLiteral(0)
	if e.Else != nil {
		otherwise = c.expr(e.Else)
	} else if then.kind == setKind {
		otherwise = emptySet()
	}
	if then.kind == setKind {
		c.constant(cond, "the choice between two sets")
		then, otherwise = c.sameDim(c.finite(then), c.finite(otherwise))
		return &expr{kind: setKind, dim: then.dim, set: choose(cond.test, then.set, otherwise.set)}
	}
	x := &expr{}
	if (then.kind == symbolic || otherwise.kind == symbolic) && !varies(then, otherwise) {
		x.kind, x.atom = symbolic, choose(cond.test, c.asScalar(then).atom, c.asScalar(otherwise).atom)
		x.node = c.applyNode(factor.If, cond, then, otherwise)
		return x
	}
	then, otherwise = c.asNumber(then), c.asNumber(otherwise)
	x.num = choose(cond.test, then.num, otherwise.num)
	if cond.node != nil {
		x.node = c.applyNode(factor.If, cond, then, otherwise)
	} else if varies(then, otherwise) {
		addThen, addOtherwise := c.adderOf(then), c.adderOf(otherwise)
		x.node = choose(cond.test, c.nodeOf(then), c.nodeOf(otherwise))
		x.add = func(f frame, scale float64) {
			if cond.test(f) {
				addThen(f, scale)
			} else {
				addOtherwise(f, scale)
			}
		}
	}
	return x
}
