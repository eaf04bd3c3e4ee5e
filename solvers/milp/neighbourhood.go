package milp

import (
	"math"
	"slices"
)

// searchNeighbourhoods solves the subproblems around the root's optimum.
func (s *search) searchNeighbourhoods() {
	if s.nesting > 0 {
		return
	}
	// RENS (Berthold, 2014): only the roundings of the optimum.
	s.charge(&s.neighbourhoods, func() {
		s.searchWithin(func(j int) (lower, upper float64) {
			return math.Floor(s.x[j] + integrality), math.Ceil(s.x[j] - integrality)
		})
	})
	if s.guide != nil && s.bound < s.goodEnough() {
		s.charge(&s.neighbourhoods, s.searchNearIncumbent)
	}
}

// searchNearIncumbent is RINS (Danna, Rothberg and Le Pape, 2005): it fixes what the relaxation and the incumbent agree on.
func (s *search) searchNearIncumbent() {
	s.searchWithin(func(j int) (lower, upper float64) {
		if math.Abs(s.x[j]-s.guide[j]) < integrality {
			return s.guide[j], s.guide[j]
		}
		return math.Inf(-1), math.Inf(1)
	})
}

// searchWithin spends a little work on the problem with narrower bounds on its integer columns, if most are fixed.
func (s *search) searchWithin(narrow func(j int) (lower, upper float64)) {
	model, _ := tightened(s.model, s.domain)
	open, left := 0, 0
	for _, j := range s.integers {
		open += oneIf(model.Lower[j] < model.Upper[j])
		if lower, upper := narrow(j); lower <= model.Upper[j] && upper >= model.Lower[j] {
			model.Lower[j], model.Upper[j] = max(lower, model.Lower[j]), min(upper, model.Upper[j])
		}
		left += oneIf(model.Lower[j] < model.Upper[j])
	}
	if s.work += 10 * s.n; 10*left > 6*open {
		return
	}
	sub := newTask(s.ctx, Options{Gap: max(s.Gap, 1e-4), MaxNodes: 200 + s.nodes/10})
	sub.nesting, sub.best, sub.maxWork = s.nesting+1, s.best, 1_000_000+s.spent()/2
	sub.costs, sub.squares = slices.Clone(s.costs), s.squares
	sub.solve(model, func(x []float64) bool {
		taken := s.submit(x, false)
		sub.best = s.best
		return taken
	})
	s.work, s.iterations = s.work+sub.work, s.iterations+sub.iterations
}
