package eval

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
)

// sample evaluates the roots in the middle, on the boundary and inside, at as many points as are cheap.
func (b *bounding) sample(roots []factor.Node, seed uint64) (seen []sighting, points int) {
	seen = slices.Repeat([]sighting{{Interval: interval.Empty()}}, len(roots))
	if slices.ContainsFunc(b.box, interval.Interval.IsEmpty) {
		return seen, 0
	}
	rows := make([]factor.Row, len(roots))
	for i, root := range roots {
		rows[i].Expr = root
	}
	tape, next := factor.Compile(b.graph, rows, factor.TapeOptions{}), b.sampler(rand.New(rand.NewPCG(seed, 0x626f756e64)))
	e, inputs, values := tape.NewEvaluator(nil), make([]float64, len(tape.Inputs())), make([]float64, len(roots))
	for most := b.affordablePoints(); points < most && (points == 0 || b.ctx.Err() == nil); points++ {
		x := next(points)
		for k, j := range tape.Inputs() {
			inputs[k] = x[j]
		}
		e.Values(values, inputs)
		for i, v := range values {
			if bound := b.best[i]; !math.IsNaN(v) && !bound.IsEmpty() { // what lies beyond the enclosure is rounding error
				v = max(bound.Lo, min(v, bound.Hi))
				seen[i].Interval = seen[i].Hull(interval.Interval{Lo: v, Hi: v})
			} else if seen[i].undefinedAt == nil {
				seen[i].undefinedAt = slices.Clone(x)
			}
		}
	}
	return seen, points
}

func (b *bounding) affordablePoints() int {
	if !slices.ContainsFunc(b.box, func(x interval.Interval) bool { return x.Lo < x.Hi }) {
		return 1
	}
	for n := range factor.Node(b.graph.Len()) {
		if b.graph.Op(n) == factor.Call {
			if slices.ContainsFunc(b.box, func(x interval.Interval) bool { return !x.IsBounded() }) {
				return 1 // far out, every integration may run to its step limit
			}
			return 50
		}
	}
	return max(10, min(1000, 10_000_000/(b.graph.Len()+len(b.box)*b.framed())))
}

// framed returns the number of variables that run through the ellipsoid.
func (b *bounding) framed() int {
	if b.region == nil {
		return 0
	}
	return len(b.region.Center)
}

// sampler returns the function that gives point k, in a slice that it reuses. Point 0 is the middle.
func (b *bounding) sampler(random *rand.Rand) func(k int) []float64 {
	n := b.framed()
	x, v := make([]float64, len(b.box)), make([]float64, n)
	var root []float64
	if n > 0 {
		root = b.region.Root()
	}
	return func(k int) []float64 {
		onEdge := [...]float64{0, 1, 0.5}[k%3] // the chance for each coordinate
		reach := func(dim int) float64 {
			if k == 0 {
				return 0
			} else if random.Float64() < onEdge {
				return 1
			}
			return math.Pow(random.Float64(), 1/float64(dim))
		}
		length := 0.0
		for j := range v {
			v[j] = random.NormFloat64()
			length = math.Hypot(length, v[j])
		}
		for i, scale := 0, reach(n)/length; i < n; i++ {
			x[i] = b.region.Center[i]
			for j, entry := range root[i*n:][:i+1] {
				x[i] += entry * v[j] * scale
			}
		}
		for j := n; j < len(x); j++ {
			x[j] = pointIn(b.box[j], reach(1)*float64(1-2*random.IntN(2)))
		}
		return x
	}
}

// pointIn maps t from [-1, 1] into x. Toward an infinite end it goes a million from the member nearest to 0.
func pointIn(x interval.Interval, t float64) float64 {
	at := x.Lo*((1-t)/2) + x.Hi*((1+t)/2)
	if !x.IsBounded() {
		at = max(x.Lo, min(0, x.Hi)) + t/(1+1e-6-math.Abs(t))
	}
	return max(x.Lo, min(at, x.Hi))
}
