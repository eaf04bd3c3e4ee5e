// Package equations sees a problem as a system of equations: its structure, and its subsystems in a canonical form.
//
// Only equations take part, and a variable whose bounds are equal is a constant.
package equations

import (
	"cmp"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// A Use is the occurrence of a variable in an equation.
type Use struct {
	Var    int32
	Linear bool // its coefficient is a constant
}

// IsConstant reports whether a variable's bounds leave it one value.
func IsConstant(v factor.Variable) bool { return v.Lower == v.Upper }

// Pattern returns the variables of each constraint that is an equation, in increasing order, and nil for the others.
func Pattern(p *factor.Problem) [][]Use {
	w := walker{problem: p, varSeen: make([]int32, len(p.Vars)), varAt: make([]int32, len(p.Vars))}
	if p.Graph != nil {
		w.nodeSeen = make([]int32, p.Graph.Len())
	}
	rows := make([][]Use, len(p.Constraints))
	for i := range p.Constraints {
		if c := &p.Constraints[i]; c.IsEquation() {
			rows[i] = w.row(c.Row)
		}
	}
	return rows
}

type walker struct {
	problem  *factor.Problem
	stamp    int32   // twice the number of the row
	nodeSeen []int32 // stamp after a linear visit, stamp+1 after a nonlinear one
	varSeen  []int32
	varAt    []int32 // the place in uses
	uses     []Use
	stack    []visit
}

type visit struct {
	node   factor.Node
	linear bool
}

func (w *walker) row(row factor.Row) []Use {
	w.stamp += 2
	w.uses = make([]Use, 0, len(row.Terms))
	for _, t := range row.Terms {
		if t.Coef != 0 {
			w.use(t.Var, true)
		}
	}
	if row.Expr != factor.Zero {
		w.push(row.Expr, true)
	}
	g := w.problem.Graph
	for len(w.stack) > 0 {
		v := w.stack[len(w.stack)-1]
		w.stack = w.stack[:len(w.stack)-1]
		args := g.Args(v.node)
		linear := false
		switch g.Op(v.node) {
		case factor.Var:
			w.use(int32(g.Index(v.node)), v.linear)
		case factor.Sum, factor.Neg:
			linear = v.linear
		case factor.Mul:
			linear = v.linear && (w.isNumber(args[0]) || w.isNumber(args[1]))
		case factor.Div:
			linear = v.linear && w.isNumber(args[1])
		}
		for k := len(args) - 1; k >= 0; k-- {
			w.push(args[k], linear)
		}
	}
	slices.SortFunc(w.uses, func(a, b Use) int { return cmp.Compare(a.Var, b.Var) })
	return w.uses
}

func (w *walker) isNumber(n factor.Node) bool {
	g := w.problem.Graph
	op := g.Op(n)
	return op == factor.Const || op == factor.Param || op == factor.Var && IsConstant(w.problem.Vars[g.Index(n)])
}

func (w *walker) push(n factor.Node, linear bool) {
	mark := w.stamp
	if !linear {
		mark++
	}
	if w.nodeSeen[n] < mark {
		w.nodeSeen[n] = mark
		w.stack = append(w.stack, visit{n, linear})
	}
}

func (w *walker) use(j int32, linear bool) {
	switch {
	case IsConstant(w.problem.Vars[j]):
	case w.varSeen[j] != w.stamp:
		w.varSeen[j], w.varAt[j] = w.stamp, int32(len(w.uses))
		w.uses = append(w.uses, Use{j, linear})
	case !linear:
		w.uses[w.varAt[j]].Linear = false
	}
}
