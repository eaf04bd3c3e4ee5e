package roots

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers/internal/prune"
	"github.com/mdl-lang/mdl/solvers/internal/search"
)

// This file finds the solutions of one part, by branch and prune.

// A root is a box of a part's unknowns. If it is proved, it holds a solution, which is the only one in unique.
type root struct {
	sides, unique box
	proved        bool
}

// An isolation is the search of one part, for given boxes of the variables before it.
type isolation struct {
	*covering
	*part
	start      box
	resolution float64 // the relative width at which a box is left undecided
	proved     rootList
	undecided  []box
	wanted     int // proved roots at which to stop; 0 for all
}

// A finding is a root, a visit to trace, or the yield of a use of the relaxation.
type finding struct {
	root
	visit   *Visit
	relaxed bool
	yield   float64
}

// isolate returns the roots of a part in a box. If the search is cut short, the last is the hull of what is left.
func (c *covering) isolate(ctx context.Context, pt *part, start box, wanted int) []root {
	if pt.pool == nil {
		pt.pool = parallel.NewPool(c.options.Threads, func() *pruner { return pt.newPruner(ctx, len(pt.Constraints)) })
	}
	is := &isolation{covering: c, part: pt, start: start, resolution: 1e-8, wanted: wanted}
	s := search.Search[box, *pruner, finding]{Pool: pt.pool, Visit: is.visit, Merge: is.merge, Open: []box{slices.Clone(start)}, NodeBytes: 24 + 16*len(start)}
	s.Between = func() bool {
		pt.relaxed.prepare(ctx, pt.subsystem, s.Visited)
		return c.mayGoOn(s.Visited)
	}
	end := s.Run(ctx)
	c.Visited += s.Visited
	roots := is.proved.roots
	if wanted > 0 && len(roots) >= wanted {
		return roots
	}
	for _, b := range merged(is.undecided) {
		if !is.proved.covers(b) {
			roots = append(roots, root{sides: b})
		}
	}
	if c.ends(end) && len(s.Open) > 0 {
		var hull box
		for _, b := range s.Open {
			hull = widen(hull, b[:pt.n])
		}
		roots = append(roots, root{sides: hull})
	}
	return roots
}

func (is *isolation) visit(w *pruner, b box, out *search.Yield[box, finding]) {
	visit := w.visit(is.options.Trace, b)
	if visit != nil {
		out.Find(finding{visit: visit})
	}
	if !w.contract(b) || !is.tighten(w, b, out) {
		return
	}
	cut, blurred := is.sideToCut(w, b), w.newton.Blurred(b)
	if cut < 0 || blurred || w.newton.Radius() < 0.5 {
		// The proof must hold for all values of the given variables, which a contraction may have narrowed.
		if exists, unique, ok := w.newton.Prove(append(b[:w.n:w.n], is.start[w.n:]...)); ok {
			visit.ends("proved", b, 0)
			if r, wanted := is.refine(w, slices.Clone(exists), slices.Clone(unique)); wanted {
				out.Find(finding{root: r})
			}
			return
		}
	}
	if cut < 0 || blurred {
		visit.ends("undecided", b, 0)
		out.Find(finding{root: root{sides: b[:w.n]}})
		return
	}
	visit.ends("cut", b, cut)
	out.Branch(prune.Split(b, cut, prune.Middle(b[cut])))
}

// sideToCut returns the first unknown in the ranking that is wide enough, or -1.
func (is *isolation) sideToCut(w *pruner, b box) int {
	const farthest = 1e100 // beyond which an unbounded range is not followed
	widest, most := -1, 0.0
	share := func(j int) float64 {
		if x := b[j]; x.Mig() < farthest {
			return x.Width() / max(x.Mig(), min(1, is.start[j].Width()), 1e-100)
		}
		return 0
	}
	for j := range w.n {
		if share(j) > max(most, is.resolution) {
			widest, most = j, share(j)
		}
	}
	// A side that the ranking overlooks may be what keeps the box alive.
	for _, j := range w.shave.Order {
		if share(j) > max(is.resolution, min(most, 1)*1e-4) {
			return j
		}
	}
	return widest
}

