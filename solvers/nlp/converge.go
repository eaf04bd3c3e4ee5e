package nlp

import "math"

// loosely is the factor by which the tolerance is widened where rounding errors keep the method from reaching it.
const loosely = 100

// errorMeasures say how far the current point is from satisfying the conditions of optimality.
type errorMeasures struct {
	primal, dual float64 // the largest scaled residuals
	dualSize     float64 // what large multipliers excuse in the dual residuals
	boundSize    float64 // and in the complementarity
	feasibility  float64 // the part of overall that comes from the constraints
	overall      float64 // to be compared with the tolerance
	worth        float64 // the size beside which a change of the objective counts
	leastMu      float64
}

// measure computes the errors. Beside the scaled error of the paper it heeds the problem's own units, since scale
// factors that suited the start may be far off at the solution.
func (m *method) measure() {
	e, now := &m.errors, &m.now
	copy(m.work, m.dual)
	gapSum, gapMax, zSum := 0.0, 0.0, 0.0
	for b, bound := range m.bounds {
		z := m.z[b]
		m.work[bound.index] -= bound.sign * z
		gapSum, gapMax, zSum = gapSum+z*now.gaps[b], greater(gapMax, z*now.gaps[b]), zSum+z
	}
	e.primal, e.dual = maxNorm(now.residuals), maxNorm(m.work)
	count := float64(max(1, len(m.bounds)))
	e.dualSize = max(1, (zSum+sumNorm(m.y))/float64(max(1, len(m.bounds)+m.m))/100)
	e.boundSize = max(1, zSum/count/100)

	unit, worth := 1.0, 1.0
	if m.anchor == nil {
		scale, slope := math.Abs(m.scale[m.m]), maxNorm(m.gradient)
		unit = max(min(1, 100*max(scale, slope)), slope/100)
		worth = max(min(scale, 1), math.Abs(now.rows[m.m]))
	}
	unscaled, priced := 0.0, 0.0
	for i, r := range now.residuals {
		unscaled = greater(unscaled, math.Abs(r)/greater(m.scale[i], math.Abs(now.rows[i])))
		priced += r * m.y[i]
	}
	// A slope that is small but goes on for as long as the variable is large, as that of a logarithm, is no optimum.
	far, lever := 1.0, 0.0
	for j, x := range now.v[:m.n] {
		far, lever = greater(far, math.Abs(x)), greater(lever, math.Abs(x*m.work[j]))
	}
	e.worth, e.feasibility = worth, max(e.primal, unscaled/10)
	e.overall = max(e.feasibility, e.dual/e.dualSize/unit, gapMax/e.boundSize/unit,
		(gapSum+math.Abs(priced))/worth/10, lever/worth/1e3)
	e.leastMu = m.tolerance * min(unit, 1, 10*worth/count, 1e10*worth/far) / 11
}

// barrierError is the scaled error in the conditions of the barrier problem.
func (m *method) barrierError() float64 {
	e, off := &m.errors, 0.0
	for b, z := range m.z {
		off = greater(off, math.Abs(z*m.now.gaps[b]-m.mu))
	}
	return max(e.primal, e.dual/e.dualSize, off/e.boundSize)
}

// pace counts what the latest iterations in a row had in common.
type pace struct {
	near    int // within the loose tolerance
	tiny    int // the Newton step was lost in the rounding of the unknowns
	settled int // feasible, at the last barrier parameter, and the Newton step promised no gain beyond rounding
	idle    int // the step left the point all but unchanged
	far     int // the objective was huge, and so was a variable that nothing stops
	short   int // the line search cut the step
	soft    int // the step only reduced the error of the barrier problem
	rescues int // not in a row: all calls of the restoration phase
	rescued int // the iteration of the latest
}

func count(n *int, holds bool) {
	if *n++; !holds {
		*n = 0
	}
}

// verdict reports the current iterate if it is new, and says whether the run ends there.
func (m *method) verdict(p *pace, isNew bool) outcome {
	if m.observe != nil && isNew {
		m.observe(m)
	}
	e := &m.errors
	count(&p.near, e.overall <= loosely*m.tolerance)
	count(&p.far, m.anchor == nil && m.now.rows[m.m] < -1e10 && m.isFarOut())
	switch {
	case e.overall <= m.tolerance, p.near > 10, p.settled > 8, p.settled > 1 && p.tiny > 1:
		return converged
	case maxNorm(m.now.v[:m.n]) > 1e20 || p.far > 100 || m.anchor == nil && m.now.rows[m.m] < -1e40 && e.feasibility <= 1e-6:
		return diverged
	case m.iterations >= m.limit || m.ctx.Err() != nil:
		return stopped
	case p.idle > 30 || m.wanders():
		return stuck
	}
	return going
}

// wanders reports whether the method has long been far from feasible without coming closer. Another start is then the
// better use of the iterations that are left.
func (m *method) wanders() bool {
	const patience = 200
	violation := m.now.violation
	if m.anchor != nil {
		violation = m.anchor.owner.trial.violation
	}
	if violation < 0.9*m.record || violation < 1e-2 {
		m.record, m.recordedAt = violation, m.iterations
	}
	return m.iterations-m.recordedAt > patience
}

// isFarOut reports whether a variable is so large that rounding shortens the steps, with no bound ahead of it.
func (m *method) isFarOut() bool {
	const huge = 1e13
	for j, x := range m.now.v[:m.n] {
		if x > huge && !isFinite(m.upper[j]) || x < -huge && !isFinite(m.lower[j]) {
			return true
		}
	}
	return false
}
