package lang

import "github.com/mdl-lang/mdl/ast"

type estimateRule struct {
	Items    []item        `parser:"@@ (',' @@)*"`
	From     expression    `parser:"'from' @@"`
	Where    []loneItem    `parser:"('where' @@ (',' @@)*)?"`
	Method   *nameRule     `parser:"('using' @@)?"`
	Settings []settingRule `parser:"('with' @@ (',' @@)*)?"`
	Redirect *redirectRule `parser:"@@? ';'"`
}

func (r *Reader) estimate(pos ast.Pos, verb string) ast.Stmt {
	g := parse[estimateRule](r)
	c := &ast.Command{Pos: pos, Verb: verb, Args: exprsOf(g.Items), From: exprOf(g.From), Where: exprsOf(g.Where),
		Settings: r.settings(g.Settings), Redirect: g.Redirect.redirect()}
	if g.Method != nil {
		c.Method = new(r.name(*g.Method))
	}
	return c
}
