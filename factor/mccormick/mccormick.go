// Package mccormick computes McCormick's convex and concave relaxations (1976) at a point, with their subgradients
// (Mitsos, Chachuat and Barton, 2009).
//
// What it carries through the graph are the two affine functions that those describe. Rounding errors go into their
// constants, so they bound the function on the whole box, and a solver can take them as cuts. Their ranges also narrow
// the interval of every node (Najman and Mitsos, 2019).
package mccormick

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/flat"
	"github.com/mdl-lang/mdl/factor/internal/lift"
	"github.com/mdl-lang/mdl/factor/internal/round"
	"github.com/mdl-lang/mdl/factor/interval"
)

// An Affine is the function Constant + the sum of the terms, in exact arithmetic. The terms are sorted by variable.
// If the constant is infinite there are none.
type Affine struct {
	Constant float64
	Terms    []factor.Term
}

// A Relaxation describes a function on a box, wherever it is defined there.
type Relaxation struct {
	interval.Enclosure

	// Under <= function <= Over. Their terms are subgradients of the convex and the concave relaxation at the point.
	Under, Over Affine

	// The values of the relaxations at the point.
	Convex, Concave float64
}

// An Evaluator relaxes fixed roots of a graph, again and again. It does not refer to the graph, and serves one
// goroutine at a time. Once its storage and that of the results have grown, it allocates nothing.
type Evaluator struct {
	algebra algebra
	rules   lift.Rules[value]
	machine *lift.Machine[value]
	point   []float64 // by input
}

// NewEvaluator prepares the relaxation of the roots, at a cost proportional to the part of g that they need.
func NewEvaluator(g *factor.Graph, roots ...factor.Node) *Evaluator {
	e := new(Evaluator)
	e.rules.Algebra = &e.algebra
	e.machine = lift.NewMachine(&e.rules, g, roots)
	n := len(e.machine.Inputs)
	e.point, e.algebra.offsets, e.algebra.sizes = make([]float64, n), make([]interval.Interval, n), make([]float64, n)
	return e
}

// Err returns the first error of an external function since the last call of Err. The results are valid all the same.
func (e *Evaluator) Err() error { return e.machine.Err() }

// Eval sets dst[i] to the relaxation of root i on the box, at the point of the box that is nearest to the one given.
// Without a point it takes the middle. The slices are indexed as the leaves are, and a leaf beyond the end of the box
// or of params is undefined. An external function is linearised by its mean value form, if it is an
// [interval.Encloser].
func (e *Evaluator) Eval(dst []Relaxation, box []interval.Interval, point, params []float64) {
	e.sweep(box, point, params, 0)
	for i := range e.machine.Roots {
		v, r := e.machine.Root(i), &dst[i]
		r.Enclosure, r.Convex, r.Concave = v.known, v.below[0].Constant, -v.below[1].Constant
		e.export(&r.Under, v, 1)
		e.export(&r.Over, v, -1)
	}
}

// Bound sets dst[i] to an enclosure of root i from its relaxations at the middle of the box. A product has several
// subgradients there, and none is best for every function, so it tries each and keeps the intersection.
func (e *Evaluator) Bound(dst []interval.Enclosure, box []interval.Interval, params []float64) {
	for favourite := range planes {
		e.sweep(box, nil, params, favourite)
		for i := range e.machine.Roots {
			if known := e.machine.Root(i).known; favourite == 0 {
				dst[i] = known
			} else {
				dst[i] = lift.Narrow(dst[i], known.Interval)
			}
		}
	}
}

func (e *Evaluator) sweep(box []interval.Interval, point, params []float64, favourite int) {
	m := e.machine
	e.algebra.favourite = favourite
	for i := range m.Steps {
		s := &m.Steps[i]
		z := &m.Values[s.Dst]
		if s.Kind == flat.Var {
			e.variable(z, s.Index, lift.Side(box, s.Index), point)
			continue
		}
		m.Run(s, params)
		if s.Op == factor.Min || s.Op == factor.Max {
			e.algebra.improveExtreme(z, s.Op, &m.Values[s.Arg[0]], &m.Values[s.Arg[1]])
		}
	}
}

func (e *Evaluator) variable(z *value, j int32, x interval.Interval, point []float64) {
	if e.algebra.Forget(z, interval.Leaf(x)); x.IsEmpty() {
		return
	}
	at := 0.0
	if int(j) < len(point) && point[j]-point[j] == 0 {
		at = point[j]
	} else if x.IsBounded() {
		at = x.Mid()
	}
	at = max(x.Lo, min(at, x.Hi))
	k, _ := slices.BinarySearch(e.machine.Inputs, j)
	offsets := x.Sub(interval.Point(at))
	e.point[k], e.algebra.offsets[k], e.algebra.sizes[k] = at, offsets, offsets.Mag()
	for _, side := range sides {
		f := z.side(side)
		f.Constant, f.Terms = side*at, append(f.Terms, factor.Term{Var: int32(k), Coef: side})
	}
}

// export moves the origin from the point to 0.
func (e *Evaluator) export(dst *Affine, v *value, side float64) {
	f := v.side(side)
	c := f.Constant
	dst.Terms = dst.Terms[:0]
	for _, t := range f.Terms {
		c = round.AddDown(c, round.MulDown(-t.Coef, e.point[t.Var]))
		dst.Terms = append(dst.Terms, factor.Term{Var: e.machine.Inputs[t.Var], Coef: side * t.Coef})
	}
	if dst.Constant = side * c; math.IsInf(c, 0) {
		dst.Terms = dst.Terms[:0]
	}
}
