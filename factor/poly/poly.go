// Package poly is the arithmetic of Taylor models (Makino and Berz, 2003) and Chebyshev models (Brisebarre and Joldes,
// 2010; Rajyaguru, Villanueva, Houska and Chachuat, 2017).
//
// A model of a function is a sparse polynomial in variables t that range over [-1, 1], and a remainder that bounds the
// difference wherever the function is defined. The remainder includes all rounding errors. Beside these a model keeps
// an interval that holds the function's values, so it is never worse than interval arithmetic, and falls back on it at
// poles and on unbounded boxes.
//
// Models belong to a [Space], whose methods set their first argument. That may be one of the others. A model reuses its
// storage, so a computation that is repeated allocates nothing.
package poly

import (
	"fmt"
	"iter"
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/lift"
	"github.com/mdl-lang/mdl/factor/internal/round"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A Basis says what the terms of a polynomial are, and how a function is approximated.
type Basis uint8

// The bases.
const (
	Taylor    Basis = iota // products of powers t^k; functions are expanded about a point
	Chebyshev              // products of Chebyshev polynomials T_k(t); functions are interpolated, which suits wide boxes
)

// The limits of a space.
const (
	MaxOrder = 40    // of the total degree
	MaxTerms = 20000 // distinct terms, in all of its models together
)

// ErrTooManyTerms says that terms within the order were moved to the remainder, which leaves the models valid but wider.
var ErrTooManyTerms = fmt.Errorf("a model needs more than the limit of %d terms", MaxTerms)

// A Model encloses a function. Its zero value is the constant 0. Copy it with [Space.Set], since an assignment shares
// its storage.
type Model struct {
	polynomial
	err   float64           // the radius of the remainder; if it is infinite, there are no terms
	value interval.Interval // holds the function
	lost  interval.Grade    // Smooth less the grade
}

// Enclosure returns a quick enclosure of the function. [Space.Range] takes longer and is tighter.
func (m *Model) Enclosure() interval.Enclosure {
	return interval.Enclosure{Interval: m.value, Grade: interval.Smooth - m.lost}
}

// Remainder returns an interval around 0 that holds the function less its polynomial.
func (m *Model) Remainder() interval.Interval { return plusMinus(m.err) }

// Constant returns the coefficient of the term of degree 0.
func (m *Model) Constant() float64 { return m.constant() }

func plusMinus(r float64) interval.Interval { return interval.Interval{Lo: -r, Hi: r} }

// A Space is a basis and an order, with the tables and work space for its models. It serves one goroutine at a time.
type Space struct {
	basis Basis
	order int
	err   error

	monomials monomials
	sum       accumulator
	rules     lift.Rules[Model]
	composer  composer
	bounder   bounder
	spare     Model
}

// NewSpace returns a space of polynomials whose total degree is at most the order, from 1 to [MaxOrder].
func NewSpace(basis Basis, order int) (*Space, error) {
	if order < 1 || order > MaxOrder {
		return nil, fmt.Errorf("the order must be from 1 to %d, not %d", MaxOrder, order)
	}
	if basis > Chebyshev {
		return nil, fmt.Errorf("there is no basis %d", basis)
	}
	s := &Space{basis: basis, order: order}
	s.rules.Algebra = algebra{s}
	s.intern(nil)
	return s, nil
}

// Basis returns the basis of s.
func (s *Space) Basis() Basis { return s.basis }

// Order returns the order of s.
func (s *Space) Order() int { return s.order }

// Err returns [ErrTooManyTerms] if s has reached that limit.
func (s *Space) Err() error { return s.err }

// Var makes z the variable that runs through x as t[j] runs through [-1, 1]: it is x.Mid() + x.Rad()*t[j].
// The index j must not be negative.
func (s *Space) Var(z *Model, j int, x interval.Interval) {
	s.Const(z, x)
	if !x.IsBounded() || x.Lo == x.Hi {
		return
	}
	if id, ok := s.variable(j); ok {
		z.terms, z.size, z.err = append(z.terms, term{id, 1, z.err}), round.AddUp(z.size, z.err), 0
	}
}

// Const makes z a model of any function with values in x.
func (s *Space) Const(z *Model, x interval.Interval) { s.Enclose(z, interval.Leaf(x)) }

// Enclose is [Space.Const] for a function with a grade.
func (s *Space) Enclose(z *Model, x interval.Enclosure) {
	*z = Model{polynomial{terms: z.terms[:0]}, math.Inf(1), x.Interval, interval.Smooth - x.Grade}
	if !x.IsBounded() {
		return
	}
	mid := x.Mid()
	if z.err = x.Rad(); mid != 0 {
		z.terms, z.size = append(z.terms, term{0, 0, mid}), math.Abs(mid)
	}
}

// Set makes z a copy of x.
func (s *Space) Set(z, x *Model) {
	terms := append(z.terms[:0], x.terms...)
	*z = *x
	z.terms = terms
}

// Narrow records that the function of z also lies in an enclosure, and has no better grade.
func (s *Space) Narrow(z *Model, x interval.Enclosure) {
	x.Grade = min(x.Grade, z.Enclosure().Grade)
	x = lift.Narrow(x, z.value)
	z.value, z.lost = x.Interval, interval.Smooth-x.Grade
}

// Split makes z the polynomial of x, with no remainder, and returns the remainder of x.
func (s *Space) Split(z, x *Model) interval.Interval {
	remainder := x.Remainder()
	s.Set(z, x)
	z.err, z.value, z.lost = 0, s.quickBound(z.terms), 0
	return remainder
}

// Add makes z = x + y.
func (s *Space) Add(z, x, y *Model) { s.rules.Add(z, x, 1, y) }

// Sub makes z = x - y.
func (s *Space) Sub(z, x, y *Model) { s.rules.Add(z, x, -1, y) }

// Mul makes z = x*y.
func (s *Space) Mul(z, x, y *Model) { s.rules.Mul(z, x, y) }

// Shift makes z = x + c, for any function c with values in that interval.
func (s *Space) Shift(z, x *Model, c interval.Interval) {
	s.Const(&s.spare, c)
	s.Add(z, x, &s.spare)
}

// Scale makes z = c*x, for any function c with values in that interval.
func (s *Space) Scale(z, x *Model, c interval.Interval) {
	s.Const(&s.spare, c)
	s.Mul(z, x, &s.spare)
}

// Dot makes z the sum of the products x[i]*y[i], in less time than the single operations take.
func (s *Space) Dot(z *Model, x, y []*Model) {
	known := interval.Leaf(interval.Interval{})
	for i, a := range x {
		b := y[i]
		product := a.value.Mul(b.value)
		if a == b {
			product = a.value.Sqr()
		}
		known = interval.Enclosure{Interval: known.Add(product), Grade: min(known.Grade, interval.Smooth-max(a.lost, b.lost))}
		s.addModelProduct(a, b)
	}
	s.finish(z, known)
}

// Apply makes z = op on the arguments, as [interval.Apply] does. The exponent of a Pow is taken to be fixed, and only
// its enclosure counts.
func (s *Space) Apply(z *Model, op factor.Op, args ...*Model) {
	switch arity := op.Arity(); {
	case op == factor.Sum && len(args) == 0:
		s.Const(z, interval.Interval{})
	case len(args) == 0 || op == factor.Call:
		s.Enclose(z, interval.Apply(op))
	case arity > 0:
		var operands [3]*Model
		copy(operands[:], args)
		s.rules.Apply(z, op, operands, arity)
	default:
		s.Set(&s.spare, args[0])
		for _, y := range args[1:] {
			s.rules.Apply(&s.spare, op, [3]*Model{&s.spare, y}, 2)
		}
		s.Set(z, &s.spare)
	}
}

// VariablePow makes z = x^y, as [interval.VariablePow] does.
func (s *Space) VariablePow(z, x, y *Model) { s.rules.VariablePow(z, x, y) }

// A Power is t[Var]^Degree in a Taylor model, and T_Degree(t[Var]) in a Chebyshev model.
type Power struct{ Var, Degree int }

// Terms yields the terms of the polynomial of m, by rising degree: the factors of each, and its coefficient.
// The slice of factors is valid until the next term.
func (s *Space) Terms(m *Model) iter.Seq2[[]Power, float64] {
	return func(yield func([]Power, float64) bool) {
		var powers []Power
		for _, t := range m.terms {
			powers = powers[:0]
			for _, p := range s.monomials.powersOf(t.id) {
				powers = append(powers, Power{s.monomials.variables[p.slot], int(p.degree)})
			}
			if !yield(powers, t.coef) {
				return
			}
		}
	}
}

// Linear returns the coefficient of t[j] in m.
func (s *Space) Linear(m *Model, j int) float64 {
	if slot, ok := s.monomials.slots[j]; ok {
		for _, t := range m.terms {
			if t.id == s.monomials.linear[slot] {
				return t.coef
			}
		}
	}
	return 0
}

// At encloses the function of m where each t[j] lies in the given part of [-1, 1], or beyond the slice in all of it.
// It bounds term by term, which suits points and small parts.
func (s *Space) At(m *Model, t []interval.Interval) interval.Interval {
	sum := m.Remainder()
	for _, term := range m.terms {
		product := interval.Point(term.coef)
		for _, p := range s.monomials.powersOf(term.id) {
			x := unit
			if j := s.monomials.variables[p.slot]; j < len(t) {
				x = t[j].Intersect(unit)
			}
			product = product.Mul(s.basisAt(int(p.degree), x))
		}
		sum = sum.Add(product)
	}
	return sum.Intersect(m.value)
}

var unit = interval.Interval{Lo: -1, Hi: 1}

func (s *Space) basisAt(k int, t interval.Interval) interval.Interval {
	if s.basis == Taylor || k == 1 {
		return t.Pow(float64(k))
	}
	return apply(factor.Cos, apply(factor.Acos, t).Scale(float64(k)))
}

func apply(op factor.Op, x interval.Interval) interval.Interval {
	return interval.Apply(op, interval.Leaf(x)).Interval
}
