package nlp

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/check"
)

// A candidate is the end of one attempt, in the terms of the work problem.
type candidate struct {
	end            outcome
	x              []float64
	duals, reduced []float64
	objective      float64 // without its constant
	violation      float64 // the largest of a row
	scale          float64 // of the objective
	certified      bool    // infeasible, by the linearised constraints
	saddle         bool    // converged, but with negative curvature
	broken         error   // of an external function
}

func newCandidate(p *factor.Problem) *candidate {
	n := len(p.Vars)
	return &candidate{x: make([]float64, n), reduced: make([]float64, n), duals: make([]float64, len(p.Constraints))}
}

// search makes attempts until one ends in a way that another is unlikely to better, and leaves the best in s.best.
func (s *Solver) search(options Options, convexSet, convex bool) {
	switch {
	case s.attemptWarm(options):
	case convex && s.analysis.Quadratic() && s.attemptQuadratic():
	default:
		s.attempt(s.given, 0.1)
	}
	s.best, s.latest = s.latest, s.best
	if s.shown = solvers.Failure; s.best.end != converged && s.job.ctx.Err() == nil {
		if s.shown = s.askSimplex(); s.shown != solvers.Failure {
			return
		}
	}
	for try := 1; try <= 3 && !s.settled(convexSet); try++ {
		// The trouble may lie in the start: it is often symmetric, or a point where the gradients vanish.
		s.scatter(s.given, [...]float64{1: 0.1, 1, 3}[try], try == 1)
		end := s.attempt(s.start, [...]float64{1: 1, 0.1, 100}[try])
		if end == stopped && s.job.ctx.Err() != nil {
			s.best.end = stopped
		} else if s.isBetter(s.latest, s.best) {
			s.best, s.latest = s.latest, s.best
		}
	}
	if o := objectiveOf(s.work); s.best.end == converged && !convex && (o.Expr != factor.Zero || len(o.Terms) > 0) {
		s.escape()
	}
	if s.best.end == diverged && len(s.work.Objectives) == 0 {
		s.best.end = stuck
	} else if s.best.end == diverged {
		s.confirmFeasible()
	}
}

func (s *Solver) settled(convexSet bool) bool {
	switch b := s.best; b.end {
	case infeasible:
		if convexSet && b.certified {
			return true
		}
	case diverged:
		if b.violation <= s.feasibility() || convexSet {
			return true
		}
	case converged, stopped, undefined:
		return true
	}
	return s.job.iterations >= s.job.limit
}

// isBetter compares the ends of two attempts, of which the second has not converged.
func (s *Solver) isBetter(a, b *candidate) bool {
	feasibleA, feasibleB := a.violation <= s.feasibility(), b.violation <= s.feasibility()
	switch {
	case a.end == converged || a.end == undefined:
		return a.end == converged
	case feasibleA != feasibleB:
		return feasibleA
	case feasibleA:
		return s.sense()*(a.objective-b.objective) < 0
	case (a.end == infeasible) != (b.end == infeasible):
		return a.end == infeasible
	}
	return a.certified && !b.certified || a.violation < 0.99*b.violation
}

// scatter sets s.start to a random point around x, at about this distance relative to its size.
func (s *Solver) scatter(x []float64, distance float64, upward bool) {
	for j := range x {
		lower, upper := s.box.lower[j], s.box.upper[j]
		centre, u := min(max(x[j], lower), upper), 2*s.random.Float64()-1
		if upward {
			u = math.Abs(u)
		}
		step := u * min(distance*max(1, math.Abs(centre)), (upper-lower)/2)
		if s.start[j] = centre + step; s.start[j] < lower || s.start[j] > upper {
			s.start[j] = centre - step
		}
	}
}

// attempt runs the general method from x with this barrier parameter, and leaves its end in s.latest.
func (s *Solver) attempt(x []float64, mu float64) outcome {
	if !s.enter(x, min(mu, 0.01)) {
		return s.record(undefined)
	}
	s.method.startCold(mu)
	return s.record(s.method.run(s.job.limit, true))
}

// attemptWarm reports whether a warm start was asked for and settled the matter.
func (s *Solver) attemptWarm(options Options) bool {
	const patience = 25
	x, duals := s.best.x, s.best.duals
	if !options.Warm || !s.solved {
		if options.Duals == nil || len(options.Duals) != len(s.problem.Constraints) || !allFinite(options.Duals) {
			return false
		}
		x, duals = s.given, s.latest.duals
		clear(duals)
		copy(duals, options.Duals)
	}
	m := s.method
	if !m.begin(x, &s.box, s.guarded, 1e-12) {
		return false
	}
	copy(s.origin, m.now.v)
	var end outcome
	if len(duals) > 0 && maxNorm(duals) == 0 && (!options.Warm || !s.solved) {
		m.startNear()
		end = s.record(m.run(2*patience, true))
	} else if m.startWarm(duals) {
		end = s.record(m.run(patience, false))
	}
	return end == converged || end == stopped
}

