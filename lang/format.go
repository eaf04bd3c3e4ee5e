package lang

import (
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/mdl-lang/mdl/ast"
)

// Format returns a source with uniform white space, or its first syntax error. It starts in data mode if inData is set.
//
// It indents blocks, puts spaces around relations and after colons, spells typographic signs in ASCII, and removes
// trailing blanks and runs of empty lines. Comments, line breaks and what the author has aligned stay. So does the text of
// data, and of statements with file names or options, where white space has a meaning.
func (p *Parser) Format(src *ast.Source, inData bool) (string, error) {
	r := p.Open(src, inData)
	r.verbatim = map[int]int{}
	for {
		stmt, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return "", err
		}
		if c, ok := stmt.(*ast.Command); ok && c.Verb == "end" { // what follows is never read
			r.verbatim[c.Offset] = len(strings.TrimRight(src.Text, " \t\n"))
			break
		}
	}
	f := formatter{text: src.Text, tokens: formatTokens(src.Text, r.verbatim), starts: true}
	return f.format(), nil
}

// noteVerbatim records a statement that has just been read, if Format must leave it as it is.
func (r *Reader) noteVerbatim(stmt ast.Stmt, start int) {
	switch stmt := stmt.(type) {
	case *ast.Data, *ast.Table:
	case *ast.Command:
		switch stmt.Verb {
		case "model", "data", "commands", "include", "write", "write points", "close", "shell", "option", "read", "help":
		default:
			if stmt.Redirect == nil {
				return
			}
		}
	default:
		return
	}
	r.verbatim[start] = r.offset
}

// A formatToken is a token, or a whole statement that stays as it is.
type formatToken struct {
	lexer.Token
	whole bool
	block bool // it is a brace around statements
	ends  bool // a statement
}

func formatTokens(text string, verbatim map[int]int) (tokens []formatToken) {
	var open []int
	piecewise := 0
	for s := (scanner{text: text}); ; {
		t := formatToken{Token: s.next()}
		if end, ok := verbatim[t.Pos.Offset]; ok {
			s.offset, t.Pos.Column, t.Value, t.whole, t.ends = end, end, "", true, true
		}
		switch {
		case t.Value == "<<":
			piecewise++
		case t.Value == ";" && piecewise > 0:
			piecewise--
		case t.Value == ";":
			t.ends = true
		case t.Value == "{":
			open = append(open, len(tokens))
		case t.Value == "}" && len(open) > 0:
			t.block, open = tokens[open[len(open)-1]].block, open[:len(open)-1]
		}
		for k := len(open) - 1; t.ends && k >= 0 && !tokens[open[k]].block; k-- {
			tokens[open[k]].block = true
		}
		if tokens = append(tokens, t); t.EOF() {
			return tokens
		}
	}
}

type formatter struct {
	text   string
	tokens []formatToken
	out    strings.Builder

	depth  int
	starts bool // the next token starts a statement
	indent int  // of the line on which the current statement starts
	shift  int  // how far that line has moved
}

const indentation = 4

func (f *formatter) format() string {
	previous := formatToken{}
	for k, t := range f.tokens {
		if t.block && t.Value == "}" {
			f.depth--
		}
		gap := f.text[endOf(&previous.Token):t.Pos.Offset]
		switch {
		case k == 0 || t.EOF() || strings.Contains(gap, "\n"):
			f.breakLines(gap, t, k == 0)
		case strings.TrimSpace(gap) != "":
			f.out.WriteString(gap)
		default:
			f.out.WriteString(spacing(previous, t, gap))
		}
		text := f.text[t.Pos.Offset:endOf(&t.Token)]
		if t.Type == tokSign && !t.whole && text[0] >= utf8.RuneSelf {
			text = t.Value
		}
		if f.out.WriteString(text); t.block && t.Value == "{" {
			f.depth++
		}
		previous, f.starts = t, t.ends || t.block
	}
	if text := strings.TrimRight(f.out.String(), " \t\n"); text != "" {
		return text + "\n"
	}
	return ""
}

// breakLines writes the comments and line breaks before a token, and the token's indentation.
func (f *formatter) breakLines(gap string, t formatToken, first bool) {
	lines := strings.Split(gap, "\n")
	last, blank := len(lines)-1, first
	plain := !strings.Contains(gap, "/*")
	for k, line := range lines[:last] {
		line = strings.TrimRight(line, " \t")
		ownLine := k > 0 || first
		if line == "" && ownLine && blank && plain {
			continue
		}
		// A comment that stands far to the right goes on with the one above it.
		if blank = line == "" && ownLine; ownLine && line != "" && plain && f.starts && widthOf(line) <= indentation*(f.depth+2) {
			depth := f.depth
			if t.block && t.Value == "}" {
				depth++
			}
			line = strings.Repeat(" ", indentation*depth) + strings.TrimLeft(line, " \t")
		}
		f.out.WriteString(line + "\n")
	}
	if strings.TrimSpace(lines[last]) != "" { // a comment ends on this line
		f.out.WriteString(lines[last])
		return
	}
	was := widthOf(lines[last])
	column := max(was+f.shift, f.indent+indentation/2)
	switch {
	case t.whole && strings.Contains(f.text[t.Pos.Offset:endOf(&t.Token)], "\n"): // its other lines cannot move
		f.out.WriteString(lines[last])
		return
	case f.starts || t.block:
		column = indentation * f.depth
		f.indent, f.shift = column, column-was
	case was+f.shift <= f.indent:
		column = f.indent + indentation
	}
	f.out.WriteString(strings.Repeat(" ", column))
}

// widthOf returns the width of the blanks that start a line.
func widthOf(line string) (width int) {
	for _, r := range line {
		switch r {
		case ' ':
			width++
		case '\t':
			width += 8 - width%8
		default:
			return width
		}
	}
	return width
}

// spacing returns the white space between two tokens on a line.
func spacing(before, after formatToken, gap string) string {
	relation := func(t formatToken) bool {
		switch t.Value {
		case "<=", ">=", "=", "==", "<>", ":=":
			return true
		}
		return false
	}
	switch {
	case (after.Value == "," || after.Value == ";") && !before.ends:
		return ""
	case gap != "":
		return strings.Repeat(" ", max(1, widthOf(gap)))
	case relation(before) || relation(after) || before.ends && !after.ends || after.whole || after.block || before.block && !after.ends:
		return " "
	case before.Value == ":" && after.Value != "}":
		return " "
	}
	return ""
}
