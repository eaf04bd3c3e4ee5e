package milp

import (
	"math"

	"github.com/mdl-lang/mdl/solvers/internal/domain"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// A diveRule says which column a dive rounds next, and which way (Berthold, "Primal heuristics for mixed integer
// programs", 2006).
type diveRule uint8

const (
	byLength     diveRule = iota // the least cost per row that it serves
	byLocks                      // the fewest rows that object
	byGuide                      // towards the incumbent; without one, the nearest integer
	byPseudocost                 // the clearest preference
	diveRules
)

// diveFirst looks for a solution while the relaxation is small: reduced costs may then fix much before any cut is made.
func (s *search) diveFirst() {
	if math.IsInf(s.best, 1) && s.n > 4*len(s.model.RowLower) {
		s.diveAndReturn(byLength)
	}
}

func (s *search) diveAtRoot() {
	for k, rule := range [...]diveRule{byGuide, byLength, byLocks} {
		if k == 0 || s.nesting == 0 && s.restarts == 0 && s.bound < s.goodEnough() && s.diving.work < s.spent()/4 {
			s.diveAndReturn(rule)
		}
	}
}

func (s *search) diveAndReturn(rule diveRule) {
	s.charge(&s.diving, func() {
		s.engine.Save()
		s.dive(rule)
		s.engine.Restore()
	})
}

// dive rounds one column after the other, with propagation, and solves the relaxation again. It backtracks one step
// at most. Afterwards the domain and the point are as before, and the engine is not.
func (s *search) dive(rule diveRule) {
	point, fractional := append([]float64(nil), s.x...), append([]int(nil), s.fractional...)
	level, limit := s.domain.Level(), s.engine.Iterations+500+s.engine.Iterations/4
	defer func() {
		s.domain.Backtrack(level)
		s.x, s.fractional = point, fractional
	}()
	try := func(decision domain.Literal) bool {
		return s.decide(decision) && s.relax(max(limit-s.engine.Iterations, 0)) == simplex.Optimal
	}
	for steps := 0; len(s.fractional) > 0 && steps < 2*len(s.integers)+100 && s.ctx.Err() == nil; steps++ {
		decision, before := s.chooseRounding(rule), s.domain.Level()
		if !try(decision) {
			if s.domain.Backtrack(before); !try(decision.Not()) {
				return
			}
		}
		s.readPoint()
		s.roundPoint()
	}
}

func (s *search) chooseRounding(rule diveRule) domain.Literal {
	var best domain.Literal
	least := math.Inf(1)
	for k, j := range s.fractional {
		x, locks := s.x[j], s.locks[j]
		f := x - math.Floor(x)
		up := f > 0.5
		var penalty float64
		distance := func() float64 { return math.Abs(float64(oneIf(up)) - f) }
		switch rule {
		case byLength:
			up = s.model.Cost[j] >= 0
			penalty = distance() * (math.Abs(s.model.Cost[j]) + 1e-6) / float64(1+locks[0]+locks[1])
		case byLocks:
			if locks[0] != locks[1] {
				up = locks[1] < locks[0]
			}
			if penalty = float64(locks[oneIf(up)]) + distance(); locks[oneIf(up)] == 0 {
				penalty += 1e6 // it can be rounded at the end
			}
		case byGuide:
			if s.guide != nil {
				up = s.guide[j] > x
			}
			penalty = distance()
		default:
			downGain, upGain := s.predict(j)
			if f > 0.3 && f < 0.7 {
				up = upGain < downGain
			}
			if penalty = (1e-6 + downGain) / (1e-6 + upGain); up {
				penalty = 1 / penalty
			}
		}
		if !s.domain.Binary(j) {
			penalty *= 1000
		}
		if k == 0 || penalty < least {
			if least, best = penalty, domain.AtMost(j, math.Floor(x)); up {
				best = best.Not()
			}
		}
	}
	return best
}
