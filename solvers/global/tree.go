package global

import (
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/relax"
	"github.com/mdl-lang/mdl/solvers/internal/search"
)

// A node is a box that may hold a better solution. Only variables are cut, so the other sides hold the values of their
// columns at every such solution.
type node struct {
	solvers.Node // with the bound of the function that is minimised
	box          relax.Box

	shaving, tightening, models habit
}

// close records that the node has no solution at or below the cutoff.
func (n *node) close(cutoff float64) {
	if n.Bound, n.Fate = cutoff, solvers.Bounded; math.IsInf(cutoff, 1) {
		n.Fate = solvers.Empty
	}
}

// A habit spaces out the uses of a dear method along a path of the tree, the more the less it has paid.
type habit struct{ wait, pause uint8 }

func (h *habit) due() bool {
	if h.wait > 0 {
		h.wait--
		return false
	}
	return true
}

func (h *habit) learn(paid bool) {
	if h.pause = min(2*h.pause+1, 7); paid {
		h.pause = 0
	}
	h.wait = h.pause
}

// A finding is what a visit has to tell.
type finding struct {
	node     *node
	children []*node
	found    solution
	searched bool // by a local solve
}

// A tree is one search. Its fields change only between rounds, so visits may read them.
type tree struct {
	*Solver
	terms
	ctx context.Context

	search    search.Search[*node, *worker, finding]
	root      relax.Box // after its visit
	best      solution
	bound     float64 // of the open nodes, when the round began
	floor     float64 // a bound that owes nothing to the cutoff
	numbered  int
	visited   int
	fruitless int     // local solves since the last that found a better solution
	undecided []*node // that may hold a better solution
	confined  bool    // every node is known to be bounded
	scouting  bool    // the search has made-up bounds, and only its solutions count
	reason    string
}

// The limits of patience, in nodes.
const (
	mostUndecided = 200
	mostScouted   = 1000
	mostUnbounded = 20000 // after which every node must be bounded
)

func (t *tree) run() Result {
	box := append(contract.Bounds(t.problem), slices.Repeat(relax.Box{interval.Entire()}, t.lifted.Size()-t.lifted.Vars)...)
	t.bound, t.floor = math.Inf(-1), math.Inf(-1)
	possible := !slices.ContainsFunc(box, interval.Interval.IsEmpty)
	if possible {
		t.alone(t.ctx, func(w *worker) { possible = w.begin(box) })
	}
	if possible && t.missing(box) != nil {
		t.scout(box)
	}
	end := search.Exhausted
	if t.search.Open = nil; possible {
		end = t.explore(box)
	} else {
		root := &node{Node: solvers.Node{ID: 1, Var: -1}}
		root.close(t.cutoff(t.best.value))
		t.merge(finding{node: root, found: t.best})
	}
	bound := t.lowest()
	if t.best.x != nil {
		t.alone(t.ctx, func(w *worker) { w.finish(bound) })
	}
	return t.result(end, min(bound, t.best.value))
}

// alone runs a job on one worker, and takes its solution.
func (t *tree) alone(ctx context.Context, job func(*worker)) {
	_ = t.pool.Run(ctx, 1, 0, func(task *parallel.Task[*worker]) { // a job that is not done loses no solution
		task.State.join(t)
		job(task.State)
		t.accept(task.State.found)
	})
}

// missing returns the variables that the search would have to cut, and that lack a bound.
func (t *tree) missing(box relax.Box) []int {
	var list []int
	for _, j := range t.branching {
		if !box[j].IsBounded() {
			list = append(list, j)
		}
	}
	return list
}

// scout searches within made-up bounds for a good solution, whose value may then give true ones.
func (t *tree) scout(box relax.Box) {
	const reach = 100
	box = slices.Clone(box)
	for _, j := range t.missing(box) {
		centre := relax.Finite(box[j])
		if t.best.x != nil && math.Abs(t.best.x[j]) < far {
			centre = min(max(t.best.x[j], box[j].Lo), box[j].Hi)
		}
		radius := reach + 2*math.Abs(centre)
		box[j] = box[j].Intersect(interval.New(centre-radius, centre+radius))
	}
	t.scouting = true
	t.explore(box)
	t.scouting, t.undecided, t.reason = false, nil, ""
}

func (t *tree) explore(box relax.Box) search.End {
	t.root, t.numbered = slices.Clone(box), 1
	t.search = search.Search[*node, *worker, finding]{
		Pool: t.pool, Merge: t.merge, Between: t.between, NodeBytes: 128 + 16*len(box),
		Open: []*node{{Node: solvers.Node{ID: 1, Var: -1, Bound: box[t.lifted.Goal].Lo}, box: box}},
		Visit: func(w *worker, n *node, out *search.Yield[*node, finding]) {
			w.join(t)
			f := w.visit(n)
			out.Branch(f.children...)
			out.Find(f)
		},
		Before: func(a, b *node) bool { return a.Bound < b.Bound || a.Bound == b.Bound && a.ID > b.ID },
	}
	return t.search.Run(t.ctx)
}

