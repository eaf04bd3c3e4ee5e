package global

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
)

// This file moves a point onto the constraints that some linear variable can absorb, like t = f(x) or t >= f(x).
// The solution of a relaxation misses them as a rule, however good its x is.

// An absorber is a continuous variable that occurs only linearly, with its coefficients in the constraints.
type absorber struct {
	variable int
	entries  []coefficient
}

type coefficient struct {
	row   int
	value float64
}

// A remedy is the absorber for a constraint, and its coefficient there.
type remedy struct {
	coefficient
	*absorber
}

// findRemedies chooses for each nonlinear constraint the absorber that disturbs the fewest others.
func (s *Solver) findRemedies() {
	absorbers := map[int32]*absorber{}
	for _, j := range s.linear {
		absorbers[int32(j)] = &absorber{variable: j}
	}
	for i, c := range s.collected.Constraints {
		for _, t := range c.Terms {
			if a := absorbers[t.Var]; a != nil {
				a.entries = append(a.entries, coefficient{i, t.Coef})
			}
		}
	}
	for i, c := range s.collected.Constraints {
		var best remedy
		for _, t := range c.Terms {
			if a := absorbers[t.Var]; a != nil && (best.absorber == nil || len(a.entries) < len(best.entries)) {
				best = remedy{coefficient{i, t.Coef}, a}
			}
		}
		if best.absorber != nil && c.Expr != factor.Zero {
			s.remedies = append(s.remedies, best)
		}
	}
}

// tryMended is like try, but first lets the absorbers take up what the constraints are missed by.
func (w *worker) tryMended(point []float64, tolerance float64) bool {
	if w.remedies == nil || w.lifted.Calls {
		return w.try(point, tolerance)
	}
	l := &w.local
	w.evaluate(point)
	for _, r := range w.remedies {
		body, limits := l.values[r.row], w.limits[r.row]
		step := (min(max(body, limits.Lo), limits.Hi) - body) / r.value
		if step == 0 || math.IsNaN(step-step) {
			continue
		}
		l.x[r.variable] += step
		for _, e := range r.entries {
			l.values[e.row] += step * e.value
		}
	}
	return w.try(l.x, tolerance)
}
