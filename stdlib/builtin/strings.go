package builtin

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Positions and lengths count characters, from 1.
func stringFunctions() map[string]*Function {
	return map[string]*Function{
		"length": {signature: "s", call: func(_ *Env, args []Value) (Value, error) {
			return number(float64(utf8.RuneCountInString(args[0].Text))), nil
		}},
		"substr": {signature: "sn?n", text: true, call: substr},
		"match":  {signature: "ss", call: match},
		"sub":    {signature: "sss", text: true, call: substitute(1)},
		"gsub":   {signature: "sss", text: true, call: substitute(-1)},
		"num":    {signature: "n", call: func(_ *Env, args []Value) (Value, error) { return args[0], nil }},
		"num0":   {signature: "s", call: leadingNumber},
		"ichar": {signature: "s", call: func(_ *Env, args []Value) (Value, error) {
			for _, r := range args[0].Text {
				return number(float64(r)), nil
			}
			return Value{}, errors.New("the string is empty")
		}},
		"char": {signature: "n", text: true, call: func(_ *Env, args []Value) (Value, error) {
			code, err := whole(args[0], "a character's code")
			return text(string(rune(code))), err
		}},
		"sprintf": {signature: "s?v*", text: true, call: func(env *Env, args []Value) (Value, error) {
			formatted, err := env.Appendf(nil, args[0].Text, args[1:])
			return text(string(formatted)), err
		}},
	}
}

func substr(_ *Env, args []Value) (Value, error) {
	runes := []rune(args[0].Text)
	start, err := whole(args[1], "the start")
	end := len(runes) + 1
	if err == nil && len(args) > 2 {
		end, err = whole(args[2], "the length")
		end += start
	}
	start, end = max(start, 1), min(end, len(runes)+1)
	if err != nil || start >= end {
		return text(""), err
	}
	return text(string(runes[start-1 : end-1])), nil
}

func compilePattern(pattern string) (*regexp.Regexp, error) {
	re, err := regexp.CompilePOSIX(pattern)
	if err != nil {
		return nil, fmt.Errorf("%q is not a regular expression", pattern)
	}
	return re, nil
}

func match(_ *Env, args []Value) (Value, error) {
	subject, pattern := args[0].Text, args[1].Text
	at := strings.Index(subject, pattern)
	if regexp.QuoteMeta(pattern) != pattern {
		re, err := compilePattern(pattern)
		if err != nil {
			return Value{}, err
		}
		if at = -1; re.MatchString(subject) {
			at = re.FindStringIndex(subject)[0]
		}
	}
	if at < 0 {
		return number(0), nil
	}
	return number(float64(utf8.RuneCountInString(subject[:at]) + 1)), nil
}

// substitute replaces up to count matches, or all if count is negative. In the replacement, & is the match.
func substitute(count int) func(*Env, []Value) (Value, error) {
	return func(_ *Env, args []Value) (Value, error) {
		re, err := compilePattern(args[1].Text)
		if err != nil {
			return Value{}, err
		}
		subject, done := args[0].Text, 0
		var out strings.Builder
		for _, span := range re.FindAllStringIndex(subject, count) {
			out.WriteString(subject[done:span[0]])
			out.WriteString(strings.NewReplacer(`\&`, "&", "&", subject[span[0]:span[1]]).Replace(args[2].Text))
			if done = span[1]; out.Len() > MaxText {
				return Value{}, errTooLong
			}
		}
		return text(out.String() + subject[done:]), nil
	}
}

// MaxText is the length in bytes of the longest string that may be made.
const MaxText = 1 << 24

var errTooLong = fmt.Errorf("the result is longer than %d bytes", MaxText)

func leadingNumber(_ *Env, args []Value) (Value, error) {
	s := strings.TrimSpace(args[0].Text)
	s = s[:len(s)-len(strings.TrimLeft(s, "0123456789+-.eE"))]
	for n := min(len(s), 400); n > 0; n-- {
		if x, err := strconv.ParseFloat(s[:n], 64); err == nil {
			return number(x), nil
		}
	}
	return number(0), nil
}
