package poly

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor/internal/lift"
	"github.com/mdl-lang/mdl/factor/internal/round"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A polynomial has finite terms, by rising degree. In either basis a monomial lies in [-1, 1].
type polynomial struct {
	terms []term
	size  float64 // at least the sum of the coefficients' magnitudes
}

type term struct {
	id, degree int32
	coef       float64
}

func (p *polynomial) constant() float64 {
	if len(p.terms) > 0 && p.terms[0].id == 0 {
		return p.terms[0].coef
	}
	return 0
}

// An accumulator adds up polynomials, and a bound on what the sum leaves out. It is empty between operations.
type accumulator struct {
	coefs   []float64 // by monomial
	touched []int32   // may list a monomial twice
	err     float64   // what was dropped or rounded away, itself rounded to nearest
	steps   int       // bounds the roundings in err
	starts  [MaxOrder + 2]int32
}

func (a *accumulator) addError(err float64) { a.err, a.steps = a.err+err, a.steps+1 }

func (a *accumulator) addTerm(id int32, c, coef float64) {
	if a.coefs[id] == 0 {
		a.touched = append(a.touched, id)
	}
	sum, err := round.Accumulate(a.coefs[id], c, coef)
	a.coefs[id], a.err, a.steps = sum, a.err+err, a.steps+2
}

// add adds c*p.
func (a *accumulator) add(c float64, p *polynomial) {
	for _, t := range p.terms {
		a.addTerm(t.id, c, t.coef)
	}
}

// addInterval adds a number from a bounded interval.
func (a *accumulator) addInterval(c interval.Interval) {
	if c != (interval.Interval{}) {
		a.addTerm(0, 1, c.Mid())
		a.addError(c.Rad())
	}
}

// mostPairs bounds the work of a product.
const mostPairs = 1 << 22

// addProduct adds c*x*y for a c of 1 or 2.
//
// Each addition errs by at most Unit times its result, so those are summed as it goes (Wilkinson's running error
// bound). The terms are taken from the highest degree down, which usually means that the large ones come last.
func (s *Space) addProduct(c float64, x, y *polynomial) {
	a, m := &s.sum, &s.monomials
	reach := s.reach(x, y)
	var noise, dropped, beyond float64
	within := len(y.terms) // y.terms[:within] are to be multiplied by the current term; beyond is the size of the rest
	for _, u := range x.terms {
		for u.degree > 0 && within > 0 && y.terms[within-1].degree > max(0, reach-u.degree) {
			within--
			beyond += math.Abs(y.terms[within].coef)
		}
		dropped += math.Abs(c*u.coef) * beyond
	}
	for i := len(x.terms) - 1; i >= 0; i-- {
		u := x.terms[i]
		for within < len(y.terms) && (u.degree == 0 || y.terms[within].degree <= max(0, reach-u.degree)) {
			within++
		}
		row, coef := m.row(u.id), c*u.coef
		for j := within - 1; j >= 0; j-- {
			v := &y.terms[j]
			var p product
			if int(v.id) < len(row) {
				p = row[v.id]
			}
			if p.weight == 0 {
				p = s.multiply(u.id, v.id)
			}
			whole := coef * v.coef
			dropped += math.Abs(whole) * float64(p.dropped)
			part := whole * float64(p.weight)
			for _, id := range m.results[p.first : p.first+p.count] {
				old := a.coefs[id]
				if old == 0 {
					a.touched = append(a.touched, id)
				}
				a.coefs[id] = old + part
				noise += math.Abs(old + part)
			}
			a.steps += int(p.count) + 1
		}
	}
	a.steps += len(x.terms) + len(y.terms) + 8
	a.err += dropped + round.Unit*(noise+c*x.size*y.size)
}

// reach returns the largest sum of degrees for which pairs of terms are multiplied out. A constant always is.
// Of Chebyshev polynomials, even a pair beyond the order may have a part within it.
func (s *Space) reach(x, y *polynomial) int32 {
	reach := int32(s.order)
	if s.basis == Chebyshev {
		reach *= 2
	}
	if len(x.terms)*len(y.terms) <= mostPairs {
		return reach
	}
	var upTo [2*MaxOrder + 1]int // the terms of y up to each degree
	for _, v := range y.terms {
		upTo[v.degree]++
	}
	for d := 1; d < len(upTo); d++ {
		upTo[d] += upTo[d-1]
	}
	for ; reach > 1; reach-- {
		pairs := 0
		for _, u := range x.terms {
			pairs += upTo[max(0, reach-u.degree)]
		}
		if pairs <= mostPairs {
			break
		}
	}
	if int(reach) < s.order {
		s.err = ErrTooManyTerms
	}
	return reach
}

