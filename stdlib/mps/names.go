package mps

import (
	"strconv"
	"strings"
)

// A namer makes names legal and unique.
type namer struct {
	limit int // on a name's length
	taken map[string]struct{}
	next  int
}

func newNamer(fixed bool, count int) *namer {
	n := &namer{limit: 100, taken: make(map[string]struct{}, count)} // cbc's fields hold 160 bytes
	if fixed {
		n.limit = 8
	}
	return n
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

func (n *namer) name(wanted string) string {
	wanted = legal(wanted)
	name := wanted
	for {
		if len(name) <= n.limit {
			before := len(n.taken)
			if n.taken[name] = struct{}{}; len(n.taken) > before {
				return name
			}
		}
		n.next++
		suffix := "~" + strconv.FormatInt(int64(n.next), 36)
		name = wanted[:min(len(wanted), n.limit-len(suffix))] + suffix
	}
}
