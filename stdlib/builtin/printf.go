package builtin

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Appendf appends what printf prints. The format is C's, with its backslash escapes, and with these differences:
// %d rounds; %.0g gives the fewest digits that read back exactly; %q quotes a string if a data file would need that,
// and %Q always; and the format is used again while arguments remain.
func (env *Env) Appendf(dst []byte, format string, args []Value) ([]byte, error) {
	p := formatter{env: env, out: dst, args: args}
	for {
		before := len(p.args)
		if err := p.run(format); err != nil {
			return dst, err
		}
		if len(p.args) == 0 || env.MathProg {
			return p.out, nil
		}
		if len(p.args) == before {
			return dst, errors.New("the format has no place for the values")
		}
	}
}

type formatter struct {
	env  *Env
	out  []byte
	args []Value
}

// A conversion is %, flags, width, precision and verb.
type conversion struct {
	flags            string
	width, precision int // precision is -1 if there is none
	verb             byte
}

func (c *conversion) has(flag byte) bool { return strings.IndexByte(c.flags, flag) >= 0 }

func (p *formatter) run(format string) (err error) {
	for format != "" && err == nil {
		switch {
		case format[0] == '\\' && len(format) > 1:
			p.out, format = append(p.out, unescape(format[1], p.env.MathProg)...), format[2:]
		case strings.HasPrefix(format, "%%"):
			p.out, format = append(p.out, '%'), format[2:]
		case format[0] == '%':
			format, err = p.convert(format[1:])
		default:
			p.out, format = append(p.out, format[0]), format[1:]
		}
	}
	return err
}

func unescape(c byte, mathProg bool) string {
	known, meant := `ntabfrv\`, "\n\t\a\b\f\r\v\\"
	if mathProg {
		known = known[:2]
	}
	if i := strings.IndexByte(known, c); i >= 0 {
		return meant[i : i+1]
	}
	return string([]byte{c})
}

func (p *formatter) take() (Value, error) {
	if len(p.args) == 0 {
		return Value{}, errors.New("the format needs more values")
	}
	v := p.args[0]
	p.args = p.args[1:]
	return v, nil
}

// count reads a width or a precision: digits, or * for the next argument.
func (p *formatter) count(format string) (n int, rest string, err error) {
	const most = 10000
	rest = strings.TrimLeft(format, "0123456789")
	if strings.HasPrefix(format, "*") {
		var v Value
		if v, err = p.take(); err == nil {
			n, err = whole(v, "a width or precision")
		}
		rest = format[1:]
	} else if rest != format {
		n, _ = strconv.Atoi(format[:len(format)-len(rest)]) // too many digits give a number that is too large
	}
	if n > most || n < -most {
		err = fmt.Errorf("a width or precision is at most %d", most)
	}
	return n, rest, err
}

func (p *formatter) convert(format string) (rest string, err error) {
	rest = strings.TrimLeft(format, "-+ #0")
	c := conversion{flags: format[:len(format)-len(rest)], precision: -1}
	if c.width, rest, err = p.count(rest); err == nil && strings.HasPrefix(rest, ".") {
		c.precision, rest, err = p.count(rest[1:])
	}
	if err != nil {
		return "", err
	}
	if c.width < 0 {
		c.flags, c.width = c.flags+"-", -c.width
	}
	if rest = strings.TrimPrefix(rest, "l"); rest == "" || !strings.Contains("diuoxXfFeEgGsqQc", rest[:1]) {
		return "", fmt.Errorf("the format has an unknown conversion at %q; %%%% prints a percent sign", "%"+format)
	}
	c.verb = rest[0]
	v, err := p.take()
	if err != nil {
		return "", err
	}
	if strings.Contains("sqQc", rest[:1]) {
		p.pad(&c, c.text(p.env, v))
		return rest[1:], nil
	}
	x, err := ToNumber(v)
	p.number(&c, x)
	return rest[1:], err
}

func (c *conversion) text(env *Env, v Value) string {
	s := env.Text(v)
	switch {
	case c.verb == 'c' && !v.IsText:
		return string(rune(v.Number))
	case c.verb == 'c':
		c.precision = 1
	case v.IsText && c.verb == 'Q':
		s = Quote(s)
	case v.IsText && c.verb == 'q':
		s = QuoteIfNeeded(s)
	}
	if runes := []rune(s); c.precision >= 0 && c.precision < len(runes) {
		return string(runes[:c.precision])
	}
	return s
}

func (p *formatter) pad(c *conversion, s string) {
	spaces := strings.Repeat(" ", max(0, c.width-utf8.RuneCountInString(s)))
	if c.has('-') {
		s, spaces = spaces, s
	}
	p.out = append(append(p.out, spaces...), s...)
}

func (p *formatter) number(c *conversion, x float64) {
	var digits string
	if strings.IndexByte("diuoxX", c.verb) >= 0 && math.Abs(x) < 1<<52 {
		x = math.Floor(x + 0.5)
	}
	switch size := math.Abs(x); {
	case math.IsInf(x, 0):
		digits, c.flags = "Infinity", strings.ReplaceAll(c.flags, "0", "")
	case c.verb == 'd' || c.verb == 'i' || c.verb == 'u':
		digits = strconv.FormatFloat(size, 'f', 0, 64)
		digits = strings.Repeat("0", max(0, c.precision-len(digits))) + digits
	case c.verb == 'o' || c.verb == 'x' || c.verb == 'X':
		digits = fmt.Sprintf("%"+string(c.verb), uint64(size))
	case c.verb == 'g' && c.precision == 0 && !p.env.MathProg:
		digits = FormatNumber(size, 0)
	default:
		digits = c.float(size)
	}
	sign := ""
	switch {
	case x < 0:
		sign = "-"
	case c.has('+'):
		sign = "+"
	case c.has(' '):
		sign = " "
	}
	if c.has('0') && !c.has('-') {
		sign += strings.Repeat("0", max(0, c.width-len(sign)-len(digits)))
	}
	p.pad(c, sign+digits)
}

func (c *conversion) float(size float64) string {
	precision, verb := c.precision, c.verb
	if precision < 0 {
		precision = 6
	}
	if verb == 'F' {
		verb = 'f'
	}
	if c.has('#') {
		return fmt.Sprintf("%#.*"+string(verb), precision, size)
	}
	return strconv.FormatFloat(size, verb, precision, 64)
}

// Quote returns s as a string literal.
func Quote(s string) string {
	if strings.Contains(s, "'") && !strings.Contains(s, `"`) {
		return `"` + s + `"`
	}
	return "'" + strings.ReplaceAll(s, "'", "''") + "'"
}

// QuoteIfNeeded returns s as a data file would hold it: in quotes, unless it is a word that looks like no number.
func QuoteIfNeeded(s string) string {
	odd := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_+-.", r)
	}
	if _, err := ToNumber(text(strings.NewReplacer("d", "e", "D", "e").Replace(s))); err == nil ||
		strings.Trim(s, "+-.") == "" || strings.ContainsFunc(s, odd) {
		return Quote(s)
	}
	return s
}
