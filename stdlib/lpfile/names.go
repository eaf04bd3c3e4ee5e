package lpfile

import (
	"strconv"
	"strings"
)

// maxName is the length of the longest name that cbc takes.
const maxName = 100

// legal turns a name like x['a b',1] into x(a_b,1), which no reader takes for a number or a keyword.
func legal(name string) string {
	name = strings.Map(func(r rune) rune {
		switch {
		case r == '[':
			return '('
		case r == ']':
			return ')'
		case r == '\'' || r == '"':
			return -1
		case r > '~' || r == '/' || r == '|' || !isNameByte(byte(r)):
			return '_'
		}
		return r
	}, name)
	if name == "" || !isLetter(name[0]) && name[0] != '_' || isReserved(name) {
		return "_" + name
	}
	return name
}

func isReserved(name string) bool {
	if name[0]|0x20 == 'e' && (len(name) == 1 || isDigit(name[1])) { // after a number, it would pass for an exponent
		return true
	}
	if len(name) > longestKeyword || !isLetter(name[len(name)-1]) && name[len(name)-1] != '.' {
		return false
	}
	name = strings.ToLower(name)
	s, _ := keyword(name)
	return s != noSection || name == "free" || name == "inf" || name == "infinity" || name == "nan"
}

// A nameSet hands out legal names, and numbers those that repeat.
type nameSet map[string]int

func (s nameSet) add(wanted string) string {
	base := legal(wanted)
	if len(base) > maxName {
		base = base[:maxName]
	}
	name := base
	for s[name] > 0 {
		s[base]++
		suffix := "~" + strconv.Itoa(s[base])
		name = base[:min(len(base), maxName-len(suffix))] + suffix
	}
	s[name] = 1
	return name
}
