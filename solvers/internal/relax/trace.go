package relax

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A tracer encloses the graph of a curve on the current box, in pieces that it halves where a row needs that.
type tracer struct {
	*curve
	params       []float64
	ends, middle *interval.Evaluator // the value; and the value and its derivatives
	pieces       []piece             // in order; none if the curve could not be traced
	hull         []corner
	found        [3]interval.Enclosure
	side         [1]interval.Interval
}

// A piece is a part of the range of a curve's column.
type piece struct {
	x      [2]float64
	values [2]interval.Interval // of the function at those ends
	// By side and end: side*function lies above the line between these heights. They are +Inf if it is undefined.
	floor [2][2]float64
}

type corner struct{ x, y float64 }

const firstPieces, mostPieces = 8, 200

func newTracer(g *factor.Graph, c *curve, params []float64) tracer {
	return tracer{curve: c, params: params, ends: interval.NewEvaluator(g, c.value), middle: interval.NewEvaluator(g, c.value, c.slope, c.bend)}
}

func (t *tracer) at(x float64) interval.Interval {
	t.side[0] = interval.Point(x)
	t.ends.Eval(t.found[:], t.side[:], t.params)
	return t.found[0].Interval
}

// trace makes the first pieces, and reports whether the function is bounded on them.
func (t *tracer) trace(x interval.Interval) bool {
	if t.pieces = t.pieces[:0]; !x.IsBounded() || !(x.Hi-x.Lo > 1e-9*x.Mag()) {
		return false
	}
	a, left := x.Lo, t.at(x.Lo)
	for k := 1; k <= firstPieces; k++ {
		b := x.Hi
		if k < firstPieces {
			b = min(max(a, x.Lo+(x.Hi/firstPieces-x.Lo/firstPieces)*float64(k)), x.Hi)
		}
		p, bounded := t.enclose(a, b, left, t.at(b))
		if !bounded {
			t.pieces = t.pieces[:0]
			return false
		}
		t.pieces, a, left = append(t.pieces, p), b, p.values[1]
	}
	return true
}

// enclose makes a piece. The function is no further below its chord than its second derivative allows, or else it stays
// within its range.
func (t *tracer) enclose(a, b float64, left, right interval.Interval) (p piece, bounded bool) {
	p, t.side[0] = piece{x: [2]float64{a, b}, values: [2]interval.Interval{left, right}}, interval.New(a, b)
	t.middle.Eval(t.found[:], t.side[:], t.params)
	// A derivative's formula is that of one piece at a kink, so the function must be smooth and so must they.
	smooth := min(t.found[0].Grade, t.found[1].Grade, t.found[2].Grade) == interval.Smooth && !left.IsEmpty() && !right.IsEmpty()
	for s, sign := range sides {
		least := t.found[0].Scale(sign).Lo
		if p.floor[s] = [2]float64{least, least}; smooth {
			sag := interval.New(0, max(0, t.found[2].Scale(sign).Hi)).Mul(interval.Point(t.side[0].Width()).Sqr()).Scale(0.125)
			if first, last := left.Scale(sign).Sub(sag).Lo, right.Scale(sign).Sub(sag).Lo; first+last > 2*least {
				p.floor[s] = [2]float64{first, last}
			}
		}
		if math.IsInf(min(p.floor[s][0], p.floor[s][1]), -1) {
			return p, false
		}
	}
	return p, true
}

// support estimates the least of side*function - slope*x: from below by the piece that it returns, and from above by
// the values at the ends of all.
func (t *tracer) support(s int, slope float64) (below, above float64, lowest int) {
	below, above = math.Inf(1), math.Inf(1)
	for k := range t.pieces {
		p := &t.pieces[k]
		for end, x := range p.x {
			if v := p.floor[s][end] - slope*x; v < below {
				below, lowest = v, k
			}
			if v := sides[s]*p.values[end].Lo - slope*x; v < above && !p.values[end].IsEmpty() {
				above = v
			}
		}
	}
	return below, above, lowest
}

