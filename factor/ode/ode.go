// Package ode puts the solution of an initial value problem into an expression graph.
//
// [New] turns a [System] into a [Flow], whose results are the states at the end of the horizon. They are call nodes,
// which can be evaluated, differentiated and enclosed like any other node.
package ode

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A System is an initial value problem, written in the nodes of a graph. Within the rates, some variables of that
// graph stand for the states and the time. All other variables, and parameter leaves, are constant in time.
type System struct {
	Name     string
	States   []State
	Time     int         // the variable that stands for the time
	From, To factor.Node // the horizon; time runs backward if To is less than From

	// Stop, if it is not nil, is asked now and then during a long integration, from any goroutine.
	// If it returns true, the results of that integration are undefined.
	Stop func() bool
}

// A State has a value at the start of the horizon, and a derivative by the time.
type State struct {
	Name        string
	Var         int // the variable that stands for it
	Start, Rate factor.Node
}

// A Flow is the function that takes what a system depends on to its states at the end of the horizon.
// It is a [factor.Differentiable], an [interval.Encloser] and a Modeller of package poly, and may be used from several
// goroutines at once.
type Flow struct {
	name  string
	names []string // of the states
	stop  func() bool
	outer []factor.Node // the arguments, in the graph of the system

	// In this graph the variables are the states, the time and the arguments, in that order.
	graph    *factor.Graph
	rates    function // of the states, and 1 for the time
	starts   function // the start values, From and To
	switches switches

	compiling sync.Mutex                // compiling adds to the graph
	solved    [3]memo[float64, outcome] // by order
	enclosed  memo[interval.Interval, enclosed]
	expanded  func() *expanded // for validated integration, made when first needed
	derived   func() *Flow     // likewise, the flow of the states and their first derivatives
}

func newFlow(name string, stop func() bool) *Flow {
	f := &Flow{name: name, stop: stop, graph: factor.NewGraph()}
	f.expanded, f.derived = sync.OnceValue(f.expand), sync.OnceValue(f.derive)
	return f
}

// New compiles a system. It only reads g. Start values and the horizon must not depend on the states or the time.
func New(g *factor.Graph, sys System) (*Flow, error) {
	f := newFlow(sys.Name, sys.Stop)
	c := copier{from: g, to: f.graph, moving: map[int]int{sys.Time: len(sys.States)}}
	var rates, starts []factor.Node
	for i, s := range sys.States {
		if _, taken := c.moving[s.Var]; taken {
			return nil, fmt.Errorf("state %s has no variable of its own", s.Name)
		}
		c.moving[s.Var] = i
		f.names, rates, starts = append(f.names, s.Name), append(rates, s.Rate), append(starts, s.Start)
	}
	rates, starts = append(rates, factor.One), append(starts, sys.From, sys.To)
	if slices.Contains(factor.NewSweep[bool](g, starts...).Eval(nil, dependence(c.moves)), true) {
		return nil, errors.New("a start value or the horizon depends on a state or on the time")
	}
	nodes := c.copy(slices.Concat(rates, starts))
	f.outer, f.rates.rows, f.starts.rows = c.arguments, nodes[:len(rates)], nodes[len(rates):]
	f.switches = findSwitches(f.graph, f.rates.rows, f.moving())
	return f, nil
}

// Args returns the nodes that the flow is a function of: the variables, parameter leaves and results of other calls
// that the system mentions. State i at the end of the horizon is g.Call(f, i, f.Args()...).
// The caller must not change the slice.
func (f *Flow) Args() []factor.Node { return f.outer }

// Name returns the name of the system.
func (f *Flow) Name() string { return f.name }

// Results returns the number of states.
func (f *Flow) Results() int { return len(f.names) }

// moving returns the number of states, with the time.
func (f *Flow) moving() int { return len(f.names) + 1 }

// StateName returns the name of result i.
func (f *Flow) StateName(i int) string { return f.names[i] }

// Eval integrates the system. Where the solution does not reach the end of the horizon the results are undefined,
// and not an error, so that a solver can step back. [Flow.Fault] says why.
func (f *Flow) Eval(results, args []float64) error { return f.Derivatives(0, results, args) }

// Derivatives gives the first or second derivatives of the results, by forward sensitivities.
func (f *Flow) Derivatives(order int, dst, args []float64) error {
	if order > 2 {
		return errors.ErrUnsupported
	}
	if newLayout(order, len(args), f.moving()).size*f.moving() > maxNumbers {
		return fmt.Errorf("the derivatives of order %d of %s are more than %d numbers", order, f.name, maxNumbers)
	}
	known := f.solve(order, args)
	if copy(dst, known.values); known.err != nil {
		for k := range dst {
			dst[k] = math.NaN()
		}
	}
	return nil
}

// Fault returns the reason why the results, or their derivatives of an order, are undefined; or nil.
// It is a [*Breakdown] if the integration got under way.
func (f *Flow) Fault(order int, args []float64) error { return f.solve(min(order, 2), args).err }

// solve computes the derivatives of one order. They are never taken from an integration of a higher order, whose
// steps differ: the last digits would then depend on what was asked before.
func (f *Flow) solve(order int, args []float64) outcome {
	known, ok := f.solved[order].find(args)
	if !ok {
		r := f.newRun(order, args)
		if known.values, known.err = r.finish(); known.err == nil && r.tied != nil {
			known.values, known.err = f.newRun(order, untied(args, r.tied)).finish()
		}
		if !errors.Is(known.err, errStopped) {
			f.solved[order].keep(args, known)
		}
	}
	return known
}

var errStopped = errors.New("it was interrupted")

// A Breakdown says how far an integration came, and why no further.
type Breakdown struct {
	System string
	Time   float64 // if the horizon depends on arguments that have ranges, the middle of the times reached
	Err    error

	validated bool
}

func (b *Breakdown) Error() string {
	kind := "integration"
	if b.validated {
		kind = "validated integration"
	}
	return fmt.Sprintf("the %s of %s stops at time %s: %v", kind, b.System, strconv.FormatFloat(b.Time, 'g', 6, 64), b.Err)
}

// Unwrap returns the reason.
func (b *Breakdown) Unwrap() error { return b.Err }

type outcome struct {
	values []float64
	err    error
}

// A memo holds the latest outcomes, since every result of a flow is asked for on its own.
type memo[Arg comparable, Outcome any] struct {
	mutex    sync.Mutex
	args     [4][]Arg
	outcomes [4]Outcome
	count    int
}

func (m *memo[Arg, Outcome]) find(args []Arg) (o Outcome, ok bool) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for k := range min(m.count, len(m.args)) {
		if slices.Equal(m.args[k], args) {
			return m.outcomes[k], true
		}
	}
	return o, false
}

func (m *memo[Arg, Outcome]) keep(args []Arg, o Outcome) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	k := m.count % len(m.args)
	m.args[k], m.outcomes[k], m.count = append(m.args[k][:0], args...), o, m.count+1
}
