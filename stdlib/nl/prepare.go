package nl

import (
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// A layout is a problem in the shape that the format demands. Rows are numbered with the objectives after the
// constraints.
type layout struct {
	problem *factor.Problem
	graph   *factor.Graph
	rows    map[int]*collectedRow // those that have a node in the problem
	usage   []usage               // by variable: where it is nonlinear
	order   Order
	column  []int32 // by variable: its place in the file
	groups  [groupCount]int
}

// A collectedRow has a term for each of its variables, with the coefficient 0 for those that are only in its node.
type collectedRow struct {
	factor.Row
	constant float64
}

type usage uint8

const (
	inConstraints usage = 1 << iota
	inObjectives
	inBoth = inConstraints | inObjectives
)

// The groups of variables, in the order of the file. Each nonlinear group is followed by its integer variables.
const (
	groupBoth = 2 * iota
	groupConstraints
	groupObjectives
	groupLinear
	groupBinary  = groupLinear + 1
	groupInteger = groupLinear + 2
	groupCount   = groupLinear + 3
)

func newLayout(p *factor.Problem) (*layout, error) {
	l := &layout{problem: p, graph: factor.NewGraph(), rows: map[int]*collectedRow{}, usage: make([]usage, len(p.Vars))}
	if err := l.collectRows(); err != nil {
		return nil, err
	}
	l.order.Vars = sortByGroup(len(p.Vars), l.groups[:], l.group)
	l.column = invert(l.order.Vars)
	l.order.Constraints = sortByGroup(len(p.Constraints), make([]int, 2), func(i int) int {
		if l.row(i).Expr != factor.Zero {
			return 0
		}
		return 1
	})
	return l, nil
}

func (l *layout) rowCount() int { return len(l.problem.Constraints) + len(l.problem.Objectives) }

func (l *layout) original(i int) factor.Row {
	if k := i - len(l.problem.Constraints); k >= 0 {
		return l.problem.Objectives[k].Row
	}
	return l.problem.Constraints[i].Row
}

func (l *layout) row(i int) collectedRow {
	if row := l.original(i); row.Expr == factor.Zero {
		return collectedRow{Row: row}
	}
	return *l.rows[i]
}

func (l *layout) rowName(i int) string {
	if k := i - len(l.problem.Constraints); k >= 0 {
		return "objective " + l.problem.ObjectiveName(k)
	}
	return "constraint " + l.problem.ConstraintName(i)
}

func (l *layout) usageOf(row int) usage {
	if row < len(l.problem.Constraints) {
		return inConstraints
	}
	return inObjectives
}

func (l *layout) collectRows() error {
	p := l.problem
	var rows []int
	var roots []factor.Node
	for i := range l.rowCount() {
		if n := l.original(i).Expr; n != factor.Zero {
			rows, roots = append(rows, i), append(roots, n)
		}
	}
	if len(rows) == 0 {
		return nil
	}
	t := &translator{builder: builder{l.graph}, problem: p}
	if roots = factor.NewSweep[factor.Node](p.Graph, roots...).Eval(nil, t); t.err != nil {
		return t.err
	}
	place := make([]int32, len(p.Vars)) // of a variable among the terms of the current row, plus one
	for k, i := range rows {
		collected, constant := l.graph.Collect(roots[k])
		if math.IsNaN(constant - constant) {
			return fmt.Errorf("the constant of %s is not finite", l.rowName(i))
		}
		terms := slices.Concat(l.original(i).Terms, collected.Terms)
		for _, j := range l.graph.Variables(collected.Expr) {
			l.usage[j] |= l.usageOf(i)
			terms = append(terms, factor.Term{Var: j})
		}
		if err := l.checkTerms(i, terms); err != nil {
			return err
		}
		l.rows[i] = &collectedRow{factor.Row{Terms: merge(terms, place), Expr: collected.Expr}, constant}
	}
	return nil
}

func (l *layout) checkTerms(row int, terms []factor.Term) error {
	for _, t := range terms {
		if uint(t.Var) >= uint(len(l.usage)) {
			return fmt.Errorf("%s has a term for variable %d, which does not exist", l.rowName(row), t.Var)
		}
		if math.IsNaN(t.Coef - t.Coef) {
			return fmt.Errorf("the coefficient of %s in %s is not finite", l.problem.VarName(int(t.Var)), l.rowName(row))
		}
	}
	return nil
}

// merge adds up the terms of each variable. It needs place to be all zero, and leaves it so.
func merge(terms []factor.Term, place []int32) []factor.Term {
	merged := terms[:0]
	for _, t := range terms {
		if k := place[t.Var]; k > 0 {
			merged[k-1].Coef += t.Coef
			continue
		}
		merged = append(merged, t)
		place[t.Var] = int32(len(merged))
	}
	for _, t := range merged {
		place[t.Var] = 0
	}
	return merged
}

func (l *layout) group(j int) int {
	v := &l.problem.Vars[j]
	group := [...]int{groupLinear, inConstraints: groupConstraints, inObjectives: groupObjectives, inBoth: groupBoth}[l.usage[j]]
	switch {
	case !v.Integer:
		return group
	case group != groupLinear:
		return group + 1
	case v.Lower == 0 && v.Upper == 1:
		return groupBinary
	}
	return groupInteger
}

// sortByGroup returns the numbers below n in a stable order of their groups, and counts these in sizes.
func sortByGroup(n int, sizes []int, group func(int) int) []int32 {
	for i := range n {
		sizes[group(i)]++
	}
	next := make([]int, len(sizes))
	for k := 1; k < len(sizes); k++ {
		next[k] = next[k-1] + sizes[k-1]
	}
	order := make([]int32, n)
	for i := range n {
		k := group(i)
		order[next[k]] = int32(i)
		next[k]++
	}
	return order
}

func invert(order []int32) []int32 {
	place := make([]int32, len(order))
	for k, i := range order {
		place[i] = int32(k)
	}
	return place
}

// A translator copies expressions into what the format can say: parameters and constant subexpressions become numbers,
// and mod, round and trunc are spelt out. The format's remainder has another sign, and solvers that take second
// derivatives crash on its round and trunc.
type translator struct {
	builder
	problem *factor.Problem
	values  []float64
	err     error
}

func (t *translator) fail(format string, args ...any) factor.Node {
	if t.err == nil {
		t.err = fmt.Errorf(format, args...)
	}
	return factor.Zero
}

func (t *translator) Const(value float64) factor.Node {
	if math.IsNaN(value) {
		return t.fail("an expression holds a constant that is not a number")
	}
	return t.Graph.Const(value)
}

func (t *translator) Var(j int) factor.Node {
	if j >= len(t.problem.Vars) {
		return t.fail("an expression uses variable %d, which does not exist", j)
	}
	return t.Graph.Var(j)
}

func (t *translator) Param(k int) factor.Node {
	if k >= len(t.problem.Params) {
		return t.fail("parameter %d has no value", k)
	}
	return t.Const(t.problem.Params[k])
}

func (t *translator) Apply(n factor.Node, op factor.Op, args []factor.Node) factor.Node {
	if op == factor.Call {
		f, _, _ := t.problem.Graph.Callee(n)
		return t.fail("the external function %s cannot be written to a .nl file", f.Name())
	}
	t.values = t.values[:0]
	for _, a := range args {
		if c, ok := t.Constant(a); ok {
			t.values = append(t.values, c)
		}
	}
	if len(t.values) == len(args) {
		if value := op.Eval(t.values...); !math.IsNaN(value) {
			return t.Const(value)
		}
	}
	switch op {
	case factor.Mod:
		return t.remainder(factor.Floor, args[0], args[1])
	case factor.Trunc:
		return t.truncated(args[0], 0)
	case factor.Round:
		return t.truncated(args[0], math.Nextafter(0.5, 0)) // 0.5 would round the number just below it up
	}
	return t.Graph.Apply(op, args...)
}
