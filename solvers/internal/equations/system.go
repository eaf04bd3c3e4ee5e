package equations

import (
	"encoding/binary"
	"math"

	"github.com/mdl-lang/mdl/factor"
)

// A System is some equations Rows[i] = RHS[i] of a problem in some of its variables, both numbered from 0 in a given
// order. Its leading rows, down to the numbers of their nodes, do not depend on what follows them.
type System struct {
	Graph        *factor.Graph
	Rows         []factor.Row
	RHS          []float64
	Lower, Upper []float64
	Params       []float64

	nodes []int // row i added the nodes from nodes[i] up to nodes[i+1]
}

// Extract returns the system of these variables and equations. Any other variable j is the constant x[j].
func Extract(p *factor.Problem, vars, equations []int, x []float64) *System {
	g := factor.NewGraph()
	s := &System{Graph: g, Params: p.Params, nodes: []int{g.Len()}}
	place := make(map[int]int, len(vars))
	for k, j := range vars {
		place[j] = k
		s.Lower, s.Upper = append(s.Lower, p.Vars[j].Lower), append(s.Upper, p.Vars[j].Upper)
	}
	leaf := func(j int) factor.Node {
		if k, own := place[j]; own {
			return g.Var(k)
		}
		return g.Const(x[j])
	}
	for _, i := range equations {
		c := &p.Constraints[i]
		row, rhs := factor.Row{}, c.Lower
		for _, t := range c.Terms {
			if k, own := place[int(t.Var)]; !own {
				rhs -= t.Coef * x[t.Var]
			} else if t.Coef != 0 {
				row.Terms = append(row.Terms, factor.Term{Var: int32(k), Coef: t.Coef})
			}
		}
		if c.Expr != factor.Zero {
			row.Expr = g.Import(p.Graph, []factor.Node{c.Expr}, leaf)[0]
		}
		s.Rows, s.RHS, s.nodes = append(s.Rows, row), append(s.RHS, rhs), append(s.nodes, g.Len())
	}
	return s
}

// A Span is the indices from From up to To.
type Span struct{ From, To int }

// Len returns the number of indices.
func (s Span) Len() int { return s.To - s.From }

// Compile returns a tape for some rows, with their Jacobian by some variables.
func (s *System) Compile(rows, vars Span) *factor.Tape {
	by := make([]int32, vars.Len())
	for k := range by {
		by[k] = int32(vars.From + k)
	}
	return factor.Compile(s.Graph, s.Rows[rows.From:rows.To], factor.TapeOptions{Jacobian: true, By: by})
}

// AppendContent appends an encoding of some rows and of the bounds of some variables. If the encodings of two systems
// agree from their first row on, so do these rows. It fails on a row that calls an external function,
// whose content cannot be seen.
func (s *System) AppendContent(dst []byte, rows, vars Span) (content []byte, ok bool) {
	integer := func(v int) { dst = binary.AppendUvarint(dst, uint64(v)) }
	number := func(v float64) { dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(v)) }
	integer(vars.Len())
	for j := vars.From; j < vars.To; j++ {
		number(s.Lower[j])
		number(s.Upper[j])
	}
	integer(rows.Len())
	for i := rows.From; i < rows.To; i++ {
		number(s.RHS[i])
		integer(int(s.Rows[i].Expr))
		integer(len(s.Rows[i].Terms))
		for _, t := range s.Rows[i].Terms {
			integer(int(t.Var))
			number(t.Coef)
		}
	}
	g := s.Graph
	for n := factor.Node(s.nodes[rows.From]); int(n) < s.nodes[rows.To]; n++ {
		integer(int(g.Op(n)))
		switch g.Op(n) {
		case factor.Call:
			return dst, false
		case factor.Const:
			value, _ := g.Constant(n)
			number(value)
		case factor.Param:
			number(s.Params[g.Index(n)])
		case factor.Var:
			integer(g.Index(n))
		default:
			integer(len(g.Args(n)))
			for _, a := range g.Args(n) {
				integer(int(a))
			}
		}
	}
	return dst, true
}
