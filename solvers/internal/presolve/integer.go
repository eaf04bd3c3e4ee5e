package presolve

import (
	"math"

	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

func isInteger(x float64) bool { return math.IsInf(x, 0) || math.Abs(x-math.Round(x)) <= 1e-10 }

// roundInward rounds the bounds that a row implies for an integer column with the coefficient a.
func roundInward(lower, upper, a float64) (float64, float64) {
	slack := feasibility / max(1, math.Abs(a))
	return math.Ceil(lower - slack - 1e-15*math.Abs(lower)), math.Floor(upper + slack + 1e-15*math.Abs(upper))
}

// keepsIntegrality reports whether a cell's column is continuous, or is an integer wherever its row is at a side.
func (p *presolver) keepsIntegrality(at *cell) bool {
	return !p.cols[at.col].integer || p.impliesInteger(at)
}

func (p *presolver) impliesInteger(at *cell) bool {
	whole := func(x float64) bool { return x == 0 || math.Abs(x/at.value) > 0.5 && isInteger(x/at.value) }
	if r := &p.rows[at.row]; !whole(r.lower) || !whole(r.upper) {
		return false
	}
	for c := range p.inRow(at.row) {
		if p.work++; c.col != at.col && !(p.cols[c.col].integer && whole(c.value)) {
			return false
		}
	}
	return true
}

// markImpliedIntegers declares the continuous columns integer that an equation makes so, for the cuts to use.
func (p *presolver) markImpliedIntegers() {
	for j := range int32(len(p.cols)) {
		col := &p.cols[j]
		for c := range p.inCol(j) {
			if r := &p.rows[c.row]; !col.integer && r.lower == r.upper && p.work < 2*p.budget && p.impliesInteger(c) &&
				isInteger(col.lower) && isInteger(col.upper) {
				col.integer, col.lower, col.upper = true, math.Round(col.lower), math.Round(col.upper)
			}
		}
	}
}

// strengthenRow uses integrality to tighten a row's sides, its columns' bounds and its coefficients.
func (p *presolver) strengthenRow(i int32) {
	p.roundSides(i)
	r := &p.rows[i]
	if p.infeasible {
		return
	}
	before := *p.activityOf(i) // stays valid for each column until that column's own turn
	for c := range p.inRow(i) {
		col := &p.cols[c.col]
		least, most := before.without(p.termRange(c))
		noise := 1e-15 * (math.Abs(before.least) + math.Abs(before.most))
		lower, upper := divide(r.lower-most-noise, r.upper-least+noise, c.value)
		if col.integer {
			lower, upper = roundInward(lower, upper, c.value)
		} else if lower <= col.upper-epsilon && upper >= col.lower+epsilon {
			// A bound on a continuous column mostly adds degeneracy, unless it can shrink a big M.
			if gain := 0.1 * min(col.upper-col.lower, huge); r.size > 2 && p.switched != nil && p.switched[c.col] && gain > 1e-3 {
				if lower < col.lower+gain {
					lower = col.lower
				}
				if upper > col.upper-gain {
					upper = col.upper
				}
			} else {
				continue
			}
		}
		if math.Abs(lower) < 1e9 && lower > col.lower {
			p.tighten(c.col, lower, math.Inf(1))
		}
		if math.Abs(upper) < 1e9 && upper < col.upper {
			p.tighten(c.col, math.Inf(-1), upper)
		}
	}
	if math.IsInf(r.lower, -1) != math.IsInf(r.upper, 1) && !p.infeasible {
		p.tightenCoefficients(i)
	}
}

// roundSides divides a row of integers by the greatest common divisor of its coefficients, and rounds its sides.
func (p *presolver) roundSides(i int32) {
	divisor := int64(0)
	for c := range p.inRow(i) {
		if !p.cols[c.col].integer || c.value != math.Round(c.value) || math.Abs(c.value) > huge {
			return
		}
		for a := int64(math.Abs(c.value)); a != 0 && divisor != 1; {
			divisor, a = a, divisor%a
		}
	}
	r, by := &p.rows[i], float64(divisor)
	lower, upper := roundInward(r.lower/by, r.upper/by, by)
	if divisor == 1 && lower == r.lower && upper == r.upper {
		return
	}
	for c := range p.inRow(i) {
		c.value /= by
	}
	r.lower, r.upper, p.infeasible = lower, upper, p.infeasible || lower > upper
	p.touchRow(i)
}

// tightenCoefficients shrinks the coefficient of an integer column in an inequality that is slack as soon as
// that column leaves its bound (Savelsbergh, 1994).
func (p *presolver) tightenCoefficients(i int32) {
	r := &p.rows[i]
	sign, side := 1.0, &r.upper
	if math.IsInf(r.upper, 1) {
		sign, side = -1, &r.lower
	}
	beyond := func(limit float64) float64 { // how far the largest activity is above a limit
		var sum linear.Sum
		for c := range p.inRow(i) {
			least, most := p.termRange(c)
			sum.Add(max(sign*least, sign*most))
		}
		return sum.Minus(limit)
	}
	excess := beyond(sign * *side)
	if !(excess > 1e-5 && excess < drowning) {
		return
	}
	changed := false
	for c := range p.inRow(i) {
		if p.cols[c.col].integer && math.Abs(c.value) > excess*(1+1e-6) {
			c.value, changed = math.Copysign(excess, c.value), true
			p.touchCol(c.col)
		}
	}
	if changed {
		*side = sign * beyond(excess)
		p.touchRow(i)
	}
}

// shrinkBigMs tightens the bounds of the continuous columns that an integer column switches, and so its coefficient.
// It comes last, because such bounds stand in the way of substitutions.
func (p *presolver) shrinkBigMs() {
	p.switched = make([]bool, len(p.cols))
	for i := range p.rows {
		if r := &p.rows[i]; r.size == 2 {
			first := &p.cells[r.first]
			for _, pair := range [2][2]*cell{{first, &p.cells[first.nextInRow]}, {&p.cells[first.nextInRow], first}} {
				if j := pair[0].col; !p.cols[j].integer && p.cols[pair[1].col].integer && !p.infeasible {
					p.switched[j] = true
					if lower, upper := p.impliedBounds(pair[0]); math.IsInf(p.cols[j].upper, 1) && upper < drowning {
						p.tighten(j, math.Inf(-1), upper)
					} else if math.IsInf(p.cols[j].lower, -1) && lower > -drowning {
						p.tighten(j, lower, math.Inf(1))
					}
					for c := range p.inCol(j) {
						p.touchRow(c.row)
					}
				}
			}
		}
	}
	p.drain()
}
