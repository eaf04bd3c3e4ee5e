// Package domain keeps the bounds of a mixed-integer problem's variables during a search. It propagates them through
// the rows, takes decisions back, and learns clauses from conflicts (Achterberg, "Conflict analysis in mixed integer
// programming", 2007).
package domain

import (
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
)

const (
	tolerance = 1e-6 // by which a row may be violated
	huge      = 1e15 // a bound of this size counts as infinite
)

// A Literal says that a side of a variable is at least Value. Side 2j is variable j, and side 2j+1 is its negative,
// so that lower and upper bounds need only one code path.
type Literal struct {
	Side  int32
	Value float64
}

// AtLeast returns the literal x[j] >= value.
func AtLeast(j int, value float64) Literal { return Literal{int32(2 * j), value} }

// AtMost returns the literal x[j] <= value.
func AtMost(j int, value float64) Literal { return Literal{int32(2*j + 1), -value} }

// Var returns the literal's variable.
func (l Literal) Var() int { return int(l.Side >> 1) }

// IsUpper reports whether the literal is an upper bound.
func (l Literal) IsUpper() bool { return l.Side&1 == 1 }

// Bound returns the bound in terms of the variable.
func (l Literal) Bound() float64 {
	if l.IsUpper() {
		return 0 - l.Value
	}
	return l.Value
}

// Not returns the opposite of a literal on an integer variable.
func (l Literal) Not() Literal { return Literal{l.Side ^ 1, 1 - l.Value} }

// A change is an entry of the trail.
type change struct {
	Literal
	old      float64
	previous int32 // the earlier change of this side, or -1
	reason   int32 // a row, or one of the following
	level    int32
}

const (
	decided     = -1
	firstClause = -2 // and downwards
)

// A halfRow demands that a sum of sides with positive weights is at most rhs.
type halfRow struct {
	slack    float64 // rhs less the finite part of the least activity; it drifts, and only says when to look
	reach    float64 // with more slack than this, no bound can be tightened
	rhs      float64
	infinite int32 // terms
	queued   bool
}

// A Domain is the current bounds, with the trail of changes that led to them from the global ones at level 0.
type Domain struct {
	// Work is a machine-independent measure of the time spent, in simple operations.
	Work int
	// MaxClauses is about how many learnt clauses are kept at first.
	MaxClauses int

	integer       []bool
	bound, global []float64 // by side
	latest        []int32   // the last change of each side above level 0, or -1
	trail         []change
	levels        []int32 // where each level begins in the trail
	empty         bool    // no solution is left, at any level

	rows         []halfRow
	terms, users sparse.Matrix // by row, and by side
	objective    int32         // the row that holds the cutoff
	offset       float64
	globalCutoff float64 // the last that was propagated at level 0
	queue        []int32
	pending      []Literal // to be made global

	clauseStore
	analysis
	implied map[int32][]Literal
}

// New returns the domain of a model, not yet propagated.
func New(model *linear.Model) *Domain {
	n, m := model.Size()
	d := &Domain{
		integer: model.Integer, bound: make([]float64, 2*n), latest: sparse.Filled[int32](nil, 2*n, -1),
		MaxClauses: 1000, offset: model.Offset, implied: map[int32][]Literal{},
	}
	d.watches, d.activity, d.bump = make([][]watch, 2*n), make([]float64, n), 1
	for j := range n {
		d.bound[2*j], d.bound[2*j+1] = model.Lower[j], -model.Upper[j]
	}
	for side, b := range d.bound {
		if b < -huge {
			d.bound[side] = math.Inf(-1)
		}
	}
	d.global = append(d.global, d.bound...)
	d.terms.Reset(2 * n)
	for i := range m {
		if upper := model.RowUpper[i]; !math.IsInf(upper, 1) {
			d.addRow(model.Rows.Line(i), 1, upper)
		}
		if lower := model.RowLower[i]; !math.IsInf(lower, -1) {
			d.addRow(model.Rows.Line(i), -1, -lower)
		}
	}
	var costs []sparse.Entry
	for j, c := range model.Cost {
		if c != 0 {
			costs = append(costs, sparse.Entry{Index: int32(j), Value: c})
		}
	}
	d.objective = int32(len(d.rows))
	d.addRow(costs, 1, math.Inf(1))
	d.terms.Transpose(&d.users)
	return d
}

// sided returns a term with a positive weight.
func sided(j int32, a float64) sparse.Entry {
	if a < 0 {
		return sparse.Entry{Index: 2*j + 1, Value: -a}
	}
	return sparse.Entry{Index: 2 * j, Value: a}
}

func (d *Domain) addRow(line []sparse.Entry, sign, rhs float64) {
	for _, e := range line {
		d.terms.Entries = append(d.terms.Entries, sided(e.Index, sign*e.Value))
	}
	d.terms.EndLine()
	d.rows = append(d.rows, halfRow{rhs: rhs, reach: math.Inf(1)})
	d.enqueue(int32(len(d.rows) - 1))
}

func (d *Domain) enqueue(row int32) {
	if r := &d.rows[row]; !r.queued {
		r.queued, d.queue = true, append(d.queue, row)
	}
}

