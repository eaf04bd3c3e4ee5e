package nlp

import (
	"context"
	"math"

	"github.com/mdl-lang/mdl/internal/ldl"
)

// A system is the matrix of the Newton equations, once the slacks and the multipliers of the bounds are eliminated:
//
//	H + D   J'
//	J      -E
//
// with diagonal D and E. Each row of its lower triangle ends with an entry for D or E.
type system struct {
	start, column []int32
	values        []float64
	factor        *ldl.Factor
	hessian       []float64 // as the tape gives it
	right         []float64
}

func newSystem(ctx context.Context, d *model) (*system, error) {
	hessianStart, hessianColumn := d.tape.HessianPattern()
	inputs, order := d.tape.Inputs(), d.n+d.m
	size := len(hessianColumn) + int(d.start[d.m]) + order
	s := &system{start: make([]int32, 1, order+1), column: make([]int32, 0, size), values: make([]float64, size),
		hessian: make([]float64, len(hessianColumn)), right: make([]float64, order)}
	t := 0
	for i := range order {
		if i >= d.n {
			s.column = append(s.column, d.column[d.start[i-d.n]:d.start[i-d.n+1]]...)
		} else if t < len(inputs) && int(inputs[t]) == i {
			for _, c := range hessianColumn[hessianStart[t]:hessianStart[t+1]] {
				s.column = append(s.column, inputs[c])
			}
			t++
		}
		s.column = append(s.column, int32(i))
		s.start = append(s.start, int32(len(s.column)))
	}
	var err error
	s.factor, err = ldl.Analyze(ctx, s.start, s.column)
	return s, err
}

// row returns the columns and the entries of row i, without that for D or E.
func (s *system) row(i int) (columns []int32, entries []float64) {
	from, to := s.start[i], s.start[i+1]-1
	return s.column[from:to], s.values[from:to]
}

func (s *system) diagonal(i int) *float64 { return &s.values[s.start[i+1]-1] }

// loadHessian puts the Hessian of the Lagrangian in the system, and returns its largest entry. It leaves out fixed
// variables, and entries that are not finite.
func (m *method) loadHessian() (size float64) {
	s, weight := m.system, 1.0
	if m.anchor != nil {
		weight = 0
	}
	m.hessian(s.hessian, m.now.v, m.y, weight)
	hessian := s.hessian
	for _, i := range m.tape.Inputs() {
		columns, entries := s.row(int(i))
		for k, h := range hessian[:len(columns)] {
			if m.fixed[i] || m.fixed[columns[k]] || !isFinite(h) {
				h = 0
			}
			entries[k], size = h, greater(size, math.Abs(h))
		}
		hessian = hessian[len(columns):]
	}
	return size
}

func (m *method) loadJacobian() {
	for i := range m.m {
		columns, entries := m.system.row(m.n + i)
		for k, a := range m.jac[m.start[i]:m.start[i+1]] {
			if m.fixed[columns[k]] {
				a = 0
			}
			entries[k] = a
		}
	}
}

// loadBarrier sets the curvature of the barrier terms, in its primal-dual form.
func (m *method) loadBarrier() {
	clear(m.curvature)
	if m.anchor != nil {
		addScaled(m.curvature[:m.n], m.proximity(), m.anchor.weights)
	}
	for b, bound := range m.bounds {
		m.curvature[bound.index] += m.z[b] / m.now.gaps[b]
	}
}

// loadUnit sets up the system of a projection onto the linearised constraints.
func (m *method) loadUnit() {
	clear(m.system.values[:m.system.start[m.n]])
	fill(m.curvature, 1)
	m.loadJacobian()
}

// factorShifted factors the system with shift added to the curvature, and the constraints softened by so much.
// It gives up if there are too many negative eigenvalues.
func (m *method) factorShifted(shift, softness float64) (ldl.Inertia, error) {
	s := m.system
	for j := range m.n {
		if *s.diagonal(j) = m.curvature[j] + shift; m.fixed[j] {
			*s.diagonal(j) = 1
		}
	}
	for i := range m.m {
		e := 0.0
		for k := m.n + i; k < len(m.fixed); k += m.m {
			if m.compliance[k-m.n] = 0; !m.fixed[k] {
				m.compliance[k-m.n] = 1 / greater(m.curvature[k]+greater(shift, 0), 1e-40)
			}
			e += m.compliance[k-m.n]
		}
		if softness > 0 {
			e += softness * m.give(i)
		}
		*s.diagonal(m.n + i) = -e
	}
	m.shift, m.softness = shift, softness
	return s.factor.Factorize(m.ctx, s.values, m.m)
}

