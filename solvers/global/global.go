// Package global finds global optima of nonlinear programs, with or without integers, and of semi-infinite ones.
//
// The method is spatial branch and bound, on polyhedral relaxations (Tawarmalani and Sahinidis, 2005) and interval
// contraction. Its bounds hold for the real functions in the problem's rows, rounding errors included, so the rows
// should be as written. A point where a constraint or the objective is undefined is no solution.
//
// It optimises a problem's first objective, or looks for a feasible point if there is none. The result does not depend
// on the number of threads.
package global

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/internal/parallel"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/relax"
	"github.com/mdl-lang/mdl/solvers/nlp"
)

// Options control a solve. The zero value is the default.
type Options struct {
	// Gap ends the search once |objective - bound| <= Gap*|objective| + 1e-6. Zero means 1e-4, and a negative value 0.
	Gap float64
	// Tolerance is by how much a solution may miss a constraint; 0 means 1e-6.
	Tolerance float64
	// MaxNodes stops the search after the round in which it reaches so many nodes; 0 means no limit.
	MaxNodes int
	// Threads is the most goroutines that work; 0 means one for each core. With 1, none is started.
	Threads int
	// Warm makes a [Solver] look near its last solution first, instead of near the start values.
	Warm bool
	// Observer receives an [solvers.Incumbent] for each better solution, and a [solvers.Progress] now and then.
	Observer solvers.Observer
	// Trace also sends the Observer a [solvers.Node] for each node of the tree.
	Trace bool
}

// A Result is the outcome of a solve.
type Result struct {
	// Status is Solved if the gap is closed, and Infeasible if that is proved. If the search cannot close the gap, it is
	// Doubtful with a solution, and Failure without one.
	Status solvers.Status
	// Reason says in a few words why the search has left a gap.
	Reason string
	// X is the best solution found, within the bounds and with exact integers; nil if there is none.
	X         []float64
	Objective float64
	// Bound is the objective's value that no solution can beat; infinite if nothing is known, or none exists.
	Bound float64
	// Duals and Reduced are the rates at which the objective changes with the active bound of each constraint and
	// variable, with the integers fixed; nil unless a local solve has converged at X.
	Duals, Reduced []float64
	// Unbounded lists the variables whose lack of bounds has kept the gap open.
	Unbounded []int
	// Violation, after [SolveOver], is a proved bound on how far X misses a constraint that must hold for every value.
	Violation float64
	Nodes     int
}

// Solve finds an optimal solution, within the gap. It returns an error only for a malformed problem or options.
func Solve(ctx context.Context, p *factor.Problem, options Options) (Result, error) {
	return NewSolver(p).Solve(ctx, options)
}

// A Solver solves one problem again and again, for one goroutine at a time. It compiles the problem once. Between solves
// the caller may change the values of the problem's Params, the bounds of its variables and constraints, and its start
// values, but nothing else.
type Solver struct {
	problem *factor.Problem
	sense   float64 // the search minimises this multiple of the objective

	lifted    *relax.Lifted
	collected *factor.Problem // with linear terms apart, for local solves
	offsets   []float64       // the constants that this takes out of the constraints
	tape      *factor.Tape    // the constraints, then the objective without its constant
	branching []int           // the variables that are integer or nonlinear
	linear    []int           // the others
	remedies  []remedy

	params  []float64
	limits  []interval.Interval // of lifted.Bodies
	solves  int
	pool    *parallel.Pool[*worker]
	threads int
	last    []float64 // the solution of the last solve
}

// NewSolver returns a solver for p, which it keeps and only reads.
func NewSolver(p *factor.Problem) *Solver { return &Solver{problem: p, sense: linear.Sense(p)} }

// Solve is like the function [Solve].
func (s *Solver) Solve(ctx context.Context, options Options) (Result, error) {
	t, err := newTerms(options)
	if err != nil {
		return Result{}, err
	}
	return s.solve(ctx, t)
}

// terms are the options of a search, with their defaults filled in.
type terms struct {
	Options
	absoluteGap float64
	ceiling     float64 // a solution is of no interest unless sense*objective is at most this
}

func newTerms(o Options) (terms, error) {
	if !(o.Gap < math.Inf(1) && o.Tolerance >= 0 && o.Tolerance < 1) || o.MaxNodes < 0 {
		return terms{}, errors.New("the gap must be finite, the tolerance must lie between 0 and 1, and the limit on nodes must not be negative")
	}
	if o.Gap == 0 {
		o.Gap = 1e-4
	}
	if o.Tolerance == 0 {
		o.Tolerance = 1e-6
	}
	o.Gap = max(o.Gap, 0)
	return terms{Options: o, absoluteGap: 1e-6, ceiling: math.Inf(1)}, nil
}

