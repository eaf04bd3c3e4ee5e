// Package cuts finds inequalities that hold for every solution of a mixed-integer problem, and cut off a given point.
package cuts

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers/internal/domain"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/simplex"
)

const (
	minEfficacy = 1e-4 // the distance by which a cut must cut off the point
	maxRange    = 1e6  // between the largest and the smallest coefficient of a cut
	maxCosine   = 0.6  // between two cuts of one round
	epsilon     = 1e-6
)

// A Cut says that the sum of its terms is at most RHS.
type Cut struct {
	Terms []sparse.Entry
	RHS   float64

	norm, score float64
	age         int
}

// A Separator finds cuts for one model, and remembers those that it has not handed out.
//
// Its variables are the columns, and from n on the activities of the relaxation's rows.
type Separator struct {
	// Work is a machine-independent measure of the time spent, in simple operations.
	Work int

	model      *linear.Model // without cuts
	relaxation *linear.Model // with them
	cols       sparse.Matrix
	domain     *domain.Domain
	n          int
	pool       []Cut

	x, lower, upper []float64
	integer         []bool
	varBounds       [][]varBound // by side of a continuous column
	nearest         []varBound   // likewise, at x
	distance        []float64    // of each column from its nearest bound

	sum, terms sparse.Vector
	weights    []sparse.Entry
	knapsack
}

// NewSeparator returns a separator for a model, whose global bounds are those of d.
func NewSeparator(model *linear.Model, d *domain.Domain) *Separator {
	s := &Separator{model: model, domain: d, n: len(model.Cost)}
	model.Rows.Transpose(&s.cols)
	s.findVarBounds()
	return s
}

// Separate returns up to limit good cuts for the optimum of engine, which holds the relaxation: the model's rows
// followed by cuts. The cuts hold within the global bounds. A domain at level 0 is probed, and may be tightened.
func (s *Separator) Separate(ctx context.Context, relaxation *linear.Model, engine *simplex.Solver, limit int) []Cut {
	s.load(relaxation, engine)
	if s.domain.Level() == 0 {
		s.separateImplications(ctx)
	}
	s.separateRows(ctx)
	s.separateTableau(ctx, engine)
	return s.choose(ctx, limit)
}

// Keep takes back a cut that has left the relaxation.
func (s *Separator) Keep(cut Cut) {
	cut.age = 0
	s.pool = append(s.pool, cut)
}

func (s *Separator) load(relaxation *linear.Model, engine *simplex.Solver) {
	n, m := relaxation.Size()
	s.relaxation, s.x = relaxation, sparse.Resized(s.x, n+m)
	engine.Values(s.x)
	s.lower, s.upper = append(sparse.Resized(s.lower, n), relaxation.RowLower...), append(sparse.Resized(s.upper, n), relaxation.RowUpper...)
	s.integer = append(s.integer[:0], relaxation.Integer...)
	for j := range n {
		s.lower[j], s.upper[j] = s.domain.GlobalBounds(j)
	}
	for i := range m {
		whole := !slices.ContainsFunc(relaxation.Rows.Line(i), func(e sparse.Entry) bool {
			return !s.integer[e.Index] || e.Value != math.Round(e.Value)
		})
		if s.integer = append(s.integer, whole); whole {
			s.lower[n+i], s.upper[n+i] = math.Ceil(s.lower[n+i]-epsilon), math.Floor(s.upper[n+i]+epsilon)
		}
	}
	s.sum.Reset(n + m)
	s.terms.Reset(n + m)
	s.findNearestBounds()
	s.Work += 20*(n+m) + len(relaxation.Rows.Entries)
}

