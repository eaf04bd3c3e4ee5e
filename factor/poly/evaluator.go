package poly

import (
	"context"
	"errors"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/flat"
	"github.com/mdl-lang/mdl/factor/internal/lift"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A Modeller is a [factor.External] that can give models of its results. Any other function, and the derivatives
// of any, get a mean value form from what [interval.Call] finds.
type Modeller interface {
	factor.External

	// Model sets the results to models of the function on the arguments, none of which is empty. It may use s, and
	// must not change the arguments. After an error the results are ignored. To leave the work to [interval.Call], it
	// returns [errors.ErrUnsupported].
	Model(s *Space, results, args []Model) error
}

// An Evaluator makes models of fixed roots of a graph, again and again. It does not refer to the graph.
//
// Variables and params are indexed as the leaves are. A leaf beyond the end of its slice is undefined.
type Evaluator struct {
	space   *Space
	machine *lift.Machine[Model]
	args    []Model
	calls   []call
}

type call struct {
	results  []Model
	modelled bool
}

// NewEvaluator prepares the evaluation of the roots in s, which other evaluators may share.
func NewEvaluator(s *Space, g *factor.Graph, roots ...factor.Node) *Evaluator {
	e := &Evaluator{space: s, machine: lift.NewMachine(&s.rules, g, roots)}
	for _, c := range e.machine.Calls {
		e.calls = append(e.calls, call{results: make([]Model, c.Function.Results())})
	}
	return e
}

// Err returns the first error of an external function since the last call of Err. The models are valid all the same.
func (e *Evaluator) Err() error { return e.machine.Err() }

// Eval sets dst[i] to a model of root i, given models of the variables.
func (e *Evaluator) Eval(dst, vars []Model, params []float64) {
	m := e.machine
	for i := range m.Steps {
		switch s := &m.Steps[i]; {
		case s.Kind != flat.Var:
			e.run(s, params)
		case int(s.Index) < len(vars):
			e.space.Set(&m.Values[s.Dst], &vars[s.Index])
		default:
			e.space.Const(&m.Values[s.Dst], interval.Empty())
		}
	}
	for i := range m.Roots {
		e.space.Set(&dst[i], m.Root(i))
	}
}

// Bound sets dst[i] to the [Space.Range] of a model of root i on a box. If ctx ends, it goes on with intervals alone.
func (e *Evaluator) Bound(ctx context.Context, dst []interval.Enclosure, box []interval.Interval, params []float64) {
	m := e.machine
	for i := range m.Steps {
		s := &m.Steps[i]
		z := &m.Values[s.Dst]
		if s.Kind == flat.Var {
			e.space.Var(z, int(s.Index), lift.Side(box, s.Index))
		} else {
			e.run(s, params)
		}
		if ctx.Err() != nil {
			e.space.Enclose(z, z.Enclosure())
		}
	}
	for i := range m.Roots {
		dst[i] = e.space.Range(m.Root(i))
	}
}

func (e *Evaluator) run(s *flat.Step, params []float64) {
	m := e.machine
	if s.Kind == flat.Result {
		c := &e.calls[s.Call]
		if s.Runs {
			c.modelled = e.model(&m.Calls[s.Call], c.results)
		}
		if c.modelled {
			e.space.Set(&m.Values[s.Dst], &c.results[s.Index])
			return
		}
	}
	m.Run(s, params)
}

// model asks a function for models of its results, and reports whether it gave them.
func (e *Evaluator) model(c *flat.Call, results []Model) bool {
	f, ok := c.Function.(Modeller)
	if !ok || c.Order > 0 {
		return false
	}
	grade := interval.Smooth
	e.args = e.args[:0]
	for _, a := range c.Args {
		x := e.machine.Values[a]
		if x.value.IsEmpty() {
			return false
		}
		e.args, grade = append(e.args, x), min(grade, x.Enclosure().Grade)
	}
	if err := f.Model(e.space, results, e.args); err != nil {
		if !errors.Is(err, errors.ErrUnsupported) {
			e.machine.Note(err)
		}
		return false
	}
	for i := range results {
		e.space.Narrow(&results[i], interval.Enclosure{Interval: interval.Entire(), Grade: grade})
	}
	return true
}
