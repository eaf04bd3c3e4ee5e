package newton

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mdl-lang/mdl/internal/parallel"
)

// A Root is a point to which the iteration has converged.
type Root struct {
	X        []float64
	Hits     int  // the number of starts that led to it
	Singular bool // its Jacobian was found singular to working precision

	doubt float64 // the scaled length of a further Newton step, if there is one
}

// A Search runs Newton's method from many starts, and collects the distinct roots.
type Search struct {
	Roots      []*Root // in the order in which they were found
	Starts     int
	Iterations int
	LastNew    int // the value of Starts when the newest root was found

	pool  *parallel.Pool[*Solver]
	judge *evaluator
}

// NewSearch returns a search that has not begun.
func NewSearch(sys *System, threads int) *Search {
	return &Search{pool: parallel.NewPool(threads, sys.NewSolver), judge: sys.newEvaluator()}
}

// Starts is a numbered list of start points. Fill provides one, and is called from any goroutine.
type Starts struct {
	Count int
	Seed  uint64
	Fill  func(index int, random *rand.Rand, x []float64)
}

// Run tries the starts. After each, in order, it calls more with the root
// if that is new, and else with nil; it stops when more returns false.
// Starts that were screened out do not count, and are returned. The error is that of the context or of an external function.
func (s *Search) Run(ctx context.Context, starts Starts, options Options,
	more func(fresh *Root) bool) (screened []int, err error) {
	type outcome struct {
		root       *Root
		iterations int
		screened   bool
		err        error
	}
	var failed error
	err = parallel.Stream(ctx, s.pool, starts.Count, starts.Seed,
		func(t *parallel.Task[*Solver]) outcome {
			solver := t.State
			x := make([]float64, len(solver.x))
			starts.Fill(t.Index, t.Rand, x)
			end, iterations := solver.Solve(ctx, x, options)
			o := outcome{iterations: iterations, screened: end == Screened, err: solver.Err()}
			if end == Converged {
				o.root = solver.Root()
			}
			return o
		},
		func(index int, o outcome) bool {
			if failed = o.err; failed != nil {
				return false
			}
			if o.screened {
				screened = append(screened, index)
				return true
			}
			s.Starts++
			s.Iterations += o.iterations
			return more(s.add(o.root))
		})
	if failed != nil {
		return screened, failed
	}
	return screened, err
}

// Root describes the point at which the last solve converged.
func (s *Solver) Root() *Root {
	r := &Root{X: slices.Clone(s.x), Hits: 1, Singular: true}
	if isFinite(s.stepNorm) {
		r.doubt = s.stepNorm
		r.Singular = s.stepNorm > 1e-6
	}
	return r
}

// add returns the root if it is new, and else nil.
func (s *Search) add(r *Root) *Root {
	if r == nil {
		return nil
	}
	for _, known := range s.Roots {
		if s.judge.same(known, r) {
			known.Hits++
			return nil
		}
	}
	s.Roots, s.LastNew = append(s.Roots, r), s.Starts
	return r
}

// same reports whether two roots are one: they lie within each other's errors, or they are near, as the copies of a
// multiple root are, and the residuals between them do not rise above their noise.
func (e *evaluator) same(a, b *Root) bool {
	const near = 1e-2
	distance := 0.0
	for j, v := range a.X {
		if distance = max(distance, math.Abs(v-b.X[j])/e.scaleOf(j, v)); distance > near {
			return false
		}
	}
	if distance <= 1e-12+10*(a.doubt+b.doubt) {
		return true
	}
	n := len(a.X)
	x, f, noise := make([]float64, n), make([]float64, n), make([]float64, n)
	random := parallel.Rand(0)
	for _, root := range slices.Repeat([]*Root{a, b}, 16) {
		for j, v := range root.X {
			x[j] = e.clamp(j, v+1e-12*(random.Float64()-0.5)*(math.Abs(v)+1e-3*e.scaleOf(j, v)))
		}
		if e.values(f, x) {
			for i, v := range f {
				noise[i] = max(noise[i], math.Abs(v))
			}
		}
	}
	for j, v := range a.X {
		x[j] = v + 0.38*(b.X[j]-v) // not the middle, where a third root may well lie
	}
	if !e.values(f, x) {
		return false
	}
	for i, v := range f {
		if math.Abs(v) > 8*noise[i] {
			return false
		}
	}
	return true
}

// Uniform returns starts that are drawn uniformly within the bounds, which must be finite.
func (s *System) Uniform(count int, seed uint64) Starts {
	return Starts{count, seed, func(_ int, random *rand.Rand, x []float64) {
		for j := range x {
			u := random.Float64()
			x[j] = (1-u)*s.Lower[j] + u*s.Upper[j]
		}
	}}
}
