package factor

import (
	"iter"
	"slices"
)

// The Hessian is computed as G'WG. W is the Hessian by the terminals, which are the variables and the wide sums; it
// comes from edge pushing (Gower and Mello, 2012), done once and symbolically. The rows of G are the gradients of the
// terminals. The product is left to run time, so that a function of a sum of n terms compiles to O(n) instructions
// although it has n*n second derivatives.

// wideSum is the number of active terms from which a sum is a terminal.
const wideSum = 8

// hessian returns the outputs of the program for G and W, and the plan for their product. The weight of root i is the
// variable firstWeight+i.
func (l *linearization) hessian(firstWeight int) (outputs []output, a assembly) {
	g := l.graph
	p := pusher{linearization: l, first: make([]int32, len(l.nodes)), edges: make([]bond, 1)}
	adjoints := make([]guarded, len(l.nodes))
	for r, i := range l.roots {
		adjoints[i] = g.sum(adjoints[i], always(g.Var(firstWeight+r)))
	}
	for i := int32(len(l.nodes)) - 1; i >= 0; i-- {
		if p.push(i); adjoints[i].value == Zero {
			continue
		}
		p.create(i, adjoints[i])
		for _, d := range l.partialsOf(i) {
			adjoints[d.position] = g.sum(adjoints[d.position], g.product(adjoints[i], d.guarded))
		}
	}

	terminals := p.numberTerminals()
	a.gradients.start = []int32{0}
	for _, entries := range l.gradients(terminals) {
		outputs = a.gradients.appendRow(outputs, g, entries)
	}
	a.links = make([][]link, len(terminals))
	for _, k := range p.final {
		b, slot := p.edges[k], int32(len(outputs))
		outputs = append(doubled(outputs), output{g.resolve(b.guarded), doStoreEntry, slot})
		a.links[b.u] = append(a.links[b.u], link{b.v, slot})
		if b.u != b.v {
			a.links[b.v] = append(a.links[b.v], link{b.u, slot})
		}
	}
	a.slots = len(outputs)
	return outputs, a
}

type pusher struct {
	*linearization
	edges []bond  // bond 0 ends a list
	first []int32 // by position: the bonds that wait for that node to be pushed
	final []int32 // the bonds between terminals
	index indexMap
}

// A bond is a second derivative by the nodes at two positions.
type bond struct {
	guarded
	u, v int32
	next int32
}

func (p *pusher) isTerminal(i int32) bool {
	op := p.graph.Op(p.nodes[i])
	return op == Var || op == Sum && len(p.partialsOf(i)) >= wideSum
}

// add adds d to the second derivative by u and v. A mirrored d also stands for its image by v and u.
func (p *pusher) add(u, v int32, d guarded, mirrored bool) {
	if d.value == Zero {
		return
	}
	if u == v && mirrored {
		d.value = p.graph.scale(2, d.value)
	}
	u, v = max(u, v), min(u, v)
	k := p.index.intern(pair(u, v), int32(len(p.edges)))
	if int(k) < len(p.edges) {
		p.edges[k].guarded = p.graph.sum(p.edges[k].guarded, d)
		return
	}
	if p.isTerminal(u) {
		u, v = v, u
	}
	p.edges = append(doubled(p.edges), bond{d, u, v, p.first[u]})
	if p.isTerminal(u) {
		p.final = append(p.final, k)
	} else {
		p.first[u] = k
	}
}

// push moves the bonds of node i down to its arguments.
func (p *pusher) push(i int32) {
	g, partials := p.graph, p.partialsOf(i)
	for k := p.first[i]; k != 0; k = p.edges[k].next {
		b := p.edges[k]
		for j, d := range partials {
			once := g.product(b.guarded, d.guarded)
			if b.v != i {
				p.add(d.position, b.v, once, true)
				continue
			}
			for m, e := range partials[:j+1] {
				p.add(d.position, e.position, g.product(once, e.guarded), m != j)
			}
		}
	}
}

// create adds the curvature of node i itself.
func (p *pusher) create(i int32, adjoint guarded) {
	g, n, partials := p.graph, p.nodes[i], p.partialsOf(i)
	if op := g.Op(n); op != Call && op.Arity() != 1 && op.Arity() != 2 {
		return
	}
	for j, d := range partials {
		for m, e := range partials[:j+1] {
			second := g.secondPartial(n, int(d.index), int(e.index))
			p.add(d.position, e.position, g.product(adjoint, always(second)), m != j)
		}
	}
}

// numberTerminals returns the positions at the ends of the final bonds, and makes these bonds refer to that list.
func (p *pusher) numberTerminals() (terminals []int32) {
	number := make([]int32, len(p.nodes)) // plus one
	for _, k := range p.final {
		for _, end := range []*int32{&p.edges[k].u, &p.edges[k].v} {
			if number[*end] == 0 {
				terminals = append(terminals, *end)
				number[*end] = int32(len(terminals))
			}
			*end = number[*end] - 1
		}
	}
	return terminals
}

// An assembly multiplies out G'WG row by row (Gustavson, 1978). The entries of G and then of W lie in one slice of slots.
type assembly struct {
	gradients pattern  // G
	links     [][]link // W, by terminal
	reach     [][]link // G', by column
	result    pattern
	slots     int
}

type link struct{ terminal, slot int32 }

// plan finds the pattern of the result, and reports whether that has at most so many entries.
func (a *assembly) plan(columns, most int) bool {
	a.reach = make([][]link, columns)
	for t := range a.links {
		for _, w := range a.links[t] {
			if len(a.gradients.row(int32(t)))*len(a.gradients.row(w.terminal))/2 > most {
				return false
			}
		}
		for slot := a.gradients.start[t]; slot < a.gradients.start[t+1]; slot++ {
			column := a.gradients.column[slot]
			a.reach[column] = append(a.reach[column], link{int32(t), slot})
		}
	}
	r := &a.result
	r.start = make([]int32, 1, columns+1)
	seen := make([]int32, columns) // the last row, plus one, with an entry in the column
	for row := range int32(columns) {
		for _, w := range a.paths(row) {
			for _, column := range a.gradients.row(w.terminal) {
				if column > row {
					break
				}
				if seen[column] != row+1 {
					seen[column] = row + 1
					r.column = append(r.column, column)
				}
			}
		}
		if len(r.column) > most {
			return false
		}
		slices.Sort(r.column[r.start[row]:])
		r.start = append(r.start, int32(len(r.column)))
	}
	return true
}

func (p *pattern) row(i int32) []int32 { return p.column[p.start[i]:p.start[i+1]] }

// paths yields the pairs of an entry of G' and one of W whose products make a row of G'W.
func (a *assembly) paths(row int32) iter.Seq2[link, link] {
	return func(yield func(g, w link) bool) {
		for _, g := range a.reach[row] {
			for _, w := range a.links[g.terminal] {
				if !yield(g, w) {
					return
				}
			}
		}
	}
}

// multiply fills hessian. It needs dense, with a place per column, to be all zero, and leaves it so.
func (a *assembly) multiply(hessian, slots, dense []float64) {
	for row := range int32(len(a.reach)) {
		for g, w := range a.paths(row) {
			if slots[w.slot] == 0 { // G may be undefined in a branch that is not taken
				continue
			}
			factor, values := slots[g.slot]*slots[w.slot], slots[a.gradients.start[w.terminal]:]
			for k, column := range a.gradients.row(w.terminal) {
				if column > row {
					break
				}
				dense[column] += factor * values[k]
			}
		}
		out := hessian[a.result.start[row]:]
		for k, column := range a.result.row(row) {
			out[k], dense[column] = dense[column], 0
		}
	}
}
