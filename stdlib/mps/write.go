package mps

import (
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/stdlib/internal/names"
	"github.com/mdl-lang/mdl/stdlib/internal/quadratic"
)

// Options say how [Write] writes. The zero value gives a free-format file that glpsol and cbc read alike.
type Options struct {
	// Fixed selects the fixed format, which shortens names to 8 characters and rounds numbers to 12.
	Fixed bool
	// Gzip compresses the file.
	Gzip bool
	// ObjSense writes a maximisation with an OBJSENSE section and a constant as the objective's right-hand side,
	// as CPLEX and HiGHS expect. By default, the objective is negated and the constant gets a fixed column,
	// with comments from which Read restores both.
	ObjSense bool
}

// Write writes a problem whose functions are linear or quadratic. Of any other it writes nothing, and returns an error.
func Write(w io.Writer, p *factor.Problem, options Options) error {
	out := &writer{Options: options, p: p, w: w}
	if err := out.prepare(); err != nil {
		return err
	}
	if !options.Gzip {
		return out.write()
	}
	packer := gzip.NewWriter(w)
	out.w = packer
	return cmp.Or(out.write(), packer.Close())
}

type writer struct {
	Options
	p        *factor.Problem
	w        io.Writer
	err      error
	buffer   []byte
	rows     []limits // the objectives first
	negated  []int    // of those
	products map[int][]quadratic.Product
	cols     sparse.Matrix

	rowNames *names.List
	colNames *names.List // one more than there are variables if the last carries the constants
}

// limits is how MPS states the bounds of a row.
type limits struct {
	kind       byte
	rhs, width float64
}

// prepare names everything and turns the rows into columns, so that any error comes before the first byte.
func (w *writer) prepare() error {
	p := w.p
	objectives := p.Objectives
	if len(objectives) == 0 {
		objectives = make([]factor.Objective, 1)
	}
	w.rows, w.products = make([]limits, len(objectives)+len(p.Constraints)), map[int][]quadratic.Product{}
	w.rowNames, w.colNames = newNames(w.Fixed, len(w.rows)), newNames(w.Fixed, len(p.Vars)+1)
	terms, hasConstant := make([][]factor.Term, len(w.rows)), false
	for k, o := range objectives {
		name, sign := "objective", 1.0
		if k < len(p.Objectives) {
			name = p.ObjectiveName(k)
		}
		w.rowNames.Add(legal(name))
		if o.Maximize != (w.ObjSense && objectives[0].Maximize) {
			sign, w.negated = -1, append(w.negated, k)
		}
		form, err := w.function(k, o.Row, sign, o.Constant)
		if err != nil {
			return fmt.Errorf("objective %s %w", name, err)
		}
		if w.rows[k].kind, terms[k] = 'N', form.Terms; w.ObjSense {
			w.rows[k].rhs = -form.Constant
		} else if form.Constant != 0 {
			terms[k], hasConstant = append(slices.Clip(form.Terms), factor.Term{Var: int32(len(p.Vars)), Coef: form.Constant}), true
		}
	}
	for i := range p.Constraints {
		c, k := &p.Constraints[i], len(objectives)+i
		w.rowNames.Add(legal(p.ConstraintName(i)))
		form, err := w.function(k, c.Row, 1, 0)
		if terms[k] = form.Terms; err == nil {
			err = w.rows[k].setBounds(c.Lower-form.Constant, c.Upper-form.Constant)
		}
		if err != nil {
			return fmt.Errorf("constraint %s %w", p.ConstraintName(i), err)
		}
	}
	w.transpose(terms)
	for j, v := range p.Vars {
		if !(v.Lower < math.Inf(1) && v.Upper > math.Inf(-1)) {
			return fmt.Errorf("variable %s %w", p.VarName(j), badBounds(v.Lower, v.Upper))
		}
		w.colNames.Add(legal(p.VarName(j)))
	}
	if hasConstant {
		w.colNames.Add("constant")
	}
	return nil
}

