package lift

import (
	"github.com/mdl-lang/mdl/factor/internal/flat"
	"github.com/mdl-lang/mdl/factor/interval"
)

// A call is the mean value form of an external function: f(x) = f(m) + J*(x - m), for some J among the slopes.
type call[T any] struct {
	offsets                  []T // x - m
	box, middle              []interval.Interval
	results, centres, slopes []interval.Enclosure
	sloped                   bool
}

func (m *Machine[T]) call(site *flat.Call, c *call[T]) {
	r, n := m.rules, len(site.Args)
	if c.results == nil {
		enclosures := func(n int) []interval.Enclosure { return make([]interval.Enclosure, n) }
		*c = call[T]{make([]T, n), make([]interval.Interval, n), make([]interval.Interval, n),
			enclosures(site.Size()), enclosures(site.Size()), enclosures(site.Size() * n), false}
	}
	grade, bounded, wide := interval.Smooth, true, false
	for k, a := range site.Args {
		x := r.of(&m.Values[a])
		c.box[k], c.middle[k] = x.Interval, interval.Point(x.Mid())
		grade, bounded, wide = min(grade, x.Grade), bounded && x.IsBounded(), wide || x.Lo < x.Hi
	}
	m.Note(interval.Call(site.Function, site.Order, c.results, c.box))
	c.sloped = bounded && wide
	for i := range c.results {
		c.sloped = c.sloped && c.results[i].Grade >= interval.Continuous
		c.results[i].Grade = min(c.results[i].Grade, grade)
	}
	if !c.sloped {
		return
	}
	m.Note(interval.Call(site.Function, site.Order+1, c.slopes, c.box))
	m.Note(interval.Call(site.Function, site.Order, c.centres, c.middle))
	for k, a := range site.Args {
		x := &m.Values[a]
		r.scale(&c.offsets[k], 1, x, c.middle[k].Neg(), interval.Enclosure{Interval: c.box[k].Sub(c.middle[k]), Grade: r.of(x).Grade})
	}
}

// result sets z to entry i of a call. The middles of the slopes give its linear part, and their widths go to the rest.
func (m *Machine[T]) result(z *T, c *call[T], i int) {
	r, known, n := m.rules, c.results[i], len(c.box)
	rest, slopes := c.centres[i].Interval, c.slopes[i*n:(i+1)*n]
	usable := c.sloped
	for k := 0; k < n && usable; k++ {
		rest = rest.Add(slopes[k].Sub(interval.Point(slopes[k].Mid())).Mul(r.of(&c.offsets[k]).Interval))
		usable = slopes[k].IsBounded() && slopes[k].Grade > interval.Partial && rest.IsBounded()
	}
	if !usable || rest.Width() >= known.Width() {
		r.Forget(z, known)
		return
	}
	sum, next := &r.t, &r.u
	r.Forget(sum, interval.Leaf(rest))
	for k, slope := range slopes {
		r.Add(next, sum, slope.Mid(), &c.offsets[k])
		sum, next = next, sum
	}
	r.scale(z, 1, sum, zero, Narrow(known, r.of(sum).Interval))
}
