package nl

import (
	"encoding/binary"
	"math"
)

// In the binary form the header is text. After it a key is one byte, an integer four, and a number eight,
// and nothing ends a line.

// isBinary reports whether a file with this first letter is binary. With z, an opcode takes two bytes.
func isBinary(letter byte) bool { return letter == 'b' || letter == 'z' }

// byteOrder interprets the number format in the header. It returns nil for an unknown one.
func byteOrder(format int) binary.ByteOrder {
	switch format {
	case 0:
		return binary.NativeEndian
	case 1:
		return binary.LittleEndian
	case 2:
		return binary.BigEndian
	}
	return nil
}

// take returns the next n bytes, or zeros if the file ends before.
func (s *scanner) take(n int) []byte {
	if len(s.rest) < n {
		s.fail("the file ends too early")
		return make([]byte, 8)
	}
	taken := s.rest[:n]
	s.rest = s.rest[n:]
	return taken
}

func (s *scanner) int16() int { return int(int16(s.order.Uint16(s.take(2)))) }

func (s *scanner) int32() int { return int(int32(s.order.Uint32(s.take(4)))) }

func (s *scanner) float64() float64 { return math.Float64frombits(s.order.Uint64(s.take(8))) }
