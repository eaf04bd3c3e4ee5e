package eval

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/mdl-lang/mdl/factor/ellipsoid"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/factor/mccormick"
	"github.com/mdl-lang/mdl/factor/poly"
)

// A boundMethod fills an attempt. An error says why its enclosures may be wide; they are valid all the same.
type boundMethod struct {
	name string
	run  func(b *bounding, a *attempt) error
}

type attempt struct {
	name   string
	ranges []interval.Enclosure
	err    error
}

var boundMethods = []boundMethod{
	{"interval", func(b *bounding, a *attempt) error {
		e := interval.NewEvaluator(b.graph, b.roots...)
		e.Eval(a.ranges, b.box, nil)
		return e.Err()
	}},
	{"meanvalue", func(b *bounding, a *attempt) error {
		e := interval.NewEvaluator(b.graph, b.roots...)
		e.MeanValue(a.ranges, b.box, nil)
		return e.Err()
	}},
	{"mccormick", func(b *bounding, a *attempt) error {
		e := mccormick.NewEvaluator(b.graph, b.roots...)
		e.Bound(a.ranges, b.box, nil)
		return e.Err()
	}},
	{"taylor", func(b *bounding, a *attempt) error { return b.model(poly.Taylor, a) }},
	{"chebyshev", func(b *bounding, a *attempt) error { return b.model(poly.Chebyshev, a) }},
	{"ellipsoid", (*bounding).lift},
}

// run tries the method that is asked for, or all that there is time for, and keeps the intersection.
func (b *bounding) run() {
	b.best = slices.Repeat([]interval.Enclosure{{Interval: interval.Entire()}}, len(b.roots))
	for _, m := range boundMethods {
		if b.method != "" && b.method != m.name || b.attempts != nil && b.ctx.Err() != nil {
			continue
		}
		a := attempt{name: m.name, ranges: make([]interval.Enclosure, len(b.roots))}
		a.err = m.run(b, &a)
		b.attempts = append(b.attempts, a)
		for i, x := range a.ranges {
			b.best[i] = interval.Enclosure{Interval: b.best[i].Intersect(x.Interval), Grade: max(b.best[i].Grade, x.Grade)}
		}
	}
}

func (b *bounding) model(basis poly.Basis, a *attempt) error {
	if b.order == 0 {
		b.order = b.count("order", b.affordableOrder())
	}
	space, err := poly.NewSpace(basis, b.order)
	must(b.pos, err)
	a.name += fmt.Sprintf(", order %d", b.order)
	e := poly.NewEvaluator(space, b.graph, b.roots...)
	e.Bound(b.ctx, a.ranges, b.box, nil)
	return cmp.Or(e.Err(), space.Err())
}

// affordableOrder keeps the model of each function below 2000 terms, down to the order 2.
func (b *bounding) affordableOrder() int {
	order := 4
	for _, root := range b.roots {
		if len(b.box) <= 12 {
			break
		}
		if n := len(b.graph.Variables(root)); n > 20 {
			return 2
		} else if n > 12 {
			order = 3
		}
	}
	return order
}

func (b *bounding) lift(a *attempt) error {
	e := ellipsoid.NewEvaluator(b.graph, b.roots...)
	e.Eager = b.values["sums"].Text == "eager"
	if b.region != nil {
		variables := make([]int32, len(b.region.variables))
		for j := range variables {
			variables[j] = int32(j)
		}
		must(b.pos, e.Over(variables, b.region.Ellipsoid))
	}
	e.Eval(a.ranges, b.box, nil)
	b.joint = sync.OnceValue(func() (joint ellipsoid.Ellipsoid) { e.Joint(&joint); return joint })
	return e.Err()
}
