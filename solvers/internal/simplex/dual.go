package simplex

import (
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

const (
	pivotTolerance = 1e-9  // smaller entries of the tableau are not pivoted on,
	lastResort     = 1e-12 // unless infeasibility cannot be shown without them
	minWeight      = 1e-4
	trustedDrift   = 40 // iterations after which a result is computed afresh before it is reported
)

// dual runs the dual simplex method with steepest-edge pricing (Forrest and Goldfarb, 1992).
// It shifts costs wherever that is needed to keep the basis dual feasible.
func (s *Solver) dual() Outcome {
	s.makeDualFeasible()
	s.computePrimal()
	stalled, nextCutoffTest := 0, 0
	for {
		if s.stale() {
			s.rebuildDual()
		}
		if s.objective > s.stop.cutoff && s.stop.steps >= nextCutoffTest {
			bound := s.objective
			if s.shifted || s.drift > trustedDrift {
				bound, nextCutoffTest = s.dualBound(), s.stop.steps+5+s.stop.steps/4
			}
			if bound > s.stop.cutoff {
				s.bound = bound*s.costScale + s.offset
				return CutOff
			}
		}
		r := s.chooseRow()
		if r < 0 {
			if s.trusted() {
				return Optimal
			}
			s.rebuildDual()
			continue
		}
		if outcome, stop := s.interrupted(); stop {
			return outcome
		}
		before := s.objective
		if outcome, ended := s.dualStep(r); ended {
			return outcome
		}
		if stalled++; s.objective > before+1e-9 {
			stalled = 0
		} else if stalled == 8 && !s.perturbed || stalled%500 == 0 {
			s.perturb()
		}
	}
}

func (s *Solver) trusted() bool {
	return s.lu.Updates() == 0 || !s.Polish && s.drift <= trustedDrift
}

func (s *Solver) rebuildDual() {
	s.refactor()
	s.computeDuals()
	s.makeDualFeasible()
	s.computePrimal()
}

// makeDualFeasible flips or shifts every variable whose reduced cost has the wrong sign.
func (s *Solver) makeDualFeasible() {
	for j := range s.d {
		if s.dualViolation(j) <= s.dualTolerance {
			continue
		}
		if s.up[j]-s.lo[j] < math.MaxFloat64 {
			s.place(int32(j), outside(s.status[j]))
		} else {
			s.shiftCost(int32(j), s.move[j]*s.dualTolerance*(1+s.uniform()))
		}
	}
}

// shiftCost changes the cost of a nonbasic variable so that its reduced cost becomes d.
func (s *Solver) shiftCost(j int32, d float64) {
	s.c[j] += d - s.d[j]
	s.objective += (d - s.d[j]) * s.x[j]
	s.d[j], s.shifted = d, true
}

// chooseRow returns the position with the largest weighted infeasibility, or -1. Of a very long list it
// looks at a part only, so that choosing does not cost more than the rest of a hypersparse iteration.
func (s *Solver) chooseRow() int {
	list, basics, best, bestMerit := s.infeasible, s.basics, int32(-1), 0.0
	window, k := 400+4*(len(s.column.Index)+len(s.pivotRow)), 0
	if len(list) > window {
		k = s.scanFrom % (len(list) - window + 1)
	}
	for k < len(list) && window > 0 {
		r := list[k]
		b := &basics[r]
		excess := b.low - b.value
		if excess <= 0 {
			excess = b.value - b.high
		}
		if !(excess > 0) {
			s.listed[r], list[k], list = false, list[len(list)-1], list[:len(list)-1]
			if k == len(list) && best < 0 {
				k = 0
			}
			continue
		}
		if excess*excess > bestMerit*b.weight || best < 0 {
			best, bestMerit = r, excess*excess/b.weight
		}
		k++
		window--
	}
	s.infeasible, s.scanFrom = list, k
	return int(best)
}

// dualStep tries to pivot the variable at position r out of the basis.
func (s *Solver) dualStep(r int) (outcome Outcome, ended bool) {
	b, leaving := &s.basics[r], s.basis[r]
	s.lu.SolveLeaving(r, &s.rho)
	weight := 0.0
	for _, i := range s.rho.Index {
		weight += s.rho.Value[i] * s.rho.Value[i]
	}
	estimate := b.weight
	if b.weight = weight; estimate < 0.25*weight {
		return 0, false // it was chosen on a wrong weight
	}
	s.price()
	sign, to, target := 1.0, linear.AtUpper, s.up[leaving]
	if b.value < b.low {
		sign, to, target = -1, linear.AtLower, s.lo[leaving]
	}
	excess := math.Abs(b.value - target)
	entering, alpha := s.chooseColumn(sign, excess, pivotTolerance)
	if entering < 0 || math.Abs(alpha) < 1e-6 {
		switch {
		case s.provesInfeasible(sign):
			return Infeasible, true
		case s.lu.Updates() > 0:
			s.factored = false
			return 0, false
		case excess < 2*s.dualTolerance:
			s.tolerance[leaving] = 2 * s.dualTolerance // no more than rounding, and nothing sound can be done about it
			s.setBasic(r, b.value)
			return 0, false
		case entering < 0:
			if entering, alpha = s.chooseColumn(sign, excess, lastResort); entering < 0 {
				return Failed, true
			}
		}
	}
	s.solveColumn(entering)
	pivot := s.column.Value[r]
	if math.Abs(pivot-alpha) > 1e-7*math.Abs(alpha) {
		if s.lu.Updates() > 0 {
			s.factored = false
			return 0, false
		}
		if !(pivot/alpha > 0.5) {
			return Failed, true
		}
	}

	s.updateWeights(r, weight, pivot)
	s.flip()
	if s.d[entering]*alpha*sign < 0 {
		s.shiftCost(entering, 0)
	}
	step := (b.value - target) / pivot
	s.objective += step * s.d[entering]
	s.updateDuals(entering, leaving, alpha)
	s.updateBasics(&s.column, step)
	s.exchange(r, entering, s.x[entering]+step, to)
	return 0, false
}

// updateDuals takes the multiple of the pivot row that makes the reduced cost of the entering variable zero.
func (s *Solver) updateDuals(entering, leaving int32, alpha float64) {
	theta := s.d[entering] / alpha
	if theta != 0 {
		sparse.AddScaled(s.d, -theta, s.pivotRow)
	}
	s.d[leaving] = -theta
}

// updateBasics subtracts step times a column of the tableau from the basic values.
func (s *Solver) updateBasics(column *sparse.Vector, step float64) {
	basics, listed, values := s.basics, s.listed, column.Value
	for _, r := range column.Index {
		b := &basics[r]
		b.value -= step * values[r]
		if oneIf(b.value < b.low)|oneIf(b.value > b.high) > oneIf(listed[r]) {
			listed[r], s.infeasible = true, append(s.infeasible, r)
		}
	}
}

func (s *Solver) updateWeights(r int, weight, pivot float64) {
	s.tau.Clear()
	s.tau.Index = append(s.tau.Index, s.rho.Index...)
	for _, i := range s.rho.Index {
		s.tau.Value[i] = s.rho.Value[i]
	}
	s.lu.SolveSparse(&s.tau)
	basics, column, tau := s.basics, s.column.Value, s.tau.Value
	weight /= pivot * pivot
	twice := 2 / pivot
	for _, i := range s.column.Index {
		a := column[i]
		w := basics[i].weight + a*(a*weight-twice*tau[i])
		if !(w > minWeight) {
			w = minWeight
		}
		basics[i].weight = w
	}
	basics[r].weight = max(weight, minWeight)
}

// flip moves the variables that the ratio test has passed to their other bounds.
func (s *Solver) flip() {
	if len(s.ratio.flips) == 0 {
		return
	}
	s.flipped.Clear()
	for _, c := range s.ratio.flips {
		j, old := c.index, s.x[c.index]
		s.place(j, outside(s.status[j]))
		s.objective += s.d[j] * (s.x[j] - old)
		s.addColumn(&s.flipped, j, s.x[j]-old)
	}
	s.lu.SolveSparse(&s.flipped)
	s.updateBasics(&s.flipped, 1)
}

// provesInfeasible reports whether the rows, added up with the weights sign*rho, cannot be met within the bounds.
// It uses nothing but the matrix, so an inaccurate factorisation cannot mislead it.
func (s *Solver) provesInfeasible(sign float64) bool {
	largest := 0.0
	for _, i := range s.rho.Index {
		largest = max(largest, math.Abs(s.rho.Value[i]))
	}
	most, size := 0.0, 0.0 // of the weighted sum, which should be zero
	add := func(j int, a float64) {
		at := s.upper[j]
		if a < 0 {
			at = s.lower[j]
		}
		noise := 1e-12
		if s.status[j] == linear.Basic {
			noise = 1e-9 // its entry is zero but for rounding
		}
		if math.Abs(a) > noise*largest || !math.IsInf(at, 0) {
			most, size = most+a*at, size+math.Abs(a*at)
		}
	}
	s.certificate = sparse.Zeroed(s.certificate, s.m)
	for _, i := range s.rho.Index {
		y := sign * s.rho.Value[i]
		sparse.AddScaled(s.denseRow, y, s.rows.Line(int(i)))
		add(s.n+int(i), y)
		if y > 0 && !math.IsInf(s.upper[s.n+int(i)], 0) || y < 0 && !math.IsInf(s.lower[s.n+int(i)], 0) {
			s.certificate[i] = -y / s.scale[s.n+int(i)]
		}
	}
	for j, a := range s.denseRow {
		if a != 0 {
			add(j, a)
			s.denseRow[j] = 0
		}
	}
	return most < -s.dualTolerance-1e-13*size
}
