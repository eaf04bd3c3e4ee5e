package simplex

import (
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

// An Outcome says how a solve ended.
type Outcome uint8

// The outcomes.
const (
	Optimal    Outcome = iota
	Infeasible         // see Certificate
	Unbounded          // the point is feasible; see Certificate
	CutOff             // the optimum, if there is one, is above the cutoff; see Bound
	Stopped            // by the iteration limit or the context
	Failed             // for numerical reasons
)

// NoLimit is an iteration limit that is never reached.
const NoLimit = math.MaxInt / 2

type stopper struct {
	ctx       context.Context
	iteration int // at which to stop
	giveUp    int // the count of steps at which the method is taken to be cycling
	steps     int
	cutoff    float64 // in inside units
}

// interrupted counts a step, and reports whether the solve must end, and how.
func (s *Solver) interrupted() (Outcome, bool) {
	s.stop.steps++
	if s.stop.steps%1024 == 0 && s.Progress != nil {
		s.Progress(s.Iterations)
	}
	if s.Iterations >= s.stop.iteration || (s.stop.steps%16 == 1 || s.m > 10000) && s.stop.ctx.Err() != nil {
		return Stopped, true
	}
	return Failed, s.stop.steps > s.stop.giveUp
}

// Solve optimises from the current basis.
func (s *Solver) Solve(ctx context.Context) Outcome { return s.SolveWithin(ctx, math.Inf(1), NoLimit) }

// SolveWithin is like Solve, but may end once the optimum is known to exceed cutoff, and ends after so many iterations.
func (s *Solver) SolveWithin(ctx context.Context, cutoff float64, iterations int) Outcome {
	s.stop = stopper{ctx, s.Iterations + iterations, 10000 + 100*(s.n+s.m), 0, (cutoff - s.offset) / s.costScale}
	s.certificate, s.perturbed, s.bound = s.certificate[:0], false, math.Inf(-1)
	if !s.factored {
		s.factor()
	}
	s.restoreCosts()
	s.restoreBounds()
	for j, lower := range s.lower {
		if !(s.upper[j]-lower >= 0) && linear.Crossed(s.Bounds(j)) {
			s.computeDuals()
			s.computePrimal()
			return Infeasible
		}
	}
	for round := range 30 {
		if !s.dualsKnown {
			s.computeDuals()
		}
		outcome := s.pass(round)
		if outcome != Optimal && outcome != Unbounded {
			return outcome
		}
		if !s.shifted && !s.boundsMoved {
			if outcome == Optimal {
				s.bound = s.Objective()
			}
			return outcome
		}
		if outcome == Unbounded && !s.shifted {
			return s.confirmRay()
		}
		s.restoreCosts()
		if s.boundsMoved {
			s.restoreBounds()
		}
	}
	return Failed
}

// confirmRay finds a feasible point for a ray that was found with moved bounds. The ray holds for the true ones too,
// and looking for it again would move them again.
func (s *Solver) confirmRay() Outcome {
	ray := slices.Clone(s.certificate)
	s.restoreBounds()
	outcome := s.dual()
	if outcome == Optimal {
		outcome, s.certificate = Unbounded, ray
	}
	return outcome
}

// pass runs the method that suits the basis. Its result may hold for shifted costs or bounds only.
func (s *Solver) pass(round int) Outcome {
	wrong, unflippable := 0, 0
	for j := range s.d {
		if s.dualViolation(j) > s.dualTolerance {
			wrong++
			unflippable += oneIf(s.up[j]-s.lo[j] > math.MaxFloat64)
		}
	}
	cold, newCosts := s.cold, s.newCosts
	s.cold, s.newCosts = false, false
	if unflippable > 0 || wrong > 0 && (round > 0 || newCosts && !cold) {
		if s.computePrimal(); len(s.infeasible) == 0 {
			return s.primal()
		}
	}
	if cold && s.m > 20 {
		s.perturb()
	}
	if unflippable > 0 && round == 0 {
		if outcome := s.dualPhaseOne(); outcome == Stopped {
			return outcome
		}
	}
	return s.dual()
}

func (s *Solver) restoreCosts() {
	if s.shifted || !s.dualsKnown {
		copy(s.c, s.cost)
		s.shifted, s.dualsKnown, s.perturbed = false, false, false
	}
}

func (s *Solver) restoreBounds() {
	copy(s.lo, s.lower)
	copy(s.up, s.upper)
	s.boundsMoved = false
	s.placeAll()
}

// dualPhaseOne minimises the sum of the dual infeasibilities, by solving the problem with every bound
// replaced by 0 or a unit (Fourer, "Notes on the dual simplex method", 1994).
func (s *Solver) dualPhaseOne() Outcome {
	for j := range s.lo {
		hasLower, hasUpper := !math.IsInf(s.lo[j], -1), !math.IsInf(s.up[j], 1)
		s.lo[j], s.up[j] = float64(oneIf(hasLower)-1), float64(1-oneIf(hasUpper))
		if !hasLower && !hasUpper {
			s.lo[j], s.up[j] = -1000, 1000
		}
	}
	s.placeAll()
	cutoff := s.stop.cutoff
	s.stop.cutoff = math.Inf(1)
	outcome := s.dual()
	s.stop.cutoff = cutoff
	s.restoreBounds()
	if outcome == Stopped {
		s.computePrimal()
	}
	return outcome
}

// perturb moves the costs of the nonbasic columns a little further to their feasible side, to break ties.
func (s *Solver) perturb() {
	largest := 1.0
	for _, c := range s.cost[:s.n] {
		if math.Abs(c) > largest {
			largest = math.Abs(c)
		}
	}
	base := 5 * s.dualTolerance * math.Sqrt(math.Sqrt(largest))
	for j, move := range s.move {
		if move != 0 && (j < s.n || s.Iterations > 0) {
			if s.d[j]*move < -s.dualTolerance && s.up[j]-s.lo[j] < math.MaxFloat64 {
				move = -move // it is about to flip
			}
			shift := move * base * (1 + math.Abs(s.cost[j])) * (1 + s.uniform())
			s.c[j] += shift
			s.d[j] += shift
			s.objective += shift * s.x[j]
		}
	}
	s.shifted, s.perturbed = true, true
}

// dualBound returns the lower bound on the objective that the duals of this basis give, in inside units.
func (s *Solver) dualBound() float64 {
	y, bound := s.multipliers(s.cost), 0.0
	for j, status := range s.status {
		if status == linear.Basic {
			continue
		}
		var d float64
		if j < s.n {
			if s.lower[j] == 0 && s.upper[j] == 0 {
				continue
			}
			d = s.cost[j] - sparse.Dot(s.cols.Line(j), y)
		} else {
			d = -y[j-s.n]
		}
		at := s.lower[j]
		if d < 0 {
			at = s.upper[j]
		}
		if math.IsInf(at, 0) && math.Abs(d) <= s.dualTolerance {
			at = s.x[j]
		}
		bound += d * at
	}
	return bound
}
