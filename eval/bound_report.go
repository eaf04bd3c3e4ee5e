package eval

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mdl-lang/mdl/ast"
	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/factor/poly"
)

// A report compares the methods for a few expressions, and lists some more.
const mostCompared, mostListed = 6, 40

// A sighting is what floating-point evaluation at sample points has shown of a function. It proves nothing.
type sighting struct {
	interval.Interval
	undefinedAt []float64
}

func (s *Session) reportBounds(b *bounding) {
	shown := min(len(b.roots), mostListed)
	seen, points := b.sample(b.roots[:shown], s.seedOf(b.request))
	s.printf("bound: %s\n", b.summary())
	if b.count("trace", 0) > 0 {
		s.traceIntervals(b)
	}
	if b.method == "" && shown <= mostCompared {
		for i := range shown {
			s.compareMethods(b, i, seen[i], points)
		}
	} else {
		s.listEnclosures(b, seen, points)
	}
	if b.joint != nil && (b.method != "" || b.region != nil) && 1 < shown && shown <= mostCompared {
		s.printJoint(b)
	}
	for _, note := range s.boundNotes(b, seen) {
		s.printf("%s\n", note)
	}
	s.printf("\n")
}

func (b *bounding) domain() string {
	if b.region != nil {
		return b.region.name
	}
	return "the box"
}

func (b *bounding) summary() string {
	method := "the intersection of " + count(len(b.attempts), "method")
	if b.method != "" {
		method = b.attempts[0].name
	}
	over := b.domain()
	if b.region == nil {
		over = "the bounds of " + count(len(b.box), "variable")
	}
	if b.holding {
		over += ", some held at their values"
	}
	return method + ", over " + over
}

// digitsFor returns the option display_precision, or more if that would not show the width of x.
func (s *Session) digitsFor(x interval.Interval) int {
	digits := s.numberOption("display_precision")
	if digits < 1 {
		return 17
	}
	if width := x.Width(); width > 0 && x.IsBounded() {
		digits = max(digits, 3+math.Log10(x.Mag()/width))
	} else if width == 0 {
		return 17
	}
	return int(min(digits, 17))
}

// text is rounded to nearest, since it is no enclosure.
func (v sighting) text(digits int) string {
	if v.IsEmpty() {
		return "no value"
	}
	end := func(x float64) string {
		return strings.NewReplacer("+Inf", "Infinity", "-Inf", "-Infinity").Replace(strconv.FormatFloat(x+0, 'g', digits, 64))
	}
	return "[" + end(v.Lo) + ", " + end(v.Hi) + "]"
}

// excess returns the width of x in units of what was seen.
func (v sighting) excess(x interval.Interval) string {
	if ratio := x.Width() / v.Width(); v.Width() > 0 && ratio > 0 && ratio < 1e4 {
		return fmt.Sprintf("%.2f", ratio)
	} else if v.Width() > 0 && ratio > 0 && ratio <= math.MaxFloat64 {
		return fmt.Sprintf("%.0e", ratio)
	}
	return ""
}

func (s *Session) printTable(rows [][]string) {
	lines := make([]string, len(rows))
	for j := range rows[0] {
		column := make([]string, len(rows))
		for i, row := range rows {
			column[i] = row[j]
		}
		for i, cell := range pad(column, alignLeft) {
			lines[i] += "  " + cell + " "
		}
	}
	for _, line := range lines {
		s.printLine(line)
	}
}

func (s *Session) compareMethods(b *bounding, i int, seen sighting, points int) {
	digits := s.digitsFor(b.best[i].Interval)
	if b.best[i].IsEmpty() {
		s.printf("%s has no value\n", b.functions[i].name)
		return
	}
	s.printf("%s in %s\n", b.functions[i].name, b.best[i].Text(digits))
	rows := [][]string{{"method", "enclosure", "width/seen"}}
	for _, a := range b.attempts {
		rows = append(rows, []string{a.name, a.ranges[i].Text(digits), seen.excess(a.ranges[i].Interval)})
	}
	s.printTable(append(rows, []string{"seen at " + count(points, "point"), seen.text(digits), ""}))
}

func (s *Session) listEnclosures(b *bounding, seen []sighting, points int) {
	rows := [][]string{{"", "enclosure", "seen at " + count(points, "point"), "width/seen"}}
	for i, v := range seen {
		x := b.best[i].Interval
		rows = append(rows, []string{b.functions[i].name, x.Text(s.digitsFor(x)), v.text(s.digitsFor(x)), v.excess(x)})
	}
	if s.printTable(rows); len(seen) < len(b.roots) {
		s.printf("Shown: the first %d of %d. All are in _lo and _hi.\n", len(seen), len(b.roots))
	}
}