// Bounds returns the current bounds of variable j.
func (d *Domain) Bounds(j int) (lower, upper float64) { return d.bound[2*j], 0 - d.bound[2*j+1] }

// GlobalBounds returns the bounds of variable j at level 0.
func (d *Domain) GlobalBounds(j int) (lower, upper float64) {
	return d.global[2*j], 0 - d.global[2*j+1]
}

// Fixed reports whether variable j has one value left.
func (d *Domain) Fixed(j int) bool { return d.bound[2*j]+d.bound[2*j+1] >= 0 }

// Binary reports whether variable j is an integer with the global bounds 0 and 1.
func (d *Domain) Binary(j int) bool {
	return d.integer[j] && d.global[2*j] == 0 && d.global[2*j+1] == -1
}

// Holds reports whether the current bounds imply a literal.
func (d *Domain) Holds(l Literal) bool { return d.bound[l.Side] >= l.Value }

func (d *Domain) fails(l Literal) bool { return d.bound[l.Side^1] > -l.Value }

// Empty reports whether it has been shown that no solution is left below the cutoff.
func (d *Domain) Empty() bool { return d.empty }

// Level returns the number of decisions in force.
func (d *Domain) Level() int { return len(d.levels) }

// Changes returns the number of bounds that have changed above level 0.
func (d *Domain) Changes() int { return len(d.trail) }

// SetCutoff demands an objective of at most value from now on. It must not rise.
func (d *Domain) SetCutoff(value float64) {
	d.rows[d.objective].rhs = value - d.offset
	d.enqueue(d.objective)
}

// OpenLevel starts a level.
func (d *Domain) OpenLevel() { d.levels = append(d.levels, int32(len(d.trail))) }

// Decide opens a level with a literal, and propagates. It reports false after a conflict.
func (d *Domain) Decide(l Literal) bool {
	d.OpenLevel()
	return d.Assume(l) && d.Propagate()
}

// Assume adds a literal on an integer variable to the current level, without a reason, and does not propagate.
// It reports false if the bounds rule the literal out.
func (d *Domain) Assume(l Literal) bool {
	if d.fails(l) {
		d.conflict = d.conflict[:0]
		d.empty = d.empty || len(d.levels) == 0
		return false
	}
	if !d.Holds(l) {
		d.set(l, decided)
	}
	return true
}

// Impose makes a literal global, as soon as the search is back at level 0.
func (d *Domain) Impose(l Literal) {
	if l.Value > d.global[l.Side] {
		d.pending = append(d.pending, l)
	}
}

func (d *Domain) set(l Literal, reason int32) {
	old := d.bound[l.Side]
	d.trail = append(d.trail, change{l, old, d.latest[l.Side], reason, int32(len(d.levels))})
	if d.bound[l.Side] = l.Value; len(d.levels) == 0 {
		d.global[l.Side] = l.Value
	} else {
		d.latest[l.Side] = int32(len(d.trail) - 1)
	}
	step, turned := difference(l.Value, old)
	users, rows := d.users.Line(int(l.Side)), d.rows
	for _, u := range users {
		r := &rows[u.Index]
		r.slack -= u.Value * step
		if r.infinite -= turned; (r.slack < r.reach || r.infinite == 1) && r.infinite <= 1 && !r.queued {
			r.queued, d.queue = true, append(d.queue, u.Index)
		}
	}
	d.Work += 20 + 4*len(users)
}

// difference returns how much the finite part of a bound has risen, and 1 if the bound has become finite.
func difference(value, old float64) (float64, int32) {
	if old < -huge {
		return value, 1
	}
	return value - old, 0
}

// Backtrack undoes everything above a level.
func (d *Domain) Backtrack(level int) {
	if level >= len(d.levels) {
		return
	}
	keep, rows := int(d.levels[level]), d.rows
	for t := len(d.trail) - 1; t >= keep; t-- {
		c := &d.trail[t]
		d.bound[c.Side], d.latest[c.Side] = c.old, c.previous
		step, turned := difference(c.Value, c.old)
		for _, u := range d.users.Line(int(c.Side)) {
			rows[u.Index].slack += u.Value * step
			rows[u.Index].infinite += turned
		}
	}
	d.trail, d.levels, d.watched = d.trail[:keep], d.levels[:level], min(d.watched, keep)
	for _, row := range d.queue {
		rows[row].queued = false
	}
	d.queue, d.conflict = d.queue[:0], d.conflict[:0]
}

// Reset returns to level 0, makes the imposed literals global, and propagates. It reports whether solutions may be left.
func (d *Domain) Reset() bool {
	d.Backtrack(0)
	for _, l := range d.pending {
		if !d.integer[l.Var()] {
			l.Value = min(l.Value, -d.bound[l.Side^1])
		}
		d.Assume(l)
	}
	d.pending = d.pending[:0]
	if d.rows[d.objective].rhs != d.globalCutoff {
		d.globalCutoff = d.rows[d.objective].rhs
		d.enqueue(d.objective)
	}
	if d.Propagate() {
		d.reduceClauses()
	}
	return !d.empty
}
