package nl

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
)

// A scanner splits a file into lines and words. After the first fault it returns zeros, so that callers need to check
// only where they loop or index.
type scanner struct {
	rest []byte // after the current line
	text []byte // what is left of the current line
	line int
	err  error
}

func (s *scanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = &Error{max(s.line, 1), fmt.Sprintf(format, args...)}
	}
	s.rest, s.text = nil, nil
}

func (s *scanner) ok() bool { return s.err == nil }

// next moves to the next line.
func (s *scanner) next() {
	s.line++
	end := bytes.IndexByte(s.rest, '\n')
	if end < 0 {
		s.fail("the file ends too early")
		return
	}
	s.text, s.rest = s.rest[:end], s.rest[end+1:]
}

// key moves to the next line, and takes its first character.
func (s *scanner) key() byte {
	if s.next(); len(s.text) == 0 {
		return '\n'
	}
	key := s.text[0]
	s.text = s.text[1:]
	return key
}

// more reports whether the line has another word before its comment.
func (s *scanner) more() bool {
	for len(s.text) > 0 && s.text[0] <= ' ' {
		s.text = s.text[1:]
	}
	return len(s.text) > 0 && s.text[0] != '#'
}

func (s *scanner) word(what string) []byte {
	if !s.more() {
		s.fail("%s is missing", what)
	}
	end := 0
	for end < len(s.text) && s.text[end] > ' ' && s.text[end] != '#' {
		end++
	}
	word := s.text[:end]
	s.text = s.text[end:]
	return word
}

// upTo reads an integer from 0 to limit.
func (s *scanner) upTo(limit int, what string) int {
	word := s.word(what)
	n, err := strconv.Atoi(string(word))
	switch {
	case err != nil:
		s.fail("%s is %.40q, not an integer", what, word)
	case n < 0 || n > limit:
		s.fail("%s is %d, which is out of range", what, n)
	default:
		return n
	}
	return 0
}

// count reads the number of some things that each take a line further down. So no count claims much more memory than
// the file itself takes.
func (s *scanner) count(what string) int {
	n := s.upTo(math.MaxInt32, what)
	if n > len(s.rest)/2 {
		s.fail("%s is %d, more than the rest of the file can hold", what, n)
		return 0
	}
	return n
}

func (s *scanner) number() float64 {
	word := s.word("a number")
	x, err := strconv.ParseFloat(string(word), 64)
	if err != nil || math.IsNaN(x) {
		s.fail("%.40q is not a number", word)
		return 0
	}
	return x
}
