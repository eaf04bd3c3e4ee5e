package nlp

import (
	"math"

	"github.com/mdl-lang/mdl/solvers/internal/check"
)

// A suspicion is a reason to doubt that a stationary point is a minimum.
type suspicion uint8

const (
	none     suspicion = iota
	flat               // the curvature says nothing, and some variables are still where they started
	downward           // the curvature is negative along the constraints
)

// inspect looks at the curvature at a stationary point that was reached from origin. Where it is suspicious, it leaves
// in way a direction to try, whose largest entry is 1.
func (s *Solver) inspect(origin, way []float64) suspicion {
	m := s.method
	size := m.loadHessian()
	m.loadJacobian()
	m.loadBarrier()
	noise := 1e-7 * max(1, size)
	if m.bendsDown(noise) {
		// Inverse iteration, with a shift that is just large enough, finds the most negative curvature.
		shift := 4 * noise
		for ; m.bendsDown(shift) && shift < 1e40; shift *= 4 {
		}
		d := &m.step
		clear(d.v)
		for j := range way {
			d.v[j] = s.random.NormFloat64()
		}
		for range 8 {
			clear(d.y)
			if m.ctx.Err() != nil || shift >= 1e40 || !isFinite(m.solve(d)) || maxNorm(d.v[:m.n]) == 0 {
				return none
			}
			scaleBy(d.v, 1/maxNorm(d.v[:m.n]))
		}
		copy(way, d.v)
		return downward
	}
	clear(way)
	for _, j := range m.tape.Inputs() {
		if !m.fixed[j] && math.Abs(m.now.v[j]-origin[j]) <= 1e-10 {
			way[j] = 0.5 + s.random.Float64()/2
		}
	}
	if maxNorm(way) > 0 && m.bendsDown(-noise) {
		return flat
	}
	return none
}

// bendsDown reports whether the Hessian with this shift has a negative eigenvalue along the constraints. If it has
// none, the system is left factored.
func (m *method) bendsDown(shift float64) bool {
	inertia, err := m.factorShifted(shift, 0)
	if err == nil && inertia.Negative <= m.m && (inertia.Zero > 0 || inertia.Negative < m.m || m.softness > 0) {
		inertia, err = m.factorShifted(shift, 1e-11)
	}
	return err == nil && inertia.Negative > m.m
}

// escape leaves the best point, which the method has just converged to, for as long as it is a maximum or a saddle.
func (s *Solver) escape() {
	const rounds = 8
	for round := 0; ; round++ {
		doubt := s.inspect(s.origin, s.way)
		if doubt == none {
			return
		}
		improved, returned := false, false
		for try := 0; try < 4 && !improved && round < rounds; try++ {
			for j, x := range s.best.x {
				way := s.way[j]
				if try >= 2 && doubt == flat && s.random.IntN(2) == 0 {
					way = -way
				}
				s.start[j] = x + [...]float64{0.1, -0.1, 0.5, -0.5}[try]*way*max(1, math.Abs(x))
			}
			end := s.attempt(s.start, 1e-4)
			if end == stopped {
				s.best.end = stopped
				return
			}
			gain := s.sense() * (s.best.objective - s.latest.objective)
			noise := 10 * s.job.tolerance * max(min(1, 1/s.best.scale), math.Abs(s.best.objective))
			switch {
			case end == converged && gain > noise, end == diverged && gain > 0:
				s.best, s.latest, improved = s.latest, s.best, true
			case end == converged:
				returned = returned || gain >= -noise
			case gain > noise && check.Point(s.work, s.latest.x).Feasible(s.feasibility()):
				s.best, s.latest = s.latest, s.best
				return
			}
			if returned && try >= 1 && doubt == downward {
				break
			}
		}
		if !improved {
			s.best.saddle = doubt == downward && !returned
			return
		}
		if s.best.end != converged {
			return
		}
	}
}
