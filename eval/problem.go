package eval

import (
	"maps"
	"slices"

	"github.com/mdl-lang/mdl/ast"
)

// A problem is a choice among the variables, constraints and objectives, with options of its own.
// What it leaves out is fixed or dropped.
type problem struct {
	name       string
	options    map[string]string
	selections map[*component]*selection

	// A named problem follows the data that its list depends on.
	listed cell
	relist func()
}

// A selection says which members of a component a problem leaves out. It goes by subscripts, which outlast changes of the domain.
type selection struct {
	out        bool // the rule
	exceptions *set
	states     []bool // whether each exception is out
}

func newProblem(name string, options map[string]string) *problem {
	return &problem{name: name, options: maps.Clone(options), selections: map[*component]*selection{}}
}

func (p *problem) selection(comp *component) *selection {
	if p.selections[comp] == nil {
		p.selections[comp] = &selection{out: p.relist != nil}
	}
	return p.selections[comp]
}

func (sel *selection) setAll(out bool) { *sel = selection{out: out} }

func (sel *selection) set(t []atom, out bool) {
	if sel.exceptions == nil {
		sel.exceptions = newSet(len(t))
	}
	if i, isNew := sel.exceptions.add(t); isNew {
		sel.states = append(sel.states, out)
	} else {
		sel.states[i] = out
	}
}

func (sel *selection) isOut(t []atom) bool {
	if sel.exceptions != nil {
		if i := sel.exceptions.find(t); i >= 0 {
			return sel.states[i]
		}
	}
	return sel.out
}

// selection returns what the current problem has of comp.
func (s *Session) selection(comp *component) *selection {
	if p := s.current; p.relist != nil && !p.listed.fresh {
		p.relist()
		p.listed.fresh = true
	}
	return s.current.selection(comp)
}

func (s *Session) isOut(m member) bool { return s.selection(m.component).isOut(m.members.tuple(m.i)) }

func (s *Session) excludesAll(comp *component) bool {
	sel := s.selection(comp)
	return sel.out && sel.exceptions == nil
}

// included returns the positions of the members that the current problem has, or nil if that is all of them.
func (s *Session) included(comp *component) []int32 {
	sel := s.selection(comp)
	if !sel.out && sel.exceptions == nil {
		return nil
	}
	picks := []int32{}
	for i, t := range s.domain(&comp.entity).all {
		if !sel.isOut(t) {
			picks = append(picks, int32(i))
		}
	}
	return picks
}

func (s *Session) selectionChanged() {
	s.layout.invalidate()
	s.changed()
}

// A pick is a member, or a whole component if i is -1.
type pick = member

// picks compiles a list of members and whole components, and returns the closure that finds them.
func (c *compiler) picks(indexing *ast.Braces, items []ast.Expr, verb string, roles ...role) func(frame) []pick {
	var found []pick
	run := c.forEach(indexing, func() action {
		return c.list(items, func(e ast.Expr) action {
			ref := c.componentName(e, verb, roles)
			if comp, ok := c.names[ref.Name].(*component); ok && ref.Subscripts == nil && comp.dim > 0 {
				return func(frame) { found = append(found, pick{comp, -1}) }
			}
			return c.spread(ref, func(e ast.Expr) action {
				p := c.place(e.(*ast.Ref))
				return func(f frame) { found = append(found, p.locate(f)) }
			})
		})
	})
	return func(f frame) []pick {
		found = nil
		run(f)
		return found
	}
}

func (c *compiler) componentName(e ast.Expr, verb string, roles []role) *ast.Ref {
	ref, ok := e.(*ast.Ref)
	if !ok || ref.Suffix != "" || c.dummy(ref.Name) != nil {
		fail(e.Start(), "%s needs the name of %s here", verb, article(roles[0].String()))
	}
	deps := c.deps
	of := c.family(ref.Name)
	if c.deps = deps; of == nil {
		fail(ref.Pos, "%s cannot be used on %s, which is %s", verb, ref.Name, article(c.resolve(ref).base().noun))
	}
	if !slices.Contains(roles, of.role) {
		fail(ref.Pos, "%s cannot be used on %s, which is %s", verb, ref.Name, article(of.role.String()))
	}
	return ref
}

func (p *problem) choose(picks []pick, out bool) {
	for _, m := range picks {
		if m.i < 0 || m.dim == 0 {
			p.selection(m.component).setAll(out)
		} else {
			p.selection(m.component).set(m.members.tuple(m.i), out)
		}
	}
}

