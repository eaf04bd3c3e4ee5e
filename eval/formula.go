package eval

import (
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
)

// A formula is the expression of a defined variable or an objective. Each member's node and value are computed once.
type formula struct {
	body *expr

	built cell
	nodes []computed[factor.Node]

	values []formulaValue
}

type formulaValue struct {
	computed[float64]
	epoch int // when it was computed
}

func (s *Session) declareDefined(comp *component, decl *ast.Declaration, definition *ast.Attribute) {
	for i := range decl.Attributes {
		if a := &decl.Attributes[i]; a != definition {
			failWithHint(a.Pos, `a bound can be written as a constraint, and a start value follows ":="`,
				"%s is defined by a formula, so %q cannot be said of it", decl.Name.Text, a.Keyword)
		}
	}
	comp.formula = &formula{}
	s.declareComponent(comp, decl.Head, func(c *compiler) {
		c.symbolic = true
		c.define(comp, c.number(definition.Value))
	})
}

// define gives comp its formula.
func (c *compiler) define(comp *component, body *expr) {
	comp.formula.body = &expr{num: body.num, node: c.nodeOf(body)}
	comp.formula.built.dependOn(append(slices.Clip(c.deps), &comp.shape, &c.graphNodes)...)
}

func (s *Session) formulaNode(pos ast.Pos, m member) factor.Node {
	fm := m.formula
	if !fm.built.fresh {
		fm.nodes, fm.built.fresh = make([]computed[factor.Node], m.members.size), true
	}
	switch entry := &fm.nodes[m.i]; entry.state {
	case underWay:
		fail(pos, "%s is defined in terms of itself", s.nameOf(m))
	case unknown:
		entry.state = underWay
		*entry = computed[factor.Node]{within(s, &m.entity, m.members.tuple(m.i), &fm.built, fm.body.node), known}
	}
	return fm.nodes[m.i].value
}

func (s *Session) formulaValue(pos ast.Pos, m member) float64 {
	fm := m.formula
	if len(fm.values) != m.members.size {
		fm.values = make([]formulaValue, m.members.size)
	}
	entry := &fm.values[m.i]
	if entry.epoch != s.epoch {
		entry.epoch, entry.state = s.epoch, underWay
		entry.value = within(s, &m.entity, m.members.tuple(m.i), nil, fm.body.num)
		entry.state = known
	}
	if entry.state == underWay {
		fail(pos, "%s is defined in terms of itself", s.nameOf(m))
	}
	return entry.value
}
