package eval

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/solvers/inverse"
)

// This file finds the values that an estimate may try: from the declarations of its parameters, and from "where".

// A paramMember is one value of a parameter.
type paramMember struct {
	*param
	key   []atom
	label string
	pos   ast.Pos // where it was named
}

type unknownParam struct {
	paramMember
	inverse.Unknown
	profile *inverse.Profile // may be nil
}

// paramMembers compiles a list of parameters and their members.
func (c *compiler) paramMembers(items []ast.Expr, verb string) func(frame) []paramMember {
	s := c.Session
	var members []paramMember
	gather := c.list(items, func(item ast.Expr) action {
		return c.spread(item, func(e ast.Expr) action {
			ref, ok := e.(*ast.Ref)
			if !ok || ref.Suffix != "" || c.dummy(ref.Name) != nil {
				fail(e.Start(), "%s takes parameters, or members of them", verb)
			}
			d := c.resolve(ref)
			p, ok := d.(*param)
			if !ok {
				failWithHint(ref.Pos, "what is to be estimated is declared with param, and bounds", "%s is %s, and %s takes parameters", ref.Name, article(d.base().noun), verb)
			}
			subscripts := c.subscripts(ref, p.dim)
			return func(f frame) {
				m := paramMember{param: p, key: slices.Clone(subscripts.get(f)), pos: ref.Pos}
				s.position(ref.Pos, &p.entity, m.key)
				if m.label = s.subscripted(p.name, m.key); len(members) >= mostUnknowns {
					fail(ref.Pos, "%s takes at most %d parameters", verb, mostUnknowns)
				} else if !slices.ContainsFunc(members, m.is) {
					members = append(members, m)
				}
			}
		})
	})
	return func(f frame) []paramMember {
		members = nil
		gather(f)
		return members
	}
}

const mostUnknowns = 100

func (m paramMember) is(other paramMember) bool { return m.label == other.label }

// A paramBound is a bound in the declaration of a parameter, for one member.
type paramBound struct {
	value  func() float64
	side   float64 // -1 for a lower bound, and 1 for an upper one
	strict bool
	varies bool // it depends on other data
}

// boundsOfParam compiles the restrictions of a member that are bounds.
func (s *Session) boundsOfParam(m paramMember) (bounds []paramBound, integer bool) {
	c := s.newCompiler()
	over := c.indexing(m.head.Indexing)
	add := func(e ast.Expr, side float64, strict bool) {
		c.takeDeps()
		num := c.number(e).num
		bounds = append(bounds, paramBound{func() float64 { f := c.newFrame(); over.bind(f, m.key); return num(f) }, side, strict, c.takeDeps() != nil})
	}
	for _, a := range m.attributes {
		switch a.Keyword {
		case ">=", ">":
			add(a.Value, -1, a.Keyword == ">")
		case "<=", "<":
			add(a.Value, 1, a.Keyword == "<")
		case "integer":
			integer = true
		case "binary", "logical":
			integer = true
			add(&ast.Number{Value: 0}, -1, false)
			add(&ast.Number{Value: 1}, 1, false)
		case "in":
			interval, integers := c.intervalOf(a.Value)
			if r, ok := a.Value.(*ast.Range); ok && r.By == nil {
				interval, integers = &ast.Interval{Lo: r.From, Hi: r.To}, true
			}
			if integer = integer || integers; interval != nil {
				add(interval.Lo, -1, interval.OpenLo)
				add(interval.Hi, 1, interval.OpenHi)
			}
		}
	}
	return bounds, integer
}

// findBox sets the unknowns, each with its bounds.
func (e *estimation) findBox(pos ast.Pos, members []paramMember) {
	if members == nil {
		fail(pos, "the list of parameters to estimate is empty")
	}
	for _, m := range members {
		if m.refuseIfDefined(m.pos); m.symbolic {
			fail(m.pos, "%s is symbolic, and only numbers can be estimated", m.name)
		}
		u := &unknownParam{paramMember: m, Unknown: inverse.Unknown{Start: math.NaN()}}
		_ = e.guard(func() { u.Start = m.get(e.Session, m.pos, m.key).number() }) // it need not have a value
		e.unknowns = append(e.unknowns, u)
	}
	// A bound may rest on unknowns that are declared before it.
	order := slices.Clone(e.unknowns)
	slices.SortStableFunc(order, func(a, b *unknownParam) int {
		return slices.Index(e.declared, declared(a.param)) - slices.Index(e.declared, declared(b.param))
	})
	e.varying(func() {
		e.unrestricted(func() {
			for k, u := range order {
				e.bound(u, order[:k])
				e.give(u.paramMember, numberAtom(u.Lower))
			}
		})
	})
}

