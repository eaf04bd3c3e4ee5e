package ast

// An Expr is an expression. Operators have one spelling here: "^", "=", "<>", "and", "or", "not".
type Expr interface {
	Start() Pos
	expr()
}

// A Number is a numeric literal.
type Number struct {
	Pos
	Value float64
}

// A String is a quoted literal, or a bare word where a file name or an option's value stands.
type String struct {
	Pos
	Value string
	Bare  bool
}

// A Ref is a name, with subscripts and a suffix if it has them: x, x[i,j], x[i].lb.
type Ref struct {
	Pos
	Name       string
	Subscripts []Expr
	Suffix     string
}

// An OptionRef is $name, the value of an option.
type OptionRef struct {
	Pos
	Name string
}

// A Call is name(arguments), or name(arguments)[Result] for one of several results.
type Call struct {
	Pos
	Name   string
	Args   []Expr
	Result Expr // may be nil
}

// A Unary is "-", "+" or "not" before an operand.
type Unary struct {
	Pos
	Op string
	X  Expr
}

// A Binary is X Op Y, for every infix operator but "+", "-" and "..". Its Pos is the operator's.
type Binary struct {
	Pos
	Op   string
	X, Y Expr
}

// A Sum is a chain of additions and subtractions, kept flat because it may be very long.
type Sum struct {
	Pos
	Terms []Term
}

// A Term is a part of a Sum. The first is never subtracted.
type Term struct {
	Minus bool
	X     Expr
}

// A Range is From .. To by By. By may be nil.
type Range struct {
	Pos
	From, To, By Expr
}

// An Interval is [Lo, Hi], or one with an open end such as (Lo, Hi].
type Interval struct {
	Pos
	Lo, Hi         Expr
	OpenLo, OpenHi bool
}

// A Conditional is if Cond then Then else Else. Else may be nil.
type Conditional struct {
	Pos
	Cond, Then, Else Expr
}

// A Tuple is two or more expressions in parentheses.
type Tuple struct {
	Pos
	Items []Expr
}

// Braces is {Items: Cond}: an indexing expression or a set literal, depending on what the items are.
// An item with dummy indices is a Binary "in". {if Cond} has no items.
type Braces struct {
	Pos
	Items []Expr
	Cond  Expr
}

// An Iterated is Op {Indexing} Body, as in a sum. With an empty Op it is an item of a list that stands for many.
type Iterated struct {
	Pos
	Op       string
	Indexing *Braces
	Body     Expr
}

// A Piecewise is <<Breakpoints; Slopes>> X, or <<...>> (X, Zero) if the term is zero at Zero instead of at 0.
type Piecewise struct {
	Pos
	Breakpoints, Slopes []Expr
	X, Zero             Expr
}

func (*Number) expr()      {}
func (*String) expr()      {}
func (*Ref) expr()         {}
func (*OptionRef) expr()   {}
func (*Call) expr()        {}
func (*Unary) expr()       {}
func (*Binary) expr()      {}
func (*Sum) expr()         {}
func (*Range) expr()       {}
func (*Interval) expr()    {}
func (*Conditional) expr() {}
func (*Tuple) expr()       {}
func (*Braces) expr()      {}
func (*Iterated) expr()    {}
func (*Piecewise) expr()   {}
