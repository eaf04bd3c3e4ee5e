package relax

import (
	"cmp"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// A form is a linear function of the columns, sorted by column. Its numbers are nodes without variables, so it is exact.
type form struct {
	terms    []term
	constant factor.Node
}

type term struct {
	column int32
	coef   factor.Node
}

func single(column int32) form { return form{terms: []term{{column, factor.One}}} }

// multiply multiplies out.
func (l *lifter) multiply(a, b form) form {
	var mixed form
	for _, s := range a.terms {
		for _, t := range b.terms {
			mixed.terms = append(mixed.terms, term{l.productOf(s.column, t.column), l.Graph.Apply(factor.Mul, s.coef, t.coef)})
		}
	}
	return l.add(mixed, l.scale(a, factor.Mul, b.constant), l.scale(form{terms: b.terms}, factor.Mul, a.constant))
}

// scale multiplies or divides a form by a number.
func (l *lifter) scale(f form, op factor.Op, by factor.Node) form {
	scaled := form{constant: l.Graph.Apply(op, f.constant, by)}
	for _, t := range f.terms {
		if coef := l.Graph.Apply(op, t.coef, by); coef != factor.Zero {
			scaled.terms = append(scaled.terms, term{t.column, coef})
		}
	}
	return scaled
}

func (l *lifter) add(parts ...form) (total form) {
	var terms []term
	var numbers []factor.Node
	for _, f := range parts {
		terms, numbers = append(terms, f.terms...), append(numbers, f.constant)
	}
	total.constant = l.Graph.Apply(factor.Sum, numbers...)
	slices.SortStableFunc(terms, func(a, b term) int { return cmp.Compare(a.column, b.column) })
	for len(terms) > 0 {
		j := terms[0].column
		for numbers = numbers[:0]; len(terms) > 0 && terms[0].column == j; terms = terms[1:] {
			numbers = append(numbers, terms[0].coef)
		}
		if coef := l.Graph.Apply(factor.Sum, numbers...); coef != factor.Zero {
			total.terms = append(total.terms, term{j, coef})
		}
	}
	return total
}

// nodeOf returns a form as an expression in the columns.
func (l *lifter) nodeOf(f form) factor.Node {
	var parts []factor.Node
	for _, t := range f.terms {
		parts = append(parts, l.Graph.Apply(factor.Mul, t.coef, l.Graph.Var(int(t.column))))
	}
	return l.Graph.Apply(factor.Sum, append(parts, f.constant)...)
}
