package simplex

import (
	"cmp"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

// A breakpoint is a variable whose reduced cost the dual step drives towards zero.
type breakpoint struct {
	index        int32
	rate, margin float64 // it gets there after a step of margin/rate
}

type ratioTest struct {
	points []breakpoint
	groups []int // where each group of nearly equal steps ends in points
	flips  []breakpoint
}

// chooseColumn is the dual ratio test with bound flipping and Harris's tolerances. The dual objective rises at the
// given slope, and by less after each breakpoint. It returns the entering variable, or -1, and its entry in the
// pivot row; and leaves the variables that must flip in s.ratio.flips.
func (s *Solver) chooseColumn(sign, slope, smallest float64) (entering int32, alpha float64) {
	t := &s.ratio
	points, count := sparse.Resized(t.points, len(s.pivotRow)+1), 0
	t.points = points
	move, d, status := s.move, s.d, s.status
	for _, e := range s.pivotRow {
		direction := move[e.Index]
		if status[e.Index] == linear.Free {
			direction = math.Copysign(1, sign*e.Value)
		}
		rate := sign * direction * e.Value
		points[count] = breakpoint{e.Index, rate, direction * d[e.Index]}
		count += oneIf(rate > smallest)
	}
	if count == 0 {
		return -1, 0
	}
	points = points[:count]
	step := s.harrisStep(points)

	// Pass breakpoints in growing strides until the slope is used up, and forget the rest.
	if len(points) > 16 {
		taken := 0
		for left, stride := slope, 10*step+1e-7; left > 0 && taken < len(points) && stride < math.MaxFloat64; stride *= 10 {
			taken, left = s.takeUpTo(points, taken, stride, left)
		}
		if taken == 0 {
			return -1, 0
		}
		points = points[:taken]
	}
	t.groups = append(t.groups[:0], 0)
	for taken := 0; ; step = s.harrisStep(points[taken:]) {
		before := taken
		if taken, slope = s.takeUpTo(points, taken, step, slope); taken == before {
			break
		}
		if t.groups = append(t.groups, taken); slope <= 0 || taken == len(points) {
			break
		}
		if len(t.groups) == 32 { // a long run of flips: sort once instead of searching again and again
			slices.SortFunc(points[taken:], func(p, q breakpoint) int { return cmp.Compare(p.margin*q.rate, q.margin*p.rate) })
			for ; slope > 0 && taken < len(points); taken++ {
				p := points[taken]
				slope -= p.rate * (s.up[p.index] - s.lo[p.index])
				t.groups = append(t.groups, taken+1)
			}
			break
		}
	}

	// Take the largest pivot of the last group that has a decent one.
	largest := 0.0
	for _, p := range points[:t.groups[len(t.groups)-1]] {
		if p.rate > largest {
			largest = p.rate
		}
	}
	for g := len(t.groups) - 1; g > 0; g-- {
		begin, best := t.groups[g-1], breakpoint{}
		for _, p := range points[begin:t.groups[g]] {
			if p.rate > best.rate {
				best = p
			}
		}
		if best.rate >= min(0.1*largest, 1) {
			t.flips = points[:begin]
			return best.index, s.entryOf(best, sign)
		}
	}
	return -1, 0
}

// entryOf returns the entry of the pivot row that a breakpoint came from.
func (s *Solver) entryOf(p breakpoint, sign float64) float64 {
	if s.status[p.index] == linear.Free {
		for _, e := range s.pivotRow {
			if e.Index == p.index {
				return e.Value
			}
		}
	}
	return p.rate * sign * s.move[p.index]
}

// harrisStep returns the longest step after which no reduced cost is wrong by more than the tolerance.
func (s *Solver) harrisStep(points []breakpoint) float64 {
	step, tolerance := math.MaxFloat64, s.dualTolerance/2
	for _, p := range points {
		if p.margin+tolerance < step*p.rate {
			step = (p.margin + tolerance) / p.rate
		}
	}
	return max(step*(1+1e-15), 0)
}

// takeUpTo moves the breakpoints within a step to the front of points[taken:], and takes them off the slope.
func (s *Solver) takeUpTo(points []breakpoint, taken int, step, slope float64) (int, float64) {
	for k := taken; k < len(points); k++ {
		if p := points[k]; p.margin <= step*p.rate {
			slope -= p.rate * (s.up[p.index] - s.lo[p.index])
			points[k], points[taken] = points[taken], p
			taken++
		}
	}
	return taken, slope
}
