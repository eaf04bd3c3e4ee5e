// Package piecewise rewrites piecewise-linear problems as linear or mixed-integer linear ones.
package piecewise

import (
	"errors"
	"strings"

	"github.com/mdl-lang/mdl/factor"
)

// ErrNotPiecewise says that a problem has a nonlinear part other than abs, min and max.
var ErrNotPiecewise = errors.New("the problem is not piecewise linear")

// A BoundsError says that a nonconvex term cannot be rewritten exactly unless some variables get finite bounds.
type BoundsError struct {
	Vars  []int    // in increasing order
	Names []string // of Vars
}

// Error names the variables.
func (e *BoundsError) Error() string {
	return "a nonconvex piecewise-linear term needs finite bounds on " + strings.Join(e.Names, ", ")
}

// Options control [Linearize]. The zero value is the default.
type Options struct {
	// Range, if not nil, returns bounds on a sum of terms in the problem's variables that hold at every feasible point;
	// infinite ones where it knows none. It is asked only where propagation has not found a bound that is needed.
	Range func(terms []factor.Term) (lo, hi float64)
}

// Linearize is not written yet.
func Linearize(p *factor.Problem, options Options) (*factor.Problem, error) {
	return nil, ErrNotPiecewise
}
