package lang

import (
	"io"
	"maps"
	"slices"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/internal/spell"
)

// A Reader yields the statements of a source one at a time, since running one may change what follows.
type Reader struct {
	scanner
	parser *Parser
	src    *ast.Source
	inData bool
	depth  int // of blocks
	start  int // of the innermost statement

	verbatim map[int]int // for Format, where those statements end that it must leave alone
}

// Open returns a reader for src, which starts in data mode if inData is set.
func (p *Parser) Open(src *ast.Source, inData bool) *Reader {
	return &Reader{scanner: scanner{text: src.Text}, parser: p, src: src, inData: inData}
}

// InData reports whether the reader is in a data section.
func (r *Reader) InData() bool { return r.inData }

// Next returns the next statement, or io.EOF. Any other error is an [*Error], and the reader then goes on
// after the faulty statement. "data;" and "model;" only change the mode, and are not returned.
func (r *Reader) Next() (stmt ast.Stmt, err error) {
	for stmt == nil && err == nil {
		if first := r.peek(); first.EOF() {
			return nil, io.EOF
		}
		start := r.scanner
		if stmt, err = r.tryStatement(); err != nil {
			r.scanner, r.depth = start, 0
			r.skipStatement()
		}
	}
	return stmt, err
}

func (r *Reader) tryStatement() (stmt ast.Stmt, err error) {
	defer catch(&err)
	return r.statement(), nil
}

// skipStatement passes a statement that has an error, with the blocks that it opens.
func (r *Reader) skipStatement() {
	first := r.peek().Value
	compound := first == "for" || first == "if" || first == "repeat" || first == "ode" || first == "unit" || first == "{"
	for depth, inBody := 0, false; ; {
		t := r.next()
		if compound && (t.Value == "{" || t.Value == "}") {
			depth += nestingOf(&t)
		}
		inBody = inBody || t.Value == ";"
		if t.EOF() || depth <= 0 && inBody && r.peek().Value != "else" {
			return
		}
	}
}

func (r *Reader) posAt(offset int) ast.Pos { return ast.Pos{Source: r.src, Offset: offset} }

func (r *Reader) accept(text string) bool {
	if r.peek().Value != text {
		return false
	}
	r.next()
	return true
}

// statement returns nil for a statement that does nothing.
func (r *Reader) statement() ast.Stmt {
	start := r.peek().Pos.Offset
	stmt := r.anyStatement()
	if r.verbatim != nil {
		r.noteVerbatim(stmt, start)
	}
	return stmt
}

func (r *Reader) anyStatement() ast.Stmt {
	first := r.peek()
	r.start = first.Pos.Offset
	pos := r.posAt(r.start)
	switch {
	case r.accept(";"):
		return nil
	case r.inData && isDataKeyword(first.Value):
		return r.dataStatement()
	case first.Value == "{":
		return &ast.If{Pos: pos, Then: r.body()}
	}
	r.inData = r.inData && first.Value == "include"
	if r.startsConstraint() {
		return r.constraint(pos, "")
	}
	r.next()
	if mode := first.Value; (mode == "data" || mode == "model") && r.depth == 0 && r.accept(";") {
		r.inData = mode == "data"
		return nil
	}
	if keyword, ok := r.secondKeyword(first.Value); ok {
		return r.ruleOf(keyword)(r, pos, keyword)
	}
	if rule := r.ruleOf(first.Value); rule != nil {
		return rule(r, pos, first.Value)
	}
	panic(r.unknown(&first))
}

// A statementRule parses what follows a statement's keywords.
type statementRule func(r *Reader, pos ast.Pos, keyword string) ast.Stmt

// statementRules returns the rule for each keyword that can start a statement.
func statementRules() map[string]statementRule {
	rules := map[string]statementRule{}
	add := func(rule statementRule, keywords ...string) {
		for _, keyword := range keywords {
			rules[keyword] = rule
		}
	}
	add((*Reader).declaration, "set", "param", "var", "arc", "suffix")
	add((*Reader).constraint, "s.t.", "subject to", "subj to", "node")
	add((*Reader).objective, "minimize", "maximize")
	add((*Reader).problem, "problem")
	add((*Reader).table, "table")
	add((*Reader).ode, "ode")
	add((*Reader).unit, "unit")
	add((*Reader).function, "function")
	add((*Reader).verb, "sample", "profile")
	add((*Reader).estimate, "estimate")
	add((*Reader).ellipsoid, "ellipsoid")
	add((*Reader).strayState, "state")
	add((*Reader).check, "check")
	add((*Reader).assign, "let", "fix", "unfix")
	add((*Reader).listCommand, "display", "print", "expand", "solexpand", "show", "drop", "restore", "objective",
		"reset", "reset data", "reset options", "update data", "read table", "write table", "use point",
		"break", "continue", "end", "quit", "exit")
	add((*Reader).plot, "plot", "plot region", "plot sparsity", "plot graph", "plot points", "plot profile", "plot tree")
	add((*Reader).help, "help")
	add((*Reader).printf, "printf")
	add((*Reader).read, "read")
	add((*Reader).verb, "solve", "solve all", "explain", "tear", "bound", "tighten", "gradient", "jacobian", "hessian")
	add((*Reader).fileCommand, "model", "data", "commands", "write", "write points", "close", "shell")
	add((*Reader).include, "include")
	add((*Reader).option, "option", "options")
	add((*Reader).forLoop, "for")
	add((*Reader).repeatLoop, "repeat")
	add((*Reader).ifStatement, "if")
	return rules
}

