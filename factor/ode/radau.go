package ode

import (
	"math"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mdl-lang/mdl/internal/sparse"
)

const radauStages = 5

// radau is the collocation method Radau IIA of order 9 (Hairer and Wanner, "Solving Ordinary Differential Equations
// II", section IV.8). A simplified Newton method solves for the states, and then with the same factors for the
// derivatives of each order.
type radau struct {
	changes, before [radauStages][]float64 // from the current point to each stage; and those of the last step
	rates           [radauStages][]float64
	at              [radauStages]expansion
	h, last         float64 // the step on trial, and the last one taken or 0

	jacobian expansion
	fastest  float64 // bounds its eigenvalues
	matrix   sparse.Matrix
	factors  [(radauStages + 1) / 2]sparse.LU // of eigenvalue/h - jacobian, for each mode
	columns  [(radauStages + 1) / 2][]float64
}

// A collocation holds the constants of the method.
type collocation struct {
	nodes [radauStages + 1]float64 // 0, and those of the stages
	// slopes[k][s] is the derivative at node k of the polynomial that is 1 at stage s, and 0 at the other nodes.
	slopes [radauStages + 1][radauStages]float64
	modes  []mode // of the slopes at the stages: the real one, then one of each conjugate pair
}

type mode struct {
	eigenvalue  complex128
	left, right [radauStages]complex128 // scaled so that the real parts of right*left add up to the identity
}

var radauConstants = sync.OnceValue(func() *collocation {
	// The zeros of P5(2c-1) - P4(2c-1), for Legendre's polynomials.
	c := &collocation{nodes: [...]float64{0, 0.05710419611451768219, 0.27684301363812382768, 0.58359043236891682006, 0.86024013565621944785, 1}}
	stages := mat.NewDense(radauStages, radauStages, nil)
	for k, x := range c.nodes {
		for s := range radauStages {
			for j, skipped := range c.nodes {
				if j != s+1 {
					c.slopes[k][s] += c.basis(s, x, j) / (c.nodes[s+1] - skipped)
				}
			}
			if k > 0 {
				stages.Set(k-1, s, c.slopes[k][s])
			}
		}
	}
	var eigen mat.Eigen
	var left, right mat.CDense
	eigen.Factorize(stages, mat.EigenBoth)
	eigen.LeftVectorsTo(&left)
	eigen.VectorsTo(&right)
	for k, value := range eigen.Values(nil) {
		m, product := mode{eigenvalue: value}, 0i
		for s := range radauStages {
			m.left[s], m.right[s] = cmplx.Conj(left.At(s, k)), right.At(s, k)
			product += m.left[s] * m.right[s]
		}
		if imag(value) != 0 {
			product /= 2
		}
		for s := range radauStages {
			m.left[s] /= product
		}
		if imag(value) == 0 {
			c.modes = append([]mode{m}, c.modes...)
		} else if imag(value) > 0 {
			c.modes = append(c.modes, m)
		}
	}
	return c
})

// basis returns the Lagrange polynomial of stage s at x, without the factor of node skip.
func (c *collocation) basis(s int, x float64, skip int) float64 {
	value := 1.0
	for j, node := range c.nodes {
		if j != s+1 && j != skip {
			value *= (x - node) / (c.nodes[s+1] - node)
		}
	}
	return value
}

func (*radau) order() float64 { return radauStages + 1 }

func (m *radau) accept() { m.changes, m.before, m.last = m.before, m.changes, m.h }

func (m *radau) try(r *run, h float64) float64 {
	if m.changes[0] == nil {
		for s := range radauStages {
			m.changes[s], m.before[s], m.rates[s] = r.vector(), r.vector(), r.vector()
		}
	}
	m.h = h
	r.field.expand(&m.jacobian, r.load(r.now), 1)
	m.fastest = r.fastestRate(&m.jacobian)
	m.predict(r)
	if !m.factor(r) {
		return math.NaN()
	}
	size := 0.0
	for order := range r.order + 1 {
		converged := m.correct(r, order)
		// Stages beyond a switch may be why the iteration fails, so they count even then.
		for s := 0; order == 0 && s < radauStages; s++ {
			if r.load(m.stage(r, s)); r.crosses() {
				return math.NaN()
			}
			if converged && r.order > 0 {
				r.field.expand(&m.at[s], r.point, r.order)
			}
		}
		if !converged {
			return math.NaN()
		}
		if size = max(size, m.estimate(r, order)); !(size <= 1) {
			return size
		}
	}
	m.stage(r, radauStages-1)
	return size
}

// stage puts a stage into r.next.
func (m *radau) stage(r *run, s int) []float64 {
	for k, change := range m.changes[s] {
		r.next[k] = r.now[k] + change
	}
	return r.next
}

