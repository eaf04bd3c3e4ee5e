package nlp

import "math"

// A merit is a pair of a violation and a value of the barrier function.
type merit struct{ violation, barrier float64 }

// A filter holds the merits that later points must beat in one respect or the other.
type filter struct {
	entries      []merit
	small, large float64 // violations
	blocked      int     // the latest searches in a row whose last refusal came from the entries
	resets       int
}

func (f *filter) begin(violation float64) {
	*f = filter{entries: f.entries[:0], small: 1e-4 * max(1, violation), large: 1e4 * max(1, violation)}
}

func (f *filter) clear() { f.entries = f.entries[:0] }

// withMargin returns what a point must beat to count as better than a.
func (a merit) withMargin() merit {
	return merit{(1 - 1e-5) * a.violation, a.barrier - 1e-8*a.violation}
}

// beats reports whether a is no worse than b in one respect, as far as rounding lets one tell.
func (a merit) beats(b merit) bool {
	return a.violation <= b.violation && b.violation > 0 || a.barrier-b.barrier <= 10*epsilon*math.Abs(b.barrier)
}

func (f *filter) add(a merit) {
	a = a.withMargin()
	kept := f.entries[:0]
	for _, b := range f.entries {
		if b.violation < a.violation || b.barrier < a.barrier {
			kept = append(kept, b)
		}
	}
	f.entries = append(kept, a)
}

func (f *filter) allows(a merit) bool {
	for _, b := range f.entries {
		if !a.beats(b) {
			return false
		}
	}
	return true
}

func (m *method) merit(p *point) merit {
	// One logarithm serves many gaps.
	sum, product := 0.0, 1.0
	for b, gap := range p.gaps {
		sum += m.bounds[b].damping * gap
		if product *= gap; product < 1e-100 || product > 1e100 {
			sum, product = sum-math.Log(product), 1
		}
	}
	objective := p.rows[m.m]
	if m.anchor != nil {
		objective = m.anchorObjective(p.v)
	}
	return merit{p.violation, objective + m.mu*(sum-math.Log(product))}
}

// A lineSearch judges the points along one step.
type lineSearch struct {
	*method
	from    merit
	slope   float64 // of the barrier function along the step
	blocked bool    // the last point was refused by the filter's entries
}

// forObjective reports whether a step of this length promises enough to be judged by the barrier function alone.
func (s *lineSearch) forObjective(length float64) bool {
	return s.slope < 0 && length*math.Pow(-s.slope, 2.3) > math.Pow(s.from.violation, 1.1)
}

// accepts judges the trial point as that of a step of this length, and updates the filter if it passes.
func (s *lineSearch) accepts(length float64) bool {
	to, f := s.merit(&s.trial), &s.filter
	rise := to.barrier - s.from.barrier
	forObjective := s.forObjective(length)
	descends := rise-1e-8*length*s.slope <= 10*epsilon*math.Abs(s.from.barrier)
	switch {
	case !(to.violation <= f.large) || !isFinite(to.barrier):
		return false
	case forObjective && s.from.violation <= f.small && !descends,
		rise > 1e5*max(10, math.Abs(s.from.barrier)),
		(!forObjective || s.from.violation > f.small) && !to.beats(s.from.withMargin()):
		s.blocked = false
		return false
	case !f.allows(to):
		s.blocked = true
		return false
	case !s.differentiate(s.trial.v):
		s.differentiate(s.now.v)
		return false
	}
	if count(&f.blocked, s.blocked); f.blocked >= 5 && f.resets < 5 {
		f.clear()
		f.blocked, f.resets = 0, f.resets+1
	}
	if !forObjective || !descends {
		f.add(s.from)
	}
	return true
}

// shortest returns the length below which no step can be accepted.
func (s *lineSearch) shortest() float64 {
	length, violation := 1e-5, s.from.violation
	if s.slope < 0 {
		length = min(length, 1e-8*violation/-s.slope)
		if violation <= s.filter.small {
			length = min(length, math.Pow(violation, 1.1)/math.Pow(-s.slope, 2.3))
		}
	}
	return 0.05 * length
}

// boundaryShare is the part of each gap that one step may use.
func (m *method) boundaryShare() float64 { return min(max(0.99, 1-m.mu), 1-1e-12) }

