package global

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/prune"
	"github.com/mdl-lang/mdl/solvers/internal/relax"
)

// A worker visits nodes. Nothing that a visit leaves in it affects the next.
type worker struct {
	*tree
	prepared  int                 // the solve that it is ready for
	hc4Limits []interval.Interval // with which the contractor was made

	hc4      *contract.HC4
	shave    *prune.Shave
	jacobian *prune.Jacobian
	lp       *relax.LP
	local    local

	found                  solution // the best that this visit knows
	before, earlier, point relax.Box
	order                  []int
	blocked                [][2]bool // by variable: whether moving it down, and up, may do harm
}

func (s *Solver) newWorker() *worker {
	l := s.lifted
	return &worker{jacobian: prune.NewJacobian(l.Graph, l.Bodies, l.Size(), s.params), lp: relax.NewLP(l, s.params), local: s.newLocal(),
		before: make(relax.Box, l.Size()), earlier: make(relax.Box, l.Size()), point: make(relax.Box, l.Size()), blocked: make([][2]bool, l.Size())}
}

// join readies the worker for a job in a search.
func (w *worker) join(t *tree) {
	if w.tree, w.found = t, t.best; w.prepared == t.solves {
		return
	}
	w.prepared = t.solves
	l, limits := t.lifted, t.limits[:len(t.limits)-1]
	if w.lp.Reset(limits); w.hc4 != nil && slices.Equal(limits, w.hc4Limits) {
		return
	}
	p := &factor.Problem{Graph: l.Graph, Params: t.params, Vars: make([]factor.Variable, l.Size())}
	copy(p.Vars, t.problem.Vars)
	for i, x := range limits {
		p.Constraints = append(p.Constraints, factor.Constraint{Row: factor.Row{Expr: l.Bodies[i]}, Lower: x.Lo, Upper: x.Hi})
	}
	for _, link := range l.Links {
		p.Constraints = append(p.Constraints, factor.Constraint{Row: factor.Row{Expr: link}})
	}
	w.hc4, w.hc4Limits = contract.NewHC4(p, 0.05), slices.Clone(limits)
	w.shave = prune.NewShave(w.hc4, l.Size())
}

// begin looks for a first solution, and for the bounds that are missing. It returns false if the box holds nothing better.
func (w *worker) begin(box relax.Box) bool {
	start := make([]float64, len(w.problem.Vars))
	for j, v := range w.problem.Vars {
		start[j] = v.Start
	}
	if w.Warm && w.last != nil {
		copy(start, w.last)
	}
	if w.try(start, w.Tolerance/100); !w.hc4.Contract(box) {
		return false
	}
	w.floor = box[w.lifted.Goal].Lo
	w.descend(start, nil, w.Warm && w.last != nil)
	// The relaxation can give bounds only while it has solutions, which a sharp cutoff may deny it.
	cutoff := w.cutoff(w.found.value)
	return w.confine(box, cutoff+1+math.Abs(cutoff)) && w.confine(box, cutoff)
}

// confine infers missing bounds from the constraints and a cutoff, for as long as that finds some.
func (w *worker) confine(box relax.Box, cutoff float64) bool {
	for before := math.MaxInt; w.contractBelow(box, cutoff); {
		open := 0
		for _, x := range box[:w.lifted.Vars] {
			if !x.IsBounded() {
				open++
			}
		}
		if open == 0 || open == before || w.ctx.Err() != nil {
			return true
		}
		before = open
		if !w.lifted.Coerce(box, w.limits, w.params) || !w.hc4.Contract(box) {
			break
		}
		w.lp.Anchor(w.found.x)
		if w.lp.Begin(box); !w.lp.Minimize(w.ctx, 0) || !w.lp.Confine(w.ctx) {
			break
		}
	}
	return false
}

// contract imposes the cutoff, and propagates.
func (w *worker) contract(box relax.Box) bool { return w.contractBelow(box, w.cutoff(w.found.value)) }

func (w *worker) contractBelow(box relax.Box, cutoff float64) bool {
	goal := &box[w.lifted.Goal]
	*goal = goal.Intersect(interval.New(math.Inf(-1), cutoff))
	return w.hc4.Contract(box)
}

