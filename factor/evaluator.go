package factor

// An Evaluator runs a tape for one goroutine. Each method takes its work space at its first call, and allocates
// nothing after that.
//
// In every method, x holds the values of [Tape.Inputs], and the destinations come first. A slice that is too short is a
// programming error, like any index out of range. What is undefined is NaN. Where a row is undefined, its derivatives
// mean nothing; a branch of an If that is not taken affects neither values nor derivatives.
type Evaluator struct {
	tape   *Tape
	params []float64
	caller caller

	values, jacobian, hessian  []float64 // registers
	batchValues, batchJacobian []lanes
	slots, dense               []float64 // for the assembly of the Hessian
}

// NewEvaluator returns an evaluator for t. It reads the parameter leaves from params at every evaluation, so the caller
// changes a parameter by changing that slice.
func (t *Tape) NewEvaluator(params []float64) *Evaluator { return &Evaluator{tape: t, params: params} }

// Err returns the first error of an external function since the last call of Err. The results of that function were NaN.
func (e *Evaluator) Err() error {
	err := e.caller.err
	e.caller.err = nil
	return err
}

// Values computes the value of each row.
func (e *Evaluator) Values(values, x []float64) {
	p := &e.tape.values
	p.run(e.load(p, &e.values, x), values, nil, &e.caller)
}

// Jacobian computes the value of each row, and the entries of [Tape.JacobianPattern].
// There are none unless the tape was compiled with that option.
func (e *Evaluator) Jacobian(values, jacobian, x []float64) {
	p := &e.tape.jacobian
	p.run(e.load(p, &e.jacobian, x), values, jacobian, &e.caller)
}

// Hessian computes the entries of [Tape.HessianPattern] for the sum of the rows times their weights.
// There are none unless the tape was compiled with that option. A row must be defined even if its weight is 0.
func (e *Evaluator) Hessian(hessian, x, weights []float64) {
	t := e.tape
	if len(t.hessian.code) == 0 {
		return
	}
	if e.hessian == nil {
		e.slots, e.dense = make([]float64, t.assembly.slots), make([]float64, t.columns)
	}
	r := e.load(&t.hessian, &e.hessian, x)
	copy(r[len(t.inputs):], weights[:t.rows])
	t.hessian.run(r, nil, e.slots, &e.caller)
	t.assembly.multiply(hessian, e.slots, e.dense)
}

// load returns the registers for p, with the leaves filled in.
func (e *Evaluator) load(p *program, registers *[]float64, x []float64) []float64 {
	if *registers == nil {
		*registers = make([]float64, p.registers)
		for _, c := range p.constants {
			(*registers)[c.register] = c.to
		}
	}
	r := *registers
	for _, k := range p.params {
		r[k.register] = elementOrNaN(e.params, k.to)
	}
	copy(r, x[:len(e.tape.inputs)])
	return r
}

// BatchValues is [Evaluator.Values] for n points at once, laid out as a structure of arrays: input k of point p is
// x[k*stride+p], and the value of row i there is values[i*stride+p]. The stride is at least n; places from n up to the
// stride are left alone. Points are processed 32 at a time.
//
// The result for a point does not depend on its place in the batch, nor on n. It may differ from that of Values in the
// last digits.
func (e *Evaluator) BatchValues(values, x []float64, n, stride int) {
	e.batch(&e.tape.values, &e.batchValues, chunk{values: span(values, e.tape.rows, n, stride), stride: stride}, x, n)
}

// BatchJacobian is [Evaluator.Jacobian] for n points at once, in the layout of [Evaluator.BatchValues]: entry k at
// point p is jacobian[k*stride+p].
func (e *Evaluator) BatchJacobian(values, jacobian, x []float64, n, stride int) {
	t := e.tape
	c := chunk{values: span(values, t.rows, n, stride), entries: span(jacobian, len(t.jacobianPattern.column), n, stride), stride: stride}
	e.batch(&t.jacobian, &e.batchJacobian, c, x, n)
}
