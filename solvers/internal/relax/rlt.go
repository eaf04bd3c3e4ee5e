package relax

import (
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// This file adds equations between products, which hold trivially but are lost when each product is relaxed alone.

// expandProducts equates a product of sums with its expansion, if the products in that occur elsewhere too.
func (l *lifter) expandProducts() {
	const most = 64 // products in an expansion
	operand := func(j int32) form {
		if c := &l.columns[j]; c.kind == sum {
			return c.form
		}
		return single(j)
	}
	expansions, uses := make([][][2]int32, len(l.columns)), map[[2]int32]int{}
	for j, c := range l.columns {
		if c.kind != product {
			continue
		}
		uses[pair(c.x, c.y)]++
		a, b := operand(c.x).terms, operand(c.y).terms
		if size := len(a) * len(b); size == 1 || size > most {
			continue
		}
		for _, s := range a {
			for _, t := range b {
				if p := pair(s.column, t.column); !slices.Contains(expansions[j], p) {
					expansions[j] = append(expansions[j], p)
					uses[p]++
				}
			}
		}
	}
	for j, pairs := range expansions {
		if c := l.columns[j]; pairs != nil && !slices.ContainsFunc(pairs, func(p [2]int32) bool { return uses[p] < 2 }) {
			l.addEquation(l.multiply(operand(c.x), operand(c.y)), int32(j))
		}
	}
}

// multiplyEquations multiplies linear equations by variables, where that makes few new products (Sherali and
// Alameddine, 1992; Liberti and Pantelides, 2006). The right-hand sides may change, so the LP supplies them.
func (l *lifter) multiplyEquations(p *factor.Problem) {
	partners := make([][]int32, len(l.columns))
	for _, c := range l.columns {
		if c.kind == product {
			partners[c.x], partners[c.y] = append(partners[c.x], c.y), append(partners[c.y], c.x)
		}
	}
	budget := 40 + len(l.products)
	for i := range p.Constraints {
		f := l.rows[i]
		if !p.Constraints[i].IsEquation() || len(f.terms) < 2 || int(f.terms[len(f.terms)-1].column) >= l.Vars {
			continue
		}
		var factors []int32
		for _, t := range f.terms {
			factors = append(factors, partners[t.column]...)
		}
		slices.Sort(factors)
		for _, x := range slices.Compact(factors) {
			missing := 0
			for _, t := range f.terms {
				if _, known := l.products[pair(x, t.column)]; !known {
					missing++
				}
			}
			if present := len(f.terms) - missing; int(x) < l.Vars && missing <= min(2*present-1, budget) {
				budget -= missing
				l.multiples = append(l.multiples, multiple{len(l.rows), i, x})
				l.rows = append(l.rows, l.multiply(f, single(x)))
			}
		}
	}
}

// A multiple says that a row is the body of a constraint times a column.
type multiple struct {
	row, constraint int
	column          int32
}
