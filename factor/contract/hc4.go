package contract

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/flat"
	"github.com/mdl-lang/mdl/factor/interval"
)

// HC4 is the contractor that passes ranges forward through each operation, and back from the constraints to the
// variables (Benhamou, Goualard, Granvilliers and Puget, "Revising hull and box consistency", 1999).
//
// It keeps one range for each node of the shared graph, so what one constraint shows of a subexpression serves all
// others, and it visits an operation again only when one of its ranges has shrunk. It allocates nothing, and serves
// one goroutine at a time.
type HC4 struct {
	program *flat.Program
	params  []float64
	limits  []interval.Interval // by constraint
	integer []bool              // by variable
	ratio   float64

	// By step:
	whole  []bool  // its value is a whole number
	always []bool  // it is defined at every solution
	owner  []int32 // the first constraint that uses it
	first  []int32 // its users are users[first[i]:first[i+1]]
	users  []int32

	// A range holds the values of a step at those solutions where it is defined. Only a step that is needed, which
	// means defined at every solution in the box, says anything about its arguments.
	ranges            []interval.Interval
	needed            []bool
	forward, backward agenda
	calls             []call
	failed            bool
	conflict          int
}

// A call holds the last enclosure of an external function.
type call struct {
	args    []interval.Interval
	results []interval.Enclosure
	fresh   bool // it is from this contraction
}

// sweeps limits the work of one contraction, in visits to each operation.
const sweeps = 50

// NewHC4 returns the contractor for the constraints of p, and for the integrality of its variables. It reads p.Params
// at every contraction. A range counts as having shrunk if it has lost more than the given share of its width:
// 0 goes for a fixed point, and 0.1 suits a search.
func NewHC4(p *factor.Problem, ratio float64) *HC4 {
	h := &HC4{program: flat.Compile(bodies(p)), params: p.Params, ratio: ratio}
	for i := range p.Constraints {
		h.limits = append(h.limits, interval.New(p.Constraints[i].Lower, p.Constraints[i].Upper))
	}
	for _, v := range p.Vars {
		h.integer = append(h.integer, v.Integer)
	}
	for _, c := range h.program.Calls {
		h.calls = append(h.calls, call{args: make([]interval.Interval, len(c.Args)), results: make([]interval.Enclosure, c.Size())})
	}
	n := len(h.program.Steps)
	h.ranges, h.needed, h.forward, h.backward = make([]interval.Interval, n), make([]bool, n), newAgenda(n), newAgenda(n)
	h.analyse()
	return h
}

func (h *HC4) argsOf(s *flat.Step) []int32 {
	if s.Kind == flat.Result {
		return h.program.Calls[s.Call].Args
	}
	return s.Args()
}

// strictArgs returns the arguments that are defined wherever the step is.
func (h *HC4) strictArgs(s *flat.Step) []int32 {
	if isChoice(s.Op) {
		return s.Arg[:1]
	}
	return h.argsOf(s)
}

func isChoice(op factor.Op) bool { return op == factor.If || op == factor.And || op == factor.Or }

func (h *HC4) analyse() {
	steps := h.program.Steps
	n := len(steps)
	h.whole, h.always, h.owner, h.first = make([]bool, n), make([]bool, n), slices.Repeat([]int32{math.MaxInt32}, n), make([]int32, n+2)
	for c, root := range slices.Backward(h.program.Roots) {
		h.always[root], h.owner[root] = true, int32(c)
	}
	for i := n - 1; i >= 0; i-- {
		s := &steps[i]
		switch s.Op {
		case factor.Var:
			h.whole[i] = h.integer[s.Index]
		case factor.Floor, factor.Ceil, factor.Round, factor.Trunc, factor.Less, factor.LessEq, factor.Equal, factor.Not, factor.And, factor.Or:
			h.whole[i] = true
		}
		for _, a := range h.strictArgs(s) {
			h.always[a] = h.always[a] || h.always[i]
		}
		for _, a := range h.argsOf(s) {
			h.owner[a] = min(h.owner[a], h.owner[i])
			h.first[a+2]++
		}
	}
	for i := range n {
		h.first[i+2] += h.first[i+1]
	}
	h.users = make([]int32, h.first[n+1])
	for i := range steps {
		for _, a := range h.argsOf(&steps[i]) {
			h.users[h.first[a+1]] = int32(i)
			h.first[a+1]++
		}
	}
}

// Conflict returns the constraint in which the last contraction that failed met its contradiction,
// or -1 if the range of a variable was empty from the start.
func (h *HC4) Conflict() int { return h.conflict }

// Contract propagates until no range shrinks, or until it has done the work of 50 sweeps. [Repeat] goes on from there.
func (h *HC4) Contract(box []interval.Interval) bool {
	h.failed, h.conflict = false, -1
	for j, integer := range h.integer {
		if integer {
			box[j] = integers(box[j])
		}
		if box[j].IsEmpty() {
			return false
		}
	}
	h.start(box)
	for work := sweeps * len(h.ranges); work > 0 && !h.failed && h.backward.count > 0; {
		for ; h.backward.count > 0 && !h.failed; work-- {
			h.project(h.backward.takeLast())
		}
		for ; h.forward.count > 0 && !h.failed; work-- {
			h.evaluate(h.forward.takeFirst())
		}
	}
	for i := range h.program.Steps {
		if s := &h.program.Steps[i]; s.Kind == flat.Var {
			box[s.Index] = h.ranges[i]
		}
	}
	return !h.failed
}