func (w *worker) visit(n *node) finding {
	f := finding{node: n}
	if (n.Depth > 0 || w.confine(n.box, w.cutoff(w.found.value))) && w.narrow(n, &f) {
		if n.Bound = max(n.Bound, n.box[w.lifted.Goal].Lo); n.Depth == 0 {
			copy(w.root, n.box) // the root is alone in its round
		}
		if f.children = w.branch(n); f.children == nil {
			n.Fate = solvers.Undecided
		}
	} else {
		n.close(w.cutoff(w.found.value))
	}
	f.found = w.found
	return f
}

// narrow shrinks the box of a node for as long as that pays, and looks for solutions in it. It reports whether a better
// one may be left.
func (w *worker) narrow(n *node, f *finding) bool {
	const rounds, worthwhile = 4, 0.2
	box, dear := n.box, w.lifted.Calls
	if !w.contract(box) {
		return false
	}
	shave, tighten, models := !dear && n.shaving.due(), n.tightening.due(), dear || n.models.due()
	for round := range rounds {
		copy(w.before, box)
		w.jacobian.Enclose(box)
		w.order = append(w.order[:0], w.branching...)
		if w.jacobian.Rank(w.order, box); w.slide(box) && !w.contract(box) {
			return false
		}
		if w.shave.Order = w.order; shave && round == 0 && !w.practise(&n.shaving, box, func() bool { return w.shave.Contract(w.ctx, box) }) {
			return false
		}
		w.lp.Anchor(w.found.x)
		w.lp.Begin(box)
		w.lp.AddSlopes(w.jacobian, w.limits, parallel.Split(uint64(n.ID), uint64(round)), w.point)
		goal := box[w.lifted.Goal]
		if models && round == 0 && !w.lp.AddModels() {
			return false
		}
		modelled := box[w.lifted.Goal].Lo
		if !w.lp.Minimize(w.ctx, 4) {
			return false
		}
		if models && round == 0 {
			n.models.learn(modelled > goal.Lo && modelled >= box[w.lifted.Goal].Lo)
		}
		if w.probe(n, f, round); box[w.lifted.Goal].Lo > w.cutoff(w.found.value) {
			return false
		}
		if tighten && !w.practise(&n.tightening, box, func() bool { return w.lp.Tighten(w.ctx, w.order) }) || !w.contract(box) {
			return false
		}
		if dear || w.gain(w.before, box) < worthwhile || w.ctx.Err() != nil {
			break
		}
	}
	return true
}

// practise applies a contractor, and lets its habit learn from the gain.
func (w *worker) practise(h *habit, box relax.Box, contract func() bool) bool {
	const worthwhile = 0.05
	if copy(w.earlier, box); !contract() {
		return false
	}
	h.learn(w.gain(w.earlier, box) >= worthwhile)
	return true
}

// gain returns the mean share of their widths that the variables to branch on have lost.
func (w *worker) gain(before, after relax.Box) float64 {
	var total, count float64
	for _, j := range w.branching {
		if width := before[j].Width(); isWide(before[j]) {
			if count++; after[j].IsBounded() {
				total += 1 - after[j].Width()/width
			}
		}
	}
	return total / max(count, 1)
}

// slide fixes each variable at an end toward which it can move from anywhere in the box with no harm to the objective or
// to a constraint. That keeps a solution that is as good as any. It reports whether it has fixed one.
func (w *worker) slide(box relax.Box) (moved bool) {
	clear(w.blocked)
	for i := range w.jacobian.Rows {
		row, limits := &w.jacobian.Rows[i], w.limits[i]
		objective := i == len(w.limits)-1
		mayRise, mayFall := !objective && row.Value.Hi <= limits.Hi, row.Value.Lo >= limits.Lo
		for k, j := range row.Inputs() {
			slope, rough, b := row.Slopes[k], row.Value.Grade < interval.Continuous, &w.blocked[j]
			b[0] = b[0] || rough || slope.Lo < 0 && !mayRise || slope.Hi > 0 && !mayFall
			b[1] = b[1] || rough || slope.Hi > 0 && !mayRise || slope.Lo < 0 && !mayFall
		}
	}
	for j, x := range box[:w.lifted.Vars] {
		for end, at := range [2]float64{x.Lo, x.Hi} {
			if !w.blocked[j][end] && x.Lo < x.Hi && !math.IsInf(at, 0) {
				box[j], moved = interval.Point(at), true
				break
			}
		}
	}
	return moved
}
