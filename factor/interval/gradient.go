package interval

import (
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/flat"
)

// gradient is the work space of the derivatives of an [Evaluator].
type gradient struct {
	ready    bool
	columns  []int32    // by step: the position of a variable among the inputs
	varies   []bool     // by step: it depends on a variable
	adjoints []Interval // by step; zero between uses
	series   [2]Interval
}

func (e *Evaluator) prepareGradient() *gradient {
	w, p := &e.gradient, e.program
	if w.ready {
		return w
	}
	n := len(p.Steps)
	*w = gradient{ready: true, columns: make([]int32, n), varies: make([]bool, n), adjoints: make([]Interval, n)}
	for i := range p.Steps {
		s := &p.Steps[i]
		if s.Kind == flat.Var {
			column, _ := slices.BinarySearch(p.Inputs, s.Index)
			w.columns[i] = int32(column)
		}
		w.varies[i] = s.Kind == flat.Var || slices.ContainsFunc(e.argsOf(s), func(a int32) bool { return w.varies[a] })
	}
	for i := range e.calls {
		c := &e.calls[i]
		c.slopes = make([]Enclosure, len(c.results)*len(c.args))
	}
	return w
}

func (e *Evaluator) argsOf(s *flat.Step) []int32 {
	if s.Kind == flat.Result {
		return e.program.Calls[s.Call].Args
	}
	return s.Args()
}

// Gradient encloses the gradient of a root on the box of the last [Evaluator.Eval]: dst[k] gets the derivative by
// variable Inputs()[k]. For any points a and b of the box, f(a) - f(b) is the product of a - b and some vector in dst.
// That holds across kinks too. If the root is not at least [Continuous], every entry is the whole line.
func (e *Evaluator) Gradient(dst []Interval, root int) {
	w, last := e.prepareGradient(), e.program.Roots[root]
	dst = dst[:len(e.program.Inputs)]
	if e.grades[last] < Continuous {
		unknown(dst)
		return
	}
	clear(dst)
	w.adjoints[last] = Point(1)
	for i := last; i >= 0; i-- {
		adjoint := w.adjoints[i]
		if adjoint == (Interval{}) {
			continue
		}
		w.adjoints[i] = Interval{}
		s := &e.program.Steps[i]
		if s.Kind == flat.Var {
			dst[w.columns[i]] = adjoint
		}
		for k, a := range e.argsOf(s) {
			if w.varies[a] {
				w.adjoints[a] = w.adjoints[a].Add(e.chain(adjoint, s, k))
			}
		}
	}
}

// chain multiplies the adjoint of a continuous step by the derivative by its argument k.
func (e *Evaluator) chain(adjoint Interval, s *flat.Step, k int) Interval {
	switch {
	case s.Kind == flat.Neg, s.Kind == flat.Sub && k == 1:
		return adjoint.Neg()
	case s.Kind == flat.Add, s.Kind == flat.Sub:
		return adjoint
	}
	return adjoint.Mul(e.slope(s, k))
}

// slope is the derivative of a continuous step by its argument k, or the whole line if it has none on the box.
func (e *Evaluator) slope(s *flat.Step, k int) Interval {
	slope := e.partial(s, k)
	return pick(slope.IsEmpty(), Entire(), slope)
}

func (e *Evaluator) partial(s *flat.Step, k int) Interval {
	x, y, v := e.values[s.Arg[0]], e.values[s.Arg[1]], e.values[s.Dst]
	c := e.gradient.series[:]
	switch s.Op {
	case factor.Call:
		return e.callPartial(s, k)
	case factor.Sum:
		return Point(pick(s.Kind == flat.Sub && k == 1, -1.0, 1))
	case factor.Mul:
		return pick(k == 0, y, x)
	case factor.Div:
		return pick(k == 0, Point(1), v.Neg()).Div(y)
	case factor.Pow:
		switch {
		case s.Kind == flat.Square:
			return x.Scale(2)
		case k == 1:
			return v.Mul(unary(factor.Log, x).Interval)
		}
		PowSeries(c, x, y)
		return c[1]
	case factor.Atan2:
		return pick(k == 0, y, x.Neg()).Div(x.Sqr().Add(y.Sqr()))
	case factor.Mod:
		return pick(k == 0, Point(1), quotient(x, y).Neg())
	case factor.Min, factor.Max:
		if (s.Op == factor.Max) != (k == 1) {
			x, y = y, x
		}
		return condition(x.Hi < y.Lo, x.Lo > y.Hi).Interval
	case factor.If: // whose condition is decided, since it is continuous
		return Point(pick(k == pick(x == Interval{}, 2, 1), 1.0, 0))
	case factor.Less, factor.LessEq, factor.Equal, factor.Not, factor.And, factor.Or:
		return Interval{}
	}
	Series(c, s.Op, x)
	return c[1]
}

func (e *Evaluator) callPartial(s *flat.Step, k int) Interval {
	site, c := &e.program.Calls[s.Call], &e.calls[s.Call]
	if !c.sloped {
		e.note(Call(site.Function, site.Order+1, c.slopes, c.args))
		c.sloped = true
	}
	slope := c.slopes[int(s.Index)*len(c.args)+k]
	return pick(slope.Grade == Partial, Entire(), slope.Interval)
}
