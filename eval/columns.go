package eval

import (
	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
)

// This file holds the column-wise forms: a variable or an arc that supplies terms to earlier constraints and objectives.

// columnwise is the part of a constraint or an objective that later declarations supply.
type columnwise struct {
	isNode    bool
	mentioned bool // the declaration says where the terms go, by to_come, net_in or net_out
	sources   []*column
	gathered  cell
	terms     [][]factor.Term // by position
}

// A column is a coeff, obj, from or to phrase of a variable.
type column struct {
	variable, target *component
	deps             []*cell
	// supply visits the coefficients of the variable's member that is in the frame.
	supply func(f frame, visit func(row int, coef float64))
}

func (c *compiler) column(variable *component, a *ast.Attribute) *column {
	defer c.closeScope(len(c.scope))
	c.symbolic = true
	defer func() { c.symbolic = false }()
	over, target := c.indexing(a.Indexing), c.place(a.Target)
	if target == nil {
		c.resolve(a.Target)
	}
	want, noun := constraintRole, "node"
	switch a.Keyword {
	case "obj":
		want, noun = objectiveRole, "objective"
	case "coeff":
		noun = "constraint"
	}
	if target == nil || target.role != want || target.fixed == nil || target.fixed.label != nil || noun == "node" && !target.fixed.rows.isNode {
		fail(a.Target.Pos, "%q needs %s, and %s is not one", a.Keyword, article(noun), a.Target.Name)
	}
	coef, sign := numberLiteral(1).num, 1.0
	if a.Value != nil {
		coef = c.constantNumber(a.Value, "a coefficient")
	} else if noun != "node" {
		fail(a.Target.Pos, "a coefficient must follow %s", a.Target.Name)
	}
	if a.Keyword == "from" {
		sign = -1
	}
	return &column{variable: variable, target: target.fixed, deps: c.takeDeps(), supply: func(f frame, visit func(int, float64)) {
		over.each(f, func() bool { visit(target.locate(f).i, sign*coef(f)); return true })
	}}
}

func (col *column) attach() {
	r := col.target.rows
	r.sources = append(r.sources, col)
	r.gathered.dependOn(append(col.deps, &col.variable.shape)...)
	r.gathered.fresh = false
	r.gathered.invalidateDependents()
}

// suppliedTerms returns the terms that columns supply to the member of comp that is in the frame.
func (s *Session) suppliedTerms(comp *component, f frame) []factor.Term {
	r := comp.rows
	if r.sources == nil {
		return nil
	}
	if !r.gathered.fresh {
		terms := make([][]factor.Term, s.domain(&comp.entity).size)
		for _, col := range r.sources {
			s.eachMember(&col.variable.entity, nil, func(i int, f frame) {
				id := int32(member{col.variable, i}.id())
				col.supply(f, func(row int, coef float64) { terms[row] = append(terms[row], factor.Term{Var: id, Coef: coef}) })
			})
		}
		r.terms, r.gathered.fresh = terms, true
	}
	var key [maxDim]atom
	return r.terms[comp.members.find(comp.index.key(f, key[:0]))]
}

// supplied compiles the sum of the terms that columns supply to comp.
func (c *compiler) supplied(comp *component) *expr {
	s := c.Session
	c.dependOn(&comp.rows.gathered)
	c.lowest = -1
	return &expr{
		num:  func(f frame) float64 { return s.linearValue(s.suppliedTerms(comp, f)) },
		node: func(f frame) factor.Node { return s.linearNode(s.suppliedTerms(comp, f)) },
		add:  func(f frame, scale float64) { terms := s.suppliedTerms(comp, f); s.row.addTerms(terms, scale) },
	}
}

// withColumns adds the supplied terms to a body that does not mention them.
func (c *compiler) withColumns(comp *component, body *expr) *expr {
	return c.sumOf(comp.head.Name.Pos, []*expr{body, c.supplied(comp)})
}

// columnsRef compiles to_come, net_in or net_out, and returns nil for any other name.
func (c *compiler) columnsRef(e *ast.Ref) *expr {
	if e.Name != "to_come" && e.Name != "net_in" && e.Name != "net_out" {
		return nil
	}
	if c.owner == nil || c.owner.rows.isNode != (e.Name != "to_come") {
		fail(e.Pos, "to_come belongs in a constraint or an objective, and net_in and net_out in a node")
	}
	c.owner.rows.mentioned = true
	if e.Name == "net_out" {
		return c.negate(c.supplied(c.owner))
	}
	return c.supplied(c.owner)
}
