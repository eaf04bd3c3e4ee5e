package factor

import "strconv"

// A Problem is a model with its data filled in: what a solver or a file format works on.
// The variable leaf with index j in Graph stands for Vars[j].
type Problem struct {
	Name        string
	Graph       *Graph // may be nil if every row is linear
	Vars        []Variable
	Constraints []Constraint
	Objectives  []Objective // solvers optimise the first
	Params      []float64   // the values of the graph's parameter leaves
	Names       Names
}

// A Variable has bounds, which may be infinite, and a start value.
type Variable struct {
	Lower, Upper float64
	Start        float64
	Integer      bool
}

// A Term is a coefficient times a variable.
type Term struct {
	Var  int32
	Coef float64
}

// A Row is the sum of a linear part and a node. No variable has two terms.
// Expr is Zero in a linear row. A row "as written" has no terms, and all of its function in Expr.
type Row struct {
	Terms []Term
	Expr  Node
}

// A Constraint demands Lower <= Row <= Upper. Either bound may be infinite.
type Constraint struct {
	Row
	Lower, Upper float64
}

// IsEquation reports whether the two bounds are equal.
func (c *Constraint) IsEquation() bool { return c.Lower == c.Upper }

// An Objective is Row + Constant, to be minimised or maximised.
type Objective struct {
	Row
	Constant float64
	Maximize bool
}

// Names makes the names of a problem's parts on demand, since a large model seldom needs them.
// Any of the functions may be nil.
type Names struct {
	Var, Constraint, Objective func(index int) string
}

// VarName returns the name of variable j; without one, "x1" for the first.
func (p *Problem) VarName(j int) string { return nameOr(p.Names.Var, "x", j) }

// ConstraintName returns the name of constraint i; without one, "c1" for the first.
func (p *Problem) ConstraintName(i int) string { return nameOr(p.Names.Constraint, "c", i) }

// ObjectiveName returns the name of objective k; without one, "o1" for the first.
func (p *Problem) ObjectiveName(k int) string { return nameOr(p.Names.Objective, "o", k) }

func nameOr(name func(int) string, prefix string, index int) string {
	if name != nil {
		return name(index)
	}
	return prefix + strconv.Itoa(index+1)
}

// IsLinear reports whether no constraint and no objective has a node.
func (p *Problem) IsLinear() bool {
	for i := range p.Constraints {
		if p.Constraints[i].Expr != Zero {
			return false
		}
	}
	for k := range p.Objectives {
		if p.Objectives[k].Expr != Zero {
			return false
		}
	}
	return true
}
