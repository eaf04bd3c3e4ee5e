package piecewise

import (
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// A builder writes the linear problem. Whatever bounds it is given, each feasible point of that is feasible for the
// original problem too, since a bound that it relies on is also enforced.
type builder struct {
	*bounds
	out       factor.Problem
	reach     float64 // what stands in for a missing bound
	unbounded []int32 // the quantities for which one was missing
	layouts   map[int32]layout
	count     int // of the quantities laid out, by which the added parts are named

	varNames, conNames []name
}

// A layout gives the variables that stand for a quantity. That of a maximum is first. Otherwise, variable first+k is the
// distance covered between breakpoint k and the next.
type layout struct {
	first  int32
	breaks []kink
	from   float64 // kinks up to here are always passed
}

type name struct {
	kind        string
	group, part int
}

func build(b *bounds, reach float64) *builder {
	p := b.p
	if b.infeasible {
		reach = 1 // any restriction of an infeasible problem is equivalent to it
	}
	w := &builder{bounds: b, reach: reach, layouts: map[int32]layout{}}
	w.out = factor.Problem{Name: p.Name, Vars: slices.Clone(p.Vars), Constraints: slices.Clone(p.Constraints)}
	for id, q := range b.quantities {
		if q.kinks != nil {
			w.addPieces(int32(id))
		}
	}
	for id, q := range b.quantities {
		if q.pushed != 0 {
			w.addMaximum(int32(id))
		}
	}
	for i, f := range b.rows {
		if f != nil {
			terms, constant := w.flatten(f)
			c := &w.out.Constraints[i]
			c.Row, c.Lower, c.Upper = factor.Row{Terms: terms}, c.Lower-constant, c.Upper-constant
		}
	}
	if b.objective != nil {
		terms, constant := w.flatten(b.objective)
		w.out.Objectives = []factor.Objective{{Row: factor.Row{Terms: terms}, Constant: constant, Maximize: p.Objectives[0].Maximize}}
	}
	return w
}

func (w *builder) problem() *factor.Problem {
	out, original := w.out, *w.p
	out.Names = factor.Names{
		Var:        extend(original.VarName, len(original.Vars), w.varNames),
		Constraint: extend(original.ConstraintName, len(original.Constraints), w.conNames),
		Objective:  original.Names.Objective,
	}
	return &out
}

func extend(original func(int) string, count int, added []name) func(int) string {
	return func(k int) string {
		if k < count {
			return original(k)
		}
		n := added[k-count]
		return fmt.Sprintf("_%s[%d,%d]", n.kind, n.group, n.part)
	}
}

func (w *builder) addVariable(kind string, part int, s span, integer bool) int32 {
	w.out.Vars = append(w.out.Vars, factor.Variable{Lower: s.lo, Upper: s.hi, Integer: integer})
	w.varNames = append(w.varNames, name{kind, w.count, part})
	return int32(len(w.out.Vars) - 1)
}

func (w *builder) addConstraint(kind string, part int, s span, terms ...factor.Term) {
	w.out.Constraints = append(w.out.Constraints, factor.Constraint{Row: factor.Row{Terms: terms}, Lower: s.lo, Upper: s.hi})
	w.conNames = append(w.conNames, name{kind, w.count, part})
}

func atMost(x float64) span  { return span{math.Inf(-1), x} }
func atLeast(x float64) span { return span{x, math.Inf(1)} }

func scaled(coef float64, variable int32) factor.Term { return factor.Term{Var: variable, Coef: coef} }

// limit returns a finite or stand-in value for a distance that quantity id needs.
func (w *builder) limit(id int32, distance float64) float64 {
	if distance < huge {
		return distance
	}
	if !isFinite(w.reach) {
		w.unbounded = append(w.unbounded, id)
	}
	return w.reach
}

// addPieces splits a quantity into the distance below its first breakpoint and the distances covered after each one.
// The sum of those after a breakpoint is at least its kink's value, and can equal it. A binary makes it equal.
func (w *builder) addPieces(id int32) {
	w.count++
	q, domain := w.quantities[id], everything()
	if slices.ContainsFunc(q.kinks, kink.isNonconvex) {
		domain = w.box[id]
	}
	breaks := slices.DeleteFunc(slices.Clone(q.kinks), func(k kink) bool { return k.at <= domain.lo || k.at >= domain.hi })
	w.layouts[id] = layout{int32(len(w.out.Vars)) + 1, breaks, domain.lo}
	if len(breaks) == 0 {
		w.addConstraint("split", 0, domain, q.combination...)
		return
	}
	lengths := []float64{breaks[0].at - domain.lo}
	for k := 1; k < len(breaks); k++ {
		lengths = append(lengths, breaks[k].at-breaks[k-1].at)
	}
	lengths = append(lengths, domain.hi-breaks[len(breaks)-1].at)
	if slices.ContainsFunc(breaks, kink.isNonconvex) {
		lengths[0], lengths[len(breaks)] = w.limit(id, lengths[0]), w.limit(id, lengths[len(breaks)])
	}
	below := w.addVariable("piece", 0, span{0, lengths[0]}, false)
	terms := append(slices.Clone(q.combination), scaled(1, below))
	for k := 1; k < len(lengths); k++ {
		terms = append(terms, scaled(-1, w.addVariable("piece", k, span{0, lengths[k]}, false)))
	}
	w.addConstraint("split", 0, span{breaks[0].at, breaks[0].at}, terms...)
	w.orderPieces(below, breaks, lengths)
}

// orderPieces adds a binary for passing each nonconvex breakpoint: if it is 1, the pieces back to the previous one are
// full, and if it is 0, those up to the next one are empty.
func (w *builder) orderPieces(below int32, breaks []kink, lengths []float64) {
	passed, settled := int32(-1), 0
	for k := 1; k < len(lengths); k++ {
		if breaks[k-1].isNonconvex() {
			passed = w.addVariable("passed", k, span{0, 1}, true)
			if settled == 0 {
				w.addConstraint("full", 0, atMost(lengths[0]), scaled(1, below), scaled(lengths[0], passed))
				settled++
			}
			for ; settled < k; settled++ {
				w.addConstraint("full", settled, atLeast(0), scaled(1, below+int32(settled)), scaled(-lengths[settled], passed))
			}
		}
		if passed >= 0 {
			w.addConstraint("empty", k, atMost(0), scaled(1, below+int32(k)), scaled(-lengths[k], passed))
		}
	}
}

// addMaximum adds a variable that is no less than any operand if it is pushed down, and no more than a chosen one if up.
func (w *builder) addMaximum(id int32) {
	q := w.quantities[id]
	w.count++
	w.layouts[id] = layout{first: w.addVariable("max", 0, everything(), false)}
	var choices []factor.Term
	for k, f := range q.operands {
		terms, constant := w.flatten(single(id).minus(f))
		if q.pushed&down != 0 {
			w.addConstraint("above", k+1, atLeast(-constant), terms...)
		}
		if q.pushed&up != 0 {
			lead, chosen := w.limit(id, w.lead(id, k)), w.addVariable("chosen", k+1, span{0, 1}, true)
			if choices = append(choices, scaled(1, chosen)); lead > 0 {
				terms = append(slices.Clip(terms), scaled(lead, chosen))
			}
			w.addConstraint("within", k+1, atMost(lead-constant), terms...)
		}
	}
	if choices != nil {
		w.addConstraint("choice", 0, span{1, 1}, choices...)
	}
}

// flatten writes a form in the variables of the linear problem.
func (w *builder) flatten(f *form) (terms []factor.Term, constant float64) {
	var parts []term
	constant = f.constant
	for c := range f.curves() {
		q, at := w.quantities[c[0].id], w.layouts[c[0].id]
		if q.operands != nil {
			parts = append(parts, term{id: at.first, coef: c[0].coef})
			continue
		}
		slope := 0.0
		for ; len(c) > 0 && (!c[0].kink || c[0].at <= at.from); c = c[1:] {
			slope, constant = slope+c[0].coef, constant-c[0].coef*c[0].at
		}
		for _, t := range q.combination {
			parts = append(parts, term{id: t.Var, coef: slope * t.Coef})
		}
		slope = 0
		for k := 0; k < len(at.breaks) && (len(c) > 0 || slope != 0); k++ {
			if len(c) > 0 && c[0].at == at.breaks[k].at {
				slope, c = slope+c[0].coef, c[1:]
			}
			parts = append(parts, term{id: at.first + int32(k), coef: slope})
		}
	}
	return plainTerms(parts), constant
}
