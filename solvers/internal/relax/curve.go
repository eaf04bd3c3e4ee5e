package relax

import (
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// A curve is a form that is a function of one column, like x*log(x) or x^4 - 3*x^2. Its convex hull is far smaller than
// what the planes around its operations leave.
type curve struct {
	form form
	base int32
	// The function and two derivatives, by variable 0.
	value, slope, bend factor.Node
}

// findCurves looks for them among the columns and in the rows.
func (l *lifter) findCurves() {
	g := l.Graph
	base, by := make([]int32, len(l.columns)), make([]factor.Node, len(l.columns))
	inBase := func(expr factor.Node, b int32) factor.Node {
		return g.Import(g, []factor.Node{expr}, func(k int) factor.Node {
			if int32(k) == b {
				return g.Var(0)
			}
			return by[k]
		})[0]
	}
	inner, compound := make([]bool, len(l.columns)), make([]bool, len(l.columns))
	for j, c := range l.columns {
		base[j] = int32(j)
		if c.kind == variable || c.kind == external || j == l.Goal || len(c.inputs) == 0 ||
			slices.ContainsFunc(c.inputs, func(k int32) bool { return base[k] != base[c.inputs[0]] }) {
			continue
		}
		base[j] = base[c.inputs[0]]
		if int(base[j]) < l.Vars && slices.Equal(g.Variables(c.node), base[j:j+1]) {
			by[j] = inBase(c.node, base[j]) // as written: (x - 1)^2 has far tighter enclosures than its expansion
		} else {
			by[j] = inBase(c.expr, base[j])
		}
		compound[j] = !c.entropy && slices.ContainsFunc(c.inputs, func(k int32) bool { return k != base[j] })
	}
	seen := map[factor.Node]bool{}
	add := func(f form, b int32) {
		expr := l.nodeOf(f)
		if len(f.terms) == 1 && !compound[f.terms[0].column] || seen[expr] {
			return
		}
		seen[expr] = true
		value := inBase(expr, b)
		slope := g.Diff(value, 0)
		l.curves = append(l.curves, curve{f, b, value, slope, g.Diff(slope, 0)})
	}
	addGroups := func(f form) {
		var bases []int32
		groups := map[int32][]term{}
		for _, t := range f.terms {
			if b := base[t.column]; b != t.column {
				if groups[b] = append(groups[b], t); len(groups[b]) == 1 {
					bases = append(bases, b)
				}
			}
		}
		for _, b := range bases {
			if terms := groups[b]; len(terms) == 1 {
				inner[terms[0].column] = true
			} else {
				add(form{terms: terms}, b)
			}
		}
	}
	for _, f := range l.rows[:len(l.Bodies)-1] {
		addGroups(f)
	}
	for j, c := range l.columns {
		switch {
		case base[j] != int32(j):
		case c.kind == sum:
			addGroups(c.form)
		default:
			for _, k := range c.inputs {
				inner[k] = true
			}
		}
	}
	for j := range l.columns {
		if inner[j] {
			add(single(int32(j)), base[j])
		}
	}
}
