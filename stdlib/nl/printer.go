package nl

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
)

// A printer formats lines straight into its buffer, and keeps the first error of its writer.
type printer struct {
	out    io.Writer
	buffer []byte
	err    error
}

const (
	bufferSize = 1 << 16
	maxDigits  = 10 // of a count or an index
)

func newPrinter(out io.Writer) printer {
	return printer{out: out, buffer: make([]byte, 0, 2*bufferSize)}
}

func (p *printer) flush() error {
	if p.err == nil {
		_, p.err = p.out.Write(p.buffer)
	}
	p.buffer = p.buffer[:0]
	return p.err
}

func (p *printer) endLine() {
	if p.buffer = append(p.buffer, '\n'); len(p.buffer) >= bufferSize {
		p.err = p.flush()
	}
}

func (p *printer) printf(format string, args ...any) {
	p.buffer = fmt.Appendf(p.buffer, format, args...)
}

func (p *printer) text(s string) { p.buffer = append(p.buffer, s...) }

// integer writes a number that is not negative. It fills in the digits in place, which strconv does not.
func (p *printer) integer(n int) {
	start, digits := len(p.buffer), 1
	for limit := 10; digits < maxDigits && n >= limit; limit *= 10 {
		digits++
	}
	p.buffer = slices.Grow(p.buffer, digits)[:start+digits]
	text := p.buffer[start:]
	for k, rest := len(text)-1, uint(n); k >= 0; k, rest = k-1, rest/10 {
		text[k] = byte('0' + rest%10)
	}
}

// number writes the shortest text that reads back as x.
func (p *printer) number(x float64) {
	switch {
	case math.Abs(x) <= math.MaxInt32 && x == float64(int32(x)):
		if x < 0 {
			p.buffer = append(p.buffer, '-')
		}
		p.integer(int(math.Abs(x)))
	case math.IsInf(x, 1):
		p.text("Infinity")
	case math.IsInf(x, -1):
		p.text("-Infinity")
	default:
		p.buffer = strconv.AppendFloat(p.buffer, x, 'g', -1, 64)
	}
}

func (p *printer) field(x float64) {
	p.buffer = append(p.buffer, ' ')
	p.number(x)
}

func (p *printer) entry(index int, x float64) {
	p.integer(index)
	p.field(x)
	p.endLine()
}

func (p *printer) keyed(key string, n int) {
	p.text(key)
	p.integer(n)
	p.endLine()
}

func (p *printer) constant(x float64) {
	p.text("n")
	p.number(x)
	p.endLine()
}
