package tableau

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/mdl-lang/mdl/factor"
)

// A form is a problem as equations in variables that are not negative, with a basis of slacks and artificial variables.
type form struct {
	columns    []string
	artificial int // the first such column
	rows       [][]*big.Rat
	basis      []int
	costs      []*big.Rat // of the first columns, and then the constant
	maximize   bool
	notes      []string
	variables  []substitution
}

// A substitution is a variable of the problem: its offset, plus one column, less another. Either may be -1.
type substitution struct {
	offset      *big.Rat
	plus, minus int
}

func decimal(x float64) *big.Rat {
	if r, ok := new(big.Rat).SetString(strconv.FormatFloat(x, 'g', -1, 64)); ok {
		return r
	}
	return new(big.Rat)
}

func zeros(n int) []*big.Rat { return slices.Repeat([]*big.Rat{new(big.Rat)}, n) }

func present(bound float64) bool { return math.Abs(bound) < 1e20 }

func (f *form) column(name string) int {
	f.columns = append(f.columns, name)
	return len(f.columns) - 1
}

// A relation is a row before its slack is added. The sense is 1 for <=, 0 for = and -1 for >=.
type relation struct {
	name    string
	entries []*big.Rat
	sense   int64
}

func standardForm(p *factor.Problem) *form {
	f := &form{}
	for j, v := range p.Vars {
		f.substitute(p.VarName(j), v)
	}
	var relations []relation
	add := func(name string, terms []factor.Term, bound float64, sense int64) {
		entries := f.expand(terms, 0)
		right := &entries[len(entries)-1]
		if *right = new(big.Rat).Sub(decimal(bound), *right); (*right).Sign() < 0 || (*right).Sign() == 0 && sense < 0 {
			for k, entry := range entries {
				entries[k] = new(big.Rat).Neg(entry)
			}
			sense = -sense
		}
		relations = append(relations, relation{name, entries, sense})
	}
	for i, c := range p.Constraints {
		switch name := p.ConstraintName(i); {
		case c.IsEquation():
			add(name, c.Terms, c.Lower, 0)
		case present(c.Lower) && present(c.Upper):
			add(name+".lb", c.Terms, c.Lower, -1)
			add(name+".ub", c.Terms, c.Upper, 1)
		case present(c.Lower):
			add(name, c.Terms, c.Lower, -1)
		case present(c.Upper):
			add(name, c.Terms, c.Upper, 1)
		}
	}
	for j, v := range p.Vars {
		if present(v.Lower) && present(v.Upper) {
			add(p.VarName(j)+".ub", []factor.Term{{Var: int32(j), Coef: 1}}, v.Upper, 1)
		}
	}
	if f.costs = f.expand(nil, 0); len(p.Objectives) > 0 {
		o := p.Objectives[0]
		f.costs, f.maximize = f.expand(o.Terms, o.Constant), o.Maximize
	}
	f.complete(relations)
	return f
}

func (f *form) substitute(name string, v factor.Variable) {
	s := substitution{new(big.Rat), -1, -1}
	switch {
	case v.Lower == 0:
		s.plus = f.column(name)
	case present(v.Lower):
		s.offset, s.plus = decimal(v.Lower), f.column(name+"'")
		f.notes = append(f.notes, fmt.Sprintf("%s = %s + %[1]s'", name, s.offset.RatString()))
	case present(v.Upper):
		s.offset, s.minus = decimal(v.Upper), f.column(name+"'")
		f.notes = append(f.notes, fmt.Sprintf("%s = %s - %[1]s'", name, s.offset.RatString()))
	default:
		s.plus, s.minus = f.column(name+"+"), f.column(name+"-")
		f.notes = append(f.notes, fmt.Sprintf("%s = (%[1]s+) - (%[1]s-)", name))
	}
	f.variables = append(f.variables, s)
}

// expand returns the coefficients of a sum in the columns so far, and then its constant.
func (f *form) expand(terms []factor.Term, constant float64) []*big.Rat {
	entries, sum := zeros(len(f.columns)), decimal(constant)
	for _, t := range terms {
		s, coef := f.variables[t.Var], decimal(t.Coef)
		if sum.Add(sum, new(big.Rat).Mul(coef, s.offset)); s.plus >= 0 {
			entries[s.plus] = coef
		}
		if s.minus >= 0 {
			entries[s.minus] = new(big.Rat).Neg(coef)
		}
	}
	return append(entries, sum)
}

// complete adds the slacks, and an artificial variable where the slack cannot be basic.
func (f *form) complete(relations []relation) {
	structural, slacks := len(f.columns), make([]int, len(relations))
	for i, r := range relations {
		if r.sense != 0 {
			slacks[i] = f.column("s(" + r.name + ")")
		}
	}
	f.artificial, f.basis = len(f.columns), slices.Clone(slacks)
	for i, r := range relations {
		if r.sense <= 0 {
			f.basis[i] = f.column("a(" + r.name + ")")
		}
	}
	for i, r := range relations {
		row := slices.Concat(r.entries[:structural], zeros(len(f.columns)-structural), r.entries[structural:])
		if row[f.basis[i]] = big.NewRat(1, 1); r.sense != 0 {
			row[slacks[i]] = big.NewRat(r.sense, 1)
		}
		f.rows = append(f.rows, row)
	}
}

// point returns the problem's variables at the basic solution.
func (f *form) point() []float64 {
	value := func(j int) *big.Rat {
		if i := slices.Index(f.basis, j); i >= 0 {
			return f.rows[i][len(f.columns)]
		}
		return new(big.Rat)
	}
	x := make([]float64, len(f.variables))
	for j, s := range f.variables {
		sum := new(big.Rat).Add(s.offset, value(s.plus))
		x[j], _ = sum.Sub(sum, value(s.minus)).Float64()
	}
	return x
}
