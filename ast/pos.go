// Package ast declares the syntax tree of the mdl language.
//
// The tree says what was written and where; it holds no meaning. Later releases may add node types and fields.
package ast

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// A Source is a named UTF-8 text whose lines end in "\n".
type Source struct {
	Name string
	Text string
}

// A Pos is a place in a source. The zero Pos is no place.
type Pos struct {
	Source *Source
	Offset int // in bytes
}

// Start returns p. Every node embeds the Pos at which diagnostics about it point.
func (p Pos) Start() Pos { return p }

// LineColumn returns the line and the column, counted from 1 and in characters.
func (p Pos) LineColumn() (line, column int) {
	before := p.Source.Text[:p.Offset]
	start := strings.LastIndexByte(before, '\n') + 1
	return strings.Count(before, "\n") + 1, utf8.RuneCountInString(before[start:]) + 1
}

// Location returns "file:line:column", or "" for the zero Pos.
func (p Pos) Location() string {
	if p.Source == nil {
		return ""
	}
	line, column := p.LineColumn()
	return fmt.Sprintf("%s:%d:%d", p.Source.Name, line, column)
}
