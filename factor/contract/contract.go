// Package contract shrinks boxes without losing a solution, and proves that a box holds one.
//
// A box has an interval for each variable of a [factor.Problem]. Every statement is about the real functions in the
// problem's rows, rounding errors included. A solution is a point where every constraint is defined and holds.
package contract

import (
	"context"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A Contractor shrinks boxes (Chabert and Jaulin, "Contractor programming", 2009).
type Contractor interface {
	// Contract shrinks box in place, and keeps every solution in it. It returns false if it has proved that there is
	// none, and the box then means nothing.
	Contract(box []interval.Interval) bool
}

// Bounds returns the box of a problem's bounds.
func Bounds(p *factor.Problem) []interval.Interval {
	box := make([]interval.Interval, len(p.Vars))
	for j, v := range p.Vars {
		box[j] = interval.New(v.Lower, v.Upper)
	}
	return box
}

// Repeat applies c until the box stays as it is, and then reports that it has settled. It stops before that after so
// many rounds, or when ctx ends. The other result is that of c.
func Repeat(ctx context.Context, c Contractor, box []interval.Interval, rounds int) (possible, settled bool) {
	before := make([]interval.Interval, len(box))
	for ; rounds > 0 && ctx.Err() == nil; rounds-- {
		if copy(before, box); !c.Contract(box) {
			return false, true
		}
		if slices.Equal(before, box) {
			return true, true
		}
	}
	return true, false
}

// bodies returns each constraint as one node, in a graph of their own where parameters are still leaves.
func bodies(p *factor.Problem) (g *factor.Graph, nodes []factor.Node) {
	g, nodes = factor.NewGraph(), make([]factor.Node, len(p.Constraints))
	if p.Graph != nil {
		for i := range nodes {
			nodes[i] = p.Constraints[i].Expr
		}
		nodes = g.Import(p.Graph, nodes, nil)
	}
	var addends []factor.Node
	for i := range nodes {
		addends = append(addends[:0], nodes[i])
		for _, term := range p.Constraints[i].Terms {
			addends = append(addends, g.Apply(factor.Mul, g.Const(term.Coef), g.Var(int(term.Var))))
		}
		nodes[i] = g.Apply(factor.Sum, addends...)
	}
	return g, nodes
}
