package nlp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/structure"
)

// A Solver solves one problem again and again, for one goroutine at a time. It compiles the problem once, and a warm
// solve that succeeds allocates nothing. Between solves the caller may change the values of the problem's Params, the
// bounds of its variables and constraints, and its start values, but nothing else.
type Solver struct {
	problem  *factor.Problem
	original *structure.Analysis

	// The problem that the method sees: the caller's, or a copy without its kinks.
	work              *factor.Problem
	analysis          *structure.Analysis
	kinks, wanted     []factor.Node
	box               box // of the work problem: one of the next two
	ownBox, liftedBox box
	guarded           []bool

	job         job
	observer    solvers.Observer
	method      *method
	nested      int  // the depth of a solver that looks for another's start
	innerSolves *int // of that search, at all depths
	source      rand.PCG
	random      *rand.Rand

	best, latest       *candidate
	solved             bool           // the best candidate is a solution of the last solve
	shown              solvers.Status // by the simplex method
	given              []float64      // the start values
	start, origin, way []float64      // origin is where the latest attempt began
	result             Result
}

// NewSolver returns a solver for p, which it keeps and only reads.
func NewSolver(p *factor.Problem) *Solver {
	s := &Solver{problem: p}
	s.random = rand.New(&s.source)
	return s
}

// Convex reports whether p is recognisably a convex problem, integrality apart. It applies the rules of composition to
// the graph, with signs that follow from the bounds on the variables, and tests quadratic forms for being semidefinite.
// It reports false for a malformed problem.
func Convex(p *factor.Problem) bool {
	s := NewSolver(p)
	if s.validate() != nil {
		return false
	}
	s.ownBox.fill(p)
	s.original.Update(s.ownBox.lower, s.ownBox.upper)
	return s.original.ConvexConstraints(context.Background()) && s.original.ConvexObjective(context.Background())
}

// Solve is like the function [Solve]. The slices of the result are valid until the next call.
func (s *Solver) Solve(ctx context.Context, options Options) (Result, error) {
	if !(options.Tolerance >= 0 && options.Tolerance < 1) || options.MaxIterations < 0 {
		return Result{}, errors.New("the tolerance must lie between 0 and 1, and the limit on iterations must not be negative")
	}
	if err := s.validate(); err != nil {
		return Result{}, err
	}
	s.job = job{ctx: ctx, tolerance: options.Tolerance, limit: options.MaxIterations}
	if s.job.tolerance == 0 {
		s.job.tolerance = 1e-8
	}
	if s.job.limit == 0 {
		s.job.limit = 3000
	}
	if s.observer = options.Observer; s.observer != nil {
		s.job.observe = s.notify
	}
	s.source.Seed(1, 1)
	if err := s.prepare(); err != nil && ctx.Err() == nil {
		return Result{}, err
	} else if err != nil {
		return s.unstarted(solvers.Limit, "stopped before the first iteration"), nil
	}
	if reason := s.contradiction(); reason != "" {
		return s.unstarted(solvers.Infeasible, reason), nil
	}
	convexSet := s.analysis.ConvexConstraints(ctx)
	convex := convexSet && s.analysis.ConvexObjective(ctx)
	s.search(options, convexSet, convex)
	if err := s.method.evaluator.Err(); err != nil && s.best.end < converged {
		s.best.broken = err
	}
	s.solved = s.best.end == converged
	return s.report(convexSet, convex), nil
}

// validate checks the parts of the problem that may change at every solve, and the others at the first.
func (s *Solver) validate() error {
	p := s.problem
	for j, v := range p.Vars {
		if math.IsNaN(v.Lower) || math.IsNaN(v.Upper) || !isFinite(v.Start) {
			return fmt.Errorf("a bound or the start value of variable %s is not a number", p.VarName(j))
		}
	}
	for i := range p.Constraints {
		if c := &p.Constraints[i]; math.IsNaN(c.Lower) || math.IsNaN(c.Upper) {
			return fmt.Errorf("a bound of constraint %s is not a number", p.ConstraintName(i))
		}
	}
	if s.original != nil {
		return nil
	}
	for i := range p.Constraints {
		if !wellFormed(p, p.Constraints[i].Row) {
			return fmt.Errorf("constraint %s has a coefficient that is not finite, or an unknown part", p.ConstraintName(i))
		}
	}
	if !wellFormed(p, objectiveOf(p).Row) {
		return fmt.Errorf("objective %s has a coefficient that is not finite, or an unknown part", p.ObjectiveName(0))
	}
	analysis := structure.New(p)
	if variable, param := analysis.Leaves(); variable >= len(p.Vars) || param >= len(p.Params) {
		return errors.New("the graph mentions a variable or a parameter that the problem lacks")
	}
	s.original = analysis
	return nil
}

