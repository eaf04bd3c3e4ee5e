package cuts

import (
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
)

// A varBound says that a side of a continuous column is at least offset + slope times an integer column.
// Sides are numbered as in package domain.
type varBound struct {
	of            int32 // -1 for a constant bound
	offset, slope float64
}

func (s *Separator) isVarBound(line []sparse.Entry) bool {
	return len(line) == 2 && s.model.Integer[line[0].Index] != s.model.Integer[line[1].Index]
}

func (s *Separator) findVarBounds() {
	s.varBounds = make([][]varBound, 2*s.n)
	for i, lower := range s.model.RowLower {
		line := s.model.Rows.Line(i)
		if !s.isVarBound(line) {
			continue
		}
		y, z := line[0], line[1]
		if s.model.Integer[y.Index] {
			y, z = z, y
		}
		for sign, rhs := range []float64{lower, -s.model.RowUpper[i]} { // both as "at least rhs"
			if a, b := y.Value*float64(1-2*sign), z.Value*float64(1-2*sign); !math.IsInf(rhs, 0) {
				side := 2 * y.Index
				if a < 0 {
					side++
				}
				s.varBounds[side] = append(s.varBounds[side], varBound{z.Index, rhs / math.Abs(a), -b / math.Abs(a)})
			}
		}
	}
}

// gap returns how far a side is above a bound, at x.
func (s *Separator) gap(side int32, b varBound) float64 {
	gap := s.x[side>>1]*float64(1-2*(side&1)) - b.offset
	if b.of >= 0 {
		gap -= b.slope * s.x[b.of]
	}
	return gap
}

func (s *Separator) simpleBound(side int32) varBound {
	if side&1 == 0 {
		return varBound{of: -1, offset: s.lower[side>>1]}
	}
	return varBound{of: -1, offset: -s.upper[side>>1]}
}

func (s *Separator) findNearestBounds() {
	s.nearest, s.distance = sparse.Resized(s.nearest, 2*s.n), sparse.Filled(s.distance, s.n, math.Inf(1))
	for side := range int32(2 * s.n) {
		best := s.simpleBound(side)
		gap := s.gap(side, best)
		for _, b := range s.varBounds[side] {
			if g := s.gap(side, b); g < gap+1e-9 && s.lower[b.of] < s.upper[b.of] && math.Abs(b.slope) < 1e7 {
				best, gap = b, g
			}
		}
		s.nearest[side], s.distance[side>>1] = best, min(s.distance[side>>1], gap)
	}
}

// An item is a variable shifted to be at least zero: a side less one of its bounds.
type item struct {
	side     int32
	bound    varBound
	a        float64 // its coefficient in the knapsack
	x, width float64
	cut      float64 // its coefficient in the best cut so far
}

// A knapsack says that the sum of its items is at most capacity. Its continuous items have negative coefficients.
type knapsack struct {
	integers, continuous []item
	capacity             float64
	flow, flowNorm       float64 // of the continuous items: minus their sum at x, and their squared norm

	// The best cut so far has the items' cut coefficients, and the continuous items' own times flowWeight.
	efficacy, cutRHS, flowWeight float64

	trial   []float64
	order   []int
	deltas  []float64
	table   []float64
	scratch []sparse.Entry
}

// complement measures an integer item from its other bound.
func (s *Separator) complement(it *item) {
	s.capacity -= it.a * it.width
	s.cutRHS -= it.cut * it.width
	it.side ^= 1
	it.bound, it.a, it.cut, it.x = s.simpleBound(it.side), -it.a, -it.cut, it.width-it.x
}

// shift returns the item for the term a times variable j, measured from its nearer bound.
func (s *Separator) shift(j int32, a float64) item {
	below, above := s.simpleBound(2*j), s.simpleBound(2*j+1)
	if !s.integer[j] && int(j) < s.n {
		below, above = s.nearest[2*j], s.nearest[2*j+1]
	}
	down, up := s.gap(2*j, below), s.gap(2*j+1, above)
	if up < down-1e-9 || up < down+1e-9 && a < 0 { // in a tie, the side on which the item can be dropped
		return item{side: 2*j + 1, bound: above, a: -a, x: max(up, 0), width: s.upper[j] - s.lower[j]}
	}
	return item{side: 2 * j, bound: below, a: a, x: max(down, 0), width: s.upper[j] - s.lower[j]}
}

