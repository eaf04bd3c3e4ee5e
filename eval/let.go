package eval

import (
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/lang"
)

// This file holds the commands that change data and values.

func assignCommands() []command {
	return []command{
		{verb: "let", usage: "let {indexing} name[subscripts] := expression;",
			help: "Gives a value to a parameter, set, variable or suffix. All right sides are evaluated before any is assigned."},
		{verb: "fix", usage: "fix {indexing} variable := value;", help: "Holds variables at a value, or where they are."},
		{verb: "unfix", usage: "unfix {indexing} variable;", help: "Undoes fix."},
		{verb: "read", usage: "read {indexing} name[subscripts], name < file;",
			help: "Reads values from a file of plain numbers and words. The next read goes on where this one stopped.", compile: (*compiler).readCommand},
		{verb: "reset", usage: "reset;", help: "Forgets the model and its data, but not the options.", compile: (*compiler).resetCommand},
		{verb: "reset data", usage: "reset data name, name;", help: "Forgets the data of these, or of everything.", compile: (*compiler).resetDataCommand},
		{verb: "update data", usage: "update data name, name;", help: "Lets later data statements replace the values of these, or of everything.", compile: (*compiler).resetDataCommand},
	}
}

// An assigner checks that the member in the frame can take a value, and returns the function that assigns it.
type assigner func(f frame, value atom) (commit func())

// assigner compiles the left side of an assignment of a number or string.
func (c *compiler) assigner(ref *ast.Ref) assigner {
	s := c.Session
	if c.dummy(ref.Name) != nil {
		fail(ref.Pos, "%s is an index here, and cannot be given a value", ref.Name)
	}
	if p := c.place(ref); p != nil {
		return c.memberAssigner(ref, p)
	}
	if _, generic := genericOf(ref.Name); generic {
		fail(ref.Pos, "%s cannot be given a value", ref.Name)
	}
	p, ok := c.resolve(ref).(*param)
	if !ok || ref.Suffix != "" {
		fail(ref.Pos, "%s cannot be given this value", ast.Format(ref))
	}
	p.refuseIfDefined(ref.Pos)
	subscripts := c.subscripts(ref, p.dim)
	return func(f frame, value atom) func() {
		t := slices.Clone(subscripts.get(f))
		p.refuseString(s, ref.Pos, value)
		p.admit(s, ref.Pos, t, value)
		return func() { p.assign(ref.Pos, t, value) }
	}
}

func (c *compiler) memberAssigner(ref *ast.Ref, p *place) assigner {
	s := c.Session
	if p.role == variableRole && (ref.Suffix == "" || ref.Suffix == "val") {
		return func(f frame, value atom) func() {
			m, number := p.locate(f), s.numberOf(ref.Pos, value)
			s.needFree(ref.Pos, m)
			s.absorb(m.component)
			return func() { s.setValue(m, number) }
		}
	}
	sx := c.suffixOf(ref, p.role)
	if sx.readOnly || p.role == objectiveRole && ref.Suffix == "" {
		failWithHint(ref.Pos, "to change a bound, declare it with a parameter and let that", "%s cannot be given a value", ast.Format(ref))
	}
	return func(f frame, value atom) func() {
		m := p.locate(f)
		s.admitSuffix(ref.Pos, sx, m, value)
		return func() { s.store(m, sx.name, value) }
	}
}

func (s *Session) needFree(pos ast.Pos, m member) {
	if m.state != nil {
		failWithHint(pos, "to change where it starts, let its start value be a parameter", "%s is a state, so its value follows from %s", s.nameOf(m), m.state.block.name)
	}
	if m.variable == nil {
		fail(pos, "%s is defined by a formula, so its value follows from the other variables", s.nameOf(m))
	}
}

// assignment compiles the evaluation of one member's assignment.
func (c *compiler) assignment(ref *ast.Ref, e ast.Expr) func(frame) (commit func()) {
	s := c.Session
	d, isSet := c.names[ref.Name].(*setDecl)
	if !isSet || c.dummy(ref.Name) != nil || ref.Suffix != "" {
		assign, value := c.assigner(ref), (*expr)(nil)
		if p, ok := c.names[ref.Name].(*param); ok {
			value = c.paramValue(p, e)
		} else {
			value = c.scalar(e)
		}
		return func(f frame) func() { return assign(f, value.atom(f)) }
	}
	d.refuseIfDefined(ref.Pos)
	subscripts, value := c.subscripts(ref, d.dim), c.withDim(c.setExpr(e), d.dimen)
	return func(f frame) func() { return d.preparer(s, ref.Pos, subscripts.get(f), value.set(f)) }
}

