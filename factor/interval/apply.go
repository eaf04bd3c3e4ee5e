package interval

import (
	"strconv"

	"github.com/mdl-lang/mdl/factor"
)

// A Grade is what has been proved of a function on a box, like a decoration of IEEE 1788. Each implies those before it.
// It is about the function cut down to the box: abs is smooth on [0, 1].
type Grade uint8

// The grades.
const (
	Partial    Grade = iota // it may be undefined at some points
	Defined                 // it has a value everywhere, and may jump
	Continuous              // it may have kinks and infinite slopes; the mean value theorem holds for its gradient's enclosure
	Smooth                  // it has continuous derivatives of every order
)

func (g Grade) String() string {
	if g > Smooth {
		return "Grade(" + strconv.Itoa(int(g)) + ")"
	}
	return [...]string{"partial", "defined", "continuous", "smooth"}[g]
}

// An Enclosure holds the values of a function at the points of a box where it is defined. If it is empty there are none.
type Enclosure struct {
	Interval
	Grade Grade
}

// Leaf returns the enclosure of a variable or a constant that lies in x.
func Leaf(x Interval) Enclosure {
	if x.IsEmpty() {
		return nowhere()
	}
	return Enclosure{x, Smooth}
}

func nowhere() Enclosure { return Enclosure{Empty(), Partial} }

// Apply returns op on the arguments, whose number must suit it. The exponent of a Pow is taken to be fixed: see
// [VariablePow] for the other kind. A leaf or a call gives the whole line.
func Apply(op factor.Op, args ...Enclosure) Enclosure {
	switch {
	case op == factor.Sum && len(args) == 0:
		return Leaf(Interval{})
	case len(args) == 0 || op == factor.Call:
		return Enclosure{Entire(), Partial}
	case op == factor.If:
		return choose(args[0], args[1], args[2])
	case op == factor.Not:
		return choose(args[0], Leaf(Point(0)), Leaf(Point(1)))
	case op == factor.And:
		return choose(args[0], truth(args[1]), Leaf(Point(0)))
	case op == factor.Or:
		return choose(args[0], Leaf(Point(1)), truth(args[1]))
	case op.Arity() == 1:
		e := unary(op, args[0].Interval)
		return Enclosure{e.Interval, min(e.Grade, args[0].Grade)}
	}
	x := args[0]
	for _, y := range args[1:] {
		e := binary(op, x.Interval, y.Interval)
		x = Enclosure{e.Interval, min(e.Grade, x.Grade, y.Grade)}
	}
	return x
}

// VariablePow returns x^y for an exponent that depends on a variable, as [factor.Graph.IsVariablePower] tells.
// It is defined for x > 0, and for x = 0 with y > 0.
func VariablePow(x, y Enclosure) Enclosure {
	if x.IsEmpty() || y.IsEmpty() {
		return nowhere()
	}
	e := variablePower(x.Interval, y.Interval)
	return Enclosure{e.Interval, min(e.Grade, x.Grade, y.Grade)}
}

func binary(op factor.Op, x, y Interval) Enclosure {
	if x.IsEmpty() || y.IsEmpty() {
		return nowhere()
	}
	switch op {
	case factor.Sum:
		return Enclosure{x.Add(y), Smooth}
	case factor.Mul:
		return Enclosure{x.Mul(y), Smooth}
	case factor.Div:
		return Enclosure{x.Div(y), pick(y.Contains(0), Partial, Smooth)}
	case factor.Pow:
		return fixedPower(x, y)
	case factor.Atan2:
		return atan2(x, y)
	case factor.Mod:
		return mod(x, y)
	case factor.Min:
		return Enclosure{Interval{min(x.Lo, y.Lo), min(x.Hi, y.Hi)}, pick(x.Hi <= y.Lo || y.Hi <= x.Lo, Smooth, Continuous)}
	case factor.Max:
		return Enclosure{Interval{max(x.Lo, y.Lo), max(x.Hi, y.Hi)}, pick(x.Hi <= y.Lo || y.Hi <= x.Lo, Smooth, Continuous)}
	case factor.Less:
		return condition(x.Hi < y.Lo, x.Lo >= y.Hi)
	case factor.LessEq:
		return condition(x.Hi <= y.Lo, x.Lo > y.Hi)
	case factor.Equal:
		return condition(x.Hi <= y.Lo && y.Hi <= x.Lo, x.Hi < y.Lo || y.Hi < x.Lo)
	}
	return Enclosure{Entire(), Partial}
}

func condition(always, never bool) Enclosure {
	switch {
	case always:
		return Enclosure{Interval{1, 1}, Smooth}
	case never:
		return Enclosure{Interval{}, Smooth}
	}
	return Enclosure{Interval{0, 1}, Defined}
}

func truth(x Enclosure) Enclosure { return choose(x, Leaf(Point(1)), Leaf(Point(0))) }

func choose(c, yes, no Enclosure) Enclosure {
	switch {
	case c.IsEmpty():
		return nowhere()
	case c.Interval == Interval{}:
		yes = no
	case c.Contains(0):
		yes = Enclosure{yes.Hull(no.Interval), min(Defined, yes.Grade, no.Grade)}
	}
	if c.Grade == Partial {
		yes.Grade = Partial
	}
	return yes
}
