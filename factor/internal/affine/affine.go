// Package affine adds sparse affine functions, and bounds what rounding does to them.
package affine

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/round"
)

// A Form is a constant plus terms, which are sorted by variable.
type Form struct {
	Constant float64
	Terms    []factor.Term
}

// Reset makes z a constant.
func (z *Form) Reset(c float64) { z.Constant, z.Terms = c, z.Terms[:0] }

// Set makes z a copy of x.
func (z *Form) Set(x *Form) { z.Constant, z.Terms = x.Constant, append(z.Terms[:0], x.Terms...) }

// Combine makes z, which must be neither of the others, about a*x + b*y + c. A factor of 0 leaves its form out.
// It returns a bound on the error where each variable j is at most sizes[j] in magnitude, or 1 if sizes is nil.
// That is 0 if nothing was rounded, and infinite if z is not finite.
func (z *Form) Combine(a float64, x *Form, b float64, y *Form, c float64, sizes []float64) float64 {
	var u, v []factor.Term
	var err, e float64
	if a != 0 {
		u = x.Terms
		c, err = round.Accumulate(c, a, x.Constant)
	}
	if b != 0 {
		v = y.Terms
		c, e = round.Accumulate(c, b, y.Constant)
	}
	err += e + (c - c)
	exact, roundings := err == 0, len(u)+len(v)+4
	z.Reset(c)
	for len(u)+len(v) > 0 {
		if len(u) == 0 || len(v) > 0 && v[0].Var < u[0].Var {
			a, b, u, v = b, a, v, u
		}
		t := u[0]
		t.Coef, e = round.Accumulate(0, a, t.Coef)
		if u = u[1:]; len(v) > 0 && v[0].Var == t.Var {
			var more float64
			t.Coef, more = round.Accumulate(t.Coef, b, v[0].Coef)
			v, e = v[1:], e+more
		}
		if e != 0 {
			if exact = false; sizes != nil {
				e *= sizes[t.Var]
			}
			err += e
		}
		if t.Coef != 0 {
			z.Terms = append(z.Terms, t)
		}
	}
	if exact {
		return 0
	}
	return round.Inflate(err, roundings)
}

// Size bounds the sum of the magnitudes of the coefficients.
func Size(terms []factor.Term) (size float64) {
	for _, t := range terms {
		size = round.AddUp(size, math.Abs(t.Coef))
	}
	return size
}
