package milp

import (
	"container/heap"
	"math"

	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/domain"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// A node is a part of the problem that is defined by the decisions on the way from the root.
type node struct {
	parent    *node
	decision  domain.Literal
	fixings   []domain.Literal // found while the node was solved
	basis     *basis           // to start from; nil to go on from the engine's
	bound     float64
	objective float64 // of its relaxation; until that is solved, of its parent's
	estimate  float64 // of its best solution
	distance  float64 // by which the decision moves its column
	id, depth int
	level     int // of the domain, while the plunge that solved the node lasts
}

// A nodeQueue is a heap of the open nodes, the least bound first.
type nodeQueue []*node

func (q nodeQueue) Len() int      { return len(q) }
func (q nodeQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *nodeQueue) Push(n any)   { *q = append(*q, n.(*node)) }

func (q nodeQueue) Less(i, j int) bool {
	if a, b := q[i], q[j]; a.bound != b.bound {
		return a.bound < b.bound
	}
	return q[i].estimate < q[j].estimate
}

func (q *nodeQueue) Pop() any {
	last := len(*q) - 1
	n := (*q)[last]
	(*q)[last], *q = nil, (*q)[:last]
	return n
}

type tree struct {
	open                      nodeQueue
	path                      []domain.Literal
	treeNodes, nodeIterations int
	failures                  int // of the simplex method
	plungeStarts              bool
}

// basisMemory is how many bytes the open nodes may spend on their bases.
const basisMemory = 64 << 20

// explore searches the tree: it takes the node with the least bound, and plunges from there.
func (s *search) explore() ending {
	s.open = nodeQueue{{bound: s.bound, objective: s.root.objective}}
	for {
		least := math.Inf(1)
		if len(s.open) > 0 && s.domain.Reset() {
			least = s.open[0].bound
		}
		s.bound = max(s.bound, least)
		switch {
		case s.bound >= s.goodEnough() && !(s.Trace && least > s.cutoff && len(s.open) > 0 && !s.domain.Empty()):
			if s.bound > s.cutoff {
				s.bound = math.Inf(1)
			}
			return finished
		case s.interrupted():
			return stopped
		case s.treeNodes < 100 && s.worthRestarting():
			return s.restart()
		}
		s.plunge(heap.Pop(&s.open).(*node))
		s.betweenPlunges()
	}
}

// plunge solves a node, and goes on with a child or a sibling for as long as that looks good.
func (s *search) plunge(n *node) {
	var siblings []*node // of the nodes on the way down
	feasible := n.bound > s.cutoff || s.enter(n)
	s.plungeStarts = true
	for steps := 0; ; steps++ {
		first, second := s.visit(n, feasible)
		if first != nil {
			siblings = append(siblings, second)
		} else if last := len(siblings) - 1; last >= 0 {
			first, siblings = siblings[last], siblings[:last]
		} else {
			break
		}
		if !s.worthPlunging(first, steps) {
			siblings = append(siblings, first)
			break
		}
		if s.domain.Backtrack(first.parent.level); first.parent != n {
			s.startFrom(first)
		}
		n, first.basis = first, nil
		feasible = n.bound > s.cutoff || s.decide(n.decision)
	}
	for _, sibling := range siblings {
		heap.Push(&s.open, sibling)
	}
}

func (s *search) worthPlunging(n *node, steps int) bool {
	if s.interrupted() || n.bound >= s.goodEnough() && n.bound <= s.cutoff {
		return false
	}
	if math.IsInf(s.cutoff, 1) {
		return steps < 100+2*len(s.integers)
	}
	return n.bound > s.cutoff || steps < 1000 && n.bound <= s.bound+0.7*(s.cutoff-s.bound)
}

func (s *search) startFrom(n *node) {
	if n.basis != nil {
		s.load(n.basis)
		n.basis = nil
	}
}

// enter takes the domain from level 0 to a node. It reports false if that shows the node to be infeasible.
func (s *search) enter(n *node) bool {
	if n.parent == nil {
		return true
	}
	// The ancestors share one level. From the deepest up, most bounds of a general integer are already implied.
	s.path = s.path[:0]
	for at := n.parent; at.parent != nil; at = at.parent {
		s.path = append(append(s.path, at.fixings...), at.decision)
	}
	if s.domain.OpenLevel(); !s.assume(s.path) || !s.decide(n.decision) {
		return false
	}
	s.startFrom(n)
	return true
}

// assume adds literals to the current level, and propagates.
func (s *search) assume(literals []domain.Literal) bool {
	for _, l := range literals {
		if !s.domain.Assume(l) {
			return false
		}
	}
	ok := s.domain.Propagate()
	if !ok {
		s.learn()
	}
	return ok
}

// visit deals with a node that the domain is at. If it branches, it returns the children, the more promising first.
func (s *search) visit(n *node, feasible bool) (first, second *node) {
	s.nodes++
	s.treeNodes++
	n.id, n.level = s.nodes, s.domain.Level()
	fate, j := solvers.Empty, -1
	if n.bound > s.cutoff {
		fate = solvers.Bounded
	} else if feasible {
		fate, j = s.solveNode(n)
	}
	if fate == solvers.Undecided && s.ctx.Err() != nil {
		heap.Push(&s.open, n)
		return nil, nil
	}
	s.report(n, fate)
	switch fate {
	case solvers.Undecided:
		s.lost = min(s.lost, n.bound)
	case solvers.Branched:
		first, second = s.branch(n, j)
		s.atNode(n)
	}
	return first, second
}

// solveNode returns the node's fate, and the column to branch on.
func (s *search) solveNode(n *node) (solvers.Fate, int) {
	for pass := 0; ; pass++ {
		before := s.engine.Iterations
		outcome := s.relaxSquares()
		s.nodeIterations += s.engine.Iterations - before
		if pass == 0 && n.parent != nil && (outcome == simplex.Optimal || outcome == simplex.CutOff) {
			s.observe(n.decision, n.distance, s.engine.Bound()-n.objective)
		}
		switch outcome {
		case simplex.Infeasible:
			return solvers.Empty, -1
		case simplex.CutOff:
			n.bound = max(n.bound, s.engine.Bound())
			return solvers.Bounded, -1
		case simplex.Stopped:
			return solvers.Undecided, -1
		case simplex.Unbounded, simplex.Failed:
			return s.settleBlindly(n)
		}
		n.objective = s.engine.Objective()
		n.bound = max(n.bound, s.lift(n.objective))
		s.readPoint()
		if len(s.fractional) == 0 {
			return s.settle(n)
		}
		if s.Plain {
			return solvers.Branched, s.mostFractional()
		}
		if s.roundPoint(); n.bound > s.cutoff {
			return solvers.Bounded, -1
		}
		if s.plungeStarts {
			s.plungeStarts = false
			if s.cutNode(n) || s.ageCuts() {
				continue
			}
		}
		known, changes := len(n.fixings), s.domain.Changes()
		s.fixByReducedCosts(n.objective, s.x, s.openReduced, func(l domain.Literal) {
			if !s.domain.Holds(l) {
				n.fixings = append(n.fixings, l)
			}
		})
		if !s.assume(n.fixings[known:]) {
			return solvers.Empty, -1
		}
		if (s.domain.Changes() > changes || n.parent == nil) && s.pointIsOutside() {
			continue
		}
		j, fixing := s.chooseBranch(n, pass < 100)
		if j >= 0 {
			return solvers.Branched, j
		}
		if n.fixings = append(n.fixings, fixing); !s.assume(n.fixings[len(n.fixings)-1:]) {
			return solvers.Empty, -1
		}
	}
}

func (s *search) openReduced(j int) float64 {
	if s.domain.Fixed(j) {
		return 0
	}
	return s.engine.Reduced(j)
}

// pointIsOutside reports whether the domain excludes the relaxation's optimum.
func (s *search) pointIsOutside() bool {
	for _, j := range s.integers {
		lower, upper := s.domain.Bounds(j)
		if s.x[j] < lower-integrality && lower > s.relaxation.Lower[j] || s.x[j] > upper+integrality && upper < s.relaxation.Upper[j] {
			return true
		}
	}
	return false
}

// branch makes the two children of a node.
func (s *search) branch(n *node, j int) (first, second *node) {
	lower, upper := s.domain.Bounds(j)
	x := s.x[j]
	floor := min(max(math.Floor(x), lower), upper-1)
	estimate := n.objective
	for _, k := range s.fractional {
		down, up := s.predict(k)
		estimate += min(down, up)
	}
	down, up := s.predict(j)
	child := func(decision domain.Literal, distance, gain, bound float64) *node {
		return &node{
			parent: n, decision: decision, distance: distance, depth: n.depth + 1, objective: n.objective,
			bound: max(n.bound, s.lift(bound)), estimate: estimate + gain - min(down, up),
		}
	}
	bounds := [2]float64{n.bound, n.bound}
	if s.proved.column == j && s.proved.node == n {
		bounds = s.proved.bounds
	}
	first, second = child(domain.AtMost(j, floor), x-floor, down, bounds[0]), child(domain.AtLeast(j, floor+1), floor+1-x, up, bounds[1])
	if s.prefersUp(j) {
		first, second = second, first
	}
	if len(s.open)*(s.n+len(s.relaxation.RowLower)) < basisMemory {
		second.basis = &basis{s.engine.Basis(nil), s.active}
		first.basis = second.basis
	}
	return first, second
}

func (s *search) report(n *node, fate solvers.Fate) {
	if s.Observer == nil {
		return
	}
	if s.nodes%256 == 0 {
		s.Observer(solvers.Progress{Task: "branch and cut nodes", Done: s.nodes})
	}
	if !s.Trace {
		return
	}
	event := solvers.Node{ID: n.id, Depth: n.depth, Var: -1, Bound: s.sense * n.bound, Fate: fate}
	if n.parent != nil {
		event.Parent, event.Var, event.Up, event.Value = n.parent.id, n.decision.Var(), !n.decision.IsUpper(), n.decision.Bound()
		if s.columns != nil {
			event.Var = int(s.columns[event.Var])
		}
	}
	s.Observer(event)
}
