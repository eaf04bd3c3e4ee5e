package region

import (
	"container/heap"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers/internal/nested"
)

// A space maps the unit cube to the ranges of the sampled variables. As a domain, it is a paving: disjoint boxes in
// the cube that are proved to hold the whole region.
type space struct {
	axes  []axis
	blank []float64 // a state with the constants
	share float64   // of the declared box, that the cube stands for

	root   *cell
	leaves []*cell
	sums   []float64 // of the leaves' volumes
}

// An axis is a variable with its range. That of an integer reaches half a step beyond its values.
type axis struct {
	variable int
	interval.Interval
	integer bool
}

func (a *axis) extent(x interval.Interval) (lo, hi float64) {
	if a.integer {
		return x.Lo - 0.5, x.Hi + 0.5
	}
	return x.Lo, x.Hi
}

// decode writes the variables at a point of the cube into a state.
func (s *space) decode(state, x []float64) {
	for k := range s.axes {
		a := &s.axes[k]
		lo, hi := a.extent(a.Interval)
		v := lo + x[k]*(hi-lo)
		if a.integer {
			v = math.Round(v) + 0
		}
		state[a.variable] = min(max(v, a.Lo), a.Hi)
	}
}

// states makes a state for each point, as its values.
func (s *space) states(points []nested.Point) [][]float64 {
	states := slices.Collect(slices.Chunk(slices.Repeat(s.blank, len(points)), len(s.blank)))
	for k := range points {
		s.decode(states[k], points[k].X)
		points[k].Values = states[k]
	}
	return states
}

// A cell is a node of the paving's tree: a leaf, or cut in two. An empty one is nil.
type cell struct {
	nested.Box
	ranges []interval.Interval // by variable
	axis   int                 // -1 in a leaf
	at     float64
	halves [2]*cell
}

func (s *space) Volume() float64 { return s.sums[len(s.sums)-1] }

func (s *space) Draw(x []float64, random *rand.Rand) { s.pick(random.Float64()).Draw(x, random) }

// pick returns the leaf at a share of the whole volume.
func (s *space) pick(share float64) *cell {
	return s.leaves[sort.SearchFloat64s(s.sums, share*s.Volume())]
}

func (s *space) Contains(x []float64) bool {
	c := s.root
	for c != nil && c.axis >= 0 {
		if x[c.axis] < c.at {
			c = c.halves[0]
		} else {
			c = c.halves[1]
		}
	}
	return c != nil && c.Contains(x)
}

func (s *space) newCell(ranges []interval.Interval) *cell {
	c := &cell{ranges: ranges, axis: -1}
	for _, a := range s.axes {
		from, to := a.extent(a.Interval)
		lo, hi := a.extent(ranges[a.variable])
		c.Lo, c.Hi = append(c.Lo, (lo-from)/(to-from)), append(c.Hi, (hi-from)/(to-from))
	}
	return c
}

// largest is a heap of cells.
type largest []*cell

func (h largest) Len() int           { return len(h) }
func (h largest) Less(i, j int) bool { return h[i].Volume() > h[j].Volume() }
func (h largest) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *largest) Push(c any)        { *h = append(*h, c.(*cell)) }
func (h *largest) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

// pave cuts the largest leaf so many times, and contracts the halves. It returns the root, and the leaves that are left.
func (s *space) pave(ctx context.Context, p *factor.Problem, ranges []interval.Interval, cuts int) (root *cell, leaves []*cell) {
	hc4, matters := contract.NewHC4(p, 0.1), map[int]bool{}
	if ranges = slices.Clone(ranges); !hc4.Contract(ranges) {
		return nil, nil
	}
	for _, c := range p.Constraints {
		for _, j := range p.Graph.Variables(c.Expr) {
			matters[int(j)] = true
		}
	}
	root = s.newCell(ranges)
	open := largest{root}
	for ; len(open) > 0 && cuts > 0 && ctx.Err() == nil; cuts-- {
		c := heap.Pop(&open).(*cell)
		halves, ok := s.cut(c, matters)
		if !ok {
			leaves = append(leaves, c)
			continue
		}
		for k, half := range halves {
			if hc4.Contract(half) {
				c.halves[k] = s.newCell(half)
				heap.Push(&open, c.halves[k])
			}
		}
		c.ranges = nil
	}
	return root, append(leaves, open...)
}

// cut halves the widest side that matters.
func (s *space) cut(c *cell, matters map[int]bool) (halves [2][]interval.Interval, ok bool) {
	widest := 0.0
	for k, a := range s.axes {
		if width := c.Hi[k] - c.Lo[k]; width > widest && matters[a.variable] && c.ranges[a.variable].Width() > 0 {
			c.axis, widest = k, width
		}
	}
	if c.axis < 0 {
		return halves, false
	}
	a := s.axes[c.axis]
	below := c.ranges[a.variable].Mid()
	above := below
	if a.integer {
		below, above = math.Floor(below), math.Floor(below)+1
	}
	halves = [2][]interval.Interval{slices.Clone(c.ranges), slices.Clone(c.ranges)}
	halves[0][a.variable].Hi, halves[1][a.variable].Lo = below, above
	from, to := a.extent(a.Interval)
	c.at = (below/2 + above/2 - from) / (to - from)
	return halves, true
}

