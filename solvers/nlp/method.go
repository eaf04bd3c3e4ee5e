package nlp

import (
	"context"
	"math"
)

// An outcome is the way in which one run of the method ended.
type outcome uint8

const (
	undefined  outcome = iota // a function has no value or derivative at the start
	stuck                     // no step makes progress
	infeasible                // at a local minimum of the violation
	diverged                  // the iterates grow without end
	converged
	stopped  // by the context or the limit on iterations
	restored // the restoration phase has done its work
	going    // it has not ended
)

// A job is what the runs of one solve share.
type job struct {
	ctx        context.Context
	tolerance  float64
	iterations int
	limit      int
	observe    func(*method) // may be nil

	// The violation at the last iteration that made real progress towards feasibility in this attempt.
	record     float64
	recordedAt int
}

// A bound is a finite bound of an unknown that is not fixed. Its gap is sign*(unknown - value).
type bound struct {
	index       int
	sign, value float64
	damping     float64 // for an unknown with one bound only: its gap costs this much times the barrier parameter
}

// A point holds the unknowns and what follows from them.
type point struct {
	v         []float64
	gaps      []float64 // kept beside v, which cannot resolve a small gap to a large bound
	rows      []float64
	residuals []float64
	violation float64 // the sum of the sizes of the residuals
}

type direction struct{ v, y, z []float64 }

// A method is the state of the interior-point method on
//
//	minimise f(x) subject to c(x) - s = 0 and bounds on x and s,
//
// whose unknowns v are x and then s. The slack of an equation is fixed. With an anchor it is the restoration phase,
// which has two more slacks for each row, p and n, and the constraints c(x) - s - p + n = 0.
type method struct {
	*model
	*job
	system *system
	anchor *anchor
	helper *method // the restoration phase, once it was needed

	lower, upper []float64
	fixed        []bool
	bounds       []bound

	now, trial  point
	y, z        []float64 // the multipliers of the rows and of the bounds
	jac         []float64
	gradient    []float64 // of the objective
	dual        []float64 // the gradient of the objective plus J'y
	mu          float64
	errors      errorMeasures
	stepLength  float64
	step, other direction
	aim         []float64 // for each bound
	work        []float64 // for each unknown
	correction  []float64 // for each row

	curvature       []float64 // what the barrier adds to the diagonal of the Hessian
	compliance      []float64 // for each slack: the inverse of its curvature in the factored system
	shift, softness float64   // in the factored system
	lastShift       float64
	singular        int // the latest systems in a row that needed softness

	filter   filter
	watchdog watchdog
}

// newMethod makes room for a method with so many slacks for each row.
func newMethod(d *model, s *system, j *job, slacks int) *method {
	size := d.n + slacks*d.m
	floats := func(n int) []float64 { return make([]float64, n) }
	m := &method{model: d, job: j, system: s, lower: floats(size), upper: floats(size), fixed: make([]bool, size),
		y: floats(d.m), jac: floats(len(d.column)), gradient: floats(size), dual: floats(size), work: floats(size),
		correction: floats(d.m), curvature: floats(size), compliance: floats(size - d.n)}
	for _, p := range []*point{&m.now, &m.trial} {
		*p = point{v: floats(size), rows: floats(d.m + 1), residuals: floats(d.m)}
	}
	m.step, m.other = direction{v: floats(size), y: floats(d.m)}, direction{v: floats(size), y: floats(d.m)}
	return m
}

// listBounds derives fixed and bounds from lower and upper, and sizes what goes with them.
func (m *method) listBounds() {
	const damping = 1e-5
	m.bounds = m.bounds[:0]
	for j, lower := range m.lower {
		upper := m.upper[j]
		switch m.fixed[j] = lower == upper; {
		case m.fixed[j]:
		case isFinite(lower) && isFinite(upper):
			m.bounds = append(m.bounds, bound{j, 1, lower, 0}, bound{j, -1, upper, 0})
		case isFinite(lower):
			m.bounds = append(m.bounds, bound{j, 1, lower, damping})
		case isFinite(upper):
			m.bounds = append(m.bounds, bound{j, -1, upper, damping})
		}
	}
	for _, s := range [...]*[]float64{&m.z, &m.aim, &m.now.gaps, &m.trial.gaps, &m.step.z, &m.other.z} {
		if cap(*s) < len(m.bounds) {
			*s = make([]float64, len(m.bounds))
		}
		*s = (*s)[:len(m.bounds)]
	}
}

// evaluate computes the rows and the residuals at p, and reports whether they are finite.
func (m *method) evaluate(p *point) bool {
	ok := m.values(p.rows, p.v)
	m.findResiduals(p)
	return ok
}

// evaluateTrial is evaluate for a point of the line search. Where an inequality holds with about as much room as its
// slack claims, the slack takes the row's value: the curvature of a constraint that is far off must not shorten the step.
func (m *method) evaluateTrial() bool {
	p := &m.trial
	ok := m.values(p.rows, p.v)
	for b := len(m.bounds) - 1; ok && m.anchor == nil && b >= 0 && m.bounds[b].index >= m.n; b-- {
		k := m.bounds[b].index
		last, row := b, p.rows[k-m.n]
		if b > 0 && m.bounds[b-1].index == k {
			b--
		}
		gap := func(at int) float64 { return m.bounds[at].sign * (row - m.bounds[at].value) }
		if similar := func(at int) bool { return gap(at) > 0.9*p.gaps[at] && gap(at) > 1e-3*(1+math.Abs(row)) }; similar(b) && similar(last) {
			p.v[k], p.gaps[b], p.gaps[last] = row, gap(b), gap(last)
		}
	}
	m.findResiduals(p)
	return ok
}

