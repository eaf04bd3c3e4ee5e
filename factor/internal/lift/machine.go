package lift

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/curve"
	"github.com/mdl-lang/mdl/factor/internal/flat"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A Machine runs the steps of a program in an algebra. The variables are left to its user.
type Machine[T any] struct {
	*flat.Program
	Values []T // by register

	rules *Rules[T]
	calls []call[T]
	err   error
}

// NewMachine returns a machine for the roots.
func NewMachine[T any](rules *Rules[T], g *factor.Graph, roots []factor.Node) *Machine[T] {
	p := flat.Compile(g, roots).Reuse()
	return &Machine[T]{Program: p, Values: make([]T, p.Registers), rules: rules, calls: make([]call[T], len(p.Calls))}
}

// Root returns the value of root i.
func (m *Machine[T]) Root(i int) *T { return &m.Values[m.Roots[i]] }

// Note keeps the first error of an external function.
func (m *Machine[T]) Note(err error) {
	if m.err == nil {
		m.err = err
	}
}

// Err returns the error that was noted, and forgets it.
func (m *Machine[T]) Err() error {
	err := m.err
	m.err = nil
	return err
}

// Run does a step other than a variable.
func (m *Machine[T]) Run(s *flat.Step, params []float64) {
	r, z := m.rules, &m.Values[s.Dst]
	x, y := &m.Values[s.Arg[0]], &m.Values[s.Arg[1]]
	switch s.Kind {
	case flat.Const:
		r.Forget(z, interval.Leaf(interval.Point(m.Constants[s.Index])))
	case flat.Param:
		value := math.NaN()
		if int(s.Index) < len(params) {
			value = params[s.Index]
		}
		r.Forget(z, interval.Leaf(interval.Point(value)))
	case flat.Result:
		if s.Runs {
			m.call(&m.Calls[s.Call], &m.calls[s.Call])
		}
		m.result(z, &m.calls[s.Call], int(s.Index))
	case flat.Add:
		r.Add(z, x, 1, y)
	case flat.Sub:
		r.Add(z, x, -1, y)
	case flat.Square:
		r.Function(z, curve.Power(2), x)
	case flat.VariablePow:
		r.VariablePow(z, x, y)
	default:
		r.Apply(z, s.Op, [3]*T{x, y, &m.Values[s.Arg[2]]}, len(s.Args()))
	}
}

// Side returns the range of variable j in a box, which is empty if the box lacks it.
func Side(box []interval.Interval, j int32) interval.Interval {
	if int(j) >= len(box) {
		return interval.Empty()
	}
	return interval.New(box[j].Lo, box[j].Hi)
}

// Narrow returns what is known of a function, given that its values also lie in x.
func Narrow(known interval.Enclosure, x interval.Interval) interval.Enclosure {
	if known.Interval = known.Intersect(x); known.IsEmpty() {
		known.Grade = interval.Partial
	}
	return known
}
