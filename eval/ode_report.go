package eval

import (
	"errors"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/ode"
)

// This file shows states to the user: in formulas, in errors, and in what is refused.

// explained replaces the error for an undefined state of g by the reason why its integration fails.
func explained(g *factor.Graph, err error) error {
	if undefined, ok := errors.AsType[*factor.DomainError](err); ok && undefined.Op == factor.Call {
		f, _, by := g.Callee(undefined.Node)
		if flow, ok := f.(*ode.Flow); ok {
			if reason := flow.Fault(len(by), undefined.Args); reason != nil {
				return reason
			}
		}
	}
	return err
}

// callSyntax returns a state by its name, and its derivative by an argument of its flow as a diff.
func callSyntax(g *factor.Graph, n factor.Node, args []ast.Expr) (e ast.Expr) {
	f, result, by := g.Callee(n)
	if flow, ok := f.(*ode.Flow); ok {
		e = &ast.Ref{Name: flow.StateName(result)}
	} else if f.Results() > 1 {
		e = &ast.Call{Name: f.Name(), Args: args, Result: &ast.Number{Value: float64(result + 1)}}
	} else {
		e = &ast.Call{Name: f.Name(), Args: args}
	}
	for _, k := range by {
		e = &ast.Call{Name: "diff", Args: []ast.Expr{e, args[k]}}
	}
	return e
}

// expandODE compiles "expand" of a block's name, and returns nil for anything else.
func (c *compiler) expandODE(e ast.Expr) action {
	ref, ok := e.(*ast.Ref)
	if !ok || ref.Subscripts != nil || ref.Suffix != "" || c.dummy(ref.Name) != nil {
		return nil
	}
	s := c.Session
	b, ok := s.names[ref.Name].(*odeBlock)
	if !ok {
		return nil
	}
	return func(frame) {
		s.flowOf(b)
		u := s.odeUnparser(b, b.system.States)
		s.printf("ode %s for %s in [%s, %s] {\n", b.name, b.time, ast.Format(u.node(b.system.From)), ast.Format(u.node(b.system.To)))
		for _, st := range b.system.States {
			s.printf("\t%s\n", stateText(u, st))
		}
		s.printf("}\n\n")
	}
}

func (s *Session) expandState(m member) {
	b := m.state.block
	s.flowOf(b)
	own := b.system.States[m.state.first+m.i:][:1]
	s.printf("%s\n\n", stateText(s.odeUnparser(b, own), own[0]))
}

// odeUnparser prepares the formulas of some states of a block, and prints the definitions that they need.
func (s *Session) odeUnparser(b *odeBlock, states []ode.State) *unparser {
	u := newUnparser(s.graph, func(id int) string {
		switch place := stateID(id); {
		case id == timeID:
			return b.time
		case place < len(b.system.States):
			return b.system.States[place].Name
		}
		return s.nameOfID(id)
	})
	roots := []factor.Node{b.system.From, b.system.To}
	for _, st := range states {
		roots = append(roots, st.Start, st.Rate)
	}
	u.prepare(roots...)
	for _, text := range u.takeDefinitions() {
		s.printf("%s\n", text)
	}
	return u
}

func stateText(u *unparser, st ode.State) string {
	return "state " + st.Name + " := " + ast.Format(u.node(st.Start)) + ", rate " + ast.Format(u.node(st.Rate)) + ";"
}

// refuseStates refuses to write a problem that uses a state to a file.
func refuseStates(pos ast.Pos, p *factor.Problem, file string) {
	for n := factor.Node(0); p.Graph != nil && int(n) < p.Graph.Len(); n++ {
		if p.Graph.Op(n) != factor.Call {
			continue
		}
		f, result, _ := p.Graph.Callee(n)
		if flow, ok := f.(*ode.Flow); ok {
			failWithHint(pos, "mdl's own solvers can use states; for another solver, write the steps of an integration as constraints",
				"cannot write %s: the format has no differential equations, and the problem uses state %s of %s", file, flow.StateName(result), flow.Name())
		}
	}
}
