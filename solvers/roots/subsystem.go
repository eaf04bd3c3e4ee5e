package roots

import (
	"context"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers/internal/prune"
	"github.com/mdl-lang/mdl/solvers/internal/relax"
)

// A subsystem is some equations and inequalities of a problem, exactly as they are written there.
// Its variables are its unknowns, and then the others that it mentions.
type subsystem struct {
	factor.Problem               // the equations and then the inequalities
	n              int           // the number of unknowns, and of equations
	vars           []int         // their indices in the whole problem
	residuals      []factor.Node // of the equations
}

// newSubsystem starts its variables with these, of which as many are unknowns as there are equations.
func newSubsystem(p *factor.Problem, vars, equations, inequalities []int) *subsystem {
	g := factor.NewGraph()
	s := &subsystem{Problem: factor.Problem{Graph: g, Params: p.Params}, n: len(equations)}
	places := map[int]int{}
	leaf := func(j int) factor.Node {
		if _, known := places[j]; !known {
			places[j], s.vars = len(s.vars), append(s.vars, j)
			s.Vars = append(s.Vars, factor.Variable{Lower: p.Vars[j].Lower, Upper: p.Vars[j].Upper})
		}
		return g.Var(places[j])
	}
	for _, j := range vars {
		leaf(j)
	}
	for k, i := range slices.Concat(equations, inequalities) {
		c, addends := p.Constraints[i], []factor.Node{factor.Zero}
		if c.Expr != factor.Zero {
			addends = g.Import(p.Graph, []factor.Node{c.Expr}, leaf)
		}
		for _, t := range c.Terms {
			addends = append(addends, g.Apply(factor.Mul, g.Const(t.Coef), leaf(int(t.Var))))
		}
		c.Row = factor.Row{Expr: g.Apply(factor.Sum, addends...)}
		if s.Constraints = append(s.Constraints, c); k < s.n {
			s.residuals = append(s.residuals, g.Apply(factor.Sum, c.Expr, g.Const(-c.Lower)))
		}
	}
	return s
}

// gather returns the subsystem's sides of a box of the whole problem.
func (s *subsystem) gather(whole box) box {
	own := make(box, len(s.vars))
	for k, j := range s.vars {
		own[k] = whole[j]
	}
	return own
}

// scatter returns a box of the whole problem with some leading sides of the subsystem's put in.
func (s *subsystem) scatter(whole, own box) box {
	whole = slices.Clone(whole)
	for k, x := range own {
		whole[s.vars[k]] = x
	}
	return whole
}

// A pruner holds one worker's contractors for a subsystem.
type pruner struct {
	*subsystem
	ctx    context.Context // once it has ended, they do no more than the least
	hc4    *contract.HC4
	shave  *prune.Shave
	newton *prune.Newton
	hull   *relax.Hull         // made when it is first needed
	filter *interval.Evaluator // of the inequalities
	levels []interval.Enclosure
	before box
}

// newPruner returns contractors for so many of the constraints.
func (s *subsystem) newPruner(ctx context.Context, constraints int) *pruner {
	some := s.Problem
	some.Constraints = some.Constraints[:constraints]
	var bodies []factor.Node
	for _, c := range s.Constraints[s.n:] {
		bodies = append(bodies, c.Expr)
	}
	w := &pruner{subsystem: s, ctx: ctx, hc4: contract.NewHC4(&some, 0.1), newton: prune.NewNewton(s.Graph, s.residuals, len(s.vars), s.Params),
		filter: interval.NewEvaluator(s.Graph, bodies...), levels: make([]interval.Enclosure, len(bodies)), before: make(box, len(s.vars))}
	w.shave = prune.NewShave(w.hc4, len(s.vars))
	for j := range s.n {
		w.shave.Order = append(w.shave.Order, j)
	}
	return w
}

// contract applies the contractors, the cheapest first, while they pay. It leaves the unknowns ranked in w.shave.Order.
func (w *pruner) contract(b box) bool {
	for round := 0; ; round++ {
		if !w.hc4.Contract(b) || !w.coerce(b) || !w.converge(b) {
			return false
		}
		if w.newton.Rank(w.shave.Order, b); round == 3 || w.newton.Radius() < 0.5 {
			return true
		}
		if copy(w.before, b); !w.shave.Contract(w.ctx, b) {
			return false
		}
		if prune.Gain(w.before[:w.n], b[:w.n]) < 0.15 {
			return true
		}
	}
}

// coerce bounds an unbounded box by the leading terms of the equations that are polynomials.
func (w *pruner) coerce(b box) bool {
	if !slices.ContainsFunc(b, func(x interval.Interval) bool { return !x.IsBounded() }) {
		return true
	}
	return relax.Coerce(w.Graph, w.residuals, make(box, w.n), b, w.Params)
}

// converge takes Newton steps for as long as they shrink the box markedly.
func (w *pruner) converge(b box) bool {
	for range 50 {
		if copy(w.before, b); !w.newton.Contract(b) {
			return false
		}
		if prune.Gain(w.before[:w.n], b[:w.n]) < 0.2 || w.ctx.Err() != nil {
			break
		}
	}
	return true
}

// A verdict says whether the inequalities hold on a box.
type verdict uint8

const (
	nowhere verdict = iota
	perhaps
	everywhere
)

// judge tests the inequalities. With lenient, one that only bounds a variable counts like a bound: a box may reach past it.
func (w *pruner) judge(b box, lenient bool) verdict {
	w.filter.Eval(w.levels, b, w.Params)
	result := everywhere
	for k, level := range w.levels {
		c := &w.Constraints[w.n+k]
		switch limits := interval.New(c.Lower, c.Upper); {
		case level.Intersect(limits).IsEmpty():
			return nowhere
		case lenient && w.Graph.Op(c.Expr) == factor.Var:
		case level.Grade == interval.Partial || !level.In(limits):
			result = perhaps
		}
	}
	return result
}

// visit returns the event for a box, or nil if no trace is wanted.
func (s *subsystem) visit(trace bool, b box) *Visit {
	if !trace {
		return nil
	}
	return &Visit{Vars: s.vars, Before: slices.Clone(b), Fate: "empty"}
}

func (v *Visit) ends(fate string, b box, cut int) {
	if v != nil {
		v.Fate, v.After, v.Cut = fate, slices.Clone(b), v.Vars[cut]
	}
}
