package factor

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// An External is a function with several results that is computed outside the graph: by an integrator, a program or
// the host. The same arguments must give the same results. It may be called from several goroutines at once, and its
// type must be comparable, as a pointer is.
//
// Its derivatives come from central differences, unless it is [Differentiable].
type External interface {
	Name() string
	Results() int

	// Eval fills results, with NaN where the function is undefined. An error means that it broke down.
	Eval(results, args []float64) error
}

// A Differentiable is an [External] that computes derivatives of its own.
type Differentiable interface {
	External

	// Derivatives fills dst with all partial derivatives of an order of 1 or more. With n arguments, that of result
	// r by argument i is dst[r*n+i], that by i and j is dst[(r*n+i)*n+j], and so on. For an order that it lacks, it
	// returns [errors.ErrUnsupported], and differences of the order below are taken.
	Derivatives(order int, dst, args []float64) error
}

// Call returns the node for a result of f, counted from 0. Nodes for the results of the same call share one evaluation.
func (g *Graph) Call(f External, result int, args ...Node) Node {
	return g.callEntry(callee{f, 0}, result, args)
}

// Callee describes a Call node: it is the given result of f, differentiated in turn by the arguments listed in by.
func (g *Graph) Callee(n Node) (f External, result int, by []int) {
	c, entry := g.calleeOf(n)
	count := len(g.Args(n))
	by = make([]int, c.order)
	for k := c.order - 1; k >= 0; k-- {
		entry, by[k] = entry/count, entry%count
	}
	return c.function, entry, by
}

// A callee computes all derivatives of one order of a function. A call node picks one entry of these.
type callee struct {
	function External
	order    int
}

func (g *Graph) callEntry(c callee, entry int, args []Node) Node {
	id := slices.Index(g.callees, c)
	if id < 0 {
		id = len(g.callees)
		g.callees = append(g.callees, c)
	}
	return g.intern(Call, pair(int32(id), int32(entry)), args...)
}

func (g *Graph) calleeOf(n Node) (c callee, entry int) {
	data := g.nodes[n].data
	return g.callees[data>>32], int(uint32(data))
}

// callPartial returns the derivative of the call node n by its argument i.
func (g *Graph) callPartial(n Node, i int) Node {
	c, entry := g.calleeOf(n)
	args := g.Args(n)
	return g.callEntry(callee{c.function, c.order + 1}, entry*len(args)+i, args)
}

// callSite returns a key that is the same for the call nodes that one evaluation serves.
func (g *Graph) callSite(n Node) string {
	key := binary.AppendUvarint(nil, g.nodes[n].data>>32)
	for _, a := range g.Args(n) {
		key = binary.AppendUvarint(key, uint64(a))
	}
	return string(key)
}

// size returns the number of entries for so many arguments.
func (c callee) size(args int) int {
	size := c.function.Results()
	for range c.order {
		size *= args
	}
	return size
}

func (c callee) lower() callee { return callee{c.function, c.order - 1} }

// workSize returns the length of the scratch space that run needs.
func (c callee) workSize(args int) int {
	if c.order == 0 {
		return 0
	}
	return 3*c.lower().size(args) + c.lower().workSize(args)
}

// run fills dst with all the entries: with NaN if an argument is undefined, or if it fails.
func (c callee) run(dst, args, work []float64) error {
	if slices.ContainsFunc(args, math.IsNaN) {
		fill(dst, math.NaN())
		return nil
	}
	_, err := c.compute(dst, args, work, c.order)
	if err != nil {
		fill(dst, math.NaN())
	}
	return err
}

// compute is run on the way to the derivatives of the order goal. It reports whether it took no differences.
func (c callee) compute(dst, args, work []float64, goal int) (exact bool, err error) {
	if c.order == 0 {
		return true, c.function.Eval(dst, args)
	}
	if d, ok := c.function.(Differentiable); ok {
		if err := d.Derivatives(c.order, dst, args); !errors.Is(err, errors.ErrUnsupported) {
			return true, err
		}
	}
	return false, c.difference(dst, args, work, goal)
}

// difference takes central differences of the order below, or one-sided ones at the edge of the domain.
func (c callee) difference(dst, args, work []float64, goal int) error {
	const epsilon = 0x1p-52
	lower := c.lower()
	size := lower.size(len(args))
	above, below, centre, work := work[:size], work[size:2*size], work[2*size:3*size], work[3*size:]
	exact, err := lower.compute(centre, args, work, goal)
	if err != nil {
		return err
	}
	// This step balances truncation against the rounding errors of all the levels of differences.
	levels := goal
	if exact {
		levels = goal - lower.order
	}
	step := math.Pow(epsilon, 1/float64(levels+2))
	for i, x := range args {
		h := step * max(1, math.Abs(x))
		args[i] = x + h
		if _, err = lower.compute(above, args, work, goal); err == nil {
			args[i] = x - h
			_, err = lower.compute(below, args, work, goal)
		}
		if args[i] = x; err != nil {
			return err
		}
		for k, middle := range centre {
			slope := (above[k] - below[k]) / ((x + h) - (x - h))
			switch {
			case math.IsNaN(above[k]) || math.IsNaN(middle):
				slope = (middle - below[k]) / h
			case math.IsNaN(below[k]):
				slope = (above[k] - middle) / h
			}
			dst[k*len(args)+i] = slope
		}
	}
	return nil
}

func fill[T any](values []T, value T) {
	for i := range values {
		values[i] = value
	}
}
