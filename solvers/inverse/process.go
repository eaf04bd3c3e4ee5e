package inverse

import (
	"cmp"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/solvers/internal/gp"
)

const (
	exploration = 2   // the root of the paper's beta
	mostPoints  = 300 // of a process, whose cost is cubic in them
	mostTuned   = 120 // of those that its kernel is tuned on
)

// A surrogate is a Gaussian process over the loss, or over its logarithm.
type surrogate struct {
	*gp.Process
	points [][]float64 // from the lowest
}

// warp is what the process sees of a loss. Losses span orders of magnitude, and no stationary kernel fits them as they are.
func (s *study) warp(loss float64, method Method) float64 {
	if method == Hybrid {
		return math.Log1p(loss)
	}
	return min(loss, 1e100)
}

// surrogate fits a process to the ledger. A value without a loss counts as the worst, and before there is any loss,
// by its share of failures.
func (s *study) surrogate(method Method) surrogate {
	apart := 0.0
	if method == Hybrid {
		apart = 0.005 // the steps of a refinement would shrink the length scales to their own
	}
	var points [][]float64
	var values []float64
	worst := 0.0
	for _, r := range thinned(s.ranked(apart), mostPoints) {
		if s.best == nil {
			worst = float64(r.failed) / float64(r.rows)
		} else if r.failed == 0 {
			worst = s.warp(s.guess(r), method)
		}
		points, values = append(points, r.u), append(values, worst)
	}
	if n := len(s.ledger); 5*n >= 6*s.tunedAt {
		s.kernel, s.tunedAt = gp.Tune(s.kernel, thinned(points, mostTuned), thinned(values, mostTuned), func() bool { return s.ctx.Err() != nil }), n
	}
	return surrogate{gp.New(s.kernel, points, values), points}
}

// thinned returns at most n of a list: its head, and an even choice from the rest.
func thinned[T any](list []T, n int) []T {
	if len(list) <= n {
		return list
	}
	head := n / 4
	kept := slices.Clone(list[:head])
	for k := range n - head {
		kept = append(kept, list[head+k*(len(list)-head-1)/(n-head-1)])
	}
	return kept
}

// bound returns the function that adds so many standard deviations to the mean.
func (m surrogate) bound(deviations float64) func([]float64) float64 {
	return func(u []float64) float64 {
		mean, deviation := m.Predict(u)
		return mean + deviations*deviation
	}
}

// propose returns the untried point with the least lower confidence bound, or nil.
func (s *study) propose() []float64 {
	if len(s.ledger) == 0 {
		return nil
	}
	u, _ := s.acquire(s.surrogate(s.method), func([]float64) bool { return true })
	return u
}

// acquire is propose among the points that are wanted, and also returns the bound.
func (s *study) acquire(m surrogate, wanted func(u []float64) bool) ([]float64, float64) {
	lower, apart := m.bound(-exploration), 1e-6
	if s.method == Hybrid {
		apart = 0.005 // what is closer is the refinement's business
	}
	return s.least(func(u []float64) float64 {
		if !wanted(u) || slices.ContainsFunc(s.ledger, func(r *record) bool { return distance(u, r.u) < apart }) {
			return math.Inf(1)
		}
		return lower(u)
	}, m.points, s.space.free())
}

// least minimises a cheap function on the space: from random points and those near the first hints, by an evolution
// strategy with one parent from the lowest few. It returns nil if the function is infinite at all of them.
func (s *study) least(f func([]float64) float64, hints [][]float64, held pins) ([]float64, float64) {
	type candidate struct {
		u     []float64
		value float64
	}
	var list []candidate
	add := func(u []float64) {
		if u != nil && s.ctx.Err() == nil {
			if u = s.space.project(u, held); u != nil {
				list = append(list, candidate{u, f(u)})
			}
		}
	}
	for range 32 + 16*s.space.dim {
		add(s.space.random(s.random))
	}
	for _, hint := range hints[:min(len(hints), 8)] {
		add(hint)
		add(s.space.near(hint, logUniform(0.001, 0.1, s.random), held, s.random))
	}
	slices.SortStableFunc(list, func(a, b candidate) int { return cmp.Compare(a.value, b.value) })
	best := candidate{value: math.Inf(1)}
	for _, c := range list[:min(len(list), 2)] {
		for step, radius := 0, 0.05; step < 20+10*s.space.dim && s.ctx.Err() == nil; step++ {
			u := s.space.near(c.u, radius, held, s.random)
			if radius *= 0.8; u == nil {
				continue
			}
			if value := f(u); value < c.value {
				c, radius = candidate{u, value}, radius*2.5
			}
		}
		if c.value < best.value {
			best = c
		}
	}
	return best.u, best.value
}
