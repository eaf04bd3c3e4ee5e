package interval

import (
	"slices"

	"github.com/mdl-lang/mdl/factor/internal/flat"
)

// meanValue is the work space of the mean value form.
type meanValue struct {
	middle, slopes []Interval
	centres        []Enclosure

	// Of the forward mode; nil if that would cost too much.
	forward  []Interval    // by root and input
	tangents []Interval    // by step
	partials [][3]Interval // by step and argument
}

// forwardBudget bounds the steps times the inputs.
const forwardBudget = 1 << 20

// MeanValue sets dst[i] to the mean value form of root i, f(m) + f'(box)*(box - m) about the middle m of the box.
// It overestimates by the square of the box's width, and so beats [Evaluator.Eval] on small boxes only. A root that may
// not be continuous gets its natural extension.
//
// Interval products do not distribute over sums, so the forward and the reverse mode give different enclosures of a
// gradient. Unless the variables are very many, it takes the intersection.
func (e *Evaluator) MeanValue(dst []Enclosure, box []Interval, params []float64) {
	w, inputs := e.prepareMeanValue(), e.program.Inputs
	w.middle = slices.Grow(w.middle[:0], len(box))[:len(box)]
	for _, j := range inputs {
		if int(j) < len(box) {
			w.middle[j] = Point(anchor(box[j]))
		}
	}
	e.Eval(w.centres, w.middle, params)
	e.Eval(dst, box, params)
	if w.forward != nil {
		e.forwardMode()
	}
	for i, centre := range w.centres {
		if dst[i].Grade < Continuous {
			continue
		}
		e.Gradient(w.slopes, i)
		var change Interval
		for k, slope := range w.slopes {
			if slope == (Interval{}) {
				continue
			}
			if w.forward != nil {
				slope = slope.Intersect(w.forward[i*len(inputs)+k])
			}
			change = change.Add(slope.Mul(box[inputs[k]].Sub(w.middle[inputs[k]])))
		}
		dst[i].Interval = centre.Add(change)
	}
}

func (e *Evaluator) prepareMeanValue() *meanValue {
	w, p := &e.meanValue, e.program
	if e.prepareGradient(); w.centres == nil {
		w.centres, w.slopes = make([]Enclosure, len(p.Roots)), make([]Interval, len(p.Inputs))
		if n := len(p.Steps); max(n, len(p.Roots))*len(p.Inputs) <= forwardBudget {
			w.forward, w.tangents, w.partials = make([]Interval, len(p.Roots)*len(p.Inputs)), make([]Interval, n), make([][3]Interval, n)
		}
	}
	return w
}

// anchor returns the middle of x, or if it is unbounded its member nearest to 0.
func anchor(x Interval) float64 {
	if x.IsBounded() || x.IsEmpty() {
		return x.Mid()
	}
	return max(x.Lo, min(0, x.Hi))
}

// forwardMode encloses the derivatives of the continuous roots, by one input after the other.
func (e *Evaluator) forwardMode() {
	w, p := &e.meanValue, e.program
	for i := range p.Steps {
		for k, a := range p.Steps[i].Args() {
			if e.gradient.varies[a] && e.grades[i] >= Continuous {
				w.partials[i][k] = e.slope(&p.Steps[i], k)
			}
		}
	}
	for column, j := range p.Inputs {
		for i := range p.Steps {
			w.tangents[i] = e.tangent(&p.Steps[i], j)
		}
		for i, r := range p.Roots {
			w.forward[i*len(p.Inputs)+column] = w.tangents[r]
		}
	}
}

// tangent returns the derivative of a step by variable j, from those of its arguments.
func (e *Evaluator) tangent(s *flat.Step, j int32) (sum Interval) {
	w := &e.meanValue
	switch t := w.tangents; {
	case e.grades[s.Dst] < Continuous: // then no continuous step takes its value
		return Interval{}
	case s.Kind == flat.Var && s.Index == j:
		return Point(1)
	case s.Kind == flat.Div:
		return t[s.Arg[0]].Sub(e.values[s.Dst].Mul(t[s.Arg[1]])).Div(e.values[s.Arg[1]])
	}
	for k, a := range e.argsOf(s) {
		switch t := w.tangents[a]; {
		case t == Interval{}:
		case s.Kind == flat.Result:
			sum = sum.Add(t.Mul(e.slope(s, k)))
		default:
			sum = sum.Add(t.Mul(w.partials[s.Dst][k]))
		}
	}
	return sum
}
