package ldl

import (
	"context"
	"slices"
)

// lists holds a list of integers for each index.
type lists struct{ start, items []int32 }

func (l lists) len() int { return len(l.start) - 1 }

func (l lists) of(i int32) []int32 { return l.items[l.start[i]:l.start[i+1]] }

// group makes n lists from the pairs that each yields. It runs each twice.
func group(n int, each func(add func(list, item int32))) lists {
	start := make([]int32, n+2)
	each(func(list, _ int32) { start[list+2]++ })
	for i := range n {
		start[i+2] += start[i+1]
	}
	items := make([]int32, start[n+1])
	each(func(list, item int32) {
		items[start[list+1]] = item
		start[list+1]++
	})
	return lists{start[:n+1], items}
}

func filled(n int, value int32) []int32 { return slices.Repeat([]int32{value}, n) }

// A front is a node of the assembly tree: a dense matrix in which some rows are eliminated.
type front struct {
	rows     []int32 // its own pivots, then the rows that they touch, in the order of elimination
	entries  []placement
	pivots   int32
	children int32
}

// A placement says where an entry of the matrix goes in a front without delayed pivots.
type placement struct{ entry, row, column int32 }

// denseUpTo is the order up to which a matrix is one front, with no ordering.
const denseUpTo = 16

// plan returns the fronts of a matrix, each after its children; or nil if ctx ends.
func plan(ctx context.Context, lower lists) []front {
	n := lower.len()
	if n <= denseUpTo {
		whole := front{rows: make([]int32, n), pivots: int32(n), entries: make([]placement, 0, len(lower.items))}
		for i := range int32(n) {
			whole.rows[i] = i
			for k := lower.start[i]; k < lower.start[i+1]; k++ {
				whole.entries = append(whole.entries, placement{k, i, lower.items[k]})
			}
		}
		return []front{whole}
	}
	seen := make([]int32, n)
	adjacent := group(n, func(add func(list, item int32)) {
		clear(seen)
		for i := range int32(n) {
			for _, j := range lower.of(i) {
				if j != i && seen[j] != i+1 {
					seen[j] = i + 1
					add(i, j)
					add(j, i)
				}
			}
		}
	})
	order := minimumDegree(ctx, adjacent)
	if order == nil {
		return nil
	}
	parent, below := eliminationTree(ctx, adjacent, order)
	if parent == nil {
		return nil
	}
	members, children := amalgamate(order, parent, below)
	fronts := makeFronts(adjacent, members, children)
	place(fronts, lower)
	return fronts
}

func inverse(order []int32) []int32 {
	position := make([]int32, len(order))
	for k, i := range order {
		position[i] = int32(k)
	}
	return position
}

// eliminationTree returns, by position in the order, each column's parent or -1, and its entries below the diagonal.
func eliminationTree(ctx context.Context, adjacent lists, order []int32) (parent, below []int32) {
	n, position := len(order), inverse(order)
	parent, below = filled(n, -1), make([]int32, n)
	visited := make([]int32, n)
	for k := range int32(n) {
		if k%256 == 0 && ctx.Err() != nil {
			return nil, nil
		}
		visited[k] = k
		for _, i := range adjacent.of(order[k]) {
			for j := position[i]; j < k && visited[j] != k; j = parent[j] {
				if parent[j] < 0 {
					parent[j] = k
				}
				visited[j] = k
				below[j]++
			}
		}
	}
	return parent, below
}

// amalgamate joins columns to their parents where that stores few zeros. It returns the pivots and the number of
// children of each front, in postorder.
func amalgamate(order, parent, below []int32) (members lists, children []int32) {
	const freeZeros, zeroShare = 6, 16
	n := int32(len(order))
	pivots, zeros, joined := filled(int(n), 1), make([]int, n), make([]bool, n)
	for k, p := range parent {
		if p < 0 {
			continue
		}
		width := int(pivots[k] + pivots[p])
		added := int(pivots[k]) * int(pivots[p]+below[p]-below[k])
		total := zeros[k] + zeros[p] + added
		if added == 0 || total <= freeZeros+width*(width/2+int(below[p]))/zeroShare && added <= freeZeros+int(below[k]*below[k])/2 {
			joined[k], pivots[p], zeros[p] = true, int32(width), total
		}
	}
	size := make([]int32, n) // the fronts in a subtree
	count := int32(0)
	for k, p := range parent {
		if !joined[k] {
			size[k]++
			count++
		}
		if p >= 0 {
			size[p] += size[k]
		}
	}
	// From the roots down, each subtree takes the last numbers that are free below its parent.
	number, free, freeForRoots := make([]int32, n), make([]int32, count), count
	children = make([]int32, count)
	for k := n - 1; k >= 0; k-- {
		end := &freeForRoots
		if p := parent[k]; joined[k] {
			number[k] = number[p]
			continue
		} else if p >= 0 {
			end = &free[number[p]]
			children[number[p]]++
		}
		number[k] = *end - 1
		free[number[k]], *end = number[k], *end-size[k]
	}
	return group(int(count), func(add func(list, item int32)) {
		for k, i := range order {
			add(number[k], i)
		}
	}), children
}

func makeFronts(adjacent, members lists, children []int32) []front {
	order, position := members.items, inverse(members.items)
	fronts, seen := make([]front, members.len()), filled(len(order), -1)
	var waiting, rest, arena []int32
	for s := range int32(len(fronts)) {
		own := members.of(s)
		rest = rest[:0]
		add := func(rows []int32) {
			for _, i := range rows {
				if k := position[i]; k >= members.start[s+1] && seen[k] != s {
					seen[k], rest = s, append(rest, k)
				}
			}
		}
		left := len(waiting) - int(children[s])
		for _, c := range waiting[left:] {
			add(fronts[c].rows[fronts[c].pivots:])
		}
		for _, i := range own {
			add(adjacent.of(i))
		}
		slices.Sort(rest)
		if need := len(own) + len(rest); cap(arena) < need {
			arena = make([]int32, 0, max(need, len(order)))
		}
		rows := append(arena, own...)
		for _, k := range rest {
			rows = append(rows, order[k])
		}
		fronts[s], arena = front{rows: rows, pivots: int32(len(own)), children: children[s]}, rows[len(rows):]
		if waiting = waiting[:left]; len(rest) > 0 {
			waiting = append(waiting, s)
		}
	}
	return fronts
}

// place gives each entry to the first front that eliminates its row or its column.
func place(fronts []front, lower lists) {
	owner, rowOf := make([]int32, lower.len()), make([]int32, len(lower.items))
	for s, f := range fronts {
		for _, i := range f.rows[:f.pivots] {
			owner[i] = int32(s)
		}
	}
	entries := group(len(fronts), func(add func(list, item int32)) {
		for i := range int32(lower.len()) {
			for k := lower.start[i]; k < lower.start[i+1]; k++ {
				rowOf[k] = i
				add(min(owner[i], owner[lower.items[k]]), k)
			}
		}
	})
	all, local := make([]placement, 0, len(lower.items)), owner
	for s := range fronts {
		for k, i := range fronts[s].rows {
			local[i] = int32(k)
		}
		for _, k := range entries.of(int32(s)) {
			i, j := local[rowOf[k]], local[lower.items[k]]
			all = append(all, placement{k, max(i, j), min(i, j)})
		}
		fronts[s].entries = all[entries.start[s]:]
	}
}