// fill makes the knapsack from the inequality sign*s.sum <= 0. It reports false if a variable has no bound to start from.
// With wholeRows, the activities of rows of integers are integer items.
func (s *Separator) fill(sign float64, wholeRows bool) bool {
	s.integers, s.continuous, s.capacity, s.flow, s.flowNorm = s.integers[:0], s.continuous[:0], 0, 0, 0
	s.Work += 20 * len(s.sum.Index)
	defer s.terms.Clear()
	for _, j := range s.sum.Index {
		a := sign * s.sum.Value[j]
		switch {
		case math.Abs(a) <= sparse.Cancelled:
		case s.lower[j] == s.upper[j]:
			s.capacity -= a * s.lower[j]
		case s.integer[j] && (wholeRows || int(j) < s.n):
			s.terms.Add(j, a)
		default:
			it := s.shift(j, a)
			if s.capacity -= it.a * it.bound.offset; it.bound.of >= 0 {
				s.terms.Add(it.bound.of, it.a*it.bound.slope)
			}
			if it.a < 0 {
				s.continuous = append(s.continuous, it)
				s.flow, s.flowNorm = s.flow-it.a*it.x, s.flowNorm+it.a*it.a
			}
		}
	}
	for _, j := range s.terms.Index {
		it := s.shift(j, s.terms.Value[j])
		s.capacity -= it.a * it.bound.offset
		s.integers = append(s.integers, it)
	}
	return math.Abs(s.capacity) < 1e12
}

// round looks for a cut from the inequality sign*s.sum <= 0, and reports whether it found one.
func (s *Separator) round(sign float64, tableau bool) bool {
	if !s.fill(sign, tableau) || len(s.integers) == 0 {
		return false
	}
	s.efficacy = minEfficacy
	s.trial = sparse.Resized(s.trial, len(s.integers))
	s.mixedIntegerRounding(tableau)
	if !tableau {
		s.covers()
	}
	if s.efficacy == minEfficacy {
		return false
	}
	rhs := s.cutRHS + 1e-13*math.Abs(s.capacity*s.flowWeight)
	for k := range s.integers {
		rhs += s.unshift(&s.integers[k], s.integers[k].cut)
	}
	for k := range s.continuous {
		rhs += s.unshift(&s.continuous[k], s.continuous[k].a*s.flowWeight)
	}
	return s.offer(rhs)
}

// consider takes the cut with the coefficients s.trial, if it is the best so far by a factor of more than margin.
func (s *Separator) consider(rhs, flowWeight, margin float64) {
	violation, norm := -rhs-flowWeight*s.flow, flowWeight*flowWeight*s.flowNorm
	for k, c := range s.trial {
		violation += c * s.integers[k].x
		if c < 0 || s.integers[k].x > epsilon {
			norm += c * c
		}
	}
	if efficacy := violation / math.Sqrt(norm); efficacy > max(minEfficacy, s.efficacy*margin) && norm > 0 {
		s.efficacy, s.cutRHS, s.flowWeight = efficacy, rhs, flowWeight
		for k, c := range s.trial {
			s.integers[k].cut = c
		}
	}
}

// unshift adds c times an item to s.terms, in terms of the columns, and returns what that adds to the right-hand side.
func (s *Separator) unshift(it *item, c float64) float64 {
	if c == 0 {
		return 0
	}
	j, a := it.side>>1, c*float64(1-2*(it.side&1))
	if int(j) < s.n {
		s.terms.Add(j, a)
	} else {
		line := s.relaxation.Rows.Line(int(j) - s.n)
		for _, e := range line {
			s.terms.Add(e.Index, a*e.Value)
		}
		s.Work += 3 * len(line)
	}
	if it.bound.of >= 0 {
		s.terms.Add(it.bound.of, -c*it.bound.slope)
	}
	return c * it.bound.offset
}
