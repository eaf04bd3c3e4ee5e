package lang

import (
	"math"
	"strconv"
	"strings"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/mdl-lang/mdl/ast"
)

// maxNesting limits how deeply expressions, and blocks of statements, may nest.
const maxNesting = 10000

// An exprParser parses one expression by precedence climbing. It panics with an *Error.
type exprParser struct {
	*lexer.PeekingLexer
	src    *ast.Source
	depth  int
	chains int // of comparisons, so far

	// redirects says that a ">" outside brackets ends the expression, and starts a redirection.
	redirects bool
}

func (p *exprParser) pos() ast.Pos { return ast.Pos{Source: p.src, Offset: p.Peek().Pos.Offset} }

func (p *exprParser) is(text string) bool { return p.Peek().Value == text }

func (p *exprParser) accept(text string) bool {
	if !p.is(text) {
		return false
	}
	p.Next()
	return true
}

func (p *exprParser) expect(text string) {
	if !p.accept(text) {
		panic(unexpected(p.src, p.Peek(), `"`+text+`"`))
	}
}

// second returns the token after the next.
func (p *exprParser) second() *lexer.Token {
	defer p.LoadCheckpoint(p.MakeCheckpoint())
	p.Next()
	return p.Peek()
}

func (p *exprParser) deeper() {
	if p.depth++; p.depth > maxNesting {
		panic(errorAt(p.pos(), "this expression is nested more than %d deep", maxNesting))
	}
}

// expr parses an expression whose operators bind at least as tightly as the given one.
func (p *exprParser) expr(loosest string) ast.Expr { return p.climb(ast.Precedence(loosest)) }

// enclosed parses a whole expression between brackets or keywords.
func (p *exprParser) enclosed() ast.Expr {
	outer := p.redirects
	p.redirects = false
	e := p.item()
	p.redirects = outer
	return e
}

func (p *exprParser) climb(floor int) ast.Expr {
	depth := p.depth
	p.deeper()
	e := p.infixes(p.prefix(), floor)
	p.depth = depth
	return e
}

func (p *exprParser) infixes(left ast.Expr, floor int) ast.Expr {
	for {
		pos, op := p.pos(), p.infix()
		level := ast.Precedence(op)
		if level < floor {
			return left
		}
		if op == "+" || op == "-" {
			left = p.sum(left)
			continue
		}
		for range strings.FieldsSeq(op) {
			p.Next()
		}
		p.deeper()
		switch op {
		case "^":
			left = &ast.Binary{Pos: pos, Op: op, X: left, Y: p.climb(level)}
		case "..":
			r := &ast.Range{Pos: left.Start(), From: left, To: p.climb(level + 1)}
			if p.accept("by") {
				r.By = p.climb(level + 1)
			}
			left = r
		case "<", "<=", "=", "<>", ">=", ">":
			left = p.comparison(pos, op, left)
		default:
			left = &ast.Binary{Pos: pos, Op: op, X: left, Y: p.climb(level + 1)}
		}
	}
}

// comparison parses what follows a relation. It reads a <= b <= c as a <= b and b <= c.
func (p *exprParser) comparison(pos ast.Pos, op string, left ast.Expr) ast.Expr {
	level, chains := ast.Precedence(op), p.chains
	first := &ast.Binary{Pos: pos, Op: op, X: left, Y: p.climb(level + 1)}
	pos, op = p.pos(), p.infix()
	if ast.Precedence(op) != level || !strings.ContainsAny(op, "<=>") {
		return first
	}
	if p.chains > chains { // each level would double the work
		panic(errorAt(pos, "the middle of a chain of comparisons cannot hold another").withHint(`join two comparisons with "and"`))
	}
	p.Next()
	p.deeper()
	rest := p.comparison(pos, op, first.Y)
	p.chains++
	return &ast.Binary{Pos: pos, Op: "and", X: first, Y: rest}
}

// infix returns the next token as an infix operator.
func (p *exprParser) infix() string {
	switch op := p.Peek().Value; {
	case op == "==":
		return "="
	case op == "not" && p.second().EOF():
		panic(unexpected(p.src, p.second(), `"in" or "within"`))
	case op == "not":
		return "not " + p.second().Value
	case op == ">" && p.redirects:
		return ""
	default:
		return op
	}
}

func (p *exprParser) sum(first ast.Expr) ast.Expr {
	sum := &ast.Sum{Pos: first.Start(), Terms: []ast.Term{{X: first}}}
	for p.is("+") || p.is("-") {
		minus := p.Next().Value == "-"
		sum.Terms = append(sum.Terms, ast.Term{Minus: minus, X: p.expr("*")})
	}
	return sum
}

