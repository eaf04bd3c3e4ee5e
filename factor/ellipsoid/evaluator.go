package ellipsoid

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/flat"
	"github.com/mdl-lang/mdl/factor/internal/lift"
	"github.com/mdl-lang/mdl/factor/internal/round"
	"github.com/mdl-lang/mdl/factor/interval"
)

// An Evaluator encloses fixed roots of a graph, again and again. It does not refer to the graph, and serves one
// goroutine at a time. Once its storage has grown, it allocates nothing.
type Evaluator struct {
	// Eager makes each Minkowski sum an ellipsoid as it arises, by the paper's rule of the least trace. By default the
	// sums are postponed until the projection, which avoids inflating the whole matrix at every operation.
	Eager bool

	algebra     algebra
	rules       lift.Rules[row]
	machine     *lift.Machine[row]
	coordinates map[int32]int32     // of the variables in the frame
	sides       []interval.Interval // by coordinate
	projection  projection
}

// NewEvaluator prepares the evaluation of the roots, at a cost proportional to the part of g that they need.
func NewEvaluator(g *factor.Graph, roots ...factor.Node) *Evaluator {
	e := &Evaluator{coordinates: map[int32]int32{}}
	e.rules.Algebra = &e.algebra
	e.machine = lift.NewMachine(&e.rules, g, roots)
	return e
}

// Err returns the first error of an external function since the last call of Err. The results are valid all the same.
func (e *Evaluator) Err() error { return e.machine.Err() }

// Over lets the variables run through an ellipsoid from now on, in place of any before. It does not keep its arguments.
// After an error there is no ellipsoid.
func (e *Evaluator) Over(variables []int32, set Ellipsoid) error {
	clear(e.coordinates)
	for i, j := range variables {
		e.coordinates[j] = int32(i)
	}
	err := e.algebra.frame.set(set)
	if len(variables) != len(set.Center) {
		err = fmt.Errorf("the center has %d entries for %d variables", len(set.Center), len(variables))
	} else if len(e.coordinates) != len(variables) {
		err = errors.New("a variable is listed twice")
	}
	if err != nil {
		clear(e.coordinates)
		e.algebra.frame.n = 0
		return err
	}
	e.sides = resized(e.sides, len(variables))
	set.Box(e.sides)
	return nil
}

