package relax

import (
	"context"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A Hull shrinks a box of a problem's own variables toward the hull of the linear relaxation. It sees how the
// constraints combine where the box is too wide for Newton's method. It serves one goroutine at a time.
type Hull struct {
	lp      *LP
	columns *interval.Evaluator
	ranges  []interval.Enclosure
	box     Box
}

// NewHull returns a Hull for the constraints of p, of which l is the lifting. The objective plays no part.
func NewHull(l *Lifted, p *factor.Problem) *Hull {
	n := l.Size()
	h := &Hull{lp: NewLP(l, p.Params), columns: l.enclosers(), ranges: make([]interval.Enclosure, n), box: make(Box, n)}
	var limits []interval.Interval
	for i := range p.Constraints {
		limits = append(limits, interval.New(p.Constraints[i].Lower, p.Constraints[i].Upper))
	}
	h.lp.Reset(limits)
	return h
}

// Contract minimises and maximises the listed variables, and returns false if the box holds no solution.
func (h *Hull) Contract(ctx context.Context, box Box, vars []int) bool {
	h.columns.Eval(h.ranges, box, h.lp.params)
	for j, x := range h.ranges {
		if h.box[j] = x.Interval; x.IsEmpty() { // every column is defined at a solution
			return false
		}
	}
	h.lp.Begin(h.box)
	possible := h.lp.Minimize(ctx, 0) && h.lp.Tighten(ctx, vars)
	copy(box, h.box)
	return possible
}
