package piecewise

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// A quantity is a variable, a linear combination of variables that is the argument of kinks, or a maximum of forms.
// Its id is its index in the model, where the variables come first, and a maximum after all that it depends on.
type quantity struct {
	combination []factor.Term
	operands    []*form // of a maximum
	pushed      push    // of a maximum
	kinks       []kink  // by place
}

// A push says which way the problem would like a value to go. Kinks and maxima are convex, so one that is pushed down
// only needs a linear bound from below, while one that is pushed up needs binaries.
type push uint8

const (
	down push = 1 << iota
	up
	idle // it occurs in a constraint, which may have no bounds
)

func (p push) times(coef float64) push {
	if coef < 0 {
		return p&down<<1 | p&up>>1 | p&idle
	}
	return p
}

type kink struct {
	at     float64
	pushed push
}

// A model is a problem in terms of forms. As an arithmetic, it makes the form of a node.
type model struct {
	p            *factor.Problem
	quantities   []quantity
	declared     []span           // for each quantity, from the variables' own bounds
	combinations map[string]int32 // ids, by key
	rows         []*form          // for each constraint; nil for a linear one
	objective    *form            // nil if there is none
}

// huge is the size from which a bound counts as absent, as it does for the solvers.
const huge = 1e20

func spanOf(lower, upper float64) span {
	if lower <= -huge {
		lower = math.Inf(-1)
	}
	if upper >= huge {
		upper = math.Inf(1)
	}
	return span{lower, upper}
}

func newModel(p *factor.Problem) *model {
	m := &model{p: p, combinations: map[string]int32{}, rows: make([]*form, len(p.Constraints))}
	for j, v := range p.Vars {
		m.add(quantity{combination: []factor.Term{{Var: int32(j), Coef: 1}}}, spanOf(v.Lower, v.Upper))
	}
	return m
}

func (m *model) add(q quantity, declared span) int32 {
	m.quantities, m.declared = append(m.quantities, q), append(m.declared, declared)
	return int32(len(m.quantities) - 1)
}

func (m *model) Const(value float64) *form { return &form{constant: value} }
func (m *model) Var(j int) *form           { return single(int32(j)) }
func (m *model) Param(k int) *form         { return m.Const(m.p.Params[k]) }

func (m *model) Apply(_ factor.Node, op factor.Op, args []*form) *form {
	if op == factor.If && args[0].isConstant() && !math.IsNaN(args[0].constant) {
		if args[0].constant != 0 {
			return args[1]
		}
		return args[2]
	}
	if !slices.ContainsFunc(args, func(f *form) bool { return !f.isConstant() }) {
		values := make([]float64, len(args))
		for k, f := range args {
			values[k] = f.constant
		}
		return m.Const(op.Eval(values...))
	}
	switch {
	case op == factor.Sum:
		return sum(args...)
	case op == factor.Neg:
		return args[0].times(-1)
	case op == factor.Mul && args[0].isConstant():
		return args[1].times(args[0].constant)
	case op == factor.Mul && args[1].isConstant():
		return args[0].times(args[1].constant)
	case op == factor.Div && args[1].isConstant():
		return args[0].times(1 / args[1].constant)
	case op == factor.Pow && args[1].isConstant() && args[1].constant == 1:
		return args[0]
	case op == factor.Abs:
		return m.maximum([]*form{args[0], args[0].times(-1)})
	case op == factor.Max:
		return m.maximum(slices.Clone(args))
	case op == factor.Min:
		negated := make([]*form, len(args))
		for k, f := range args {
			negated[k] = f.times(-1)
		}
		return m.maximum(negated).times(-1)
	}
	return nil
}

// maximum takes over the operands, and returns the form of the largest.
func (m *model) maximum(operands []*form) *form {
	operands = slices.DeleteFunc(operands, func(f *form) bool { return f.isConstant() && math.IsInf(f.constant, -1) })
	if slices.ContainsFunc(operands, func(f *form) bool { return !f.isFinite() }) {
		return nil
	}
	// An operand that never exceeds the one with the highest floor plays no part.
	highest := slices.MaxFunc(operands, func(a, b *form) int { return cmp.Compare(a.image(m.declared).lo, b.image(m.declared).lo) })
	values := highest.image(m.declared)
	operands = slices.DeleteFunc(operands, func(f *form) bool { return f != highest && f.image(m.declared).hi <= values.lo })
	if len(operands) == 1 {
		return highest
	}
	if id, lines, ok := m.asLines(operands); ok {
		return envelope(id, lines, m.declared[id])
	}
	for _, f := range operands {
		values.hi = max(values.hi, f.image(m.declared).hi)
	}
	return single(m.add(quantity{operands: operands}, values))
}

// expand writes a form without kinks and maxima in the problem's variables, less its constant.
func (m *model) expand(f *form) (terms []factor.Term, ok bool) {
	var parts []term
	for _, t := range f.terms {
		if t.kink || m.quantities[t.id].operands != nil {
			return nil, false
		}
		for _, u := range m.quantities[t.id].combination {
			parts = append(parts, term{id: u.Var, coef: t.coef * u.Coef})
		}
	}
	return plainTerms(parts), true
}

