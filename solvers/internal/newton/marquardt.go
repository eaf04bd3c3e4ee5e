package newton

import (
	"context"
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
)

// marquardt is the state of the Levenberg-Marquardt steps.
type marquardt struct {
	lambda    float64 // the weight of the step's squared length; 0 before the first step
	columns   sparse.Matrix
	augmented sparse.Matrix
	held      []bool // by a bound
	rhs       []float64
}

// marquardtStep looks for a trial point that lowers the weighted residuals from norm.
func (s *Solver) marquardtStep(ctx context.Context, norm float64) bool {
	s.matrix.Transpose(&s.columns)
	s.held = sparse.Resized(s.held, len(s.x))
	slope := 0.0
	for j, v := range s.x {
		gradient := 0.0
		for _, e := range s.columns.Line(j) {
			gradient += e.Value * s.weight[e.Index] * s.f[e.Index]
		}
		if s.held[j] = v == s.Lower[j] && gradient > 0 || v == s.Upper[j] && gradient < 0; !s.held[j] {
			slope = max(slope, math.Abs(gradient))
		}
	}
	if slope <= 1e-12*norm {
		return false
	}
	if s.lambda == 0 {
		s.lambda = 1e-2 * norm * norm
	}
	s.lambda = max(s.lambda, minLambda)
	for growth := 4.0; s.lambda < 1e12*max(1, norm*norm) && ctx.Err() == nil; growth *= 2 {
		if s.dampedStep() && s.try(1) {
			after := s.weighted(s.trialF)
			if gain := (norm - after) * (norm + after); gain > 1e-9*norm*norm {
				switch ratio := gain / (norm*norm - s.predicted()); {
				case ratio > 0.75:
					s.lambda /= 8
				case ratio > 0.25:
					s.lambda /= 2
				default:
					s.lambda *= 2
				}
				return true
			}
		}
		s.lambda *= growth
	}
	return false
}

const minLambda = 1e-22

// dampedStep minimises |r + A d|^2 + lambda |d|^2 over the step d. With a the root of lambda, it solves
//
//	a u + A d = -r,   A'u - a d = 0,
//
// which stays as sparse as A and does not square its condition.
func (s *Solver) dampedStep() bool {
	n, a := len(s.x), math.Sqrt(s.lambda)
	m := &s.augmented
	m.Reset(2 * n)
	s.rhs = sparse.Zeroed(s.rhs, 2*n)
	for i := range n {
		m.Add(i, a)
		for _, e := range s.matrix.Line(i) {
			if !s.held[e.Index] {
				m.Add(n+int(e.Index), e.Value)
			}
		}
		m.EndLine()
		s.rhs[i] = -s.f[i] * s.weight[i]
	}
	for j := range n {
		if !s.held[j] {
			for _, e := range s.columns.Line(j) {
				m.Add(int(e.Index), e.Value)
			}
		}
		m.Add(n+j, -a)
		m.EndLine()
	}
	if len(s.lu.Factor(m)) > 0 {
		return false
	}
	s.lu.Solve(s.rhs)
	copy(s.step, s.rhs[n:])
	return true
}

// predicted returns the sum of squares that the linearisation expects at the trial point.
func (s *Solver) predicted() float64 {
	for j, v := range s.trialX {
		s.work[j] = (v - s.x[j]) / s.scale[j]
	}
	sum := 0.0
	for i, f := range s.f {
		r := f*s.weight[i] + sparse.Dot(s.matrix.Line(i), s.work)
		sum += r * r
	}
	return sum
}
