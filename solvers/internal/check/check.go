// Package check recomputes how far a point is from satisfying a problem. No solver calls a result solved without it.
package check

import (
	"fmt"
	"math"

	"github.com/mdl-lang/mdl/factor"
)

// A Violation is the worst offender of one kind. A value that is not a finite number offends infinitely.
type Violation struct {
	Index    int     // of the variable or constraint; -1 if none is violated
	Amount   float64 // the distance from the bound, or from the nearest integer
	Relative float64 // the measure by which it is the worst: see [Report]
}

// A Report holds the worst violations at a point.
type Report struct {
	Bound       Violation // relative to 1 + |value|
	Integrality Violation // absolute
	Constraint  Violation // relative to 1 + |body|, less what rounding can explain in a sum of such terms
}

// Point checks x, which has a value for each variable of p.
func Point(p *factor.Problem, x []float64) Report {
	none := Violation{Index: -1}
	r := Report{none, none, none}
	for j := range p.Vars {
		v := &p.Vars[j]
		r.Bound.note(j, x[j], v.Lower, v.Upper, 0)
		if off := math.Abs(x[j] - math.Round(x[j])); v.Integer && off > r.Integrality.Amount {
			r.Integrality = Violation{j, off, off}
		}
	}
	for i := range p.Constraints {
		c := &p.Constraints[i]
		body, size := evaluate(p, c.Row, x)
		r.Constraint.note(i, body, c.Lower, c.Upper, 0x1p-50*size)
	}
	return r
}

// Value returns the value of a row of p at x; NaN where it is undefined.
func Value(p *factor.Problem, row factor.Row, x []float64) float64 {
	value, _ := evaluate(p, row, x)
	return value
}

// evaluate also returns the sum of the sizes of the linear terms.
func evaluate(p *factor.Problem, row factor.Row, x []float64) (value, size float64) {
	for _, t := range row.Terms {
		term := t.Coef * x[t.Var]
		value, size = value+term, size+math.Abs(term)
	}
	if row.Expr != factor.Zero {
		rest, err := p.Graph.Eval(row.Expr, x, p.Params)
		if err != nil {
			return math.NaN(), size
		}
		value += rest
	}
	return value, size
}

func (v *Violation) note(index int, value, lower, upper, noise float64) {
	amount, relative := math.Inf(1), math.Inf(1)
	if value-value == 0 && lower == lower && upper == upper {
		amount = max(lower-value, value-upper)
		relative = (amount - noise) / (1 + math.Abs(value))
	}
	if relative > v.Relative {
		*v = Violation{index, amount, relative}
	}
}

// Feasible reports whether the bounds and the constraints hold within a relative tolerance. It ignores integrality.
func (r Report) Feasible(tolerance float64) bool {
	return r.Bound.Relative <= tolerance && r.Constraint.Relative <= tolerance
}

// Worst describes the largest violation of any kind, or returns "" if there is none.
func (r Report) Worst(p *factor.Problem) string {
	switch worst := max(r.Bound.Relative, r.Integrality.Relative, r.Constraint.Relative); worst {
	case 0:
		return ""
	case r.Bound.Relative:
		return fmt.Sprintf("variable %s is outside its bounds by %.3g", p.VarName(r.Bound.Index), r.Bound.Amount)
	case r.Constraint.Relative:
		return fmt.Sprintf("constraint %s is violated by %.3g", p.ConstraintName(r.Constraint.Index), r.Constraint.Amount)
	}
	return fmt.Sprintf("variable %s is %.3g away from an integer", p.VarName(r.Integrality.Index), r.Integrality.Amount)
}
