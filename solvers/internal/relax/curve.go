package relax

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A curve is a form that is a function of one column, like x*log(x) or x^4 - 3*x^2. Its convex hull is far smaller than
// what the planes around its operations leave.
type curve struct {
	form form
	base int32
	// The function and two derivatives, by variable 0.
	value, slope, bend factor.Node
}

// findCurves looks for them among the columns and in the rows.
func (l *lifter) findCurves() {
	g := l.Graph
	base, by := make([]int32, len(l.columns)), make([]factor.Node, len(l.columns))
	inBase := func(expr factor.Node, b int32) factor.Node {
		return g.Import(g, []factor.Node{expr}, func(k int) factor.Node {
			if int32(k) == b {
				return g.Var(0)
			}
			return by[k]
		})[0]
	}
	inner, compound := make([]bool, len(l.columns)), make([]bool, len(l.columns))
	for j, c := range l.columns {
		base[j] = int32(j)
		if c.kind == variable || c.kind == external || j == l.Goal || len(c.inputs) == 0 ||
			slices.ContainsFunc(c.inputs, func(k int32) bool { return base[k] != base[c.inputs[0]] }) {
			continue
		}
		base[j] = base[c.inputs[0]]
		by[j] = inBase(c.expr, base[j])
		compound[j] = !c.entropy && slices.ContainsFunc(c.inputs, func(k int32) bool { return k != base[j] })
	}
	seen := map[factor.Node]bool{}
	add := func(f form, b int32) {
		expr := l.nodeOf(f)
		if len(f.terms) == 1 && !compound[f.terms[0].column] || seen[expr] {
			return
		}
		seen[expr] = true
		value := inBase(expr, b)
		slope := g.Diff(value, 0)
		l.curves = append(l.curves, curve{f, b, value, slope, g.Diff(slope, 0)})
	}
	addGroups := func(f form) {
		var bases []int32
		groups := map[int32][]term{}
		for _, t := range f.terms {
			if b := base[t.column]; b != t.column {
				if groups[b] = append(groups[b], t); len(groups[b]) == 1 {
					bases = append(bases, b)
				}
			}
		}
		for _, b := range bases {
			if terms := groups[b]; len(terms) == 1 {
				inner[terms[0].column] = true
			} else {
				add(form{terms: terms}, b)
			}
		}
	}
	for _, f := range l.rows[:len(l.Bodies)-1] {
		addGroups(f)
	}
	for j, c := range l.columns {
		switch {
		case base[j] != int32(j):
		case c.kind == sum:
			addGroups(c.form)
		default:
			for _, k := range c.inputs {
				inner[k] = true
			}
		}
	}
	for j := range l.columns {
		if inner[j] {
			add(single(int32(j)), base[j])
		}
	}
}

// pieces is the number of parts in which the range of a curve's column is traced.
const pieces = 8

// A tracer encloses the graph of a curve on the current box.
type tracer struct {
	*curve
	params       []float64
	ends, middle *interval.Evaluator // the value; and the value and its derivatives
	// For each side, the convex hull of side*function lies above these points.
	corners [2][]corner
	hull    []corner
}

type corner struct{ x, y float64 }

func newTracer(g *factor.Graph, c *curve, params []float64) tracer {
	return tracer{curve: c, params: params, ends: interval.NewEvaluator(g, c.value), middle: interval.NewEvaluator(g, c.value, c.slope, c.bend)}
}

