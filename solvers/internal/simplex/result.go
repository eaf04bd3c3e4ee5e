package simplex

import (
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

// Objective returns the objective at the current basis. After a solve that was stopped, it is an estimate.
func (s *Solver) Objective() float64 { return s.objective*s.costScale + s.offset }

// Bound returns the lower bound on the optimum that the last solve proved; -Inf unless it was Optimal or CutOff.
func (s *Solver) Bound() float64 { return s.bound }

// Value returns the value of variable j.
func (s *Solver) Value(j int) float64 {
	if s.status[j] == linear.Basic {
		return s.basics[s.position[j]].value * s.scale[j]
	}
	return s.x[j] * s.scale[j]
}

// Values sets x to the values of the first len(x) variables.
func (s *Solver) Values(x []float64) {
	for j := range x {
		x[j] = s.x[j] * s.scale[j]
	}
	for r, j := range s.basis {
		if int(j) < len(x) {
			x[j] = s.basics[r].value * s.scale[j]
		}
	}
}

// Reduced returns the reduced cost of variable j, which for a row's activity is the row's dual.
func (s *Solver) Reduced(j int) float64 {
	d := s.d[j]
	if s.status[j] == linear.Basic {
		return 0
	} else if j < s.n && !s.current[j] {
		d = s.reducedCost(j)
	}
	return d * s.costScale / s.scale[j]
}

// Solution returns a copy of the current point and basis.
func (s *Solver) Solution() *linear.Solution {
	x, reduced, basis := make([]float64, s.n), make([]float64, s.n+s.m), s.Basis(nil)
	s.Values(x)
	for j := range reduced {
		reduced[j] = s.Reduced(j)
	}
	return &linear.Solution{X: x, Reduced: reduced[:s.n:s.n], Dual: reduced[s.n:], Cols: basis[:s.n:s.n], Rows: basis[s.n:]}
}

// Certificate returns the evidence for the last outcome; it is valid until the next solve.
//
// After Infeasible, it is a multiplier y for each row, positive on its lower and negative on its upper bound, such that
// the largest value of y'Ax within the columns' bounds is below the same sum of the rows' bounds. It is empty if two
// bounds cross. After Unbounded, it is a direction of the columns that stays feasible and lowers the objective.
func (s *Solver) Certificate() []float64 { return s.certificate }

// InverseRow appends the weights with which the rows add up to the row of the tableau for the basic variable j:
// in the sum of weight*(row - activity), j has the coefficient 1 and every other basic variable has 0.
func (s *Solver) InverseRow(dst []sparse.Entry, j int) []sparse.Entry {
	s.lu.SolveLeaving(int(s.position[j]), &s.rho)
	for _, i := range s.rho.Index {
		dst = append(dst, sparse.Entry{Index: i, Value: -s.rho.Value[i] * s.scale[j] / s.scale[s.n+int(i)]})
	}
	return dst
}

// CostRange returns by how much the cost of column j may fall (as a negative number) and rise, with the basis still optimal.
func (s *Solver) CostRange(j int) (down, up float64) {
	down, up = math.Inf(-1), math.Inf(1)
	// limit narrows the range, where a unit of change takes rate from the reduced cost of variable k.
	limit := func(k int32, rate float64) {
		if s.status[k] == linear.Free {
			down, up = 0, 0
		} else if s.move[k]*rate > 0 {
			up = min(up, max(s.d[k]/rate, 0))
		} else if s.move[k] != 0 {
			down = max(down, min(s.d[k]/rate, 0))
		}
	}
	if s.status[j] != linear.Basic {
		limit(int32(j), -1)
	} else {
		s.lu.SolveLeaving(int(s.position[j]), &s.rho)
		s.price()
		for _, e := range s.pivotRow {
			if math.Abs(e.Value) > pivotTolerance {
				limit(e.Index, e.Value)
			}
		}
	}
	return down * s.costScale / s.scale[j], up * s.costScale / s.scale[j]
}

// ValueRange returns by how much the nonbasic variable j may fall (as a negative number) and rise,
// with the basic variables still within their bounds.
func (s *Solver) ValueRange(j int) (down, up float64) {
	down, up = math.Inf(-1), math.Inf(1)
	s.solveColumn(int32(j))
	for _, r := range s.column.Index {
		if a := s.column.Value[r]; math.Abs(a) > pivotTolerance {
			k, value, rate := s.basis[r], s.basics[r].value, -a/s.scale[j]
			toLower, toUpper := min(s.lower[k]-value, 0)/rate, max(s.upper[k]-value, 0)/rate
			down, up = max(down, min(toLower, toUpper)), min(up, max(toLower, toUpper))
		}
	}
	return down, up
}

// Weight estimates the squared norm of the scaled row of the inverse for the basic variable j.
func (s *Solver) Weight(j int) float64 { return s.basics[s.position[j]].weight }
