package eval

import (
	"math"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/ast"
)

// This file declares parameters and sets.

type param struct {
	datum[atom]
	symbolic   bool
	attributes []ast.Attribute
}

type setDecl struct {
	datum[*set]
	dimen int
	order ordering
	sort  func(frame, *set) *set // for "ordered by"; may be nil
}

func wrongAttribute(a *ast.Attribute, noun string) {
	fail(a.Pos, "%q cannot be said of %s", a.Keyword, article(noun))
}

func isDefinition(a *ast.Attribute) bool { return a.Keyword == ":=" || a.Keyword == "=" }

// formulaOf returns the one attribute that defines a value or gives a default, or nil.
func formulaOf(decl *ast.Declaration) (formula *ast.Attribute) {
	for i := range decl.Attributes {
		a := &decl.Attributes[i]
		if !isDefinition(a) && a.Keyword != "default" {
			continue
		}
		if formula != nil {
			fail(a.Pos, "%s has a value already, from %q", decl.Name.Text, formula.Keyword)
		}
		formula = a
	}
	return formula
}

func hasFlag(decl *ast.Declaration, keyword string) bool {
	return slices.ContainsFunc(decl.Attributes, func(a ast.Attribute) bool { return a.Keyword == keyword })
}

func (s *Session) declareParam(decl *ast.Declaration) {
	p, formula := &param{symbolic: hasFlag(decl, "symbolic"), attributes: decl.Attributes}, formulaOf(decl)
	s.declare(p, "parameter", decl.Head, func(c *compiler) {
		for i := range decl.Attributes {
			if a := &decl.Attributes[i]; a != formula && a.Keyword != "symbolic" {
				p.restrictions = append(p.restrictions, c.paramRestriction(a))
			}
		}
		restrictionDeps := c.takeDeps()
		if formula != nil {
			x := c.paramValue(p, formula.Value)
			p.formula, p.defined, p.trivial = x.atom, isDefinition(formula), x.literal
		}
		p.wire(restrictionDeps, c.takeDeps())
	})
}

// paramValue compiles a value for p.
func (c *compiler) paramValue(p *param, e ast.Expr) *expr {
	if p.symbolic {
		return c.scalar(e)
	}
	if text, ok := e.(*ast.String); ok && strings.Trim(text.Value, "0123456789.eE+-") != "" {
		p.refuseString(c.Session, text.Pos, c.stringAtom(text.Value))
	}
	return c.asScalar(c.number(e))
}

func (p *param) refuseString(s *Session, pos ast.Pos, value atom) {
	if value.isString() && !p.symbolic {
		hint := "to hold strings, declare it symbolic"
		if strings.Contains(s.textOf(value), "..") {
			hint = "data lists each value; a range belongs in the model"
		}
		failWithHint(pos, hint, "%s needs a number, not %s", p.name, s.literal(value))
	}
}

func (c *compiler) paramRestriction(a *ast.Attribute) func(frame, atom) string {
	s := c.Session
	unless := func(holds func(frame, atom) bool, want func(frame) string) func(frame, atom) string {
		return func(f frame, value atom) string {
			if holds(f, value) {
				return ""
			}
			return "= " + s.literal(value) + ", but it must be " + want(f)
		}
	}
	says := func(text string) func(frame) string { return func(frame) string { return text } }
	switch relation := strings.Replace(a.Keyword, "==", "=", 1); relation {
	case "integer":
		return unless(func(_ frame, v atom) bool { return v.number() == math.Floor(v.number()) }, says("an integer"))
	case "binary", "logical":
		return unless(func(_ frame, v atom) bool { return v.number() == 0 || v.number() == 1 }, says("0 or 1"))
	case "in":
		has, slot := membership(c.withDim(c.anySet(a.Value), 1)), c.allocate(1)
		return unless(func(f frame, v atom) bool { f[slot] = v; return has(f, f[slot:slot+1]) }, says("in "+ast.Format(a.Value)))
	case "<", "<=", "=", "<>", ">=", ">":
		slot, bound := c.allocate(1), c.scalar(a.Value)
		test := c.comparison(relation, &expr{kind: symbolic, atom: func(f frame) atom { return f[slot] }}, bound).test
		return unless(func(f frame, v atom) bool { f[slot] = v; return test(f) },
			func(f frame) string { return relation + " " + s.literal(bound.atom(f)) })
	}
	wrongAttribute(a, "parameter")
	return nil
}

func (c *compiler) paramRef(e *ast.Ref, p *param) *expr {
	s, subscripts := c.Session, c.subscripts(e, p.dim)
	c.dependOn(&p.content)
	x := &expr{kind: symbolic, atom: func(f frame) atom { return p.get(s, e.Pos, subscripts.get(f)) }}
	if !p.symbolic {
		x.kind, x.num = numeric, func(f frame) float64 { return p.get(s, e.Pos, subscripts.get(f)).number() }
	}
	return x
}

