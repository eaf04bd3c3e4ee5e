package mps

import (
	"strings"

	"github.com/mdl-lang/mdl/stdlib/internal/names"
)

func newNames(fixed bool, count int) *names.Set {
	if fixed {
		return names.NewSet(count, 8, legal)
	}
	return names.NewSet(count, 100, legal) // cbc's fields hold 160 bytes
}

// legal replaces what is not printable ASCII, and what other readers take for a comment, a marker or a sign.
func legal(name string) string {
	name = strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' {
			return '_'
		}
		return r
	}, name)
	if name == "" || strings.IndexByte("$*'+-", name[0]) >= 0 {
		return "_" + name
	}
	return name
}
