package ast

import (
	"math"
	"strconv"
	"strings"
)

// Precedence says how tightly an infix operator binds: higher is tighter, and 0 is no such operator.
// Only the order of the results is fixed.
func Precedence(op string) int {
	switch op {
	case "or":
		return precOr
	case "and":
		return precAnd
	case "<", "<=", "=", "<>", ">=", ">", "in", "not in", "within", "not within":
		return precRelation
	case "union", "diff", "symdiff":
		return precUnion
	case "inter":
		return precInter
	case "cross":
		return precCross
	case "..":
		return precRange
	case "&":
		return precConcat
	case "+", "-", "less":
		return precSum
	case "*", "/", "div", "mod":
		return precProduct
	case "^":
		return precPower
	}
	return 0
}

const (
	precOr = iota + 1
	precAnd
	precNot
	precRelation
	precUnion
	precInter
	precCross
	precRange
	precConcat
	precSum
	precProduct
	precSign
	precPower
	precOperand
)

// Format returns e as text that parses to the same expression.
func Format(e Expr) string {
	var p printer
	p.expr(e, 0)
	return p.String()
}

type printer struct{ strings.Builder }

func (p *printer) put(parts ...string) {
	for _, part := range parts {
		p.WriteString(part)
	}
}

func precedenceOf(e Expr) int {
	switch e := e.(type) {
	case *Binary:
		return Precedence(e.Op)
	case *Sum:
		return precSum
	case *Range:
		return precRange
	case *Unary:
		if e.Op == "not" {
			return precNot
		}
		return precSign
	case *Number:
		if e.Value < 0 {
			return precSign
		}
	case *Iterated:
		switch e.Op {
		case "sum", "prod", "min", "max":
			return precSum
		}
		return 0
	case *Conditional, *Piecewise:
		return 0
	}
	return precOperand
}

// expr prints e, in parentheses if it binds less tightly than floor.
func (p *printer) expr(e Expr, floor int) {
	if precedenceOf(e) < floor {
		p.put("(")
		defer p.put(")")
	}
	switch e := e.(type) {
	case *Number:
		p.put(formatNumber(e.Value))
	case *String:
		p.put("'", strings.ReplaceAll(e.Value, "'", "''"), "'")
	case *OptionRef:
		p.put("$", e.Name)
	case *Ref:
		p.ref(e)
	case *Call:
		if p.list(e.Name+"(", e.Args, ", ", ")"); e.Result != nil {
			p.list("[", []Expr{e.Result}, "", "]")
		}
	case *Tuple:
		p.list("(", e.Items, ",", ")")
	case *Unary:
		p.unary(e)
	case *Binary:
		p.binary(e)
	case *Sum:
		p.sum(e)
	case *Range:
		p.expr(e.From, precConcat)
		p.clause(" .. ", e.To, precConcat)
		p.clause(" by ", e.By, precConcat)
	case *Interval:
		p.list(pick(e.OpenLo, "(", "["), []Expr{e.Lo, e.Hi}, ", ", pick(e.OpenHi, ")", "]"))
	case *Conditional:
		p.clause("if ", e.Cond, precOr)
		p.clause(" then ", e.Then, precUnion)
		p.clause(" else ", e.Else, precUnion)
	case *Braces:
		p.list("{", e.Items, ", ", "")
		p.clause(pick(len(e.Items) == 0, "if ", ": "), e.Cond, 0)
		p.put("}")
	case *Iterated:
		p.put(e.Op, pick(e.Op == "", "", " "))
		p.expr(e.Indexing, 0)
		p.clause(" ", e.Body, precProduct)
	case *Piecewise:
		p.piecewise(e)
	}
}

func (p *printer) clause(before string, e Expr, floor int) {
	if e != nil {
		p.put(before)
		p.expr(e, floor)
	}
}

func (p *printer) list(open string, items []Expr, between, end string) {
	p.put(open)
	for i, item := range items {
		p.clause(pick(i == 0, "", between), item, 0)
	}
	p.put(end)
}

func (p *printer) ref(e *Ref) {
	p.put(e.Name)
	if len(e.Subscripts) > 0 {
		p.list("[", e.Subscripts, ",", "]")
	}
	if e.Suffix != "" {
		p.put(".", e.Suffix)
	}
}

func (p *printer) unary(e *Unary) {
	if e.Op == "not" {
		p.clause("not ", e.X, precNot)
	} else {
		p.clause(e.Op, e.X, precPower)
	}
}

func (p *printer) binary(e *Binary) {
	left := Precedence(e.Op)
	right, op := left+1, " "+e.Op+" "
	switch e.Op {
	case "^":
		left, right, op = precOperand, precSign, e.Op
	case "*", "/":
		right, op = precPower, e.Op
	}
	if left == precRelation {
		left++
	}
	p.expr(e.X, left)
	p.clause(op, e.Y, right)
}

func (p *printer) sum(e *Sum) {
	for i, t := range e.Terms {
		floor := precProduct
		if _, iterated := t.X.(*Iterated); iterated || i == 0 {
			floor = precSum
		}
		p.clause(pick(i == 0, "", pick(t.Minus, " - ", " + ")), t.X, floor)
	}
}

func (p *printer) piecewise(e *Piecewise) {
	p.list("<<", e.Breakpoints, ", ", "; ")
	p.list("", e.Slopes, ", ", ">> ")
	if e.Zero != nil {
		p.list("(", []Expr{e.X, e.Zero}, ", ", ")")
	} else {
		p.expr(e.X, precOperand)
	}
}

func pick(cond bool, yes, no string) string {
	if cond {
		return yes
	}
	return no
}

func formatNumber(v float64) string {
	switch size := math.Abs(v); {
	case math.IsInf(v, 0):
		return pick(v > 0, "Infinity", "-Infinity")
	case size >= 1e-4 && size < 1e15:
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}
