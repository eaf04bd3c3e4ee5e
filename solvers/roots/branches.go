package roots

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers/internal/equations"
	"github.com/mdl-lang/mdl/solvers/internal/prune"
	"github.com/mdl-lang/mdl/solvers/internal/search"
)

// This file covers the solution branches x(p), by Algorithm 3.1 of M. D. Stuber, "Evaluation of Process Systems Operating
// Envelopes" (thesis, MIT, 2013). A box is X times P.

// A cell is a part of the bounds. Its territory is what the cuts have made of X, and no two overlap for the same p.
// Every solution of the equations in it lies in the box.
type cell struct {
	box, territory box
	free           []bool // by face, lower then upper for each unknown: no solution lies on that face of the territory
	single         bool   // the box is proved to hold exactly one solution for each p
}

func (c cell) clone() cell {
	return cell{slices.Clone(c.box), slices.Clone(c.territory), slices.Clone(c.free), c.single}
}

// A tracing is the search for branches.
type tracing struct {
	*covering
	*subsystem
	bounds box // of the subsystem
	params int // how many of its sides after the unknowns are parameters; the rest are constants
	width  float64
	finest float64 // the share of its range below which a parameter is not cut in the hope of a proof
	found  []Box   // of the subsystem
}

// A tracer is a worker. Its pruner knows the equations alone, since the proofs speak of all their solutions.
type tracer struct {
	*pruner
	all   *contract.HC4 // with the inequalities; nil if there are none
	trial box
}

type piece struct {
	Box
	visit *Visit
}

func (c *covering) findBranches(ctx context.Context) error {
	p := c.problem
	over := slices.Compact(slices.Sorted(slices.Values(c.options.Over)))
	given := *p
	given.Vars = slices.Clone(p.Vars)
	for _, j := range over {
		given.Vars[j] = factor.Variable{}
	}
	form, err := structure(ctx, &given)
	if err != nil {
		return err
	}
	if vars, names := equations.Unbounded(p); vars != nil {
		return &BoundsError{vars, names}
	}
	var inequalities []int
	for i := range p.Constraints {
		if !p.Constraints[i].IsEquation() {
			inequalities = append(inequalities, i)
		}
	}
	s := newSubsystem(p, append(takingPart(form.VarBlock), over...), takingPart(form.ConstraintBlock), inequalities)
	t := &tracing{covering: c, subsystem: s, bounds: contract.Bounds(&s.Problem), params: len(over), width: cmp.Or(c.options.Width, 0.01)}
	// The finer the cuts, the closer the proofs come to a fold; but with several parameters, the boxes along it multiply.
	t.finest, c.Parts = t.width/[...]float64{1: 8, 2, 1}[min(t.params, 3)], 1
	t.run(ctx)
	for _, b := range t.join(ctx) {
		whole, x := s.scatter(contract.Bounds(p), b.Sides), middle(contract.Bounds(p))
		for k, v := range b.X {
			x[s.vars[k]] = v
		}
		c.Boxes = append(c.Boxes, Box{whole, b.Proved, x, b.Group})
	}
	return nil
}

func (t *tracing) newTracer(ctx context.Context) *tracer {
	w := &tracer{pruner: t.newPruner(ctx, t.n), trial: make(box, len(t.vars))}
	if len(t.Constraints) > t.n {
		w.all = contract.NewHC4(&t.Problem, 0.1)
	}
	return w
}

func (t *tracing) run(ctx context.Context) {
	first := cell{box: t.bounds, territory: t.bounds[:t.n], free: make([]bool, 2*t.n)}
	s := search.Search[cell, *tracer, piece]{Pool: parallel.NewPool(t.options.Threads, func() *tracer { return t.newTracer(ctx) }), Visit: t.visit,
		Open: []cell{first.clone()}, NodeBytes: 80 + 34*len(t.vars)}
	s.Between = func() bool { return t.mayGoOn(s.Visited) }
	s.Merge = func(p piece) bool {
		if p.visit != nil {
			t.options.Observer.Notify(*p.visit)
		} else if t.found = append(t.found, p.Box); len(t.found) >= maxBoxes || len(t.found)*len(t.problem.Vars) > 20*maxBoxes {
			t.Reason = "there are too many boxes to list; a larger width needs fewer"
			return false
		}
		return true
	}
	t.ends(s.Run(ctx))
	t.Visited = s.Visited
	var rest box
	for _, c := range s.Open {
		rest = widen(rest, c.box)
	}
	if rest != nil {
		t.found = append(t.found, Box{Sides: rest, X: middle(rest)})
	}
}