// offer cleans up the cut s.terms <= rhs over the columns, and keeps it if it is safe and cuts deep enough.
func (s *Separator) offer(rhs float64) bool {
	defer s.terms.Clear()
	largest, excess := 0.0, -rhs
	for _, j := range s.terms.Index {
		a := s.terms.Value[j]
		if s.lower[j] < s.upper[j] {
			largest = max(largest, math.Abs(a))
		}
		excess += max(a*s.lower[j], a*s.upper[j])
	}
	terms := s.scratch[:0]
	violation, norm, size := 0.0, 0.0, math.Abs(rhs)
	for _, j := range s.terms.Index {
		a := s.terms.Value[j]
		switch least := min(a*s.lower[j], a*s.upper[j]); {
		case math.Abs(a) < 1e-14*largest && math.IsInf(least, 0): // what is left of a cancellation
			continue
		case math.Abs(a)*maxRange < largest || s.lower[j] == s.upper[j]:
			rhs -= least
			continue
		case s.integer[j] && math.Abs(a) > excess && excess > epsilon*largest:
			// The cut is slack once this column leaves its bound, so a smaller coefficient does as well.
			bound := s.upper[j]
			if a < 0 {
				bound = s.lower[j]
			}
			rhs -= (a - math.Copysign(excess, a)) * bound
			a = math.Copysign(excess, a)
		}
		terms = append(terms, sparse.Entry{Index: j, Value: a})
		violation, norm, size = violation+a*s.x[j], norm+a*a, size+math.Abs(a*s.x[j])
	}
	s.scratch = terms
	s.Work += 10 * len(s.terms.Index)
	if violation -= rhs; !(violation > minEfficacy*math.Sqrt(norm) && violation > 1e-8*size && norm > 0) {
		return false
	}
	scale := math.Ldexp(1, -math.Ilogb(largest))
	if largest >= 1 && largest < 1e3 {
		scale = 1 // which keeps whole coefficients whole
	}
	for k := range terms {
		terms[k].Value *= scale
	}
	s.Keep(Cut{Terms: slices.Clone(terms), RHS: rhs * scale, norm: math.Sqrt(norm) * scale})
	return true
}

// choose takes the deepest cuts from the pool, passing over those that are nearly parallel to one already taken.
func (s *Separator) choose(ctx context.Context, limit int) []Cut {
	for k := range s.pool {
		cut, inside := &s.pool[k], 0.0
		for _, e := range cut.Terms {
			if x := s.x[e.Index]; x > s.lower[e.Index]+epsilon && x < s.upper[e.Index]-epsilon {
				inside += e.Value * e.Value
			}
		}
		// The columns at their bounds count for little: a lifted cut is no worse than the cut it came from.
		violation := sparse.Dot(cut.Terms, s.x) - cut.RHS
		if cut.score = 0; violation > minEfficacy*cut.norm {
			cut.score = violation / (math.Sqrt(inside) + 0.1*cut.norm) / math.Sqrt(float64(20+len(cut.Terms)))
		}
		cut.age++
		s.Work += 4 * len(cut.Terms)
	}
	slices.SortStableFunc(s.pool, func(a, b Cut) int { return cmp.Compare(b.score, a.score) })
	var chosen []Cut
	dense, room := s.terms.Value, 1000+len(s.model.Rows.Entries)
	for k := 0; k < len(s.pool) && s.pool[k].score > 0 && len(chosen) < limit && room > 0 && ctx.Err() == nil; k++ {
		cut, cosine := &s.pool[k], 0.0
		sparse.AddScaled(dense, 1/cut.norm, cut.Terms)
		for t := 0; t < len(chosen) && cosine < maxCosine; t++ {
			cosine = sparse.Dot(chosen[t].Terms, dense) / chosen[t].norm
			s.Work += len(chosen[t].Terms)
		}
		for _, e := range cut.Terms {
			dense[e.Index] = 0
		}
		if cosine < maxCosine {
			chosen, room = append(chosen, *cut), room-len(cut.Terms)
		}
		if cosine < maxCosine || cosine > 0.999 {
			cut.Terms = nil
		}
	}
	s.pool = slices.DeleteFunc(s.pool, func(cut Cut) bool { return cut.Terms == nil || cut.age > 3+200/(10+len(cut.Terms)) })
	return chosen
}
