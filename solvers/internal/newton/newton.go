// Package newton solves a sparse square system within bounds from a given start.
//
// It takes projected Newton steps, damped by the natural monotonicity test (Deuflhard, "Newton methods for nonlinear
// problems", 2004), which an ill-conditioned Jacobian does not mislead. Where the Jacobian is singular or no damped
// step will do, it takes Levenberg-Marquardt steps on the variables that are not held by a bound.
package newton

import (
	"context"
	"math"

	"github.com/mdl-lang/mdl/internal/sparse"
)

// An End says why the iteration ended.
type End uint8

// The ends.
const (
	Converged End = iota // to a root, as closely as rounding allows
	Stalled              // no step lowers the residuals
	Exhausted            // at the limit on iterations
	Undefined            // at the start
	Cancelled
	Screened // the start looks hopeless
)

// The kinds of step.
const (
	Start     = "start"
	Full      = "newton"
	Damped    = "damped"
	Marquardt = "levenberg-marquardt"
)

// Options are the options of [Solver.Solve].
type Options struct {
	MaxIterations int
	Tolerance     float64
	Patience      int                               // give up after so many iterations without progress; 0 for never
	Fallbacks     int                               // the most Levenberg-Marquardt steps; 0 for no limit
	Screen        float64                           // if positive, give up at once unless the first Newton step is at most this many scales long
	Trace         func(kind string, x, f []float64) // called at every iterate; may be nil
}

// A Solver holds the work space for one system. It serves one goroutine, and no solve affects the next.
type Solver struct {
	*evaluator
	x, f           []float64
	trialX, trialF []float64
	scale, weight  []float64     // of the columns and the rows
	slope          []float64     // the largest entry of each row, before it is weighted
	matrix         sparse.Matrix // the scaled Jacobian, by rows
	lu             sparse.LU
	step, work     []float64 // scaled
	stepNorm       float64   // of the last Newton step; +Inf if there was none
	damping        float64   // of the last Newton step that was taken
	marquardt
}

// NewSolver returns a solver for the system.
func (sys *System) NewSolver() *Solver {
	s := &Solver{evaluator: sys.newEvaluator()}
	for _, v := range []*[]float64{&s.x, &s.f, &s.trialX, &s.trialF, &s.scale, &s.weight, &s.slope, &s.step, &s.work} {
		*v = make([]float64, len(sys.Lower))
	}
	return s
}

// Solve moves x toward a root, and returns why it ended and the number of iterations.
func (s *Solver) Solve(ctx context.Context, x []float64, o Options) (End, int) {
	for j, v := range x {
		s.x[j] = s.clamp(j, v)
	}
	defer func() { copy(x, s.x) }()
	if !s.values(s.f, s.x) {
		return Undefined, 0
	}
	s.damping, s.lambda = 1, 0
	watch := watchdog{leastNorm: math.Inf(1), leastStep: math.Inf(1)}
	kind, fallbacks := Start, 0
	for iteration := 0; ; iteration++ {
		if o.Trace != nil {
			o.Trace(kind, s.x, s.f)
		}
		if ctx.Err() != nil {
			return Cancelled, iteration
		}
		s.linearise(watch.cautious())
		norm, regular := s.weighted(s.f), s.newtonStep()
		watch.note(norm, s.stepNorm)
		done := s.atRoot(o.Tolerance)
		var end End
		switch {
		case maxAbs(s.f) == 0, regular && s.negligible():
			return Converged, iteration
		case iteration == 0 && o.Screen > 0 && !done && (!regular || maxAbs(s.step) > o.Screen):
			end = Screened
		case iteration >= o.MaxIterations:
			end = Exhausted
		case o.Patience > 0 && watch.idle >= o.Patience:
			end = Stalled
		case regular && s.searchLine(norm, done, watch.cautious()):
			if kind = Full; s.damping < 1 {
				kind = Damped
			}
			s.accept()
			continue
		case done && regular, o.Fallbacks > 0 && fallbacks == o.Fallbacks:
			end = Stalled
		case s.marquardtStep(ctx, norm):
			kind, fallbacks = Marquardt, fallbacks+1
			s.accept()
			continue
		case ctx.Err() != nil:
			end = Cancelled
		default:
			end = Stalled
		}
		if done {
			end = Converged
		}
		return end, iteration
	}
}

func (s *Solver) accept() {
	s.x, s.trialX = s.trialX, s.x
	s.f, s.trialF = s.trialF, s.f
}

// A watchdog tells whether the iteration makes progress. The natural test alone can cycle, so after a while without
// progress every step must lower the residuals, until they are well below the least so far.
type watchdog struct {
	leastNorm, leastStep float64
	idle                 int // iterations since either fell by a tenth
	cautiousAbove        float64
}

func (w *watchdog) cautious() bool { return w.cautiousAbove > 0 }

