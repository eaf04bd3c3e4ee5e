package factor

import "math"

// A program is straight-line code for a register machine. Its registers hold, in this order, the inputs, the constants
// and parameters, and intermediate results.
type program struct {
	code      []instruction
	runs      []int32 // the ends of the stretches of code with one opcode
	registers int
	constants []binding[float64]
	params    []binding[int]
	calls     []call
}

type binding[T any] struct {
	register int32
	to       T
}

// An instruction sets register dst from the registers a, b and c. The kernels depend on this layout.
type instruction struct {
	op           opcode
	dst, a, b, c int32
}

type opcode int32

// The generator of the kernels reads this list. Products are rounded before they are added, as in the graph.
const (
	doAdd        opcode = iota // a + b
	doSub                      // a - b
	doMul                      // a * b
	doMulAdd                   // a*b + c
	doMulSub                   // a*b - c
	doSubMul                   // c - a*b
	doMulMul                   // a*b * c
	doDiv                      // a / b
	doStoreValue               // values[dst] = a
	doStoreEntry               // entries[dst] = a
	doNeg
	doExp
	doLog
	doSqrt
	doAbs
	doIf
	doLess
	doLessEq
	doEqual
	doMin
	doMax
	doPositivePow // a^b, undefined for a negative base and for 0^0

	// These have no kernel.
	doOther // Op(c) on a, or on a and b
	doCall  // calls[c]

	opcodeCount
)

// A call runs an external function once, and hands entries of the result to registers.
type call struct {
	callee
	args  []int32
	picks []binding[int]
}

// run executes the program on the registers r.
func (p *program) run(r, values, entries []float64, c *caller) {
	start := int32(0)
	for _, end := range p.runs {
		code := p.code[start:end]
		start = end
		switch op := code[0].op; {
		case op <= doMulMul:
			runSumsAndProducts(op, code, r)
		case op == doStoreValue:
			runStores(code, r, values)
		case op == doStoreEntry:
			runStores(code, r, entries)
		case op == doCall:
			for _, in := range code {
				c.run(&p.calls[in.c], func(register int32) *float64 { return &r[register] })
			}
		default:
			runFunctions(op, code, r)
		}
	}
}

func runStores(code []instruction, r, out []float64) {
	for i := range code {
		out[code[i].dst] = r[code[i].a]
	}
}

// runSumsAndProducts executes instructions that all have the opcode op. Its switch and that of runFunctions are short
// enough to compile to conditional jumps, which are predicted far better than a jump table.
func runSumsAndProducts(op opcode, code []instruction, r []float64) {
	switch op {
	case doAdd:
		for i := range code {
			in := &code[i]
			r[in.dst] = r[in.a] + r[in.b]
		}
	case doSub:
		for i := range code {
			in := &code[i]
			r[in.dst] = r[in.a] - r[in.b]
		}
	case doMul:
		for i := range code {
			in := &code[i]
			r[in.dst] = r[in.a] * r[in.b]
		}
	case doMulAdd:
		for i := range code {
			in := &code[i]
			r[in.dst] = float64(r[in.a]*r[in.b]) + r[in.c]
		}
	case doMulSub:
		for i := range code {
			in := &code[i]
			r[in.dst] = float64(r[in.a]*r[in.b]) - r[in.c]
		}
	case doSubMul:
		for i := range code {
			in := &code[i]
			r[in.dst] = r[in.c] - float64(r[in.a]*r[in.b])
		}
	case doMulMul:
		for i := range code {
			in := &code[i]
			r[in.dst] = r[in.a] * r[in.b] * r[in.c]
		}
	}
}

func runFunctions(op opcode, code []instruction, r []float64) {
	switch op {
	case doDiv:
		for i := range code {
			in := &code[i]
			r[in.dst] = divide(r[in.a], r[in.b])
		}
	case doNeg:
		for i := range code {
			in := &code[i]
			r[in.dst] = -r[in.a]
		}
	case doExp:
		for i := range code {
			in := &code[i]
			r[in.dst] = exp(r[in.a])
		}
	case doLog:
		for i := range code {
			in := &code[i]
			r[in.dst] = log(r[in.a])
		}
	case doSqrt:
		for i := range code {
			in := &code[i]
			r[in.dst] = math.Sqrt(r[in.a])
		}
	case doIf:
		for i := range code {
			in := &code[i]
			r[in.dst] = choose(r[in.a], r[in.b], r[in.c])
		}
	default:
		for i := range code {
			in := &code[i]
			r[in.dst] = in.byTable(r[in.a], r[in.b])
		}
	}
}

// byTable computes an instruction that stands for a single operation, which c names.
func (in *instruction) byTable(a, b float64) float64 {
	info := Op(in.c).info()
	switch {
	case in.op == doPositivePow:
		return variablePow(a, b)
	case info.unary != nil:
		return info.at(a)
	}
	return info.binary(a, b)
}

// A caller has the space for the calls of a tape, and remembers the first failure.
type caller struct {
	space []float64
	err   error
}

func (c *caller) run(call *call, register func(int32) *float64) {
	n := len(call.args)
	size := call.size(n)
	if need := n + size + call.workSize(n); len(c.space) < need {
		c.space = make([]float64, need)
	}
	args, results, work := c.space[:n:n], c.space[n:n+size:n+size], c.space[n+size:]
	for k, a := range call.args {
		args[k] = *register(a)
	}
	if err := call.run(results, args, work); c.err == nil {
		c.err = err
	}
	for _, pick := range call.picks {
		*register(pick.register) = results[pick.to]
	}
}
