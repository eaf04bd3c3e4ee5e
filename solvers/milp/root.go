package milp

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// solveRoot strengthens the relaxation and looks for first solutions.
func (s *search) solveRoot() ending {
	if s.Plain {
		if s.relaxSquares() == simplex.Unbounded {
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
	if s.restarts == 0 {
		s.uncutBound = s.root.objective
	}
	for _, stage := range []func(){s.startFaceSearch, s.diveFirst, s.cutRoot, s.diveAtRoot, s.findFirstSolution, s.searchNeighbourhoods, s.thinCuts} {
		if s.worthRestarting() {
			break
		}
		stage()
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
			outcome = s.relaxSquares()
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
			return failed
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

// worthRestarting reports whether so many integer columns are fixed that presolving again will pay.
func (s *search) worthRestarting() bool {
	fixed := 0
	for _, j := range s.integers {
		lower, upper := s.domain.GlobalBounds(j)
		fixed += oneIf(lower == upper)
	}
	return !s.Plain && s.squares == nil && s.nesting == 0 && s.restarts < 10 && fixed > 0 && 4*fixed >= len(s.integers)
}

// restart makes the relaxation, cuts and all, the task's model.
func (s *search) restart() ending {
	s.relaxation.Lower, s.relaxation.Upper = s.model.Lower, s.model.Upper
	s.model, _ = tightened(s.relaxation, s.domain)
	return restart
}
