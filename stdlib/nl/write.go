package nl

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/mdl-lang/mdl/factor"
)

// An Order says where [Write] put the parts of a problem: variable k of the file is the problem's Vars[k], and so for the
// constraints. Objectives keep their places.
type Order struct {
	Vars, Constraints []int32
}

// Write writes m as a .nl file in text form, and returns the order that the format forced on it. It does not change m.
//
// Linear terms and constants are collected from the rows' nodes, in floating point. Parameter leaves are written as
// their values, and shared subexpressions as defined variables. A call of an external function is an error.
func Write(w io.Writer, m *Model) (Order, error) {
	l, err := newLayout(m.Problem)
	if err != nil {
		return Order{}, err
	}
	columnSizes, err := l.check(m)
	if err != nil {
		return Order{}, err
	}
	wr := &writer{printer: newPrinter(w), layout: l}
	wr.planExpressions()
	wr.header(columnSizes)
	wr.suffixes(m)
	wr.expressions()
	wr.entries("d", "", m.Duals, OnConstraints)
	wr.startValues()
	wr.allBounds()
	wr.linearParts(columnSizes)
	return l.order, wr.flush()
}

type writer struct {
	printer
	*layout
	sharing
	sorted []factor.Term
}

// check looks for what no reader would accept, and counts the constraints that each variable is in.
func (l *layout) check(m *Model) (columnSizes []int32, err error) {
	p := l.problem
	columnSizes = make([]int32, len(p.Vars))
	for i := range l.rowCount() {
		terms := l.row(i).Terms
		if err := l.checkTerms(i, terms); err != nil {
			return nil, err
		}
		if k := i - len(p.Constraints); k >= 0 {
			if math.IsNaN(p.Objectives[k].Constant) {
				return nil, fmt.Errorf("the constant of %s is not a number", l.rowName(i))
			}
			continue
		}
		if c := &p.Constraints[i]; math.IsNaN(c.Lower) || math.IsNaN(c.Upper) {
			return nil, fmt.Errorf("a bound of %s is not a number", l.rowName(i))
		}
		for _, t := range terms {
			columnSizes[t.Var]++
		}
	}
	for j, v := range p.Vars {
		if math.IsNaN(v.Lower) || math.IsNaN(v.Upper) || math.IsNaN(v.Start) {
			return nil, fmt.Errorf("a bound or the start value of %s is not a number", p.VarName(j))
		}
	}
	for _, s := range append(slices.Clip(m.Suffixes), Suffix{Name: "dual", Kind: OnConstraints, Real: true, Values: m.Duals}) {
		if err := s.check(p); err != nil {
			return nil, err
		}
	}
	return columnSizes, nil
}

func (s Suffix) check(p *factor.Problem) error {
	if s.Name == "" || strings.ContainsFunc(s.Name, func(r rune) bool { return r <= ' ' || r == '#' }) {
		return fmt.Errorf("%q cannot be the name of a suffix", s.Name)
	}
	if s.Kind < OnVariables || s.Kind > OnProblem {
		return fmt.Errorf("suffix %s is of the unknown kind %d", s.Name, s.Kind)
	}
	for _, e := range s.Values {
		if e.Index < 0 || e.Index >= s.Kind.count(p) {
			return fmt.Errorf("suffix %s has a value for index %d, which is out of range", s.Name, e.Index)
		}
		if math.IsNaN(e.Value) || !s.Real && (e.Value != math.Trunc(e.Value) || math.Abs(e.Value) > math.MaxInt32) {
			return fmt.Errorf("suffix %s cannot have the value %v", s.Name, e.Value)
		}
	}
	return nil
}

func (w *writer) header(columnSizes []int32) {
	p, groups := w.problem, w.groups
	var ranges, equations, nonlinearConstraints, nonlinearObjectives, jacobian, gradients int
	for i := range p.Constraints {
		switch kindOfBounds(w.constraintBounds(i)) {
		case boundsRange:
			ranges++
		case boundsEqual:
			equations++
		}
		if w.row(i).Expr != factor.Zero {
			nonlinearConstraints++
		}
	}
	for k := range p.Objectives {
		row := w.row(len(p.Constraints) + k)
		if gradients += len(row.Terms); row.Expr != factor.Zero {
			nonlinearObjectives = k + 1
		}
	}
	for _, size := range columnSizes {
		jacobian += int(size)
	}
	// These three count prefixes of the variables, so the last spans the other two unless its own group is empty.
	both := groups[groupBoth] + groups[groupBoth+1]
	constraints, objectives := both+groups[groupConstraints]+groups[groupConstraints+1], both
	if own := groups[groupObjectives] + groups[groupObjectives+1]; own > 0 {
		objectives = constraints + own
	}

	name := strings.Join(strings.Fields(p.Name), " ")
	w.printf("g3 1 1 0\t# problem %.60s\n", name)
	w.printf(" %d %d %d %d %d\t# variables, constraints, objectives, ranges, equations\n",
		len(p.Vars), len(p.Constraints), len(p.Objectives), ranges, equations)
	w.printf(" %d %d\t# nonlinear constraints and objectives\n", nonlinearConstraints, nonlinearObjectives)
	w.printf(" 0 0\t# network constraints\n")
	w.printf(" %d %d %d\t# variables nonlinear in constraints, objectives, both\n", constraints, objectives, both)
	w.printf(" 0 0 0 1\t# arcs, functions, number format, flags\n")
	w.printf(" %d %d %d %d %d\t# binary, integer, and nonlinear integer variables\n",
		groups[groupBinary], groups[groupInteger], groups[groupBoth+1], groups[groupConstraints+1], groups[groupObjectives+1])
	w.printf(" %d %d\t# terms of constraints and objectives\n", jacobian, gradients)
	w.printf(" 0 0\t# lengths of names\n")
	w.printf(" %d %d %d 0 0\t# defined variables\n", len(w.defined[inBoth]), len(w.defined[inConstraints]), len(w.defined[inObjectives]))
}

