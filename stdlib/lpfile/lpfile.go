// Package lpfile reads and writes linear and quadratic problems in the CPLEX LP format.
package lpfile

import (
	"fmt"
	"io"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/stdlib/internal/whole"
)

// An Error says what is wrong with a file.
type Error struct {
	Line    int // from 1
	Message string
}

// Error returns the line and the message.
func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

// A Warning points to something that other programs may read differently.
type Warning struct {
	Line    int // from 1
	Message string
}

// infinity is the size from which a bound in a file is infinite.
const infinity = 1e30

// Comments that tell Read how Write has made a problem portable. Each is followed by a name.
const (
	titleNote    = `\ Problem name: `
	constantNote = `\ Carries the objective constant: `
	upperNote    = `\ Upper side of the row before: `
	fillerNote   = `\ Only fills the section: `
)

// Read reads a problem from a text in UTF-8. A fault in the text, or a part of the format that a problem cannot hold,
// is reported as an [*Error].
func Read(r io.Reader) (*factor.Problem, []Warning, error) {
	text, err := whole.Read(r)
	if err != nil {
		return nil, nil, err
	}
	read := newReader(text)
	if read.file(); read.fault != nil {
		return nil, nil, read.fault
	}
	return read.problem(), read.warnings, nil
}
