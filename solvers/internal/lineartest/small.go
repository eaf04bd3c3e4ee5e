package lineartest

import (
	"math"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/factor"
)

// Small returns a linear program with small integers, so that it is often degenerate, infeasible or unbounded.
func Small(t *rapid.T) *factor.Problem {
	small := func() float64 { return float64(rapid.IntRange(-3, 3).Draw(t, "number")) }
	bounds := func() (lower, upper float64) {
		at, inf := small(), math.Inf(1)
		pair := rapid.SampledFrom([][2]float64{{at, inf}, {-inf, at}, {at - 4, at + 4}, {at, at}, {-inf, inf}}).Draw(t, "bounds")
		return pair[0], pair[1]
	}
	p := &factor.Problem{Graph: factor.NewGraph(), Vars: make([]factor.Variable, rapid.IntRange(1, 6).Draw(t, "n"))}
	row := func() (row factor.Row) {
		for j := range p.Vars {
			if coef := small(); coef != 0 {
				row.Terms = append(row.Terms, factor.Term{Var: int32(j), Coef: coef})
			}
		}
		return row
	}
	for j := range p.Vars {
		p.Vars[j].Lower, p.Vars[j].Upper = bounds()
	}
	for range rapid.IntRange(0, 4).Draw(t, "m") {
		c := factor.Constraint{Row: row()}
		c.Lower, c.Upper = bounds()
		p.Constraints = append(p.Constraints, c)
	}
	p.Objectives = []factor.Objective{{Row: row(), Maximize: rapid.Bool().Draw(t, "maximize")}}
	return p
}