func (m *method) findResiduals(p *point) {
	copy(p.residuals, p.rows)
	for from := 0; m.n+from < len(p.v); from += m.m {
		addScaled(p.residuals, m.slackSign(from), p.v[m.n+from:])
	}
	p.violation = sumNorm(p.residuals)
}

// differentiate computes the Jacobian at x, and reports whether it is finite for the variables that can move.
func (m *method) differentiate(x []float64) bool {
	m.jacobian(m.jac, x)
	return allFinite(m.jac) || m.roughRow() < 0
}

// roughRow returns the first row with an entry that is not finite and belongs to a variable that can move, or -1.
func (m *method) roughRow() int {
	for i := range m.m + 1 {
		for k := m.start[i]; k < m.start[i+1]; k++ {
			if !isFinite(m.jac[k]) && !m.fixed[m.column[k]] {
				return i
			}
		}
	}
	return -1
}

// findDual computes gradient and dual from the Jacobian.
func (m *method) findDual() {
	if m.anchor != nil {
		m.anchorGradient()
	} else {
		for k := m.start[m.m]; k < m.start[m.m+1]; k++ {
			m.gradient[m.column[k]] = m.jac[k]
		}
	}
	copy(m.dual, m.gradient)
	m.addRows(m.dual)
	for j, fixed := range m.fixed {
		if fixed {
			m.dual[j], m.gradient[j] = 0, 0
		}
	}
}

// addRows adds the gradients of the constraints, times their multipliers, to a vector of unknowns.
func (m *method) addRows(dst []float64) {
	for i, y := range m.y {
		if y == 0 {
			continue
		}
		from, to := m.start[i], m.start[i+1]
		entries := m.jac[from:to]
		for k, j := range m.column[from:to] {
			dst[j] += y * entries[k]
		}
	}
	for from := 0; m.n+from < len(dst); from += m.m {
		addScaled(dst[m.n+from:][:m.m], m.slackSign(from), m.y)
	}
}

// move sets the trial point's unknowns and gaps to those of the current point plus length times d.
func (m *method) move(d []float64, length float64) {
	now, trial := &m.now, &m.trial
	for j, v := range now.v {
		trial.v[j] = v + length*d[j]
	}
	for b, bound := range m.bounds {
		gap := bound.sign * (trial.v[bound.index] - bound.value)
		if gap <= 1e-8*math.Abs(bound.value) {
			gap = greater(now.gaps[b]+length*bound.sign*d[bound.index], 1e-200)
			trial.v[bound.index] = bound.value + bound.sign*gap
		}
		trial.gaps[b] = gap
	}
}

// primalReach returns the longest step along d, up to 1, that uses at most this share of each gap.
func (m *method) primalReach(d []float64, share float64) float64 {
	length := 1 / share
	for b, bound := range m.bounds {
		if closing := -bound.sign * d[bound.index]; closing*length > m.now.gaps[b] {
			length = m.now.gaps[b] / closing
		}
	}
	return min(1, length*share)
}

// dualReach is like primalReach for the multipliers of the bounds.
func (m *method) dualReach(dz []float64, share float64) float64 {
	length := 1 / share
	for b, z := range m.z {
		if -dz[b]*length > z {
			length = -z / dz[b]
		}
	}
	return min(1, length*share)
}

// run iterates from the current point, where the rows and the Jacobian are known, for at most so many iterations.
// It is algorithm A of the paper. Without mayRestore it gives up where the line search fails.
func (m *method) run(iterations int, mayRestore bool) outcome {
	m.filter.begin(m.now.violation)
	if m.watchdog.active = false; m.anchor == nil {
		m.record, m.recordedAt = m.now.violation, m.iterations
	}
	m.lastShift, m.singular, m.shift, m.stepLength = 0, 0, 0, 0
	var pace pace
	for k := 0; ; k++ {
		m.findDual()
		m.measure()
		if k > 0 && m.anchor != nil && m.anchor.owner.welcomes(&m.now) {
			return restored
		}
		if end := m.verdict(&pace, k > 0 || m.anchor == nil); end != going {
			return end
		}
		if k >= iterations {
			return stuck
		}
		if !m.watchdog.active {
			m.lowerBarrier(pace.tiny > 0)
		}
		m.iterations++
		m.loadHessian()
		m.loadJacobian()
		m.loadBarrier()
		fill(m.aim, m.mu)
		found := m.findStep(1e-4)
		if m.watchdog.active {
			m.watch(&pace, found)
			continue
		}
		if found && m.search(&pace) {
			continue
		}
		switch {
		case m.ctx.Err() != nil:
			return stopped
		case m.errors.overall <= loosely*m.tolerance || pace.settled > 0:
			return converged
		case !mayRestore || pace.rescues > 100:
			return stuck
		}
		if end := m.rescue(&pace); end != restored {
			return end
		}
	}
}

// lowerBarrier lowers the barrier parameter for as long as the current point solves the barrier problem well enough.
func (m *method) lowerBarrier(force bool) {
	for m.mu > m.errors.leastMu && (force || m.barrierError() <= 10*m.mu) {
		m.mu, force = max(m.errors.leastMu, min(0.2*m.mu, m.mu*math.Sqrt(m.mu))), false
		m.filter.clear()
		if m.anchor != nil { // its objective depends on the parameter
			m.findDual()
			m.measure()
		}
	}
}
