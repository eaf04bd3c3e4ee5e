package region

import (
	"cmp"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/internal/surrogate"
)

// classify fits the classifier of the whole region to the states at hand, and evaluates nothing. It is nil if time runs out.
//
// Each half of the states is judged by a fit to the other. The pilot is in every fit, so it is no part of the test.
func (r *run) classify() *Classifier {
	const mostFeasible = 400
	states := r.joint.states
	if len(r.feasibleOf(states)) < mostFeasible/2 {
		states = slices.Concat(slices.DeleteFunc(slices.Clone(states), func(s []float64) bool { return r.violation(s) <= 0 }),
			thinned(r.found, mostFeasible))
	}
	var halves [2][][]float64
	for k, state := range states {
		halves[k%2] = append(halves[k%2], state)
	}
	var right, all [2]float64 // by class: inside, outside
	for k, half := range halves {
		c := r.fitClassifier(halves[1-k])
		if c == nil {
			return nil
		}
		scores, _ := newWorker().values(newProgram(c.Graph, []factor.Node{c.Expr}, factor.TapeOptions{}), nil, half)
		for i, state := range half {
			class := 0
			if r.violation(state) > 0 {
				class = 1
			}
			if all[class]++; scores[i] <= 0 == (class == 0) {
				right[class]++
			}
		}
	}
	c := r.fitClassifier(states)
	if c != nil {
		c.Inside, c.Outside = right[0]/all[0], right[1]/all[1]
	}
	return c
}

// fitClassifier composes short surrogates, and joins their limits by a smooth maximum.
func (r *run) fitClassifier(states [][]float64) *Classifier {
	const tolerance = 1e-3
	c, limits, err := r.compose(states, surrogate.Data{Tolerance: tolerance, Short: true})
	if err != nil {
		return nil
	}
	inside := thinned(r.found, 500)
	for k, l := range limits { // in units of the region's depth, so that the rounding of corners takes little from it
		depths := make([]float64, len(inside))
		for i, state := range inside {
			depths[i] = math.Abs(l.excess(state[l.slot]))
		}
		limits[k].scale = cmp.Or(quantile(depths, 0.5), l.scale)
	}
	return &Classifier{Graph: c.Graph, Expr: c.smoothMax(c.sides(limits))}
}

// smoothMax has the sign of the maximum, except that it rounds the corners inward. It is log(sum(exp(k asinh(side))))/k.
// Each side occurs once and monotonically, so a global solver can bound it well, and asinh keeps exp from overflowing.
func (c circuit) smoothMax(sides []factor.Node) factor.Node {
	const k = 32
	if len(sides) < 2 {
		return append(sides, c.Const(-1))[0]
	}
	for i, side := range sides {
		sides[i] = c.Apply(factor.Exp, c.Apply(factor.Mul, c.Const(k), c.Apply(factor.Asinh, side)))
	}
	return c.Apply(factor.Div, c.Apply(factor.Log, c.Apply(factor.Sum, sides...)), c.Const(k))
}
