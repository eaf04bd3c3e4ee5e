package newton

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/internal/sparse"
)

// The lengths of steps along a curve, in the largest scaled variable.
const (
	firstStride    = 0.02
	shortestStride = 2e-3
	longestStride  = 0.4
)

// A curve is the set on which all equations but one hold. It is followed by predictor and corrector steps,
// in which the variable that moves fastest is the parameter (Rheinboldt and Burkardt, 1983).
type curve struct {
	*Solver
	row     int       // the equation that is released
	tangent []float64 // scaled, with 1 or -1 at lead, and nothing larger
	lead    int
	offset  float64 // the residual of the released equation
}

// follow walks from a root along the curve without one equation, for at most so many steps, in the direction in which
// that equation's residual has the given sign. It returns the points at which that residual changes sign.
func (s *Solver) follow(ctx context.Context, root []float64, row int, sign float64, steps int) (crossings [][]float64) {
	c := curve{Solver: s, row: row, tangent: make([]float64, len(root))}
	copy(s.x, root)
	if !s.values(s.f, s.x) {
		return nil
	}
	s.linearise(false)
	if len(s.lu.Factor(&s.matrix)) > 0 || !c.turn(sign) {
		return nil
	}
	last, lastOffset := slices.Clone(root), math.NaN()
	for stride := firstStride; steps > 0 && stride >= shortestStride && ctx.Err() == nil; steps-- {
		for j, v := range last {
			s.x[j] = s.clamp(j, v+stride*c.tangent[j]*s.scaleOf(j, v))
		}
		if s.x[c.lead] == last[c.lead] {
			break // the curve leaves the bounds
		}
		corrections := c.correct(stride)
		if corrections == 0 || !c.turn(c.tangent[c.lead]) {
			stride /= 3
			continue
		}
		if c.offset*sign < 0 {
			crossing := slices.Clone(s.x)
			if share := c.offset / (c.offset - lastOffset); !math.IsNaN(share) {
				for j, v := range last {
					crossing[j] += share * (v - crossing[j])
				}
			}
			crossings, sign = append(crossings, crossing), -sign
		}
		copy(last, s.x)
		lastOffset = c.offset
		if corrections <= 2 {
			stride = min(1.6*stride, longestStride)
		}
	}
	return crossings
}

// correct brings x back to the curve with the lead variable fixed. It returns the number of Newton steps,
// or 0 if they do not contract.
func (c *curve) correct(stride float64) int {
	const tolerance = 3e-3 // on the last step, which leaves an error of about its square
	limit := stride
	for iteration := 1; iteration <= 4 && c.values(c.f, c.x); iteration++ {
		c.linearise(false)
		m := &c.augmented
		m.Reset(len(c.x))
		for i := range c.x {
			if i == c.row {
				m.AddLine([]sparse.Entry{{Index: int32(c.lead), Value: 1}})
			} else {
				m.AddLine(c.matrix.Line(i))
			}
		}
		if len(c.lu.Factor(m)) > 0 {
			return 0
		}
		c.offset, c.f[c.row] = c.f[c.row], 0
		c.correction(c.step, c.f)
		length := maxAbs(c.step)
		if !(length <= limit) {
			return 0
		}
		c.offset += sparse.Dot(c.matrix.Line(c.row), c.step) / c.weight[c.row]
		for j, v := range c.x {
			c.x[j] = c.clamp(j, v+c.step[j]*c.scale[j])
		}
		if length <= tolerance {
			return iteration
		}
		limit = length / 2
	}
	return 0
}

// turn computes the tangent along which the released row of the factorised matrix changes with this sign.
func (c *curve) turn(sign float64) bool {
	clear(c.work)
	c.work[c.row] = sign
	c.lu.SolveTransposed(c.work)
	largest := maxAbs(c.work)
	if !isFinite(largest) || largest == 0 {
		return false
	}
	for j, v := range c.work {
		if c.tangent[j] = v / largest; math.Abs(v) == largest {
			c.lead = j
		}
	}
	return true
}

// Crossings follows both ways from a root the curve on which all equations but one hold, and returns starts near the
// other roots that it passes. Such a curve leads through nearly singular valleys, in which Newton's method stalls.
func (s *Search) Crossings(ctx context.Context, root *Root, row, steps int) (Starts, error) {
	var (
		found    [2][][]float64
		failures [2]error
	)
	err := s.pool.Run(ctx, 2, 0, func(t *parallel.Task[*Solver]) {
		found[t.Index] = t.State.follow(ctx, root.X, row, float64(1-2*t.Index), steps)
		failures[t.Index] = t.State.Err()
	})
	points := slices.Concat(found[:]...)
	starts := Starts{Count: len(points), Fill: func(k int, _ *rand.Rand, x []float64) { copy(x, points[k]) }}
	return starts, cmp.Or(err, failures[0], failures[1])
}
