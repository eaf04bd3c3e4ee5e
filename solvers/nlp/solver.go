package nlp

import (
	"context"
	"errors"

	"github.com/mdl-lang/mdl/factor"
)

// A Solver solves one problem again and again, for one goroutine at a time. Between solves the caller may change the
// problem's Params, the bounds of its variables and constraints, and its start values, but nothing else.
type Solver struct{ problem *factor.Problem }

// NewSolver returns a solver for p, which it keeps and only reads.
func NewSolver(p *factor.Problem) *Solver { return &Solver{p} }

// Solve is like the function [Solve]. The slices of the result are valid until the next call.
func (s *Solver) Solve(ctx context.Context, options Options) (Result, error) {
	return Result{}, errors.New("the interior-point method is not implemented")
}

// Convex reports whether p, without integrality, is recognisably a convex problem within the bounds of its variables.
func Convex(p *factor.Problem) bool { return p.IsLinear() }
