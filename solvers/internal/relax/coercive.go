package relax

import (
	"maps"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// This file bounds the variables of a polynomial that grows in every direction, like x^4 - 3*x^2 + x*y + y^2. Intervals
// cannot: they see infinity less infinity.

// A polynomial in the unbounded variables has functions with values in intervals for coefficients. The key of a term
// lists its variables in rising order, one rune for each factor. Nil stands for a function of another kind.
type polynomial map[string]interval.Interval

const (
	mostTerms  = 500
	mostDegree = 16
	firstRune  = 0x10000 // of variable 0, beyond the surrogates
)

// An expansion is a function as a polynomial, and its range.
type expansion struct {
	polynomial
	interval.Enclosure
}

type expander struct {
	graph  *factor.Graph
	box    Box
	params []float64
}

func constant(e interval.Enclosure) expansion {
	if e.IsEmpty() {
		return expansion{nil, e}
	}
	return expansion{polynomial{"": e.Interval}, e}
}

func (expander) Const(c float64) expansion { return constant(interval.Leaf(interval.Point(c))) }
func (e expander) Param(k int) expansion   { return e.Const(e.params[k]) }

func (e expander) Var(j int) expansion {
	if x := interval.Leaf(e.box[j]); !x.IsBounded() && j < 1e6 {
		return expansion{polynomial{string(rune(firstRune + j)): interval.Point(1)}, x}
	}
	return constant(interval.Leaf(e.box[j]))
}

func (e expander) Apply(n factor.Node, op factor.Op, args []expansion) expansion {
	var ranges []interval.Enclosure
	for _, a := range args {
		ranges = append(ranges, a.Enclosure)
	}
	z := expansion{Enclosure: interval.Apply(op, ranges...)}
	switch {
	case e.graph.IsVariablePower(n):
		z.Enclosure = interval.VariablePow(ranges[0], ranges[1])
	case z.IsBounded() || slices.ContainsFunc(args, func(a expansion) bool { return a.polynomial == nil }):
	case op == factor.Sum:
		z.polynomial = polynomial{}
		for _, a := range args {
			for key, c := range a.polynomial {
				z.polynomial[key] = z.polynomial[key].Add(c)
			}
		}
	case op == factor.Neg:
		z.polynomial = args[0].times(polynomial{"": interval.Point(-1)})
	case op == factor.Mul:
		z.polynomial = args[0].times(args[1].polynomial)
	case op == factor.Div && ranges[1].IsBounded() && !ranges[1].Contains(0):
		z.polynomial = args[0].times(polynomial{"": interval.Point(1).Div(ranges[1].Interval)})
	case op == factor.Pow && ranges[1].Lo == ranges[1].Hi && ranges[1].In(interval.New(1, mostDegree)) && ranges[1].Lo == math.Floor(ranges[1].Lo):
		z.polynomial = args[0].polynomial
		for range int(ranges[1].Lo) - 1 {
			z.polynomial = z.times(args[0].polynomial)
		}
	}
	if z.polynomial == nil {
		return constant(z.Enclosure)
	}
	return z
}

func (p polynomial) keys() []string { return slices.Sorted(maps.Keys(p)) }

func (p polynomial) times(q polynomial) polynomial {
	if p == nil || len(p)*len(q) > mostTerms {
		return nil
	}
	product := polynomial{}
	for _, a := range p.keys() {
		for _, b := range q.keys() {
			factors := []rune(a + b)
			if slices.Sort(factors); len(factors) > mostDegree {
				return nil
			}
			product[string(factors)] = product[string(factors)].Add(p[a].Mul(q[b]))
		}
	}
	return product
}

// A ray is a polynomial in the size of a variable, on one side of 0.
type ray [mostDegree + 1]interval.Interval

// least returns a number below the polynomial from one size to another, by Horner's rule.
func (r *ray) least(from, to float64) float64 {
	var value interval.Interval
	for _, c := range slices.Backward(r[:]) {
		value = value.Mul(interval.New(from, to)).Add(c)
	}
	return value.Lo
}

// reach returns a size beyond which the polynomial exceeds a level, or else the end, and a number below it up to there.
func (r *ray) reach(level, end float64) (size, least float64) {
	least = r.least(0, min(1, end))
	for size = 1; size < end && !(r.least(size, end) > level); size *= 2 {
		if size > 1e15 {
			return end, min(least, r.least(size, end))
		}
		least = min(least, r.least(size, min(2*size, end)))
	}
	return min(size, end), least
}

// Coerce is the function [Coerce] on the constraints, whose limits are the first of those of Bodies, and the objective.
func (l *Lifted) Coerce(box Box, limits []interval.Interval, params []float64) bool {
	last := len(limits) - 1
	return Coerce(l.Graph, append(l.Bodies[:last:last], l.columns[l.Goal].node), append(limits[:last:last], box[l.Goal]), box, params)
}

// Coerce bounds the variables by those nodes that are polynomials in the unbounded ones, and must lie within limits.
// It returns false if the box holds no solution.
func Coerce(g *factor.Graph, nodes []factor.Node, limits []interval.Interval, box Box, params []float64) bool {
	for i, e := range factor.NewSweep[expansion](g, nodes...).Eval(nil, expander{g, box, params}) {
		for _, side := range sides {
			if most := limits[i].Scale(side).Hi; e.polynomial != nil && !math.IsInf(most, 0) && !e.coerce(box, side, most) {
				return false
			}
		}
	}
	return true
}

// withoutCrossTerms returns q with side*q <= side*p. If the quadratic terms of side*p are positive definite, a share of
// their squares stands for them all.
func (p polynomial) withoutCrossTerms(side float64) polynomial {
	const largest = 100
	var vars []rune
	for key := range p {
		if factors := []rune(key); len(factors) == 2 && factors[0] != factors[1] {
			vars = append(vars, factors...)
		}
	}
	slices.Sort(vars)
	if vars = slices.Compact(vars); len(vars) == 0 || len(vars) > largest {
		return p
	}
	key := func(i, j int) string { return string([]rune{vars[j], vars[i]}) } // for j <= i
	for _, share := range [...]float64{0x1p-2, 0x1p-6, 0x1p-12, 0x1p-20} {
		rest := make([]Box, len(vars))
		for i := range vars {
			for j := range i {
				rest[i] = append(rest[i], p[key(i, j)].Scale(side/2))
			}
			rest[i] = append(rest[i], p[key(i, i)].Scale(side*(1-share)))
		}
		if !isDefinite(rest) {
			continue
		}
		q := maps.Clone(p)
		for i := range vars {
			for j := range i {
				delete(q, key(i, j))
			}
			q[key(i, i)] = p[key(i, i)].Scale(share)
		}
		return q
	}
	return p
}

// isDefinite reports whether elimination proves every symmetric matrix with this lower triangle positive definite.
// It overwrites the triangle.
func isDefinite(a []Box) bool {
	for k := range a {
		if !(a[k][k].Lo > 0) || a[k][k].IsEmpty() {
			return false
		}
		for i := k + 1; i < len(a); i++ {
			ratio := a[i][k].Div(a[k][k])
			for j := k + 1; j <= i; j++ {
				a[i][j] = a[i][j].Sub(ratio.Mul(a[j][k]))
			}
		}
	}
	return true
}

// coerce uses side*p <= most. A mixed term of degree d is no larger than the mean of its factors' d-th powers, which
// leaves a sum of functions of one variable each.
func (p polynomial) coerce(box Box, side, most float64) (possible bool) {
	p = p.withoutCrossTerms(side)
	rays, slack := map[rune]*[2]ray{}, interval.Point(most).Sub(p[""].Scale(side))
	for _, key := range p.keys() {
		factors, c := []rune(key), p[key].Scale(side)
		d := len(factors)
		for _, v := range factors {
			if rays[v] == nil {
				rays[v] = new([2]ray)
			}
			up, down := &rays[v][0][d], &rays[v][1][d]
			if factors[0] == factors[d-1] {
				*up, *down = up.Add(c), down.Add(c.Scale(float64(1-d%2*2)))
				break
			}
			share := interval.Point(-c.Mag()).Div(interval.Point(float64(d)))
			*up, *down = up.Add(share), down.Add(share)
		}
	}
	vars, lows := slices.Sorted(maps.Keys(rays)), map[rune]interval.Interval{}
	ends := func(v rune) [2]float64 { return [2]float64{max(0, box[v-firstRune].Hi), max(0, -box[v-firstRune].Lo)} }
	for _, v := range vars {
		low := 0.0
		for s, end := range ends(v) {
			_, least := rays[v][s].reach(0, end)
			low = min(low, least)
		}
		if math.IsInf(low, 0) {
			return true
		}
		lows[v] = interval.Point(low)
		slack = slack.Sub(lows[v])
	}
	for _, v := range vars {
		level, end := slack.Add(lows[v]).Hi, ends(v)
		up, _ := rays[v][0].reach(level, end[0])
		down, _ := rays[v][1].reach(level, end[1])
		if box[v-firstRune] = box[v-firstRune].Intersect(interval.New(-down, up)); box[v-firstRune].IsEmpty() {
			return false
		}
	}
	return true
}
