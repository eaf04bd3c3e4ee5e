package lang

import (
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"strconv"
	"strings"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/mdl-lang/mdl/ast"
)

// A Parser holds the grammar. It compiles each rule when that is first needed, so it pays to keep one for many sources.
// It and its readers must be used from one goroutine at a time. The zero Parser is ready to use.
type Parser struct {
	statements map[string]statementRule
	rules      map[reflect.Type]any
	src        *ast.Source // what is being parsed
}

// ParseExpr parses a source that holds one expression.
func (p *Parser) ParseExpr(src *ast.Source) (e ast.Expr, err error) {
	defer catch(&err)
	return parse[expressionRule](p.Open(src, false)).Item.(ast.Expr), nil
}

// catch turns the panic of a syntax error into a result.
func catch(err *error) {
	switch thrown := recover().(type) {
	case nil:
	case *Error:
		*err = thrown
	default:
		panic(thrown)
	}
}

// parse matches rule R against the text ahead of r, and moves r past the match.
func parse[R any](r *Reader) *R {
	lex, _ := lexer.Upgrade(&tokenStream{scanner: r.scanner, left: math.MaxInt})
	return match[R](r, lex)
}

// parseHead is parse for the head of a compound statement. The next semicolon may be far away, and lexing up to it for
// each of many heads would take quadratic time. So it tries on ever more tokens, until a match ends well before the last.
func parseHead[R any](r *Reader) *R {
	for start, most := r.offset, 64; ; most *= 2 {
		stream := tokenStream{scanner: r.scanner, left: most}
		lex, _ := lexer.Upgrade(&stream)
		if !stream.cut {
			return match[R](r, lex)
		}
		var head *R
		err := func() (err error) { defer catch(&err); head = match[R](r, lex); return nil }()
		if err == nil && lex.Cursor() <= most/2 {
			return head
		}
		r.offset = start
	}
}

// match matches rule R against the tokens ahead of r.
func match[R any](r *Reader, lex *lexer.PeekingLexer) *R {
	p := r.parser
	p.src = r.src
	result, err := ruleFor[R](p).ParseFromLexer(lex, participle.AllowTrailing(true))
	if err != nil {
		for !lex.Peek().EOF() {
			lex.Next()
		}
		panic(p.explain(err, lex.Range(0, lex.RawCursor()+1)))
	}
	if n := lex.RawCursor(); n > 0 {
		r.offset = endOf(&lex.Range(n-1, n)[0])
	}
	return result
}

// statementTokens returns the tokens up to the semicolon that ends the statement, and then an end mark.
func (s scanner) statementTokens() (tokens []lexer.Token) {
	for stream := (tokenStream{scanner: s, left: math.MaxInt}); len(tokens) == 0 || !tokens[len(tokens)-1].EOF(); {
		t, _ := stream.Next()
		tokens = append(tokens, t)
	}
	return tokens
}

// A tokenStream yields the tokens of a statement, and has no errors.
type tokenStream struct {
	scanner   scanner
	left      int  // tokens, before it cuts the statement short
	cut       bool // it has
	piecewise int  // open terms, each of which holds a semicolon
}

func (s *tokenStream) Next() (lexer.Token, error) {
	if s.left == 0 {
		return lexer.EOFToken(lexer.Position{Offset: s.scanner.offset, Column: s.scanner.offset}), nil
	}
	t := s.scanner.next()
	s.left--
	switch s.cut = s.left == 0; {
	case t.Value == "<<":
		s.piecewise++
	case t.Value == ";" && s.piecewise > 0:
		s.piecewise--
	case t.Value == ";":
		s.left, s.cut = 0, false
	}
	return t, nil
}

// tokenKinds names the kinds of token for the grammar.
type tokenKinds struct{}

func (tokenKinds) Symbols() map[string]lexer.TokenType {
	return map[string]lexer.TokenType{"EOF": lexer.EOF, "Name": tokName, "String": tokString}
}

func (tokenKinds) Lex(string, io.Reader) (lexer.Lexer, error) { return nil, errors.ErrUnsupported }

func ruleFor[R any](p *Parser) *participle.Parser[R] {
	key := reflect.TypeFor[R]()
	if p.rules[key] == nil {
		if p.rules == nil {
			p.rules = map[reflect.Type]any{}
		}
		p.rules[key] = participle.MustBuild[R](p.ruleOptions()...)
	}
	return p.rules[key].(*participle.Parser[R])
}

