package lang

import (
	"slices"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/mdl-lang/mdl/ast"
)

// This file builds syntax trees from what the rules of grammar.go capture.

func exprOf(part any) ast.Expr {
	e, _ := part.(ast.Expr)
	return e
}

func bracesOf(part any) *ast.Braces {
	b, _ := part.(*ast.Braces)
	return b
}

func refOf(part any) *ast.Ref {
	ref, _ := part.(*ast.Ref)
	return ref
}

func exprsOf[T any](parts []T) (exprs []ast.Expr) {
	for _, part := range parts {
		exprs = append(exprs, exprOf(part))
	}
	return exprs
}

// firstOf returns the one of a rule's alternatives that matched.
func firstOf(parts ...any) ast.Expr {
	for _, part := range parts {
		if part != nil {
			return exprOf(part)
		}
	}
	return nil
}

func (r *Reader) name(g nameRule) ast.Name { return ast.Name{Pos: r.posAt(g.Pos.Offset), Text: g.Text} }

func (r *Reader) head(pos ast.Pos, g headRule) ast.Head {
	head := ast.Head{Pos: pos, Name: r.name(g.Name), Indexing: bracesOf(g.Indexing), Text: r.text[pos.Offset:r.offset]}
	if g.Alias != "" {
		head.Alias = g.Alias[1:]
	}
	return head
}

// needName refuses a declaration that does not go on with a name.
func (r *Reader) needName() {
	if t := r.peek(); t.Type != tokName {
		panic(unexpected(r.src, &t, "a name"))
	}
}

func (r *Reader) declaration(pos ast.Pos, keyword string) ast.Stmt {
	r.needName()
	g := parse[declarationRule](r)
	decl := &ast.Declaration{Head: r.head(pos, g.Head), Keyword: keyword}
	for _, a := range g.Attributes {
		attribute := ast.Attribute{
			Pos:      r.posAt(a.Pos.Offset),
			Keyword:  a.Flag + a.Order + a.Keyword + a.Column,
			Indexing: bracesOf(a.Indexing),
			Target:   refOf(a.Target),
			Value:    firstOf(a.By, a.Value, a.Coef),
		}
		if a.Reversed {
			attribute.Keyword += " reversed"
		}
		decl.Attributes = append(decl.Attributes, attribute)
	}
	return decl
}

func (r *Reader) constraint(pos ast.Pos, keyword string) ast.Stmt {
	r.needName()
	if keyword != "node" && !r.startsConstraint() && r.endsWithoutColon() {
		panic(errorAt(r.posAt(r.peek().Pos.Offset), "a constraint starts with its name and a colon").
			withHint("write it as in: subject to Limit: x + y <= 1;"))
	}
	g := parse[constraintRule](r)
	c := &ast.Constraint{Head: r.head(pos, g.Head), Node: keyword == "node", Dual: exprOf(g.Dual)}
	if g.First != nil {
		c.Sides = append(c.Sides, exprOf(g.First))
	}
	for _, side := range g.Rest {
		relation := ast.Name{Pos: r.posAt(side.Pos.Offset), Text: side.Relation}
		switch relation.Text {
		case "==":
			relation.Text = "="
		case "<", ">":
			panic(errorAt(relation.Pos, "a constraint cannot be strict").withHint("write %s=", relation.Text))
		case "<>":
			panic(errorAt(relation.Pos, "a constraint's relation is <=, >= or ="))
		}
		c.Sides, c.Relations = append(c.Sides, exprOf(side.Side)), append(c.Relations, relation)
	}
	switch {
	case len(c.Relations) == 0 && (c.Name.Text == "minimize" || c.Name.Text == "maximize"):
		panic(errorAt(pos, "an objective needs a name").withHint("write it as in: %s Cost: x + y;", c.Name.Text))
	case len(c.Relations) == 0 && (!c.Node || len(c.Sides) > 0):
		panic(errorAt(r.posAt(r.offset-1), "constraint %s has no relation", c.Name.Text).
			withHint("write it as in %s: x + y <= 1;", c.Name.Text))
	case len(c.Relations) > 2:
		panic(errorAt(c.Relations[2].Pos, "a constraint has at most two relations"))
	case len(c.Relations) == 2 && (c.Relations[0].Text != c.Relations[1].Text || c.Relations[0].Text == "="):
		panic(errorAt(c.Relations[1].Pos, "the two relations of a constraint must both be <=, or both >="))
	}
	return c
}

func (r *Reader) endsWithoutColon() bool {
	tokens := r.statementTokens()
	has := func(text string) bool {
		return slices.ContainsFunc(tokens, func(t lexer.Token) bool { return t.Value == text })
	}
	return has(";") && !has(":")
}

func (r *Reader) objective(pos ast.Pos, keyword string) ast.Stmt {
	r.needName()
	g := parse[objectiveRule](r)
	return &ast.Objective{Head: r.head(pos, g.Head), Maximize: keyword == "maximize", Body: exprOf(g.Body)}
}

// problem declares a problem if a colon follows its name, and selects one otherwise.
func (r *Reader) problem(pos ast.Pos, keyword string) ast.Stmt {
	if !r.startsConstraint() {
		return r.listCommand(pos, keyword)
	}
	g := parse[problemRule](r)
	return &ast.Problem{Head: r.head(pos, g.Head), Items: exprsOf(g.Items)}
}

