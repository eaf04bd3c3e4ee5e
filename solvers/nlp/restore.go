package nlp

import "math"

// violationPrice is the cost of a unit of violation in the restoration phase.
const violationPrice = 1000

// An anchor is the point that the restoration phase started from. The phase minimises the violation, and a little the
// distance from there (section 3.3 of the paper).
type anchor struct {
	owner   *method
	weights []float64
}

// proximity is the weight of the distance. It fades faster than in the paper, so that the phase ends at a minimum of
// the violation itself.
func (m *method) proximity() float64 { return min(math.Sqrt(m.mu), 100*m.mu) }

func (m *method) anchorObjective(v []float64) float64 {
	distance := 0.0
	for j, w := range m.anchor.weights {
		d := v[j] - m.anchor.owner.now.v[j]
		distance += w * d * d
	}
	return violationPrice*sumNorm(v[m.n+m.m:]) + m.proximity()*distance/2
}

func (m *method) anchorGradient() {
	proximity := m.proximity()
	for j, w := range m.anchor.weights {
		m.gradient[j] = proximity * w * (m.now.v[j] - m.anchor.owner.now.v[j])
	}
	fill(m.gradient[m.n+m.m:], violationPrice)
}

// rescue finds a new point after the line search has failed. It returns restored if the run can go on.
func (m *method) rescue(p *pace) outcome {
	again := p.rescues > 0 && p.rescued == m.iterations-1
	p.rescues, p.soft = p.rescues+1, 0
	defer func() { p.rescued = m.iterations }()
	if m.anchor == nil && m.errors.feasibility > m.tolerance {
		return m.restore()
	}
	if again {
		return stuck
	}
	m.filter.clear()
	if m.anchor != nil {
		m.absorbResiduals()
	} else {
		m.centreMultipliers()
	}
	return restored
}

// centreMultipliers forgets the multipliers, which may have led the method astray.
func (m *method) centreMultipliers() {
	for b, gap := range m.now.gaps {
		m.z[b] = m.mu / gap
	}
	m.estimateMultipliers()
	m.lastShift = 0
}

// absorbResiduals sets the slacks p and n to their best values for the other unknowns.
func (m *method) absorbResiduals() {
	now, first := &m.now, len(m.bounds)-2*m.m
	c := m.mu / (2 * violationPrice)
	for i := range m.m {
		half := (now.rows[i] - now.v[m.n+i]) / 2
		root := math.Hypot(c, half)
		p, n := c+root+math.Abs(half), c+c*c/(root+math.Abs(half))
		if half < 0 {
			p, n = n, p
		}
		for k, value := range [2]float64{p, n} {
			at := i + k*m.m
			now.v[m.n+m.m+at], now.gaps[first+at], m.z[first+at] = value, value, m.mu/value
		}
	}
	clear(m.y)
	m.findResiduals(now)
}

// restore runs the restoration phase, and moves to where that ends.
func (m *method) restore() outcome {
	if m.helper == nil {
		m.helper = newMethod(m.model, m.system, m.job, 3)
		m.helper.anchor = &anchor{m, make([]float64, m.n)}
		fill(m.helper.upper, math.Inf(1))
	}
	h := m.helper
	m.filter.add(m.merit(&m.now))
	copy(h.lower, m.lower)
	copy(h.upper, m.upper)
	h.listBounds()
	copy(h.now.v, m.now.v)
	copy(h.now.gaps, m.now.gaps)
	copy(h.now.rows, m.now.rows)
	copy(h.jac, m.jac)
	for j, x := range m.now.v[:m.n] {
		h.anchor.weights[j] = 1 / max(1, x*x)
	}
	for b, z := range m.z {
		h.z[b] = min(z, violationPrice)
	}
	h.mu = max(m.mu, m.errors.primal)
	h.absorbResiduals()
	end := h.run(m.limit, true)

	m.adopt(&h.now)
	copy(m.jac, h.jac)
	if end == converged && maxNorm(m.trial.residuals) <= loosely*m.tolerance && m.trial.violation < m.now.violation {
		m.filter.clear()
		end = restored
	}
	for b, gap := range m.now.gaps {
		m.step.z[b] = (m.mu - m.z[b]*m.trial.gaps[b]) / gap
	}
	clear(m.step.y)
	clear(m.y)
	m.advance(1, m.dualReach(m.step.z, m.boundaryShare()))
	switch {
	case end == converged && maxNorm(m.now.residuals) > loosely*m.tolerance:
		return infeasible
	case end == converged, end == diverged:
		return stuck
	case end == restored && maxNorm(m.z) > 1000:
		fill(m.z, 1)
	}
	return end
}

// adopt makes a point of the restoration phase the trial point.
func (m *method) adopt(p *point) {
	copy(m.trial.v, p.v)
	copy(m.trial.gaps, p.gaps)
	copy(m.trial.rows, p.rows)
	m.findResiduals(&m.trial)
}

// welcomes reports whether the method can go on from a point of its restoration phase.
func (m *method) welcomes(p *point) bool {
	m.adopt(p)
	return m.trial.violation <= 0.9*m.now.violation && m.filter.allows(m.merit(&m.trial))
}

// provesInfeasible reports whether the multipliers with which the restoration phase ended combine the linearised
// constraints into one that no point within the bounds satisfies. For convex constraints that settles it. A slope that
// is lost in the rounding of its terms counts as zero, and so does one that is tiny beside the violation.
func (m *method) provesInfeasible() bool {
	h := m.helper
	slopes, sizes := h.work, h.curvature
	clear(slopes)
	clear(sizes)
	h.addRows(slopes)
	least := 0.0
	for i, y := range h.y {
		least += y * m.now.residuals[i]
		for k := m.start[i]; k < m.start[i+1]; k++ {
			sizes[m.column[k]] += math.Abs(y * m.jac[k])
		}
	}
	excess := least
	for j, v := range m.now.v {
		slope, room := math.Abs(slopes[j]), m.upper[j]-v
		if slopes[j] > 0 {
			room = v - m.lower[j]
		}
		switch {
		case m.fixed[j]:
		case slope <= 1e-9*sizes[j] || slope*(1+math.Abs(v)) <= 1e-8*excess || j >= m.n && slope <= 1e-9*violationPrice:
			least -= slope * min(room, 1+math.Abs(v))
		default:
			least -= slope * room
		}
	}
	return least > excess/2 && excess > 0
}
