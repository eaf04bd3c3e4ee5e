package milp

import (
	"cmp"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/domain"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

// A pseudocost is the mean gain in the objective per unit by which a column was pushed up (0) and down (1).
type pseudocost struct {
	mean  [2]float64
	count [2]int
}

func (p *pseudocost) add(side int32, gain float64) {
	p.count[side]++
	p.mean[side] += (gain - p.mean[side]) / float64(p.count[side])
}

type brancher struct {
	average               pseudocost
	candidates            []sparse.Entry
	strongIterations      int
	trials, gainfulTrials int      // of strong branching
	proved                struct { // what strong branching has shown for the children, down and up, of the chosen column
		node   *node
		column int
		bounds [2]float64
	}
}

func (s *search) observe(decision domain.Literal, distance, gain float64) {
	if distance > integrality && gain < math.MaxFloat64 {
		gain = max(gain, 0) / distance
		s.costs[decision.Var()].add(decision.Side&1, gain)
		s.average.add(decision.Side&1, gain)
	}
}

// predict returns the gains to be expected from rounding column j down and up.
func (s *search) predict(j int) (down, up float64) {
	p, f := &s.costs[j], s.x[j]-math.Floor(s.x[j])
	if up = p.mean[0]; p.count[0] == 0 {
		up = s.average.mean[0]
	}
	if down = p.mean[1]; p.count[1] == 0 {
		down = s.average.mean[1]
	}
	return down * f, up * (1 - f)
}

// score rates a column by the product of its gains; where those say nothing, by its part in recent conflicts.
func (s *search) score(j int, down, up float64) float64 {
	unit := max((s.average.mean[0]+s.average.mean[1])/4, 1e-6)
	product := max(down/unit, 1e-3) * max(up/unit, 1e-3)
	conflicts := s.domain.Score(j)
	return product/(1+product) + 1e-2*conflicts/(5+conflicts)
}

func (s *search) mostFractional() int {
	return slices.MaxFunc(s.fractional, func(j, k int) int {
		return cmp.Compare(math.Abs(s.x[j]-math.Round(s.x[j])), math.Abs(s.x[k]-math.Round(s.x[k])))
	})
}

func (s *search) prefersUp(j int) bool {
	f := s.x[j] - math.Floor(s.x[j])
	if s.Plain {
		return f > 0.5
	}
	return f > 0.2 || s.domain.Binary(j) && s.guide == nil
}

// chooseBranch is reliability branching (Achterberg, Koch and Martin, "Branching rules revisited", 2005): it tries
// the children of the columns whose pseudocosts rest on too little. If one child turns out to be useless,
// it returns -1 and the literal of the other.
func (s *search) chooseBranch(n *node, mayTry bool) (int, domain.Literal) {
	reliable, lookahead := 4, 6
	if s.nesting > 0 || s.strongIterations > 2000+s.nodeIterations/2 {
		reliable, lookahead = 1, 3
	}
	if s.trials > 20 && 10*s.gainfulTrials < s.trials && s.strongIterations > s.nodeIterations/20 {
		reliable = 0 // the objective does not move, so there is nothing to measure
	}
	s.candidates = s.candidates[:0]
	for _, j := range s.fractional {
		down, up := s.predict(j)
		f := s.x[j] - math.Floor(s.x[j])
		s.candidates = append(s.candidates, sparse.Entry{Index: int32(j), Value: s.score(j, down, up) + 1e-9*f*(1-f)})
	}
	slices.SortFunc(s.candidates, func(a, b sparse.Entry) int { return cmp.Or(cmp.Compare(b.Value, a.Value), int(a.Index-b.Index)) })

	best, bestScore, idle, saved := -1, -1.0, 0, false
	for _, c := range s.candidates {
		j, score, bounds := int(c.Index), c.Value, [2]float64{n.bound, n.bound}
		if p := &s.costs[j]; min(p.count[0], p.count[1]) < reliable && mayTry && s.ctx.Err() == nil {
			if !saved {
				s.engine.Save()
				saved = true
			}
			var gains [2]float64
			down := domain.AtMost(j, math.Floor(s.x[j]))
			for k, decision := range [2]domain.Literal{down, down.Not()} {
				if gains[k], bounds[k] = s.tryChild(n, decision); bounds[k] > s.cutoff || math.IsInf(bounds[k], 1) {
					return -1, decision.Not()
				}
			}
			score = s.score(j, gains[0], gains[1])
		}
		if idle++; score > bestScore {
			best, bestScore, idle = j, score, 0
			s.proved.node, s.proved.column, s.proved.bounds = n, j, bounds
		}
		if idle >= lookahead {
			break
		}
	}
	return best, domain.Literal{}
}

// tryChild spends a few iterations on a child, and returns its likely gain and its proved bound.
func (s *search) tryChild(n *node, decision domain.Literal) (gain, bound float64) {
	level := s.domain.Level()
	defer s.domain.Backtrack(level)
	if !s.decide(decision) {
		return math.Inf(1), math.Inf(1)
	}
	before := s.engine.Iterations
	outcome := s.relax(min(max(2*s.nodeIterations/s.treeNodes, 20), 100))
	s.strongIterations += s.engine.Iterations - before + 2
	defer s.engine.Restore()
	s.trials++
	s.gainfulTrials += oneIf(outcome == simplex.Infeasible || s.engine.Objective() > n.objective+1e-4)
	switch outcome {
	case simplex.Infeasible:
		return math.Inf(1), math.Inf(1)
	case simplex.Failed, simplex.Unbounded:
		return 0, n.bound
	}
	gain = max(s.engine.Objective()-n.objective, 0)
	s.observe(decision, math.Abs(decision.Bound()-s.x[decision.Var()]), gain)
	return gain, s.engine.Bound()
}
