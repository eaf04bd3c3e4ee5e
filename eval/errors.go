package eval

import (
	"errors"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/internal/spell"
	"github.com/mdl-lang/mdl/lang"
)

// Inside the interpreter an error is a panic with a *lang.Error, or with a stop; guard turns it into a result.

// A stop is the end of the context, or a failure to write the output.
type stop struct{ err error }

func errorAt(pos ast.Pos, format string, args ...any) *lang.Error {
	return &lang.Error{Pos: pos, Message: fmt.Sprintf(format, args...)}
}

func fail(pos ast.Pos, format string, args ...any) { panic(errorAt(pos, format, args...)) }

func failWithHint(pos ast.Pos, hint, format string, args ...any) {
	e := errorAt(pos, format, args...)
	e.Hint = hint
	panic(e)
}

// didYouMean returns a hint that names the nearest candidate, or "".
func didYouMean(word string, candidates []string) string {
	if near := spell.Nearest(word, candidates); near != "" {
		return "did you mean " + near + "?"
	}
	return ""
}

// A step of the trail is a member whose definition is being evaluated.
type step struct {
	entity *entity
	frame  frame // holds the member's subscripts; nil while the indexing set itself is computed
	cell   *cell // what is half computed if the step fails; may be nil
}

// enter records that a definition is being evaluated, for error messages and for the limit on recursion.
func (s *Session) enter(e *entity, f frame, c *cell) {
	s.trail = append(s.trail, step{e, f, c})
	if s.recursion += e.height; s.recursion > maxRecursion {
		failWithHint(e.head.Name.Pos, "a loop with let computes the members one after another",
			"the definition of %s recurses too deeply", e.name)
	}
}

func (s *Session) leave() {
	last := len(s.trail) - 1
	s.recursion -= s.trail[last].entity.height
	s.trail = s.trail[:last]
}

func (s *Session) stepName(st step) string {
	if st.frame == nil {
		return "the indexing of " + st.entity.name
	}
	return st.entity.noun + " " + s.subscripted(st.entity.name, st.entity.index.key(st.frame, nil))
}

// guard runs do, and returns what it panics with. The session stays usable.
func (s *Session) guard(do func()) (err error) {
	trail, recursion, rows := len(s.trail), s.recursion, s.rowDepth
	defer func() {
		thrown := recover()
		if thrown == nil {
			return
		}
		err = s.errorOf(thrown, s.trail[trail:])
		for _, st := range s.trail[trail:] {
			if st.cell != nil {
				st.cell.invalidate()
			}
		}
		s.trail, s.recursion, s.jump = s.trail[:trail], recursion, jump{}
		s.unwindRows(rows)
		s.epoch++
	}()
	do()
	return nil
}

func (s *Session) errorOf(thrown any, trail []step) error {
	switch thrown := thrown.(type) {
	case stop:
		return thrown.err
	case *lang.Error:
		if thrown.Pos.Source == nil {
			thrown.Pos = s.at
		}
		if len(trail) > 0 {
			inner, outer := s.stepName(trail[len(trail)-1]), s.stepName(trail[0])
			last := trail[len(trail)-1]
			if _, name, _ := strings.Cut(inner, " "); !strings.HasPrefix(thrown.Message, name+" ") &&
				(last.frame != nil || !strings.HasPrefix(thrown.Message, last.entity.name+"[")) {
				thrown.Message += ", in " + inner
			}
			if outer != inner {
				thrown.Message += ", needed by " + outer
			}
		}
		return thrown
	}
	return &lang.Error{Pos: s.at, Message: fmt.Sprint("internal error: ", thrown), Hint: "this is a fault in mdl\n" + string(debug.Stack())}
}

// must raises err, if there is one, at pos.
func must(pos ast.Pos, err error) {
	var diagnostic *lang.Error
	switch {
	case err == nil:
	case errors.As(err, &diagnostic):
		panic(diagnostic)
	default:
		fail(pos, "%v", err)
	}
}

// warn prints a diagnostic that does not stop the run. The label is "warning" or "note".
func (s *Session) warn(pos ast.Pos, label, format string, args ...any) {
	s.flush()
	message := label + ": " + fmt.Sprintf(format, args...)
	if pos.Source != nil {
		message = pos.Location() + ": " + message
	}
	fmt.Fprintln(s.stderr, message)
}

// tick is called in every loop of the interpreter, so that it notices the end of the context.
func (s *Session) tick() {
	if s.ticks++; s.ticks&0x3fff == 0 {
		s.poll()
	}
}

// tickFor is tick for a step that made so many bytes of text.
func (s *Session) tickFor(bytes int) {
	if bytes > 1<<10 {
		s.poll()
	}
}

func (s *Session) poll() {
	if err := s.ctx.Err(); err != nil {
		panic(stop{err})
	}
	if s.graph.Len() > maxNodes {
		fail(s.at, "the expressions have more than %d operations", maxNodes)
	}
	s.flush()
	if len(s.trail) > 0 {
		s.reportProgress("building "+s.trail[0].entity.name, 0, 0)
	} else {
		s.reportProgress("running", 0, 0)
	}
}

// count returns "1 thing" or "2 things".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	} else if strings.HasSuffix(noun, "x") || strings.HasSuffix(noun, "ch") {
		noun += "e"
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// listSome returns the first few of n names, and how many more there are.
func listSome(n int, name func(int) string) string {
	const most = 10
	var names []string
	for i := range min(n, most) {
		names = append(names, name(i))
	}
	if n > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), n-most)
	}
	return strings.Join(names, ", ")
}