// traceIntervals shows the first steps of interval arithmetic, which is where overestimation and domain faults start.
func (s *Session) traceIntervals(b *bounding) {
	var steps []factor.Node
	for n := factor.Node(0); int(n) < b.graph.Len() && len(steps) < mostListed; n++ {
		if b.graph.Op(n) != factor.Const {
			steps = append(steps, n)
		}
	}
	values, rows := make([]interval.Enclosure, len(steps)), [][]string{{"step", "interval", "known to be"}}
	interval.NewEvaluator(b.graph, steps...).Eval(values, b.box, nil)
	u := newUnparser(b.graph, func(j int) string { return s.nameOf(b.variables[j]) })
	u.prepare(steps...)
	for _, text := range u.takeDefinitions() {
		s.printf("%s\n", text)
	}
	for i, x := range values {
		grade := x.Grade.String()
		if x.Grade == interval.Partial {
			grade = ""
		}
		rows = append(rows, []string{ast.Format(u.node(steps[i])), x.Text(s.digitsFor(x.Interval)), grade})
	}
	s.printTable(rows)
}

func (s *Session) printJoint(b *bounding) {
	joint, format, n := b.joint(), s.cellFormat(), len(b.roots)
	rows := [][]string{append([]string{"", "center", "shape"}, make([]string, n-1)...)}
	for i, function := range b.functions {
		row := []string{function.name, format(numberAtom(joint.Center[i]))}
		for _, q := range joint.Shape[i*n : (i+1)*n] {
			row = append(row, format(numberAtom(q)))
		}
		rows = append(rows, row)
	}
	s.printf("Together they lie in an ellipsoid, which is rounded here and exact in _center and _shape:\n")
	s.printTable(rows)
}

// boundNotes says what is undefined, and why a method fell short.
func (s *Session) boundNotes(b *bounding, seen []sighting) (notes []string) {
	if j := slices.IndexFunc(b.box, interval.Interval.IsEmpty); j >= 0 {
		return []string{"No value of " + s.nameOf(b.variables[j]) + " lies within its bounds."}
	}
	var partial, nowhere []string
	for i, x := range b.best {
		switch name := b.functions[i].name; {
		case x.IsEmpty():
			nowhere = append(nowhere, name)
		case x.Grade == interval.Partial:
			partial = append(partial, name)
		}
	}
	list := func(names []string) string { return listSome(len(names), func(k int) string { return names[k] }) }
	if nowhere != nil {
		notes = append(notes, "Undefined on all of "+b.domain()+": "+list(nowhere)+".")
	}
	if partial != nil {
		notes = append(notes, list(partial)+" may be undefined on part of "+b.domain()+". An enclosure covers the points where it is defined.")
	}
	for i, v := range seen {
		if v.undefinedAt == nil || b.best[i].Grade != interval.Partial {
			continue
		}
		p := &factor.Problem{Graph: b.graph, Names: factor.Names{Var: func(j int) string { return s.nameOf(b.variables[j]) }}}
		if _, err := b.graph.Eval(b.roots[i], v.undefinedAt, nil); err != nil {
			notes = append(notes, "For instance, "+undefinedAt(p, err, b.functions[i].name, v.undefinedAt)+".")
			break
		}
	}
	return slices.Concat(notes, opaqueNotes(b.graph), s.methodNotes(b))
}

func (s *Session) methodNotes(b *bounding) (notes []string) {
	const stillValid = "The enclosures are valid, and may be wider than they need be."
	unbounded := slices.ContainsFunc(b.best, func(x interval.Enclosure) bool { return !x.IsBounded() })
	for _, a := range b.attempts {
		if errors.Is(a.err, poly.ErrTooManyTerms) {
			notes = append(notes, fmt.Sprintf("%s: %v. %s", a.name, a.err, stillValid))
		} else if a.err != nil && unbounded && b.ctx.Err() == nil {
			notes, unbounded = append(notes, fmt.Sprintf("No finite bound was found: %v.", a.err)), false
		}
	}
	if b.ctx.Err() != nil {
		notes = append(notes, "The work was "+s.limitReason(b.request)+". "+stillValid)
	}
	return notes
}