func (w *writer) transpose(rows [][]factor.Term) {
	start := make([]int32, len(w.p.Vars)+3)
	for _, terms := range rows {
		for _, t := range terms {
			start[t.Var+2]++
		}
	}
	for j := 2; j < len(start); j++ {
		start[j] += start[j-1]
	}
	entries := make([]sparse.Entry, start[len(start)-1])
	for i, terms := range rows {
		for _, t := range terms {
			entries[start[t.Var+1]] = sparse.Entry{Index: int32(i), Value: t.Coef}
			start[t.Var+1]++
		}
	}
	w.cols = sparse.Matrix{Start: start[:len(start)-1], Entries: entries}
}

func badBounds(lower, upper float64) error {
	return fmt.Errorf("has the bounds %g and %g, which MPS cannot express", lower, upper)
}

// function returns sign*(f + constant), and keeps its products as those of row k.
func (w *writer) function(k int, f factor.Row, sign, constant float64) (quadratic.Form, error) {
	form := quadratic.Form{Terms: f.Terms}
	if f.Expr != factor.Zero {
		var ok bool
		if form, ok = quadratic.Extract(w.p, f); !ok {
			return form, errors.New("is neither linear nor quadratic, which MPS cannot express")
		}
		w.products[k] = form.Products
	}
	form.Constant = sign * (form.Constant + constant)
	finite := 0 * form.Constant
	if sign < 0 {
		form.Terms = slices.Clone(form.Terms)
	}
	for i, t := range form.Terms {
		if finite += 0 * t.Coef; sign < 0 {
			form.Terms[i].Coef = -t.Coef
		}
	}
	for i := range form.Products {
		finite += 0 * (2 * form.Products[i].Coef)
		form.Products[i].Coef *= sign
	}
	if finite != 0 {
		return form, errors.New("has a coefficient that is not finite")
	}
	return form, nil
}

func (at *limits) setBounds(lower, upper float64) error {
	switch {
	case !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1):
		return badBounds(lower, upper)
	case lower == upper:
		at.kind, at.rhs = 'E', lower
	case math.IsInf(lower, -1) && math.IsInf(upper, 1):
		at.kind = 'N'
	case math.IsInf(lower, -1):
		at.kind, at.rhs = 'L', upper
	case math.IsInf(upper, 1):
		at.kind, at.rhs = 'G', lower
	case math.Abs(lower) <= math.Abs(upper): // the range is rounded: let that affect the larger bound
		at.kind, at.rhs, at.width = 'G', lower, upper-lower
	default:
		at.kind, at.rhs, at.width = 'L', upper, upper-lower
	}
	return nil
}

func (w *writer) write() error {
	for _, k := range w.negated {
		w.text(negatedNote + string(w.rowNames.At(k)))
	}
	if w.colNames.Len() > len(w.p.Vars) {
		w.text(constantNote + string(w.colNames.At(len(w.p.Vars))))
	}
	problem := newNames(w.Fixed, 1)
	problem.Add(legal(cmp.Or(w.p.Name, "problem")))
	title := "NAME          " + string(problem.At(0))
	if !w.Fixed {
		title += " FREE" // without which cbc guesses the format line by line
	}
	w.text(title)
	if w.ObjSense && len(w.p.Objectives) > 0 && w.p.Objectives[0].Maximize {
		w.text("OBJSENSE\n    MAX")
	}
	w.text("ROWS")
	for i := range w.rows {
		w.record(string(rune(w.rows[i].kind)), w.rowNames.At(i), nil)
		w.endLine()
	}
	w.writeColumns()
	w.text("RHS")
	for i := range w.rows {
		if at := &w.rows[i]; at.rhs != 0 {
			w.numberRecord("", []byte("RHS"), w.rowNames.At(i), at.rhs)
		}
	}
	started := false
	for i := range w.rows {
		if at := &w.rows[i]; at.width != 0 {
			if !started {
				w.text("RANGES")
			}
			started = true
			w.numberRecord("", []byte("RANGE"), w.rowNames.At(i), at.width)
		}
	}
	w.writeBounds()
	w.writeProducts()
	w.text("ENDATA")
	w.flush()
	return w.err
}

func (w *writer) variable(j int) factor.Variable {
	if j == len(w.p.Vars) {
		return factor.Variable{Lower: 1, Upper: 1}
	}
	return w.p.Vars[j]
}

