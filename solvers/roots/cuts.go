package roots

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/solvers/internal/prune"
)

// This file holds the ways to cut a cell, from section 3.5 of the thesis.

// divide returns the children of a cell and the side that it has cut, or nil if the cell is to be listed.
func (t *tracing) divide(w *tracer, c cell, radius float64) (children []cell, side int) {
	unknown, xShare := t.widest(c.box, 0, t.n)
	param, pShare := t.widest(c.box, t.n, t.n+t.params)
	if c.single {
		const narrowest = 1e-9
		switch {
		case xShare > t.width && pShare > narrowest:
			param = t.mostInfluential(w, c.box, unknown, param)
		case pShare <= t.finest || w.judge(c.box, false) == everywhere:
			return nil, 0
		}
		return cutParam(c, param, prune.Middle(c.box[param])), param
	}
	if !(radius < 1) { // else there is one branch at most
		if children, side = t.cutBetweenBranches(w, c); children != nil {
			return children, side
		}
	}
	switch {
	case pShare > t.finest && t.options.Spectral:
		return t.cutSpectrally(w, c, param)
	case pShare > t.finest:
		return cutParam(c, param, prune.Middle(c.box[param])), param
	case xShare > t.width:
		return cutUnknown(c, unknown, prune.Middle(c.box[unknown]), false), unknown
	}
	return nil, 0
}

// mostInfluential returns the parameter that widens an unknown most, or else the widest, if that is far wider.
func (t *tracing) mostInfluential(w *tracer, b box, unknown, widest int) int {
	if t.params == 1 || !w.newton.Linearize(b) {
		return widest
	}
	best := widest
	for j := t.n; j < t.n+t.params; j++ {
		if w.newton.Influence(unknown, j) > w.newton.Influence(unknown, best) && 64*t.share(b, j) > t.share(b, widest) {
			best = j
		}
	}
	return best
}

// cutParam cuts at increasing places.
func cutParam(c cell, j int, places ...float64) (children []cell) {
	for _, at := range places {
		below := c.clone()
		below.box[j].Hi, c.box[j].Lo = at, at
		children = append(children, below)
	}
	return append(children, c)
}

// cutUnknown cuts at a place that may be known to be free of solutions.
func cutUnknown(c cell, j int, at float64, free bool) []cell {
	below := c.clone()
	below.box[j].Hi, below.territory[j].Hi, below.free[2*j+1] = at, at, free
	c.box[j].Lo, c.territory[j].Lo, c.free[2*j] = at, at, free
	return []cell{below, c}
}

// cutBetweenBranches looks for a cut of X that no branch crosses, so that each part holds whole branches. The candidates
// are those of (3.12): first in the widest side with mu = 2, then in every side with mu = 6, nearer to the ends.
func (t *tracing) cutBetweenBranches(w *tracer, c cell) ([]cell, int) {
	try := func(j int, mu float64, nus ...float64) []cell {
		x := c.box[j]
		if t.share(c.box, j) < t.finest/64 {
			return nil
		}
		for _, nu := range nus {
			if at := nu*(x.Lo+x.Rad()/mu) + (1-nu)*(x.Hi-x.Rad()/mu); x.Lo < at && at < x.Hi && t.excludes(w, c.box, j, at) {
				return cutUnknown(c, j, at, true)
			}
		}
		return nil
	}
	widest, _ := t.widest(c.box, 0, t.n)
	if children := try(widest, 2, 0.51, 0, 1); children != nil {
		return children, widest
	}
	for j := range t.n {
		if children := try(j, 6, 0.35, 0.65, 0, 1); children != nil {
			return children, j
		}
	}
	return nil, 0
}

// cutSpectrally is Subroutine 3.5.8. It narrows one parameter by steepest descent on the spectral radius, until that is
// below 1.5, and cuts out that stretch. The slopes are differences, where the thesis differentiates the power iteration.
func (t *tracing) cutSpectrally(w *tracer, c cell, widest int) ([]cell, int) {
	radius := func(j int, lo, hi float64) float64 {
		copy(w.trial, c.box)
		if w.trial[j].Lo, w.trial[j].Hi = lo, hi; !w.newton.Linearize(w.trial) {
			return 0
		}
		return w.newton.Radius()
	}
	side, fromBelow, fromAbove := widest, 0.0, 0.0 // how the radius falls as each end moves in by a share of the width
	for j := t.n; j < t.n+t.params; j++ {
		x := c.box[j]
		if t.share(c.box, j) <= t.finest {
			continue
		}
		whole, h := radius(j, x.Lo, x.Hi), x.Width()/64
		if below, above := max(0, whole-radius(j, x.Lo+h, x.Hi)), max(0, whole-radius(j, x.Lo, x.Hi-h)); max(below, above) > max(fromBelow, fromAbove) {
			side, fromBelow, fromAbove = j, below, above
		}
	}
	x := c.box[side]
	least := max(x.Width()/3, t.bounds[side].Width()/4)
	if total := fromBelow + fromAbove; total > 0 && !math.IsInf(total, 0) {
		for step := x.Width() / 8; x.Width()-step > least; step += x.Width() / 8 {
			if lo, hi := x.Lo+step*fromBelow/total, x.Hi-step*fromAbove/total; radius(side, lo, hi) < 1.5 {
				return cutParam(c, side, slices.DeleteFunc([]float64{lo, hi}, func(at float64) bool { return at <= x.Lo || at >= x.Hi })...), side
			}
		}
	}
	// The radius is blind to a parameter that moves the branches without bending them, so the widest gets its turn.
	if 8*t.share(c.box, side) < t.share(c.box, widest) {
		side = widest
	}
	return cutParam(c, side, prune.Middle(c.box[side])), side
}