// plainTerms takes over linear terms whose ids are variables, and adds up those that are alike.
func plainTerms(parts []term) []factor.Term {
	parts = newForm(0, parts).terms
	terms := make([]factor.Term, len(parts))
	for k, t := range parts {
		terms[k] = factor.Term{Var: t.id, Coef: t.coef}
	}
	return terms
}

// asLines writes the forms as linear functions of one quantity, if they are.
func (m *model) asLines(forms []*form) (id int32, lines []line, ok bool) {
	var common []factor.Term
	for _, f := range forms {
		terms, ok := m.expand(f)
		if !ok {
			return 0, nil, false
		}
		l := line{offset: f.constant}
		if len(terms) > 0 {
			l.slope = slices.MaxFunc(terms, func(a, b factor.Term) int { return cmp.Compare(math.Abs(a.Coef), math.Abs(b.Coef)) }).Coef
			for k := range terms {
				terms[k].Coef /= l.slope
			}
			if common != nil && !slices.Equal(common, terms) {
				return 0, nil, false
			}
			common = terms
		}
		lines = append(lines, l)
	}
	return m.combination(common), lines, true
}

// combination returns the id of a sum of terms whose largest coefficient is 1.
func (m *model) combination(terms []factor.Term) int32 {
	if len(terms) == 1 {
		return terms[0].Var
	}
	var key []byte
	for _, t := range terms {
		key = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32(key, uint32(t.Var)), math.Float64bits(t.Coef))
	}
	id, known := m.combinations[string(key)]
	if !known {
		id = m.add(quantity{combination: terms}, linearForm(terms, 0).image(m.declared))
		m.combinations[string(key)] = id
	}
	return id
}

// envelope returns the maximum of lines in a quantity, as its first piece in the domain plus kinks.
func envelope(id int32, lines []line, domain span) *form {
	slices.SortFunc(lines, func(a, b line) int { return cmp.Or(cmp.Compare(a.slope, b.slope), cmp.Compare(b.offset, a.offset)) })
	lines = slices.CompactFunc(lines, func(a, b line) bool { return a.slope == b.slope })
	crossing := func(a, b line) float64 { return (a.offset - b.offset) / (b.slope - a.slope) }
	var top []line
	for _, l := range lines {
		for n := len(top); n > 0; n-- {
			if at := crossing(top[n-1], l); at > domain.lo && (n == 1 || at > crossing(top[n-2], top[n-1])) {
				break
			}
			top = top[:n-1]
		}
		top = append(top, l)
	}
	terms := []term{{id: id, coef: top[0].slope}}
	for k := 1; k < len(top) && crossing(top[k-1], top[k]) < domain.hi; k++ {
		terms = append(terms, term{id, true, crossing(top[k-1], top[k]), top[k].slope - top[k-1].slope})
	}
	return newForm(top[0].offset, terms)
}

// markUses records which way each kink and maximum is pushed, and reports whether any is pushed up.
func (m *model) markUses() (nonconvex bool) {
	mark := func(f *form, way push) {
		for _, t := range f.terms {
			q, pushed := &m.quantities[t.id], way.times(t.coef)
			if t.kink {
				q.kinks = append(q.kinks, kink{t.at, pushed})
			} else if q.operands != nil {
				q.pushed |= pushed
			} else {
				continue
			}
			nonconvex = nonconvex || pushed&up != 0
		}
	}
	for i, f := range m.rows {
		if f == nil {
			continue
		}
		way := idle
		allowed := spanOf(m.p.Constraints[i].Lower, m.p.Constraints[i].Upper)
		if allowed.hi < huge {
			way |= down
		}
		if allowed.lo > -huge {
			way |= up
		}
		mark(f, way)
	}
	if m.objective != nil && m.p.Objectives[0].Maximize {
		mark(m.objective, up)
	} else if m.objective != nil {
		mark(m.objective, down)
	}
	for id := len(m.quantities) - 1; id >= 0; id-- {
		q := &m.quantities[id]
		for _, f := range q.operands {
			if q.pushed != 0 {
				mark(f, q.pushed)
			}
		}
		q.kinks = mergeKinks(q.kinks)
	}
	return nonconvex
}

func mergeKinks(kinks []kink) (merged []kink) {
	slices.SortFunc(kinks, func(a, b kink) int { return cmp.Compare(a.at, b.at) })
	for _, k := range kinks {
		if last := len(merged) - 1; last >= 0 && merged[last].at == k.at {
			merged[last].pushed |= k.pushed
		} else {
			merged = append(merged, k)
		}
	}
	return merged
}

func (k kink) isNonconvex() bool { return k.pushed&up != 0 }

// scale returns the size of the largest bound or breakpoint, and at least 1.
func (m *model) scale() float64 {
	largest := 1.0
	note := func(x float64) {
		if math.Abs(x) < huge {
			largest = max(largest, math.Abs(x))
		}
	}
	for id, q := range m.quantities {
		note(m.declared[id].lo)
		note(m.declared[id].hi)
		for _, k := range q.kinks {
			note(k.at)
		}
		for _, f := range q.operands {
			note(f.constant)
		}
	}
	for _, c := range m.p.Constraints {
		note(c.Lower)
		note(c.Upper)
	}
	return largest
}
