package piecewise

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// A term is coef*max(q - at, 0) for the quantity q with this id if it is a kink, and else coef*q.
type term struct {
	id       int32
	kink     bool
	at, coef float64
}

// A form is a constant plus terms, which are sorted by quantity, the linear one before the kinks, and these by place.
// It never changes. The nil form stands for a function that is not piecewise linear.
type form struct {
	constant float64
	terms    []term
}

func compareTerms(a, b term) int {
	if a.id == b.id && a.kink != b.kink {
		if a.kink {
			return 1
		}
		return -1
	}
	return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.at, b.at))
}

// newForm takes over the terms, and adds up those that are alike.
func newForm(constant float64, terms []term) *form {
	slices.SortFunc(terms, compareTerms)
	kept := terms[:0]
	for k := 0; k < len(terms); {
		t, size := terms[k], math.Abs(terms[k].coef)
		for k++; k < len(terms) && compareTerms(t, terms[k]) == 0; k++ {
			t.coef, size = t.coef+terms[k].coef, max(size, math.Abs(terms[k].coef))
		}
		if !(math.Abs(t.coef)/size <= 0x1p-50) && size != 0 { // the sign of a rounding error must not cost a binary
			kept = append(kept, t)
		}
	}
	return &form{constant, kept}
}

func linearForm(terms []factor.Term, constant float64) *form {
	converted := make([]term, len(terms))
	for k, t := range terms {
		converted[k] = term{id: t.Var, coef: t.Coef}
	}
	return newForm(constant, converted)
}

func single(id int32) *form { return &form{terms: []term{{id: id, coef: 1}}} }

func sum(forms ...*form) *form {
	var total form
	for _, f := range forms {
		if f == nil {
			return nil
		}
		total.constant, total.terms = total.constant+f.constant, append(total.terms, f.terms...)
	}
	return newForm(total.constant, total.terms)
}

func (f *form) times(c float64) *form {
	if f == nil {
		return nil
	}
	terms := slices.Clone(f.terms)
	for k := range terms {
		terms[k].coef *= c
	}
	return newForm(c*f.constant, terms)
}

func (f *form) minus(other *form) *form { return sum(f, other.times(-1)) }

func (f *form) isConstant() bool { return f != nil && len(f.terms) == 0 }

func isFinite(x float64) bool { return x-x == 0 }

func (f *form) isFinite() bool {
	return f != nil && isFinite(f.constant) && !slices.ContainsFunc(f.terms, func(t term) bool { return !isFinite(t.coef + t.at) })
}

// A curve is the terms of a form that belong to one quantity: a function of one variable.
type curve []term

func (f *form) curves() iter.Seq[curve] {
	return func(yield func(curve) bool) {
		for from, to := 0, 0; from < len(f.terms); from = to {
			for to < len(f.terms) && f.terms[to].id == f.terms[from].id {
				to++
			}
			if !yield(f.terms[from:to]) {
				return
			}
		}
	}
}

// A span is a closed interval.
type span struct{ lo, hi float64 }

func everything() span { return span{math.Inf(-1), math.Inf(1)} }

func nothing() span { return span{math.Inf(1), math.Inf(-1)} }

func (s span) plus(t span) span { return span{s.lo + t.lo, s.hi + t.hi} }
func (s span) hull(t span) span { return span{min(s.lo, t.lo), max(s.hi, t.hi)} }
func (s span) meet(t span) span { return span{max(s.lo, t.lo), min(s.hi, t.hi)} }

func between(a, b float64) span { return span{min(a, b), max(a, b)} }

// A line is slope*q + offset.
type line struct{ slope, offset float64 }

func (l line) over(s span) span {
	if l.slope == 0 {
		return span{l.offset, l.offset}
	}
	return between(l.slope*s.lo+l.offset, l.slope*s.hi+l.offset)
}

// pieces yields the straight pieces of a curve that meet the domain.
func (c curve) pieces(domain span) iter.Seq2[span, line] {
	return func(yield func(span, line) bool) {
		var l line
		from := domain.lo
		for _, t := range c {
			if t.kink && t.at >= domain.hi {
				break
			}
			if t.kink && t.at > from {
				if !yield(span{from, t.at}, l) {
					return
				}
				from = t.at
			}
			if l = (line{l.slope + t.coef, l.offset - t.coef*t.at}); math.Abs(l.slope) <= 0x1p-50*math.Abs(t.coef) {
				l.slope = 0
			}
		}
		yield(span{from, domain.hi}, l)
	}
}

// image returns the values that a curve takes on a domain.
func (c curve) image(domain span) span {
	values := nothing()
	for piece, l := range c.pieces(domain) {
		values = values.hull(l.over(piece))
	}
	return values
}

// preimage returns the hull of the points of a domain at which a curve has one of the values, give or take the slack.
func (c curve) preimage(domain, values span, slack float64) span {
	points := nothing()
	for piece, l := range c.pieces(domain) {
		reached := l.over(piece)
		if reached.lo > values.hi+slack || reached.hi < values.lo-slack {
			continue
		}
		if l.slope != 0 {
			s := between((values.lo-l.offset)/l.slope, (values.hi-l.offset)/l.slope)
			piece = span{min(max(s.lo, piece.lo), piece.hi), max(min(s.hi, piece.hi), piece.lo)}
		}
		points = points.hull(piece)
	}
	return points
}

// image encloses the values of a form, given a span for each quantity.
func (f *form) image(box []span) span {
	values := span{f.constant, f.constant}
	for c := range f.curves() {
		values = values.plus(c.image(box[c[0].id]))
	}
	return values
}
