package table

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// marks is a set of decimal marks.
type marks uint8

const (
	point marks = 1 << iota
	comma
	either = point | comma
)

// A numeral holds the readings of a text as a number.
type numeral struct {
	marks                marks   // with which the text is a number; none if it is no number
	withPoint, withComma float64 // its value with each
	decorated            bool    // with a unit or brackets, or so unusual that it may well be a name
}

func (n numeral) isAmbiguous() bool { return n.marks == either && n.withPoint != n.withComma }

func (n numeral) value(mark marks) float64 {
	if n.marks&mark&point != 0 || n.marks == point {
		return n.withPoint
	}
	return n.withComma
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\u200B' || r == '\uFEFF' }

func trim(text string) string { return strings.TrimFunc(text, isBlank) }

func isCurrency(r rune) bool { return unicode.Is(unicode.Sc, r) }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// cutSign removes a plus or any kind of minus.
func cutSign(text string) (rest string, sign float64, found bool) {
	switch r, size := utf8.DecodeRuneInString(text); r {
	case '+':
		return text[size:], 1, true
	case '-', '−', '–', '‐', '‑':
		return text[size:], -1, true
	}
	return text, 1, false
}

// parseNumeral reads a trimmed text.
func parseNumeral(text string) (n numeral) {
	text, sign, signed := cutSign(text)
	switch {
	case text == "Infinity" || text == "∞" || strings.EqualFold(text, "inf") || strings.EqualFold(text, "infinity"):
		return numeral{either, sign * math.Inf(1), sign * math.Inf(1), text != "Infinity"}
	case !strings.ContainsAny(text, "0123456789"):
		return n
	case !signed && text[0] == '(' && text[len(text)-1] == ')': // an accountant's minus
		text, sign, signed, n.decorated = text[1:len(text)-1], -1, true, true
	}
	shift := ""
	if rest, ok := strings.CutSuffix(text, "%"); ok {
		text, shift, n.decorated = trim(rest), "e-2", true
	} else if rest := strings.TrimFunc(text, isCurrency); rest != text {
		if text, n.decorated = trim(rest), true; !signed {
			text, sign, _ = cutSign(text)
		}
	}
	if text == "" || !isDigit(text[0]) && text[0] != '.' && text[0] != ',' {
		return numeral{}
	}
	if value, ok := unsigned(text, ".", ",", shift); ok {
		n.marks, n.withPoint = point, sign*value
	}
	if !strings.ContainsAny(text, ".,") {
		n.marks, n.withComma = n.marks*either, n.withPoint
	} else if value, ok := unsigned(text, ",", ".", shift); ok {
		n.marks, n.withComma = n.marks|comma, sign*value
	}
	return n
}

// unsigned reads digits with the given decimal mark, and with either an exponent or the shift.
func unsigned(text, mark, otherMark, shift string) (float64, bool) {
	exponent := shift
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		digits, sign, _ := cutSign(text[at+1:])
		if text, exponent = text[:at], "e"+digits; sign < 0 {
			exponent = "e-" + digits
		}
		if shift != "" || digits == "" || !allDigits(digits) || strings.Contains(text, otherMark) {
			return 0, false
		}
	}
	whole, fraction, _ := strings.Cut(text, mark)
	whole, ok := ungroup(whole, otherMark)
	if !ok || !allDigits(fraction) {
		return 0, false
	}
	value, err := strconv.ParseFloat(whole+"."+fraction+exponent, 64)
	return value, err == nil
}

func allDigits(text string) bool {
	for k := range len(text) {
		if !isDigit(text[k]) {
			return false
		}
	}
	return true
}

// ungroup removes the separators of thousands: otherMark, or a kind of space or apostrophe.
func ungroup(text, otherMark string) (string, bool) {
	at := strings.IndexFunc(text, func(r rune) bool { return r < '0' || r > '9' })
	if at < 0 {
		return text, true
	}
	separator, size := utf8.DecodeRuneInString(text[at:])
	if at == 0 || at > 3 || text[0] == '0' || !strings.ContainsRune(otherMark+" '’\u00A0\u2009\u202F", separator) {
		return "", false
	}
	groups := strings.Split(text, text[at:at+size])
	for k, group := range groups[1:] {
		indian := separator == ',' && at < 3 && len(group) == 2 && k < len(groups)-2 && len(groups[k]) < 3 // 12,34,567
		if len(group) != 3 && !indian || !allDigits(group) {
			return "", false
		}
	}
	return strings.Join(groups, ""), true
}
