package piecewise

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

const (
	// loose is the size from which a bound makes a poor coefficient, and a better one is asked for.
	loose = 1e6
	// tolerance is the relative violation that is not yet taken for infeasibility.
	tolerance = 1e-6
	// passes is the number of rounds of propagation after the last that made a bound finite.
	passes = 8
)

// A relation demands that a form lies in a span.
type relation struct {
	*form
	allowed span
}

// bounds holds what is known of the quantities at every feasible point, or after cutOff, at every optimal one.
type bounds struct {
	*model
	ask        func(terms []factor.Term) (lo, hi float64)
	box        []span
	relations  []relation
	infeasible bool

	improved, closed bool // whether this pass has tightened a bound, and made one finite
	curves           []curve
	after            []span
}

func (s span) isLoose() bool { return s.lo < -loose || s.hi > loose }

// infer finds bounds by propagation, and asks for those that nonconvex terms need and that are still loose.
func (b *bounds) infer() {
	b.box = slices.Clone(b.declared)
	for i, c := range b.p.Constraints {
		f := b.rows[i]
		if f == nil {
			f = linearForm(c.Terms, 0)
		}
		b.relations = append(b.relations, relation{f, spanOf(c.Lower, c.Upper)})
	}
	var needed []int32
	for id, q := range b.quantities {
		if id >= len(b.p.Vars) && q.operands == nil {
			b.relations = append(b.relations, relation{linearForm(q.combination, 0).minus(single(int32(id))), span{}})
		}
		for _, f := range q.operands {
			b.relations = append(b.relations, relation{f.minus(single(int32(id))), span{math.Inf(-1), 0}})
		}
		if q.pushed&up != 0 || slices.ContainsFunc(q.kinks, kink.isNonconvex) {
			needed = append(needed, int32(id))
		}
	}
	b.propagate()
	if b.ask == nil {
		return
	}
	for _, id := range b.arguments(needed) {
		if b.box[id].isLoose() && !b.infeasible {
			b.narrow(id, b.query(b.quantities[id].combination))
		}
	}
	b.propagate()
}

func (b *bounds) query(terms []factor.Term) span {
	lo, hi := b.ask(slices.Clone(terms))
	if math.IsNaN(lo) || math.IsNaN(hi) {
		return everything()
	}
	return spanOf(lo, hi)
}

// arguments returns the variables and combinations that the given quantities are, or are made of.
func (b *bounds) arguments(ids []int32) (found []int32) {
	reached := make([]bool, len(b.quantities))
	for _, id := range ids {
		reached[id] = true
	}
	for id, q := range slices.Backward(b.quantities) {
		if !reached[id] {
			continue
		}
		if q.operands == nil {
			found = append(found, int32(id))
		}
		for _, f := range q.operands {
			for _, t := range f.terms {
				reached[t.id] = true
			}
		}
	}
	return found
}

// cutOff uses that the optimum is at least as good as a given value.
func (b *bounds) cutOff(value float64) {
	margin := 100 * tolerance * (1 + math.Abs(value))
	allowed := span{math.Inf(-1), value + margin}
	if b.p.Objectives[0].Maximize {
		allowed = span{value - margin, math.Inf(1)}
	}
	box := slices.Clone(b.box)
	b.relations = append(b.relations, relation{b.objective, allowed})
	if b.propagate(); b.infeasible { // so the value was not that of a feasible point
		b.box, b.infeasible = box, false
	}
}

func (b *bounds) propagate() {
	for left := passes; left > 0 && !b.infeasible; left-- {
		b.improved, b.closed = false, false
		for _, r := range b.relations {
			b.revise(r)
		}
		for id, q := range b.quantities {
			ceiling := math.Inf(-1)
			for _, f := range q.operands {
				ceiling = max(ceiling, f.image(b.box).hi)
			}
			if q.operands != nil {
				b.narrow(int32(id), span{math.Inf(-1), ceiling})
			}
		}
		if !b.improved {
			return
		} else if b.closed {
			left = passes
		}
		slices.Reverse(b.relations) // a chain of relations then takes two passes, whichever way it runs
	}
}

