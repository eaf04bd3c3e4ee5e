package factor

// width is the number of points that go through a program together. It is large enough to hide the decoding of an
// instruction, and small enough to keep the live registers in the first-level cache.
const width = 32

// lanes is a register of the batched machine.
type lanes [width]float64

// A chunk is where the results for up to width points go.
type chunk struct {
	values, entries []float64
	offset, count   int // the points
	stride          int
}

// span returns the part of array that holds so many rows of n points. The kernels rely on its bounds checks.
func span(array []float64, rows, n, stride int) []float64 {
	if rows == 0 || n <= 0 {
		return nil
	}
	first := array[:min(stride, len(array))]
	size := (rows-1)*len(first) + n
	_, _ = first[n-1], array[size-1]
	return array[:size]
}

func (e *Evaluator) batch(p *program, registers *[]lanes, c chunk, x []float64, n int) {
	if len(p.code) == 0 {
		return
	}
	if *registers == nil {
		*registers = make([]lanes, p.registers)
		for _, c := range p.constants {
			fill((*registers)[c.register][:], c.to)
		}
	}
	r := *registers
	for _, k := range p.params {
		fill(r[k.register][:], elementOrNaN(e.params, k.to))
	}
	for ; c.offset < n; c.offset += width {
		c.count = min(width, n-c.offset)
		for k := range e.tape.inputs {
			copy(r[k][:], x[k*c.stride+c.offset:][:c.count])
		}
		for code := p.code; len(code) > 0; code = code[1:] {
			if code = code[runKernels(code, r, &c):]; len(code) == 0 {
				break
			}
			p.step(&code[0], r, &c, &e.caller)
		}
	}
}

// step executes one instruction on the points of the chunk. It is the portable twin of the kernels.
func (p *program) step(in *instruction, r []lanes, at *chunk, caller *caller) {
	n := at.count
	a := r[in.a][:n]
	switch in.op {
	case doStoreValue:
		copy(at.values[int(in.dst)*at.stride+at.offset:], a)
	case doStoreEntry:
		copy(at.entries[int(in.dst)*at.stride+at.offset:], a)
	case doCall:
		for k := range n {
			caller.run(&p.calls[in.c], func(register int32) *float64 { return &r[register][k] })
		}
	case doAdd, doSub, doMul, doDiv:
		stepBinary(in.op, r[in.dst][:n], a, r[in.b][:n])
	case doMulAdd, doMulSub, doSubMul, doMulMul, doIf:
		stepTernary(in.op, r[in.dst][:n], a, r[in.b][:n], r[in.c][:n])
	default:
		dst, b := r[in.dst][:n], r[in.b][:n]
		for k := range dst {
			dst[k] = in.byTable(a[k], b[k])
		}
	}
}

func stepBinary(op opcode, dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	switch op {
	case doAdd:
		for k := range dst {
			dst[k] = a[k] + b[k]
		}
	case doSub:
		for k := range dst {
			dst[k] = a[k] - b[k]
		}
	case doMul:
		for k := range dst {
			dst[k] = a[k] * b[k]
		}
	case doDiv:
		for k := range dst {
			dst[k] = divide(a[k], b[k])
		}
	}
}

func stepTernary(op opcode, dst, a, b, c []float64) {
	a, b, c = a[:len(dst)], b[:len(dst)], c[:len(dst)]
	switch op {
	case doMulAdd:
		for k := range dst {
			dst[k] = float64(a[k]*b[k]) + c[k]
		}
	case doMulSub:
		for k := range dst {
			dst[k] = float64(a[k]*b[k]) - c[k]
		}
	case doSubMul:
		for k := range dst {
			dst[k] = c[k] - float64(a[k]*b[k])
		}
	case doMulMul:
		for k := range dst {
			dst[k] = a[k] * b[k] * c[k]
		}
	case doIf:
		for k := range dst {
			dst[k] = choose(a[k], b[k], c[k])
		}
	}
}