func (s *Session) declareSet(decl *ast.Declaration) {
	d, formula := &setDecl{dimen: anyDim}, formulaOf(decl)
	for _, a := range decl.Attributes {
		if n, ok := a.Value.(*ast.Number); a.Keyword == "dimen" && (!ok || n.Value != math.Floor(n.Value) || n.Value < 1 || n.Value > maxDim) {
			fail(a.Value.Start(), "dimen needs a whole number from 1 to %d", maxDim)
		} else if a.Keyword == "dimen" {
			d.dimen = int(n.Value)
		}
	}
	s.declare(d, "set", decl.Head, func(c *compiler) {
		for i := range decl.Attributes {
			if a := &decl.Attributes[i]; a != formula && a.Keyword != "dimen" {
				c.setAttribute(d, a)
			}
		}
		restrictionDeps := c.takeDeps()
		if formula != nil {
			x := c.setExpr(formula.Value)
			if d.dimen == anyDim {
				d.dimen = max(x.dim, 1)
			}
			x = c.withDim(x, d.dimen)
			d.formula, d.defined = func(f frame) *set { return d.arrange(f, x.set(f)) }, isDefinition(formula)
		}
		if d.dimen = max(d.dimen, 1); d.order != unordered && d.dimen > 1 {
			fail(decl.Name.Pos, "only a set of single values can be ordered")
		}
		d.wire(restrictionDeps, c.takeDeps())
	})
}

// arrange gives a value of d the order that d was declared with.
func (d *setDecl) arrange(f frame, members *set) *set {
	if d.sort != nil {
		members = d.sort(f, members)
	}
	if d.order == unordered && members.form == arithmetic {
		return members
	}
	return members.withOrder(d.order)
}

func (c *compiler) setAttribute(d *setDecl, a *ast.Attribute) {
	switch keyword, reversed := strings.CutSuffix(a.Keyword, " reversed"); keyword {
	case "within", "in":
		c.setRestriction(d, a.Value)
	case "ordered", "circular":
		if d.order = ordered; keyword == "circular" {
			d.order = circular
		}
		if a.Value != nil {
			d.sort = c.orderBy(d, a.Value, reversed)
		}
	default:
		wrongAttribute(a, "set")
	}
}

// setRestriction demands that the members of d lie in e.
func (c *compiler) setRestriction(d *setDecl, e ast.Expr) *expr {
	s, superset := c.Session, c.withDim(c.anySet(e), d.dimen)
	has := membership(superset)
	d.dimen = superset.dim
	d.restrictions = append(d.restrictions, func(f frame, members *set) string {
		if stray := s.outside(f, members, has); stray != nil {
			return "has the member " + s.memberText(stray) + ", which is not in " + ast.Format(e)
		}
		return ""
	})
	return superset
}

func (c *compiler) orderBy(d *setDecl, by ast.Expr, reversed bool) func(frame, *set) *set {
	s, compare := c.Session, func(frame) func(a, b atom) int { return c.compare }
	if ref, ok := by.(*ast.Ref); !ok || c.names[ref.Name] != nil || ref.Name != "ASCII" && ref.Name != "Display" {
		if superset := c.setRestriction(d, by); superset.set != nil {
			compare = func(f frame) func(a, b atom) int {
				order := superset.set(f)
				return func(a, b atom) int { return order.find([]atom{a}) - order.find([]atom{b}) }
			}
		}
	}
	return func(f frame, members *set) *set {
		sorted := s.filter(by.Start(), newSet(1), members, everyTuple)
		if slices.SortFunc(sorted.atoms, compare(f)); reversed {
			slices.Reverse(sorted.atoms)
		}
		return sorted
	}
}

// arranged is arrange for a value that is given for the member t.
func (d *setDecl) arranged(s *Session, t []atom, members *set) *set {
	return within(s, &d.entity, t, nil, func(f frame) *set { return d.arrange(f, members) })
}

// A check is a condition on the data, which is tested before each solve.
type check struct {
	pos  ast.Pos
	held cell
	run  func()
}

func (s *Session) declareCheck(stmt *ast.Check) {
	c := s.newCompiler()
	run := c.check(stmt)
	k := &check{pos: stmt.Pos, run: func() { run(c.newFrame()) }}
	k.held.dependOn(c.takeDeps()...)
	s.checks = append(s.checks, k)
}

func (c *compiler) check(stmt *ast.Check) action {
	s := c.Session
	return c.forEach(stmt.Indexing, func() action {
		test, explain, dummies := c.condition(stmt.Cond).test, c.sidesOf(stmt.Cond), slices.Clone(c.scope)
		return func(f frame) {
			if test(f) {
				return
			}
			where := ""
			if len(dummies) > 0 {
				where = " for " + listSome(len(dummies), func(i int) string { return dummies[i].name + " = " + s.literal(f[dummies[i].slot]) })
			}
			failWithHint(stmt.Pos, explain(f), "this check fails%s", where)
		}
	})
}

// sidesOf returns the closure that shows the two sides of a comparison.
func (c *compiler) sidesOf(e ast.Expr) func(frame) string {
	relation, ok := e.(*ast.Binary)
	if !ok || !strings.ContainsAny(relation.Op, "<=>") {
		return func(frame) string { return "" }
	}
	s, a, b := c.Session, c.scalar(relation.X), c.scalar(relation.Y)
	return func(f frame) string {
		return "the left side is " + s.literal(a.atom(f)) + ", and the right side " + s.literal(b.atom(f))
	}
}

// runChecks tests all data against its declarations, and then the check statements.
func (s *Session) runChecks() {
	for _, d := range s.declared {
		if h, ok := d.(holder); ok {
			h.validate(s)
		}
	}
	for _, k := range s.checks {
		if !k.held.fresh {
			k.run()
			k.held.fresh = true
		}
	}
}
