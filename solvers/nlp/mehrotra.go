package nlp

import "math"

// runQuadratic solves a linear or convex quadratic program from the current point by the predictor-corrector method of
// Mehrotra ("On the implementation of a primal-dual interior point method", 1992), with the further correctors of
// Gondzio (1996). It does not find out why a problem has no solution: then it ends stuck.
func (m *method) runQuadratic() outcome {
	m.lastShift, m.singular, m.stepLength, m.mu = 0, 0, 0, 1
	m.record, m.recordedAt = math.Inf(1), m.iterations
	if len(m.bounds) > 0 && !m.startCentrally() {
		return stuck
	}
	curved := m.loadHessian()
	m.loadJacobian()
	var pace pace
	best, since := math.Inf(1), 0
	for ; since < 15; since++ {
		m.mu = m.meanProduct(&m.step, 0, 0)
		m.findDual()
		m.measure()
		if end := m.verdict(&pace, true); end == converged || end == stopped {
			return end
		} else if end != going {
			break
		}
		if progress := m.errors.primal + m.errors.dual + m.mu; progress < 0.9*best {
			best, since = progress, 0
		} else if progress > 1e8*best {
			break
		}
		m.iterations++
		primal, dual, ok := m.predictAndCorrect()
		if !ok {
			break
		}
		if curved > 0 {
			primal = min(primal, dual)
			dual = primal
		}
		m.move(m.step.v, primal)
		if !m.evaluate(&m.trial) {
			break
		}
		m.now, m.trial, m.stepLength = m.trial, m.now, primal
		addScaled(m.y, dual, m.step.y)
		addScaled(m.z, dual, m.step.z)
		if curved > 0 {
			m.jacobian(m.jac, m.now.v)
		}
	}
	return stuck
}

// meanProduct returns the mean product of a gap and its multiplier after steps of these lengths.
func (m *method) meanProduct(d *direction, primal, dual float64) float64 {
	sum := 0.0
	for b, bound := range m.bounds {
		gap, z := m.now.gaps[b], m.z[b]
		if primal > 0 {
			gap, z = gap+primal*bound.sign*d.v[bound.index], z+dual*d.z[b]
		}
		sum += gap * z
	}
	return sum / float64(max(1, len(m.bounds)))
}

// predictAndCorrect computes m.step, and returns its lengths for the unknowns and for the multipliers.
func (m *method) predictAndCorrect() (primal, dual float64, ok bool) {
	mean, step := m.mu, &m.step
	m.loadBarrier()
	clear(m.aim)
	m.mu = 0
	if !m.findStep(1e-9) {
		return 0, 0, false
	}
	if len(m.bounds) == 0 {
		return 1, 1, true
	}
	primal, dual = m.primalReach(step.v, 1), m.dualReach(step.z, 1)
	ratio := min(1, m.meanProduct(step, primal, dual)/mean)
	m.mu = max(mean*ratio*ratio*ratio, m.errors.leastMu/10)
	trust := min(1, 10*min(primal, dual)) // the second-order term of a step that is blocked at once is no guide
	for b, bound := range m.bounds {
		m.aim[b] = m.mu - trust*bound.sign*step.v[bound.index]*step.z[b]
	}
	if !isFinite(m.newton(step, m.now.residuals)) {
		return 0, 0, false
	}
	share := min(max(0.99, 1-ratio), 0.9999)
	primal, dual = m.primalReach(step.v, share), m.dualReach(step.z, share)
	for k := 0; k < 2 && min(primal, dual) < 0.7; k++ {
		hopedPrimal, hopedDual := min(1, 1.5*primal+0.2), min(1, 1.5*dual+0.2)
		for b, bound := range m.bounds {
			product := (m.now.gaps[b] + hopedPrimal*bound.sign*step.v[bound.index]) * (m.z[b] + hopedDual*step.z[b])
			if product < m.mu/10 {
				m.aim[b] += m.mu/10 - product
			} else if product > 10*m.mu {
				m.aim[b] += greater(10*m.mu-product, -10*m.mu)
			}
		}
		if !isFinite(m.newton(&m.other, m.now.residuals)) {
			break
		}
		newPrimal, newDual := m.primalReach(m.other.v, share), m.dualReach(m.other.z, share)
		if min(newPrimal, newDual) < 1.01*min(primal, dual) {
			break
		}
		m.step, m.other, primal, dual = m.other, m.step, newPrimal, newDual
	}
	return primal, dual, true
}

// startCentrally adapts Mehrotra's start to general bounds: the nearest point that satisfies the constraints and the
// multipliers that fit it best, both moved well inside.
func (m *method) startCentrally() bool {
	v, d := m.now.v, &m.step
	m.loadUnit()
	if !m.factorize(1e-9) {
		return false
	}
	clear(d.v)
	clear(d.y)
	addScaled(d.y, -1, m.now.residuals)
	if !isFinite(m.solve(d)) {
		return false
	}
	addScaled(v, 1, d.v)
	outside := 0.0
	for _, bound := range m.bounds {
		outside = greater(outside, bound.sign*(bound.value-v[bound.index]))
	}
	margin := max(1, 1.5*outside)
	for j := range v {
		inset := min(margin, (m.upper[j]-m.lower[j])/4)
		v[j] = min(max(v[j], m.lower[j]+inset), m.upper[j]-inset)
	}
	m.findGaps()
	if !m.evaluate(&m.now) || !m.differentiate(v) {
		return false
	}
	clear(m.y)
	m.findDual()
	clear(d.v)
	clear(d.y)
	addScaled(d.v, -1, m.dual)
	if !isFinite(m.solve(d)) {
		return false
	}
	copy(m.y, d.y)
	m.findDual()
	lift := max(1e-2, sumNorm(m.dual)/float64(len(m.bounds)))
	for b, bound := range m.bounds {
		m.z[b] = greater(0, bound.sign*m.dual[bound.index]) + lift
		m.z[b] *= min(1, 1e3*margin/m.now.gaps[b]) // a bound that is far off is hardly there
	}
	return true
}