// lowest returns the bound on all solutions. What the search has dropped lies above the cutoff.
func (t *tree) lowest() float64 {
	bound := t.cutoff(t.best.value)
	if len(t.search.Open) > 0 {
		bound = min(bound, t.search.Open[0].Bound)
	}
	for _, n := range t.undecided {
		bound = min(bound, n.Bound)
	}
	return max(bound, t.floor)
}

// between reports whether another round is worth its while.
func (t *tree) between() bool {
	cutoff, next := t.cutoff(t.best.value), t.search.Open[0]
	t.undecided = slices.DeleteFunc(t.undecided, func(n *node) bool { return n.Bound > cutoff })
	if !t.scouting {
		t.bound = t.lowest()
	}
	switch {
	case next.Bound > cutoff:
		t.dropOpen()
	case t.MaxNodes > 0 && t.visited >= t.MaxNodes:
		t.reason = "stopped at the limit on nodes"
	case t.scouting && t.search.Visited >= mostScouted, len(t.undecided) >= mostUndecided:
	case t.search.Visited >= mostUnbounded && t.lacksBounds():
	default:
		return true
	}
	return false
}

// lacksBounds reports whether a node that may hold a better solution is unbounded. Once none is, none will be.
func (t *tree) lacksBounds() bool {
	cutoff := t.cutoff(t.best.value)
	t.confined = t.confined || !slices.ContainsFunc(slices.Concat(t.undecided, t.search.Open), func(n *node) bool {
		return n.Bound <= cutoff && t.missing(n.box) != nil
	})
	return !t.confined
}

// dropOpen closes the open nodes, none of which can hold a better solution.
func (t *tree) dropOpen() {
	for _, n := range t.search.Open {
		n.Fate = solvers.Bounded
		t.trace(n)
	}
	t.search.Open = nil
}

func (t *tree) trace(n *node) {
	if t.Trace && !t.scouting {
		event := n.Node
		event.Bound *= t.sense
		t.Observer.Notify(event)
	}
}

func (t *tree) merge(f finding) bool {
	if t.visited++; f.searched {
		t.fruitless++
	}
	t.accept(f.found)
	for _, child := range f.children {
		t.numbered++
		child.ID = t.numbered
	}
	if f.node.Fate == solvers.Undecided {
		t.undecided = append(t.undecided, f.node)
	}
	if t.trace(f.node); t.visited%256 == 0 {
		t.Observer.Notify(solvers.Progress{Task: "nodes of the global search", Done: t.visited})
	}
	return true
}

func (t *tree) accept(found solution) {
	if !(found.value < t.best.value) {
		return
	}
	if found.value < t.cutoff(t.best.value) {
		t.fruitless = 0
	}
	t.best = found
	t.Observer.Notify(solvers.Incumbent{Objective: t.sense*found.value + 0, Bound: t.sense * min(t.bound, found.value), Nodes: t.visited})
}

func (t *tree) result(end search.End, bound float64) Result {
	r := Result{X: t.best.x, Bound: t.sense*bound + 0, Duals: t.best.duals, Reduced: t.best.reduced, Nodes: t.visited}
	if r.X != nil {
		r.Objective = t.sense*t.best.value + 0
	}
	switch {
	case r.X != nil && t.best.value-bound <= t.allowance(t.best.value):
		r.Status = solvers.Solved
	case len(t.search.Open) == 0 && bound >= t.ceiling:
		r.Status = solvers.Infeasible
	case end == search.Cancelled:
		r.Status, r.Reason = solvers.Limit, "stopped"
	case end == search.Full:
		r.Status, r.Reason = solvers.Limit, "stopped at the limit on memory for open nodes"
	case t.reason != "":
		r.Status, r.Reason = solvers.Limit, t.reason
	default:
		if r.Status = solvers.Doubtful; r.X == nil {
			r.Status = solvers.Failure
		}
		r.Reason = "some boxes are too narrow to be cut, and still undecided"
		if r.Unbounded = t.lacking(t.branching); r.Unbounded == nil { // linear variables are to blame only if no other is
			r.Unbounded = t.lacking(t.linear)
		}
		if r.Unbounded != nil {
			r.Reason = "some variables lack bounds"
		}
	}
	if r.Status == solvers.Limit && t.visited > 0 {
		r.Unbounded = t.lacking(t.branching)
	}
	return r
}

// lacking returns those of the variables that lack a bound in a node that is left.
func (t *tree) lacking(vars []int) []int {
	var list []int
	left := slices.Concat(t.undecided, t.search.Open)
	for _, j := range vars {
		if !t.root[j].IsBounded() && slices.ContainsFunc(left, func(n *node) bool { return !n.box[j].IsBounded() }) {
			list = append(list, j)
		}
	}
	return list
}
