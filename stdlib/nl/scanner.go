package nl

import (
	"bytes"
	"encoding/binary"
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

	// Of a binary file:
	size  int              // 0 for a text file
	order binary.ByteOrder // nil until its header has been read
}

func (s *scanner) fail(format string, args ...any) {
	if s.err == nil {
		message := fmt.Sprintf(format, args...)
		if s.order != nil {
			message += fmt.Sprintf(", before byte %d", s.size-len(s.rest))
		}
		s.err = &Error{max(s.line, 1), message}
	}
	s.rest, s.text = nil, nil
}

func (s *scanner) ok() bool { return s.err == nil }

// next moves to the next line.
func (s *scanner) next() {
	if s.order != nil {
		return
	}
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
	if s.order != nil {
		return s.take(1)[0]
	}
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
	if s.order != nil {
		return s.take(s.count("the length of " + what))
	}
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

func (s *scanner) integer(what string) int {
	if s.order != nil {
		return s.int32()
	}
	word := s.word(what)
	n, err := strconv.Atoi(string(word))
	if err != nil {
		s.fail("%s is %.40q, not an integer", what, word)
		return 0
	}
	return n
}

// upTo reads an integer from 0 to limit.
func (s *scanner) upTo(limit int, what string) int { return s.inRange(s.integer(what), limit, what) }

func (s *scanner) inRange(n, limit int, what string) int {
	if n < 0 || n > limit {
		s.fail("%s is %d, which is out of range", what, n)
		return 0
	}
	return n
}

// count reads the number of some things that each take a line further down. So no count claims much more memory than
// the file itself takes.
func (s *scanner) count(what string) int {
	n := s.upTo(math.MaxInt32, what)
	if n > len(s.rest) || s.size == 0 && n > len(s.rest)/2 {
		s.fail("%s is %d, more than the rest of the file can hold", what, n)
		return 0
	}
	return n
}

// numberOf reads a number whose key is n, or s or l for a short or long integer.
func (s *scanner) numberOf(key byte) float64 {
	switch {
	case s.order != nil && key == 's':
		return float64(s.int16())
	case s.order != nil && key == 'l':
		return float64(s.int32())
	}
	return s.number()
}

func (s *scanner) number() float64 {
	if s.order != nil {
		x := s.float64()
		if math.IsNaN(x) {
			s.fail("NaN is not a number")
			return 0
		}
		return x
	}
	word := s.word("a number")
	x, err := strconv.ParseFloat(string(word), 64)
	if err != nil || math.IsNaN(x) {
		s.fail("%.40q is not a number", word)
		return 0
	}
	return x
}

// entries reads so many lines of an index and a number of the type that key says.
func (s *scanner) entries(count, parts int, key byte) []Entry {
	entries := make([]Entry, count)
	for k := range entries {
		s.next()
		if entries[k] = (Entry{s.upTo(parts-1, "the index"), s.numberOf(key)}); !s.ok() {
			return nil
		}
	}
	return entries
}
