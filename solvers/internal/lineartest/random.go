// Package lineartest makes random linear problems for the solvers' tests.
package lineartest

import (
	"math"
	"math/rand/v2"

	"github.com/mdl-lang/mdl/factor"
)

// Row returns the linear row with these coefficients.
func Row(coefs ...float64) factor.Row {
	var row factor.Row
	for j, a := range coefs {
		if a != 0 {
			row.Terms = append(row.Terms, factor.Term{Var: int32(j), Coef: a})
		}
	}
	return row
}

// Dot returns the value of a linear row.
func Dot(row factor.Row, x []float64) float64 {
	sum := 0.0
	for _, t := range row.Terms {
		sum += t.Coef * x[t.Var]
	}
	return sum
}

// Pick returns one of the choices.
func Pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// Random returns a problem of small whole numbers, with many bounds tight at one point, so that it is degenerate.
// It has bounds and rows of every kind and some parallel rows, and is often infeasible or unbounded.
func Random(rng *rand.Rand, n, m int) *factor.Problem {
	inf := math.Inf(1)
	p, point, costs := &factor.Problem{}, make([]float64, n), make([]float64, n)
	loose, wrong := Pick(rng, 4, inf, inf), Pick(rng, 0, 0, 0.3, 2)/float64(m+1)
	for j := range n {
		point[j] = float64(rng.IntN(5) - 1)
		p.Vars = append(p.Vars, factor.Variable{Lower: point[j] - Pick(rng, 0, 0, 1, 2, loose), Upper: point[j] + Pick(rng, 0, 1, 3, loose, loose)})
		costs[j] = float64(rng.IntN(9)-4) * Pick(rng, 0.0, 1, 1)
	}
	perRow := Pick(rng, 2.0, 3, 5)
	for i := range m {
		coefs := make([]float64, n)
		if i > 0 && rng.IntN(10) == 0 {
			multiple := Pick(rng, -2.0, -1, 1, 3)
			for _, t := range p.Constraints[rng.IntN(i)].Terms {
				coefs[t.Var] = multiple * t.Coef
			}
		} else {
			for j := range coefs {
				if rng.Float64()*float64(n) < perRow {
					coefs[j] = Pick(rng, -5.0, -2, -1, -1, 1, 1, 1, 2, 3, 7)
				}
			}
		}
		row := Row(coefs...)
		body := Dot(row, point)
		if rng.Float64() < wrong {
			body += Pick(rng, -9.0, -1, 1, 9)
		}
		p.Constraints = append(p.Constraints, factor.Constraint{Row: row, Lower: body - Pick(rng, 0, 0, 3, inf, inf), Upper: body + Pick(rng, 0, 0, 2, inf, inf)})
	}
	p.Objectives = []factor.Objective{{Row: Row(costs...), Constant: 3, Maximize: rng.IntN(2) == 0}}
	return p
}

// Mixture returns a problem with knapsacks, cliques, covers, equations and variable bounds, which presolve cannot finish.
func Mixture(rng *rand.Rand, n int) *factor.Problem {
	inf := math.Inf(1)
	p, point, costs := &factor.Problem{}, make([]float64, n), make([]float64, n)
	continuous, general, unit := Pick(rng, 0, 0, n/3), Pick(rng, 0, 0, 3), Pick(rng, 0, 1, 1, 1, 0.25, math.Pi)
	for j := range n {
		v := factor.Variable{Upper: 1, Integer: true}
		if j < continuous {
			v = factor.Variable{Lower: Pick(rng, 0.0, 0, -3), Upper: 20}
		} else if rng.IntN(10) < general {
			v.Lower, v.Upper = Pick(rng, 0.0, -2), 4
		}
		p.Vars, point[j], costs[j] = append(p.Vars, v), float64(rng.IntN(2)), unit*float64(rng.IntN(40)-25)
	}
	for j := range continuous {
		coefs, z := make([]float64, n), continuous+rng.IntN(n-continuous)
		coefs[j], coefs[z], point[j] = 1, -float64(3+rng.IntN(15)), point[z]*2
		p.Constraints = append(p.Constraints, factor.Constraint{Row: Row(coefs...), Lower: -inf})
	}
	for range 3 + rng.IntN(n) {
		coefs, size := make([]float64, n), Pick(rng, 1, 1, 9, 60)
		for _, j := range rng.Perm(n)[:2+rng.IntN(n/2)] {
			coefs[j] = float64(1+rng.IntN(size)) * Pick(rng, 1.0, 1, 1, -1)
		}
		c := factor.Constraint{Row: Row(coefs...), Lower: -inf, Upper: inf}
		body, room := Dot(c.Row, point), float64(rng.IntN(size))
		switch rng.IntN(8) {
		case 0:
			c.Lower, c.Upper = body, body+Pick(rng, 0, room)
		case 1, 2:
			c.Lower = body - room + Pick(rng, 0.0, 0, 0, 1)
		default:
			c.Upper = body + room
		}
		p.Constraints = append(p.Constraints, c)
	}
	p.Objectives = []factor.Objective{{Row: Row(costs...), Constant: 0.5}}
	return p
}