func (w *watchdog) note(norm, step float64) {
	const patience = 8
	w.idle++
	if norm < 0.9*w.leastNorm {
		w.leastNorm, w.idle = norm, 0
	}
	if step < 0.9*w.leastStep {
		w.leastStep, w.idle = step, 0
	}
	if norm < w.cautiousAbove {
		w.cautiousAbove = 0
	} else if w.idle >= patience && !w.cautious() {
		w.cautiousAbove = w.leastNorm / 100
	}
}

// atRoot reports whether x is a root, so that only polishing remains. A small residual is not enough: exp(-x) gets
// small without having a root. The Newton step must be small too, or else the distance to the surface of each equation,
// with some allowance for multiple roots.
func (s *Solver) atRoot(tolerance float64) bool {
	if s.stepNorm <= tolerance && maxAbs(s.f) <= tolerance {
		return true
	}
	for i, f := range s.f {
		if f = math.Abs(f); f > 1e-5*tolerance*s.slope[i] && (f > 1e-4*s.slope[i] || f > 1e-5*tolerance) {
			return false
		}
	}
	return true
}

// linearise evaluates the Jacobian at x, and scales it so that the largest entry of each row is 1.
// With keepWeights the rows are scaled as before, so that residuals stay comparable.
func (s *Solver) linearise(keepWeights bool) {
	for j, v := range s.x {
		s.scale[j] = s.scaleOf(j, v)
	}
	jacobian := s.jacobian(s.x, s.f)
	s.matrix.Reset(len(s.x))
	for i := range s.f {
		from, to := s.start[i], s.start[i+1]
		largest := 0.0
		for k := from; k < to; k++ {
			jacobian[k] *= s.scale[s.cols[k]]
			largest = max(largest, math.Abs(jacobian[k]))
		}
		if s.slope[i] = largest; !keepWeights {
			s.weight[i] = 1
			if largest > 1e-300 {
				s.weight[i] = 1 / largest
			}
		}
		for k := from; k < to; k++ {
			if jacobian[k] != 0 {
				s.matrix.Add(int(s.cols[k]), jacobian[k]*s.weight[i])
			}
		}
		s.matrix.EndLine()
	}
}

// newtonStep computes the step, and reports whether there is one.
func (s *Solver) newtonStep() bool {
	s.stepNorm = math.Inf(1)
	if len(s.lu.Factor(&s.matrix)) > 0 {
		return false
	}
	if norm := s.correction(s.step, s.f); isFinite(norm) {
		s.stepNorm = norm
	}
	return isFinite(s.stepNorm)
}

// correction sets dst to the Newton step for the residuals f with the present Jacobian, and returns its norm.
func (s *Solver) correction(dst, f []float64) float64 {
	for i, v := range f {
		dst[i] = -v * s.weight[i]
	}
	s.lu.SolveTransposed(dst)
	return norm2(dst)
}

// negligible reports whether the step changes no variable by more than rounding.
func (s *Solver) negligible() bool {
	for j, d := range s.step {
		if math.Abs(d)*s.scale[j] > 0x1p-52*max(math.Abs(s.x[j]), 1e-9*s.scale[j]) {
			return false
		}
	}
	return true
}

// searchLine looks for a trial point along the projected Newton step. When polishing it tries the full step only,
// which must bring a clear gain.
func (s *Solver) searchLine(norm float64, polishing, cautious bool) bool {
	if polishing {
		s.damping = 1
		return s.try(1) && (s.weighted(s.trialF) < 0.5*norm ||
			s.weighted(s.trialF) <= 4*norm && s.correction(s.work, s.trialF) < 0.1*s.stepNorm && s.stepNorm > 1e-14)
	}
	const minDamping = 1.0 / 64
	for t := min(1, 4*s.damping); t >= minDamping; t /= 2 {
		if !s.try(t) {
			continue
		}
		if s.weighted(s.trialF) <= (1-t/4)*norm || !cautious && s.correction(s.work, s.trialF) <= (1-t/4)*s.stepNorm {
			s.damping = t
			return true
		}
	}
	s.damping = 1
	return false
}

// try evaluates the point at t times the step, projected on the bounds, and reports whether it is defined.
func (s *Solver) try(t float64) bool {
	for j, v := range s.x {
		s.trialX[j] = s.clamp(j, v+t*s.step[j]*s.scale[j])
	}
	return s.values(s.trialF, s.trialX)
}

func (s *Solver) weighted(f []float64) float64 {
	sum := 0.0
	for i, v := range f {
		v *= s.weight[i]
		sum += v * v
	}
	return math.Sqrt(sum)
}

func norm2(v []float64) float64 {
	sum := 0.0
	for _, a := range v {
		sum += a * a
	}
	return math.Sqrt(sum)
}

func maxAbs(v []float64) float64 {
	largest := 0.0
	for _, a := range v {
		largest = max(largest, math.Abs(a))
	}
	return largest
}

func isFinite(v float64) bool { return v-v == 0 }

// Residual returns the largest residual at the point where the last solve ended.
func (s *Solver) Residual() float64 { return maxAbs(s.f) }
