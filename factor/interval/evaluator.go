package interval

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/flat"
)

// An Encloser is a [factor.External] that can enclose its results. Any other may give any number, or none.
type Encloser interface {
	factor.External

	// Enclose fills dst with enclosures over the box args, none of which is empty: for order 0 of the results, and
	// otherwise of all their partial derivatives of that order, laid out as by [factor.Differentiable]. A grade is that
	// of its entry as a function of the arguments. After an error, every entry counts as unknown. For an order that
	// it lacks, it returns [errors.ErrUnsupported].
	Enclose(order int, dst []Enclosure, args []Interval) error
}

// Call fills dst as [Encloser.Enclose] does, for any function and any arguments. Where f cannot help, the entries are
// the whole line. The error is that of f, if it broke down, and the entries are valid all the same.
func Call(f factor.External, order int, dst []Enclosure, args []Interval) error {
	for _, a := range args {
		if a.IsEmpty() {
			fill(dst, nowhere())
			return nil
		}
	}
	err := errors.ErrUnsupported
	if e, ok := f.(Encloser); ok {
		err = e.Enclose(order, dst, args)
	}
	if err != nil {
		fill(dst, Enclosure{Entire(), Partial})
	}
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

func fill[T any](values []T, value T) {
	for i := range values {
		values[i] = value
	}
}

// An Evaluator encloses fixed roots of a graph on box after box, without allocating. It does not refer to the graph,
// and serves one goroutine at a time.
//
// A box is indexed by variable, and params by parameter leaf. A leaf beyond the end of its slice is undefined.
type Evaluator struct {
	program    *flat.Program
	leaves     []flat.Step // the variables and parameters
	operations []flat.Step
	values     []Interval // by step
	grades     []Grade    // by step, if rough
	rough      bool       // some step is not smooth on the last box
	calls      []call
	err        error

	gradient  gradient
	meanValue meanValue
}

// A call holds the arguments and results of an external function.
type call struct {
	args    []Interval
	results []Enclosure
	slopes  []Enclosure // the derivatives of the results
	sloped  bool        // they are those on the last box
}

// NewEvaluator prepares the evaluation of the roots, at a cost proportional to the part of g that they need.
func NewEvaluator(g *factor.Graph, roots ...factor.Node) *Evaluator {
	p := flat.Compile(g, roots)
	e := &Evaluator{program: p, values: make([]Interval, p.Registers), grades: make([]Grade, p.Registers)}
	for _, s := range p.Steps {
		switch {
		case s.Kind == flat.Const && !math.IsNaN(p.Constants[s.Index]):
			e.values[s.Dst] = Point(p.Constants[s.Index])
		case s.Kind <= flat.Param:
			e.leaves = append(e.leaves, s)
		default:
			e.operations = append(e.operations, s)
		}
	}
	for _, c := range p.Calls {
		e.calls = append(e.calls, call{args: make([]Interval, len(c.Args)), results: make([]Enclosure, c.Size())})
	}
	e.interleave()
	e.rough = true
	return e
}

// interleave sorts neighbouring operations by their depth, so that the processor can overlap the independent ones.
func (e *Evaluator) interleave() {
	depths := make([]int32, len(e.values))
	for i := range e.operations {
		s := &e.operations[i]
		for _, a := range e.argsOf(s) {
			depths[s.Dst] = max(depths[s.Dst], depths[a]+1)
		}
	}
	for window := range slices.Chunk(e.operations, 128) {
		slices.SortStableFunc(window, func(a, b flat.Step) int {
			return cmp.Or(cmp.Compare(depths[a.Dst], depths[b.Dst]), cmp.Compare(a.Kind, b.Kind))
		})
	}
}

// Inputs returns the variables that the roots mention, in increasing order. The caller must not change the slice.
func (e *Evaluator) Inputs() []int32 { return e.program.Inputs }

// Err returns the first error of an external function since the last call of Err. Its results were the whole line.
func (e *Evaluator) Err() error {
	err := e.err
	e.err = nil
	return err
}

// Eval sets dst[i] to the natural interval extension of root i on the box.
func (e *Evaluator) Eval(dst []Enclosure, box []Interval, params []float64) {
	e.load(box, params)
	e.sweep()
	for i, r := range e.program.Roots {
		dst[i] = e.at(r)
	}
}

func (e *Evaluator) at(register int32) Enclosure {
	return Enclosure{e.values[register], e.grades[register]}
}

func (e *Evaluator) load(box []Interval, params []float64) {
	if e.rough {
		fill(e.grades, Smooth)
		e.rough = false
	}
	for i := range e.leaves {
		s, x := &e.leaves[i], Empty()
		if s.Kind == flat.Var && int(s.Index) < len(box) {
			x = New(box[s.Index].Lo, box[s.Index].Hi)
		} else if s.Kind == flat.Param && int(s.Index) < len(params) {
			x = Point(params[s.Index])
		}
		if e.values[s.Dst] = x; x.IsEmpty() {
			e.grades[s.Dst], e.rough = Partial, true
		}
	}
}

// sweep leaves the grades alone for as long as all is smooth.
func (e *Evaluator) sweep() {
	v := e.values
	for i := range e.operations {
		s := &e.operations[i]
		x, y := v[s.Arg[0]], v[s.Arg[1]]
		switch s.Kind {
		case flat.Add:
			v[s.Dst] = x.Add(y)
		case flat.Sub:
			v[s.Dst] = x.Sub(y)
		case flat.Neg:
			v[s.Dst] = x.Neg()
		case flat.Mul:
			v[s.Dst] = x.Mul(y)
		case flat.Square:
			v[s.Dst] = x.Sqr()
		case flat.Div:
			e.set(s.Dst, Enclosure{x.Div(y), pick(y.Contains(0), Partial, Smooth)})
		case flat.Function:
			e.set(s.Dst, unary(s.Op, x))
		case flat.Power:
			e.set(s.Dst, binary(factor.Pow, x, y))
		default:
			e.set(s.Dst, e.apply(s))
			continue
		}
		if e.rough {
			e.grades[s.Dst] = min(e.grades[s.Dst], e.leastGrade(s.Args()))
		}
	}
}

func (e *Evaluator) set(register int32, x Enclosure) {
	if e.values[register] = x.Interval; x.Grade != Smooth {
		e.grades[register], e.rough = x.Grade, true
	}
}

func (e *Evaluator) leastGrade(registers []int32) Grade {
	grade := Smooth
	for _, r := range registers {
		grade = min(grade, e.grades[r])
	}
	return grade
}

func (e *Evaluator) apply(s *flat.Step) Enclosure {
	args := [...]Enclosure{e.at(s.Arg[0]), e.at(s.Arg[1]), e.at(s.Arg[2])}
	switch s.Kind {
	case flat.VariablePow:
		return VariablePow(args[0], args[1])
	case flat.Result:
		return e.result(s)
	}
	return Apply(s.Op, args[:len(s.Args())]...)
}

func (e *Evaluator) result(s *flat.Step) Enclosure {
	site, c := &e.program.Calls[s.Call], &e.calls[s.Call]
	if s.Runs {
		for i, a := range site.Args {
			c.args[i] = e.values[a]
		}
		c.sloped = false
		e.note(Call(site.Function, site.Order, c.results, c.args))
	}
	r := c.results[s.Index]
	return Enclosure{r.Interval, min(r.Grade, e.leastGrade(site.Args))}
}

func (e *Evaluator) note(err error) {
	if e.err == nil {
		e.err = err
	}
}
