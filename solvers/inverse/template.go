package inverse

import (
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/nlp"
)

// A parameter may stand anywhere in a model, even in the bounds of a set, so each forward problem is built anew. But
// nearly always they differ only in some numbers. A template has those as leaves, and is compiled once for all.

// An outline is a problem taken apart into its structure and its numbers, without the bounds.
type outline struct {
	structure []int32
	numbers   []float64 // the constants of the graph, and then the coefficients
	calls     []factor.External
}

func (o *outline) addGraph(g *factor.Graph) {
	for n := factor.Node(0); g != nil && int(n) < g.Len(); n++ {
		op := g.Op(n)
		o.structure = append(o.structure, -1-int32(op))
		switch op {
		case factor.Const:
			value, _ := g.Constant(n)
			o.numbers = append(o.numbers, value)
		case factor.Var, factor.Param:
			o.structure = append(o.structure, int32(g.Index(n)))
		case factor.Call:
			f, result, by := g.Callee(n)
			o.calls, o.structure = append(o.calls, f), append(o.structure, int32(result), int32(len(by)))
			for _, arg := range by {
				o.structure = append(o.structure, int32(arg))
			}
		}
		if op > factor.Param {
			for _, arg := range g.Args(n) {
				o.structure = append(o.structure, int32(arg))
			}
		}
	}
}

func outlineOf(p *factor.Problem) *outline {
	o := &outline{structure: []int32{int32(len(p.Vars)), int32(len(p.Constraints)), int32(len(p.Params)), int32(sense(p))}}
	o.addGraph(p.Graph)
	for _, row := range rowsOf(p) {
		o.structure = append(o.structure, int32(row.Expr), int32(len(row.Terms)))
		for _, term := range row.Terms {
			o.structure, o.numbers = append(o.structure, term.Var), append(o.numbers, term.Coef)
		}
	}
	return o
}

func objectiveOf(p *factor.Problem) factor.Objective {
	if len(p.Objectives) == 0 {
		return factor.Objective{}
	}
	return p.Objectives[0]
}

// sense is the multiple of the objective that is minimised.
func sense(p *factor.Problem) float64 {
	if objectiveOf(p).Maximize {
		return -1
	}
	return 1
}

// rowsOf returns the constraints, and last the objective.
func rowsOf(p *factor.Problem) []factor.Row {
	rows := make([]factor.Row, 0, len(p.Constraints)+1)
	for i := range p.Constraints {
		rows = append(rows, p.Constraints[i].Row)
	}
	return append(rows, objectiveOf(p).Row)
}

type template struct {
	*outline
	loose   []bool // by number: it is a leaf
	problem *factor.Problem
	convex  bool // with the numbers that it was made from
}

// templates are those in use, the latest first. They are made in the order of the rows, whatever the threads do.
type templates []*template

// match returns a template for p, and the values of its leaves.
func (ts *templates) match(p *factor.Problem) (*template, []float64) {
	const kept = 8
	o := outlineOf(p)
	k := slices.IndexFunc(*ts, func(t *template) bool {
		return slices.Equal(t.structure, o.structure) && slices.Equal(t.calls, o.calls) && (o.calls == nil || slices.Equal(t.numbers, o.numbers))
	})
	loose, t := make([]bool, len(o.numbers)), (*template)(nil)
	if k >= 0 {
		t = (*ts)[k]
		*ts = slices.Delete(*ts, k, k+1)
		for i, v := range o.numbers {
			loose[i] = t.loose[i] || v != t.numbers[i]
		}
	}
	if t == nil || !slices.Equal(loose, t.loose) {
		t = &template{outline: o, loose: loose, problem: loosened(p, loose), convex: nlp.Convex(p)}
	}
	*ts = slices.Insert((*ts)[:min(len(*ts), kept-1)], 0, t)
	params := slices.Clone(p.Params)
	for i, v := range o.numbers {
		if loose[i] {
			params = append(params, v)
		}
	}
	return t, params
}

// loosened returns the rows of p with a parameter for each loose number.
func loosened(p *factor.Problem, loose []bool) *factor.Problem {
	g, params := factor.NewGraph(), len(p.Params)
	next := func() (leaf factor.Node, isLoose bool) {
		if isLoose, loose = loose[0], loose[1:]; isLoose {
			leaf = g.Param(params)
			params++
		}
		return leaf, isLoose
	}
	copies := []factor.Node{factor.Zero}
	if p.Graph != nil {
		copies = make([]factor.Node, p.Graph.Len())
		for n := range factor.Node(p.Graph.Len()) {
			copies[n] = copyNode(g, p.Graph, n, copies, next)
		}
	}
	q := &factor.Problem{Graph: g}
	for i, row := range rowsOf(p) {
		var terms []factor.Term
		sum := []factor.Node{copies[row.Expr]}
		for _, term := range row.Terms {
			if leaf, isLoose := next(); isLoose {
				sum = append(sum, g.Apply(factor.Mul, leaf, g.Var(int(term.Var))))
			} else {
				terms = append(terms, term)
			}
		}
		if row = (factor.Row{Terms: terms, Expr: g.Apply(factor.Sum, sum...)}); i < len(p.Constraints) {
			q.Constraints = append(q.Constraints, factor.Constraint{Row: row})
		} else {
			q.Objectives = []factor.Objective{{Row: row, Maximize: sense(p) < 0}}
		}
	}
	return q
}

func copyNode(g, from *factor.Graph, n factor.Node, copies []factor.Node, next func() (factor.Node, bool)) factor.Node {
	switch from.Op(n) {
	case factor.Const:
		if leaf, isLoose := next(); isLoose {
			return leaf
		}
		value, _ := from.Constant(n)
		return g.Const(value)
	case factor.Var:
		return g.Var(from.Index(n))
	case factor.Param:
		return g.Param(from.Index(n))
	case factor.Call: // with its arguments as they are: templates with calls have no loose constants
		return g.Import(from, []factor.Node{n}, nil)[0]
	}
	args := slices.Clone(from.Args(n))
	for k, arg := range args {
		args[k] = copies[arg]
	}
	return g.Apply(from.Op(n), args...)
}