// exclude changes the current problem.
func (s *Session) exclude(picks []pick, out bool) {
	for _, m := range picks {
		s.selection(m.component) // a named problem is listed first
	}
	s.current.choose(picks, out)
	s.selectionChanged()
}

// A problemDecl is a named problem, or one for each member of a set.
type problemDecl struct {
	entity
	keys     *set
	problems []*problem
	items    func(frame) []pick
	deps     []*cell
	options  map[string]string // as they were at the declaration
}

func (s *Session) declareProblem(decl *ast.Problem) {
	d := &problemDecl{options: maps.Clone(s.current.options)}
	s.declare(d, "problem", decl.Head, func(c *compiler) {
		d.keys = newSet(d.dim)
		d.items = c.picks(nil, decl.Items, "problem", variableRole, constraintRole, objectiveRole)
		d.deps = c.takeDeps()
	})
	if d.dim == 0 {
		s.switchTo(s.problemOf(decl.Pos, d, nil))
	}
}

func (s *Session) problemOf(pos ast.Pos, d *problemDecl, t []atom) *problem {
	s.position(pos, &d.entity, t)
	i, isNew := d.keys.add(t)
	if isNew {
		p, key := newProblem(s.subscripted(d.name, t), d.options), slices.Clone(t)
		var listed []pick
		p.relist = func() {
			picks := within(s, &d.entity, key, nil, d.items)
			for _, m := range listed {
				p.selection(m.component).setAll(true)
			}
			p.choose(picks, false)
			listed = picks
		}
		p.listed.dependOn(d.deps...)
		s.layout.dependOn(&p.listed)
		d.problems = append(d.problems, p)
	}
	return d.problems[i]
}

// problemRef compiles the name of a problem.
func (c *compiler) problemRef(e ast.Expr) func(frame) *problem {
	s := c.Session
	ref, ok := e.(*ast.Ref)
	if !ok {
		fail(e.Start(), "expected the name of a problem")
	}
	if ref.Name == "Initial" && s.names[ref.Name] == nil {
		return func(frame) *problem { return s.initial }
	}
	d, ok := c.resolve(ref).(*problemDecl)
	if !ok {
		fail(ref.Pos, "%s is %s, not a problem", ref.Name, article(c.resolve(ref).base().noun))
	}
	subscripts := c.subscripts(ref, d.dim)
	return func(f frame) *problem { return s.problemOf(ref.Pos, d, subscripts.get(f)) }
}

func (s *Session) switchTo(p *problem) {
	if p != s.current {
		s.current = p
		s.optionsChanged()
		s.selectionChanged()
	}
}

func problemCommands() []command {
	exclusion := func(out bool) func(*compiler, *ast.Command) action {
		return func(c *compiler, cmd *ast.Command) action {
			needArgs(cmd, 1, anyNumber)
			s, picks := c.Session, c.picks(cmd.Indexing, cmd.Args, cmd.Verb, constraintRole, objectiveRole)
			return func(f frame) { s.exclude(picks(f), out) }
		}
	}
	return []command{
		{verb: "drop", usage: "drop {indexing} constraint;", help: "Leaves constraints or objectives out of the problem.", compile: exclusion(true)},
		{verb: "restore", usage: "restore {indexing} constraint;", help: "Undoes drop.", compile: exclusion(false)},
		{verb: "objective", usage: "objective name;", help: "Chooses the objective, and drops the others. Without it, solve takes the first.", compile: (*compiler).objectiveCommand},
		{verb: "problem", usage: "problem name: variables, constraints, objectives;  problem name;",
			help:    "Declares a named problem with options of its own, or switches to one. What it leaves out is fixed or dropped. Initial is the whole model.",
			compile: (*compiler).problemCommand},
	}
}

func (c *compiler) objectiveCommand(cmd *ast.Command) action {
	needArgs(cmd, 1, anyNumber)
	s, picks := c.Session, c.picks(cmd.Indexing, cmd.Args, cmd.Verb, objectiveRole)
	return func(f frame) {
		chosen := picks(f)
		for _, comp := range s.byRole[objectiveRole] {
			s.selection(comp).setAll(true)
		}
		s.exclude(chosen, false)
	}
}

func (c *compiler) problemCommand(cmd *ast.Command) action {
	s := c.Session
	if needArgs(cmd, 0, 1); len(cmd.Args) == 0 {
		return c.output(cmd, func(frame) { s.printf("problem %s;\n", s.current.name) })
	}
	which := c.problemRef(cmd.Args[0])
	return func(f frame) { s.switchTo(which(f)) }
}
