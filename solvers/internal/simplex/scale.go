package simplex

import (
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
)

// powerOfTwo returns the power of two nearest to x, within a range that cannot overflow; 1 for zero.
func powerOfTwo(x float64) float64 {
	if !(x > 0) {
		return 1
	}
	x = min(max(x, 0x1p-100), 0x1p100)
	return math.Float64frombits(math.Float64bits(x*math.Sqrt2) &^ (1<<52 - 1))
}

// scaleMatrix scales s.rows: geometric means of rows and columns in turn, then the largest entry of each row to 1.
func (s *Solver) scaleMatrix() {
	n, m := s.n, s.m
	s.scale = sparse.Filled(s.scale, n+m, 1)
	s.tolerance, s.x = sparse.Resized(s.tolerance, n+m), sparse.Resized(s.x, n+m)
	colScale, rowScale, least, most := s.scale[:n], s.scale[n:], s.x[:n], s.tolerance[:n]
	smallest, largest := 1.0, 1.0
	for _, e := range s.rows.Entries {
		widen(&smallest, &largest, math.Abs(e.Value))
	}
	if !s.Unscaled && (smallest < 0.25 || largest > 4) {
		for range 4 {
			for j := range n {
				least[j], most[j] = math.MaxFloat64, 0
			}
			for i := range m {
				low, high := s.rowRange(i)
				factor := 1 / (math.Sqrt(low) * math.Sqrt(high))
				for _, e := range s.rows.Line(i) {
					widen(&least[e.Index], &most[e.Index], math.Abs(e.Value)*factor)
				}
			}
			for j := range n {
				if most[j] > 0 {
					colScale[j] = 1 / (math.Sqrt(least[j]) * math.Sqrt(most[j]))
				}
			}
		}
		for j := range n {
			colScale[j] = powerOfTwo(colScale[j])
		}
		for i := range m {
			_, high := s.rowRange(i)
			rowScale[i] = powerOfTwo(high)
		}
	}

	// A column's tolerance also limits what its violation can do to a row: a big M makes it small.
	for j := range n {
		most[j] = 1
	}
	for i := range m {
		line, factor := s.rows.Line(i), 1/rowScale[i]
		for t, e := range line {
			if size := math.Abs(e.Value); size > most[e.Index] {
				most[e.Index] = size
			}
			line[t].Value *= colScale[e.Index] * factor
		}
		s.tolerance[n+i], rowScale[i] = s.toleranceFor(rowScale[i]), -rowScale[i]
	}
	for j := range n {
		s.tolerance[j] = s.toleranceFor(colScale[j] * most[j])
	}
}

func widen(least, most *float64, size float64) {
	if size < *least {
		*least = size
	}
	if size > *most {
		*most = size
	}
}

// rowRange returns the smallest and the largest size in a row, with the columns scaled.
func (s *Solver) rowRange(i int) (least, most float64) {
	least = math.MaxFloat64
	for _, e := range s.rows.Line(i) {
		widen(&least, &most, math.Abs(e.Value)*s.scale[e.Index])
	}
	return least, most
}

// toleranceFor returns the tolerance for a variable whose violations look this many times larger from outside.
func (s *Solver) toleranceFor(magnification float64) float64 {
	return s.dualTolerance * min(1, max(4/magnification, 1e-4))
}

// scaleCosts brings the costs to a size at which the dual tolerance is meaningful.
func (s *Solver) scaleCosts() {
	exponents, count := 0, 0
	for _, c := range s.cost[:s.n] {
		if c != 0 {
			exponents += int(math.Float64bits(c)>>52&0x7ff) - 1023
			count++
		}
	}
	s.costScale = 1
	if count == 0 {
		return
	}
	if typical := exponents / count; typical < 0 {
		s.costScale = math.Ldexp(1, max(typical, -200))
	} else if typical > 6 {
		s.costScale = math.Ldexp(1, typical-6)
	}
	for j := range s.n {
		s.cost[j] /= s.costScale
	}
}
