package region

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/parallel"
)

// independent keeps of the variables, in their order, those that the equations can be solved for together. It also
// takes out of each variable's list the equations that follow from others, as a total balance does from its parts.
//
// The pattern alone shows neither. This is Gaussian elimination on the Jacobian, with random numbers for the entries
// that are not constant.
func (l *layout) independent(order []int, equations [][]int) (kept []int) {
	const most, cancelled = 500, 1e-12 // equations; and the share of its terms at which an entry is zero
	var rows []int
	for i := range l.Constraints {
		if l.Constraints[i].IsEquation() {
			rows = append(rows, i)
		}
	}
	if len(rows) > most {
		return order
	}
	columns := l.genericJacobian(rows)
	var pivots []int
	for _, j := range order {
		if len(equations[j]) == 0 || columns[j] == nil || len(kept) == len(rows) {
			continue
		}
		column, sizes := columns[j], make([]float64, len(rows))
		for k, pivot := range pivots {
			if column[pivot] == 0 {
				continue
			}
			multiple := column[pivot] / columns[kept[k]][pivot]
			for i, v := range columns[kept[k]] {
				sizes[i] += math.Abs(multiple * v)
				if column[i] -= multiple * v; math.Abs(column[i]) <= cancelled*sizes[i] {
					column[i] = 0
				}
			}
		}
		pivot := 0
		for i, v := range column {
			if math.Abs(v) > math.Abs(column[pivot]) {
				pivot = i
			}
		}
		if column[pivot] != 0 {
			kept, pivots = append(kept, j), append(pivots, pivot)
		}
	}
	needed := make([]bool, len(l.Constraints))
	for _, pivot := range pivots {
		needed[rows[pivot]] = true
	}
	for _, j := range kept {
		equations[j] = slices.DeleteFunc(equations[j], func(i int) bool { return !needed[i] })
	}
	return kept
}

// genericJacobian returns a column for each variable that the constraints depend on, and nil for the others.
func (l *layout) genericJacobian(constraints []int) (columns [][]float64) {
	g, random, bodies := factor.NewGraph(), parallel.Rand(0), make([]factor.Node, len(constraints))
	for k, i := range constraints {
		bodies[k] = l.bodies[i]
	}
	columns = make([][]float64, len(l.Vars))
	for k, body := range l.expand(g, bodies, func(j int) (factor.Node, bool) { return g.Var(j), !l.isDefinition(j) }) {
		row, _ := g.Collect(body)
		for _, j := range g.Variables(row.Expr) {
			row.Terms = append(row.Terms, factor.Term{Var: j, Coef: 1 + random.Float64()})
		}
		for _, t := range row.Terms {
			if columns[t.Var] == nil {
				columns[t.Var] = make([]float64, len(constraints))
			}
			columns[t.Var][k] += t.Coef
		}
	}
	return columns
}