// allowance returns the gap that a solution of this value may leave.
func (t *terms) allowance(value float64) float64 { return t.Gap*math.Abs(value) + t.absoluteGap }

// cutoff returns the value above which nothing is worth finding, given a solution. It leaves a tenth of the gap for the
// last local solve to move in, and never rises as the solution improves.
func (t *terms) cutoff(value float64) float64 {
	if math.IsInf(value, 1) {
		return t.ceiling
	}
	return min(t.ceiling, value-0.9*(min(t.Gap, 1)*math.Abs(value)+t.absoluteGap))
}

func (s *Solver) solve(ctx context.Context, t terms) (Result, error) {
	if err := s.prepare(ctx, t.Threads); err != nil {
		return Result{}, err
	} else if s.lifted == nil {
		return Result{Status: solvers.Limit, Reason: "stopped", Bound: s.sense * math.Inf(-1)}, nil
	}
	result := (&tree{Solver: s, terms: t, ctx: ctx, best: nothing()}).run()
	if result.X != nil {
		s.last = slices.Clone(result.X)
	}
	return result, nil
}

// validate checks the numbers of p, and with structure also its rows.
func validate(p *factor.Problem, structure bool) error {
	for j, v := range p.Vars {
		if math.IsNaN(v.Lower) || math.IsNaN(v.Upper) || v.Start-v.Start != 0 {
			return fmt.Errorf("a bound or the start value of variable %s is not a number", p.VarName(j))
		}
	}
	for i := range p.Constraints {
		if c := &p.Constraints[i]; math.IsNaN(c.Lower) || math.IsNaN(c.Upper) {
			return fmt.Errorf("a bound of constraint %s is not a number", p.ConstraintName(i))
		}
	}
	if !structure {
		return nil
	}
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	_, err := nlp.Solve(ended, p, nlp.Options{}) // it checks the rows before it looks at the context
	return err
}

// prepare leaves s.lifted nil if ctx ends first.
func (s *Solver) prepare(ctx context.Context, threads int) error {
	p := s.problem
	if err := validate(p, s.lifted == nil); err != nil {
		return err
	}
	if s.lifted == nil || !s.lifted.Suits(p) {
		*s = Solver{problem: p, sense: s.sense, last: s.last}
		if s.lifted = relax.Lift(ctx, p); s.lifted == nil {
			return nil
		}
		s.compile()
	}
	if len(p.Params) != len(s.params) || len(p.Vars) != s.lifted.Vars || len(p.Constraints) != len(s.offsets) {
		return errors.New("the size of the problem has changed since the first solve")
	}
	copy(s.params, p.Params)
	for i := range p.Constraints {
		s.limits[i] = interval.New(p.Constraints[i].Lower, p.Constraints[i].Upper)
	}
	if s.solves++; s.pool == nil || threads != s.threads {
		s.pool, s.threads = parallel.NewPool(threads, s.newWorker), threads
	}
	return nil
}

func (s *Solver) compile() {
	p := s.problem
	s.params = make([]float64, len(p.Params))
	s.limits = make([]interval.Interval, len(p.Constraints)+1)
	s.limits[len(p.Constraints)].Lo = math.Inf(-1) // only the side on which the goal's column is too low matters
	for j, v := range p.Vars {
		if v.Integer || s.lifted.Nonlinear[j] {
			s.branching = append(s.branching, j)
		} else {
			s.linear = append(s.linear, j)
		}
	}
	rows := rowsOf(p)
	s.tape = factor.Compile(p.Graph, rows, factor.TapeOptions{})
	g := factor.NewGraph()
	s.collected = &factor.Problem{Graph: g, Params: s.params}
	for i, node := range relax.Nodes(g, p.Graph, rows, nil) {
		row, constant := g.Collect(node)
		if i == len(p.Constraints) {
			s.collected.Objectives = []factor.Objective{{Row: row, Maximize: s.sense < 0}}
			break
		}
		s.collected.Constraints, s.offsets = append(s.collected.Constraints, factor.Constraint{Row: row}), append(s.offsets, constant)
	}
	s.findRemedies()
}

func objectiveOf(p *factor.Problem) factor.Objective {
	if len(p.Objectives) == 0 {
		return factor.Objective{}
	}
	return p.Objectives[0]
}

// rowsOf returns the constraints, and last the objective.
func rowsOf(p *factor.Problem) (rows []factor.Row) {
	for i := range p.Constraints {
		rows = append(rows, p.Constraints[i].Row)
	}
	return append(rows, objectiveOf(p).Row)
}