func (p *exprParser) prefix() ast.Expr {
	pos, t := p.pos(), p.Peek()
	switch t.Type {
	case tokNumber:
		return p.number()
	case tokString:
		return &ast.String{Pos: pos, Value: p.Next().Value[1:]}
	case tokOption:
		return &ast.OptionRef{Pos: pos, Name: p.Next().Value[1:]}
	}
	switch t.Value {
	case "-", "+":
		return &ast.Unary{Pos: pos, Op: p.Next().Value, X: p.expr("^")}
	case "not":
		return &ast.Unary{Pos: pos, Op: p.Next().Value, X: p.expr("=")}
	case "if":
		return p.conditional()
	case "(", "[":
		return p.bracketed()
	case "{":
		return p.braces()
	case "<<":
		return p.piecewise()
	}
	switch after := p.second().Value; {
	case after == "{" && reachOf(t.Value) != "":
		if reachOf(t.Value) == "and" { // a ">" in a condition compares
			defer func(outer bool) { p.redirects = outer }(p.redirects)
			p.redirects = false
		}
		return &ast.Iterated{Pos: pos, Op: p.Next().Value, Indexing: p.braces(), Body: p.expr(reachOf(t.Value))}
	case after == "(" && (t.Type == tokName || t.Value == "diff"):
		p.Next()
		p.Next()
		call := &ast.Call{Pos: pos, Name: t.Value, Args: p.listUntil(")")}
		if p.is("[") && p.Peek().Pos.Offset == endOf(&p.Range(p.RawCursor()-1, p.RawCursor())[0]) { // after a blank it may start a table's keys
			p.Next()
			call.Result = p.enclosed()
			p.expect("]")
		}
		return call
	case t.Value == "Infinity":
		p.Next()
		return &ast.Number{Pos: pos, Value: math.Inf(1)}
	case t.Type != tokName:
		panic(unexpected(p.src, t, "an expression"))
	}
	return p.ref()
}

// reachOf returns the loosest operator that an iterated operator's body takes in, or "" if op is not one.
func reachOf(op string) string {
	switch op {
	case "sum", "prod", "min", "max":
		return "*"
	case "setof":
		return "&"
	case "union":
		return "inter"
	case "inter":
		return "cross"
	case "forall", "exists":
		return "and"
	}
	return ""
}

func (p *exprParser) number() ast.Expr {
	pos, t := p.pos(), p.Next()
	value, ok := parseNumber(t.Value)
	if !ok {
		panic(errorAt(pos, "the number %s is too large", t.Value))
	}
	return &ast.Number{Pos: pos, Value: value}
}

// parseNumber converts a well-formed number, which may have Fortran's d for its exponent. It fails on overflow.
func parseNumber(text string) (float64, bool) {
	if i := strings.IndexAny(text, "dD"); i >= 0 {
		text = text[:i] + "e" + text[i+1:]
	}
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil
}

func (p *exprParser) ref() *ast.Ref {
	if p.Peek().Type != tokName {
		panic(unexpected(p.src, p.Peek(), "a name"))
	}
	ref := &ast.Ref{Pos: p.pos(), Name: p.Next().Value}
	for {
		switch {
		case ref.Subscripts == nil && p.is("[") && p.second().Value != "]":
			p.Next()
			ref.Subscripts = p.listUntil("]")
		case ref.Suffix == "" && p.is(".") && p.second().Type == tokName:
			p.Next()
			ref.Suffix = p.Next().Value
		default:
			return ref
		}
	}
}

func (p *exprParser) conditional() ast.Expr {
	pos := p.pos()
	p.Next()
	return p.branches(pos, p.enclosed())
}

func (p *exprParser) branches(pos ast.Pos, cond ast.Expr) ast.Expr {
	p.expect("then")
	c := &ast.Conditional{Pos: pos, Cond: cond, Then: p.expr("union")}
	if p.accept("else") {
		c.Else = p.expr("union")
	}
	return c
}

// bracketed parses an expression in parentheses, a tuple or an interval.
func (p *exprParser) bracketed() ast.Expr {
	pos, round := p.pos(), p.Next().Value == "("
	items := p.list()
	if len(items) == 2 && (p.is("]") || !round && p.is(")")) {
		return &ast.Interval{Pos: pos, Lo: items[0], Hi: items[1], OpenLo: round, OpenHi: p.Next().Value == ")"}
	}
	if !round {
		panic(errorAt(pos, "square brackets hold a subscript, or an interval [a, b]").
			withHint("group with round brackets, and write a set with braces"))
	}
	p.expect(")")
	if len(items) == 1 {
		return items[0]
	}
	return &ast.Tuple{Pos: pos, Items: items}
}

