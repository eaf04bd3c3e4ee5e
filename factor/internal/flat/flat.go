// Package flat turns the part of a graph that some roots need into a list of steps, for the rigorous arithmetics to run.
// Unlike a tape it is the same real function: nothing is folded or rounded.
package flat

import (
	"fmt"
	"slices"

	"github.com/mdl-lang/mdl/factor"
)

// A Kind singles out the steps that an arithmetic will want to treat apart.
type Kind uint8

// The kinds of steps. Beside each stands what it reads.
const (
	Const       Kind = iota // Constants[Index]
	Var                     // variable Index
	Param                   // parameter Index
	Result                  // entry Index of Calls[Call]
	Add                     // two arguments
	Sub                     // two arguments
	Neg                     // one argument
	Mul                     // two arguments
	Div                     // two arguments
	Square                  // one argument, from x^2 or x*x
	Power                   // two arguments, of which the exponent is fixed
	VariablePow             // two arguments
	Function                // Op on one argument, and no condition
	Other                   // Op on its arguments, of which Min and Max have two
)

// A Step computes the register Dst.
type Step struct {
	Kind  Kind
	Op    factor.Op
	count uint8
	Runs  bool // it is the first Result of its call, which must be made now
	Dst   int32
	Arg   [3]int32
	Index int32
	Call  int32
}

// Args returns the registers of the arguments. Those of a call are in the call.
func (s *Step) Args() []int32 { return s.Arg[:s.count] }

// A Call is one evaluation of all the derivatives of one order of a function, laid out as by [factor.Differentiable].
type Call struct {
	Function factor.External
	Order    int
	Args     []int32
}

// Size returns the number of entries that the call gives.
func (c *Call) Size() int {
	size := c.Function.Results()
	for range c.Order {
		size *= len(c.Args)
	}
	return size
}

// A Program is a list of steps, each after those that it reads.
type Program struct {
	Steps     []Step
	Constants []float64
	Calls     []Call
	Roots     []int32 // registers
	Registers int
	Inputs    []int32 // the variables, in increasing order
}

// Compile returns a program in which step i writes register i. Long sums are added in pairs, which keeps both their
// rounding errors and the cost of merging sparse operands low.
func Compile(g *factor.Graph, roots []factor.Node) *Program {
	c := &compiler{graph: g, negations: map[int32]int32{}, sites: map[site]int32{}}
	for _, r := range factor.NewSweep[operand](g, roots...).Eval(nil, c) {
		c.Roots = append(c.Roots, c.register(r))
	}
	c.Registers = len(c.Steps)
	slices.Sort(c.Inputs)
	return &c.Program
}

// Reuse renumbers the registers so that each serves again once its value is dead. No step writes a register that it
// reads. It is for arithmetics whose values are large.
func (p *Program) Reuse() *Program {
	reads := func(s *Step) []int32 {
		if s.Runs {
			return p.Calls[s.Call].Args
		}
		return s.Args()
	}
	uses := make([]int, len(p.Steps))
	for i := range p.Steps {
		for _, a := range reads(&p.Steps[i]) {
			uses[a]++
		}
	}
	for _, r := range p.Roots {
		uses[r]++
	}
	var free []int32
	p.Registers = 0
	for i := range p.Steps {
		s := &p.Steps[i]
		if last := len(free) - 1; last >= 0 {
			s.Dst, free = free[last], free[:last]
		} else {
			s.Dst = int32(p.Registers)
			p.Registers++
		}
		args := reads(s)
		for k, a := range args {
			args[k] = p.Steps[a].Dst
			if uses[a]--; uses[a] == 0 {
				free = append(free, args[k])
			}
		}
	}
	for k, r := range p.Roots {
		p.Roots[k] = p.Steps[r].Dst
	}
	return p
}

// An operand is a register, or its negative, which a sum can take without a step.
type operand struct {
	register int32
	negated  bool
}

type site struct {
	function factor.External
	order    int
	args     string
}

type compiler struct {
	Program
	graph     *factor.Graph
	negations map[int32]int32
	sites     map[site]int32
}

func (c *compiler) emit(s Step, args ...int32) operand {
	s.Dst, s.count = int32(len(c.Steps)), uint8(copy(s.Arg[:], args))
	c.Steps = append(c.Steps, s)
	return operand{register: s.Dst}
}

func (c *compiler) register(x operand) int32 {
	if !x.negated {
		return x.register
	}
	r, ok := c.negations[x.register]
	if !ok {
		r = c.emit(Step{Kind: Neg, Op: factor.Neg}, x.register).register
		c.negations[x.register] = r
	}
	return r
}

func (c *compiler) Const(value float64) operand {
	c.Constants = append(c.Constants, value)
	return c.emit(Step{Kind: Const, Op: factor.Const, Index: int32(len(c.Constants) - 1)})
}

func (c *compiler) Var(j int) operand {
	c.Inputs = append(c.Inputs, int32(j))
	return c.emit(Step{Kind: Var, Op: factor.Var, Index: int32(j)})
}

func (c *compiler) Param(k int) operand {
	return c.emit(Step{Kind: Param, Op: factor.Param, Index: int32(k)})
}

func (c *compiler) Apply(n factor.Node, op factor.Op, args []operand) operand {
	switch op {
	case factor.Neg:
		return operand{args[0].register, !args[0].negated}
	case factor.Sum, factor.Min, factor.Max:
		return c.inPairs(op, args)
	}
	registers := make([]int32, len(args))
	for i, a := range args {
		registers[i] = c.register(a)
	}
	kind := Other
	switch {
	case op == factor.Call:
		return c.result(n, registers)
	case op == factor.Mul && args[0] == args[1], op == factor.Pow && c.isTwo(c.graph.Args(n)[1]):
		return c.emit(Step{Kind: Square, Op: factor.Pow}, registers[0])
	case op == factor.Mul:
		kind = Mul
	case op == factor.Div:
		kind = Div
	case c.graph.IsVariablePower(n):
		kind = VariablePow
	case op == factor.Pow:
		kind = Power
	case len(args) == 1 && op != factor.Not:
		kind = Function
	}
	return c.emit(Step{Kind: kind, Op: op}, registers...)
}

func (c *compiler) isTwo(n factor.Node) bool {
	value, _ := c.graph.Constant(n)
	return value == 2
}

func (c *compiler) inPairs(op factor.Op, args []operand) operand {
	if len(args) == 1 {
		return args[0]
	}
	half := (len(args) + 1) / 2
	x, y := c.inPairs(op, args[:half]), c.inPairs(op, args[half:])
	switch {
	case op != factor.Sum:
		return c.emit(Step{Kind: Other, Op: op}, c.register(x), c.register(y))
	case x.negated == y.negated:
		return operand{c.emit(Step{Kind: Add, Op: op}, x.register, y.register).register, x.negated}
	case x.negated:
		x, y = y, x
	}
	return c.emit(Step{Kind: Sub, Op: op}, x.register, y.register)
}

func (c *compiler) result(n factor.Node, args []int32) operand {
	f, entry, by := c.graph.Callee(n)
	for _, i := range by {
		entry = entry*len(args) + i
	}
	key := site{f, len(by), fmt.Sprint(args)}
	call, known := c.sites[key]
	if !known {
		call = int32(len(c.Calls))
		c.sites[key] = call
		c.Calls = append(c.Calls, Call{f, len(by), args})
	}
	return c.emit(Step{Kind: Result, Op: factor.Call, Runs: !known, Index: int32(entry), Call: call})
}
