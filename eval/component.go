package eval

import (
	"sort"

	"github.com/mdl-lang/mdl/ast"
)

// A role says whether a component is a variable, a constraint or an objective.
type role uint8

const (
	variableRole role = iota
	constraintRole
	objectiveRole
)

func (r role) String() string { return [...]string{"variable", "constraint", "objective"}[r] }

// A component is a declared variable, constraint or objective: something whose members a solver sees.
type component struct {
	entity
	role role

	variable *variable // of a variable that is not a defined one
	formula  *formula  // of a defined variable or an objective
	rows     *rows     // of a constraint or an objective
	state    *state    // of a state, which also has a formula

	suffixes map[string][]atom  // by name and position; missing until a value is stored
	label    func(i int) string // names the members of a model that was loaded from a file; else nil
}

// A member is one of those of a component, by its position.
type member struct {
	*component
	i int
}

func (m member) id() int { return m.variable.base + m.i }

func (s *Session) nameOf(m member) string {
	if m.label != nil {
		return m.label(m.i)
	}
	var t [maxDim]atom
	m.members.at(m.i, t[:])
	return s.subscripted(m.name, t[:m.members.dim])
}

func (s *Session) declareComponent(comp *component, head ast.Head, rest func(*compiler)) {
	comp.reshape = func(old *set) { s.migrate(comp, old) }
	s.declare(comp, comp.role.String(), head, rest)
	s.addComponent(comp)
}

func (s *Session) addComponent(comp *component) {
	s.byRole[comp.role] = append(s.byRole[comp.role], comp)
	s.layout.dependOn(&comp.shape)
	if comp.variable != nil {
		s.implied.dependOn(&comp.variable.bounds, &s.layout)
	} else if comp.rows != nil {
		s.implied.dependOn(&comp.rows.built)
	}
	s.layout.invalidate()
	s.current.selection(comp).out = false
	s.changed()
}

// migrate carries what is known of each member over to a component's new members.
func (s *Session) migrate(comp *component, old *set) {
	var from []int // the old position of each new member, or -1
	if old != nil {
		from = make([]int, comp.members.size)
		for i, t := range comp.members.all {
			from[i] = old.find(t)
		}
	}
	for name, values := range comp.suffixes {
		comp.suffixes[name] = rearranged(values, from, comp.members.size, noValue)
	}
	if comp.variable != nil {
		s.placeVariable(comp, from)
	}
}

func rearranged[T any](old []T, from []int, size int, missing T) []T {
	values := make([]T, size)
	for i := range values {
		if values[i] = missing; from != nil && from[i] >= 0 {
			values[i] = old[from[i]]
		}
	}
	return values
}

// A place is a compiled reference to a member of a component.
type place struct {
	role   role
	fixed  *component // nil if the component is known only when the reference is evaluated
	locate func(frame) member
}

// A family is what a name with subscripts refers to, if that is a member of a component.
type family struct {
	role    role
	dim     int
	fixed   *component
	members func() *set
	locate  func(pos ast.Pos, t []atom) member
}

// family returns nil if the name is not that of variables, constraints or objectives.
func (c *compiler) family(name string) *family {
	s := c.Session
	switch d := s.lookup(name).(type) {
	case *component:
		c.dependOn(&d.shape)
		return &family{d.role, d.dim, d, func() *set { return s.domain(&d.entity) },
			func(pos ast.Pos, t []atom) member { return member{d, s.position(pos, &d.entity, t)} }}
	case *view:
		return &family{d.of.role, d.dim, d.of, func() *set { return d.members },
			func(pos ast.Pos, t []atom) member { return member{d.of, d.positions[s.position(pos, &d.entity, t)]} }}
	}
	if g, ok := genericOf(name); ok && g.form == genericMember {
		c.dependOn(&s.anything)
		return s.genericFamily(name, g.listing)
	}
	return nil
}

// place compiles ref, without its suffix. It returns nil if ref names no component.
func (c *compiler) place(ref *ast.Ref) *place {
	of := c.family(ref.Name)
	if of == nil {
		return nil
	}
	s, subscripts := c.Session, c.subscripts(ref, of.dim)
	p := &place{role: of.role, fixed: of.fixed, locate: func(f frame) member { return of.locate(ref.Pos, subscripts.get(f)) }}
	if comp := of.fixed; comp != nil && comp.label == nil { // the same, with less indirection
		p.locate = func(f frame) member { return member{comp, s.position(ref.Pos, &comp.entity, subscripts.get(f))} }
	}
	return p
}

// A listing numbers members of several components, from 0.
type listing struct {
	spans []span
	size  int
}

type span struct {
	*component
	first int
	picks []int32 // the positions of the members that are listed; nil for all
	size  int
}

func (sp *span) member(k int) member {
	if sp.picks != nil {
		return member{sp.component, int(sp.picks[k])}
	}
	return member{sp.component, k}
}

func (l *listing) at(k int) member {
	sp := &l.spans[sort.Search(len(l.spans), func(i int) bool { return l.spans[i].first > k })-1]
	return sp.member(k - sp.first)
}

func (l *listing) all(yield func(int, member) bool) {
	for i := range l.spans {
		sp := &l.spans[i]
		for k := range sp.size {
			if !yield(sp.first+k, sp.member(k)) {
				return
			}
		}
	}
}

type listingKey struct {
	role      role
	forSolver bool // only what the current problem has, and no defined variables
}

// listing returns the members of all components of a role, in the order of declaration.
func (s *Session) listing(key listingKey) *listing {
	if !s.layout.fresh {
		s.listings = map[listingKey]*listing{}
	}
	if l := s.listings[key]; l != nil {
		return l
	}
	l := &listing{}
	for _, comp := range s.byRole[key.role] {
		if key.forSolver && (comp.role == variableRole && comp.variable == nil || s.excludesAll(comp)) {
			continue
		}
		sp := span{component: comp, first: l.size, size: s.domain(&comp.entity).size}
		if key.forSolver {
			if sp.picks = s.included(comp); sp.picks != nil {
				sp.size = len(sp.picks)
			}
		}
		if sp.size > 0 {
			l.spans, l.size = append(l.spans, sp), l.size+sp.size
		}
	}
	s.listings[key], s.layout.fresh = l, true
	return l
}