func wellFormed(p *factor.Problem, row factor.Row) bool {
	for _, t := range row.Terms {
		if t.Var < 0 || int(t.Var) >= len(p.Vars) || !isFinite(t.Coef) {
			return false
		}
	}
	return row.Expr == factor.Zero || p.Graph != nil && row.Expr > 0 && int(row.Expr) < p.Graph.Len()
}

// prepare brings the work problem and its analysis up to date, and compiles it if need be. It fails if the context ends.
func (s *Solver) prepare() error {
	p := s.problem
	s.ownBox.fill(p)
	s.original.Update(s.ownBox.lower, s.ownBox.upper)
	if s.wanted = s.original.Kinks(s.wanted[:0]); s.method == nil || !slices.Equal(s.wanted, s.kinks) {
		if err := s.compile(); err != nil {
			return err
		}
	}
	for j, v := range p.Vars {
		s.given[j] = v.Start
	}
	if s.box = s.ownBox; s.work != p {
		copy(s.work.Vars, p.Vars)
		for i := range p.Constraints {
			c := &s.work.Constraints[i]
			c.Lower, c.Upper = p.Constraints[i].Lower, p.Constraints[i].Upper
		}
		s.work.Params = p.Params
		s.liftedBox.fill(s.work)
		s.box = s.liftedBox
		s.analysis.Update(s.box.lower, s.box.upper)
		s.original.Values(s.given[len(p.Vars):], s.kinks, s.given)
	}
	copy(s.method.params, p.Params)
	clear(s.guarded)
	s.analysis.MarkGuarded(s.guarded)
	return nil
}

func (s *Solver) compile() error {
	s.method, s.solved = nil, false
	s.work, s.analysis, s.kinks = s.problem, s.original, slices.Clone(s.wanted)
	if len(s.kinks) > 0 {
		s.work = structure.Lift(s.problem, s.kinks)
		s.analysis = structure.New(s.work)
	}
	d, err := newModel(s.job.ctx, s.work)
	if err != nil {
		return err
	}
	system, err := newSystem(s.job.ctx, d)
	if err != nil {
		return err
	}
	s.method, s.guarded = newMethod(d, system, &s.job, 1), make([]bool, d.n)
	s.best, s.latest = newCandidate(s.work), newCandidate(s.work)
	for _, v := range []*[]float64{&s.given, &s.start, &s.origin, &s.way} {
		*v = make([]float64, d.n)
	}
	return nil
}

// contradiction describes a pair of bounds that leave no room, or returns "".
func (s *Solver) contradiction() string {
	p, b := s.problem, &s.ownBox
	for i := range p.Constraints {
		if c := &p.Constraints[i]; c.Lower > c.Upper || math.IsInf(c.Lower, 1) || math.IsInf(c.Upper, -1) {
			return fmt.Sprintf("the bounds of constraint %s leave no room", p.ConstraintName(i))
		}
	}
	for j, lower := range b.lower {
		if lower > b.upper[j] || math.IsInf(lower, 1) || math.IsInf(b.upper[j], -1) {
			source := func(i int32) string {
				if i < 0 {
					return "its declaration"
				}
				return "constraint " + p.ConstraintName(int(i))
			}
			return fmt.Sprintf("variable %s must be at least %g by %s, and at most %g by %s",
				p.VarName(j), lower, source(b.lowerFrom[j]), b.upper[j], source(b.upperFrom[j]))
		}
	}
	return ""
}

func (s *Solver) sense() float64 {
	if objectiveOf(s.problem).Maximize {
		return -1
	}
	return 1
}

// feasibility is the relative violation that the final check allows.
func (s *Solver) feasibility() float64 { return max(loosely*s.job.tolerance, 1e-9) }

func (s *Solver) notify(m *method) {
	infeasibility := m.errors.primal
	if m.anchor != nil {
		infeasibility = maxNorm(m.anchor.owner.trial.residuals)
	}
	s.observer(Iterate{Iteration: m.iterations, X: m.now.v[:len(s.problem.Vars)],
		Objective:     m.now.rows[m.m]/m.scale[m.m] + objectiveOf(s.problem).Constant,
		Infeasibility: infeasibility, DualInfeasibility: m.errors.dual, Barrier: m.mu,
		Step: m.stepLength, Regularization: m.shift, Restoration: m.anchor != nil})
	s.observer(solvers.Progress{Task: "interior-point iterations", Done: m.iterations})
}
