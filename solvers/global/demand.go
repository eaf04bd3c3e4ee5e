package global

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/prune"
	"github.com/mdl-lang/mdl/solvers/internal/relax"
)

// A demand is a function that must be at most 0 for every value, or else the objective, whose largest value counts.
type demand struct {
	node        factor.Node
	isObjective bool
	imposed     []factor.Node // the function at the values so far

	// The problem of its largest value. The other variables are parameters in it, after the problem's own.
	largest   *factor.Problem
	solver    *Solver
	evaluator *interval.Evaluator
}

func (e *exchange) addDemand(node factor.Node, isObjective bool) {
	p, g := e.problem, factor.NewGraph()
	q := &factor.Problem{Graph: g, Vars: make([]factor.Variable, len(p.Vars)), Params: slices.Concat(p.Params, make([]float64, len(p.Vars)))}
	goal := g.Import(e.graph, []factor.Node{node}, func(j int) factor.Node {
		if e.isOver[j] {
			return g.Var(j)
		}
		return g.Param(len(p.Params) + j)
	})[0]
	q.Objectives = []factor.Objective{{Row: factor.Row{Expr: goal}, Maximize: true}}
	for j, v := range p.Vars {
		if e.isOver[j] {
			q.Vars[j] = v
		}
	}
	d := &demand{node: node, isObjective: isObjective, largest: q, solver: NewSolver(q), evaluator: interval.NewEvaluator(e.graph, node)}
	e.demands = append(e.demands, d)
	e.impose(d, e.inside(contract.Bounds(p), 0.5))
}

// inside returns the point so far along the diagonal of a box.
func (e *exchange) inside(box relax.Box, share float64) []float64 {
	x := make([]float64, len(box))
	for j, side := range box {
		if x[j] = relax.Finite(side); side.IsBounded() && side.Lo < side.Hi {
			x[j] = (1-share)*side.Lo + share*side.Hi
		}
		x[j] = snap(e.problem.Vars[j], x[j])
	}
	return x
}

// impose adds the values that the ranging variables have in x to those of a demand.
func (e *exchange) impose(d *demand, x []float64) {
	g := e.graph
	node := g.Import(g, []factor.Node{d.node}, func(j int) factor.Node {
		if e.isOver[j] {
			return g.Const(x[j])
		}
		return g.Var(j)
	})[0]
	if !slices.Contains(d.imposed, node) {
		d.imposed = append(d.imposed, node)
	}
}

// worst returns x with the worst values that it finds for a demand, or nil, and a proved bound on the demand's function.
// It imposes those values unless the bound is within what is allowed.
func (e *exchange) worst(d *demand, x []float64, allowed float64) (worst []float64, most float64) {
	if hole, proved := e.defined(d, x); !proved {
		if hole != nil {
			e.impose(d, hole)
		} else {
			e.trouble = Result{Reason: "a function could not be proved to be defined for every value"}
		}
		return nil, math.Inf(1)
	}
	copy(d.largest.Params[len(e.problem.Params):], x)
	t := terms{Options: Options{Gap: 0.05, Warm: true}, absoluteGap: leastMargin / 10, ceiling: -allowed}
	if d.isObjective {
		t.Gap, t.absoluteGap, t.ceiling = e.Gap/8, e.absoluteGap/8, math.Inf(1)
	}
	r := e.search(d.solver, t)
	if r.Status == solvers.Doubtful || r.Status == solvers.Failure {
		e.trouble = r
	}
	if r.X == nil {
		return nil, r.Bound
	}
	worst = slices.Clone(x)
	for j, over := range e.isOver {
		if over {
			worst[j] = r.X[j]
		}
	}
	if d.isObjective || r.Bound > allowed {
		e.impose(d, worst)
	}
	return worst, r.Bound
}

// defined tries to prove that a demand's function is defined at x for every value, since the search for its largest
// value passes over the others. If it fails, it may return a point where the function is undefined.
func (e *exchange) defined(d *demand, x []float64) (hole []float64, proved bool) {
	const mostBoxes = 20000
	root := contract.Bounds(e.problem)
	for j, over := range e.isOver {
		if !over {
			root[j] = interval.Point(x[j])
		} else if e.problem.Vars[j].Integer {
			root[j] = interval.New(math.Ceil(root[j].Lo), math.Floor(root[j].Hi))
		}
	}
	var value [1]interval.Enclosure
	open := []relax.Box{slices.Clone(root)}
	for count := 0; len(open) > 0; count++ {
		box := open[0]
		open = open[1:]
		if d.evaluator.Eval(value[:], box, e.problem.Params); value[0].Grade > interval.Partial {
			continue
		}
		for _, share := range [...]float64{0, 1, 0.5} {
			point := e.inside(box, share)
			if v, _ := e.graph.Eval(d.node, point, e.problem.Params); math.IsNaN(v) {
				return point, false
			}
		}
		widest, share := -1, 0.0
		for _, j := range d.evaluator.Inputs() {
			if s := relax.Share(box[j], root[j]); isWide(box[j]) && s > share {
				widest, share = int(j), s
			}
		}
		if widest < 0 || count >= mostBoxes || e.ctx.Err() != nil {
			return nil, false
		}
		below, above := halves(box, widest, prune.Middle(box[widest]), e.problem.Vars[widest].Integer)
		open = append(open, below, above)
	}
	return nil, true
}
