package eval

import (
	"math"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
)

// A variable holds the bounds and values of a component's members. Member i has the id base+i.
type variable struct {
	base, room int
	assigned   []bool // by position: the value no longer follows the start value

	lowers, uppers []func(frame) float64
	integer        bool
	bounds         cell
	ranges         []factor.Variable // without their Start

	start  func(frame) float64 // may be nil
	values cell                // the members that are not assigned hold their start values

	incoming []incoming // from data statements, which may come before the data of the domain
}

type incoming struct {
	pos   ast.Pos
	key   []atom
	value float64
}

// absorb assigns the values that data statements have given to a variable.
func (s *Session) absorb(comp *component) {
	for v := comp.variable; len(v.incoming) > 0; {
		s.domain(&comp.entity)
		next := v.incoming[0]
		v.incoming = v.incoming[1:]
		s.setValue(member{comp, s.position(next.pos, &comp.entity, next.key)}, next.value)
	}
}

func (s *Session) declareVariable(decl *ast.Declaration) {
	comp := &component{role: variableRole}
	for i := range decl.Attributes {
		if a := &decl.Attributes[i]; a.Keyword == "=" || a.Keyword == "==" {
			s.declareDefined(comp, decl, a)
			return
		}
	}
	v := &variable{}
	comp.variable = v
	var columns []*column
	s.declareComponent(comp, decl.Head, func(c *compiler) {
		v.bounds.dependOn(&comp.shape)
		v.values.dependOn(&comp.shape)
		start := formulaOf(decl)
		for i := range decl.Attributes {
			switch a := &decl.Attributes[i]; {
			case a == start:
				v.start = c.number(a.Value).num
				for _, source := range c.takeDeps() {
					if source != &s.anything { // a start value does not follow other variables
						v.values.dependOn(source)
					}
				}
			case a.Target != nil:
				columns = append(columns, c.column(comp, a))
			default:
				c.variableAttribute(v, a)
				v.bounds.dependOn(c.takeDeps()...)
			}
		}
	})
	for _, col := range columns {
		col.attach()
	}
}

func (c *compiler) variableAttribute(v *variable, a *ast.Attribute) {
	bound := func(e ast.Expr) func(frame) float64 {
		c.symbolic = true
		defer func() { c.symbolic = false }()
		x := c.number(e)
		if x.node != nil {
			failWithHint(x.pos, "write it as a constraint", "a variable's bound cannot depend on variables")
		}
		return x.num
	}
	between := func(lo, hi ast.Expr) { v.lowers, v.uppers = append(v.lowers, bound(lo)), append(v.uppers, bound(hi)) }
	switch a.Keyword {
	case ">=":
		v.lowers = append(v.lowers, bound(a.Value))
	case "<=":
		v.uppers = append(v.uppers, bound(a.Value))
	case "<", ">":
		failWithHint(a.Pos, "write "+a.Keyword+"=", "a variable's bound cannot be strict")
	case "integer":
		v.integer = true
	case "binary":
		v.integer = true
		between(&ast.Number{Value: 0}, &ast.Number{Value: 1})
	case "in":
		interval, integers := c.intervalOf(a.Value)
		if r, ok := a.Value.(*ast.Range); ok && r.By == nil {
			interval, integers = &ast.Interval{Lo: r.From, Hi: r.To}, true
		}
		if interval == nil || interval.OpenLo || interval.OpenHi {
			fail(a.Value.Start(), "a variable can be in a closed interval [a, b], or in a range of integers a .. b")
		}
		v.integer = v.integer || integers
		between(interval.Lo, interval.Hi)
	default:
		wrongAttribute(a, "variable")
	}
}

// placeVariable finds ids for the new members of a variable, and moves their values there.
func (s *Session) placeVariable(comp *component, from []int) {
	v, size := comp.variable, comp.members.size
	values := rearranged(s.x[v.base:], from, size, 0)
	v.assigned = rearranged(v.assigned, from, size, false)
	if size > v.room {
		v.base, v.room = len(s.x), max(size, 2*v.room)
		if v.base+v.room > math.MaxInt32 {
			fail(comp.head.Name.Pos, "the model has too many variables")
		}
		s.x = append(s.x, make([]float64, v.room)...)
		s.placed = append(s.placed, placement{v.base, comp})
	}
	copy(s.x[v.base:], values)
}

// A placement says that the ids from base on were given to a variable. A later one may have moved it.
type placement struct {
	base int
	comp *component
}

