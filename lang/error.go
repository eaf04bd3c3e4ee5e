package lang

import (
	"fmt"
	"strings"

	"github.com/mdl-lang/mdl/ast"
)

// An Error is a diagnostic about a place in a source.
type Error struct {
	Pos     ast.Pos // may be zero
	Message string
	Hint    string // may be empty, or have several lines

	// Incomplete says that the text ended inside a statement, so that more text might mend it.
	Incomplete bool
}

func errorAt(pos ast.Pos, format string, args ...any) *Error {
	return &Error{Pos: pos, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) withHint(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

// Error returns "file:line:column: message", then the source line with a caret, then the hint.
func (e *Error) Error() string {
	text := e.Message
	if e.Pos.Source != nil {
		text = e.Pos.Location() + ": " + text + excerpt(e.Pos)
	}
	if e.Hint != "" {
		text += "\nhint: " + strings.ReplaceAll(e.Hint, "\n", "\n      ")
	}
	return text
}

// excerpt returns the line of pos, cut to the part around it, and a line with the caret.
func excerpt(pos ast.Pos) string {
	const reach = 70
	text := pos.Source.Text
	before := []rune(text[strings.LastIndexByte(text[:pos.Offset], '\n')+1 : pos.Offset])
	rest, _, _ := strings.Cut(text[pos.Offset:], "\n")
	after := []rune(rest)
	if len(before) > reach {
		before = append([]rune("..."), before[len(before)-reach:]...)
	}
	if len(after) > reach {
		after = append(after[:reach], []rune("...")...)
	}
	line := strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f {
			return ' '
		}
		return r
	}, string(before)+string(after))
	return "\n    " + line + "\n    " + strings.Repeat(" ", len(before)) + "^"
}
