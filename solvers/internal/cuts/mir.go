package cuts

import (
	"math"
	"slices"
)

// rounded returns the coefficient that mixed-integer rounding gives a, where f is the right-hand side's fraction.
func rounded(a, f float64) float64 {
	whole := math.Floor(a)
	if rest := a - whole - f; rest > 0 {
		return whole + rest/(1-f)
	}
	return whole
}

// roundingEfficacy estimates the depth of the cut from the knapsack divided by delta, from the items in s.order.
func (s *Separator) roundingEfficacy(delta float64) float64 {
	beta := s.capacity / delta
	f := beta - math.Floor(beta)
	if f < 0.01 || f > 0.99 || math.Abs(beta) > 1e7 {
		return 0
	}
	weight := 1 / (delta * (1 - f))
	violation, norm := -math.Floor(beta)-weight*s.flow, weight*weight*s.flowNorm
	for _, k := range s.order {
		c := rounded(s.integers[k].a/delta, f)
		violation, norm = violation+c*s.integers[k].x, norm+c*c
	}
	s.Work += 20 + 8*len(s.order)
	return violation / math.Sqrt(norm+1e-12)
}

// mixedIntegerRounding searches for the divisor and the complemented items that give the deepest cut.
func (s *Separator) mixedIntegerRounding(tableau bool) {
	const maxDeltas = 8
	s.order, s.deltas = s.order[:0], s.deltas[:0]
	if tableau {
		s.deltas = append(s.deltas, 1)
	}
	largest := 0.0
	for k := range s.integers {
		it := &s.integers[k]
		delta := math.Abs(it.a)
		if it.x > epsilon || it.a < 0 {
			s.order = append(s.order, k)
		}
		if largest = max(largest, delta); it.x > epsilon && delta > 1e-4 && len(s.deltas) < maxDeltas &&
			!slices.ContainsFunc(s.deltas, func(d float64) bool { return math.Abs(d-delta) < 1e-9*d }) {
			s.deltas = append(s.deltas, delta)
		}
	}
	if len(s.deltas) == 0 {
		return
	}
	best, bestDelta := 0.0, 0.0
	try := func(delta float64) bool {
		efficacy := s.roundingEfficacy(delta)
		better := efficacy > best*(1+1e-6)+1e-9
		if better {
			best, bestDelta = efficacy, delta
		}
		return better
	}
	for _, delta := range s.deltas {
		try(delta)
	}
	if try(largest + 1); best == 0 {
		return
	}
	for _, delta := range [3]float64{bestDelta / 2, bestDelta / 4, bestDelta / 8} {
		try(delta)
	}
	tries := 0
	for _, k := range s.order {
		if it := &s.integers[k]; it.x > epsilon && it.width < 1e6 && tries < 20 {
			capacity := s.capacity
			if s.complement(it); !try(bestDelta) {
				s.complement(it)
				s.capacity = capacity
			}
			tries++
		}
	}
	beta := s.capacity / bestDelta
	f := beta - math.Floor(beta)
	for k := range s.integers {
		s.trial[k] = rounded(s.integers[k].a/bestDelta, f)
	}
	s.consider(math.Floor(beta), 1/(bestDelta*(1-f)), 1)
}