func (p *exprParser) braces() *ast.Braces {
	b := &ast.Braces{Pos: p.pos()}
	p.expect("{")
	if p.accept("}") {
		return b
	}
	if pos := p.pos(); p.accept("if") {
		cond := p.enclosed()
		if p.accept("}") {
			b.Cond = cond
			return b
		}
		b.Items = append(b.Items, p.branches(pos, cond))
	}
	if b.Items == nil || p.accept(",") {
		b.Items = append(b.Items, p.list()...)
	}
	if p.accept(":") {
		b.Cond = p.enclosed()
	}
	p.expect("}")
	return b
}

func (p *exprParser) piecewise() ast.Expr {
	pw := &ast.Piecewise{Pos: p.pos()}
	p.Next()
	pw.Breakpoints = p.listUntil(";")
	pw.Slopes = p.listUntil(">>")
	pw.X = p.expr("^")
	if pair, ok := pw.X.(*ast.Tuple); ok && len(pair.Items) == 2 {
		pw.X, pw.Zero = pair.Items[0], pair.Items[1]
	}
	return pw
}

func (p *exprParser) list() []ast.Expr {
	items := []ast.Expr{p.enclosed()}
	for p.accept(",") {
		items = append(items, p.enclosed())
	}
	return items
}

func (p *exprParser) listUntil(end string) (items []ast.Expr) {
	if !p.is(end) {
		items = p.list()
	}
	p.expect(end)
	return items
}

// item parses a member of a list: an expression, or "{indexing} item", which stands for many.
func (p *exprParser) item() ast.Expr {
	if !p.is("{") {
		return p.expr("or")
	}
	defer func(depth int) { p.depth = depth }(p.depth)
	p.deeper()
	b := p.braces()
	if p.startsOperand() {
		return &ast.Iterated{Pos: b.Pos, Indexing: b, Body: p.item()}
	}
	return p.infixes(b, ast.Precedence("or"))
}

// startsOperand reports whether the next token starts an expression, rather than continuing one that is a set.
func (p *exprParser) startsOperand() bool {
	switch t := p.Peek(); t.Value {
	case "(", "{", "-", "+", "if", "<<":
		return true
	case "not":
		return ast.Precedence(p.infix()) == 0
	case "diff":
		return p.diffIsFunction()
	default:
		return t.Type == tokName || t.Type == tokNumber || t.Type == tokString || t.Type == tokOption
	}
}

// diffIsFunction reports whether the "diff" ahead has parentheses with a comma at their top level.
func (p *exprParser) diffIsFunction() bool {
	defer p.LoadCheckpoint(p.MakeCheckpoint())
	p.Next()
	if !p.accept("(") {
		return false
	}
	for depth := 1; depth > 0 && !p.Peek().EOF(); {
		t := p.Next()
		if depth += nestingOf(t); depth == 1 && t.Value == "," {
			return true
		}
	}
	return false
}

// nestingOf returns 1 for an opening bracket, and -1 for a closing one.
func nestingOf(t *lexer.Token) int {
	switch t.Value {
	case "(", "[", "{":
		return 1
	case ")", "]", "}":
		return -1
	}
	return 0
}

// word parses a file name or an option's value: a string, an expression in parentheses, $option, or bare text up to
// white space or punctuation. Pieces with nothing between them are joined.
func (p *exprParser) word() ast.Expr {
	var joined ast.Expr
	for end := p.Peek().Pos.Offset; p.Peek().Pos.Offset == end && !p.Peek().EOF() && !p.is(";") && !p.is(","); {
		piece := p.wordPiece()
		end = endOf(&p.Range(p.RawCursor()-1, p.RawCursor())[0])
		if p.deeper(); joined != nil {
			piece = &ast.Binary{Pos: joined.Start(), Op: "&", X: joined, Y: piece}
		}
		joined = piece
	}
	return joined
}

func (p *exprParser) wordPiece() ast.Expr {
	bare := func(t *lexer.Token) bool {
		return t.Type != tokString && t.Type != tokOption && !t.EOF() && t.Type != tokUnclosed &&
			t.Value != unendedString && t.Value != ";" && t.Value != ","
	}
	if p.is("(") || !bare(p.Peek()) {
		return p.prefix()
	}
	pos := p.pos()
	end := pos.Offset
	for p.Peek().Pos.Offset == end && bare(p.Peek()) {
		end = endOf(p.Next())
	}
	return &ast.String{Pos: pos, Value: p.src.Text[pos.Offset:end], Bare: true}
}
