package milp

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// submit offers a point whose integer columns are nearly integers, and reports whether it became the incumbent.
// If the rounded point violates a row, or if improve is set, its continuous part is optimised first.
func (s *search) submit(point []float64, improve bool) bool {
	x := slices.Clone(point)
	s.model.Snap(x)
	taken := s.squares == nil && s.submitLinear(x, improve) || s.squares != nil && s.submitWithSquares(x, improve)
	if taken {
		s.guide = x
		s.updateCutoff()
	}
	return taken
}

func (s *search) submitLinear(x []float64, improve bool) bool {
	feasible := s.model.Satisfies(x, feasibility)
	if len(s.integers) < s.n && (improve || !feasible || !s.model.Satisfies(x, clean)) {
		feasible = s.complete(x) == simplex.Optimal || feasible
	}
	return feasible && s.model.Objective(x) < s.best && s.accept(x)
}

// complete replaces the continuous part of x by the best for its integers, if there is one.
// The integers go into the rows' bounds, where a big M cancels exactly.
func (s *search) complete(x []float64) simplex.Outcome {
	model := s.model
	if cols, _ := s.completion.Size(); cols == 0 {
		s.loadCompletion()
	}
	for i, lower := range model.RowLower {
		var fixed linear.Sum
		for _, e := range model.Rows.Line(i) {
			if model.Integer[e.Index] {
				fixed.Add(float64(e.Value * x[e.Index]))
			}
		}
		s.completion.SetBounds(s.n+i, -fixed.Minus(lower), -fixed.Minus(model.RowUpper[i]))
	}
	outcome := s.completion.Solve(s.ctx)
	for j, integer := range model.Integer {
		if !integer && outcome == simplex.Optimal {
			x[j] = min(max(s.completion.Value(j), model.Lower[j]), model.Upper[j])
		}
	}
	return outcome
}

func (s *search) loadCompletion() {
	rest := linear.New(s.n, len(s.model.RowLower), 0)
	for j, integer := range s.model.Integer {
		if integer {
			rest.AddColumn(0, 0, 0, false)
		} else {
			rest.AddColumn(s.model.Cost[j], s.model.Lower[j], s.model.Upper[j], false)
		}
	}
	for i := range s.model.RowLower {
		for _, e := range s.model.Rows.Line(i) {
			if !s.model.Integer[e.Index] {
				rest.Rows.Add(int(e.Index), e.Value)
			}
		}
		rest.EndRow(0, 0)
	}
	s.completion.Polish = true
	s.completion.Load(rest)
}

// settle deals with a node whose optimum looks integral. With a big M it may only look so: the node is closed only
// if the rounded point is as good as the relaxation, and is branched on further if not.
func (s *search) settle(n *node) (solvers.Fate, int) {
	closed := func() bool { return n.bound >= s.best-5e-7-1e-9*math.Abs(n.bound) }
	withinGap := func() bool { return s.squares != nil && n.bound >= s.goodEnough() } // tangents never close it wholly
	if s.submit(s.x, false); !closed() && !withinGap() {
		s.submit(s.x, true)
	}
	if closed() || n.bound > s.cutoff {
		return solvers.Integral, -1
	}
	if withinGap() {
		s.lost = min(s.lost, n.bound)
		return solvers.Integral, -1
	}
	best, farthest := -1, -1.0
	for _, j := range s.integers {
		if distance := math.Abs(s.x[j] - math.Round(s.x[j])); distance > farthest && !s.domain.Fixed(j) {
			best, farthest = j, distance
		}
	}
	switch {
	case best >= 0:
		return solvers.Branched, best
	case s.exhausted():
		return solvers.Empty, -1
	}
	return solvers.Undecided, -1
}

// settleBlindly deals with a node whose relaxation could not be solved: with more integers fixed, it may be.
func (s *search) settleBlindly(n *node) (solvers.Fate, int) {
	if s.failures++; s.failures > 1000 {
		return solvers.Undecided, -1
	}
	s.fractional = s.fractional[:0]
	for _, j := range s.integers {
		lower, upper := s.domain.Bounds(j)
		s.x[j] = min(max(math.Round(s.x[j]), lower), upper)
	}
	return s.settle(n)
}

// exhausted reports whether a node in which every integer is fixed, and whose point has been submitted,
// surely has nothing better than the incumbent.
func (s *search) exhausted() bool {
	x := slices.Clone(s.x)
	for _, j := range s.integers {
		x[j], _ = s.domain.Bounds(j)
	}
	if len(s.integers) == s.n && !s.model.Satisfies(x, feasibility) {
		return true
	}
	outcome := simplex.Optimal
	if len(s.integers) < s.n {
		outcome = s.complete(x)
	}
	objective := s.model.Objective(x) // which the tolerances of the simplex method may flatter
	return outcome == simplex.Infeasible || outcome == simplex.Optimal && objective >= s.best-1e-5-1e-7*math.Abs(objective)
}
