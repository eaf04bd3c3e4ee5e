package global

import (
	"math"

	"github.com/mdl-lang/mdl/factor/interval"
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
	j := w.choose(n)
	if j < 0 {
		return nil
	}
	x, at := n.box[j], prune.Middle(n.box[j])
	integer := w.problem.Vars[j].Integer
	if guess := w.lp.Point[j]; w.lp.Solved && x.IsBounded() {
		// A cut through the relaxation's solution removes it from both parts, and one near the middle shrinks both.
		if margin := 0.2*x.Hi - 0.2*x.Lo; integer && w.fraction(j, x) > 0 {
			at = guess
		} else if guess-guess == 0 {
			at = min(max(0.5*guess+0.5*at, x.Lo+margin), x.Hi-margin)
		}
	}
	low, high := *n, *n
	low.box, high.box = halves(n.box, j, at, integer)
	low.Node = Node{Parent: n.ID, Depth: n.Depth + 1, Var: j, Value: low.box[j].Hi, Bound: n.Bound}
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

// fraction returns how far from an integer the relaxation's solution has an integer variable, or 0.
func (w *worker) fraction(j int, x interval.Interval) float64 {
	at := w.lp.Point[j]
	if off := math.Abs(at - math.Round(at)); w.lp.Solved && w.problem.Vars[j].Integer && off > 1e-6 && x.Contains(at) {
		return off
	}
	return 0
}

// choose returns the variable to cut, or -1.
func (w *worker) choose(n *node) int {
	box, blame := n.box, w.lp.Blame(w.root)
	widest := 0.0
	for _, j := range w.order {
		if x := box[j]; isWide(x) {
			widest = max(widest, relax.Share(x, w.root[j]))
		} else if !x.IsBounded() {
			return -1
		}
	}
	best, most := -1, -1.0
	for rank, j := range w.order {
		x := box[j]
		if !isWide(x) {
			continue
		}
		// The rank by smear decides where the relaxation has no opinion, and no side is left far wider than the others.
		share := relax.Share(x, w.root[j]) / widest
		score := (blame[j] + 0.05/float64(1+rank)) * math.Pow(share, 0.25)
		if off := w.fraction(j, x); off > 0 {
			score += 0.25 + off
		}
		if !x.IsBounded() {
			score = 2 + 1/(1+x.Mig())
		}
		if score > most {
			best, most = j, score
		}
	}
	return best
}
