package domain

import "math"

// Propagate tightens the bounds until the rows and the clauses imply no more. It reports false after a conflict.
func (d *Domain) Propagate() bool {
	ok, next := !d.empty, 0
	// Unbounded integers can push each other along for ever, so there is a limit to one propagation.
	for limit := len(d.trail) + 10*len(d.bound) + 1000; ok && len(d.trail) < limit; {
		if d.watched < len(d.trail) {
			d.watched++
			if c := &d.trail[d.watched-1]; len(d.watches[c.Side]) > 0 {
				ok = d.propagateClauses(c.Side)
			}
		} else if next < len(d.queue) {
			d.rows[d.queue[next]].queued = false
			next++
			ok = d.propagateRow(d.queue[next-1])
		} else {
			break
		}
	}
	d.queue = d.queue[:copy(d.queue, d.queue[next:])]
	if len(d.levels) == 0 {
		d.trail, d.watched, d.empty = d.trail[:0], 0, !ok
	}
	return ok
}

func (d *Domain) propagateRow(row int32) bool {
	r, terms, bound := &d.rows[row], d.terms.Line(int(row)), d.bound
	if math.IsInf(r.rhs, 1) {
		r.slack = r.rhs
		return true
	}
	slack, size, infinite, reach := r.rhs, 0.0, int32(0), 0.0
	for _, t := range terms {
		b := bound[t.Index]
		if width := -t.Value * (b + bound[t.Index^1]); width > reach {
			reach = width
		}
		if b < -huge {
			infinite++
		} else {
			slack, size = slack-t.Value*b, size+math.Abs(t.Value*b)
		}
	}
	d.Work += 10 + 3*len(terms)
	if r.slack, r.infinite = slack, infinite; len(d.levels) == 0 {
		r.reach = reach
	}
	slack += 1e-14 * size
	if infinite == 0 && slack < -tolerance {
		d.conflict = d.explain(d.conflict[:0], terms, -1, -slack-tolerance, int32(len(d.trail)))
		return false
	}
	if infinite > 1 || infinite == 0 && slack >= reach {
		return true
	}
	slack = max(slack, -math.MaxFloat64*float64(infinite))
	for _, t := range terms {
		least, most := bound[t.Index], -bound[t.Index^1]
		if infinite == 1 {
			if least >= -huge {
				continue
			}
			d.limit(t.Index, slack/t.Value, t.Value, row)
		} else if t.Value*(most-least) > slack {
			d.limit(t.Index, least+slack/t.Value, t.Value, row)
		}
	}
	return true
}

// limit bounds a side from above, if that is a gain worth having.
func (d *Domain) limit(side int32, most, weight float64, row int32) {
	least, old := d.bound[side], -d.bound[side^1]
	if d.integer[side>>1] {
		most = math.Floor(most + min(tolerance/weight, 0.01) + 1e-15*math.Abs(most))
		if most >= old || old-least > 1000 && old-most < 0.02*min(old-least, math.Abs(old)+1) {
			return
		}
	} else if !(old-most > 1e-3+0.2*min(old-least, max(math.Abs(old), 1)*5, huge)) {
		return
	}
	if math.Abs(most) < 1e12 {
		d.set(Literal{side ^ 1, -most}, row)
	}
}
