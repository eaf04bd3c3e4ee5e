package eval

import (
	"errors"
	"io"
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/lang"
)

// This file runs statements, and holds the control flow.

// A jump is a break, continue or end that is under way.
type jump struct {
	verb  string
	loops int // how many more loops it leaves
}

// runReader runs statements to the end of their source, or to "end;", which it reports.
// An included file sees the indices of the loops around it, in outer.
func (s *Session) runReader(r *lang.Reader, around *compiler, outer frame) (ended bool) {
	if around == nil {
		around = s.newCompiler()
	}
	for s.jump.verb == "" {
		stmt, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			return false
		case s.checking != nil:
			s.checking.statement(s, around, stmt, err, outer)
		default:
			must(ast.Pos{}, err)
			around.statement(stmt)(outer)
			s.flushAll()
			s.stopIfDone()
		}
	}
	if ended = s.jump.verb == "end"; ended {
		s.jump = jump{}
	}
	return ended
}

// statement returns the action of a statement in c's scope. It is compiled when it first runs,
// since what runs before it may declare its names.
func (c *compiler) statement(stmt ast.Stmt) action {
	s, scope, slots, loops := c.Session, slices.Clone(c.scope), c.slots, slices.Clone(c.loops)
	var act action
	var own frame
	compiled := -1
	compile := func() {
		s.at = stmt.Start()
		inner := &compiler{Session: s, scope: slices.Clip(scope), slots: slots, loops: slices.Clip(loops)}
		act = inner.compileStatement(stmt)
		own, compiled = inner.newFrame(), s.resets
	}
	if s.checking != nil && s.checking.solved {
		s.checking.try(s, compile)
	}
	return func(outer frame) {
		if s.tick(); needsData(stmt) {
			s.bindAhead()
		}
		if compiled != s.resets {
			compile()
		}
		s.at = stmt.Start()
		copy(own[:slots], outer)
		act(own)
	}
}

// needsData reports whether data that has been read ahead must be bound before stmt runs.
func needsData(stmt ast.Stmt) bool {
	switch stmt := stmt.(type) {
	case *ast.Declaration, *ast.Constraint, *ast.Objective, *ast.Unit, *ast.Function, *ast.ODE, *ast.Ellipsoid:
		return false
	case *ast.Command:
		return stmt.Verb != "reset" && stmt.Verb != "reset data" && stmt.Verb != "update data"
	}
	return true
}

func (c *compiler) compileStatement(stmt ast.Stmt) action {
	s := c.Session
	switch stmt := stmt.(type) {
	case *ast.Command:
		return c.command(stmt)
	case *ast.Assign:
		return c.assign(stmt)
	case *ast.For:
		return c.forLoop(stmt)
	case *ast.Repeat:
		return c.repeatLoop(stmt)
	case *ast.If:
		return c.ifStatement(stmt)
	case *ast.Data:
		return func(frame) { s.bindInPlace(stmt) }
	case *ast.Check:
		if len(c.loops) > 0 || s.env.MathProg && s.solves > 0 {
			return c.check(stmt)
		}
	}
	return func(frame) { s.runDeclaration(stmt) }
}

func (s *Session) runDeclaration(stmt ast.Stmt) {
	switch stmt := stmt.(type) {
	case *ast.Constraint:
		s.declareConstraint(stmt)
	case *ast.Objective:
		s.declareObjective(stmt)
	case *ast.Problem:
		s.declareProblem(stmt)
	case *ast.Unit:
		s.declareUnit(stmt)
	case *ast.Function:
		s.declareFunction(stmt)
	case *ast.ODE:
		s.declareODE(stmt)
	case *ast.Ellipsoid:
		s.declareEllipsoid(stmt)
	case *ast.Table:
		s.declareTable(stmt)
	case *ast.Check:
		s.declareCheck(stmt)
	case *ast.Declaration:
		switch stmt.Keyword {
		case "set":
			s.declareSet(stmt)
		case "param":
			s.declareParam(stmt)
		case "suffix":
			s.declareSuffix(stmt)
		default:
			s.declareVariable(stmt)
		}
	}
}

func (c *compiler) block(stmts []ast.Stmt) action {
	s, actions := c.Session, make([]action, len(stmts))
	for i, stmt := range stmts {
		actions[i] = c.statement(stmt)
	}
	return func(f frame) {
		for _, act := range actions {
			if act(f); s.jump.verb != "" {
				return
			}
		}
	}
}