// predict extrapolates the polynomial of the last step.
func (m *radau) predict(r *run) {
	c := radauConstants()
	for s, change := range m.changes {
		clear(change)
		if ratio := m.h / m.last; m.last != 0 && ratio < 6 {
			for j, before := range m.before {
				addScaled(change, c.basis(j, 1+c.nodes[s+1]*ratio, -1), before)
			}
			addScaled(change, -1, m.before[radauStages-1])
		}
		change[len(change)-r.size] = c.nodes[s+1] * m.h
	}
}

// factor factorises eigenvalue/h - jacobian for each mode; a complex one as a real matrix of twice the size.
// The lines of the matrix are its rows.
func (m *radau) factor(r *run) (regular bool) {
	n := len(r.names)
	start, column := r.field.tape.JacobianPattern()
	for k, mode := range radauConstants().modes {
		parts := min(k+1, 2)
		m.matrix.Reset(parts * n)
		for part := range parts {
			for i := range n {
				diagonal := real(mode.eigenvalue) / m.h
				for p := start[i]; p < start[i+1] && int(column[p]) < n; p++ {
					if j, v := int(column[p]), nanToZero(m.jacobian.first[p]); j == i {
						diagonal -= v
					} else {
						m.matrix.Add(part*n+j, -v)
					}
				}
				if m.matrix.Add(part*n+i, diagonal); parts == 2 {
					m.matrix.Add((1-part)*n+i, float64(2*part-1)*imag(mode.eigenvalue)/m.h)
				}
				m.matrix.EndLine()
			}
		}
		m.factors[k].Tolerance = 1e-300 // states may differ in scale by any factor
		if m.columns[k] = sparse.Resized(m.columns[k], parts*n); len(m.factors[k].Factor(&m.matrix)) > 0 {
			return false
		}
	}
	return true
}

// weigh keeps the rounding errors of fast rates, which the method damps, from loosening the tolerance much.
func (m *radau) weigh(r *run, order int) {
	m.stage(r, radauStages-1)
	r.weigh(order, stiffTolerance, m.h, stiffTolerance*r.largest[0])
}

// correct solves the collocation equations for the derivatives of one order.
func (m *radau) correct(r *run, order int) (converged bool) {
	const iterations = 12
	from, to := r.span(order)
	before := 0.0
	for iteration := range iterations {
		for s := range radauStages {
			if m.stage(r, s); order == 0 {
				if r.field.expand(&m.at[s], r.load(r.next), 0); !allFinite(m.at[s].values) {
					return false
				}
			}
			r.field.composeOrder(&r.layout, order, m.rates[s], &m.at[s], r.next)
		}
		for place := from; place < to; place++ {
			m.improve(r, place)
		}
		m.weigh(r, order)
		size := 0.0
		for _, correction := range m.rates {
			size = max(size, r.norm(order, correction))
		}
		switch ratio := size / before; {
		case size < 1e-3 || ratio < 1 && size*ratio/(1-ratio) < 1e-3:
			return true
		case math.IsNaN(size) || iteration > 1 && ratio > 0.8:
			return size < 0.1 // what is left is rounding
		}
		before = size
	}
	return before < 0.1
}

// improve takes a Newton step for one place of the jets, and leaves the correction where the rates were.
func (m *radau) improve(r *run, place int) {
	c, n := radauConstants(), len(r.names)
	for i := range n {
		var defects [radauStages]float64
		for s := range defects {
			defects[s] = m.rates[s][i*r.size+place] - m.slope(c, s+1, i*r.size+place)
		}
		for k := range c.modes {
			var re, im float64
			for s, d := range defects {
				re, im = re+real(c.modes[k].left[s])*d, im+imag(c.modes[k].left[s])*d
			}
			if m.columns[k][i] = re; k > 0 {
				m.columns[k][n+i] = im
			}
		}
	}
	for k := range c.modes {
		m.factors[k].SolveTransposed(m.columns[k])
	}
	for s := range radauStages {
		for i := range n {
			correction := real(c.modes[0].right[s]) * m.columns[0][i]
			for k := 1; k < len(c.modes); k++ {
				correction += real(c.modes[k].right[s])*m.columns[k][i] - imag(c.modes[k].right[s])*m.columns[k][n+i]
			}
			m.rates[s][i*r.size+place] = correction
			m.changes[s][i*r.size+place] += correction
		}
	}
}

// slope returns entry k of the derivative of the collocation polynomial at a node.
func (m *radau) slope(c *collocation, node, k int) (slope float64) {
	for s, change := range &m.changes {
		slope += c.slopes[node][s] * change[k]
	}
	return slope / m.h
}

// estimate measures the error by the defect of the polynomial at the start, damped as the method damps it.
func (m *radau) estimate(r *run, order int) float64 {
	c, column, errors := radauConstants(), m.columns[0], m.rates[0]
	from, to := r.span(order)
	for place := from; place < to; place++ {
		for i := range column {
			column[i] = r.slope[i*r.size+place] - m.slope(c, 0, i*r.size+place)
		}
		m.factors[0].SolveTransposed(column)
		for i, e := range column {
			errors[i*r.size+place] = e
		}
	}
	return r.norm(order, errors)
}