// trace finds the corners, and reports whether they are finite. On each piece the function is no further below its
// chord than its second derivative allows, or else it stays within its range.
func (t *tracer) trace(x interval.Interval) bool {
	t.corners[0], t.corners[1] = t.corners[0][:0], t.corners[1][:0]
	if !x.IsBounded() || !(x.Hi-x.Lo > 1e-9*x.Mag()) {
		return false
	}
	var found [3]interval.Enclosure
	var side [1]interval.Interval
	at := func(x float64) interval.Interval {
		side[0] = interval.Point(x)
		t.ends.Eval(found[:], side[:], t.params)
		return found[0].Interval
	}
	a, left := x.Lo, at(x.Lo)
	for k := 1; k <= pieces; k++ {
		b := x.Hi
		if k < pieces {
			b = min(max(a, x.Lo+(x.Hi/pieces-x.Lo/pieces)*float64(k)), x.Hi)
		}
		right := at(b)
		side[0] = interval.New(a, b)
		t.middle.Eval(found[:], side[:], t.params)
		for s, sign := range sides {
			if !found[0].IsEmpty() && !t.addPiece(s, side[0], left.Scale(sign), right.Scale(sign), &found) {
				t.corners[0], t.corners[1] = t.corners[0][:0], t.corners[1][:0]
				return false
			}
		}
		a, left = b, right
	}
	return true
}

func (t *tracer) addPiece(s int, x, left, right interval.Interval, found *[3]interval.Enclosure) bool {
	least := found[0].Scale(sides[s]).Lo
	first, last := least, least
	// A derivative's formula is that of one piece at a kink, so the function must be smooth and so must they.
	if min(found[0].Grade, found[1].Grade, found[2].Grade) == interval.Smooth && !left.IsEmpty() && !right.IsEmpty() {
		bend := interval.New(0, max(0, found[2].Scale(sides[s]).Hi))
		sag := bend.Mul(interval.Point(x.Width()).Sqr()).Scale(0.125)
		if a, b := left.Sub(sag).Lo, right.Sub(sag).Lo; a+b > 2*least {
			first, last = a, b
		}
	}
	t.corners[s] = append(t.corners[s], corner{x.Lo, first}, corner{x.Hi, last})
	return first-first == last-last
}

// lowerHull sets hull to the corners that the lower convex hull of a side passes through. It only chooses slopes, so
// it may round.
func (t *tracer) lowerHull(s int) {
	h := t.hull[:0]
	for _, c := range t.corners[s] {
		if n := len(h); n > 0 && h[n-1].x == c.x {
			c.y, h = min(c.y, h[n-1].y), h[:n-1]
		}
		for n := len(h); n > 1 && (h[n-1].y-h[n-2].y)*(c.x-h[n-1].x) >= (c.y-h[n-1].y)*(h[n-1].x-h[n-2].x); n-- {
			h = h[:n-1]
		}
		h = append(h, c)
	}
	t.hull = h
}

// edge adds the row along the edge of the hull that lies under a point.
func (r *LP) edge(t *tracer, s int, at float64, keep func() bool) {
	k := 1
	for k < len(t.hull)-1 && t.hull[k].x < at {
		k++
	}
	if k >= len(t.hull) {
		return
	}
	slope, least := (t.hull[k].y-t.hull[k-1].y)/(t.hull[k].x-t.hull[k-1].x), math.Inf(1)
	if slope-slope != 0 {
		return
	}
	for _, c := range t.corners[s] {
		least = min(least, interval.Point(c.y).Sub(interval.Point(c.x).Scale(slope)).Lo)
	}
	count := len(r.rows)
	for _, term := range t.form.terms {
		r.put(term.column, r.number[term.coef].Scale(sides[s]))
	}
	r.put(t.base, interval.Point(-slope))
	owner := t.form.terms[len(t.form.terms)-1].column
	if r.endRow(owner, interval.New(least, math.Inf(1))); len(r.rows) > count && !keep() {
		r.truncate(count)
	}
}

func (r *LP) surroundCurve(t *tracer) {
	x, first := r.box[t.base], len(r.rows)
	if !t.trace(x) {
		return
	}
	for s := range sides {
		t.lowerHull(s)
		for _, share := range [3]float64{0.51, 0.15, 0.85} {
			r.edge(t, s, (1-share)*x.Lo+share*x.Hi, func() bool { return !r.repeats(first) })
		}
	}
}

func (r *LP) separateCurve(t *tracer) {
	for s := range sides {
		t.lowerHull(s)
		r.edge(t, s, r.Point[t.base], r.cuts)
	}
}