// loopBody compiles the body of a loop, and returns the closure that runs it and reports whether the loop goes on.
func (c *compiler) loopBody(label string, stmts []ast.Stmt) func(frame) bool {
	c.loops = append(c.loops, label)
	s, body, resets := c.Session, c.block(stmts), c.resets
	return func(f frame) bool {
		s.tick()
		if body(f); s.resets != resets && len(c.deps) > 0 {
			fail(s.at, "this loop cannot go on, since the model that it depends on has been reset")
		}
		j := &s.jump
		if j.verb == "" || j.verb == "end" {
			return j.verb == ""
		}
		if j.loops--; j.loops > 0 {
			return false
		}
		goOn := j.verb == "continue"
		*j = jump{}
		return goOn
	}
}

func (c *compiler) forLoop(stmt *ast.For) action {
	over := c.indexing(stmt.Indexing)
	c.deps = nil // the members are found before the body first runs
	body := c.loopBody(stmt.Label, stmt.Body)
	return func(f frame) {
		for _, t := range over.members(f).all {
			if over.bind(f, t); !body(f) {
				return
			}
		}
	}
}

func (c *compiler) optionalCondition(e ast.Expr) func(frame) bool {
	if e == nil {
		return func(frame) bool { return true }
	}
	return c.condition(e).test
}

func (c *compiler) repeatLoop(stmt *ast.Repeat) action {
	before, after := c.optionalCondition(stmt.Before), c.optionalCondition(stmt.After)
	body := c.loopBody(stmt.Label, stmt.Body)
	return func(f frame) {
		for before(f) {
			if !body(f) || !after(f) {
				return
			}
		}
	}
}

func (c *compiler) ifStatement(stmt *ast.If) action {
	cond, then, otherwise := c.optionalCondition(stmt.Cond), c.block(stmt.Then), c.block(stmt.Else)
	return func(f frame) {
		if cond(f) {
			then(f)
		} else {
			otherwise(f)
		}
	}
}

func scriptCommands() []command {
	quit := func(_ *compiler, cmd *ast.Command) action {
		needArgs(cmd, 0, 1)
		return func(frame) { panic(stop{ErrQuit}) }
	}
	return []command{
		{verb: "for", usage: "for label {indexing} { commands }", help: "Runs the commands for each member. The label is optional."},
		{verb: "repeat", usage: "repeat label while condition { commands } until condition;", help: "Runs the commands again and again. The label and both conditions are optional."},
		{verb: "if", usage: "if condition then { commands } else { commands }", help: "Runs one of two commands or blocks."},
		{verb: "break", usage: "break label;", help: "Leaves the innermost loop, or the one with that label.", compile: (*compiler).loopJump},
		{verb: "continue", usage: "continue label;", help: "Goes on with the next round of a loop.", compile: (*compiler).loopJump},
		{verb: "check", usage: "check {indexing}: condition;  check;", help: "States a condition on the data, which every solve tests. On its own, tests them all now.",
			compile: func(c *compiler, _ *ast.Command) action { return func(frame) { c.runChecks() } }},
		{verb: "end", usage: "end;", help: "Ends the file that is being read.", compile: func(c *compiler, cmd *ast.Command) action {
			needArgs(cmd, 0, 0)
			return func(frame) { c.jump = jump{verb: "end"} }
		}},
		{verb: "quit", usage: "quit;", help: "Ends the run.", compile: quit},
		{verb: "exit", usage: "exit;", help: "The same as quit.", compile: quit},
	}
}

func (c *compiler) loopJump(cmd *ast.Command) action {
	j := jump{cmd.Verb, 1}
	if needArgs(cmd, 0, 1); len(cmd.Args) == 1 {
		label := ast.Format(cmd.Args[0])
		j.loops = len(c.loops) - slices.Index(c.loops, label)
		if n, ok := cmd.Args[0].(*ast.Number); ok && n.Value >= 1 && n.Value <= float64(len(c.loops)) {
			j.loops = int(n.Value)
		} else if j.loops > len(c.loops) {
			fail(cmd.Args[0].Start(), "no loop around this is called %s", label)
		}
	}
	if j.loops > len(c.loops) {
		fail(cmd.Pos, "%s stands outside a loop", cmd.Verb)
	}
	return func(frame) { c.jump = j }
}