// revise narrows each quantity of a relation to what the others leave possible. It adds up the curves before and after
// each one, since taking a curve out of the total would cancel.
func (b *bounds) revise(r relation) {
	b.curves = slices.AppendSeq(b.curves[:0], r.curves())
	b.after = append(b.after[:0], make([]span, len(b.curves)+1)...)
	for k, c := range slices.Backward(b.curves) {
		b.after[k] = b.after[k+1].plus(c.image(b.box[c[0].id]))
	}
	before := span{r.constant, r.constant}
	for k, c := range b.curves {
		id, others := c[0].id, before.plus(b.after[k+1])
		if values := (span{r.allowed.lo - others.hi, r.allowed.hi - others.lo}); values != everything() {
			slack := tolerance * (1 + size(r.allowed) + size(others))
			b.narrow(id, c.preimage(b.box[id], values, slack))
		}
		before = before.plus(c.image(b.box[id]))
	}
}

// size returns the size of the larger finite end.
func size(s span) (largest float64) {
	for _, end := range [...]float64{s.lo, s.hi} {
		if isFinite(end) {
			largest = max(largest, math.Abs(end))
		}
	}
	return largest
}

func (b *bounds) narrow(id int32, s span) {
	if int(id) < len(b.p.Vars) && b.p.Vars[id].Integer {
		s = span{math.Ceil(s.lo - tolerance*(1+size(s))), math.Floor(s.hi + tolerance*(1+size(s)))}
	}
	old := b.box[id]
	s = old.meet(spanOf(s.lo, s.hi))
	switch {
	case s.lo-s.hi > tolerance*(1+size(s)):
		b.infeasible = true
	case s.lo > s.hi:
		b.box[id] = span{s.hi, s.lo}
	case s.lo < huge && s.hi > -huge:
		b.closed = b.closed || isFinite(s.lo) != isFinite(old.lo) || isFinite(s.hi) != isFinite(old.hi)
		// Small steps are not taken: they would creep on for ever, and leave slivers and untidy coefficients.
		if s.lo-old.lo > 1e-3*(1+math.Abs(s.lo)) {
			b.box[id].lo, b.improved = s.lo, true
		}
		if old.hi-s.hi > 1e-3*(1+math.Abs(s.hi)) {
			b.box[id].hi, b.improved = s.hi, true
		}
	}
}

// lead returns how far the maximum with the given id can exceed one of its operands.
func (b *bounds) lead(id int32, operand int) float64 {
	operands := b.quantities[id].operands
	byCeiling := b.box[id].hi - operands[operand].image(b.box).lo
	if len(operands) > 50 && byCeiling <= loose { // comparing all pairs would take long
		return max(byCeiling, 0)
	}
	byPairs := 0.0
	for k, other := range operands {
		if k == operand {
			continue
		}
		difference := other.minus(operands[operand])
		gap := min(difference.image(b.box).hi, byCeiling)
		if gap > loose && b.ask != nil && !b.infeasible {
			if terms, ok := b.expand(difference); ok {
				gap = min(gap, b.query(terms).hi+difference.constant)
			}
		}
		if byPairs = max(byPairs, gap); math.IsInf(byPairs, 1) {
			break
		}
	}
	return byPairs
}

// blame names the variables without bounds that the given quantities depend on.
func (b *bounds) blame(ids []int32) error {
	var all, open []int
	for _, id := range b.arguments(ids) {
		for _, t := range b.quantities[id].combination {
			if all = append(all, int(t.Var)); !isFinite(b.box[id].hi-b.box[id].lo) && !isFinite(b.box[t.Var].hi-b.box[t.Var].lo) {
				open = append(open, int(t.Var))
			}
		}
	}
	if open == nil { // finite bounds have added up to a huge one
		open = all
	}
	slices.Sort(open)
	e := &BoundsError{Vars: slices.Compact(open)}
	for _, j := range e.Vars {
		e.Names = append(e.Names, b.p.VarName(j))
	}
	return e
}
