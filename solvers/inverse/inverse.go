// Package inverse finds the parameters under which a model's optimal decisions come closest to observed ones, and
// confidence intervals for them.
//
// The method is BO4IO (Lu, Hu, Paulson and Zhang, "BO4IO: A Bayesian optimization approach to inverse optimization with
// uncertainty quantification"): a Gaussian process over the loss, whose lower confidence bound picks the next value.
// The default adds least-squares refinement. No result depends on the number of threads, and none is a proof.
package inverse

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
)

// A Problem is a model with unknown parameters, and decisions that were observed under several conditions.
// Its functions are called one at a time, in the caller's goroutine, with values within the bounds.
type Problem struct {
	Unknowns []Unknown
	// Forward builds the model under the conditions of a row. An error makes these values bad ones, like infeasibility.
	Forward func(values []float64, row int) (Instance, error)
	// Observed has a row for each observation, and a column for each output; NaN where that was not observed.
	Observed [][]float64
	// Sigma is the standard deviation of each column. Those with 0 share one, which is estimated.
	Sigma []float64
	// Where, if it is not nil, returns a number for each entry of Equations, which must be 0 if the entry is true
	// and otherwise at most 0. NaN rules the values out.
	Where     func(values []float64) []float64
	Equations []bool
}

// An Unknown is a parameter with finite bounds.
type Unknown struct {
	Lower, Upper float64
	Start        float64 // a value to try first; NaN for none
	Integer      bool
}

// An Instance is a forward problem, and the quantities that are observed. It must not change once it is returned.
type Instance struct {
	Problem *factor.Problem
	Graph   *factor.Graph // of the outputs, over the problem's variables
	Outputs []factor.Node
}

// A Method is a way to choose the values that are tried.
type Method uint8

// The methods.
const (
	Hybrid Method = iota // the process on the logarithm of the loss, Levenberg-Marquardt steps, and early abandoning
	BO4IO                // as published
	Random               // a baseline
)

// Options control [Estimate]. The zero value is the default.
type Options struct {
	Method Method
	// Evaluations limits the passes over the observations; 0 means 40, and 30 more for each free parameter, up to 250.
	Evaluations int
	// Local takes a local optimum from the start values for a nonconvex forward problem without integers.
	Local bool
	// Gap is the relative gap of forward problems that need branching; 0 means 1e-6.
	Gap float64
	// Holdout is the share of the rows, chosen by the seed, that is left out of the fit.
	Holdout float64
	// Previous is a result whose evaluations are kept, if they belong to the same forward problems and data.
	Previous *Result
	Seed     uint64
	Threads  int // 0 means one for each core
	// Observer receives each [Evaluation], and a [solvers.Progress].
	Observer solvers.Observer
}

// An Evaluation is one pass over the observations.
type Evaluation struct {
	Stage  string // "design", "process", "poll", "refine", "slope" or "profile"
	Values []float64
	// Loss is infinite if a forward problem has no solution, and NaN for a slope that was found by local solves.
	Loss float64
	// Partial says that the pass was given up, so that Loss is only a lower bound.
	Partial bool
}

// A Result is the best fit that was found.
type Result struct {
	// Status is Solved if the method ran to its end, and for Hybrid the refinement at Values too. It does not say that
	// no other values fit better. It is Doubtful if there are Unproved rows, and otherwise Limit.
	Status solvers.Status
	Values []float64 // nil if the context ended before there were any
	Loss   float64   // of the rows that are not held out
	// Sigma is the estimate for the columns without one; 0 if there are none.
	Sigma float64
	// Freedom is the number of fitted decisions, less that of the free parameters.
	Freedom int
	// Predicted has the shape of Observed. A row is nil if it has no decision, or was held out and has no solution.
	Predicted [][]float64
	// HeldOut lists the rows left out, Unproved those whose solution may not be optimal,
	// and Tied those with another optimum that differs in what was observed.
	HeldOut, Unproved, Tied []int
	Solvers                 []string // the methods that gave Predicted
	History                 []Evaluation
	Resumed                 int // so many of History come from Options.Previous

	study *study
}

// ErrWhere is the error for a Where that no values were found to satisfy.
var ErrWhere = errors.New("no values within the bounds were found that satisfy the conditions")

// A ForwardError says that at every value tried, some forward problem had no solution.
type ForwardError struct {
	Rows   []int
	Always bool  // each of the rows failed at every value; otherwise, at the value where the fewest did
	Tried  int   // values
	Reason error // of the first row
}

// Error names the first row, counted from 1.
func (e *ForwardError) Error() string {
	return fmt.Sprintf("observation %d has no prediction: %v", e.Rows[0]+1, e.Reason)
}

// Estimate minimises the loss: the sum of ((observed - predicted)/sigma)^2.
func Estimate(ctx context.Context, p *Problem, options Options) (*Result, error) {
	if err := validate(p, options); err != nil {
		return nil, err
	}
	s, err := newStudy(p, options)
	if err != nil {
		return nil, err
	}
	s.begin(ctx, options.Threads, options.Observer)
	if options.Previous != nil && options.Previous.study != nil && !s.adopt(options.Previous.study) && ctx.Err() != nil {
		return &Result{Status: solvers.Limit, study: options.Previous.study}, nil
	}
	resumed := len(s.ledger)
	if options.Evaluations == 0 {
		options.Evaluations = min(40+30*s.space.dim, 250)
	}
	s.allow("estimating", options.Evaluations, options.Seed)
	s.search(options.Method)
	if s.best == nil && ctx.Err() == nil {
		return nil, s.blame()
	}
	result := s.result()
	result.Resumed = resumed
	return result, nil
}

func validate(p *Problem, o Options) error {
	finite := func(v float64) bool { return v-v == 0 }
	switch {
	case len(p.Unknowns) == 0 || p.Forward == nil:
		return errors.New("there must be an unknown, and a forward problem")
	case slices.ContainsFunc(p.Unknowns, func(u Unknown) bool { return !finite(u.Upper-u.Lower) || u.Lower > u.Upper }):
		return errors.New("each unknown needs finite bounds in the right order")
	case slices.ContainsFunc(p.Sigma, func(v float64) bool { return !finite(v) || v < 0 }):
		return errors.New("a sigma must be finite, and not negative")
	case slices.ContainsFunc(p.Observed, func(row []float64) bool {
		return len(row) != len(p.Sigma) || slices.ContainsFunc(row, func(v float64) bool { return math.IsInf(v, 0) })
	}):
		return errors.New("each observation needs a finite number or NaN for each sigma")
	case !(o.Holdout >= 0 && o.Holdout < 1):
		return errors.New("holdout is a share of the rows, from 0 to below 1")
	case !finite(o.Gap) || o.Gap < 0 || o.Evaluations < 0 || o.Method > Random:
		return errors.New("the gap and the evaluations must be finite and not negative, and the method a known one")
	}
	return nil
}
