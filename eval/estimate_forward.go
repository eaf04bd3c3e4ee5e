package eval

import (
	"context"
	"slices"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/inverse"
)

// This file builds the forward problems. It assigns the parameters as let would, so that they may stand anywhere in
// the model, and only what depends on them is computed again.

// varying runs do, which may change the unknowns and the conditions, and then puts their data back.
func (e *estimation) varying(do func()) {
	e.rest = map[*param]func(){}
	defer func() {
		for _, restore := range e.rest {
			restore()
		}
		e.changed()
	}()
	do()
}

// give assigns a value for the time of varying.
func (e *estimation) give(m paramMember, value atom) {
	p := m.param
	if i := p.keys.find(m.key); i >= 0 && p.given[i] == value {
		return
	}
	if e.rest[p] == nil {
		size, atoms, given, origins, seen := p.keys.size, slices.Clone(p.keys.atoms), slices.Clone(p.given), slices.Clone(p.origins), p.seen
		e.rest[p] = func() {
			p.keys = &set{dim: p.dim, size: size, atoms: slices.Clone(atoms)}
			p.given, p.origins, p.seen, p.unchecked = slices.Clone(given), slices.Clone(origins), seen, nil
			p.valid.invalidate()
		}
	}
	p.assign(m.pos, m.key, value)
	e.changed()
}

// problem is the estimate as the solver sees it. It must be called while varying.
func (e *estimation) problem(r *request) *inverse.Problem {
	p := &inverse.Problem{Observed: e.values}
	for _, u := range e.unknowns {
		p.Unknowns = append(p.Unknowns, u.Unknown)
	}
	for _, d := range e.decisions {
		p.Sigma = append(p.Sigma, d.sigma)
	}
	p.Forward = func(values []float64, row int) (in inverse.Instance, err error) {
		err = e.guard(func() { in = e.forward(*e.watch.ctx.Load(), r.pos, values, row) })
		return in, err
	}
	if e.where == nil {
		return p
	}
	// The conditions may be undefined in a part of the box.
	var all conditions
	var err error
	for _, share := range []float64{0.5, 0.382, 0.854, 0.146, 1, 0} {
		values := make([]float64, len(e.unknowns))
		for j, u := range e.unknowns {
			values[j], share = u.Lower+share*(u.Upper-u.Lower), 1-share
		}
		if all, err = e.conditionsAt(values); err == nil {
			break
		}
	}
	e.stopIfDone()
	if must(r.pos, err); all.equations != nil {
		p.Equations, p.Where = all.equations, func(values []float64) []float64 {
			at, _ := e.conditionsAt(values) // after an error the list is short, which rules the values out
			return at.values
		}
	}
	return p
}

func (e *estimation) forward(ctx context.Context, pos ast.Pos, values []float64, row int) inverse.Instance {
	settings := e.settings[row]
	for k, value := range settings {
		if restore := e.rest[e.columns[k].param]; value == noValue && restore != nil {
			restore()
			e.changed()
		}
	}
	for k, value := range settings {
		if value != noValue {
			e.give(e.columns[k], value)
		}
	}
	for j, u := range e.unknowns {
		u.admit(e.Session, u.pos, u.key, numberAtom(values[j]))
		e.give(u.paramMember, numberAtom(values[j]))
	}
	in := e.instantiate(Collected, 1)
	e.refuseOrderedSets(pos, in)
	result := inverse.Instance{Problem: in.Problem, Graph: factor.NewGraph(), Outputs: make([]factor.Node, len(e.decisions))}
	if linear := e.linearized(ctx, pos, in); linear != nil {
		result.Problem = linear
	}
	for k, d := range e.decisions {
		if observed := e.values[row][k]; observed == observed {
			result.Outputs[k] = e.nodeOfMember(pos, member{d.component, e.position(pos, &d.entity, d.key)})
		}
	}
	e.settleValues()
	column := make([]int, len(e.x)) // from 1
	for j, m := range in.vars.all {
		column[m.id()] = j + 1
	}
	result.Outputs = result.Graph.Import(e.graph, result.Outputs, func(id int) factor.Node {
		if column[id] == 0 {
			return result.Graph.Const(e.x[id])
		}
		return result.Graph.Var(column[id] - 1)
	})
	return result
}
