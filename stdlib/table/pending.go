package table

import (
	"errors"
	"io"
)

// ReadCSV is not written yet.
func ReadCSV(text string, expected []string) (*Table, error) { return nil, errors.ErrUnsupported }

// ReadXLSX is not written yet.
func ReadXLSX(data []byte, sheet string, expected []string) (*Table, error) {
	return nil, errors.ErrUnsupported
}

// WriteCSV is not written yet.
func WriteCSV(w io.Writer, t *Table) error { return errors.ErrUnsupported }

// WriteXLSX is not written yet.
func WriteXLSX(w io.Writer, existing []byte, sheet string, t *Table) error {
	return errors.ErrUnsupported
}