func (r *Reader) ruleOf(keyword string) statementRule {
	if r.parser.statements == nil {
		r.parser.statements = statementRules()
	}
	return r.parser.statements[keyword]
}

// secondKeyword takes the next word if it makes a keyword of two words with the first.
func (r *Reader) secondKeyword(first string) (keyword string, ok bool) {
	ahead := r.scanner
	second := ahead.next()
	keyword = first + " " + second.Value
	if second.Type != tokName || r.ruleOf(keyword) == nil {
		return "", false
	}
	// In "read table < file" and "write points.nl", the second word is what the command works on.
	if third := ahead.next(); first == "read" && third.Type != tokName ||
		first == "write" && third.Value == "." && third.Pos.Offset == endOf(&second) {
		return "", false
	}
	r.next()
	return keyword, true
}

// startsConstraint reports whether the text ahead is `name "alias" {indexing}:`, and no command can have that form.
func (r *Reader) startsConstraint() bool {
	ahead := r.scanner
	name := ahead.next()
	if name.Type != tokName || name.Value == "check" {
		return false
	}
	t := ahead.next()
	if t.Type == tokString {
		t = ahead.next()
	}
	if t.Value == "{" {
		switch name.Value {
		case "display", "print", "printf", "for", "read", "expand", "solexpand":
			return false
		}
		for depth := 1; depth > 0 && t.Value != ";" && !t.EOF(); {
			t = ahead.next()
			depth += nestingOf(&t)
		}
		t = ahead.next()
	}
	if name.Value == "param" && t.Value == ":" {
		panic(errorAt(r.posAt(name.Pos.Offset), "a table of data stands outside a data section").
			withHint(`put "data;" before it, or move it to a .dat file`))
	}
	return t.Value == ":"
}

func (r *Reader) unknown(first *lexer.Token) *Error {
	if first.Type != tokName {
		return unexpected(r.src, first, "a declaration or a command")
	}
	e := errorAt(r.posAt(first.Pos.Offset), "%q is not a declaration or a command", first.Value)
	keywords := slices.Collect(maps.Keys(r.parser.statements))
	rest := r.statementTokens()
	if near := spell.Nearest(first.Value, keywords); near != "" {
		e.Hint = "did you mean " + near + "?"
	} else if near := spell.Nearest(first.Value+" "+rest[0].Value, keywords); near != "" {
		e.Hint = "did you mean " + near + "?"
	} else if slices.ContainsFunc(rest, func(t lexer.Token) bool { return t.Value == ":=" }) {
		e.Hint = `an assignment starts with "let"`
	} else {
		e.Hint = `a constraint starts with its name and a colon, and "display" shows a value`
	}
	// Without its semicolon, this may yet become a constraint.
	e.Incomplete = len(rest) == 1 || rest[len(rest)-2].Value != ";"
	return e
}

// body parses a block in braces, or a single statement.
func (r *Reader) body() (stmts []ast.Stmt) {
	open := r.peek()
	if r.depth++; r.depth > maxNesting/10 {
		panic(errorAt(r.posAt(open.Pos.Offset), "statements are nested more than %d deep", maxNesting/10))
	}
	r.inData = false
	for block := r.accept("{"); !block || !r.accept("}"); {
		if t := r.peek(); t.EOF() && block {
			panic(&Error{Pos: r.posAt(open.Pos.Offset), Message: `this block does not end: a "}" is missing`, Incomplete: true})
		}
		if stmt := r.statement(); stmt != nil {
			stmts = append(stmts, stmt)
		}
		if !block {
			break
		}
	}
	r.depth--
	return stmts
}

func (r *Reader) forLoop(pos ast.Pos, _ string) ast.Stmt {
	g := parseHead[forRule](r)
	return &ast.For{Pos: pos, Label: g.Label, Indexing: bracesOf(g.Indexing), Body: r.body()}
}

func (r *Reader) repeatLoop(pos ast.Pos, _ string) ast.Stmt {
	loop := &ast.Repeat{Pos: pos}
	if r.peek().Value != "{" {
		g := parseHead[repeatRule](r)
		loop.Label, loop.Before = g.Label, g.Test.condition()
	}
	if t := r.peek(); t.Value != "{" {
		panic(unexpected(r.src, &t, `"{"`))
	}
	loop.Body = r.body()
	if next := r.peek().Value; (next == "while" || next == "until") && !r.startsConstraint() {
		loop.After = parse[lastTestRule](r).Test.condition()
	}
	return loop
}

func (t *testRule) condition() ast.Expr {
	if t == nil {
		return nil
	}
	cond := exprOf(t.Cond)
	if t.Until {
		return &ast.Unary{Pos: cond.Start(), Op: "not", X: cond}
	}
	return cond
}

func (r *Reader) ifStatement(pos ast.Pos, _ string) ast.Stmt {
	stmt := &ast.If{Pos: pos, Cond: exprOf(parseHead[ifRule](r).Cond), Then: r.body()}
	if ahead := r.scanner; ahead.next().Value == ";" && ahead.next().Value == "else" {
		r.next()
	}
	if r.accept("else") {
		stmt.Else = r.body()
	}
	return stmt
}

// help takes any words, reserved ones too.
func (r *Reader) help(pos ast.Pos, verb string) ast.Stmt {
	c := &ast.Command{Pos: pos, Verb: verb}
	for t := r.next(); t.Value != ";" && !t.EOF(); t = r.next() {
		c.Args = append(c.Args, &ast.String{Pos: r.posAt(t.Pos.Offset), Value: t.Value, Bare: true})
	}
	return c
}
