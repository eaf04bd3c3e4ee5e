package milp

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/solvers/internal/cuts"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// solveRoot strengthens the relaxation and looks for first solutions.
func (s *search) solveRoot() ending {
	if s.Plain {
		if s.relax(simplex.NoLimit) == simplex.Unbounded {
			return unbounded
		}
		return running
	}
	if !slices.ContainsFunc(s.model.Cost, func(c float64) bool { return c != 0 }) {
		s.bound = max(s.bound, s.model.Offset)
		s.searchByLearning(1_000_000 + 2000*len(s.model.Rows.Entries))
	}
	if end := s.relaxRoot(); end != running {
		return end
	}
	if end := s.cutRoot(); end != running {
		return end
	}
	for _, heuristic := range []func(){s.startFaceSearch, s.diveAtRoot, s.findFirstSolution, s.searchNeighbourhoods, s.thinCuts} {
		if s.worthRestarting() {
			break
		}
		heuristic()
		if end := s.relaxRoot(); end != running {
			return end
		}
	}
	if s.worthRestarting() {
		return s.restart()
	}
	return running
}

// relaxRoot solves the relaxation at level 0, until its reduced costs fix no more.
func (s *search) relaxRoot() ending {
	for again := true; again; {
		if s.bound >= s.goodEnough() {
			return finished
		}
		outcome := simplex.Infeasible
		if s.domain.Reset() {
			outcome = s.relax(simplex.NoLimit)
		}
		switch outcome {
		case simplex.Infeasible, simplex.CutOff:
			s.bound = math.Inf(1)
			return finished
		case simplex.Unbounded:
			return unbounded
		case simplex.Stopped:
			return stopped
		case simplex.Failed:
			s.lost = min(s.lost, s.bound)
			return finished
		}
		s.readPoint()
		root := &s.root
		root.objective, root.x, root.reduced = s.engine.Objective(), append(root.x[:0], s.x...), root.reduced[:0]
		for j := range s.n {
			root.reduced = append(root.reduced, s.engine.Reduced(j))
		}
		s.bound = max(s.bound, s.lift(root.objective))
		s.roundPoint()
		s.updateCutoff()
		again = !s.domain.Reset() || s.bound >= s.goodEnough() || s.passBounds() && s.ctx.Err() == nil
	}
	if s.interrupted() {
		return stopped
	}
	return running
}

// cutRoot adds rounds of cuts for as long as they raise the bound.
func (s *search) cutRoot() ending {
	s.separator = cuts.NewSeparator(s.model, s.domain)
	if s.restarts == 0 {
		s.uncutBound = s.root.objective
	}
	rounds, patience := 60, 2
	if s.nesting > 0 {
		rounds, patience = 3, 1
	}
	for round, stalled := 0, 0; round < rounds && stalled < patience && len(s.fractional) > 0; round++ {
		before := s.root.objective
		found := s.separator.Separate(s.ctx, s.relaxation, &s.engine, 50+2*len(s.fractional))
		s.addCuts(found)
		if end := s.relaxRoot(); end != running {
			return end
		}
		if len(found) == 0 {
			break
		}
		gain, scale := s.root.objective-before, min(s.root.objective-s.uncutBound, 2*(s.best-before))
		if stalled++; gain > 0.01*s.bloat()*scale && gain > 1e-6*(1+math.Abs(before)) {
			stalled = 0
		}
		s.dropCuts(func(int) bool { return false })
		if end := s.relaxRoot(); end != running || s.worthRestarting() {
			return end
		}
	}
	s.dropCuts(func(int) bool { return s.root.objective-s.uncutBound < 1e-6*(1+math.Abs(s.uncutBound)) })
	return s.relaxRoot()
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
		s.dropCuts(func(length int) bool { return length > long })
	}
}

func (s *search) addCuts(found []cuts.Cut) {
	if len(found) == 0 {
		return
	}
	added := linear.New(0, len(found), 0)
	for _, cut := range found {
		added.AddRow(cut.Terms, math.Inf(-1), cut.RHS)
		s.relaxation.AddRow(cut.Terms, math.Inf(-1), cut.RHS)
	}
	s.engine.AddRows(added)
}

// dropCuts returns the cuts that are slack, and also those of some lengths, to the separator.
func (s *search) dropCuts(also func(length int) bool) {
	old, first := s.relaxation, len(s.model.RowLower)
	marked := make([]bool, len(old.RowLower))
	for i := first; i < len(marked); i++ {
		marked[i] = also(len(old.Rows.Line(i))) || s.engine.Status(s.n+i) == linear.Basic
	}
	if !slices.Contains(marked, true) {
		return
	}
	s.relaxation = s.model.WithBounds(old.Lower, old.Upper)
	for i := first; i < len(marked); i++ {
		if marked[i] {
			s.separator.Keep(old.Rows.Line(i), old.RowUpper[i])
		} else {
			s.relaxation.AddRow(old.Rows.Line(i), old.RowLower[i], old.RowUpper[i])
		}
	}
	s.engine.DeleteRows(marked)
}

// worthRestarting reports whether so many integer columns are fixed that presolving again will pay.
func (s *search) worthRestarting() bool {
	fixed := 0
	for _, j := range s.integers {
		lower, upper := s.domain.GlobalBounds(j)
		fixed += oneIf(lower == upper)
	}
	return !s.Plain && s.nesting == 0 && s.restarts < 10 && fixed > 0 && 4*fixed >= len(s.integers)
}

// restart makes the relaxation, cuts and all, the task's model.
func (s *search) restart() ending {
	s.relaxation.Lower, s.relaxation.Upper = s.model.Lower, s.model.Upper
	s.model, _ = tightened(s.relaxation, s.domain)
	return restart
}
