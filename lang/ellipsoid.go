package lang

import "github.com/mdl-lang/mdl/ast"

type ellipsoidRule struct {
	Head      headRule   `parser:"@@ ':'"`
	Variables []loneItem `parser:"'(' @@ (',' @@)* ')'"`
	Center    []loneItem `parser:"','? 'center' '(' @@ (',' @@)* ')'"`
	Shape     []loneItem `parser:"','? 'shape' '(' @@ (',' @@)* ')' ';'"`
}

func (r *Reader) ellipsoid(pos ast.Pos, _ string) ast.Stmt {
	r.needName()
	g := parse[ellipsoidRule](r)
	return &ast.Ellipsoid{Head: r.head(pos, g.Head), Variables: exprsOf(g.Variables), Center: exprsOf(g.Center), Shape: exprsOf(g.Shape)}
}