func (w *writer) suffixes(m *Model) {
	for _, s := range m.Suffixes {
		flags := int(s.Kind)
		if s.Real {
			flags += realSuffix
		}
		w.entries(fmt.Sprintf("S%d ", flags), " "+s.Name, s.Values, s.Kind)
	}
}

// entries writes a segment, unless it would be empty. Its first line has the count between before and after.
func (w *writer) entries(before, after string, entries []Entry, kind Kind) {
	if len(entries) == 0 {
		return
	}
	var place []int32
	switch kind {
	case OnVariables:
		place = w.column
	case OnConstraints:
		place = invert(w.order.Constraints)
	}
	w.printf("%s%d%s\n", before, len(entries), after)
	for _, e := range entries {
		if place != nil {
			e.Index = int(place[e.Index])
		}
		w.entry(e.Index, e.Value)
	}
}

func (w *writer) startValues() {
	vars, count := w.problem.Vars, 0
	for j := range vars {
		if vars[j].Start != 0 {
			count++
		}
	}
	if count == 0 {
		return
	}
	w.keyed("x", count)
	for k, j := range w.order.Vars {
		if start := vars[j].Start; start != 0 {
			w.entry(k, start)
		}
	}
}

func (w *writer) constraintBounds(i int) (lower, upper float64) {
	c, constant := &w.problem.Constraints[i], w.row(i).constant
	return c.Lower - constant, c.Upper - constant
}

func (w *writer) allBounds() {
	if len(w.order.Constraints) > 0 {
		w.printf("r\n")
	}
	for _, i := range w.order.Constraints {
		w.bounds(w.constraintBounds(int(i)))
	}
	w.printf("b\n")
	for _, j := range w.order.Vars {
		w.bounds(w.problem.Vars[j].Lower, w.problem.Vars[j].Upper)
	}
}

func kindOfBounds(lower, upper float64) int {
	switch hasLower, hasUpper := !math.IsInf(lower, -1), !math.IsInf(upper, 1); {
	case lower == upper:
		return boundsEqual
	case hasLower && hasUpper:
		return boundsRange
	case hasLower:
		return boundsLower
	case hasUpper:
		return boundsUpper
	}
	return boundsFree
}

func (w *writer) bounds(lower, upper float64) {
	kind := kindOfBounds(lower, upper)
	w.integer(kind)
	if kind != boundsUpper && kind != boundsFree {
		w.field(lower)
	}
	if kind == boundsUpper || kind == boundsRange {
		w.field(upper)
	}
	w.endLine()
}

func (w *writer) linearParts(columnSizes []int32) {
	if n := len(columnSizes); n > 0 {
		w.keyed("k", n-1)
		total := 0
		for _, j := range w.order.Vars[:n-1] {
			total += int(columnSizes[j])
			w.keyed("", total)
		}
	}
	for k, i := range w.order.Constraints {
		w.linearPart("J", k, w.row(int(i)).Terms)
	}
	for k := range w.problem.Objectives {
		w.linearPart("G", k, w.row(len(w.problem.Constraints)+k).Terms)
	}
}

func (w *writer) linearPart(key string, index int, terms []factor.Term) {
	if len(terms) == 0 {
		return
	}
	w.sorted = slices.Grow(w.sorted[:0], len(terms))[:len(terms)]
	inOrder := true
	for k, t := range terms {
		w.sorted[k] = factor.Term{Var: w.column[t.Var], Coef: t.Coef}
		inOrder = inOrder && (k == 0 || w.sorted[k-1].Var < w.sorted[k].Var)
	}
	if !inOrder {
		slices.SortFunc(w.sorted, func(a, b factor.Term) int { return cmp.Compare(a.Var, b.Var) })
	}
	w.text(key)
	w.entry(index, float64(len(terms)))
	for _, t := range w.sorted {
		w.entry(int(t.Var), t.Coef)
	}
}
