// Package factor holds a model's functions as one expression graph, and evaluates and differentiates them.
//
// A [Graph] shares equal subexpressions, and simplifies only where the result is exactly the same real function,
// domain included. A [Problem] adds bounds, constraints and objectives.
package factor

import "math"

// A Node is an expression in a [Graph]. A node's arguments have smaller numbers than the node itself.
type Node int32

// Zero and One are the constants 0 and 1 in every graph.
const (
	Zero Node = iota
	One
)

// A Graph is a hash-consed set of expressions in topological order.
// It may be read from several goroutines, but not while one of them adds to it.
type Graph struct {
	nodes []record
	args  []Node
	table []Node // open addressing; a slot holds a node plus one

	callees []callee
	rounds  bool // rounding is allowed: the graph is a compiler's, and stands for a floating-point program
}

type record struct {
	op    Op
	flags flags
	count int32  // the arguments are args[first : first+count]
	first int32  //
	data  uint64 // a constant's bits, or an index
}

type flags uint8

const (
	hasVar  flags = 1 << iota // depends on a variable
	hasData                   // depends on a parameter leaf or an external function
	partial                   // may be undefined somewhere

	varying = hasVar | hasData
)

// NewGraph returns a graph that holds only Zero and One.
func NewGraph() *Graph { return newGraph(16, false) }

// newGraph returns a graph with room for so many nodes.
func newGraph(nodes int, rounds bool) *Graph {
	nodes += 2
	g := &Graph{nodes: make([]record, 0, nodes), args: make([]Node, 0, 2*nodes), table: make([]Node, tableSize(nodes)), rounds: rounds}
	g.Const(0)
	g.Const(1)
	return g
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.nodes) }

// Op returns the operation of n.
func (g *Graph) Op(n Node) Op { return g.nodes[n].op }

// Args returns the arguments of n. The caller must not change them.
func (g *Graph) Args(n Node) []Node {
	r := &g.nodes[n]
	return g.args[r.first : r.first+r.count : r.first+r.count]
}

// Constant returns the value of n, if n is a Const node.
func (g *Graph) Constant(n Node) (value float64, ok bool) {
	if r := &g.nodes[n]; r.op == Const {
		return math.Float64frombits(r.data), true
	}
	return 0, false
}

// Index returns the index of a Var or Param leaf.
func (g *Graph) Index(n Node) int { return int(g.nodes[n].data) }

// Const returns the node for a number. Zero has no sign.
func (g *Graph) Const(value float64) Node {
	if value == 0 {
		value = 0
	}
	return g.intern(Const, math.Float64bits(value))
}

// Var returns the leaf for variable j.
func (g *Graph) Var(j int) Node { return g.intern(Var, uint64(j)) }

// Param returns the leaf for parameter k: a number that can change between evaluations, and has no derivative.
func (g *Graph) Param(k int) Node { return g.intern(Param, uint64(k)) }

// intern returns the node with this content, adding it if it is new.
func (g *Graph) intern(op Op, data uint64, args ...Node) Node {
	mask := uint64(len(g.table) - 1)
	slot := hashNode(op, data, args) & mask
	for ; g.table[slot] != 0; slot = (slot + 1) & mask {
		if n := g.table[slot] - 1; g.holds(n, op, data, args) {
			return n
		}
	}
	n := Node(len(g.nodes))
	g.nodes = append(g.nodes, record{op, g.flagsOf(op, data, args), int32(len(args)), int32(len(g.args)), data})
	g.args = append(g.args, args...)
	g.table[slot] = n + 1
	if 2*len(g.nodes) > len(g.table) {
		g.grow()
	}
	return n
}

func (g *Graph) flagsOf(op Op, data uint64, args []Node) flags {
	var f flags
	switch op {
	case Const:
		if !isFinite(math.Float64frombits(data)) {
			f = partial
		}
	case Var:
		f = hasVar
	case Param, Call:
		f = hasData
	}
	for _, a := range args {
		f |= g.nodes[a].flags
	}
	if !g.total(op, data, args) {
		f |= partial
	}
	return f
}

func (g *Graph) is(n Node, f flags) bool { return g.nodes[n].flags&f != 0 }

// commutes reports whether swapping the two arguments leaves even the rounded value as it is.
func commutes(op Op, args []Node) bool { return len(args) == 2 && (op == Mul || op == Sum) }

func (g *Graph) holds(n Node, op Op, data uint64, args []Node) bool {
	r := &g.nodes[n]
	if r.op != op || r.data != data || int(r.count) != len(args) {
		return false
	}
	own := g.Args(n)
	if commutes(op, args) && own[0] == args[1] && own[1] == args[0] {
		return true
	}
	for i, a := range args {
		if own[i] != a {
			return false
		}
	}
	return true
}

func hashNode(op Op, data uint64, args []Node) uint64 {
	h := mix(uint64(op), data)
	if commutes(op, args) {
		return mix(mix(h, uint64(min(args[0], args[1]))), uint64(max(args[0], args[1])))
	}
	for _, a := range args {
		h = mix(h, uint64(a))
	}
	return h
}

func mix(h, v uint64) uint64 {
	h = (h*0x9e3779b97f4a7c15 ^ v ^ v>>32) * 0xd6e8feb86659fd93
	return h ^ h>>32
}

func (g *Graph) grow() {
	g.table = make([]Node, 4*len(g.table))
	mask := uint64(len(g.table) - 1)
	for i := range g.nodes {
		r := &g.nodes[i]
		slot := hashNode(r.op, r.data, g.Args(Node(i))) & mask
		for g.table[slot] != 0 {
			slot = (slot + 1) & mask
		}
		g.table[slot] = Node(i) + 1
	}
}
