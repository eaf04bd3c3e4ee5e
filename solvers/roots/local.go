package roots

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/check"
	"github.com/mdl-lang/mdl/solvers/internal/equations"
	"github.com/mdl-lang/mdl/solvers/internal/newton"
)

const (
	maxMoves    = 60 // tries to find a start at which the equations are defined
	maxRestarts = 4  // after the iteration has stalled
)

// local runs Newton's method from the start values. Where the equations are undefined there, or the iteration stalls,
// as it does at once from the stationary point 0 of x^2 = 2, it starts again from points ever farther away.
func (s *solver) local(ctx context.Context) (Result, error) {
	var (
		r        Result
		solver   = s.system.NewSolver()
		budget   = cmp.Or(s.options.MaxIterations, 500)
		o        = newton.Options{Tolerance: s.options.Tolerance, Patience: 50, Trace: s.tracer()}
		end      newton.End
		best     []float64 // the end point with the smallest residuals
		least    float64
		restarts int
	)
	for move := 0; move <= maxMoves && restarts <= maxRestarts; move++ {
		x := s.start(move)
		o.MaxIterations = budget - r.Iterations
		ended, iterations := solver.Solve(ctx, x, o)
		if err := solver.Err(); err != nil {
			return Result{}, err
		}
		r.Iterations += iterations
		residual := math.Inf(1)
		if ended != newton.Undefined {
			r.Starts, restarts, residual = r.Starts+1, restarts+1, solver.Residual()
		}
		if best == nil || residual < least || ended == newton.Converged {
			best, least, end = x, residual, ended
		}
		if ended == newton.Cancelled || ended == newton.Exhausted {
			end = ended
		}
		if ended != newton.Stalled && ended != newton.Undefined {
			break
		}
	}
	x := s.expand(best)
	if end != newton.Converged {
		if r.Failure = s.explain(x, s.reason(end, best)); end == newton.Cancelled || end == newton.Exhausted {
			r.Status = solvers.Limit
		}
		return r, nil
	}
	root := solver.Root()
	list := equations.Solutions{Problem: s.problem, Tolerance: s.options.Tolerance}
	list.Add(x, &root.Hits, root.Singular)
	r.Status, r.Points = list.Status(false), equations.Sorted[Point](&list)
	if r.Filtered, r.Rejected = list.Filtered, list.Rejected; r.Points == nil {
		r.Failure = s.explain(x, "at the root that was found, "+check.Point(s.problem, x).Worst(s.problem))
	}
	return r, nil
}

// start returns the user's start, or for a later move a random point near it. Every other move goes upward only,
// since logarithms and roots need all their arguments positive at once.
func (s *solver) start(move int) []float64 {
	random := parallel.Rand(parallel.Split(s.options.Seed, uint64(move)))
	x := make([]float64, len(s.vars))
	for k, j := range s.vars {
		if x[k] = s.x[j]; move == 0 {
			continue
		}
		lower, upper := s.system.Lower[k], s.system.Upper[k]
		reach := 0.25 * math.Pow(2, float64((move-1)%20)) * max(1, math.Abs(x[k]))
		if move > 40 {
			reach /= 1 << 20
		}
		from, to := max(lower, x[k]-reach), min(upper, x[k]+reach)
		if move%2 == 1 && to > x[k] {
			from = x[k]
		}
		x[k] = from + (0.25+0.5*random.Float64())*(to-from)
	}
	return x
}

// tracer returns the function that passes iterates to the observer, or nil.
func (s *solver) tracer() func(kind string, x, f []float64) {
	if s.options.Observer == nil {
		return nil
	}
	var last []float64
	count := 0
	return func(kind string, x, f []float64) {
		e := Iterate{Iteration: count, X: s.expand(x), Kind: kind}
		for _, v := range f {
			e.Residual = max(e.Residual, math.Abs(v))
		}
		for k, v := range last {
			e.Step = max(e.Step, math.Abs(x[k]-v))
		}
		last, count = append(last[:0], x...), count+1
		s.options.Observer(e)
	}
}

func (s *solver) reason(end newton.End, x []float64) string {
	switch end {
	case newton.Undefined:
		return "an equation is undefined or infinite at the start, and at every other point that was tried"
	case newton.Exhausted:
		return "the limit on iterations was reached"
	case newton.Cancelled:
		return "the search was stopped"
	}
	var bound []int
	for k, v := range x {
		if v == s.system.Lower[k] || v == s.system.Upper[k] {
			bound = append(bound, s.vars[k])
		}
	}
	if bound == nil {
		return "the residuals stopped falling"
	}
	return fmt.Sprintf("the residuals stopped falling, with %s on a bound", equations.List(bound, s.problem.VarName))
}

func (s *solver) explain(x []float64, reason string) *Failure {
	const shown = 5
	p := s.problem
	f := &Failure{Reason: reason, X: x}
	for i := range p.Constraints {
		amount := equations.Violation(p, i, x)
		if math.IsNaN(amount) && f.Err == nil && p.Graph != nil {
			_, f.Err = p.Graph.Eval(p.Constraints[i].Expr, x, p.Params)
			f.Constraint = i
		}
		if amount > s.options.Tolerance {
			f.Worst = append(f.Worst, Violation{i, amount})
		}
	}
	slices.SortStableFunc(f.Worst, func(a, b Violation) int { return cmp.Compare(b.Amount, a.Amount) })
	f.Worst = f.Worst[:min(len(f.Worst), shown)]
	return f
}
