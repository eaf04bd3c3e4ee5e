package ode

import (
	"math"

	"github.com/mdl-lang/mdl/factor"
)

// A jet is a number with its derivatives by the arguments of the flow: the value, the gradient, and the lower triangle
// of the Hessian by rows, as far as the order goes. Integrating a vector of jets integrates the sensitivity equations.
//
// A layout describes the jets of one integration. A vector holds one after the other, for each state and the time.
type layout struct {
	order, args, width int
	size               int       // of a jet
	unit               []float64 // a 1 with args zeros on either side
}

func newLayout(order, args, width int) layout {
	l := layout{order: order, args: args, width: width, unit: make([]float64, 2*args+1)}
	l.unit[args] = 1
	_, l.size = l.span(order)
	return l
}

// span returns where a jet holds the derivatives of an order.
func (l *layout) span(order int) (from, to int) {
	ends := [...]int{0, 1, 1 + l.args, 1 + l.args + l.args*(l.args+1)/2}
	return ends[order], ends[order+1]
}

func (l *layout) vector() []float64 { return make([]float64, l.width*l.size) }

func (l *layout) jet(u []float64, i int) []float64 { return u[i*l.size : (i+1)*l.size] }

func (l *layout) time(u []float64) float64 { return u[(l.width-1)*l.size] }

// gradient returns that of variable j, which is in u or else an argument.
func (l *layout) gradient(u []float64, j int) []float64 {
	if j < l.width {
		return u[j*l.size+1:][:l.args]
	}
	return l.unit[l.args-(j-l.width):][:l.args]
}

// addProduct adds x*delta to the jet dst, for a delta whose value is zero.
func (l *layout) addProduct(dst, x, delta []float64) {
	addScaled(dst[1:], x[0], delta[1:])
	for a, row := 0, 1+l.args; l.order == 2 && a < l.args; a, row = a+1, row+a+1 {
		addScaled(dst[row:], x[1+a], delta[1:a+2])
		addScaled(dst[row:], delta[1+a], x[1:a+2])
	}
}

// derivatives returns those of the highest order for the states, laid out as [factor.Differentiable] asks.
func (l *layout) derivatives(u []float64) (dst []float64) {
	from, to := l.span(l.order)
	for i := range l.width - 1 {
		top := l.jet(u, i)[from:to]
		if l.order < 2 {
			dst = append(dst, top...)
			continue
		}
		for a := range l.args {
			for b := range l.args {
				dst = append(dst, top[max(a, b)*(max(a, b)+1)/2+min(a, b)])
			}
		}
	}
	return dst
}

// addScaled adds a*x to y. A zero cancels even an infinite slope: what does not move has no effect.
func addScaled(y []float64, a float64, x []float64) {
	y = y[:len(x)]
	switch {
	case a == 0:
	case isFinite(a):
		for k, v := range x {
			y[k] += a * v
		}
	default:
		for k, v := range x {
			if v != 0 {
				y[k] = math.NaN()
			}
		}
	}
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// A function is a list of nodes in the graph of a flow, with the tapes that have been needed so far.
type function struct {
	rows     []factor.Node
	tape     *factor.Tape // of the rows, with their Jacobian
	partials *factor.Tape // of the entries of that Jacobian, with theirs
}

// An evaluator computes a function and its partial derivatives for one goroutine.
type evaluator struct {
	function
	first, second  *factor.Evaluator
	inputs, unused []float64
	bend           []float64 // a gradient
}

func (f *Flow) newEvaluator(fn *function, order int) *evaluator {
	f.compiling.Lock()
	defer f.compiling.Unlock()
	if fn.tape == nil {
		fn.tape = f.compile(fn.rows)
	}
	e := &evaluator{first: fn.tape.NewEvaluator(nil), inputs: make([]float64, len(fn.tape.Inputs()))}
	if order == 2 {
		start, column := fn.tape.JacobianPattern()
		if fn.partials == nil {
			var partials []factor.Node
			for i, row := range fn.rows {
				for _, j := range column[start[i]:start[i+1]] {
					partials = append(partials, f.graph.Diff(row, int(j)))
				}
			}
			fn.partials = f.compile(partials)
		}
		e.second, e.unused, e.bend = fn.partials.NewEvaluator(nil), make([]float64, len(column)), make([]float64, len(f.outer))
	}
	e.function = *fn
	return e
}

func (f *Flow) compile(nodes []factor.Node) *factor.Tape {
	rows, all := make([]factor.Row, len(nodes)), make([]int32, f.moving()+len(f.outer))
	for i, n := range nodes {
		rows[i].Expr = n
	}
	for j := range all {
		all[j] = int32(j)
	}
	return factor.Compile(f.graph, rows, factor.TapeOptions{Jacobian: true, By: all})
}

// An expansion holds the values of a function at a point, and its partial derivatives in the patterns of the tapes.
type expansion struct{ values, first, second []float64 }

// expand evaluates the function at x, up to an order.
func (e *evaluator) expand(dst *expansion, x []float64, order int) {
	if dst.values == nil {
		_, column := e.tape.JacobianPattern()
		dst.values, dst.first = make([]float64, len(e.rows)), make([]float64, len(column))
	}
	if order == 0 {
		e.first.Values(dst.values, e.gather(e.tape, x))
		return
	}
	e.first.Jacobian(dst.values, dst.first, e.gather(e.tape, x))
	if order == 2 {
		if _, column := e.partials.JacobianPattern(); dst.second == nil {
			dst.second = make([]float64, len(column))
		}
		e.second.Jacobian(e.unused, dst.second, e.gather(e.partials, x))
	}
}

func (e *evaluator) gather(tape *factor.Tape, x []float64) []float64 {
	for k, j := range tape.Inputs() {
		e.inputs[k] = x[j]
	}
	return e.inputs
}

// compose sets dst to the jets of the function of the jets u, by the chain rule. The expansion is at the values of u.
func (e *evaluator) compose(l *layout, dst []float64, at *expansion, u []float64) {
	if l.size == 1 {
		copy(dst, at.values)
		return
	}
	for order := range l.order + 1 {
		e.composeOrder(l, order, dst, at, u)
	}
}

// composeOrder is the part of compose that gives the derivatives of one order.
func (e *evaluator) composeOrder(l *layout, order int, dst []float64, at *expansion, u []float64) {
	from, to := l.span(order)
	start, column := e.tape.JacobianPattern()
	for i, value := range at.values {
		out := l.jet(dst, i)[from:to]
		if order == 0 {
			out[0] = value
			continue
		}
		clear(out)
		for k := start[i]; k < start[i+1]; k++ {
			j := int(column[k])
			if j < l.width {
				addScaled(out, at.first[k], l.jet(u, j)[from:to])
			} else if order == 1 {
				out[j-l.width] += at.first[k]
			}
			if order == 2 {
				e.addCurvature(l, out, at, u, k, j)
			}
		}
	}
}

// addCurvature adds to a Hessian the gradient of variable j times that of entry k of the Jacobian.
func (e *evaluator) addCurvature(l *layout, hessian []float64, at *expansion, u []float64, k int32, j int) {
	start, column := e.partials.JacobianPattern()
	if start[k] == start[k+1] {
		return
	}
	clear(e.bend)
	for p := start[k]; p < start[k+1]; p++ {
		addScaled(e.bend, at.second[p], l.gradient(u, int(column[p])))
	}
	for a, slope := range l.gradient(u, j) {
		addScaled(hessian[a*(a+1)/2:], slope, e.bend[:a+1])
	}
}
