package newton

import (
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/internal/equations"
)

// A System is a compiled square system. Any number of solvers may share it.
type System struct {
	*equations.System
	tape        *factor.Tape
	start, cols []int32 // the pattern of the Jacobian
}

// Compile prepares a system for Newton's method.
func Compile(sys *equations.System) *System {
	s := &System{System: sys}
	s.tape = sys.Compile(equations.Span{To: len(sys.Rows)}, equations.Span{To: len(sys.Lower)})
	s.start, s.cols = s.tape.JacobianPattern()
	return s
}

// scaleOf returns the size of a large change to variable j where its value is v.
func (s *System) scaleOf(j int, v float64) float64 {
	return min(s.Upper[j]-s.Lower[j], max(1, math.Abs(v)))
}

func (s *System) clamp(j int, v float64) float64 { return min(max(v, s.Lower[j]), s.Upper[j]) }

type evaluator struct {
	*System
	run                      *factor.Evaluator
	inputs, entries, scratch []float64
}

func (s *System) newEvaluator() *evaluator {
	return &evaluator{
		System: s, run: s.tape.NewEvaluator(s.Params), inputs: make([]float64, len(s.tape.Inputs())),
		entries: make([]float64, len(s.cols)), scratch: make([]float64, len(s.Rows)),
	}
}

// Err returns the first error of an external function since the last call of Err.
func (e *evaluator) Err() error { return e.run.Err() }

func (e *evaluator) load(x []float64) []float64 {
	for k, j := range e.tape.Inputs() {
		e.inputs[k] = x[j]
	}
	return e.inputs
}

// values computes the residuals, and reports whether they are all finite.
func (e *evaluator) values(f, x []float64) bool {
	e.run.Values(f, e.load(x))
	finite := true
	for i, rhs := range e.RHS {
		f[i] -= rhs
		finite = finite && isFinite(f[i])
	}
	return finite
}

// jacobian returns the entries of the Jacobian at x, where the residuals are f. One that is not finite,
// like the slope of a square root at 0, is replaced by a difference quotient.
func (e *evaluator) jacobian(x, f []float64) []float64 {
	e.run.Jacobian(e.scratch, e.entries, e.load(x))
	if !slices.ContainsFunc(e.entries, func(v float64) bool { return !isFinite(v) }) {
		return e.entries
	}
	// The variables at fault move together, each toward its farther bound: a rough slope is enough to get away.
	moved := slices.Clone(x)
	for _, h := range []float64{1e-6, -1e-6} {
		copy(moved, x)
		for k, j := range e.cols {
			if !isFinite(e.entries[k]) {
				step := h * e.scaleOf(int(j), x[j])
				if e.Upper[j]-x[j] < x[j]-e.Lower[j] {
					step = -step
				}
				moved[j] = e.clamp(int(j), x[j]+step)
			}
		}
		e.values(e.scratch, moved)
		for i := range f {
			for k := e.start[i]; k < e.start[i+1]; k++ {
				if j := e.cols[k]; !isFinite(e.entries[k]) {
					e.entries[k] = (e.scratch[i] - f[i]) / (moved[j] - x[j])
				}
			}
		}
	}
	for k, v := range e.entries {
		if !isFinite(v) {
			e.entries[k] = 0
		}
	}
	return e.entries
}
