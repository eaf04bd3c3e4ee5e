package simplex

import (
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

// primal runs the primal simplex method with Devex pricing and the ratio test of Harris (1973).
// It moves bounds wherever that is needed to keep the basis primal feasible.
func (s *Solver) primal() Outcome {
	s.resetDevex()
	stalled := 0
	for {
		if s.stale() {
			s.rebuildPrimal()
		}
		entering := s.chooseEntering()
		if entering < 0 {
			if s.trusted() {
				s.makePrimalFeasible()
				return Optimal
			}
			s.rebuildPrimal()
			continue
		}
		if outcome, stop := s.interrupted(); stop {
			return outcome
		}
		before := s.objective
		if unbounded := s.primalStep(entering); unbounded {
			return Unbounded
		}
		if stalled++; s.objective < before-1e-9 {
			stalled = 0
		} else if stalled%20 == 0 {
			s.perturbBounds()
		}
	}
}

func (s *Solver) rebuildPrimal() {
	s.refactor()
	s.computeDuals()
	s.computePrimal()
	s.makePrimalFeasible()
}

// makePrimalFeasible moves the bounds that basic variables violate.
func (s *Solver) makePrimalFeasible() {
	for _, r := range s.infeasible {
		j, b := s.basis[r], &s.basics[r]
		if gap := s.tolerance[j] * (1 + s.uniform()); b.value < b.low {
			s.lo[j], s.boundsMoved = b.value-gap, true
		} else if b.value > b.high {
			s.up[j], s.boundsMoved = b.value+gap, true
		}
		s.setBasic(int(r), b.value)
		s.listed[r] = false
	}
	s.infeasible = s.infeasible[:0]
}

// perturbBounds gives room to the basic variables that are at a bound.
func (s *Solver) perturbBounds() {
	for r, j := range s.basis {
		value := s.basics[r].value
		room := 5 * s.dualTolerance * (1 + math.Abs(value)) * (1 + s.uniform())
		if s.lower[j] >= s.upper[j] {
			continue
		}
		if value-s.lo[j] < s.dualTolerance {
			s.lo[j] -= room
		}
		if s.up[j]-value < s.dualTolerance {
			s.up[j] += room
		}
		s.setBasic(r, value)
	}
	s.boundsMoved = true
}

func (s *Solver) resetDevex() {
	s.devex, s.reference = sparse.Filled(s.devex, s.n+s.m, 1), sparse.Resized(s.reference, s.n+s.m)
	for j, status := range s.status {
		s.reference[j] = status != linear.Basic
	}
}

func (s *Solver) chooseEntering() int32 {
	best, bestMerit := -1, 0.0
	for j, weight := range s.devex {
		if v := s.dualViolation(j); v > s.dualTolerance && v*v > bestMerit*weight {
			best, bestMerit = j, v*v/weight
		}
	}
	return int32(best)
}

// chooseLeaving returns the position that blocks a move of the entering variable in this direction, or -1;
// and the length of the longest move that the tolerances allow.
func (s *Solver) chooseLeaving(direction, smallest float64) (position int, limit float64) {
	position, limit = -1, math.Inf(1)
	for _, r := range s.column.Index {
		b, rate := &s.basics[r], direction*s.column.Value[r]
		if rate > smallest && b.value-b.low < limit*rate {
			limit = (b.value - b.low) / rate
		} else if rate < -smallest && b.value-b.high > limit*rate {
			limit = (b.value - b.high) / rate
		}
	}
	if math.IsInf(limit, 1) {
		return -1, limit
	}
	limit = max(limit*(1+1e-15), 0)
	for _, r := range s.column.Index {
		j, rate := s.basis[r], direction*s.column.Value[r]
		if math.Abs(rate) <= smallest {
			continue
		}
		room := s.basics[r].value - s.lo[j]
		if rate < 0 {
			room = s.up[j] - s.basics[r].value
		}
		if room <= limit*math.Abs(rate) {
			position, smallest = int(r), math.Abs(rate)
		}
	}
	return position, limit
}

// primalStep moves a variable off its bound as far as it can go. It reports whether nothing stops it.
func (s *Solver) primalStep(entering int32) (unbounded bool) {
	direction := math.Copysign(1, -s.d[entering])
	s.solveColumn(entering)
	d, weight := s.c[entering], float64(oneIf(s.reference[entering]))
	for _, r := range s.column.Index {
		j, a := s.basis[r], s.column.Value[r]
		d -= s.c[j] * a
		weight += a * a * float64(oneIf(s.reference[j]))
	}
	if s.d[entering] = d; -d*direction <= s.dualTolerance {
		return false // the updated reduced cost was wrong
	}

	span := s.up[entering] - s.lo[entering]
	r, limit := s.chooseLeaving(direction, pivotTolerance)
	if r < 0 && span > math.MaxFloat64 {
		if s.lu.Updates() > 0 {
			s.factored = false
			return false
		}
		if r, limit = s.chooseLeaving(direction, lastResort); r < 0 {
			s.keepRay(entering, direction)
			return true
		}
	}
	if span <= limit {
		s.place(entering, outside(s.status[entering]))
		s.updateBasics(&s.column, direction*span)
		s.objective += d * direction * span
		s.Iterations++
		return false
	}

	leaving, pivot := s.basis[r], s.column.Value[r]
	s.lu.SolveLeaving(r, &s.rho)
	s.price()
	if s.lu.Updates() > 0 {
		for _, e := range s.pivotRow {
			if e.Index == entering && math.Abs(e.Value-pivot) > 1e-7*math.Abs(pivot) {
				s.factored = false
				return false
			}
		}
	}
	to, bound := linear.AtLower, &s.lo[leaving]
	if direction*pivot < 0 {
		to, bound = linear.AtUpper, &s.up[leaving]
	}
	step := (s.basics[r].value - *bound) / pivot
	if step*direction < 0 { // never step back
		if math.Abs(step) > 1e-12 {
			*bound, s.boundsMoved = s.basics[r].value, true
		}
		step = 0
	}
	s.objective += d * step
	s.updateDuals(entering, leaving, pivot)
	s.updateBasics(&s.column, step)
	s.exchange(r, entering, s.x[entering]+step, to)
	s.updateDevex(entering, leaving, max(weight, 1), pivot)
	return false
}

func (s *Solver) updateDevex(entering, leaving int32, weight, pivot float64) {
	if s.devex[entering] > 100*weight {
		s.resetDevex()
		return
	}
	weight /= pivot * pivot
	for _, e := range s.pivotRow {
		if w := e.Value * e.Value * weight; w > s.devex[e.Index] {
			s.devex[e.Index] = w
		}
	}
	s.devex[leaving] = max(weight, 1)
}

func (s *Solver) keepRay(entering int32, direction float64) {
	s.certificate = sparse.Zeroed(s.certificate, s.n+s.m)
	s.certificate[entering] = direction * s.scale[entering]
	for _, r := range s.column.Index {
		if j := s.basis[r]; math.Abs(s.column.Value[r]) > lastResort {
			s.certificate[j] = -direction * s.column.Value[r] * s.scale[j]
		}
	}
	s.certificate = s.certificate[:s.n]
}