// bound finds the range of an unknown, while the earlier ones are at their lower bounds. A bound that moves with them
// becomes a condition, and the range is the widest that it has if it is linear.
func (e *estimation) bound(u *unknownParam, earlier []*unknownParam) {
	bounds, integer := e.boundsOfParam(u.paramMember)
	u.Lower, u.Upper, u.Integer = math.Inf(-1), math.Inf(1), integer
	var lowerStrict, upperStrict bool
	for _, b := range bounds {
		base := b.value()
		widest, moves := base, false
		for _, other := range earlier[:len(earlier)*int(truth(b.varies && !math.IsInf(base, 0)))] {
			e.give(other.paramMember, numberAtom(other.Upper))
			change := b.value() - base
			widest, moves = widest+b.side*max(b.side*change, 0), moves || change != 0
			e.give(other.paramMember, numberAtom(other.Lower))
		}
		if moves {
			e.where = append(e.where, func(all *conditions) {
				excess := b.side * (u.get(e.Session, u.pos, u.key).number() - b.value())
				all.add(excess+strictness*(u.Upper-u.Lower)*truth(b.strict || !integer), false)
			})
		}
		if b.side < 0 && widest >= u.Lower {
			u.Lower, lowerStrict = widest, b.strict
		} else if b.side > 0 && widest <= u.Upper {
			u.Upper, upperStrict = widest, b.strict
		}
	}
	if width := u.Upper - u.Lower; !(width < math.Inf(1)) {
		lacking := "finite bounds"
		if !math.IsInf(u.Lower, 0) {
			lacking = "finite upper bound"
		} else if !math.IsInf(u.Upper, 0) {
			lacking = "finite lower bound"
		}
		failWithHint(u.pos, "its bounds are the box that is searched: declare it like param "+u.name+" >= 0, <= 10;\nit is declared at "+u.head.Name.Location(),
			"%s has no %s, so it cannot be estimated", u.label, lacking)
	}
	margin := max(strictness*(u.Upper-u.Lower), 0x1p-50*math.Abs(u.Lower), 0x1p-50*math.Abs(u.Upper), 1e-300)
	if u.Lower, u.Upper = u.Lower+margin*truth(lowerStrict), u.Upper-margin*truth(upperStrict); integer {
		u.Lower, u.Upper = math.Ceil(u.Lower), math.Floor(u.Upper)
	}
	if u.Lower > u.Upper {
		fail(u.pos, "no value of %s lies within its bounds", u.label)
	}
}

// strictness is the room that a strict inequality leaves, relative to the range.
const strictness = 1e-9

// conditions collects the values of what "where" demands: 0 for an equation, and otherwise at most 0.
type conditions struct {
	values    []float64
	equations []bool
}

func (all *conditions) add(value float64, equation bool) {
	all.values, all.equations = append(all.values, value), append(all.equations, equation)
}

// conditions compiles the items after "where". The result outlasts the frame that it is given.
func (c *compiler) conditions(items []ast.Expr) func(frame) func(*conditions) {
	var into *conditions
	var leaf func(ast.Expr) action
	leaf = func(e ast.Expr) action {
		if all, ok := e.(*ast.Iterated); ok && all.Op == "forall" {
			return c.forEach(all.Indexing, func() action { return leaf(all.Body) })
		}
		b, ok := e.(*ast.Binary)
		if ok && b.Op == "and" {
			return c.list([]ast.Expr{b.X, b.Y}, leaf)
		} else if ok && slices.Contains([]string{"<", "<=", "=", ">=", ">"}, b.Op) {
			x, y := c.number(b.X).num, c.number(b.Y).num
			if b.Op[0] == '>' {
				x, y = y, x
			}
			room := 100 * strictness * truth(b.Op == "<" || b.Op == ">")
			return func(f frame) { into.add(x(f)-y(f)+room, b.Op == "=") }
		}
		x := c.expr(e)
		if x.kind != logical {
			wrongKind(x, logical)
		}
		return func(f frame) { // it has no slope to follow, and can only rule values out
			if x.test(f) {
				into.add(-1, false)
			} else {
				into.add(math.NaN(), false)
			}
		}
	}
	gather := c.list(items, leaf)
	return func(f frame) func(*conditions) {
		f = slices.Clone(f)
		return func(all *conditions) { into = all; gather(f) }
	}
}

// conditionsAt evaluates the conditions at values within the box.
func (e *estimation) conditionsAt(values []float64) (all conditions, err error) {
	e.unrestricted(func() {
		err = e.guard(func() {
			for j, u := range e.unknowns {
				e.give(u.paramMember, numberAtom(values[j]))
			}
			for _, gather := range e.where {
				gather(&all)
			}
		})
	})
	return all, err
}

// unrestricted lets the unknowns take values that their declarations forbid, such as those between two integers.
func (e *estimation) unrestricted(do func()) {
	for _, u := range e.unknowns {
		if restrictions := u.restrictions; restrictions != nil {
			u.restrictions = nil
			defer func() { u.restrictions = restrictions; u.valid.invalidate() }()
		}
	}
	do()
}
