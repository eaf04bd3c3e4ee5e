// Package lpfile reads and writes linear and quadratic problems in the CPLEX LP format.
package lpfile

import (
	"errors"
	"fmt"
	"io"

	"github.com/mdl-lang/mdl/factor"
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

// Options say how [Write] writes. The zero value gives a file that glpsol and cbc read alike.
type Options struct{}

// Read is not written yet.
func Read(r io.Reader) (*factor.Problem, []Warning, error) { return nil, nil, errors.ErrUnsupported }

// Write is not written yet.
func Write(w io.Writer, p *factor.Problem, options Options) error { return errors.ErrUnsupported }
