// Package mps reads and writes problems in the MPS format, fixed and free, with its extensions for integer
// variables and quadratic functions.
package mps

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"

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

// maxUnpacked limits the text that a gzipped file may unpack to.
const maxUnpacked = 1 << 31

// infinity is the size from which a bound in a file is infinite.
const infinity = 1e30

// Comments that tell Read how Write has made an objective portable.
const (
	negatedNote  = "* Negated, to be maximised: "
	constantNote = "* Carries the objective constant: "
)

// Read reads a problem in free or fixed MPS format, gzipped or not. Every N row becomes an objective.
// A fault in the text is reported as an [*Error].
func Read(r io.Reader) (*factor.Problem, []Warning, error) {
	text, err := readAll(r)
	if err != nil {
		return nil, nil, err
	}
	text = strings.ReplaceAll(strings.TrimPrefix(text, "\uFEFF"), "\u00A0", " ")
	read := newReader(false)
	fault := read.parse(text)
	if fault != nil {
		// Names with blanks need the fixed format. If that fails too, believe the reading that came further.
		read = newReader(true)
		if fixedFault := read.parse(text); fixedFault == nil || fixedFault.Line > fault.Line {
			fault = fixedFault
		}
	}
	if fault != nil {
		return nil, nil, fault
	}
	return read.problem(), read.warnings, nil
}

func readAll(r io.Reader) (string, error) {
	raw, err := whole.Read(r)
	if err != nil || !strings.HasPrefix(raw, "\x1f\x8b") {
		return raw, err
	}
	var text strings.Builder
	unpacked, err := gzip.NewReader(strings.NewReader(raw))
	if err == nil {
		if _, err = io.CopyN(&text, unpacked, maxUnpacked); errors.Is(err, io.EOF) {
			return text.String(), nil
		}
	}
	line := strings.Count(text.String(), "\n") + 1
	if err == nil {
		return "", &Error{line, "the file unpacks to more than 2 GiB"}
	}
	return "", &Error{line, "cannot unpack the file: " + err.Error()}
}
