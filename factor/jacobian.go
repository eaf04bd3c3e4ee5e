package factor

import "slices"

// An entry is a derivative by a column.
type entry struct {
	column int32
	node   Node
}

// gradients returns the derivatives of the nodes at the given positions, in no particular order.
//
// It eliminates the inner vertices of the linearized graph, cheapest first by the Markowitz count (Griewank and Reese,
// 1991). That acts as the forward mode where few variables feed many rows, as the reverse mode where many feed few, and
// differentiates a subexpression that rows share only once.
func (l *linearization) gradients(roots []int32) [][]entry {
	first := int32(len(l.nodes))                  // the vertex of the first root's row
	edges := 1 + len(roots) + 5*len(l.partials)/2 // a guess that includes the fill
	e := eliminator{graph: l.graph, vertices: make([]vertex, len(l.nodes)+len(roots)),
		edges: make([]edge, 1, edges), index: newIndexMap(edges)}
	for r, i := range roots {
		if l.isActive(i) {
			e.add(first+int32(r), i, always(One))
		}
	}
	var inner []int32
	for i := first - 1; i >= 0; i-- {
		if partials := l.partialsOf(i); len(partials) > 0 && e.vertices[i].users > 0 {
			inner = append(inner, i)
			for _, p := range partials {
				e.add(i, p.position, p.guarded)
			}
		}
	}
	// Sweeping both ways under a rising limit stands in for a priority queue.
	for limit := 1; len(inner) > 0; limit += 1 + limit/3 {
		for range 2 {
			inner = slices.DeleteFunc(inner, func(v int32) bool { return e.eliminate(v, limit) })
			slices.Reverse(inner)
		}
	}
	rows := make([][]entry, len(roots))
	for r := range rows {
		for _, d := range e.argEdges(first + int32(r)) {
			rows[r] = append(rows[r], entry{l.column(d.arg), l.graph.resolve(d.guarded)})
		}
	}
	return rows
}

type eliminator struct {
	graph    *Graph
	vertices []vertex
	edges    []edge // edge 0 ends a list
	index    indexMap
	scratch  []edge
}

// A vertex heads the lists of the edges to its arguments and from its users. Edges whose other end is gone stay in the
// lists, but are not counted.
type vertex struct {
	firstArg, firstUser int32
	args, users         int32
	gone                bool
}

// An edge carries the derivative of user by arg.
type edge struct {
	guarded
	user, arg         int32
	nextArg, nextUser int32
}

func (e *eliminator) add(user, arg int32, d guarded) {
	if k, ok := e.index.get(pair(user, arg)); ok {
		e.edges[k].guarded = e.graph.sum(e.edges[k].guarded, d)
		return
	}
	k, u, a := int32(len(e.edges)), &e.vertices[user], &e.vertices[arg]
	e.index.put(pair(user, arg), k)
	e.edges = append(e.edges, edge{d, user, arg, u.firstArg, a.firstUser})
	u.firstArg, a.firstUser = k, k
	u.args++
	a.users++
}

// argEdges returns the edges from v to its remaining arguments. They are valid until the next call.
func (e *eliminator) argEdges(v int32) []edge {
	e.scratch = e.scratch[:0]
	for k := e.vertices[v].firstArg; k != 0; k = e.edges[k].nextArg {
		if !e.vertices[e.edges[k].arg].gone {
			e.scratch = append(e.scratch, e.edges[k])
		}
	}
	return e.scratch
}

// eliminate joins the users of v to its arguments, unless that takes more than limit products.
func (e *eliminator) eliminate(v int32, limit int) bool {
	vertex := &e.vertices[v]
	if int(vertex.args)*int(vertex.users) > limit {
		return false
	}
	vertex.gone = true
	below := e.argEdges(v)
	for _, d := range below {
		e.vertices[d.arg].users--
	}
	for k := vertex.firstUser; k != 0; k = e.edges[k].nextUser {
		above := e.edges[k]
		if e.vertices[above.user].gone {
			continue
		}
		e.vertices[above.user].args--
		for _, d := range below {
			e.add(above.user, d.arg, e.graph.product(above.guarded, d.guarded))
		}
	}
	return true
}
