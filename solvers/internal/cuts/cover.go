package cuts

import (
	"cmp"
	"math"
	"slices"
)

// covers tries the cuts from a cover: a set of items that do not fit in the knapsack together.
func (s *Separator) covers() {
	s.order = s.order[:0]
	for k := range s.integers {
		it := &s.integers[k]
		if it.a < 0 && it.width > 1e6 {
			return
		}
		if it.a < 0 {
			s.complement(it)
		}
		if it.width == 1 && it.x > epsilon {
			s.order = append(s.order, k)
		}
	}
	slices.SortFunc(s.order, func(p, q int) int {
		a, b := &s.integers[p], &s.integers[q]
		if math.Abs(a.x-b.x) > epsilon {
			return cmp.Compare(b.x, a.x)
		}
		return cmp.Or(cmp.Compare(b.a, a.a), p-q)
	})
	s.Work += 40*len(s.order) + 10*len(s.integers)
	margin := 1e-5 + 1e-9*math.Abs(s.capacity)
	size, excess := 0, -s.capacity
	for ; size < len(s.order) && excess <= margin; size++ {
		excess += s.integers[s.order[size]].a
	}
	if excess <= margin || size == 0 {
		return
	}
	if len(s.continuous) == 0 {
		s.liftCover(size, excess, margin)
	} else {
		s.liftMixedCover(s.order[:size], excess)
	}
}

// liftMixedCover is the continuous cover inequality with its superadditive lifting function (Marchand and Wolsey,
// "The 0-1 knapsack problem with a single continuous variable", 1999). With variable bounds it is a flow cover.
func (s *Separator) liftMixedCover(cover []int, excess float64) {
	heavy := s.table[:0]
	for _, k := range cover {
		if a := s.integers[k].a; a > excess {
			heavy = append(heavy, a)
		}
	}
	if s.table = heavy; len(heavy) == 0 {
		return
	}
	slices.Sort(heavy)
	for k := range s.integers {
		lifted, rest := 0.0, s.integers[k].a
		for t := len(heavy) - 1; rest > heavy[t]-excess; t-- {
			if t == 0 || rest <= heavy[t] {
				lifted += rest - (heavy[t] - excess)
				break
			}
			lifted, rest = lifted+excess, rest-heavy[t]
		}
		s.trial[k] = lifted
	}
	rhs := -excess
	for _, k := range cover {
		s.trial[k] = min(s.integers[k].a, excess)
		rhs += s.trial[k]
	}
	s.consider(rhs, 1, 0.999)
}

// liftCover makes the first items of s.order a minimal cover, and lifts its inequality exactly, one item after the
// other (Gu, Nemhauser and Savelsbergh, "Lifted cover inequalities for 0-1 integer programs: computation", 1998).
func (s *Separator) liftCover(size int, excess, margin float64) {
	const unlifted, maxValue = -1, 200
	for k := range s.trial {
		s.trial[k] = unlifted
	}
	// table[v] is the least weight with which the lifted items reach the value v.
	s.table = append(s.table[:0], 0)
	room, rhs := s.capacity+margin, -1
	var held []int // items of the cover that are held at 1, and lifted down later
	for t := size - 1; t >= 0; t-- {
		switch k := s.order[t]; {
		case s.integers[k].a < excess-margin:
			excess -= s.integers[k].a
		case s.integers[k].x > 1-epsilon && rhs >= 0:
			held, room, s.trial[k] = append(held, k), room-s.integers[k].a, 0
		default:
			s.enter(k, 1)
			rhs++
		}
	}
	reach := func(room float64) int {
		value, _ := slices.BinarySearch(s.table, room)
		return value - 1
	}
	liftUp := func(k int) {
		it := &s.integers[k]
		if s.trial[k] = 0; it.width == 1 {
			s.enter(k, rhs-max(reach(room-it.a), 0))
		}
	}
	for _, k := range s.order {
		if s.trial[k] == unlifted && s.integers[k].a < room && len(s.table) < maxValue {
			liftUp(k)
		}
	}
	for _, k := range held {
		room += s.integers[k].a
		value := max(reach(room)-rhs, 0)
		if rhs += value; rhs > maxValue {
			return
		}
		s.enter(k, value)
	}
	violation := -float64(rhs)
	for _, k := range s.order {
		if s.table = s.table[:min(len(s.table), rhs+1)]; s.trial[k] == unlifted {
			liftUp(k)
		}
		violation += s.trial[k] * s.integers[k].x
	}
	if violation < minEfficacy {
		return
	}
	for k := range s.trial {
		if s.table = s.table[:min(len(s.table), rhs+1)]; s.trial[k] == unlifted {
			liftUp(k)
		}
	}
	s.consider(float64(rhs), 0, 0.9)
}

// enter gives an item its coefficient, and adds it to the table.
func (s *Separator) enter(k, value int) {
	if s.trial[k] = float64(value); value == 0 {
		return
	}
	for range value {
		s.table = append(s.table, math.Inf(1))
	}
	for v := len(s.table) - 1; v > 0; v-- {
		s.table[v] = min(s.table[v], s.table[max(v-value, 0)]+s.integers[k].a)
	}
	s.Work += 3 * len(s.table)
}