// search moves along m.step to a point that the filter accepts, and reports whether there is one.
func (m *method) search(p *pace) bool {
	s := lineSearch{method: m, from: m.merit(&m.now)}
	relative := 0.0 // the step beside the unknowns
	for j, d := range m.step.v {
		s.slope += m.gradient[j] * d
		relative = greater(relative, math.Abs(d)/(1+math.Abs(m.now.v[j])))
	}
	for b, bound := range m.bounds {
		s.slope += m.mu * (bound.damping - 1/m.now.gaps[b]) * bound.sign * m.step.v[bound.index]
	}
	e := &m.errors
	count(&p.tiny, relative < 10*epsilon && e.primal < 1e-4)
	count(&p.settled, m.mu <= 2*e.leastMu && m.shift <= 1e-8 && math.Abs(s.slope) <= 1e-4*m.tolerance*e.worth &&
		(e.feasibility <= loosely*m.tolerance || p.tiny > 0))

	longest := m.primalReach(m.step.v, m.boundaryShare())
	if p.short >= watchdogTrigger && m.anchor == nil && m.startWatch(p, &s, longest) {
		return true
	}
	for length, least := longest, s.shortest(); m.ctx.Err() == nil; length /= 2 {
		m.move(m.step.v, length)
		defined, cut := m.evaluateTrial(), length < longest
		switch {
		case !defined:
		case p.tiny > 0 && m.differentiate(m.trial.v), s.accepts(length),
			length == longest && m.trial.violation >= m.now.violation && s.corrects(&length):
			count(&p.idle, length*relative < 1e-12)
			count(&p.short, cut)
			p.soft = 0
			m.advance(length, m.dualReach(m.step.z, m.boundaryShare()))
			return true
		}
		if length/2 < least || length*relative < epsilon/16 {
			break
		}
	}
	return m.softStep(&s, p)
}

// corrects tries second-order corrections of the longest step, whose point was refused. If one is accepted it becomes
// m.step, with its length.
func (s *lineSearch) corrects(length *float64) bool {
	if s.m == 0 || s.trial.violation == 0 {
		return false
	}
	copy(s.correction, s.now.residuals)
	corrected := *length
	for range 4 {
		before := s.trial.violation
		scaleBy(s.correction, corrected)
		addScaled(s.correction, 1, s.trial.residuals)
		if !isFinite(s.newton(&s.other, s.correction)) {
			return false
		}
		corrected = s.primalReach(s.other.v, s.boundaryShare())
		s.move(s.other.v, corrected)
		if !s.evaluateTrial() {
			return false
		}
		if s.accepts(*length) {
			s.step, s.other, *length = s.other, s.step, corrected
			return true
		}
		if s.trial.violation > 0.99*before {
			break
		}
	}
	return false
}

// advance makes the trial point the current one, and moves the multipliers along m.step.
func (m *method) advance(primal, dual float64) {
	const spread = 1e10 // of the multipliers around those of the central path
	m.now, m.trial, m.stepLength = m.trial, m.now, primal
	addScaled(m.y, primal, m.step.y)
	for b, gap := range m.now.gaps {
		z, central := m.z[b]+dual*m.step.z[b], m.mu/gap
		if z > central*spread {
			z = central * spread
		}
		m.z[b] = greater(z, central/spread)
	}
}

// softStep takes the longest step regardless of the filter, if that reduces the error of the barrier problem. It often
// spares the restoration phase, and gets past rounding errors in the barrier function.
func (m *method) softStep(s *lineSearch, p *pace) bool {
	if p.soft >= 10 || m.ctx.Err() != nil {
		return false
	}
	before := m.totalError()
	length := min(m.primalReach(m.step.v, m.boundaryShare()), m.dualReach(m.step.z, m.boundaryShare()))
	m.move(m.step.v, length)
	if m.evaluate(&m.trial) && m.trial.violation <= m.filter.large && m.differentiate(m.trial.v) {
		copy(m.other.y, m.y)
		copy(m.other.z, m.z)
		m.advance(length, length)
		if m.findDual(); m.totalError() <= 0.9999*before {
			m.filter.add(s.from)
			p.soft++
			return true
		}
		m.now, m.trial = m.trial, m.now
		copy(m.y, m.other.y)
		copy(m.z, m.other.z)
	}
	m.differentiate(m.now.v)
	m.findDual()
	return false
}

// totalError sums the sizes of all residuals of the barrier problem.
func (m *method) totalError() float64 {
	copy(m.work, m.dual)
	sum := m.now.violation
	for b, bound := range m.bounds {
		m.work[bound.index] -= bound.sign * (m.z[b] - bound.damping*m.mu)
		sum += math.Abs(m.z[b]*m.now.gaps[b] - m.mu)
	}
	return sum + sumNorm(m.work)
}
