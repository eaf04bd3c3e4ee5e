package eval

import (
	"bufio"
	"context"
	"errors"
	"io"
	"strings"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/lang"
)

// A checkRun is a run that goes on after errors, and neither solves, prints nor writes.
type checkRun struct {
	errs   []error
	seen   map[string]bool
	used   map[string]bool // the names that statements mention
	broken []string        // the lines of statements that failed, whose names are missing now
	solved bool            // a solve has been reached, so later commands can only be compiled
}

// Check reads the files as RunFiles does, and returns every error that it can find without solving, joined by [errors.Join].
// It prints no results, writes no files and runs no programs. Commands after the first solve are checked but not run.
// A model without any data is not blamed for lacking it. Warnings of the usual traps go to Stderr.
func (s *Session) Check(ctx context.Context, files ...File) error {
	k, stdout := &checkRun{seen: map[string]bool{}, used: map[string]bool{}}, s.stdout
	s.checking, s.stdout = k, bufio.NewWriter(io.Discard)
	defer func() { s.checking, s.stdout = nil, stdout }()
	err := s.call(ctx, func() {
		k.try(s, func() { s.runFiles(files) })
		if k.build(s); k.errs == nil {
			k.modelTraps(s)
		}
	})
	if errors.Is(err, ErrQuit) {
		err = nil
	}
	return errors.Join(append(k.errs, err)...)
}

// try runs do, and records its error unless that only follows from an earlier one.
func (k *checkRun) try(s *Session, do func()) (ok bool) {
	err := s.guard(do)
	fault, isFault := errors.AsType[*lang.Error](err)
	if err != nil && !isFault {
		panic(stop{err})
	}
	if err != nil && !k.followsFromEarlier(s, fault) {
		k.errs = append(k.errs, err)
	}
	return err == nil
}

func (k *checkRun) followsFromEarlier(s *Session, fault *lang.Error) bool {
	message, _, _ := strings.Cut(fault.Message, ", in ")
	message, _, _ = strings.Cut(message, ", needed by ")
	if name, undeclared := strings.CutSuffix(message, " is not declared"); undeclared {
		for _, line := range k.broken {
			if words := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t{:;,<>=", r) }); len(words) > 1 &&
				(words[0] == name || words[1] == name || len(words) > 2 && words[1] == "to" && words[2] == name) {
				return true
			}
		}
	}
	key := fault.Pos.Location() + message
	if strings.HasSuffix(message, " has no value") {
		if key = message; !s.hasData || k.broken != nil {
			return true
		}
	}
	again := k.seen[key]
	k.seen[key] = true
	return again
}

func (k *checkRun) statement(s *Session, c *compiler, stmt ast.Stmt, syntax error, outer frame) {
	eachName(stmt, func(name string) { k.used[name] = true })
	ok := k.try(s, func() {
		must(ast.Pos{}, syntax)
		if act := c.statement(stmt); !k.solved || !needsSolution(stmt) {
			act(outer)
		}
	})
	if s.jump.verb == "solve" {
		s.jump = jump{}
	}
	if ok {
		return
	}
	var pos ast.Pos
	if fault, isSyntax := errors.AsType[*lang.Error](syntax); isSyntax {
		pos = fault.Pos
	} else {
		pos = stmt.Start()
	}
	// A statement starts after the last semicolon before its error.
	text := pos.Source.Text
	start := strings.LastIndexByte(text[:pos.Offset], ';') + 1
	end, _, _ := strings.Cut(text[pos.Offset:], ";")
	k.broken = append(k.broken, strings.Split(text[start:pos.Offset]+end, "\n")...)
	if block, ok := stmt.(*ast.ODE); ok {
		for _, state := range block.States {
			k.broken = append(k.broken, state.Text)
		}
	}
}

// needsSolution reports whether running stmt may use the results of a solve.
func needsSolution(stmt ast.Stmt) bool {
	switch stmt := stmt.(type) {
	case *ast.Command:
		switch stmt.Verb {
		case "model", "data", "include", "commands", "reset", "reset data", "update data", "end", "quit", "exit":
			return false
		}
	case *ast.Declaration, *ast.Constraint, *ast.Objective, *ast.Problem, *ast.Unit, *ast.Function, *ast.ODE, *ast.Ellipsoid, *ast.Data:
		return false
	}
	return true
}

// reachSolve stands in for a solve, and leaves the loops around it.
func (k *checkRun) reachSolve(s *Session) {
	k.build(s)
	k.solved, s.jump = true, jump{verb: "solve", loops: anyNumber}
}

// build checks the data, and builds each variable, constraint and objective of the current problem.
func (k *checkRun) build(s *Session) {
	if k.solved {
		return
	}
	for _, d := range s.declared {
		k.try(s, func() {
			switch d := d.(type) {
			case holder:
				d.validate(s)
			case *odeBlock:
				s.flowOf(d)
			case *component:
				if !s.excludesAll(d) {
					s.build(d)
				}
			}
		})
	}
	for _, check := range s.checks {
		k.try(s, check.run)
	}
	k.problemTraps(s)
}