// start sweeps forward from the box, and imposes the limits of the constraints.
func (h *HC4) start(box []interval.Interval) {
	copy(h.needed, h.always)
	h.forward.clear()
	h.backward.clear()
	for k := range h.calls {
		h.calls[k].fresh = false
	}
	for i := range h.program.Steps {
		s, rough := &h.program.Steps[i], false
		switch s.Kind {
		case flat.Const:
			h.ranges[i] = interval.Point(h.program.Constants[s.Index])
		case flat.Var:
			h.ranges[i] = box[s.Index]
		case flat.Param:
			if h.ranges[i] = interval.Empty(); int(s.Index) < len(h.params) {
				h.ranges[i] = interval.Point(h.params[s.Index])
			}
		default:
			h.ranges[i], rough = h.image(s)
		}
		if rough && h.needed[i] {
			h.backward.add(int32(i))
		}
	}
	for c, root := range h.program.Roots {
		if h.narrow(root, h.limits[c]); h.failed {
			h.conflict = c
			return
		}
	}
}

// image returns the range of an operation on those of its arguments. It is rough if it may say something about them
// whatever its own range is.
func (h *HC4) image(s *flat.Step) (z interval.Interval, rough bool) {
	x, y := h.ranges[s.Arg[0]], h.ranges[s.Arg[1]]
	var e interval.Enclosure
	switch s.Kind {
	case flat.Add:
		return x.Add(y), false
	case flat.Sub:
		return x.Sub(y), false
	case flat.Neg:
		return x.Neg(), false
	case flat.Mul:
		return x.Mul(y), false
	case flat.Square:
		return x.Sqr(), false
	case flat.Div:
		return x.Div(y), y.Contains(0)
	case flat.Result:
		return h.result(s), false
	case flat.VariablePow:
		e = interval.VariablePow(interval.Leaf(x), interval.Leaf(y))
	default:
		args := [...]interval.Enclosure{interval.Leaf(x), interval.Leaf(y), interval.Leaf(h.ranges[s.Arg[2]])}
		e = interval.Apply(s.Op, args[:len(s.Args())]...)
	}
	return e.Interval, e.Grade == interval.Partial || isChoice(s.Op)
}

// result encloses a call again only if an argument has shrunk markedly, since that may take an integration.
func (h *HC4) result(s *flat.Step) interval.Interval {
	site, c := &h.program.Calls[s.Call], &h.calls[s.Call]
	for k, a := range site.Args {
		c.fresh = c.fresh && !shrunk(c.args[k], h.ranges[a], max(h.ratio, 0.05))
	}
	if !c.fresh {
		for k, a := range site.Args {
			c.args[k] = h.ranges[a]
		}
		_ = interval.Call(site.Function, site.Order, c.results, c.args) // after an error they are the whole line
		c.fresh = true
	}
	return c.results[s.Index].Interval
}

// evaluate is the forward rule of a step whose arguments have shrunk.
func (h *HC4) evaluate(i int32) {
	z, rough := h.image(&h.program.Steps[i])
	if h.needed[i] && (rough || !z.In(h.ranges[i])) {
		h.backward.add(i)
	}
	if h.update(i, z); h.failed {
		h.conflict = int(h.owner[i])
	}
}

// update intersects the range of a step with x, and reports whether it has shrunk enough to tell its users.
func (h *HC4) update(i int32, x interval.Interval) bool {
	before := h.ranges[i]
	if x = before.Intersect(x); h.whole[i] {
		x = integers(x)
	}
	h.ranges[i], h.failed = x, h.failed || h.needed[i] && x.IsEmpty()
	if !shrunk(before, x, h.ratio) {
		return false
	}
	for _, user := range h.users[h.first[i]:h.first[i+1]] {
		h.forward.add(user)
	}
	return true
}

// narrow records that step i is defined at every solution, with a value in x.
func (h *HC4) narrow(i int32, x interval.Interval) {
	news := !h.needed[i]
	h.needed[i] = true
	before := h.ranges[i]
	// A constraint reaches its variables at least once, however little it cuts off.
	if shrank := h.update(i, x); (shrank || news || h.ranges[i] != before && h.onlyUser(i)) && h.program.Steps[i].Kind > flat.Param {
		h.backward.add(i)
	}
}

// onlyUser reports whether a step is used once at most, so that passing on a small change cannot spread.
func (h *HC4) onlyUser(i int32) bool { return h.first[i+1]-h.first[i] <= 1 }

// shrunk reports whether x, a part of before, lacks more than a share of it. A half line is measured by its end.
func shrunk(before, x interval.Interval, ratio float64) bool {
	switch {
	case x == before:
		return false
	case ratio == 0 || x.IsEmpty():
		return true
	case before.IsBounded():
		return x.Hi/2-x.Lo/2 < (1-ratio)*(before.Hi/2-before.Lo/2)
	}
	moved := func(from, to float64) bool {
		return from != to && (math.IsInf(from, 0) || math.Abs(to-from) > ratio*math.Abs(from))
	}
	return moved(before.Lo, x.Lo) || moved(before.Hi, x.Hi)
}

func integers(x interval.Interval) interval.Interval {
	return interval.New(math.Ceil(x.Lo), math.Floor(x.Hi))
}
