package lang

import "github.com/mdl-lang/mdl/ast"

// This file is the grammar of the unit block and of the function declaration.

type unitRule struct {
	Name  nameRule `parser:"@@"`
	Alias string   `parser:"@String?"`
}

type functionRule struct {
	Name    nameRule `parser:"@@"`
	Alias   string   `parser:"@String?"`
	Command operand  `parser:"('pipe' @@"`
	Results operand  `parser:"('returns' @@)?)? ';'"`
}

func (r *Reader) unit(pos ast.Pos, _ string) ast.Stmt {
	r.needName()
	g := parse[unitRule](r)
	if t := r.peek(); t.Value != "{" {
		panic(unexpected(r.src, &t, `"{"`).withHint("write it as in: unit Mill { var speed >= 1, <= 9; }"))
	}
	block := &ast.Unit{Body: r.body()}
	r.start = pos.Offset
	for _, stmt := range block.Body {
		switch stmt.(type) {
		case *ast.Declaration, *ast.Constraint, *ast.Objective, *ast.ODE, *ast.Ellipsoid, *ast.Function, *ast.Check:
		case *ast.Unit:
			panic(errorAt(stmt.Start(), "a unit cannot hold another").withHint(`is a "}" missing before it?`))
		default:
			panic(errorAt(stmt.Start(), "a unit holds only declarations").withHint(`commands and data follow its "}"`))
		}
	}
	block.Head = r.head(pos, headRule{Name: g.Name, Alias: g.Alias})
	return block
}

func (r *Reader) function(pos ast.Pos, _ string) ast.Stmt {
	r.needName()
	g := parse[functionRule](r)
	f := &ast.Function{Head: r.head(pos, headRule{Name: g.Name, Alias: g.Alias}), Command: exprOf(g.Command), Results: exprOf(g.Results)}
	if f.Command == nil {
		panic(errorAt(f.Name.Pos, "function %s names no program", f.Name.Text).
			withHint(`write it as in: function sim pipe "python3 sim.py" returns 2;`))
	}
	return f
}
