package factor

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// A DomainError names an operation that is undefined on its arguments.
type DomainError struct {
	Node Node
	Op   Op
	Args []float64

	name string // of a leaf or an external function
}

func (e *DomainError) Error() string {
	args := make([]string, len(e.Args))
	for i, a := range e.Args {
		args[i] = strings.Replace(strings.TrimPrefix(strconv.FormatFloat(a, 'g', -1, 64), "+"), "Inf", "Infinity", 1)
	}
	name := e.name
	if name == "" {
		name = e.Op.String()
	}
	switch {
	case e.Op <= Param:
		return name + " is not a number"
	case e.Op == Call || e.Op.info().function:
		return name + "(" + strings.Join(args, ", ") + ") is undefined"
	}
	for i, a := range e.Args {
		if a < 0 {
			args[i] = "(" + args[i] + ")"
		}
	}
	if e.Op == Sum || e.Op == Mod {
		name = " " + name + " "
	}
	return strings.Join(args, name) + " is undefined"
}

// Eval returns the value of n at the variables x, at a cost proportional to the part of g that n needs.
// For many evaluations, [Compile] a tape.
//
// Where n is undefined, the value is NaN and the error is a [*DomainError] for the first undefined operation that
// matters, or else the error of an external function. Overflow is no error.
func (g *Graph) Eval(n Node, x, params []float64) (float64, error) {
	w := g.spare.Swap(nil)
	if w == nil {
		w = new(walk)
	}
	value := w.value(g, n, x, params)
	if g.spare.Store(w); !math.IsNaN(value) {
		return value, nil
	}
	s := NewSweep[float64](g, n)
	f := &floats{graph: g, x: x, params: params}
	if value := s.Eval(nil, f)[0]; !math.IsNaN(value) {
		return value, nil
	}
	i := int(s.roots[0])
	for {
		n, args := s.nodes[i], s.gather(i)
		k := slices.IndexFunc(args, math.IsNaN)
		if g.Op(n) == If && args[0] == 0 {
			k = 2
		}
		if k < 0 {
			return math.NaN(), f.fault(n, args)
		}
		i = int(s.argsOf(i)[k])
	}
}

// A walk is the work space with which Eval finds a value without allocating. A graph keeps one between calls.
type walk struct {
	visits   []visit // by node
	round    uint64
	stack    []Node // a node whose arguments are done is complemented
	operands []float64
}

type visit struct {
	round uint64
	value float64
}

// value returns the value of root, or NaN if it is undefined or needs an external function.
func (w *walk) value(g *Graph, root Node, x, params []float64) float64 {
	if int(root) >= len(w.visits) {
		w.visits = make([]visit, max(g.Len(), 2*len(w.visits)))
	}
	w.round++
	w.stack = append(w.stack[:0], root)
	f := floats{graph: g}
	for len(w.stack) > 0 {
		n := w.stack[len(w.stack)-1]
		w.stack = w.stack[:len(w.stack)-1]
		if n < 0 {
			n, w.operands = ^n, w.operands[:0]
			for _, a := range g.Args(n) {
				w.operands = append(w.operands, w.visits[a].value)
			}
			w.visits[n] = visit{w.round, f.operate(n, g.Op(n), w.operands)}
			continue
		}
		switch v := &w.visits[n]; {
		case v.round == w.round:
		case g.Op(n) == Const:
			*v = visit{w.round, math.Float64frombits(g.nodes[n].data)}
		case g.Op(n) == Var:
			*v = visit{w.round, elementOrNaN(x, g.Index(n))}
		case g.Op(n) == Param:
			*v = visit{w.round, elementOrNaN(params, g.Index(n))}
		case g.Op(n) == Call:
			return math.NaN()
		default:
			w.stack = append(append(w.stack, ^n), g.Args(n)...)
		}
	}
	return w.visits[root].value
}

// floats is the arithmetic of float64, with NaN for undefined.
type floats struct {
	graph     *Graph
	x, params []float64
	calls     map[string]*callResult
}

func (f *floats) Const(value float64) float64 { return value }

func (f *floats) Var(j int) float64 { return elementOrNaN(f.x, j) }

func (f *floats) Param(k int) float64 { return elementOrNaN(f.params, k) }

func elementOrNaN(values []float64, i int) float64 {
	if i >= len(values) {
		return math.NaN()
	}
	return values[i]
}

func (f *floats) Apply(n Node, op Op, args []float64) float64 {
	if op == Call {
		_, entry := f.graph.calleeOf(n)
		return f.call(n, args).values[entry]
	}
	return f.operate(n, op, args)
}

func (f *floats) operate(n Node, op Op, args []float64) float64 {
	if f.graph.IsVariablePower(n) {
		return variablePow(args[0], args[1])
	}
	return op.Eval(args...)
}

type callResult struct {
	values []float64
	err    error
}

// call runs the function of the call node n, once for all the nodes that pick a result of the same call.
func (f *floats) call(n Node, args []float64) *callResult {
	site := f.graph.callSite(n)
	result := f.calls[site]
	if result == nil {
		c, _ := f.graph.calleeOf(n)
		result = &callResult{values: make([]float64, c.size(len(args)))}
		result.err = c.run(result.values, args, make([]float64, c.workSize(len(args))))
		if f.calls == nil {
			f.calls = map[string]*callResult{}
		}
		f.calls[site] = result
	}
	return result
}

// fault explains why n is undefined although its arguments are not.
func (f *floats) fault(n Node, args []float64) error {
	g := f.graph
	e := &DomainError{Node: n, Op: g.Op(n), Args: args}
	switch e.Op {
	case Var, Param:
		e.name = e.Op.String() + " " + strconv.Itoa(g.Index(n)+1)
	case Call:
		if err := f.call(n, args).err; err != nil {
			return err
		}
		c, _ := g.calleeOf(n)
		e.name = c.function.Name() + strings.Repeat("'", c.order)
	}
	return e
}
