package structure

import (
	"context"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/ldl"
)

// forms is the work space for multiplying out the quadratic part of a row.
type forms struct {
	stack       []weighted
	parts       []weighted
	left, right []weighted
	pairs       [][2]factor.Node // the variables of each product
	weights     []float64
	budget      int // shared subexpressions can make a short formula expand without end
	tests       map[factor.Node]*definiteness
}

type weighted struct {
	node   factor.Node
	weight float64
}

// isConvex reports whether sign times the node is recognisably convex: by its shape, or as the sum of convex parts and
// a positive semidefinite quadratic form.
func (a *Analysis) isConvex(ctx context.Context, n factor.Node, sign float64) bool {
	if s := &a.shapes[n]; sign > 0 && s.convex || sign < 0 && s.concave {
		return true
	}
	f := &a.forms
	f.budget, f.pairs, f.weights = 1<<22+16*len(a.nodes), f.pairs[:0], f.weights[:0]
	f.parts = a.addends(f.parts[:0], weighted{n, sign}, 2)
	for _, part := range f.parts {
		s, args := &a.shapes[part.node], a.graph.Args(part.node)
		if s.degree != 2 {
			if part.weight > 0 && !s.convex || part.weight <= 0 && !s.concave {
				return false
			}
			continue
		}
		second := args[0] // of a square
		if a.graph.Op(part.node) == factor.Mul {
			second = args[1]
		}
		f.left = a.addends(f.left[:0], weighted{args[0], part.weight}, 1)
		f.right = a.addends(f.right[:0], weighted{second, 1}, 1)
		if f.budget -= len(f.left) * len(f.right); f.budget < 0 {
			return false
		}
		for _, u := range f.left {
			for _, v := range f.right {
				f.pairs = append(f.pairs, [2]factor.Node{u.node, v.node})
				f.weights = append(f.weights, u.weight*v.weight)
			}
		}
	}
	return f.budget >= 0 && f.semidefinite(ctx, n)
}

// addends multiplies out sums and constant factors, and appends the parts that have at least this degree.
func (a *Analysis) addends(dst []weighted, root weighted, degree uint8) []weighted {
	f := &a.forms
	f.stack = append(f.stack[:0], root)
	for ; len(f.stack) > 0 && f.budget >= 0; f.budget-- {
		top := f.stack[len(f.stack)-1]
		f.stack = f.stack[:len(f.stack)-1]
		if a.shapes[top.node].degree < degree {
			continue
		}
		op, args := a.graph.Op(top.node), a.graph.Args(top.node)
		fixed := func(k int) bool { return a.shapes[args[k]].degree == 0 }
		value := func(k int) float64 { return a.shapes[args[k]].lo }
		push := func(k int, by float64) { f.stack = append(f.stack, weighted{args[k], top.weight * by}) }
		switch {
		case op == factor.Sum:
			for k := range args {
				push(k, 1)
			}
		case op == factor.Neg:
			push(0, -1)
		case op == factor.Mul && fixed(0):
			push(1, value(0))
		case op == factor.Mul && fixed(1), op == factor.Pow && fixed(1) && value(1) == 1:
			push(0, value(1))
		case op == factor.Div && fixed(1) && value(1) != 0:
			push(0, 1/value(1))
		case op == factor.If && fixed(0) && value(0) != 0:
			push(1, 1)
		case op == factor.If && fixed(0):
			push(2, 1)
		default:
			dst = append(dst, top)
		}
	}
	return dst
}

// A definiteness is the test for the forms with one list of products.
type definiteness struct {
	pairs  [][2]factor.Node
	slots  []int32 // each product's entry
	values []float64
	factor *ldl.Factor
}

// semidefinite tests the products that were collected for row n.
func (f *forms) semidefinite(ctx context.Context, n factor.Node) bool {
	t := f.tests[n]
	if t == nil || !slices.Equal(t.pairs, f.pairs) {
		if t = newDefiniteness(ctx, f.pairs); t == nil {
			return false
		}
		if f.tests == nil {
			f.tests = map[factor.Node]*definiteness{}
		}
		f.tests[n] = t
	}
	const rounding = 1e-11 // the share by which the diagonal is raised, so that a singular form passes
	clear(t.values)
	for k, w := range f.weights {
		if w-w != 0 {
			return false
		}
		if f.pairs[k][0] == f.pairs[k][1] {
			w *= 2 + 2*rounding
		}
		t.values[t.slots[k]] += w
	}
	inertia, err := t.factor.Factorize(ctx, t.values, 0)
	return err == nil && inertia.Negative == 0
}

func newDefiniteness(ctx context.Context, pairs [][2]factor.Node) *definiteness {
	number := map[factor.Node]int64{}
	keys := make([]int64, len(pairs))
	for k, pair := range pairs {
		var ends [2]int64
		for e, n := range pair {
			i, ok := number[n]
			if !ok {
				i = int64(len(number))
				number[n] = i
			}
			ends[e] = i
		}
		keys[k] = max(ends[0], ends[1])<<32 | min(ends[0], ends[1])
	}
	entries := slices.Clone(keys)
	slices.Sort(entries)
	entries = slices.Compact(entries)
	start, column := make([]int32, len(number)+1), make([]int32, len(entries))
	for k, key := range entries {
		start[key>>32+1]++
		column[k] = int32(key)
	}
	for i := range len(number) {
		start[i+1] += start[i]
	}
	t := &definiteness{pairs: slices.Clone(pairs), slots: make([]int32, len(pairs)), values: make([]float64, len(entries))}
	for k, key := range keys {
		at, _ := slices.BinarySearch(column[start[key>>32]:start[key>>32+1]], int32(key))
		t.slots[k] = start[key>>32] + int32(at)
	}
	var err error
	if t.factor, err = ldl.Analyze(ctx, start, column); err != nil {
		return nil
	}
	return t
}
