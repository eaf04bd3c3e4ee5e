package roots

import (
	"cmp"
	"slices"

	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers/internal/prune"
)

type box = prune.Box

func within(inner, outer box) bool { return slices.EqualFunc(inner, outer, interval.Interval.In) }

func touch(a, b box) bool {
	return slices.EqualFunc(a, b, func(x, y interval.Interval) bool { return x.Lo <= y.Hi && y.Lo <= x.Hi })
}

// widen makes hull, which may be nil, hold b too.
func widen(hull, b box) box {
	if hull == nil {
		return slices.Clone(b)
	}
	for j, x := range b {
		hull[j] = hull[j].Hull(x)
	}
	return hull
}

func middle(b box) []float64 {
	x := make([]float64, len(b))
	for j, side := range b {
		x[j] = side.Mid()
	}
	return x
}

// groups returns for each box the first of those that it is connected with, by pairs that touch and pass the test.
// It sweeps along the side on which the boxes overlap least.
func groups(boxes []box, joined func(a, b int) bool) []int {
	leader, order := make([]int, len(boxes)), make([]int, len(boxes))
	for k := range leader {
		leader[k], order[k] = k, k
	}
	find := func(k int) int {
		for leader[k] != k {
			leader[k], k = leader[leader[k]], leader[k]
		}
		return k
	}
	side := leastCrowded(boxes)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(boxes[a][side].Lo, boxes[b][side].Lo) })
	for at, a := range order {
		for _, b := range order[at+1:] {
			if boxes[b][side].Lo > boxes[a][side].Hi {
				break
			}
			if !touch(boxes[a], boxes[b]) {
				continue
			}
			if u, v := find(a), find(b); u != v && joined(a, b) {
				leader[max(u, v)] = min(u, v)
			}
		}
	}
	for k := range leader {
		leader[k] = find(k)
	}
	return leader
}

func leastCrowded(boxes []box) (side int) {
	var hull box
	for _, b := range boxes {
		hull = widen(hull, b)
	}
	least := float64(len(boxes))
	for j, whole := range hull {
		sum := 0.0
		for _, b := range boxes {
			sum += b[j].Width()
		}
		if crowd := sum / whole.Width(); crowd < least {
			side, least = j, crowd
		}
	}
	return side
}

// merged replaces boxes that crowd together by their hulls. Boxes count as neighbours across a gap of a few times their size.
func merged(boxes []box) []box {
	for {
		reach := make([]box, len(boxes))
		for k, b := range boxes {
			reach[k] = slices.Clone(b)
			for j, x := range b {
				if x.IsBounded() {
					gap := min(2*x.Width(), 1e-3*(1+x.Mag())) + 1e-7*(1+x.Mag())
					reach[k][j] = interval.Interval{Lo: x.Lo - gap, Hi: x.Hi + gap}
				}
			}
		}
		hulls := make([]box, len(boxes))
		for k, leader := range groups(reach, func(int, int) bool { return true }) {
			hulls[leader] = widen(hulls[leader], boxes[k])
		}
		if hulls = slices.DeleteFunc(hulls, func(b box) bool { return b == nil }); len(hulls) == len(boxes) {
			return hulls
		}
		boxes = hulls
	}
}
