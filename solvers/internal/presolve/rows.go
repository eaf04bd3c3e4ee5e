package presolve

import (
	"math"

	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

func (p *presolver) reduceRow(i int32) {
	r := &p.rows[i]
	least, most := p.activityOf(i).span()
	switch {
	case exceeds(least, r.upper) || exceeds(r.lower, most):
		p.infeasible = true
	case r.size == 0 || least >= r.lower-epsilon && most <= r.upper+epsilon:
		p.removeRow(i)
	case r.size == 1:
		c := &p.cells[r.first]
		lower, upper := divide(r.lower, r.upper, c.value)
		if p.cols[c.col].integer { // round by what the row tolerates, which a large coefficient makes little
			lower, upper = roundInward(lower, upper, c.value)
		}
		p.transferBounds(i, c.col, -1, c.value, 0, lower, upper)
		p.removeRow(i)
	case least >= r.upper-p.forcingSlack(i, least-r.upper):
		p.force(i, linear.AtUpper)
	case most <= r.lower+p.forcingSlack(i, r.lower-most):
		p.force(i, linear.AtLower)
	case r.lower == r.upper && r.size == 2 && p.eliminateDoubleton(i):
	default:
		if r.lower != r.upper && (least >= r.lower-epsilon && r.lower > -huge || most <= r.upper+epsilon && r.upper < huge) {
			if least >= r.lower-epsilon {
				r.lower = math.Inf(-1)
			} else {
				r.upper = math.Inf(1)
			}
			for c := range p.inRow(i) {
				p.touchCol(c.col)
			}
		}
		if p.integers {
			p.strengthenRow(i)
		}
	}
}

// forcingSlack returns how much room a row may have and still force its columns: so little that none could move.
func (p *presolver) forcingSlack(i int32, excess float64) float64 {
	if excess < -epsilon {
		return 0
	}
	smallest := 1.0
	for c := range p.inRow(i) {
		smallest = min(smallest, math.Abs(c.value))
	}
	return epsilon * smallest
}

// transferBounds gives column j the bounds that row i implies; the row has no other column than partner, if any.
func (p *presolver) transferBounds(i, j, partner int32, a, partnerA, lower, upper float64) {
	c := &p.cols[j]
	s := step{kind: movedBounds, i: i, j: j, k: partner, a: a, rhs: partnerA, newLower: lower > c.lower, newUpper: upper < c.upper}
	if s.newLower || s.newUpper {
		p.steps = append(p.steps, s)
		p.tighten(j, lower, upper)
	}
}

// force removes a row that can only be met, at this side, with all its columns at their bounds.
func (p *presolver) force(i int32, side linear.Status) {
	kept := p.keepRow(i, -1)
	p.steps = append(p.steps, step{kind: forcingRow, i: i, status: side, row: kept})
	p.removeRow(i)
	for _, e := range p.entries(kept) {
		p.fixAt(e.Index, (e.Value > 0) == (side == linear.AtUpper))
	}
}

// eliminateDoubleton expresses one column of an equation by the other.
func (p *presolver) eliminateDoubleton(i int32) bool {
	r := &p.rows[i]
	out := p.cells[r.first]
	in := p.cells[out.nextInRow]
	ratio := math.Abs(out.value / in.value)
	if ratio < 0.01 || ratio < 100 && p.cols[in.col].size < p.cols[out.col].size {
		out, in = in, out
	}
	if !p.keepsIntegrality(&out) {
		if out, in = in, out; !p.keepsIntegrality(&out) {
			return false
		}
	}
	if ratio = math.Abs(out.value / in.value); ratio < 1e-4 || ratio > 1e4 {
		return false
	}
	least, most := p.termRange(&out)
	lower, upper := divide(r.lower-most, r.lower-least, in.value)
	if p.cols[in.col].integer {
		lower, upper = roundInward(lower, upper, in.value)
	}
	p.transferBounds(i, in.col, out.col, in.value, out.value, lower, upper)
	p.substitute(i, out.col, out.value)
	return true
}

// substitute solves the equation i for column j, whose bounds cannot bind, and removes both.
func (p *presolver) substitute(i, j int32, pivot float64) {
	rhs, cost := p.rows[i].lower, p.cols[j].cost
	s := step{kind: substitution, i: i, j: j, a: pivot, rhs: rhs, cost: cost, row: p.keepRow(i, j), col: p.keepCol(j, i)}
	p.steps = append(p.steps, s)
	p.moveCost(&s)
	p.removeRow(i)
	for c := range p.inCol(j) {
		p.delete(c)
	}
	p.cols[j].gone = true
	for _, target := range p.entries(s.col) {
		factor := target.Value / pivot
		p.shiftRow(target.Index, factor*rhs)
		for _, e := range p.entries(s.row) {
			p.addTo(target.Index, e.Index, -factor*e.Value)
		}
	}
}

// moveCost adds the multiple of a step's equation to the objective that cancels the cost of its column.
func (p *presolver) moveCost(s *step) {
	if s.cost == 0 {
		return
	}
	p.offset += s.cost / s.a * s.rhs
	for _, e := range p.entries(s.row) {
		p.cols[e.Index].cost = subtract(p.cols[e.Index].cost, s.cost/s.a*e.Value)
		p.touchCol(e.Index)
	}
}

// mergeParallelRows keeps one of any rows that are multiples of each other.
func (p *presolver) mergeParallelRows() {
	if p.seen == nil {
		p.seen = make(map[uint64]int32, len(p.rows)/2)
	}
	seen := p.seen
	clear(seen)
	for i := range int32(len(p.rows)) {
		if p.rows[i].size < 2 || p.infeasible {
			continue
		}
		lead := &p.cells[p.rows[i].first]
		for c := range p.inRow(i) {
			if c.col < lead.col {
				lead = c
			}
		}
		hash := uint64(0)
		for c := range p.inRow(i) {
			h := (uint64(c.col)<<32 | uint64(math.Float32bits(float32(c.value/lead.value)))) * 0x9e3779b97f4a7c15
			hash += (h ^ h>>29) * 0xd6e8feb86659fd93
		}
		if k, found := seen[hash]; !found || !p.mergeRow(k, lead) {
			seen[hash] = i
		}
	}
}

// mergeRow removes the row of the cell lead, if it is a multiple of row k.
func (p *presolver) mergeRow(k int32, lead *cell) bool {
	i, twin := lead.row, p.find(k, lead.col)
	if twin == nil || p.rows[i].size != p.rows[k].size {
		return false
	}
	ratio := lead.value / twin.value
	if math.Abs(ratio) > 1e3 || math.Abs(ratio) < 1e-3 { // a tolerance on the one would mean too little for the other
		return false
	}
	for c := range p.inRow(i) {
		if twin = p.find(k, c.col); twin == nil || math.Abs(c.value-ratio*twin.value) > 1e-14*math.Abs(c.value) {
			return false
		}
	}
	r := &p.rows[k]
	lower, upper := divide(p.rows[i].lower, p.rows[i].upper, ratio)
	p.steps = append(p.steps, step{kind: parallelRow, i: i, k: k, a: ratio, newLower: lower > r.lower, newUpper: upper < r.upper})
	r.lower, r.upper = max(r.lower, lower), min(r.upper, upper)
	if r.upper-r.lower < 1e-12 {
		p.infeasible = p.infeasible || exceeds(r.lower, r.upper)
		r.upper = r.lower
	}
	p.removeRow(i)
	p.touchRow(k)
	return true
}
