package presolve

import (
	"math"

	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

func (p *presolver) reduceColumn(j int32) {
	col := &p.cols[j]
	if col.lower == col.upper {
		p.fixAt(j, true)
		return
	}
	canFall, canRise := col.cost >= 0, col.cost <= 0 // without harm to the objective or to any row
	for c := range p.inCol(j) {
		r := &p.rows[c.row]
		below, above := divide(r.lower, r.upper, math.Copysign(1, c.value))
		canFall, canRise = canFall && math.IsInf(below, -1), canRise && math.IsInf(above, 1)
		if p.work++; !canFall && !canRise {
			break
		}
	}
	switch {
	case canFall && col.lower > -huge && !(canRise && math.Abs(col.upper) < math.Abs(col.lower)):
		p.fixAt(j, true)
	case canRise && col.upper < huge:
		p.fixAt(j, false)
	case canFall && canRise && col.size == 0 && math.IsInf(col.lower, -1) && math.IsInf(col.upper, 1):
		p.fix(j, 0, linear.Free)
	case col.size == 1:
		p.reduceSingleton(&p.cells[col.first])
	case col.size > 1 && p.maxFill >= 0:
		p.aggregate(j)
	}
}

// impliedFree reports whether the rows keep a column within its bounds.
func (p *presolver) impliedFree(j int32) bool {
	col := &p.cols[j]
	lowerHolds, upperHolds := math.IsInf(col.lower, -1), math.IsInf(col.upper, 1)
	for c := range p.inCol(j) {
		if lowerHolds && upperHolds {
			break
		}
		if r := &p.rows[c.row]; r.known || r.size < 100 || p.work < p.budget/4 {
			lower, upper := p.impliedBounds(c)
			slack := epsilon / max(1, math.Abs(c.value))
			lowerHolds, upperHolds = lowerHolds || lower >= col.lower-slack, upperHolds || upper <= col.upper+slack
		}
	}
	return lowerHolds && upperHolds
}

// isPivot reports whether a cell is not too small beside the others of its row.
func (p *presolver) isPivot(at *cell, threshold float64) bool {
	p.work += int(p.rows[at.row].size)
	for c := range p.inRow(at.row) {
		if math.Abs(at.value) < threshold*math.Abs(c.value) {
			return false
		}
	}
	return true
}

// reduceSingleton removes a column with one entry, if it is free or acts as the row's slack.
func (p *presolver) reduceSingleton(c *cell) {
	i, j, a := c.row, c.col, c.value
	r, col := &p.rows[i], &p.cols[j]
	if r.size < 2 || r.size > 100 && p.work > p.budget/4 || !p.keepsIntegrality(c) || col.cost != 0 && !p.isPivot(c, 1e-4) {
		return
	}
	if p.impliedFree(j) {
		// The row's dual is cost/a, and its sign says which side binds.
		side, status := r.lower, linear.AtLower
		if dual := col.cost / a; dual < 0 || dual == 0 && math.Abs(r.upper) < math.Abs(side) {
			side, status = r.upper, linear.AtUpper
		}
		if !math.IsInf(side, 0) {
			r.lower, r.upper = side, side
			p.substitute(i, j, a)
			p.steps[len(p.steps)-1].status = status
		}
		return
	}
	if col.cost != 0 && (r.lower != r.upper || p.maxFill < 0) {
		return
	}
	least, most := p.termRange(c)
	if bigEnd := func(x float64) bool { return math.Abs(x) > 1e7 && !math.IsInf(x, 0) }; bigEnd(least) || bigEnd(most) {
		return
	}
	s := step{kind: slackColumn, i: i, j: j, a: a, rhs: r.lower, cost: col.cost, row: p.keepRow(i, j)}
	s.col = p.keepNumbers(r.upper, col.lower, col.upper)
	p.steps = append(p.steps, s)
	p.moveCost(&s)
	r.lower, r.upper = r.lower-most, r.upper-least
	p.delete(c)
	col.gone = true
	for _, e := range p.entries(s.row) {
		p.touchCol(e.Index)
	}
}

// aggregate substitutes a column that is implied free, from the shortest equation that adds few nonzeros.
func (p *presolver) aggregate(j int32) {
	var best *cell
	size, largest := int(p.cols[j].size), 0.0
	for c := range p.inCol(j) {
		largest = max(largest, math.Abs(c.value))
	}
	p.work += size
	for c := range p.inCol(j) {
		r := &p.rows[c.row]
		if r.lower != r.upper || r.size < 2 || math.Abs(c.value) < 0.01*largest || best != nil && r.size >= p.rows[best.row].size {
			continue
		}
		if fill := (int(r.size)-1)*(size-1) - int(r.size) - size + 1; fill <= p.maxFill && p.isPivot(c, 0.01) && p.keepsIntegrality(c) {
			best = c
		}
	}
	if best != nil && p.impliedFree(j) {
		p.substitute(best.row, j, best.value)
	}
}

// fixDominatedColumns bounds the duals by the singleton columns, and fixes the columns whose reduced cost then has one sign.
func (p *presolver) fixDominatedColumns() {
	if p.infeasible {
		return
	}
	duals := make([][2]float64, len(p.rows))
	for i := range p.rows {
		if !math.IsInf(p.rows[i].upper, 1) {
			duals[i][0] = math.Inf(-1)
		}
		if !math.IsInf(p.rows[i].lower, -1) {
			duals[i][1] = math.Inf(1)
		}
	}
	for j := range p.cols {
		if col := &p.cols[j]; col.size == 1 && !col.integer {
			c, least, most := &p.cells[col.first], math.Inf(-1), math.Inf(1)
			if math.IsInf(col.upper, 1) {
				most = col.cost
			}
			if math.IsInf(col.lower, -1) {
				least = col.cost
			}
			least, most = divide(least, most, c.value)
			y := &duals[c.row]
			if y[0], y[1] = max(y[0], least), min(y[1], most); y[0] > y[1] {
				return // unbounded or infeasible: the simplex method tells which
			}
		}
	}
	for j := range int32(len(p.cols)) {
		col := &p.cols[j]
		least, most := col.cost, col.cost
		for c := range p.inCol(j) {
			low, high := divide(duals[c.row][0], duals[c.row][1], 1/c.value)
			if least, most = least-high, most-low; least < 0 && most > 0 {
				break
			}
		}
		if margin := 1e-7 * (1 + math.Abs(col.cost)); !col.gone && least > margin && col.lower > -huge {
			p.fixAt(j, true)
		} else if !col.gone && most < -margin && col.upper < huge {
			p.fixAt(j, false)
		}
	}
}
