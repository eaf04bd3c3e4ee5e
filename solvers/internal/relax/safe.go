package relax

import (
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor/interval"
)

// This file holds all that turns the solver's multipliers into proofs (Neumaier and Shcherbina, "Safe bounds in linear
// and mixed-integer linear programming", 2004).

// combine adds up the true rows, with any multipliers. Each solution x then has combined*x >= least.
func (r *LP) combine(multiplier func(loaded int) float64) (least float64) {
	clear(r.combined)
	var total interval.Interval
	for i, l := range r.loaded {
		w, y := &r.rows[l.index], multiplier(i)*l.factor
		if y == 0 || y-y != 0 || y > 0 && math.IsInf(w.limits.Lo, 0) || y < 0 && math.IsInf(w.limits.Hi, 0) {
			continue
		}
		total = total.Add(w.limits.Scale(y))
		for _, e := range r.entries[w.from:w.to] {
			r.combined[e.column] = r.combined[e.column].Add(e.coef.Scale(y))
		}
	}
	return total.Lo
}

// propagate shrinks the box by the inequality combined*x >= least, and reports whether anything is left. This one step
// gives the bound on the column that was minimised, the tightening by reduced costs, and the proof of infeasibility.
func (r *LP) propagate(least float64) bool {
	slack, unbounded := interval.Point(-least), -1
	if math.IsInf(least, 0) {
		return true
	}
	for j, c := range r.combined {
		if c == (interval.Interval{}) {
			continue
		}
		if r.largest[j] = c.Mul(r.box[j]).Hi; r.largest[j] <= math.MaxFloat64 {
			slack = slack.Add(interval.Point(r.largest[j]))
		} else if unbounded < 0 {
			unbounded, r.largest[j] = j, 0
		} else {
			return true
		}
	}
	if unbounded < 0 && slack.Hi < 0 {
		return false
	}
	for j, c := range r.combined {
		x := &r.box[j]
		if c.Contains(0) || unbounded >= 0 && j != unbounded || unbounded < 0 && c.Mag()*(x.Hi-x.Lo) < slack.Hi {
			continue
		}
		if *x = x.Intersect(atLeast(interval.Point(r.largest[j]).Sub(slack)).Div(c)); x.IsEmpty() {
			return false
		}
	}
	return true
}

// atLeast returns the numbers that are no less than some member of x.
func atLeast(x interval.Interval) interval.Interval { return interval.New(x.Lo, math.Inf(1)) }

// A leash says that an end of a column is no larger in size than constant + slope*M, where M is the largest size of the
// columns that it leans on.
type leash struct {
	constant, slope float64
	on              []int
}

// Confine finds bounds for columns that lack them, after Minimize. It returns false if the box holds no solution.
//
// The proof of a bound on one such column leaves tiny multiples of the others. If all of those have bounds of that
// kind too, then M <= constant + slope*M bounds them together.
func (r *LP) Confine(ctx context.Context) bool {
	leashes, held := make([][]leash, len(r.box)), make([]bool, len(r.box))
	for j := range r.box {
		held[j] = true
		for end, sign := range [2]float64{1, -1} {
			if at := [2]float64{r.box[j].Lo, r.box[j].Hi}[end]; !math.IsInf(at, 0) {
				leashes[j] = append(leashes[j], leash{constant: math.Abs(at)})
				continue
			}
			optimal, possible := r.optimise(ctx, j, sign)
			if !possible {
				return false
			}
			if held[j] = held[j] && optimal; optimal {
				l := r.leash(j, sign)
				leashes[j], held[j] = append(leashes[j], l), held[j] && l.slope < 0.5 && l.constant <= math.MaxFloat64
			}
		}
	}
	loose := func(l leash) bool { return slices.ContainsFunc(l.on, func(k int) bool { return !held[k] }) }
	for changed := true; changed; {
		changed = false
		for j := range held {
			if held[j] && slices.ContainsFunc(leashes[j], loose) {
				held[j], changed = false, true
			}
		}
	}
	size := 0.0
	for j, list := range leashes {
		for _, l := range list {
			if held[j] {
				size = max(size, 2*l.constant) // every slope is below 1/2
			}
		}
	}
	for j := range held {
		if held[j] {
			if r.box[j] = r.box[j].Intersect(interval.New(-size, size)); r.box[j].IsEmpty() {
				return false
			}
		}
	}
	return true
}

// leash reads the last solution, which minimised sign times column j.
func (r *LP) leash(j int, sign float64) (l leash) {
	least, own := r.combine(r.dual), r.combined[j].Scale(sign)
	if own.Lo <= 0 || math.IsInf(least, 0) {
		return leash{slope: 1}
	}
	rest, slope := interval.Point(least), interval.Interval{}
	for k, c := range r.combined {
		if part := c.Mul(r.box[k]); k != j && part.Hi <= math.MaxFloat64 {
			rest = rest.Sub(interval.Point(part.Hi))
		} else if k != j {
			slope, l.on = slope.Add(c.Abs()), append(l.on, k)
		}
	}
	l.constant, l.slope = rest.Div(own).Mag(), slope.Div(own).Hi
	return l
}