// resized returns a slice of n zeros.
func resized[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

// Eval sets dst[i] to an enclosure of root i. The variables that are not in the ellipsoid run through the box.
// It and params are indexed as the leaves are, and a leaf beyond the end of its slice is undefined. An external
// function is linearised by its mean value form, if it is an [interval.Encloser].
func (e *Evaluator) Eval(dst []interval.Enclosure, box []interval.Interval, params []float64) {
	m, g := e.machine, &e.algebra
	g.segments, g.eager.on = 0, e.Eager
	g.eager.start(&g.frame)
	for i := range m.Steps {
		if s := &m.Steps[i]; s.Kind == flat.Var {
			e.variable(&m.Values[s.Dst], s.Index, box)
		} else {
			m.Run(s, params)
		}
	}
	for i := range m.Roots {
		dst[i] = m.Root(i).known
	}
}

func (e *Evaluator) variable(z *row, j int32, box []interval.Interval) {
	g := &e.algebra
	i, framed := e.coordinates[j]
	if !framed {
		g.Forget(z, interval.Leaf(lift.Side(box, j)))
		return
	}
	z.Reset(g.frame.centre[i])
	if z.err = 0; g.frame.scales[i] != 0 {
		z.Terms = append(z.Terms, factor.Term{Var: i, Coef: g.frame.scales[i]})
	}
	g.finish(z, interval.Leaf(e.sides[i]))
}

// A projection is the work space of Joint.
type projection struct {
	rows    []*row              // by root; nil for a constant or an unbounded one
	shares  []float64           // by segment
	weights []interval.Interval // by segment
	image   []interval.Interval // of one row under the weighted shape, by variable
	spread  []float64           // by root
}

// Joint sets dst, whose slices it reuses, to an ellipsoid that holds the vector of the roots at every point of the last
// [Evaluator.Eval] where all are defined. A root with no finite bound has an infinite entry on the diagonal, and zeros
// in the rest of its row. It is the ellipsoid of the least trace after each root is scaled to the same width, so it
// does not depend on their units.
func (e *Evaluator) Joint(dst *Ellipsoid) {
	p, n := &e.projection, len(e.machine.Roots)
	dst.Center, dst.Shape, p.spread, p.rows = resized(dst.Center, n), resized(dst.Shape, n*n), resized(p.spread, n), p.rows[:0]
	for i := range n {
		r := e.machine.Root(i)
		switch dst.Center[i] = r.Constant; {
		case r.radius > 0x1p480: // whose square may overflow
			dst.Shape[i*n+i], r = math.Inf(1), nil
		case r.radius == 0:
			r = nil
		}
		p.rows = append(p.rows, r)
	}
	frameShare, total := e.shareOut()
	weight := func(share float64) interval.Interval { return interval.Point(round.DivUp(total, share)) }
	p.weights = resized(p.weights, len(p.shares))
	for k, share := range p.shares {
		p.weights[k] = weight(share)
	}
	for i, r := range p.rows {
		if r == nil {
			continue
		}
		e.transform(r, weight(frameShare))
		for j, other := range p.rows[:i+1] {
			if other == nil {
				continue
			}
			var entry interval.Interval
			for _, t := range other.Terms {
				entry = entry.Add(p.image[t.Var].Scale(t.Coef))
			}
			if j == i {
				dst.Shape[i*n+i] = entry.Add(interval.Point(r.err).Sqr().Mul(weight(r.errorShare()))).Hi
				continue
			}
			// An entry that is off by d is made up for on the diagonal, since 2*x*y <= s*x^2 + y^2/s.
			dst.Shape[i*n+j], dst.Shape[j*n+i] = entry.Mid(), entry.Mid()
			p.spread[i] = round.AddUp(p.spread[i], round.MulUp(entry.Rad(), round.DivUp(r.radius, other.radius)))
			p.spread[j] = round.AddUp(p.spread[j], round.MulUp(entry.Rad(), round.DivUp(other.radius, r.radius)))
		}
	}
	for i, more := range p.spread {
		dst.Shape[i*n+i] = round.AddUp(dst.Shape[i*n+i], more)
	}
}

// leastShare keeps every weight finite.
const leastShare = 0x1p-60

func (r *row) errorShare() float64 { return max(r.err/r.radius, leastShare) }

// shareOut chooses a share for the frame, each segment and each row's rounding error, and bounds their sum.
// Any positive shares are sound: the shapes of the parts, each times the sum over its share, add up to an enclosure.
func (e *Evaluator) shareOut() (frame, total float64) {
	p, g := &e.projection, &e.algebra
	p.shares = resized(p.shares, g.segments)
	for _, r := range p.rows {
		if r == nil {
			continue
		}
		framed, segments := g.split(r.Terms)
		frame = math.Hypot(frame, g.frame.norm(framed)/r.radius)
		for _, t := range segments {
			k := int(t.Var) - g.frame.n
			p.shares[k] = math.Hypot(p.shares[k], t.Coef/r.radius)
		}
		total = round.AddUp(total, r.errorShare())
	}
	if g.eager.on {
		frame = g.eager.frame
		copy(p.shares, g.eager.shares)
	}
	for k := range p.shares {
		p.shares[k] = max(p.shares[k], leastShare)
		total = round.AddUp(total, p.shares[k])
	}
	frame = max(frame, leastShare)
	return frame, round.AddUp(total, frame)
}

// transform multiplies a row by the weighted shapes of the frame and the segments.
func (e *Evaluator) transform(r *row, frameWeight interval.Interval) {
	p, f := &e.projection, &e.algebra.frame
	p.image = resized(p.image, f.n+len(p.weights))
	framed, segments := e.algebra.split(r.Terms)
	for _, t := range framed {
		weighted := frameWeight.Scale(t.Coef)
		for k, q := range f.shape[int(t.Var)*f.n:][:f.n] {
			p.image[k] = p.image[k].Add(weighted.Scale(q))
		}
	}
	for _, t := range segments {
		p.image[t.Var] = p.weights[int(t.Var)-f.n].Scale(t.Coef)
	}
}