// refine halves pieces until the lower estimate of support has come a share of the way from a level to the upper one.
// It reports whether it has halved any.
func (t *tracer) refine(s int, slope, level, share float64) (halved bool) {
	const effort = 40
	for range min(effort, mostPieces-len(t.pieces)) {
		below, above, k := t.support(s, slope)
		p := t.pieces[k]
		at := p.x[0]/2 + p.x[1]/2
		if !(above-below > (1-share)*math.Abs(above-level)) || !(p.x[0] < at && at < p.x[1]) {
			break
		}
		value := t.at(at)
		first, fine := t.enclose(p.x[0], at, p.values[0], value)
		second, bounded := t.enclose(at, p.x[1], value, p.values[1])
		if !fine || !bounded {
			break
		}
		t.pieces, halved = slices.Replace(t.pieces, k, k+1, first, second), true
	}
	return halved
}

// least returns a number below side*function - slope*x.
func (t *tracer) least(s int, slope float64) float64 {
	least := math.Inf(1)
	for k := range t.pieces {
		for end, y := range t.pieces[k].floor[s] {
			least = min(least, interval.Point(y).Sub(interval.Point(t.pieces[k].x[end]).Scale(slope)).Lo)
		}
	}
	return least
}

// lowerHull sets hull to the corners that the lower convex hull of a side passes through. It only chooses slopes, so
// it may round.
func (t *tracer) lowerHull(s int) {
	h := t.hull[:0]
	for k := range 2 * len(t.pieces) {
		c := corner{t.pieces[k/2].x[k%2], t.pieces[k/2].floor[s][k%2]}
		if math.IsInf(c.y, 1) {
			continue
		}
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

// slopeAt returns that of the edge of the hull that lies under a point, or NaN.
func (t *tracer) slopeAt(x float64) float64 {
	k := 1
	for k < len(t.hull)-1 && t.hull[k].x < x {
		k++
	}
	if k >= len(t.hull) {
		return math.NaN()
	}
	return (t.hull[k].y - t.hull[k-1].y) / (t.hull[k].x - t.hull[k-1].x)
}

// edge adds the row with a slope that supports a side. It stays if keep approves of it.
func (r *LP) edge(t *tracer, s int, slope float64, keep func() bool) {
	if slope-slope != 0 {
		return
	}
	count := len(r.rows)
	for _, term := range t.form.terms {
		r.put(term.column, r.number[term.coef].Scale(sides[s]))
	}
	r.put(t.base, interval.Point(-slope))
	owner := t.form.terms[len(t.form.terms)-1].column
	if r.endRow(owner, interval.New(t.least(s, slope), math.Inf(1))); len(r.rows) > count && !keep() {
		r.truncate(count)
	}
}

func (r *LP) surroundCurve(t *tracer) {
	x, first := r.box[t.base], len(r.rows)
	if !t.trace(x) {
		return
	}
	if len(t.form.terms) == 1 { // a column, whose range the planes around its users rest on
		for s := range sides {
			_, opposite, _ := t.support(1-s, 0)
			t.refine(s, 0, -opposite, rangeShare)
		}
		r.narrow(t.form.terms[0].column, interval.New(t.least(0, 0), -t.least(1, 0)))
	}
	for s := range sides {
		t.lowerHull(s)
		for _, share := range [3]float64{0.51, 0.15, 0.85} {
			r.edge(t, s, t.slopeAt((1-share)*x.Lo+share*x.Hi), func() bool { return !r.repeats(first) })
		}
	}
}

const rangeShare = 0.98

// separateCurve traces the curve more finely where the solution lies beyond its hull, and cuts that off.
func (r *LP) separateCurve(t *tracer) {
	x, y := r.Point[t.base], 0.0
	for _, term := range t.form.terms {
		y += r.number[term.coef].Lo * r.Point[term.column]
	}
	for s, sign := range sides {
		t.lowerHull(s)
		for range 3 {
			slope := t.slopeAt(x)
			level := sign*y - slope*x
			if _, above, _ := t.support(s, slope); !(above-level > 1e-7*math.Abs(y)) || !t.refine(s, slope, level, 0.9) {
				break
			}
			t.lowerHull(s)
		}
		r.edge(t, s, t.slopeAt(x), r.cuts)
	}
}
