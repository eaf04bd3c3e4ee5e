package eval

import (
	"slices"

	"github.com/mdl-lang/mdl/ast"
)

// readAhead holds the data statements that are bound before the run reaches them, so that data may follow
// the commands that use it. Declarations use no data, so binding waits for the next command; a table of several
// parameters is then read once.
type readAhead struct {
	waiting  map[string][]*earlyData // by a name that they give data for
	due      []string                // those names that have been declared
	byPos    map[ast.Pos]*earlyData
	fromFile map[string]ast.Pos // the names that a .dat file gives data for
}

type earlyData struct {
	*ast.Data
	done map[string]bool
}

func (a *readAhead) declared(name string) {
	if a.waiting[name] != nil {
		a.due = append(a.due, name)
	}
}

// cancel leaves the data that has not been bound to act in place.
func (a *readAhead) cancel() { a.waiting, a.due, a.fromFile = nil, nil, nil }

// readAhead takes note of the statements of a .dat file, or of a model's own data section.
func (s *Session) readAhead(stmts []*ast.Data, datFile bool) {
	a := &s.ahead
	if a.waiting == nil {
		a.waiting, a.fromFile = map[string][]*earlyData{}, map[string]ast.Pos{}
	}
	if a.byPos == nil {
		a.byPos = map[ast.Pos]*earlyData{}
	}
	replaced := map[string]bool{}
	for _, stmt := range stmts {
		early := &earlyData{stmt, map[string]bool{}}
		a.byPos[stmt.Pos] = early
		for _, name := range stmt.Names {
			if other, ok := a.fromFile[name.Text]; ok && !datFile {
				if early.done[name.Text] = true; !replaced[name.Text] {
					s.note(name.Pos, "this data for %s is replaced by that in %s", name.Text, other.Source.Name)
				}
				replaced[name.Text] = true
				continue
			}
			if datFile {
				a.fromFile[name.Text] = name.Pos
			}
			if a.waiting[name.Text] = append(a.waiting[name.Text], early); len(a.waiting[name.Text]) == 1 && s.names[name.Text] != nil {
				a.due = append(a.due, name.Text)
			}
		}
	}
}

// bindAhead binds the waiting data of the names that have been declared, unless they have data already.
func (s *Session) bindAhead() {
	a := &s.ahead
	if len(a.due) == 0 {
		return
	}
	var order []*earlyData
	names := map[*earlyData][]string{}
	for _, name := range a.due {
		if h, ok := s.names[name].(holder); !ok || !h.hasData() {
			for _, early := range a.waiting[name] {
				if names[early] == nil {
					order = append(order, early)
				}
				names[early] = append(names[early], name)
			}
		}
		delete(a.waiting, name)
	}
	a.due = nil
	for _, early := range order {
		s.bindEarly(early, func(name string) bool { return slices.Contains(names[early], name) })
	}
}

func (s *Session) bindEarly(early *earlyData, wanted func(name string) bool) {
	now := map[string]bool{}
	for _, name := range early.Names {
		if wanted(name.Text) && !early.done[name.Text] {
			now[name.Text] = true
		}
	}
	for name := range now {
		early.done[name] = true
	}
	if len(now) > 0 {
		s.bindData(early.Data, func(name string) bool { return now[name] })
	}
}

// bindInPlace runs a data statement that the run has reached.
func (s *Session) bindInPlace(stmt *ast.Data) {
	everything := func(string) bool { return true }
	if early := s.ahead.byPos[stmt.Pos]; early != nil {
		s.bindEarly(early, everything)
	} else {
		s.bindData(stmt, everything)
	}
}
