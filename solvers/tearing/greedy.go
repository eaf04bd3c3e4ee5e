package tearing

import (
	"cmp"
	"context"
	"slices"

	"github.com/mdl-lang/mdl/solvers/internal/equations"
)

const (
	// maxLoop is the size of the largest block that is formed to spare a border variable.
	maxLoop = 8
	// effort is about the number of nonzeros that all the attempts on one part may visit.
	effort = 1 << 20
)

// A candidate is one torn form of an irreducible system.
type candidate struct {
	match     matching // leaves the border unmatched
	torn      []int
	leftOver  []int
	blocks    [][]int // of rows
	maxBlock  int
	nonlinear int // the number of rows that are nonlinear in their own block
}

func (c *candidate) beats(other *candidate) bool {
	return other == nil || cmp.Or(
		cmp.Compare(len(c.torn), len(other.torn)),
		cmp.Compare(c.maxBlock, other.maxBlock),
		cmp.Compare(c.nonlinear, other.nonlinear)) < 0
}

// tear returns the best of several greedy orderings of an irreducible or underdetermined system.
// Of equals it keeps the first,
// which starts from the first equation: a change to a model's last equations then leaves the leading blocks alone.
func (s *system) tear(ctx context.Context) Part {
	if len(s.rows) == 0 {
		return Part{Border: Block{Vars: s.colID}}
	} else if len(s.cols) == 1 {
		return Part{Blocks: []Block{{Vars: s.colID, Equations: s.rowID}}}
	}
	var best *candidate
	for _, start := range s.starts() {
		for _, nonlinearFirst := range []bool{true, false} {
			if best != nil && ctx.Err() != nil {
				break
			}
			if c := s.attempt(start, nonlinearFirst); c.beats(best) {
				best = c
			}
		}
	}
	part := Part{Border: s.block(best.leftOver, best.torn)}
	for _, rows := range best.blocks {
		part.Blocks = append(part.Blocks, s.block(rows, best.match.varsOf(rows)))
	}
	return part
}

// starts returns the rows to start from: the first and last, both ends of a long path, the shortest,
// and others spread evenly as far as the effort allows.
func (s *system) starts() []int {
	n, nonzeros, shortest := len(s.rows), 0, 0
	for i, row := range s.rows {
		nonzeros += len(row)
		if len(row) < len(s.rows[shortest]) {
			shortest = i
		}
	}
	far := s.farthest(0)
	rows := []int{0, s.farthest(far), far, n - 1, shortest}
	for k, spread := 1, min(n, 16, effort/(2*nonzeros)); k < spread; k++ {
		rows = append(rows, k*n/spread)
	}
	var distinct []int
	for _, i := range rows {
		if !slices.Contains(distinct, i) {
			distinct = append(distinct, i)
		}
	}
	return distinct
}

// farthest returns the shortest row among those farthest from a row.
func (s *system) farthest(from int) int {
	rowSeen, colSeen := make([]bool, len(s.rows)), make([]bool, len(s.cols))
	rowSeen[from] = true
	var next []int
	for level := []int{from}; ; level, next = next, level[:0] {
		for _, i := range level {
			for _, use := range s.rows[i] {
				if colSeen[use.Var] {
					continue
				}
				colSeen[use.Var] = true
				for _, other := range s.cols[use.Var] {
					if !rowSeen[other] {
						rowSeen[other] = true
						next = append(next, other)
					}
				}
			}
		}
		if len(next) == 0 {
			return slices.MinFunc(level, func(a, b int) int { return len(s.rows[a]) - len(s.rows[b]) })
		}
	}
}

// A greedy pass makes one column known at a time. It solves a row that has one unknown column if there is one,
// and otherwise tears a column of the row that has the fewest.
type greedy struct {
	*system
	candidate
	nonlinearFirst bool // tear a column in which the row is nonlinear, if it has one

	unknown  []int   // for each row, the number of its columns that are not yet known
	place    []int   // for each column, how many were known before it; none while it is unknown
	order    []int   // the known columns
	loopFrom []int   // for each place, where the block that may hold it begins
	ready    []int   // rows that came to have one unknown, oldest first
	waiting  [][]int // rows by their number of unknowns, newest last; some entries are stale
	fewest   int     // no row is waiting with fewer unknowns
	closed   []int   // rows that lost their last unknown to another row
}

func (s *system) attempt(start int, nonlinearFirst bool) *candidate {
	n := len(s.cols)
	g := &greedy{
		system: s, nonlinearFirst: nonlinearFirst, candidate: candidate{match: s.emptyMatching()},
		unknown: make([]int, len(s.rows)), place: nones(n), order: make([]int, 0, n), loopFrom: sequence(n),
	}
	longest := 0
	for i, row := range s.rows {
		g.unknown[i] = len(row)
		longest = max(longest, len(row))
	}
	g.waiting = make([][]int, longest+1)
	g.learn(g.columnToTear(start))
	for len(g.order) < n {
		if len(g.ready) == 0 {
			g.learn(g.nextToTear())
			continue
		}
		i := g.ready[0]
		if g.ready = g.ready[1:]; g.unknown[i] == 1 {
			g.solve(i)
		}
	}
	g.finish()
	return &g.candidate
}