// attemptQuadratic reports whether the method for convex quadratic programs settled the matter.
func (s *Solver) attemptQuadratic() bool {
	if !s.method.begin(s.given, &s.box, s.guarded, 0) {
		return false
	}
	end := s.record(s.method.runQuadratic())
	return end == converged || end == stopped
}

// enter begins the method at x, or failing that at a point nearby where the functions have values and derivatives.
// If it finds none, the method is left at x.
func (s *Solver) enter(x []float64, margin float64) bool {
	m := s.method
	begin := func(at []float64) bool {
		if !m.begin(at, &s.box, s.guarded, margin) {
			return false
		}
		copy(s.origin, m.now.v)
		return true
	}
	if begin(x) {
		return true
	}
	x = append([]float64(nil), m.now.v[:m.n]...)
	solves := s.innerSolves
	if s.nested == 0 {
		solves = new(0)
	}
	for _, distance := range [...]float64{0, 0.1, 1, -0.1, -1e-3, 1, 10, 100} {
		if s.job.ctx.Err() != nil {
			break
		}
		if s.scatter(x, max(distance, 0), distance < 1); distance < 0 { // against an overflow
			scaleBy(s.start, -distance)
		}
		for depth := 0; depth < 4; depth++ {
			if begin(s.start) {
				return true
			}
			q := s.analysis.Interior(m.now.v[:m.n], s.box.lower, s.box.upper, math.Pow(0.01, float64(depth+1)))
			if q == nil || s.nested > 2 || s.nested > 0 && *solves >= 32 {
				break
			}
			inner := NewSolver(q)
			*solves++
			inner.nested, inner.innerSolves = s.nested+1, solves
			r, err := inner.Solve(s.job.ctx, Options{MaxIterations: 100})
			if err != nil {
				break
			}
			copy(s.start, r.X)
		}
	}
	return begin(x)
}

// record saves the method's point in s.latest, and returns the outcome.
func (s *Solver) record(end outcome) outcome {
	m, c, b := s.method, s.latest, &s.box
	if end != converged && s.job.ctx.Err() != nil {
		end = stopped
	}
	*c = candidate{end: end, x: c.x, duals: c.duals, reduced: c.reduced, objective: m.now.rows[m.m] / m.scale[m.m],
		scale: math.Abs(m.scale[m.m]), certified: end == infeasible && m.provesInfeasible()}
	for j := range c.x {
		c.x[j] = min(max(m.now.v[j], b.lower[j]), b.upper[j])
	}
	clear(c.duals)
	clear(c.reduced)
	if !allFinite(m.now.rows) || end == undefined {
		c.violation = math.Inf(1)
		return end
	}
	for i, row := range m.rows {
		body, limits := m.now.rows[i]/m.scale[i], &s.work.Constraints[row]
		c.violation = max(c.violation, max(limits.Lower-body, body-limits.Upper)/(1+math.Abs(body)))
		c.duals[row] = 0 - m.y[i]*m.scale[i]/m.scale[m.m]
	}
	clear(m.work)
	for k := m.start[m.m]; k < m.start[m.m+1]; k++ {
		m.work[m.column[k]] = m.jac[k]
	}
	m.addRows(m.work)
	for j, slope := range m.work[:m.n] {
		from := b.upperFrom[j]
		if slope > 0 {
			from = b.lowerFrom[j]
		}
		if rate := slope/m.scale[m.m] + 0; from < 0 {
			c.reduced[j] = rate
		} else {
			c.duals[from] = rate / s.work.Constraints[from].Terms[0].Coef
		}
	}
	return end
}

// confirmFeasible decides what diverging iterates mean. Far out, rounding hides whether the constraints hold, so the
// problem counts as unbounded only if they hold beside the size of their terms, and some point passes the check.
func (s *Solver) confirmFeasible() {
	b := s.best
	without := *s.work
	without.Objectives = nil
	r, err := Solve(s.job.ctx, &without, Options{Tolerance: s.job.tolerance, MaxIterations: s.job.limit})
	if err != nil || !r.Feasible && !check.Point(s.work, b.x).Feasible(s.feasibility()) {
		b.end = stuck
		if r.Status == solvers.Infeasible {
			b.end, b.certified = infeasible, r.Global
			copy(b.x, r.X)
		}
		return
	}
	if r.Feasible && !(s.sense()*(check.Value(s.work, objectiveOf(s.work).Row, r.X)-b.objective) > 1) || !s.holdsFarOut(b.x) {
		b.end = stuck
	}
}

func (s *Solver) holdsFarOut(x []float64) bool {
	m := s.method
	fill(m.scale, 1)
	if !m.values(m.now.rows, x) || !m.differentiate(x) {
		return false
	}
	for i, row := range m.rows {
		size, c := 1.0, &s.work.Constraints[row]
		for k := m.start[i]; k < m.start[i+1]; k++ {
			size += math.Abs(m.jac[k] * x[m.column[k]])
		}
		if max(c.Lower-m.now.rows[i], m.now.rows[i]-c.Upper) > s.feasibility()*size {
			return false
		}
	}
	return true
}