// whole returns the problem with its definitions written out, and the indices of its constraints, in the order of the
// units. Those that need an external function are left out unless they are asked for.
func (n *network) whole(external bool) (p *factor.Problem, indices []int) {
	g := factor.NewGraph()
	p = &factor.Problem{Graph: g, Vars: n.Vars, Params: n.Params}
	bodies := n.expand(g, n.bodies, func(j int) (factor.Node, bool) { return g.Var(j), !n.isDefinition(j) })
	calls := make([]bool, g.Len())
	for m := range factor.Node(g.Len()) {
		calls[m] = g.Op(m) == factor.Call || slices.ContainsFunc(g.Args(m), func(a factor.Node) bool { return calls[a] })
	}
	for k := range n.units {
		for i, c := range n.Constraints {
			if n.home[i] == k && (external || !calls[bodies[i]]) {
				c.Row = factor.Row{Expr: bodies[i]}
				p.Constraints, indices = append(p.Constraints, c), append(indices, i)
			}
		}
	}
	return p, indices
}

// cutsFor returns how many cuts of a problem cost about as much as the usual paving of a small one.
func cutsFor(p *factor.Problem) int { return min(2048, 1<<19/(p.Graph.Len()+len(p.Vars))) }

// narrow makes the space, and reports whether intervals have proved it empty.
func (r *run) narrow() (empty bool, err error) {
	p, _ := r.whole(false)
	s, ranges := &space{blank: make([]float64, r.slots)}, contract.Bounds(p)
	r.space, r.result.Share, r.result.Covered = s, math.NaN(), math.NaN()
	if possible, _ := contract.Repeat(r.ctx, contract.NewHC4(p, 0.001), ranges, 4); !possible {
		return true, nil
	}
	if err := s.chooseAxes(r.network, ranges); err != nil {
		return false, err
	}
	if s.root, s.leaves = s.pave(r.ctx, p, ranges, cutsFor(p)); s.leaves == nil {
		return true, nil
	}
	if !slices.ContainsFunc(s.leaves, func(c *cell) bool { return c.Volume() > 0 }) {
		s.root = s.newCell(ranges)
		s.leaves = []*cell{s.root}
	}
	total := 0.0
	for _, c := range s.leaves {
		total += c.Volume()
		s.sums = append(s.sums, total)
	}
	r.result.Covered = total * s.share
	return false, nil
}

func (s *space) chooseAxes(n *network, ranges []interval.Interval) error {
	var unbounded []int
	for j, x := range ranges {
		s.blank[j] = x.Lo
	}
	s.share = 1
	for _, j := range n.sampled {
		v := n.Vars[j]
		a, declared := axis{j, ranges[j], v.Integer}, v.Upper-v.Lower
		if v.Integer {
			declared = math.Floor(v.Upper) - math.Ceil(v.Lower) + 1
		}
		lo, hi := a.extent(a.Interval)
		if s.share *= (hi - lo) / declared; math.IsInf(declared, 0) {
			s.share = math.NaN()
		}
		if math.IsInf(hi-lo, 0) {
			unbounded = append(unbounded, j)
		} else if a.Lo < a.Hi {
			s.axes = append(s.axes, a)
		}
	}
	if unbounded != nil {
		return &UnboundedError{unbounded}
	}
	return nil
}

// proveEmpty returns the first constraint that intervals show cannot hold with those before it, or nil if they cannot
// show that the region is empty. Unless that is known already, it tries harder than narrow did.
func (r *run) proveEmpty(known bool) *Block {
	const deeper, integrations = 16, 64
	if j := slices.IndexFunc(r.Vars, func(v factor.Variable) bool {
		return v.Lower > v.Upper || v.Integer && math.Ceil(v.Lower) > v.Upper
	}); j >= 0 {
		return &Block{Node: max(0, r.declared[j]), Constraint: -1, Var: j}
	}
	for _, external := range []bool{false, true} {
		p, indices := r.whole(external)
		cuts := cutsFor(p)
		if external && !callsOut(p.Graph) {
			break
		} else if external {
			cuts = integrations
		} else if !known {
			cuts *= deeper
		}
		isEmpty := func(last int) bool {
			first, ranges := *p, contract.Bounds(p)
			first.Constraints = p.Constraints[:last+1]
			return r.isEmpty(&first, ranges, cuts)
		}
		if last := len(indices) - 1; known || last >= 0 && isEmpty(last) {
			i := indices[sort.Search(last, isEmpty)]
			return &Block{Node: r.home[i], Constraint: i, Var: -1}
		}
	}
	return nil
}

// isEmpty reports whether a paving leaves nothing of the ranges.
func (r *run) isEmpty(p *factor.Problem, ranges []interval.Interval, cuts int) bool {
	if !contract.NewHC4(p, 0.001).Contract(ranges) {
		return true
	}
	s := &space{blank: make([]float64, r.slots)}
	_ = s.chooseAxes(r.network, ranges) // an unbounded variable is not cut
	_, leaves := s.pave(r.ctx, p, ranges, cuts)
	return leaves == nil
}