// solve matches the last unknown of row i to that row, or to a rival that is linear in it.
func (g *greedy) solve(i int) {
	use := g.firstUnknown(i)
	if !use.Linear {
		for _, rival := range g.cols[use.Var] {
			if g.unknown[rival] == 1 && g.firstUnknown(rival).Linear {
				i = rival
				break
			}
		}
	}
	g.match.pair(i, int(use.Var))
	g.learn(int(use.Var))
}

func (g *greedy) firstUnknown(i int) equations.Use {
	row := g.rows[i]
	return row[slices.IndexFunc(row, func(use equations.Use) bool { return g.place[use.Var] == none })]
}

// learn makes column j known.
func (g *greedy) learn(j int) {
	g.place[j] = len(g.order)
	g.order = append(g.order, j)
	g.closed = g.closed[:0]
	for _, i := range g.cols[j] {
		g.unknown[i]--
		switch left := g.unknown[i]; {
		case left > 1:
			g.waiting[left] = append(g.waiting[left], i)
			g.fewest = min(g.fewest, left)
		case left == 1:
			g.ready = append(g.ready, i)
		case g.match.colOf[i] == none:
			g.closed = append(g.closed, i)
		}
	}
	for _, i := range g.closed {
		if !g.closeLoop(i) {
			g.leftOver = append(g.leftOver, i)
		}
	}
}

// nextToTear returns a column of the row with the fewest unknowns among those that use a known column; of equals, the
// newest. Only an underdetermined system can lack such a row, since it need not be connected.
func (g *greedy) nextToTear() int {
	for g.fewest < len(g.waiting) {
		rows := g.waiting[g.fewest]
		if len(rows) == 0 {
			g.fewest++
			continue
		}
		if i := rows[len(rows)-1]; g.unknown[i] == g.fewest {
			return g.columnToTear(i)
		}
		g.waiting[g.fewest] = rows[:len(rows)-1]
	}
	return slices.Index(g.place, none)
}

// columnToTear returns the unknown of row i that brings its rows closest to being solvable.
// In a long row it looks at the first few only.
func (g *greedy) columnToTear(i int) int {
	const looks = 32
	best, bestGain, looked := none, 0.0, 0
	for _, use := range g.rows[i] {
		if g.place[use.Var] != none {
			continue
		}
		gain := 0.0
		for _, other := range g.cols[use.Var] {
			gain += 1 / float64(g.unknown[other]*g.unknown[other])
		}
		if g.nonlinearFirst && !use.Linear {
			gain += float64(len(g.rows))
		}
		if gain > bestGain {
			best, bestGain = int(use.Var), gain
		}
		if looked++; looked == looks {
			break
		}
	}
	return best
}

// closeLoop tries to match a row without unknowns by an augmenting path to a column that was torn a moment ago.
// The columns since then form a small block, and the border is one narrower. The first column stays torn.
func (g *greedy) closeLoop(i int) bool {
	earliest := max(1, len(g.order)-maxLoop)
	var seen [maxLoop]bool
	for path := []frame{{row: i}}; len(path) > 0; {
		top := &path[len(path)-1]
		if top.tried == len(g.rows[top.row]) {
			path = path[:len(path)-1]
			continue
		}
		j := int(g.rows[top.row][top.tried].Var)
		top.tried++
		at := g.place[j]
		if g.loopFrom[at] < earliest || seen[at-earliest] {
			continue
		}
		seen[at-earliest] = true
		if owner := g.match.rowOf[j]; owner != none {
			path = append(path, frame{row: owner})
			continue
		}
		from := g.loopFrom[at]
		for _, f := range path[1:] {
			from = min(from, g.loopFrom[g.place[g.match.colOf[f.row]]])
		}
		for k := from; k < len(g.order); k++ {
			g.loopFrom[k] = from
		}
		g.match.augment(path, j)
		return true
	}
	return false
}

// finish finds the blocks, and rates them.
func (g *greedy) finish() {
	solved := make([]int, 0, len(g.order))
	for _, j := range g.order {
		if i := g.match.rowOf[j]; i != none {
			solved = append(solved, i)
		} else {
			g.torn = append(g.torn, j)
		}
	}
	g.blocks = g.components(g.match, solved)
	for _, rows := range g.blocks {
		g.maxBlock = max(g.maxBlock, len(rows))
		for _, i := range rows {
			if slices.ContainsFunc(g.rows[i], func(use equations.Use) bool {
				return !use.Linear && slices.Contains(rows, g.match.rowOf[use.Var])
			}) {
				g.nonlinear++
			}
		}
	}
}
