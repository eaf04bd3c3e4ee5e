package tearing

import "slices"

// A matching pairs rows with columns that they use.
type matching struct {
	colOf, rowOf []int // none if unmatched
}

func (s *system) emptyMatching() matching {
	return matching{nones(len(s.rows)), nones(len(s.cols))}
}

func (m matching) pair(i, j int) { m.colOf[i], m.rowOf[j] = j, i }

func (m matching) perfect() bool {
	return !slices.Contains(m.colOf, none) && !slices.Contains(m.rowOf, none)
}

// varsOf returns the columns matched to the rows, in increasing order.
func (m matching) varsOf(rows []int) []int {
	cols := pick(m.colOf, rows)
	slices.Sort(cols)
	return cols
}

// A frame is a row on the stack of a depth-first search, with the number of its entries that were tried.
type frame struct{ row, tried int }

// maximumMatching returns a maximum matching. It searches for disjoint augmenting paths in phases, looks ahead for free columns,
// and scans rows in alternating directions (Pothen and Fan, with the fairness of Duff, Kaya and Ucar, 2011).
func (s *system) maximumMatching() matching {
	m := s.emptyMatching()
	looked := make([]int, len(s.rows))
	freeCol := func(i int) int {
		for ; looked[i] < len(s.rows[i]); looked[i]++ {
			if j := int(s.rows[i][looked[i]].Var); m.rowOf[j] == none {
				return j
			}
		}
		return none
	}
	seen := make([]int, len(s.cols))
	var path []frame
	for phase, grew := 1, true; grew; phase++ {
		grew = false
		for root := range s.rows {
			if m.colOf[root] != none {
				continue
			}
			for path = append(path[:0], frame{row: root}); len(path) > 0; {
				top := &path[len(path)-1]
				if j := freeCol(top.row); j != none {
					seen[j], grew = phase, true
					m.augment(path, j)
					break
				}
				row := s.rows[top.row]
				if top.tried == len(row) {
					path = path[:len(path)-1]
					continue
				}
				k := top.tried
				if top.tried++; phase%2 == 0 {
					k = len(row) - 1 - k
				}
				if j := row[k].Var; seen[j] != phase {
					seen[j] = phase
					path = append(path, frame{row: m.rowOf[j]})
				}
			}
		}
	}
	return m
}

// augment gives the free column j to the last row of an alternating path, and each row's column to the row before it.
func (m matching) augment(path []frame, j int) {
	for _, f := range slices.Backward(path) {
		released := m.colOf[f.row]
		m.pair(f.row, j)
		j = released
	}
}

// coarseParts returns the Dulmage-Mendelsohn parts for a maximum matching: what alternating paths reach
// from the unmatched rows, what they reach from the unmatched columns, and the rest.
func (s *system) coarseParts(m matching) (over, under, well Block) {
	rowLists := make([][]int, len(s.rows))
	for i, row := range s.rows {
		for _, use := range row {
			rowLists[i] = append(rowLists[i], int(use.Var))
		}
	}
	overRows, overCols := alternate(rowLists, m.colOf, m.rowOf)
	underCols, underRows := alternate(s.cols, m.rowOf, m.colOf)
	split := func(ids []int, inOver, inUnder []bool) (o, u, w []int) {
		for k, id := range ids {
			switch {
			case inOver[k]:
				o = append(o, id)
			case inUnder[k]:
				u = append(u, id)
			default:
				w = append(w, id)
			}
		}
		return o, u, w
	}
	over.Equations, under.Equations, well.Equations = split(s.rowID, overRows, underRows)
	over.Vars, under.Vars, well.Vars = split(s.colID, overCols, underCols)
	return over, under, well
}

// alternate marks, on both sides of the graph, what alternating paths reach from the unmatched vertices of one side.
func alternate(neighbours [][]int, mate, otherMate []int) (own, other []bool) {
	own, other = make([]bool, len(mate)), make([]bool, len(otherMate))
	var queue []int
	for v, w := range mate {
		if w == none {
			queue = append(queue, v)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		own[queue[0]] = true
		for _, w := range neighbours[queue[0]] {
			if !other[w] {
				other[w] = true
				queue = append(queue, otherMate[w])
			}
		}
	}
	return own, other
}

// components returns the strongly connected components of the matched rows, where a row depends on the rows matched
// to its columns (Tarjan, 1972). They come in the order of roots as far as their dependencies allow, each sorted.
func (s *system) components(m matching, roots []int) [][]int {
	const finished = int(^uint(0) >> 1)
	var (
		out    [][]int
		open   []int
		path   []frame
		clock  int
		number = make([]int, len(s.rows))
		low    = make([]int, len(s.rows))
		store  = make([]int, 0, len(s.rows))
	)
	enter := func(i int) {
		clock++
		number[i], low[i] = clock, clock
		open, path = append(open, i), append(path, frame{row: i})
	}
	for _, root := range roots {
		if number[root] == 0 {
			enter(root)
		}
		for len(path) > 0 {
			top := &path[len(path)-1]
			i := top.row
			if top.tried < len(s.rows[i]) {
				next := m.rowOf[s.rows[i][top.tried].Var]
				if next != none && number[next] == 0 {
					enter(next)
					continue
				}
				if top.tried++; next != none {
					low[i] = min(low[i], low[next])
				}
				continue
			}
			path = path[:len(path)-1]
			if low[i] != number[i] {
				continue
			}
			first := len(store)
			for member := none; member != i; {
				member, open = open[len(open)-1], open[:len(open)-1]
				low[member] = finished
				store = append(store, member)
			}
			slices.Sort(store[first:])
			out = append(out, store[first:len(store):len(store)])
		}
	}
	return out
}
