package milp

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/solvers/internal/domain"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

type heuristics struct {
	completion           simplex.Solver // for the continuous part of a solution
	learner, faceLearner *domain.Search
	trial                []float64

	diving, neighbourhoods, learning, face effort
}

// An effort rations the work that a kind of heuristic gets, by how often it has paid.
type effort struct {
	work, calls, successes int
}

// due reports whether the heuristic has had less than its share of the work.
func (e *effort) due(share float64, spent int) bool {
	return float64(e.work) < share*float64(spent)*(0.25+3*float64(e.successes)/float64(1+e.calls))
}

// charge runs a heuristic, and books its work and its success.
func (s *search) charge(e *effort, heuristic func()) {
	work, best := s.spent(), s.best
	heuristic()
	e.work += s.spent() - work + 1000
	e.calls++
	e.successes += oneIf(s.best < best)
}

// atNode runs the heuristics that are due at a node which has just been branched on.
func (s *search) atNode(n *node) {
	if s.Plain || n.parent == nil {
		return
	}
	if s.diving.due(0.1, s.spent()) {
		s.diveAndReturn(diveRule(s.diving.calls % int(diveRules)))
	} else if s.guide != nil && s.nesting == 0 && s.neighbourhoods.due(0.25, s.spent()) {
		s.charge(&s.neighbourhoods, s.searchNearIncumbent)
	}
}

// betweenPlunges gives clause learning its turn.
func (s *search) betweenPlunges() {
	share := 0.05
	if math.IsInf(s.best, 1) {
		share = 2
	}
	if !s.Plain && len(s.open) > 0 && s.nesting == 0 && len(s.integers) == s.n && s.learning.due(share, s.spent()) {
		s.searchByLearning(100_000 + s.spent()/20)
	}
	if s.faceLearner != nil && len(s.open) > 0 && s.face.due(2, s.spent()) {
		s.searchFace()
	}
}

// roundPoint rounds each fractional column in a direction to which no row objects, if all of them have one.
func (s *search) roundPoint() {
	objective := s.engine.Objective()
	value := func(j int) float64 {
		if s.locks[j][0] == 0 && (s.locks[j][1] > 0 || s.model.Cost[j] > 0) {
			return math.Floor(s.x[j])
		}
		return math.Ceil(s.x[j])
	}
	for _, j := range s.fractional {
		if s.locks[j][0] > 0 && s.locks[j][1] > 0 {
			return
		}
		objective += s.model.Cost[j] * (value(j) - s.x[j])
	}
	if objective <= s.cutoff {
		s.trial = append(s.trial[:0], s.x...)
		for _, j := range s.fractional {
			s.trial[j] = value(j)
		}
		s.submit(s.trial, false)
	}
}

// findFirstSolution tries the heuristics that care for feasibility alone.
func (s *search) findFirstSolution() {
	if math.IsInf(s.best, 1) {
		s.searchByLearning(200_000 + s.spent()/2)
	}
	if math.IsInf(s.best, 1) && !s.domain.Empty() && len(s.integers) < s.n {
		s.pump()
	}
}

// searchByLearning spends about this much work on a search without the relaxation.
func (s *search) searchByLearning(work int) {
	if s.learner == nil {
		s.learner = domain.NewSearch(s.model)
		copy(s.learner.Target, s.root.x)
	}
	l, x := s.learner, make([]float64, s.n)
	s.charge(&s.learning, func() {
		start := l.Work
		shareBounds(s.domain, l.Domain, s.integers)
		for found := true; found && s.bound < s.goodEnough(); {
			l.SetCutoff(s.cutoff)
			found = l.Next(s.ctx, start+work-l.Work, x) && s.submit(x, true) && len(s.integers) == s.n
		}
		s.work += l.Work - start
	})
	if shareBounds(l.Domain, s.domain, s.integers); l.Empty() {
		s.bound = math.Inf(1)
	}
}

