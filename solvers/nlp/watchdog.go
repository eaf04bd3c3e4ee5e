package nlp

// The line search can hold the method to a crawl where a few full steps would lead through worse points to a better
// one. So after a run of shortened steps they are tried, and taken back if they do not (section 3.2 of the paper).
const (
	watchdogTrigger = 10 // shortened steps in a row
	watchdogSteps   = 3  // full steps that may fail to improve
)

// A watchdog remembers the point to go back to.
type watchdog struct {
	active bool
	steps  int
	search lineSearch // that judges the points
	length float64    // of the first step

	v, gaps, y, z []float64
}

// startWatch takes the longest step whatever its merit, and reports whether the functions are defined at its end.
func (m *method) startWatch(p *pace, s *lineSearch, longest float64) bool {
	w := &m.watchdog
	w.active, w.steps, w.search, w.length, p.short = true, 0, *s, longest, 0
	w.v, w.gaps = append(w.v[:0], m.now.v...), append(w.gaps[:0], m.now.gaps...)
	w.y, w.z = append(w.y[:0], m.y...), append(w.z[:0], m.z...)
	if !m.leap() {
		w.active = false
		m.differentiate(m.now.v)
		return false
	}
	return true
}

// leap takes the longest step along m.step, unless the functions are undefined there or the patience is over.
func (m *method) leap() bool {
	w := &m.watchdog
	length := m.primalReach(m.step.v, m.boundaryShare())
	if m.move(m.step.v, length); !m.evaluateTrial() {
		return false
	}
	if w.steps++; w.search.accepts(w.length) {
		w.active = false
	} else if w.steps > watchdogSteps || !m.differentiate(m.trial.v) {
		return false
	}
	m.advance(length, m.dualReach(m.step.z, m.boundaryShare()))
	return true
}

// watch goes on with a Newton step, if there is one, or else goes back.
func (m *method) watch(p *pace, hasStep bool) {
	if hasStep && m.leap() {
		return
	}
	w := &m.watchdog
	w.active, p.short = false, 0
	copy(m.now.v, w.v)
	copy(m.now.gaps, w.gaps)
	copy(m.y, w.y)
	copy(m.z, w.z)
	m.evaluate(&m.now)
	m.differentiate(m.now.v)
}
