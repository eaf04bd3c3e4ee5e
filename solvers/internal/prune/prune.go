// Package prune holds the contractors that searches compose with [contract.HC4]: shaving and interval Newton.
package prune

import (
	"context"
	"math"

	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A Box has an interval for each variable.
type Box = []interval.Interval

// Gain returns the mean share of its width that a side has lost from before to after.
func Gain(before, after Box) (mean float64) {
	for j, x := range before {
		mean += lost(x, after[j])
	}
	return mean / float64(max(len(before), 1))
}

// BestGain returns the largest share of its width that a side has lost.
func BestGain(before, after Box) (best float64) {
	for j, x := range before {
		best = max(best, lost(x, after[j]))
	}
	return best
}

func lost(before, after interval.Interval) float64 {
	switch from, to := before.Hi-before.Lo, after.Hi-after.Lo; {
	case !(to < from):
		return 0
	case math.IsInf(from, 1):
		return 1
	default:
		return 1 - to/from
	}
}

// Middle returns where to cut x in two. It is a little off the centre, where solutions so often lie, and reaches the end
// of an unbounded range in a few cuts. It equals an end if x is too narrow to be cut.
func Middle(x interval.Interval) float64 {
	const share = 0.4927
	switch {
	case x.IsBounded():
		return min(max((1-share)*x.Lo+share*x.Hi, x.Lo), x.Hi)
	case x.Contains(-1) && x.Contains(1):
		return share - 0.5
	case math.IsInf(x.Hi, 1):
		return min(max(1/share+math.Abs(x.Lo), x.Lo*math.Abs(x.Lo)), math.MaxFloat64)
	}
	return -Middle(x.Neg())
}

// Split returns the two parts of a box on either side of a cut. The first is the box itself.
func Split(box Box, j int, at float64) (below, above Box) {
	above = append(Box(nil), box...)
	box[j].Hi, above[j].Lo = at, at
	return box, above
}

// A Shave contracts by trial. It cuts a variable's range into slices, drops those at the ends that another contractor
// refutes, and takes the hull of what that leaves of the others (3BCID of Trombettoni and Chabert, 2007).
//
// It adapts: it goes round the variables for as long as that pays.
type Shave struct {
	Order []int // the variables to shave, the most promising first

	inner               contract.Contractor
	before, slice, hull Box
}

// NewShave returns a Shave for boxes with so many sides.
func NewShave(inner contract.Contractor, size int) *Shave {
	return &Shave{inner: inner, before: make(Box, size), slice: make(Box, size), hull: make(Box, size)}
}

// Contract is like that of a [contract.Contractor], but stops early once ctx has ended.
func (s *Shave) Contract(ctx context.Context, box Box) bool {
	const (
		worthwhile = 0.02 // of a side, in the mean
		rounds     = 5
	)
	patience := 1 + len(s.Order)/8
	for k, idle := 0, 0; k < rounds*len(s.Order) && idle < patience && ctx.Err() == nil; k++ {
		copy(s.before, box)
		if !s.shave(box, s.Order[k%len(s.Order)]) {
			return false
		}
		if idle++; Gain(s.before, box) > worthwhile/math.Sqrt(float64(len(box))) {
			idle = 0
		}
	}
	return true
}

func (s *Shave) shave(box Box, j int) bool {
	const slices = 6
	x := box[j]
	if !x.IsBounded() || x.Hi-x.Lo <= 1e-10*x.Mag() {
		return true
	}
	edge := func(k int) float64 {
		if k == slices {
			return x.Hi
		}
		return min(x.Lo+(x.Hi/slices-x.Lo/slices)*float64(k), x.Hi)
	}
	found := false
	try := func(from, to int) bool {
		copy(s.slice, box)
		if s.slice[j] = (interval.Interval{Lo: edge(from), Hi: edge(to)}); !s.inner.Contract(s.slice) {
			return false
		}
		for i, side := range s.slice {
			if found {
				side = side.Hull(s.hull[i])
			}
			s.hull[i] = side
		}
		found = true
		return true
	}
	first, last := 0, slices-1
	for first <= last && !try(first, first+1) {
		first++
	}
	for first < last && !try(last, last+1) {
		last--
	}
	if first+1 < last {
		try(first+1, last)
	}
	copy(box, s.hull)
	return found
}
