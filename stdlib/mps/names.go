package mps

import (
	"strings"

	"github.com/mdl-lang/mdl/stdlib/internal/names"
)

func newNames(fixed bool, count int) *names.List {
	if fixed {
		return names.NewList(count, 8)
	}
	return names.NewList(count, 100) // cbc's fields hold 160 bytes
}

// legal replaces what is not printable ASCII, and what other readers take for a comment, a marker or a sign.
func legal(name string) string {
	for i := range len(name) {
		if name[i] <= ' ' || name[i] > '~' {
			return legal(strings.Map(func(r rune) rune {
				if r <= ' ' || r > '~' {
					return '_'
				}
				return r
			}, name))
		}
	}
	if name == "" || strings.IndexByte("$*'+-", name[0]) >= 0 {
		return "_" + name
	}
	return name
}
