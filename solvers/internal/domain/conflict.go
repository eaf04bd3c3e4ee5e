package domain

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
)

type analysis struct {
	conflict  []int32 // changes that cannot all hold
	conflicts int32
	marks     []bool // by change: it is part of the conflict
	marked    []int32
	reasons   []int32
	learnt    []Literal
	proof     []sparse.Entry
	activity  []float64 // higher for the variables of recent conflicts
	bump      float64
	bumped    []int32
}

// before returns the last change of a side before a time, or -1.
func (d *Domain) before(side, time int32) int32 {
	t := d.latest[side]
	for t >= time {
		t = d.trail[t].previous
	}
	return t
}

// explain appends the changes before a time that raise the activity of the terms, other than one side's.
// It leaves out changes, or takes weaker ones, as long as the activity loses no more than surplus.
func (d *Domain) explain(dst []int32, terms []sparse.Entry, except int32, surplus float64, time int32) []int32 {
	d.Work += 4 * len(terms)
	for _, term := range terms {
		if term.Index == except {
			continue
		}
		t := d.before(term.Index, time)
		for t >= 0 && surplus > 0 {
			c := &d.trail[t]
			loss := term.Value * (c.Value - c.old)
			if loss >= surplus || int(t) < len(d.marks) && d.marks[t] {
				break
			}
			surplus, t = surplus-loss, c.previous
		}
		if t >= 0 {
			dst = append(dst, t)
		}
	}
	return dst
}

// explainClause appends the earliest changes that make the literals of a clause fail, other than one side's.
func (d *Domain) explainClause(dst []int32, c, except int32) []int32 {
	d.clauses[c].used = d.conflicts
	for _, l := range d.literalsOf(c) {
		if l.Side == except {
			continue
		}
		t := d.latest[l.Side^1]
		for t >= 0 && d.trail[t].old > -l.Value {
			t = d.trail[t].previous
		}
		if t >= 0 {
			dst = append(dst, t)
		}
	}
	return dst
}

// reasonOf returns the changes that imply change t, which is not a decision.
func (d *Domain) reasonOf(t int32) []int32 {
	c := &d.trail[t]
	if c.reason <= firstClause {
		d.reasons = d.explainClause(d.reasons[:0], firstClause-c.reason, c.Side)
		return d.reasons
	}
	terms, surplus := d.terms.Line(int(c.reason)), 0.0
	if d.integer[c.Var()] { // by how much the row would be violated with the opposite literal
		surplus = -d.rows[c.reason].rhs - 2*tolerance
		for _, term := range terms {
			value := d.global[term.Index]
			if term.Index == c.Side^1 {
				value = c.Not().Value
			} else if at := d.before(term.Index, t); at >= 0 {
				value = d.trail[at].Value
			}
			surplus += term.Value*value - 1e-14*math.Abs(term.Value*value)
		}
	}
	d.reasons = d.explain(d.reasons[:0], terms, c.Side^1, surplus, t)
	return d.reasons
}

// Refute takes a globally valid row, the sum of a[j]*x[j] <= rhs, and reports whether the bounds violate it.
// If so, that is the conflict to learn from.
func (d *Domain) Refute(a []float64, rhs float64) bool {
	d.proof = d.proof[:0]
	surplus := -rhs - tolerance
	for j, value := range a {
		if value != 0 {
			term := sided(int32(j), value)
			least := term.Value * d.bound[term.Index]
			if surplus += least - 1e-12*math.Abs(least); d.latest[term.Index] >= 0 {
				d.proof = append(d.proof, term)
			}
		}
	}
	if !(surplus > 0) {
		return false
	}
	loss := func(t sparse.Entry) float64 { return t.Value * (d.bound[t.Index] - d.global[t.Index]) }
	slices.SortFunc(d.proof, func(p, q sparse.Entry) int {
		if loss(p) < loss(q) {
			return -1
		}
		return oneIf(loss(p) > loss(q))
	})
	d.conflict = d.explain(d.conflict[:0], d.proof, -1, surplus, int32(len(d.trail)))
	return true
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// analyse resolves the conflict until one change is left of its last level, and none of a continuous variable.
// It leaves the clause in d.learnt, the latest literal first, and returns the level of the second one and the glue.
func (d *Domain) analyse() (level int, glue int32) {
	d.conflicts++
	d.marks, d.marked = sparse.Zeroed(d.marks, len(d.trail)), d.marked[:0]
	d.learnt, d.bumped = d.learnt[:0], d.bumped[:0]
	last := slices.Max(d.conflict)
	top, open, left := d.trail[last].level, 0, 0 // open counts the marked changes of the top level
	add := func(changes []int32) {
		for _, t := range changes {
			if !d.marks[t] {
				d.marks[t] = true
				open += oneIf(d.trail[t].level == top)
				left++
				j := d.trail[t].Var()
				d.activity[j] += d.bump
				d.bumped = append(d.bumped, int32(j))
			}
		}
	}
	add(d.conflict)
	for t := last; left > 0; t-- {
		if !d.marks[t] {
			continue
		}
		c := &d.trail[t]
		if left--; c.level < top && len(d.marked) == 0 { // resolving continuous bounds has emptied the top level
			top, open = c.level, 0
			for u := t; u >= 0 && d.trail[u].level == top; u-- {
				open += oneIf(d.marks[u])
			}
		}
		open -= oneIf(c.level == top)
		if c.reason != decided && (!d.integer[c.Var()] || c.level == top && open > 0) {
			add(d.reasonOf(t))
			d.marks[t] = false
		} else {
			d.marked = append(d.marked, t)
		}
	}

	previousLevel := int32(-1)
	for k, t := range d.marked {
		c := &d.trail[t]
		if k > 0 && d.redundant(t) {
			continue
		}
		if d.learnt = append(d.learnt, c.Not()); len(d.learnt) == 2 {
			level = int(c.level)
		}
		glue += int32(oneIf(c.level != previousLevel))
		previousLevel = c.level
	}
	d.marks, d.conflict = d.marks[:0], d.conflict[:0]
	if d.bump *= 1.05; d.bump > 1e100 {
		for j := range d.activity {
			d.activity[j] *= 1e-100
		}
		d.bump *= 1e-100
	}
	return level, glue
}

// redundant reports whether change t follows from earlier changes of the conflict, or from a tighter one that is kept.
func (d *Domain) redundant(t int32) bool {
	c := &d.trail[t]
	if d.latest[c.Side] > t && slices.ContainsFunc(d.learnt, func(l Literal) bool { return l.Side == c.Side^1 }) {
		return true
	}
	if c.reason == decided || c.reason >= 0 && len(d.terms.Line(int(c.reason))) > 200 {
		return false
	}
	for _, r := range d.reasonOf(t) {
		if !d.marks[r] {
			return false
		}
	}
	return true
}

// Learn turns the last conflict into a clause, and keeps that if it has at most maxSize literals.
// It must be called before backtracking.
func (d *Domain) Learn(maxSize int) {
	if len(d.conflict) == 0 {
		return
	}
	switch _, glue := d.analyse(); {
	case len(d.learnt) == 1:
		d.Impose(d.learnt[0])
	case len(d.learnt) > 1 && len(d.learnt) <= maxSize:
		d.addClause(d.learnt, glue, d.conflicts)
	}
}

// Score returns the activity of variable j, in units of one recent conflict.
func (d *Domain) Score(j int) float64 { return d.activity[j] / d.bump }
