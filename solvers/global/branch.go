package global

import (
	"math"

	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/prune"
	"github.com/mdl-lang/mdl/solvers/internal/relax"
)

// far is the size beyond which a half line is not cut further.
const far = 1e9

// isWide reports whether a range is worth cutting.
func isWide(x interval.Interval) bool {
	if !x.IsBounded() {
		return x.Mig() < far
	}
	return x.Hi-x.Lo > max(0x1p-51*x.Mag(), 1e-100)
}

// branch returns the two parts of a node, or nil if cutting it cannot help.
func (w *worker) branch(n *node) []*node {
	c := w.choose(n.box)
	if c.variable < 0 {
		return nil
	}
	low, high, j := *n, *n, c.variable
	low.box, high.box = halves(n.box, j, c.at, w.problem.Vars[j].Integer)
	low.Node = solvers.Node{Parent: n.ID, Depth: n.Depth + 1, Var: j, Value: low.box[j].Hi, Bound: n.Bound}
	high.Node = low.Node
	high.Up, high.Value, n.box = true, high.box[j].Lo, nil
	return []*node{&low, &high}
}

// halves cuts a box, which becomes the first part. The side of an integer variable must have whole ends.
func halves(box relax.Box, j int, at float64, integer bool) (below, above relax.Box) {
	if !integer || math.Abs(at) >= 0x1p52 {
		return prune.Split(box, j, at)
	}
	below, above = prune.Split(box, j, min(math.Floor(at), box[j].Hi-1))
	above[j].Lo++
	return below, above
}

// A cut is a way to divide a box.
type cut struct {
	variable  int
	at, score float64
}

// choose returns the most promising cut, whose variable is -1 if there is none.
func (w *worker) choose(box relax.Box) cut {
	best, blame, widest := cut{variable: -1, score: -1}, w.lp.Blame(w.root), 0.0
	for _, j := range w.order {
		if x := box[j]; isWide(x) {
			widest = max(widest, relax.Share(x, w.root[j]))
		} else if !x.IsBounded() {
			return best
		}
	}
	for rank, j := range w.order {
		x, guess := box[j], w.lp.Point[j]
		if !isWide(x) {
			continue
		}
		// The rank by smear decides where the relaxation has no opinion, and no side is left far wider than the others.
		c := cut{j, prune.Middle(x), (blame[j] + 0.1/float64(1+rank)) * math.Pow(relax.Share(x, w.root[j])/widest, 0.25)}
		switch off := math.Abs(guess - math.Round(guess)); {
		case !x.IsBounded():
			c.score = 3 + 1/(1+x.Mig())
		case !w.lp.Solved || !x.Contains(guess):
		case w.problem.Vars[j].Integer && off > 1e-6:
			c.at, c.score = guess, c.score+0.25+off
		default:
			// A cut through the relaxation's solution removes it from both parts, and one in the middle shrinks both.
			c.at = guess/2 + c.at/2
		}
		if c.at <= x.Lo || c.at >= x.Hi {
			c.at = min(max(x.Mid(), x.Lo), x.Hi)
		}
		if c.score > best.score {
			best = c
		}
	}
	return best
}
