package lang

import "github.com/mdl-lang/mdl/ast"

type plotRule struct {
	Items    []item        `parser:"((?! 'over' '(' | 'with' Name | 'to' (?! ';')) @@ (',' @@)*)?"`
	Over     []item        `parser:"('over' ('(' @@ (',' @@)* ')' | @@))?"`
	To       expression    `parser:"('to' @@)?"`
	Settings []settingRule `parser:"('with' @@ (',' @@)*)? ';'"`
}

func (r *Reader) plot(pos ast.Pos, verb string) ast.Stmt {
	g := parse[plotRule](r)
	return &ast.Command{Pos: pos, Verb: verb, Args: exprsOf(g.Items), Over: exprsOf(g.Over), To: exprOf(g.To), Settings: r.settings(g.Settings)}
}