func (t *tracing) visit(w *tracer, c cell, out *search.Yield[cell, piece]) {
	visit := w.visit(t.options.Trace, c.box)
	if visit != nil {
		out.Find(piece{visit: visit})
	}
	if !w.contract(c.box) || w.all != nil && !w.all.Contract(append(w.trial[:0], c.box...)) {
		return
	}
	radius := w.newton.Radius()
	if !c.single && radius < 1 {
		if c.single = t.provesByInflation(w, &c) || t.provesByFaces(w, &c); c.single {
			w.converge(c.box)
		}
	}
	children, side := t.divide(w, c, radius)
	if children != nil {
		visit.ends("cut", c.box, side)
		out.Branch(children...)
		return
	}
	b := Box{Sides: c.box, Proved: c.single && w.judge(c.box, false) == everywhere, X: middle(c.box)}
	if visit.ends("undecided", c.box, 0); b.Proved {
		visit.ends("proved", c.box, 0)
		b.X = middle(w.solutionAt(c.box, b.X))
	}
	out.Find(piece{Box: b})
}

// solutionAt returns a narrow box around the solution of a proved box, for the parameters in x.
func (w *tracer) solutionAt(b box, x []float64) box {
	copy(w.trial, b)
	for j := w.n; j < len(b); j++ {
		w.trial[j] = interval.Point(x[j])
	}
	for range 30 {
		if copy(w.before, w.trial); !w.newton.Contract(w.trial) || prune.BestGain(w.before, w.trial) < 0.05 {
			break
		}
	}
	return w.trial
}

// provesByInflation is Newton's inclusion test. The solutions that it proves must lie inside the territory, or another
// cell could prove them too; only a bound may be passed, by a rounding error.
func (t *tracing) provesByInflation(w *tracer, c *cell) bool {
	exists, _, ok := w.newton.Prove(c.box)
	for j := 0; ok && j < t.n; j++ {
		x, own, bound := exists[j], c.territory[j], t.bounds[j]
		rounding := func(end float64) float64 { return 1e-13 * max(math.Abs(end), min(1, bound.Mag())) }
		ok = (x.Lo > own.Lo || own.Lo == bound.Lo && x.Lo >= bound.Lo-rounding(bound.Lo)) &&
			(x.Hi < own.Hi || own.Hi == bound.Hi && x.Hi <= bound.Hi+rounding(bound.Hi))
	}
	if ok && !within(exists[:t.n], c.territory) { // contraction has kept only the solutions within the bounds
		copy(c.box, exists[:t.n])
	}
	return ok
}

// provesByFaces is the sharper test of Theorem 3.4.4. Let Y be the box, widened a little within the territory. If
//
//   - every matrix in the Jacobian's enclosure on Y is regular, so that f(., p) is one-to-one there,
//   - no solution lies on the boundary of Y, for any p, and
//   - there is a solution inside for one p,
//
// then there is exactly one for each p. For the degree of f(., p) on Y is the same for all p, since P is connected and no
// solution crosses the boundary; and it is not 0 for that one p, where f(., p) is one-to-one.
func (t *tracing) provesByFaces(w *tracer, c *cell) bool {
	y := slices.Clone(c.box)
	for j, x := range c.box[:t.n] {
		margin := x.Width()/1024 + 1e-15*x.Mag() + 1e-200
		y[j] = interval.New(x.Lo-margin, x.Hi+margin).Intersect(c.territory[j])
		for end, at := range [2]float64{x.Lo, x.Hi} {
			beyond := at != [2]float64{y[j].Lo, y[j].Hi}[end] // the face of Y lies outside the box
			if !beyond && !c.free[2*j+end] && !t.excludes(w, c.box, j, at) {
				return false
			}
		}
	}
	if !w.newton.Linearize(y) || !(w.newton.Radius() < 1) {
		return false
	}
	exists, _, ok := w.newton.Prove(slices.Clone(w.solutionAt(c.box, middle(c.box))))
	return ok && within(exists[:t.n], y[:t.n])
}

// excludes reports whether it can show that no solution in the box has this value of unknown j (Theorem 3.4.1).
func (t *tracing) excludes(w *tracer, b box, j int, at float64) bool {
	const effort = 24 // contractions
	slice := slices.Clone(b)
	slice[j] = interval.Point(at)
	open, sides := []box{slice}, make([]int, t.n+t.params)
	for k := range sides {
		sides[k] = k
	}
	for range effort {
		last := open[len(open)-1]
		if w.ctx.Err() != nil {
			return false
		} else if w.hc4.Contract(last) && w.newton.Contract(last) {
			w.newton.Rank(sides, last)
			cut := sides[0]
			if t.share(last, cut) < t.finest/16 {
				return false
			}
			_, above := prune.Split(last, cut, prune.Middle(last[cut]))
			open = append(open, above)
		} else if open = open[:len(open)-1]; len(open) == 0 {
			return true
		}
	}
	return false
}

// share returns the width of a side as a share of its range.
func (t *tracing) share(b box, j int) float64 {
	if t.bounds[j].Lo == t.bounds[j].Hi {
		return 0
	}
	return (b[j].Hi - b[j].Lo) / (t.bounds[j].Hi - t.bounds[j].Lo)
}

// widest returns the side from first up to last with the largest share, and that share.
func (t *tracing) widest(b box, first, last int) (side int, share float64) {
	for j := first; j < last; j++ {
		if own := t.share(b, j); own > share {
			side, share = j, own
		}
	}
	return side, share
}
