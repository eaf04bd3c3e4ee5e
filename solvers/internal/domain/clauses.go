package domain

import (
	"cmp"
	"slices"
)

// A clause says that at least one of its literals holds. The first two are watched.
type clause struct {
	begin, end int32
	glue       int32 // the number of levels that it spanned when it was learnt
	used       int32 // the count of conflicts when it last took part in one
}

type watch struct {
	clause      int32
	blockerSide int32 // with blocker, a literal of the clause: while it holds, the clause needs no look
	blocker     float64
}

type clauseStore struct {
	clauses  []clause
	literals []Literal
	watches  [][]watch // by the side whose rise can make the watched literal fail
	watched  int       // how much of the trail the clauses have seen
	reduced  int       // how often the store has been thinned
}

func (d *Domain) literalsOf(c int32) []Literal {
	return d.literals[d.clauses[c].begin:d.clauses[c].end]
}

func (d *Domain) watchLiteral(c int32, l, blocker Literal) {
	d.watches[l.Side^1] = append(d.watches[l.Side^1], watch{c, blocker.Side, blocker.Value})
}

func (d *Domain) addClause(literals []Literal, glue, used int32) int32 {
	c, begin := int32(len(d.clauses)), int32(len(d.literals))
	d.watchLiteral(c, literals[0], literals[1])
	d.watchLiteral(c, literals[1], literals[0])
	d.literals = append(d.literals, literals...)
	d.clauses = append(d.clauses, clause{begin, int32(len(d.literals)), glue, used})
	return c
}

// propagateClauses visits the clauses that watch a literal which a rise of this side may have made fail.
func (d *Domain) propagateClauses(side int32) bool {
	list, kept, ok := d.watches[side], 0, true
	d.Work += 3 * len(list)
nextClause:
	for _, w := range list {
		if ok && d.bound[w.blockerSide] < w.blocker {
			literals := d.literalsOf(w.clause)
			if literals[0].Side == side^1 {
				literals[0], literals[1] = literals[1], literals[0]
			}
			first := literals[0]
			if w.blockerSide, w.blocker = first.Side, first.Value; !d.Holds(first) && d.fails(literals[1]) {
				d.Work += 10 + len(literals)
				for k := 2; k < len(literals); k++ {
					if l := literals[k]; !d.fails(l) {
						literals[1], literals[k] = l, literals[1]
						d.watchLiteral(w.clause, l, first)
						continue nextClause
					}
				}
				if ok = !d.fails(first); ok {
					d.set(first, firstClause-w.clause)
				} else {
					d.conflict = d.explainClause(d.conflict[:0], w.clause, -1)
				}
			}
		}
		list[kept] = w
		kept++
	}
	d.watches[side] = list[:kept]
	return ok
}

// reduceClauses, at level 0, forgets the worse half of the clauses when they have become many.
func (d *Domain) reduceClauses() {
	if len(d.clauses) < d.MaxClauses+d.MaxClauses*min(d.reduced, 100)/10 {
		return
	}
	d.reduced++
	old, literals := slices.Clone(d.clauses), slices.Clone(d.literals)
	badness := func(c clause) int { return int(d.conflicts-c.used) + d.MaxClauses/8*int(min(c.glue, 12)) }
	slices.SortStableFunc(old, func(a, b clause) int { return cmp.Compare(badness(a), badness(b)) })
	d.clauses, d.literals = d.clauses[:0], d.literals[:0]
	for side := range d.watches {
		d.watches[side] = d.watches[side][:0]
	}
	for _, c := range old[:len(old)/2] {
		if open := slices.DeleteFunc(literals[c.begin:c.end], d.fails); len(open) > 1 && !slices.ContainsFunc(open, d.Holds) {
			d.addClause(open, c.glue, c.used)
		}
	}
}