func (w *writer) writeColumns() {
	const begin, end = "    MARKER    'MARKER'                 'INTORG'", "    MARKER    'MARKER'                 'INTEND'"
	w.text("COLUMNS")
	marked := false
	for j := range w.colNames.Len() {
		name := w.colNames.At(j)
		if integer := w.variable(j).Integer; integer != marked {
			if marked = integer; marked {
				w.text(begin)
			} else {
				w.text(end)
			}
		}
		if len(w.cols.Line(j)) == 0 {
			w.numberRecord("", name, w.rowNames.At(0), 0)
		}
		for _, e := range w.cols.Line(j) {
			w.numberRecord("", name, w.rowNames.At(int(e.Index)), e.Value)
		}
	}
	if marked {
		w.text(end)
	}
}

func (w *writer) writeBounds() {
	w.text("BOUNDS")
	for j := range w.colNames.Len() {
		name := w.colNames.At(j)
		v := w.variable(j)
		if v.Integer { // glpsol refuses an integer variable with a fractional bound
			v.Lower, v.Upper = math.Ceil(v.Lower-1e-9), math.Floor(v.Upper+1e-9)
		}
		switch {
		case v.Lower == v.Upper:
			w.bound("FX", "", name, v.Lower)
		case math.IsInf(v.Lower, -1) && math.IsInf(v.Upper, 1):
			w.bound("", "FR", name, v.Lower)
		default:
			w.bound("LO", "MI", name, v.Lower)
			w.bound("UP", "PL", name, v.Upper)
		}
	}
}

func (w *writer) bound(finiteKind, infiniteKind string, name []byte, value float64) {
	if math.IsInf(value, 0) {
		w.record(infiniteKind, []byte("BOUND"), name)
		w.endLine()
	} else {
		w.numberRecord(finiteKind, []byte("BOUND"), name, value)
	}
}

func (w *writer) writeProducts() {
	for _, i := range slices.Sorted(maps.Keys(w.products)) {
		if len(w.products[i]) == 0 {
			continue
		}
		if i == 0 {
			w.text("QUADOBJ")
		} else {
			w.text("QCMATRIX      " + string(w.rowNames.At(i)))
		}
		for _, p := range w.products[i] {
			first, second := w.colNames.At(int(p.I)), w.colNames.At(int(p.J))
			if i == 0 && p.I == p.J {
				p.Coef *= 2
			} else if i > 0 && p.I != p.J {
				p.Coef /= 2
				w.numberRecord("", second, first, p.Coef)
			}
			w.numberRecord("", first, second, p.Coef)
		}
	}
}

func (w *writer) text(line string) {
	w.buffer = append(w.buffer, line...)
	w.endLine()
}

func (w *writer) endLine() {
	if w.buffer = append(w.buffer, '\n'); len(w.buffer) > 1<<16 {
		w.flush()
	}
}

func (w *writer) flush() {
	if w.err == nil {
		_, w.err = w.w.Write(w.buffer)
	}
	w.buffer = w.buffer[:0]
}

// record starts a line with its first three fields.
func (w *writer) record(kind string, first, second []byte) {
	b := append(w.buffer, ' ')
	if w.Fixed {
		w.buffer = fmt.Appendf(b, "%-2s %-8s  %-8s ", kind, string(first), string(second))
		return
	}
	if kind != "" {
		b = append(append(b, kind...), ' ')
	}
	if b = append(b, first...); second != nil {
		b = append(append(b, ' '), second...)
	}
	w.buffer = b
}

func (w *writer) numberRecord(kind string, first, second []byte, value float64) {
	w.record(kind, first, second)
	w.buffer = append(w.buffer, ' ')
	switch {
	case math.Abs(value) < 1e11 && value == math.Trunc(value):
		w.buffer = strconv.AppendInt(w.buffer, int64(value), 10)
	case w.Fixed:
		w.buffer = append(w.buffer, shortNumber(value)...)
	default:
		w.buffer = strconv.AppendFloat(w.buffer, value, 'g', -1, 64)
	}
	w.endLine()
}

// shortNumber returns as many digits of value as fit in a field of the fixed format.
func shortNumber(value float64) string {
	for digits := 12; ; digits-- {
		text := strconv.FormatFloat(value, 'g', digits, 64)
		if math.Abs(value) < 1 && !strings.Contains(text, "e") {
			text = strings.Replace(text, "0.", ".", 1)
		}
		if len(text) <= 12 {
			return text
		}
	}
}
