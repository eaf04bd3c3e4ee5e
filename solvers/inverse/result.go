package inverse

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers"
)

// result describes the best point.
func (s *study) result() *Result {
	r := &Result{Status: solvers.Limit, HeldOut: s.heldOut, Freedom: s.cells - s.space.dim, History: s.history(), study: s}
	if s.best == nil {
		return r
	}
	r.Values, r.Loss, r.Predicted = s.space.values(s.best.u), s.loss(s.best.record), make([][]float64, len(s.Observed))
	if s.pooled > 0 {
		r.Sigma = math.Sqrt(s.variance)
	}
	take := func(row int, a *answer) {
		if r.Predicted[row] = a.predicted; a.err == nil && a.unproved {
			r.Unproved = append(r.Unproved, row)
		}
		if a.err == nil && !slices.Contains(r.Solvers, a.solver) {
			r.Solvers = append(r.Solvers, a.solver)
		}
	}
	for k, a := range s.best.answers {
		take(s.rows[k], a)
	}
	s.pass(len(s.heldOut), func(k int) *job { return s.build(r.Values, s.heldOut[k], new(digest)) },
		func(k int, _ *job, a *answer) bool { take(s.heldOut[k], a); return true })
	r.Tied = s.tied(r.Values)
	slices.Sort(r.Unproved)
	slices.Sort(r.Solvers)
	switch {
	case s.ctx.Err() != nil || s.method == Hybrid && !s.best.settled:
	case r.Unproved != nil:
		r.Status = solvers.Doubtful
	default:
		r.Status = solvers.Solved
	}
	return r
}

func (s *study) history() []Evaluation {
	list := make([]Evaluation, len(s.ledger))
	for k, r := range s.ledger {
		list[k] = s.describe(r)
	}
	return list
}

// tied lists the rows whose optimum is not unique in what was observed. It tilts each objective a little, both ways,
// along a random mix of the observed quantities. Around a unique smooth optimum, half of what the tilt gains is lost in
// the true objective; among ties, nothing is.
func (s *study) tied(values []float64) (rows []int) {
	type trial struct {
		problem *factor.Problem
		tilt    []float64
	}
	trials := make([]trial, 2*len(s.rows))
	s.pass(len(trials), func(k int) *job {
		row, from := s.rows[k/2], s.best.answers[k/2]
		j := s.build(values, row, new(digest))
		if j.err != nil || len(from.x) != len(j.Problem.Vars) {
			return j
		}
		tilt, size, random := make([]float64, len(s.Sigma)), 0.0, parallel.Rand(uint64(row))
		for c, observed := range s.Observed[row] {
			if !math.IsNaN(observed) {
				tilt[c] = math.Copysign(1+random.Float64(), random.NormFloat64()) / s.sigma(c)
				size += math.Abs(tilt[c]) * (s.sigma(c) + math.Abs(from.predicted[c]))
			}
		}
		for c := range tilt {
			tilt[c] *= float64(1-k%2*2) * 1e-3 * (math.Abs(objectiveAt(j.Problem, from.x)) + 1e-2) / size
		}
		trials[k], j.from, j.near = trial{j.Problem, tilt}, from, true
		if j.Problem, j.template = tilted(j.Instance, tilt), nil; !j.Problem.IsLinear() {
			j.template, j.params = s.templates.match(j.Problem)
		}
		return j
	}, func(k int, _ *job, a *answer) bool {
		t, row, from := trials[k], s.rows[k/2], s.best.answers[k/2]
		if trials[k] = (trial{}); a.err != nil || t.problem == nil {
			return true
		}
		gain, moved := 0.0, false
		for c, weight := range t.tilt {
			if change := a.predicted[c] - from.predicted[c]; weight != 0 {
				gain, moved = gain-weight*change, moved || math.Abs(change) > 0.1*s.sigma(c)+1e-4*math.Abs(from.predicted[c])
			}
		}
		if moved && math.Abs(objectiveAt(t.problem, a.x)-objectiveAt(t.problem, from.x)) < 0.01*gain {
			rows = append(rows, row)
		}
		return true
	})
	slices.Sort(rows)
	return slices.Compact(rows)
}

// tilted returns the problem with multiples of the outputs added to what is minimised.
func tilted(in Instance, tilt []float64) *factor.Problem {
	p, g := *in.Problem, factor.NewGraph()
	p.Graph, p.Constraints = g, slices.Clone(p.Constraints)
	rows := rowsOf(in.Problem)
	nodes := make([]factor.Node, len(rows))
	for i, row := range rows {
		nodes[i] = row.Expr
	}
	if in.Problem.Graph != nil {
		nodes = g.Import(in.Problem.Graph, nodes, nil)
	}
	for i := range p.Constraints {
		p.Constraints[i].Expr = nodes[i]
	}
	sum := nodes[len(rows)-1:]
	for _, term := range rows[len(rows)-1].Terms {
		sum = append(sum, g.Apply(factor.Mul, g.Const(term.Coef), g.Var(int(term.Var))))
	}
	for c, output := range g.Import(in.Graph, in.Outputs, nil) {
		if tilt[c] != 0 {
			sum = append(sum, g.Apply(factor.Mul, g.Const(sense(&p)*tilt[c]), output))
		}
	}
	row, _ := g.Collect(g.Apply(factor.Sum, sum...))
	p.Objectives = []factor.Objective{{Row: row, Maximize: sense(&p) < 0}}
	return &p
}