func (r *Reader) table(pos ast.Pos, _ string) ast.Stmt {
	r.needName()
	g := parse[tableRule](r)
	t := &ast.Table{Head: r.head(pos, g.Head), Direction: g.Direction, Strings: exprsOf(g.Strings), Columns: columnsOf(g.Columns)}
	if key := g.Key; key != nil {
		t.Set, t.Arrow, t.Keys = exprOf(key.Set), key.Arrow, columnsOf(key.Columns)
		if t.Set == nil && t.Arrow != "" {
			panic(errorAt(t.Name.Pos, "the arrow %s of this table needs a set before it", t.Arrow))
		}
		if t.Set == nil && key.Flow != "" && t.Direction == "" {
			t.Direction = key.Flow
		}
	}
	return t
}

func columnsOf(rules []columnRule) (columns []ast.Column) {
	for _, g := range rules {
		columns = append(columns, ast.Column{
			Indexing:  bracesOf(g.Indexing),
			Value:     firstOf(g.Each, g.Value),
			Heading:   firstOf(g.Of, g.Heading),
			Direction: g.Direction,
		})
	}
	return columns
}

func (r *Reader) check(pos ast.Pos, keyword string) ast.Stmt {
	if r.accept(";") {
		return &ast.Command{Pos: pos, Verb: keyword}
	}
	g := parse[checkRule](r)
	return &ast.Check{Pos: pos, Indexing: bracesOf(g.Indexing), Cond: exprOf(g.Cond)}
}

func (r *Reader) assign(pos ast.Pos, keyword string) ast.Stmt {
	g := parse[assignRule](r)
	if keyword == "let" && g.Value == nil {
		panic(errorAt(r.posAt(r.offset-1), `expected ":=" and a value`))
	}
	return &ast.Assign{Pos: pos, Keyword: keyword, Indexing: bracesOf(g.Indexing), Target: refOf(g.Target), Value: exprOf(g.Value)}
}

func (g *redirectRule) redirect() *ast.Redirect {
	if g == nil {
		return nil
	}
	if name, ok := g.File.(*ast.String); ok && name.Bare && numberLength(name.Value) == len(name.Value) {
		panic(errorAt(name.Pos, "%s would be the name of a file here", name.Value).withHint("to compare, put the comparison in parentheses"))
	}
	return &ast.Redirect{Op: g.Op, File: exprOf(g.File)}
}

func (r *Reader) listCommand(pos ast.Pos, verb string) ast.Stmt {
	if t := r.peek(); verb == "end" && t.EOF() {
		return &ast.Command{Pos: pos, Verb: verb} // MathProg allows the last semicolon to be missing
	}
	g := parse[listRule](r)
	return &ast.Command{Pos: pos, Verb: verb, Indexing: bracesOf(g.Indexing), Args: exprsOf(g.Items), Redirect: g.Redirect.redirect()}
}

func (r *Reader) printf(pos ast.Pos, verb string) ast.Stmt {
	g := parse[printfRule](r)
	return &ast.Command{Pos: pos, Verb: verb, Indexing: bracesOf(g.Indexing), Args: exprsOf(g.Items), Redirect: g.Redirect.redirect()}
}

func (r *Reader) read(pos ast.Pos, verb string) ast.Stmt {
	g := parse[readRule](r)
	from := &ast.Redirect{Op: "<", File: exprOf(g.File)}
	return &ast.Command{Pos: pos, Verb: verb, Indexing: bracesOf(g.Indexing), Args: exprsOf(g.Items), Redirect: from}
}

func (r *Reader) verb(pos ast.Pos, verb string) ast.Stmt {
	g := parse[verbRule](r)
	c := &ast.Command{Pos: pos, Verb: verb, Args: exprsOf(g.Items), Over: exprsOf(g.Over), Redirect: g.Redirect.redirect()}
	if g.Method != nil {
		c.Method = new(r.name(*g.Method))
	}
	c.Settings = r.settings(g.Settings)
	return c
}

func (r *Reader) settings(rules []settingRule) (settings []ast.Setting) {
	for _, setting := range rules {
		settings = append(settings, ast.Setting{Name: r.name(setting.Name), Value: exprOf(setting.Value)})
	}
	return settings
}

func (r *Reader) fileCommand(pos ast.Pos, verb string) ast.Stmt {
	g := parse[fileRule](r)
	return &ast.Command{Pos: pos, Verb: verb, Args: exprsOf(g.Files), Redirect: g.Redirect.redirect()}
}

func (r *Reader) include(pos ast.Pos, verb string) ast.Stmt {
	return &ast.Command{Pos: pos, Verb: verb, Args: []ast.Expr{exprOf(parse[includeRule](r).File)}}
}

func (r *Reader) option(pos ast.Pos, _ string) ast.Stmt {
	c := &ast.Command{Pos: pos, Verb: "option"}
	for _, g := range parse[optionRule](r).Settings {
		c.Settings = append(c.Settings, ast.Setting{Name: ast.Name{Pos: r.posAt(g.Pos.Offset), Text: g.Name}, Value: exprOf(g.Value)})
	}
	return c
}
