package region

import (
	"cmp"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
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

// fitClassifier composes coarse surrogates, and joins their limits by a smooth maximum.
func (r *run) fitClassifier(states [][]float64) *Classifier {
	const tolerance, rounding = 2e-3, 0.004
	c, limits, err := r.compose(states, tolerance)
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
	sides := c.sides(limits)
	if sides == nil {
		sides = append(sides, c.Const(-1))
	}
	for ; len(sides) > 1; sides = sides[2:] {
		a, b := sides[0], sides[1]
		gap := c.Apply(factor.Pow, c.Apply(factor.Sum, a, c.Apply(factor.Neg, b)), c.Const(2))
		rounded := c.Apply(factor.Sqrt, c.Apply(factor.Sum, gap, c.Const(rounding*rounding)))
		sides = append(sides, c.Apply(factor.Mul, c.Const(0.5), c.Apply(factor.Sum, a, b, rounded)))
	}
	return &Classifier{Graph: c.Graph, Expr: sides[0]}
}