// preparer checks that the member t of d can take a value, and returns the function that assigns it.
func (d *setDecl) preparer(s *Session, pos ast.Pos, t []atom, members *set) (commit func()) {
	t, members = slices.Clone(t), d.arranged(s, t, members)
	d.admit(s, pos, t, members)
	return func() { d.assign(pos, t, members) }
}

func (c *compiler) assign(stmt *ast.Assign) action {
	s := c.Session
	var picks func(frame) []pick
	if stmt.Keyword != "let" {
		picks = c.picks(stmt.Indexing, []ast.Expr{stmt.Target}, stmt.Keyword, variableRole)
	}
	var commits []func()
	evaluate := func(frame) {}
	if stmt.Value != nil {
		evaluate = c.forEach(stmt.Indexing, func() action {
			leaf := func(target ast.Expr) action {
				prepare := c.assignment(target.(*ast.Ref), stmt.Value)
				return func(f frame) { commits = append(commits, prepare(f)) }
			}
			if picks != nil {
				return c.spread(stmt.Target, leaf)
			}
			return leaf(stmt.Target)
		})
	}
	return func(f frame) {
		commits = commits[:0]
		evaluate(f)
		if picks != nil {
			chosen := picks(f)
			for _, m := range chosen {
				if m.variable == nil {
					fail(stmt.Target.Pos, "%s is defined by a formula, and cannot be fixed", m.name)
				}
			}
			s.exclude(chosen, stmt.Keyword == "fix")
		}
		for _, commit := range commits {
			commit()
		}
		s.changed()
	}
}

// An input is a file that read takes values from.
type input struct {
	source  *ast.Source
	scanner lang.DataScanner
}

func (c *compiler) readCommand(cmd *ast.Command) action {
	s, name := c.Session, c.fileName(cmd.Redirect.File)
	var from *input
	readAll := c.forEach(cmd.Indexing, func() action {
		return c.list(cmd.Args, func(e ast.Expr) action {
			ref, ok := e.(*ast.Ref)
			if !ok {
				fail(e.Start(), "read needs a name to give the value to")
			}
			assign := c.assigner(ref)
			return func(f frame) {
				assign(f, s.nextValue(ref, from))()
				s.changed()
			}
		})
	})
	return func(f frame) {
		path := name(f)
		if from = s.inputs[path]; from == nil {
			file := s.readNamed(cmd.Redirect.File.Start(), path)
			src := lang.Decode(file.Name, file.Data)
			from = &input{src, lang.ScanData(ast.Pos{Source: src})}
			if s.inputs == nil {
				s.inputs = map[string]*input{}
			}
			s.inputs[path] = from
		}
		readAll(f)
	}
}

func (s *Session) nextValue(ref *ast.Ref, from *input) atom {
	for {
		switch item := from.scanner.Next(); item.Kind {
		case lang.DataNumber:
			return numberAtom(item.Number)
		case lang.DataWord, lang.DataString:
			return s.stringAtom(item.Text)
		case lang.DataEnd:
			fail(ref.Pos, "%s has no more values for %s", from.source.Name, ref.Name)
		default:
			if item.Text != "," {
				fail(ast.Pos{Source: from.source, Offset: item.Offset}, "expected a value for %s", ref.Name)
			}
		}
	}
}

func (c *compiler) resetCommand(cmd *ast.Command) action {
	needArgs(cmd, 0, 0)
	s := c.Session
	return func(frame) {
		s.ahead.cancel()
		s.closePipes()
		s.model = newModel(s.current.options)
		s.resets++
		s.changed()
	}
}

func (c *compiler) resetDataCommand(cmd *ast.Command) action {
	s := c.Session
	var named []declared
	for _, e := range cmd.Args {
		ref, ok := e.(*ast.Ref)
		if !ok || ref.Subscripts != nil || ref.Suffix != "" {
			fail(e.Start(), "%s takes plain names", cmd.Verb)
		}
		named = append(named, c.resolve(ref))
	}
	return func(frame) {
		s.ahead.cancel()
		targets := named
		if targets == nil {
			targets = s.declared
		}
		for _, d := range targets {
			if h, ok := d.(holder); ok && cmd.Verb == "update data" {
				h.allowUpdate()
			} else if cmd.Verb == "reset data" {
				s.resetData(d)
			}
		}
		s.changed()
	}
}

func (s *Session) resetData(d declared) {
	switch d := d.(type) {
	case holder:
		d.resetData()
	case *component:
		if d.suffixes = nil; d.variable != nil {
			v := d.variable
			clear(v.assigned)
			clear(s.x[v.base : v.base+v.room])
			v.incoming = nil
			v.values.invalidate()
		}
	}
}