// startFaceSearch prepares for the case that the root's bound is attained, as it is in many puzzles that are posed
// as optimisations. Every optimal solution then meets the rows and bounds that have a dual, which propagates far
// better than the objective does.
func (s *search) startFaceSearch() {
	if s.nesting > 0 || s.step == 0 || len(s.integers) < s.n || s.bound > s.root.objective+1e-6 || s.bound >= s.goodEnough() {
		return
	}
	face, _ := tightened(s.relaxation, s.domain)
	face.RowLower, face.RowUpper = slices.Clone(face.RowLower), slices.Clone(face.RowUpper)
	tight := 0
	pin := func(dual float64, lower, upper *float64) {
		if dual > 1e-5 && *lower < *upper && *lower > -math.MaxFloat64 {
			*upper, tight = *lower, tight+1
		} else if dual < -1e-5 && *lower < *upper && *upper < math.MaxFloat64 {
			*lower, tight = *upper, tight+1
		}
	}
	for j := range s.n {
		pin(s.engine.Reduced(j), &face.Lower[j], &face.Upper[j])
	}
	for i := range face.RowLower {
		pin(s.engine.Reduced(s.n+i), &face.RowLower[i], &face.RowUpper[i])
	}
	if tight > 0 {
		s.faceLearner = domain.NewSearch(face)
		s.searchFace()
	}
}

func (s *search) searchFace() {
	l, x := s.faceLearner, make([]float64, s.n)
	s.charge(&s.face, func() {
		start := l.Work
		found := l.Next(s.ctx, 200_000+s.spent()/2, x)
		if s.work += l.Work - start; found {
			s.submit(x, false)
		}
		if found || l.Empty() {
			s.faceLearner = nil
		}
	})
}

func shareBounds(from, to *domain.Domain, columns []int) {
	for _, j := range columns {
		lower, upper := from.GlobalBounds(j)
		to.Impose(domain.AtLeast(j, lower))
		to.Impose(domain.AtMost(j, upper))
	}
}

// pump is the feasibility pump (Fischetti, Glover and Lodi, 2005), with propagation in its rounding step.
func (s *search) pump() {
	const rounds = 30
	basis := s.engine.Basis(nil)
	x, target, previous := slices.Clone(s.x), make([]float64, s.n), make([]float64, s.n)
	cost, limit := make([]float64, s.n), 2*s.spent()+100_000
	for round := 0; round < rounds && s.spent() < limit && math.IsInf(s.best, 1); round++ {
		if s.roundWithPropagation(x, target, 0.5) && s.submit(target, true) {
			break
		}
		if slices.Equal(target, previous) {
			s.roundWithPropagation(x, target, -1)
		}
		copy(previous, target)
		for _, j := range s.integers {
			lower, upper := s.domain.Bounds(j)
			switch {
			case target[j] <= lower:
				cost[j] = 1
			case target[j] >= upper:
				cost[j] = -1
			default:
				cost[j] = math.Copysign(0.01, x[j]-target[j])
			}
		}
		s.engine.SetCosts(cost)
		if s.engine.SolveWithin(s.ctx, math.Inf(1), 1000+s.n) != simplex.Optimal {
			break
		}
		s.engine.Values(x)
	}
	s.engine.SetCosts(s.model.Cost)
	s.engine.SetBasis(basis[:s.n], basis[s.n:])
}

// roundWithPropagation rounds x into target from a threshold, or from random ones if that is negative, following what
// each rounding implies. It reports whether it met no conflict.
func (s *search) roundWithPropagation(x, target []float64, threshold float64) bool {
	defer s.domain.Backtrack(0)
	order := slices.Clone(s.integers)
	s.random.Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
	consistent := true
	for _, j := range order {
		shift := threshold
		if shift < 0 {
			shift = 1.2*s.random.Float64() - 0.1
		}
		lower, upper := s.domain.Bounds(j)
		target[j] = min(max(math.Floor(x[j]+shift), lower), upper)
		if level := s.domain.Level(); consistent && lower < upper && s.ctx.Err() == nil &&
			!(s.domain.Decide(domain.AtLeast(j, target[j])) && s.domain.Decide(domain.AtMost(j, target[j]))) {
			s.domain.Backtrack(level)
			consistent = false
		}
	}
	return consistent
}
