package nl

import (
	"fmt"
	"io"
	"math"
	"strconv"
)

// A printer formats lines straight into its buffer, and keeps the first error of its writer.
type printer struct {
	out    io.Writer
	buffer []byte
	err    error
}

const bufferSize = 1 << 16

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

func (p *printer) integer(n int) {
	if 0 <= n && n < 10 {
		p.buffer = append(p.buffer, byte('0'+n))
		return
	}
	p.buffer = strconv.AppendInt(p.buffer, int64(n), 10)
}

// number writes the shortest text that reads back as x.
func (p *printer) number(x float64) {
	switch {
	case math.Abs(x) <= math.MaxInt32 && x == float64(int32(x)):
		p.integer(int(x))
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