// refine shrinks the box of a proved root as far as it goes, and reports whether the root may satisfy the bounds and the inequalities.
func (is *isolation) refine(w *pruner, exists, unique box) (r root, wanted bool) {
	for range 60 { // not cut short, since a proved box is promised to be narrow
		copy(w.before, exists)
		if w.newton.Contract(exists); prune.BestGain(w.before, exists) < 0.05 {
			break
		}
	}
	w.snap(exists)
	r = root{sides: exists[:w.n], unique: unique[:w.n]}
	verdict := w.judge(exists, true)
	r.proved = verdict == everywhere
	return r, verdict != nowhere && touch(r.sides, is.start[:w.n])
}

// snap shrinks the box of a proved root to a point with few digits, if that solves the equations exactly.
// It settles whether a root such as 0 satisfies a bound or an inequality.
func (w *pruner) snap(b box) {
	point := slices.Clone(b)
	for j, x := range b[:w.n] {
		v, _ := strconv.ParseFloat(strconv.FormatFloat(x.Mid(), 'e', 9, 64), 64)
		if x.Contains(0) {
			v = 0
		}
		if point[j] = interval.Point(v); !x.Contains(v) || math.IsInf(v, 0) {
			return
		}
	}
	for i := range w.n {
		if w.newton.At(i, point).Interval != interval.Point(0) {
			return
		}
	}
	copy(b, point)
}

func (is *isolation) merge(f finding) bool {
	switch {
	case f.visit != nil:
		is.options.Observer.Notify(*f.visit)
	case f.relaxed:
		is.relaxed.learn(f.yield)
	case !f.proved:
		is.addUndecided(f.sides)
	default:
		if twin := is.proved.add(f.root); twin != nil {
			is.addUndecided(twin)
		}
	}
	if len(is.undecided)+len(is.proved.roots) > maxBoxes/10 {
		is.Reason = "there are too many solutions to list"
		return false
	}
	return is.wanted == 0 || len(is.proved.roots) < is.wanted
}

// addUndecided also coarsens the search where undecided boxes abound, as along a curve of solutions.
func (is *isolation) addUndecided(b box) {
	const crowd, coarsest = 500, 1e-2
	if is.undecided = append(is.undecided, b); len(is.undecided)%crowd == 0 {
		is.resolution = min(10*is.resolution, coarsest)
	}
}

// A rootList holds distinct proved roots, sorted by the lower end of their first side.
type rootList struct {
	roots  []root
	widest float64 // of those sides
}

// add adds a root unless it is known. A root on a cut is found from both sides, and then one of the two lies where the
// other is unique. If boxes overlap without that, they may hold one root or two: it returns the new box, as undecided.
func (l *rootList) add(r root) (undecided box) {
	at := func(lo float64) int {
		k, _ := slices.BinarySearchFunc(l.roots, lo, func(known root, lo float64) int { return cmp.Compare(known.sides[0].Lo, lo) })
		return k
	}
	first := r.sides[0]
	for _, known := range l.roots[at(first.Lo-2*l.widest):] {
		if known.sides[0].Lo > first.Hi {
			break
		} else if !touch(known.sides, r.sides) {
			continue
		}
		if within(r.sides, known.unique) || within(known.sides, r.unique) {
			return nil
		}
		return r.sides
	}
	l.roots, l.widest = slices.Insert(l.roots, at(first.Lo), r), max(l.widest, first.Width())
	return nil
}

// covers reports whether a box can hold no root but a known one.
func (l *rootList) covers(b box) bool {
	return slices.ContainsFunc(l.roots, func(r root) bool { return within(b, r.unique) })
}