// give estimates how far constraint i yields to a unit of its multiplier, up to 1. A softening must be small beside it.
func (m *method) give(i int) float64 {
	columns, entries := m.system.row(m.n + i)
	sum := 0.0
	for k, j := range columns {
		sum += entries[k] * entries[k] / greater(1, m.curvature[j])
	}
	if sum == 0 {
		return 1
	}
	return min(sum, 1)
}

// factorize factors the system with the least shift that gives it the inertia of a minimum (algorithm IC of the paper).
// A first shift is tried after none.
func (m *method) factorize(first float64) bool {
	const lasting = 3 // after so many singular systems in a row, the constraints count as dependent
	soft := 1e-8 * math.Sqrt(math.Sqrt(min(max(m.mu, 1e-10), 1)))
	shift, softness := 0.0, 0.0
	if m.singular >= lasting {
		softness = soft
	}
	for shift < 1e40 {
		inertia, err := m.factorShifted(shift, softness)
		switch {
		case err != nil:
			return false
		case inertia.Negative == m.m && inertia.Zero == 0:
			if shift > 0 {
				m.lastShift = shift
			}
			if m.singular++; softness == 0 {
				m.singular = 0
			}
			return true
		case inertia.Negative < m.m && softness == 0:
			softness = soft
		case inertia.Negative < m.m && softness < 1e-4:
			if shift = max(shift, first*1e-4); !m.system.factor.Tighten() {
				softness *= 100
			}
		case shift == 0 && m.lastShift == 0:
			shift = first
		case shift == 0:
			shift = max(1e-20, m.lastShift/3)
		case m.lastShift == 0 || shift > 1e5*m.lastShift:
			shift *= 100
		default:
			shift *= 8
		}
	}
	return false
}

// slackSign returns the coefficient in its row of the slack with this place after the variables.
func (m *method) slackSign(k int) float64 {
	if k >= 2*m.m {
		return 1
	}
	return -1
}

// solve replaces d.v and d.y, a right side for the variables and one for the constraints, by the solution of the
// factored system. It returns the relative residual.
func (m *method) solve(d *direction) float64 {
	right, slacks := m.system.right, d.v[m.n:]
	for j, fixed := range m.fixed[:m.n] {
		if right[j] = d.v[j]; fixed {
			right[j] = 0
		}
	}
	rows := right[m.n:]
	copy(rows, d.y)
	for from := 0; from < len(slacks); from += m.m {
		sign := m.slackSign(from)
		for i := range rows {
			rows[i] -= sign * slacks[from+i] * m.compliance[from+i]
		}
	}
	residual := m.system.factor.Solve(right)
	copy(d.v[:m.n], right)
	copy(d.y, rows)
	for from := 0; from < len(slacks); from += m.m {
		sign := m.slackSign(from)
		for i, dy := range rows {
			slacks[from+i] = (slacks[from+i] - sign*dy) * m.compliance[from+i]
		}
	}
	return residual
}

// newton computes the step that removes these residuals of the constraints, and brings each product of a gap and its
// multiplier to m.aim. It returns the relative residual of the linear system.
func (m *method) newton(d *direction, residuals []float64) float64 {
	for j, g := range m.dual {
		d.v[j] = -g
	}
	for b, bound := range m.bounds {
		d.v[bound.index] += bound.sign * (m.aim[b]/m.now.gaps[b] - bound.damping*m.mu)
	}
	for i, r := range residuals {
		d.y[i] = -r
	}
	residual := m.solve(d)
	for b, bound := range m.bounds {
		d.z[b] = (m.aim[b]-m.z[b]*bound.sign*d.v[bound.index])/m.now.gaps[b] - m.z[b]
	}
	return residual
}

// findStep factors the loaded system and computes m.step, with more careful pivots if that proves inaccurate.
func (m *method) findStep(firstShift float64) bool {
	for m.factorize(firstShift) {
		residual := m.newton(&m.step, m.now.residuals)
		switch {
		case residual <= 1e-9:
			return true
		case m.system.factor.Tighten():
		case residual > 1e-5 && m.softness == 0 && m.m > 0:
			m.singular = math.MaxInt32
		default:
			return isFinite(residual)
		}
	}
	return false
}