// addModelProduct adds the product of two functions. With their polynomials P and Q, fg - PQ = (f - P)g + P(g - Q).
func (s *Space) addModelProduct(f, g *Model) {
	s.addProduct(1, &f.polynomial, &g.polynomial)
	cross := func(f, g *Model) float64 {
		return round.AddUp(round.MulUp(f.err, g.value.Mag()), round.MulUp(min(f.size, round.AddUp(f.value.Mag(), f.err)), g.err))
	}
	if f.err != 0 || g.err != 0 {
		s.sum.addError(math.Abs(min(cross(f, g), cross(g, f))))
	}
}

// gather moves the sum into z, and returns a bound on its error. That is infinite after an overflow.
// Terms that together would add less than a thousandth to the error are not worth keeping.
func (s *Space) gather(z *polynomial) (err float64) {
	a, list := &s.sum, s.monomials.list
	negligible := a.err / 1024 / float64(len(a.touched))
	starts := a.starts[:s.order+2]
	clear(starts)
	// The sum is moved to the upper half of z first, and then sorted by degree into the lower.
	terms := slices.Grow(z.terms[:0], 2*len(a.touched))[:2*len(a.touched)]
	unsorted := terms[len(a.touched):len(a.touched)]
	size := 0.0
	for _, id := range a.touched {
		c := a.coefs[id]
		if a.coefs[id] = 0; math.Abs(c) <= negligible || int(list[id].degree) > s.order {
			a.err += math.Abs(c)
			continue
		}
		size += math.Abs(c)
		unsorted = append(unsorted, term{id, list[id].degree, c})
		starts[list[id].degree+1]++
	}
	for d := 1; d < len(starts); d++ {
		starts[d] += starts[d-1]
	}
	for _, t := range unsorted {
		terms[starts[t.degree]] = t
		starts[t.degree]++
	}
	z.terms, z.size = terms[:len(unsorted)], round.Inflate(size, len(unsorted))
	err = round.Inflate(a.err, a.steps+len(a.touched))
	a.touched, a.err, a.steps = a.touched[:0], 0, 0
	if z.size > math.MaxFloat64 || err > math.MaxFloat64 {
		z.terms, z.size = terms[:0], 0
		return math.Inf(1)
	}
	return err
}

// finish makes z the model that has been added up, unless the interval alone has a smaller remainder.
func (s *Space) finish(z *Model, known interval.Enclosure) {
	z.err = s.gather(&z.polynomial)
	c := z.constant()
	swing := round.AddUp(round.AddUp(z.size, -math.Abs(c)), z.err)
	known = lift.Narrow(known, interval.Point(c).Add(plusMinus(swing)))
	if 2*z.err >= known.Hi-known.Lo {
		s.Enclose(z, known)
		return
	}
	z.value, z.lost = known.Interval, interval.Smooth-known.Grade
}

// algebra gives the operations from which package lift makes the others.
type algebra struct{ s *Space }

func (algebra) Enclosure(x *Model) interval.Enclosure { return x.Enclosure() }

func (g algebra) Forget(z *Model, known interval.Enclosure) { g.s.Enclose(z, known) }

func (g algebra) Combine(z *Model, a float64, x *Model, b float64, y *Model, c interval.Interval, known interval.Enclosure) {
	g.s.sum.addModel(a, x)
	g.s.sum.addModel(b, y)
	g.s.sum.addInterval(c)
	g.s.finish(z, known)
}

func (a *accumulator) addModel(c float64, x *Model) {
	if c != 0 {
		a.add(c, &x.polynomial)
		a.addError(math.Abs(c) * x.err)
	}
}

func (g algebra) Multiply(z, x, y *Model, known interval.Enclosure) {
	g.s.addModelProduct(x, y)
	g.s.finish(z, known)
}