func (p *Parser) ruleOptions() []participle.Option {
	starts := func(e *exprParser) bool {
		return e.startsOperand() || e.is("[") || e.is("diff") || reachOf(e.Peek().Value) != "" || e.Peek().Type >= tokInvalid
	}
	opens := func(e *exprParser) bool { return e.is("{") }
	return []participle.Option{
		participle.Lexer(tokenKinds{}),
		participle.UseLookahead(0),
		part[expression](p, starts, func(e *exprParser) ast.Expr { return e.expr("or") }),
		part[operand](p, starts, func(e *exprParser) ast.Expr { return e.expr("union") }),
		part[item](p, starts, func(e *exprParser) ast.Expr { e.redirects = true; return e.item() }),
		part[loneItem](p, starts, (*exprParser).item),
		part[readItem](p, starts, (*exprParser).readItem),
		part[indexing](p, opens, func(e *exprParser) ast.Expr { return e.braces() }),
		part[listIndexing](p, func(e *exprParser) bool { return e.is("{") && e.afterOperand() == ":" },
			func(e *exprParser) ast.Expr { return e.braces() }),
		part[columnIndexing](p, func(e *exprParser) bool { return e.is("{") && strings.HasPrefix(e.afterOperand(), "<") },
			func(e *exprParser) ast.Expr { return e.braces() }),
		part[columnItem](p, starts, (*exprParser).readItem),
		part[heading](p, starts, (*exprParser).prefix),
		part[tableSet](p, (*exprParser).arrowFollows, (*exprParser).tableSet),
		part[reference](p, func(e *exprParser) bool { return e.Peek().Type == tokName },
			func(e *exprParser) ast.Expr { return e.ref() }),
		part[word](p, func(e *exprParser) bool { return !e.is(";") && !e.is(",") && !e.Peek().EOF() }, (*exprParser).word),
	}
}

// part makes the grammar call exprParser for the interface type T, wherever the next token can start one.
func part[T any](p *Parser, starts func(*exprParser) bool, parse func(*exprParser) ast.Expr) participle.Option {
	return participle.ParseTypeWith(func(lex *lexer.PeekingLexer) (result T, err error) {
		e := exprParser{PeekingLexer: lex, src: p.src}
		if !starts(&e) {
			return result, participle.NextMatch
		}
		return parse(&e).(T), nil
	})
}

// afterOperand returns the token, or the arrow, that follows the next name or bracketed group.
func (p *exprParser) afterOperand() string {
	defer p.LoadCheckpoint(p.MakeCheckpoint())
	for depth := nestingOf(p.Next()); depth > 0 && !p.Peek().EOF(); {
		depth += nestingOf(p.Next())
	}
	if p.is("<") || p.is("-") {
		return p.Next().Value + p.Peek().Value
	}
	return p.Peek().Value
}

func (p *exprParser) arrowFollows() bool {
	after := p.afterOperand()
	return after == "<-" || after == "->"
}

func (p *exprParser) tableSet() ast.Expr {
	if p.is("{") {
		return p.braces()
	}
	return p.ref()
}

func (p *exprParser) readItem() ast.Expr {
	if p.deeper(); p.is("{") {
		return &ast.Iterated{Pos: p.pos(), Indexing: p.braces(), Body: p.readItem()}
	}
	return p.expr("union")
}

// explain turns participle's error into a diagnostic.
func (p *Parser) explain(err error, tokens []lexer.Token) *Error {
	at := len(tokens) - 1
	var failure participle.Error
	if errors.As(err, &failure) {
		for at > 0 && tokens[at].Pos.Offset > failure.Position().Offset {
			at--
		}
	}
	t := &tokens[at]
	e := unexpected(p.src, t, wanted(err))
	if at == 0 || e.Hint != "" || t.Type >= tokInvalid {
		return e
	}
	before := &tokens[at-1]
	switch {
	case before.Type == tokSign && nestingOf(before) >= 0:
	case t.EOF() || t.Type == tokName && strings.Contains(p.src.Text[endOf(before):t.Pos.Offset], "\n"):
		e.Pos.Offset, e.Message = endOf(before), `this statement does not end: a ";" is missing`
	case before.Type == tokNumber && (t.Type == tokName || t.Value == "("):
		e.Hint = "a product needs its sign, as in 2*x"
	}
	return e
}

// wanted names what the grammar expected, where participle's message starts with something that users know.
func wanted(err error) string {
	_, rest, _ := strings.Cut(err.Error(), "(expected ")
	switch first := strings.ToLower(strings.SplitN(strings.TrimSuffix(rest, ")"), " ", 2)[0]); {
	case first == "expression" || first == "operand" || first == "item":
		return "an expression"
	case first == "namerule" || first == "reference" || first == "<name>":
		return "a name"
	case first == "word":
		return "a file name"
	case strings.HasPrefix(first, `"`) && strings.HasSuffix(first, `"`):
		return first
	}
	return ""
}

// unexpected returns the error for a token that does not fit. The description of what would may be empty.
func unexpected(src *ast.Source, t *lexer.Token, want string) *Error {
	pos := ast.Pos{Source: src, Offset: t.Pos.Offset}
	found := strconv.Quote(src.Text[t.Pos.Offset:endOf(t)])
	switch t.Type {
	case tokInvalid, tokUnclosed:
		return &Error{Pos: pos, Message: t.Value, Incomplete: t.Type == tokUnclosed}
	case tokString:
		found = "a string"
	case lexer.EOF:
		found = "the end of the text"
		pos.Offset = len(strings.TrimRight(src.Text[:pos.Offset], " \t\n"))
	}
	e := errorAt(pos, "did not expect %s here", found)
	if want != "" {
		e = errorAt(pos, "expected %s, but found %s", want, found)
	}
	if t.Type == tokReserved && want == "a name" {
		e.Hint = found + " is a reserved word"
	}
	e.Incomplete = t.EOF() && t.Pos.Offset == len(src.Text)
	return e
}

func quoteRune(text string) string {
	r := []rune(text)[0]
	if r < 0x7f && r > ' ' {
		return strconv.Quote(text)
	}
	return fmt.Sprintf("%#U", r)
}
