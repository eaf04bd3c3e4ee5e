package nlp

import "math"

// begin evaluates the problem at x, moved inside the bounds of the variables by a relative margin, and chooses the
// scale factors there. It reports whether the functions and their derivatives are finite. The multipliers are zero.
func (m *method) begin(x []float64, b *box, guarded []bool, margin float64) bool {
	copy(m.lower, b.lower)
	copy(m.upper, b.upper)
	for j := range m.n {
		m.now.v[j], m.fixed[j] = inside(x[j], b.lower[j], b.upper[j], margin), b.lower[j] == b.upper[j]
	}
	fill(m.scale, 1)
	clear(m.y)
	m.system.factor.Loosen()
	if !m.values(m.now.rows, m.now.v) || !m.differentiate(m.now.v) {
		return false
	}
	m.widenBounds(guarded)
	m.chooseScales()
	m.scaleEntries(m.jac)
	for i, s := range m.scale {
		m.now.rows[i] *= s
	}
	for i, row := range m.rows {
		c, k := &m.problem.Constraints[row], m.n+i
		lower, upper := absent(c.Lower, c.Upper)
		if lower < upper {
			lower, upper = lower-leeway(lower)/max(1, m.scale[i]), upper+leeway(upper)/max(1, m.scale[i])
		}
		m.lower[k], m.upper[k] = lower*m.scale[i], upper*m.scale[i]
		m.now.v[k] = inside(m.now.rows[i], m.lower[k], m.upper[k], margin)
	}
	m.listBounds()
	m.findGaps()
	m.findResiduals(&m.now)
	return true
}

// inside returns the value nearest to x that keeps a relative margin from the bounds.
func inside(x, lower, upper, margin float64) float64 {
	if isFinite(lower) {
		x = max(x, lower+margin*min(max(1, math.Abs(lower)), upper-lower))
	}
	if isFinite(upper) {
		x = min(x, upper-margin*min(max(1, math.Abs(upper)), upper-lower))
	}
	return x
}

func (m *method) findGaps() {
	for b, bound := range m.bounds {
		m.now.gaps[b] = greater(bound.sign*(m.now.v[bound.index]-bound.value), epsilon*math.Abs(bound.value)+1e-200)
	}
}

// leeway is how far a bound is widened, so that a feasible set without an interior gets one.
func leeway(bound float64) float64 { return 1e-9 * min(max(1, math.Abs(bound)), 10) }

// widenBounds gives leeway to the variables that no function's domain depends on. Moving them back at the end changes
// no constraint by more than that.
func (m *method) widenBounds(guarded []bool) {
	steepest := m.work[:m.n]
	fill(steepest, 1)
	for k, j := range m.column[:m.start[m.m]] {
		steepest[j] = greater(steepest[j], math.Abs(m.jac[k]))
	}
	for j, slope := range steepest {
		if !guarded[j] && !m.fixed[j] {
			m.lower[j] -= leeway(m.lower[j]) / slope
			m.upper[j] += leeway(m.upper[j]) / slope
		}
	}
}

// chooseScales scales each row so that its gradient is at most 100 (section 3.8 of the paper). Where a linear
// constraint or the objective is very flat, it is scaled up.
func (m *method) chooseScales() {
	const steep, flat = 100, 1e-3
	for i := range m.scale {
		size := 0.0
		for k := m.start[i]; k < m.start[i+1]; k++ {
			if !m.fixed[m.column[k]] {
				size = greater(size, math.Abs(m.jac[k]))
			}
		}
		if i == m.m && size < flat {
			bend := m.loadHessian()
			size = max(size, min(bend, flat))
		}
		switch {
		case size > steep:
			m.scale[i] = max(steep/size, 1e-8)
		case size > 0 && size < flat && (i == m.m || m.row(i).Expr == 0):
			m.scale[i] = min(1/size, 1e8)
		}
	}
	if objectiveOf(m.problem).Maximize {
		m.scale[m.m] = -m.scale[m.m]
	}
}

// startCold sets the multipliers for a start that may be far from a solution.
func (m *method) startCold(mu float64) {
	m.mu, m.lastShift, m.singular = mu, 0, 0
	fill(m.z, min(1, 10*mu))
	m.estimateMultipliers()
}

// estimateMultipliers sets y by least squares, or to zero if that gives large values.
func (m *method) estimateMultipliers() {
	clear(m.y)
	if m.m == 0 {
		return
	}
	m.findDual()
	d := &m.step
	clear(d.v)
	clear(d.y)
	addScaled(d.v, -1, m.dual)
	for b, bound := range m.bounds {
		d.v[bound.index] += bound.sign * m.z[b]
	}
	if maxNorm(d.v) == 0 {
		return
	}
	m.loadUnit()
	if m.factorize(1e-4) && isFinite(m.solve(d)) && maxNorm(d.y) <= 1000 {
		copy(m.y, d.y)
	}
}

// startWarm takes the multipliers from the duals of the constraints, and centres the point for a barrier parameter that
// suits its distance from a solution. It reports whether the functions are defined there.
func (m *method) startWarm(duals []float64) bool {
	for i, row := range m.rows {
		m.y[i] = -duals[row] * m.scale[m.m] / m.scale[i]
	}
	m.findDual()
	copy(m.work, m.dual)
	distance := maxNorm(m.now.residuals)
	for b, bound := range m.bounds {
		if z := bound.sign * m.dual[bound.index]; z > m.now.gaps[b] {
			distance, m.work[bound.index] = greater(distance, m.now.gaps[b]), 0
		}
	}
	distance = max(distance, maxNorm(m.work))
	m.mu = min(max(distance*distance/100, m.tolerance/11), 1e-2)
	root := math.Sqrt(m.mu)
	for b, bound := range m.bounds {
		j := bound.index
		gap := min(m.mu/greater(root, bound.sign*m.dual[j]), (m.upper[j]-m.lower[j])/4)
		if m.now.gaps[b] < gap {
			m.now.v[j] = bound.value + bound.sign*gap
		}
	}
	m.findGaps()
	for b, gap := range m.now.gaps {
		bound := m.bounds[b]
		if m.z[b] = m.mu / gap; bound.sign*m.dual[bound.index] > gap {
			m.z[b] = greater(m.z[b], bound.sign*m.dual[bound.index])
		}
	}
	return len(m.bounds) == 0 || m.evaluate(&m.now) && m.differentiate(m.now.v)
}

// startNear is for a good point whose multipliers are not known. It leaves the point where it is, however close to its
// bounds, and chooses a barrier parameter too small to drive it away.
func (m *method) startNear() {
	m.mu = max(1e-6, m.tolerance)
	m.centreMultipliers()
}
