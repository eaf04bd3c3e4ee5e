package lang

import (
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/mdl-lang/mdl/ast"
)

// This file is the grammar of the ode block.

type odeRule struct {
	Name  nameRule   `parser:"@@"`
	Alias string     `parser:"@String?"`
	Time  nameRule   `parser:"'for' @@"`
	From  expression `parser:"'in' '[' @@"`
	To    expression `parser:"',' @@ ']'"`
}

type stateRule struct {
	Head    headRule          `parser:"@@"`
	Phrases []statePhraseRule `parser:"(','? @@)* ';'"`
}

type statePhraseRule struct {
	Pos     lexer.Position
	Keyword string  `parser:"@(':=' | 'rate' | '=' | '>=' | '<=')"`
	Value   operand `parser:"@@"`
}

const (
	odeHint   = "write it as in: ode Batch for t in [0, 10] { state A := 2, rate -k*A; }"
	stateHint = "write it as in: state A := 2, rate -k*A;"
)

func (r *Reader) ode(pos ast.Pos, _ string) ast.Stmt {
	r.needName()
	g := parse[odeRule](r)
	block := &ast.ODE{Time: r.name(g.Time), From: exprOf(g.From), To: exprOf(g.To)}
	open := r.next()
	if open.Value != "{" {
		panic(unexpected(r.src, &open, `"{"`).withHint(odeHint))
	}
	for t := r.next(); t.Value != "}"; t = r.next() {
		switch {
		case t.EOF():
			panic(&Error{Pos: r.posAt(open.Pos.Offset), Message: `this block does not end: a "}" is missing`, Incomplete: true})
		case t.Value == "state":
			block.States = append(block.States, r.state(r.posAt(t.Pos.Offset)))
		case t.Value != ";":
			panic(unexpected(r.src, &t, `"state" or "}"`).withHint("an ode block holds only states; declare the rest before it"))
		}
	}
	if block.States == nil {
		panic(errorAt(r.posAt(open.Pos.Offset), "this block has no states").withHint(odeHint))
	}
	block.Head = r.head(pos, headRule{Name: g.Name, Alias: g.Alias})
	return block
}

func (r *Reader) state(pos ast.Pos) *ast.State {
	r.needName()
	g := parse[stateRule](r)
	state := &ast.State{Head: r.head(pos, g.Head)}
	for _, phrase := range g.Phrases {
		at, part := r.posAt(phrase.Pos.Offset), &state.Rate
		switch phrase.Keyword {
		case ":=":
			part = &state.Initial
		case "=":
			panic(errorAt(at, `the start value of a state follows ":="`).withHint(stateHint))
		case ">=", "<=":
			panic(errorAt(at, "a state has no bounds").withHint("a constraint can limit its value at the end of the horizon"))
		}
		if *part != nil {
			panic(errorAt(at, "%q is said twice of %s", phrase.Keyword, state.Name.Text))
		}
		*part = exprOf(phrase.Value)
	}
	if state.Initial == nil {
		panic(errorAt(state.Name.Pos, "state %s has no start value", state.Name.Text).withHint(stateHint))
	} else if state.Rate == nil {
		panic(errorAt(state.Name.Pos, "state %s has no rate", state.Name.Text).withHint(stateHint))
	}
	return state
}

func (r *Reader) strayState(pos ast.Pos, _ string) ast.Stmt {
	e := errorAt(pos, "a state belongs in an ode block").withHint(odeHint)
	e.Incomplete = len(r.statementTokens()) == 1 // it may yet become the name of a constraint
	panic(e)
}
