package relax

import (
	"maps"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// This file finds the convexity of a quadratic form that is written out, like x^2 - x*y + y^2. The planes around its
// single products miss that altogether.

// completeSquares writes each definite form in the rows as a sum of squares of new columns, and equates that sum with
// its expansion. The equation is exact whatever the factors are, so they may be rounded, or fit other parameters.
func (l *lifter) completeSquares(p *factor.Problem) {
	for i, f := range l.rows[:len(p.Constraints)] {
		l.completeForm(f, !math.IsInf(p.Constraints[i].Upper, 1), !math.IsInf(p.Constraints[i].Lower, -1))
	}
	for j, c := range l.columns {
		if c.kind == sum {
			l.completeForm(c.form, true, j != l.Goal)
		}
	}
}

// completeForm looks at each group of products that share factors, if it may be convex, or concave.
func (l *lifter) completeForm(f form, convex, concave bool) {
	const largest, mostExpanded = 50, 200_000
	var products []term
	group := map[int32]int32{} // by factor: another one of its group, or itself
	find := func(j int32) int32 {
		for group[j] != j {
			group[j], j = group[group[j]], group[j]
		}
		return j
	}
	for _, t := range f.terms {
		if c := &l.columns[t.column]; c.kind == product && !c.entropy {
			products = append(products, t)
			for _, j := range [2]int32{c.x, c.y} {
				if _, known := group[j]; !known {
					group[j] = j
				}
			}
			group[find(c.x)] = find(c.y)
		}
	}
	factors, terms := map[int32][]int32{}, map[int32][]term{}
	for _, j := range slices.Sorted(maps.Keys(group)) {
		factors[find(j)] = append(factors[find(j)], j)
	}
	for _, t := range products {
		leader := find(l.columns[t.column].x)
		terms[leader] = append(terms[leader], t)
	}
	for _, leader := range slices.Sorted(maps.Keys(factors)) {
		own := factors[leader]
		if n := len(own); n < 2 || n > largest || l.expanded > mostExpanded || len(terms[leader]) < 2*n-1 { // the last lacks a square
			continue
		}
		q := l.matrixOf(terms[leader], own)
		if q[0][0] > 0 && convex || q[0][0] < 0 && concave {
			// A form that is nearly definite gets there with larger squares, whose excess the chords then bound.
			for _, boost := range [...]float64{0, 0.02, 0.1, 0.3} {
				if squares := decompose(q, boost); squares != nil {
					l.equateSquares(squares, own)
					break
				}
			}
		}
	}
}

// matrixOf returns the symmetric matrix of some products of these factors, for the present parameters.
func (l *lifter) matrixOf(terms []term, factors []int32) (q [][]float64) {
	var coefs []factor.Node
	for _, t := range terms {
		coefs = append(coefs, t.coef)
	}
	values := make([]interval.Enclosure, len(coefs))
	interval.NewEvaluator(l.Graph, coefs...).Eval(values, nil, l.params)
	for range factors {
		q = append(q, make([]float64, len(factors)))
	}
	for k, t := range terms {
		i, j := slices.Index(factors, l.columns[t.column].x), slices.Index(factors, l.columns[t.column].y)
		q[i][j] += values[k].Mid() / 2
		q[j][i] += values[k].Mid() / 2
	}
	return q
}

// A square is weight*(coefs*x)^2.
type square struct {
	weight float64
	coefs  []float64
}

// decompose returns squares that add up to q or -q with its diagonal enlarged by a share, or nil if neither is
// semidefinite. Of the pivots that are large enough, it takes the one that makes the fewest new products.
func decompose(q [][]float64, boost float64) (squares []square) {
	const negligible = 1e-9
	n, sign := len(q), math.Copysign(1, q[0][0])
	rest, size := make([][]float64, n), make([]float64, n)
	for i := range n {
		for _, v := range q[i] {
			rest[i] = append(rest[i], sign*v)
		}
		if size[i] = rest[i][i] * (1 + boost); !(size[i] > 0) {
			return nil
		}
		rest[i][i] = size[i]
	}
	for range n {
		most, pivot, fewest := 0.0, -1, n+1
		for i := range n {
			most = max(most, rest[i][i]/size[i])
		}
		for i := range n {
			if count := nonzeros(rest[i]); rest[i][i]/size[i] > max(most/10, negligible) && count < fewest {
				pivot, fewest = i, count
			}
		}
		if pivot < 0 {
			break
		}
		s := square{rest[pivot][pivot], slices.Clone(rest[pivot])}
		for j := range n {
			s.coefs[j] /= s.weight
		}
		for i := range n {
			for j := range n {
				if rest[i][j] -= s.weight * s.coefs[i] * s.coefs[j]; i == pivot || j == pivot {
					rest[i][j] = 0
				}
			}
		}
		squares = append(squares, s)
	}
	for i := range n {
		for j := range n {
			if !(math.Abs(rest[i][j]) <= 10*negligible*math.Sqrt(size[i]*size[j])) {
				return nil
			}
		}
	}
	return squares
}

func nonzeros(x []float64) (count int) {
	for _, v := range x {
		if v != 0 {
			count++
		}
	}
	return count
}

func (l *lifter) equateSquares(squares []square, factors []int32) {
	g := l.Graph
	var parts []form
	for _, s := range squares {
		var f form
		var addends []factor.Node
		for k, c := range s.coefs {
			if c != 0 {
				f.terms = append(f.terms, term{factors[k], g.Const(c)})
				addends = append(addends, g.Apply(factor.Mul, g.Const(c), l.columns[factors[k]].node))
			}
		}
		if len(f.terms) > 1 {
			l.expanded += len(f.terms) * len(f.terms)
			j := l.sumOf(f, g.Apply(factor.Sum, addends...))
			parts = append(parts, l.scale(l.multiply(f, f), factor.Mul, g.Const(s.weight)), form{terms: []term{{l.productOf(j, j), g.Const(-s.weight)}}})
		}
	}
	l.rows = append(l.rows, l.add(parts...))
}