func (s *Session) memberOfID(id int) member {
	lo, hi := 0, len(s.placed)
	for hi-lo > 1 {
		if mid := (lo + hi) / 2; s.placed[mid].base <= id {
			lo = mid
		} else {
			hi = mid
		}
	}
	return member{s.placed[lo].comp, id - s.placed[lo].base}
}

func (s *Session) nameOfID(id int) string { return s.nameOf(s.memberOfID(id)) }

// settle brings the current values of a variable up to date with its start values.
func (s *Session) settle(comp *component) {
	v := comp.variable
	if v.values.fresh {
		return
	}
	s.domain(&comp.entity)
	s.absorb(comp)
	if v.values.fresh = true; v.start == nil { // a start value may refer to an earlier member
		return
	}
	s.eachMember(&comp.entity, &v.values, func(i int, f frame) {
		if !v.assigned[i] {
			value := v.start(f)
			s.x[v.base+i] = value
		}
	})
}

// settleValues settles all variables that might be in use.
func (s *Session) settleValues() {
	if s.settled == s.epoch {
		return
	}
	for _, comp := range s.byRole[variableRole] {
		if comp.variable != nil && comp.shape.fresh {
			s.settle(comp)
		}
	}
	s.settled = s.epoch
}

// value returns the current value of a variable or an objective.
func (s *Session) value(pos ast.Pos, m member) float64 {
	if m.variable == nil {
		return s.formulaValue(pos, m)
	}
	s.settle(m.component)
	return s.x[m.id()]
}

func (s *Session) setValue(m member, value float64) {
	s.x[m.id()], m.variable.assigned[m.i] = value, true
}

// startValue returns the value that a variable was declared with.
func (s *Session) startValue(m member) float64 {
	if m.variable == nil || m.variable.start == nil {
		return 0
	}
	if !m.variable.assigned[m.i] {
		return s.value(m.head.Pos, m)
	}
	return within(s, &m.entity, m.members.tuple(m.i), nil, m.variable.start)
}

// rangesOf returns the bounds of all members of a variable.
func (s *Session) rangesOf(comp *component) []factor.Variable {
	v := comp.variable
	if v.bounds.fresh {
		return v.ranges
	}
	v.ranges = make([]factor.Variable, s.domain(&comp.entity).size)
	s.eachMember(&comp.entity, nil, func(i int, f frame) {
		r := factor.Variable{Lower: math.Inf(-1), Upper: math.Inf(1), Integer: v.integer}
		for _, bound := range v.lowers {
			r.Lower = max(r.Lower, bound(f))
		}
		for _, bound := range v.uppers {
			r.Upper = min(r.Upper, bound(f))
		}
		v.ranges[i] = r
	})
	v.bounds.fresh = true
	return v.ranges
}

// componentRef compiles the value of a variable, constraint or objective, or of one of its suffixes.
func (c *compiler) componentRef(e *ast.Ref, p *place) *expr {
	s, locate := c.Session, p.locate
	if p.role == constraintRole && (e.Suffix == "body" || e.Suffix == "" && c.bodies) {
		c.dependOn(&s.anything)
		body := s.bodyNode
		if c.written {
			body = s.bodyAsWritten
		}
		return &expr{num: func(f frame) float64 { return s.body(e.Pos, locate(f)) },
			node: func(f frame) factor.Node { return body(locate(f)) }}
	}
	if e.Suffix != "" || p.role == constraintRole {
		return c.suffixRef(e, p)
	}
	if !c.symbolic {
		c.dependOn(&s.anything)
	}
	if p.fixed != nil && p.fixed.formula != nil {
		c.dependOn(&p.fixed.formula.built)
	}
	x := &expr{
		num:  func(f frame) float64 { return s.value(e.Pos, locate(f)) },
		node: func(f frame) factor.Node { return s.nodeOfMember(e.Pos, locate(f)) },
	}
	if p.fixed != nil && p.fixed.variable != nil {
		x.add = func(f frame, scale float64) { id := locate(f).id(); s.row.addTerm(id, scale) }
	}
	return x
}

// nodeOfMember returns a variable or an objective as a node.
func (s *Session) nodeOfMember(pos ast.Pos, m member) factor.Node {
	if m.variable != nil {
		return s.graph.Var(m.id())
	} else if s.cutting != nil && m.role == variableRole {
		return s.cutNode(m)
	}
	return s.formulaNode(pos, m)
}
