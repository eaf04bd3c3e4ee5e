package poly

import (
	"cmp"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor/internal/lift"
	"github.com/mdl-lang/mdl/factor/internal/round"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A bounder is the work space for the range of a polynomial.
type bounder struct {
	leaders []int32 // by slot: a variable of the same group
	terms   []term
	tensor  tensor
}

// Range returns an enclosure of the function of m. It splits the polynomial into parts that share no variable.
// The terms of low degree in few variables are bounded by their Bernstein coefficients, with some subdivision, which
// comes close to the true range of the polynomial.
func (s *Space) Range(m *Model) interval.Enclosure {
	sum := m.Remainder().Add(interval.Point(m.constant()))
	for terms := s.grouped(m.terms); len(terms) > 0; {
		n := 1
		for n < len(terms) && s.group(terms[n]) == s.group(terms[0]) {
			n++
		}
		sum, terms = sum.Add(s.groupBound(terms[:n], m.err)), terms[n:]
	}
	return lift.Narrow(m.Enclosure(), sum)
}

// grouped returns the terms other than the constant, by group and then by degree.
func (s *Space) grouped(terms []term) []term {
	b, m := &s.bounder, &s.monomials
	if len(terms) > 0 && terms[0].id == 0 {
		terms = terms[1:]
	}
	b.leaders = slices.Grow(b.leaders[:0], len(m.variables))[:len(m.variables)]
	for _, t := range terms {
		for _, p := range m.powersOf(t.id) {
			b.leaders[p.slot] = p.slot
		}
	}
	for _, t := range terms {
		for _, p := range m.powersOf(t.id)[1:] {
			b.leaders[b.leader(p.slot)] = s.group(t)
		}
	}
	b.terms = append(b.terms[:0], terms...)
	slices.SortStableFunc(b.terms, func(x, y term) int { return cmp.Compare(s.group(x), s.group(y)) })
	return b.terms
}

func (s *Space) group(t term) int32 { return s.bounder.leader(s.monomials.powersOf(t.id)[0].slot) }

func (b *bounder) leader(slot int32) int32 {
	for b.leaders[slot] != slot {
		b.leaders[slot] = b.leaders[b.leaders[slot]]
		slot = b.leaders[slot]
	}
	return slot
}

// groupBound need not be much finer than the remainder.
func (s *Space) groupBound(terms []term, remainder float64) interval.Interval {
	bound := s.quickBound(terms)
	for n := len(terms); n > 1 && terms[n-1].degree > 1; {
		if s.shapeTensor(terms[:n]) {
			return bound.Intersect(s.bernsteinBound(terms[:n], remainder).Add(s.quickBound(terms[n:])))
		}
		for top := terms[n-1].degree; n > 0 && terms[n-1].degree == top; {
			n--
		}
	}
	return bound
}

// quickBound bounds the linear and the square term of each variable together (Lin and Stadtherr, 2007), and the other
// terms one by one.
func (s *Space) quickBound(terms []term) interval.Interval {
	m, slopes := &s.monomials, s.sum.coefs
	var sum interval.Interval
	var below, above float64
	for _, t := range terms {
		entry := m.list[t.id]
		switch {
		case t.degree == 0:
			sum = interval.Point(t.coef)
		case t.degree == 1:
			slopes[t.id] = t.coef
		case t.degree == 2 && entry.count == 1:
			linear := m.linear[m.powers[entry.first].slot]
			sum, slopes[linear] = sum.Add(s.parabola(slopes[linear], t.coef)), 0
		case s.basis == Taylor && entry.even:
			below, above = below+max(0, -t.coef), above+max(0, t.coef)
		default:
			below, above = below+math.Abs(t.coef), above+math.Abs(t.coef)
		}
	}
	for _, t := range terms {
		if t.degree == 1 {
			below, above, slopes[t.id] = below+math.Abs(slopes[t.id]), above+math.Abs(slopes[t.id]), 0
		}
	}
	return sum.Add(interval.Interval{Lo: -round.Inflate(below, len(terms)), Hi: round.Inflate(above, len(terms))})
}

// parabola returns the range of a*t + b*t^2, or of a*t + b*T_2(t). Both are b at the ends, give or take a.
func (s *Space) parabola(a, b float64) interval.Interval {
	ends := interval.Point(b).Add(plusMinus(math.Abs(a)))
	square, constant := interval.Point(b), interval.Interval{}
	if s.basis == Chebyshev {
		square, constant = square.Scale(2), square.Neg()
	}
	if math.Abs(a) >= 2*square.Mag() {
		return ends
	}
	return ends.Hull(constant.Sub(interval.Point(a).Div(square).Scale(a).Scale(0.25)))
}
