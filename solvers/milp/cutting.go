package milp

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/solvers/internal/cuts"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// cutter keeps track of the cuts in the relaxation. All of them hold in the whole tree, but a node has only
// those that it inherits or finds.
type cutter struct {
	separator *cuts.Separator
	active    []*cut // the last rows of the relaxation; stored bases share this slice, so its elements never change
	cutting   effort
	stamp     int
}

type cut struct {
	cuts.Cut
	tangent     bool
	idle        int // for how many plunges it has been slack
	stamp, slot int // scratch, for load
}

// A basis is the engine's statuses, with the cuts that its last rows were.
type basis struct {
	statuses []linear.Status
	active   []*cut
}

// load gives the engine a stored basis and its cuts.
func (s *search) load(b *basis) {
	first, rows := s.n+len(s.model.RowLower), b.statuses[s.n:]
	if !slices.Equal(s.active, b.active) {
		s.stamp++
		for k, c := range b.active {
			c.stamp, c.slot = s.stamp, k
		}
		s.removeCuts(func(k int) bool { return s.active[k].stamp != s.stamp })
		for _, c := range s.active {
			c.stamp = 0
		}
		s.addCuts(slices.DeleteFunc(slices.Clone(b.active), func(c *cut) bool {
			return c.stamp == 0 || b.statuses[first+c.slot] == linear.Basic
		}))
		rows = slices.Clone(b.statuses[s.n:first])
		for _, c := range s.active {
			rows = append(rows, b.statuses[first+c.slot])
		}
	}
	s.engine.SetBasis(b.statuses[:s.n], rows)
}

// separate adds a round of cuts, and reports whether there were any.
func (s *search) separate(limit int) bool {
	var found []*cut
	for _, c := range s.separator.Separate(s.ctx, s.relaxation, &s.engine, limit) {
		found = append(found, &cut{Cut: c})
	}
	s.addCuts(found)
	return len(found) > 0
}

// cutNode adds a round of cuts at a node, if they have earned it, and reports whether it did.
func (s *search) cutNode(n *node) bool {
	if s.separator == nil || s.nesting > 0 || n.parent == nil || s.treeNodes < 200 || !s.cutting.due(0.1, s.spent()) {
		return false
	}
	work, before, basis := s.spent(), len(s.active), s.engine.Basis(nil)
	found := s.separate(10 + len(s.fractional)/2)
	if found {
		outcome := s.relax(simplex.NoLimit)
		room := min(s.best-n.objective, n.objective-s.uncutBound)
		if outcome != simplex.Optimal || s.engine.Objective()-n.objective > 1e-6+0.1*room {
			s.cutting.successes++
			s.dropCuts(func(k int) bool { return k >= before && outcome == simplex.Optimal && s.isSlack(k) })
		} else {
			s.removeCuts(func(k int) bool { return k >= before })
			s.engine.SetBasis(basis[:s.n], basis[s.n:])
		}
	}
	s.cutting.calls++
	s.cutting.work += s.spent() - work
	return found
}

// ageCuts, at an optimum, drops the cuts that have long been slack, once they are many.
func (s *search) ageCuts() bool {
	patience, old := 10, 0
	for k, c := range s.active {
		if c.tangent {
			continue
		}
		if c.idle++; !s.isSlack(k) {
			c.idle = 0
		}
		old += oneIf(c.idle > patience)
	}
	if old == 0 || old < len(s.active)/5 {
		return false
	}
	s.dropCuts(func(k int) bool { return !s.active[k].tangent && s.active[k].idle > patience })
	return true
}

// cutRoot adds rounds of cuts for as long as they raise the bound.
func (s *search) cutRoot() {
	s.separator = cuts.NewSeparator(s.model, s.domain)
	rounds, patience := 60, 2
	if s.nesting > 0 {
		rounds, patience = 3, 1
	}
	for round, stalled := 0, 0; round < rounds && stalled < patience && len(s.fractional) > 0; round++ {
		before := s.root.objective
		found := s.separate(50 + 2*len(s.fractional))
		if s.relaxRoot() != running {
			return
		}
		if !found {
			break
		}
		gain, scale := s.root.objective-before, min(s.root.objective-s.uncutBound, 2*(s.best-before), 0.1*math.Abs(before))
		if stalled++; gain > 0.01*s.bloat()*scale && gain > 1e-6*(1+math.Abs(before)) {
			stalled = 0
		}
		s.dropCuts(s.isSlack)
		if s.relaxRoot() != running || s.worthRestarting() {
			return
		}
	}
	s.dropCuts(func(k int) bool {
		return s.isSlack(k) || s.root.objective-s.uncutBound < 1e-6*(1+math.Abs(s.uncutBound))
	})
}

// bloat returns the factor by which the cuts have enlarged the relaxation.
func (s *search) bloat() float64 {
	size := func(m *linear.Model) float64 { return float64(1 + len(m.Rows.Entries) + s.n + 4*len(m.RowLower)) }
	return size(s.relaxation) / size(s.model)
}

// thinCuts drops the long cuts, if the cuts slow every node down by more than their share of the gap can repay.
func (s *search) thinCuts() {
	if s.bloat() < 1.2 || math.IsInf(s.best, 1) {
		return
	}
	if closed := (s.root.objective - s.uncutBound) / (s.best - s.uncutBound); closed < 0.25*(s.bloat()-1) {
		long := 10 + 2*len(s.model.Rows.Entries)/(1+len(s.model.RowLower))
		s.dropCuts(func(k int) bool { return len(s.active[k].Terms) > long })
	}
}

func (s *search) addCuts(found []*cut) {
	if len(found) == 0 {
		return
	}
	added := linear.New(0, len(found), 0)
	for _, c := range found {
		added.AddRow(c.Terms, math.Inf(-1), c.RHS)
		s.relaxation.AddRow(c.Terms, math.Inf(-1), c.RHS)
	}
	s.active = slices.Concat(s.active, found)
	s.engine.AddRows(added)
}

func (s *search) isSlack(cut int) bool {
	return s.engine.Status(s.n+len(s.model.RowLower)+cut) == linear.Basic
}

// dropCuts returns some cuts to the separator.
func (s *search) dropCuts(drop func(k int) bool) {
	s.removeCuts(func(k int) bool {
		dropped := drop(k)
		if dropped && !s.active[k].tangent {
			s.separator.Keep(s.active[k].Cut)
		}
		return dropped
	})
}

func (s *search) removeCuts(remove func(k int) bool) {
	r, first := s.relaxation, len(s.model.RowLower)
	marked := make([]bool, len(r.RowLower))
	var kept []*cut
	for k, c := range s.active {
		if marked[first+k] = remove(k); !marked[first+k] {
			kept = append(kept, c)
		}
	}
	if len(kept) == len(s.active) {
		return
	}
	r.Rows.Start, r.Rows.Entries = r.Rows.Start[:first+1], r.Rows.Entries[:len(s.model.Rows.Entries)]
	r.RowLower, r.RowUpper = r.RowLower[:first], r.RowUpper[:first]
	for _, c := range kept {
		r.AddRow(c.Terms, math.Inf(-1), c.RHS)
	}
	s.active = kept
	s.engine.DeleteRows(marked)
}
