package presolve

import (
	"iter"
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
)

// A cell is a nonzero, linked into its row and its column. Cell 0 ends the lists.
type cell struct {
	row, col             int32
	nextInRow, prevInRow int32
	nextInCol, prevInCol int32
	value                float64
}

// A line is what rows and columns have in common.
type line struct {
	first, size   int32
	gone, waiting bool
	lower, upper  float64
}

type column struct {
	line
	cost    float64
	integer bool
}

type row struct {
	line
	known bool // activity is up to date
	activity
}

// activity is the range of a row over the columns' bounds: the finite parts, and the numbers of infinite terms.
type activity struct {
	least, most       float64
	infLeast, infMost int32
}

// inRow yields the cells of a row. The cell that is yielded may be deleted, but no cell may be added.
func (p *presolver) inRow(i int32) iter.Seq[*cell] {
	return func(yield func(*cell) bool) {
		for t := p.rows[i].first; t != 0; {
			c := &p.cells[t]
			if t = c.nextInRow; !yield(c) {
				return
			}
		}
	}
}

// inCol is like inRow.
func (p *presolver) inCol(j int32) iter.Seq[*cell] {
	return func(yield func(*cell) bool) {
		for t := p.cols[j].first; t != 0; {
			c := &p.cells[t]
			if t = c.nextInCol; !yield(c) {
				return
			}
		}
	}
}

// find searches the row and the column together, so that it takes as long as the luckier of the two.
func (p *presolver) find(i, j int32) *cell {
	for r, c := p.rows[i].first, p.cols[j].first; r != 0 && c != 0; r, c = p.cells[r].nextInRow, p.cells[c].nextInCol {
		if p.cells[r].col == j {
			return &p.cells[r]
		}
		if p.cells[c].row == i {
			return &p.cells[c]
		}
		p.work++
	}
	return nil
}

func (p *presolver) insert(i, j int32, value float64) {
	t := p.spare
	if t != 0 {
		p.spare = p.cells[t].prevInRow
	} else {
		t, p.cells = int32(len(p.cells)), append(p.cells, cell{})
	}
	r, c := &p.rows[i], &p.cols[j]
	p.cells[t] = cell{row: i, col: j, nextInRow: r.first, nextInCol: c.first, value: value}
	p.cells[r.first].prevInRow, p.cells[c.first].prevInCol = t, t
	r.first, c.first = t, t
	r.size++
	c.size++
}

func (p *presolver) delete(c *cell) {
	r, col := &p.rows[c.row], &p.cols[c.col]
	link := &r.first
	if c.prevInRow != 0 {
		link = &p.cells[c.prevInRow].nextInRow
	}
	t := *link
	*link = c.nextInRow
	if link = &col.first; c.prevInCol != 0 {
		link = &p.cells[c.prevInCol].nextInCol
	}
	*link = c.nextInCol
	p.cells[c.nextInRow].prevInRow, p.cells[c.nextInCol].prevInCol = c.prevInRow, c.prevInCol
	r.size--
	col.size--
	c.prevInRow, p.spare = p.spare, t
	p.touchRow(c.row)
	p.touchCol(c.col)
}

// addTo adds to an entry, which appears or cancels as needed.
func (p *presolver) addTo(i, j int32, value float64) {
	if c := p.find(i, j); c == nil {
		p.insert(i, j, value)
	} else if c.value += value; math.Abs(c.value) <= 1e-11*math.Abs(value) {
		p.delete(c)
	}
	p.touchCol(j)
}

func (p *presolver) touchRow(i int32) {
	r := &p.rows[i]
	if r.known = false; !r.waiting {
		r.waiting, p.rowQueue = true, append(p.rowQueue, i)
	}
}

func (p *presolver) touchCol(j int32) {
	if c := &p.cols[j]; !c.waiting {
		c.waiting, p.colQueue = true, append(p.colQueue, j)
	}
}

// termRange returns the least and the largest value of a cell's term.
func (p *presolver) termRange(c *cell) (least, most float64) {
	col := &p.cols[c.col]
	if c.value > 0 {
		return c.value * col.lower, c.value * col.upper
	}
	return c.value * col.upper, c.value * col.lower
}

// activityOf returns the range of a row.
func (p *presolver) activityOf(i int32) *activity {
	r := &p.rows[i]
	if !r.known {
		a := activity{}
		for c := range p.inRow(i) {
			least, most := p.termRange(c)
			if least < -drowning {
				a.infLeast++
			} else {
				a.least += least
			}
			if most > drowning {
				a.infMost++
			} else {
				a.most += most
			}
		}
		r.activity, r.known = a, true
		p.work += int(r.size)
	}
	return &r.activity
}

// span returns the two ends of the range.
func (a *activity) span() (least, most float64) { return a.without(0, 0) }

// without returns the range less that of one term.
func (a *activity) without(termLeast, termMost float64) (least, most float64) {
	least, most = math.Inf(-1), math.Inf(1)
	if termLeast < -drowning && a.infLeast == 1 {
		least = a.least
	} else if a.infLeast == 0 {
		least = a.least - termLeast
	}
	if termMost > drowning && a.infMost == 1 {
		most = a.most
	} else if a.infMost == 0 {
		most = a.most - termMost
	}
	return least, most
}

// impliedBounds returns the bounds that a cell's row puts on its column.
func (p *presolver) impliedBounds(c *cell) (lower, upper float64) {
	r := &p.rows[c.row]
	least, most := p.activityOf(c.row).without(p.termRange(c))
	return divide(r.lower-most, r.upper-least, c.value)
}

// divide divides an interval by a number.
func divide(lower, upper, by float64) (float64, float64) {
	if by < 0 {
		return upper / by, lower / by
	}
	return lower / by, upper / by
}

// keepRow copies a row without one column to the store that postsolve reads.
func (p *presolver) keepRow(i, except int32) extent {
	begin := len(p.store)
	for c := range p.inRow(i) {
		if c.col != except {
			p.store = append(p.store, sparse.Entry{Index: c.col, Value: c.value})
		}
	}
	return extent{int32(begin), int32(len(p.store))}
}

// keepCol is like keepRow.
func (p *presolver) keepCol(j, except int32) extent {
	begin := len(p.store)
	for c := range p.inCol(j) {
		if c.row != except {
			p.store = append(p.store, sparse.Entry{Index: c.row, Value: c.value})
		}
	}
	return extent{int32(begin), int32(len(p.store))}
}
