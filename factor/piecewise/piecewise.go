// Package piecewise rewrites piecewise-linear problems as linear or mixed-integer linear ones.
package piecewise

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/mdl-lang/mdl/factor"
)

// ErrNotPiecewise says that a problem has a nonlinear part other than abs, min and max.
var ErrNotPiecewise = errors.New("the problem is not piecewise linear")

// A BoundsError says that a nonconvex term cannot be rewritten exactly unless some variables get finite bounds.
type BoundsError struct {
	Vars  []int    // in increasing order
	Names []string // of Vars
}

// Error names the variables.
func (e *BoundsError) Error() string {
	const shown = 5
	names := strings.Join(e.Names[:min(len(e.Names), shown)], ", ")
	if len(e.Names) > shown {
		names += fmt.Sprintf(" and %d more", len(e.Names)-shown)
	}
	return "a nonconvex piecewise-linear term needs finite bounds on " + names
}

// Options give [Linearize] the help of a solver in finding bounds. Either function may be nil. They are called only for
// nonconvex terms, and only where propagation has found no bound, or a huge one.
type Options struct {
	// Range returns bounds on a sum of terms in the problem's variables that hold at every feasible point:
	// infinite ones where it knows none, and lo > hi if there is no such point.
	Range func(terms []factor.Term) (lo, hi float64)
	// Feasible returns a feasible point of a mixed-integer linear problem, the better the tighter, or nil.
	// It serves where only the objective holds a variable back, as a concave cost does with a quantity bought.
	Feasible func(p *factor.Problem) []float64
}

// Linearize rewrites a problem that is linear in its variables and in abs, min and max of such functions, as a linear or
// mixed-integer linear one with the same optimal solutions. The variables and constraints of p keep their indices, and
// the added ones follow. Only the first objective is looked at and kept. The result shares parts of p, which is not changed.
//
// A term that is convex in the direction in which it is pushed takes continuous variables only, and leaves the duals of
// the original constraints as they are. Any other takes binaries, and needs bounds that follow from the problem: without
// them, the error is a [*BoundsError]. For a problem of another kind, it wraps [ErrNotPiecewise].
//
// All breakpoints of one argument share the incremental model of Markowitz and Manne (1957).
func Linearize(p *factor.Problem, options Options) (*factor.Problem, error) {
	m, err := analyse(p)
	if err != nil {
		return nil, err
	}
	b := &bounds{model: m, ask: options.Range}
	if m.markUses() {
		b.infer()
	}
	out := build(b, math.Inf(1))
	if len(out.unbounded) > 0 && options.Feasible != nil && m.objective != nil {
		// With any trial bounds, the rewritten problem is a restriction of p. The optimum is at least as good as a point
		// of that, and this fact may yield true bounds.
		trial := build(b, 1000*m.scale()).problem()
		if x := options.Feasible(trial); len(x) == len(trial.Vars) {
			b.cutOff(valueAt(trial.Objectives[0], x))
			out = build(b, math.Inf(1))
		}
	}
	if len(out.unbounded) > 0 {
		return nil, b.blame(out.unbounded)
	}
	return out.problem(), nil
}

func valueAt(o factor.Objective, x []float64) float64 {
	value := o.Constant
	for _, t := range o.Terms {
		value += t.Coef * x[t.Var]
	}
	return value
}

// analyse turns the nonlinear constraints and the objective into forms.
func analyse(p *factor.Problem) (*model, error) {
	m := newModel(p)
	var roots []factor.Node
	for i := range p.Constraints {
		if n := p.Constraints[i].Expr; n != factor.Zero {
			roots = append(roots, n)
		}
	}
	if len(p.Objectives) > 0 && p.Objectives[0].Expr != factor.Zero {
		roots = append(roots, p.Objectives[0].Expr)
	}
	var forms []*form
	if len(roots) > 0 {
		forms = factor.NewSweep[*form](p.Graph, roots...).Eval(nil, m)
	}
	next := func(row factor.Row, constant float64) *form {
		f := linearForm(row.Terms, constant)
		if row.Expr != factor.Zero {
			f, forms = sum(f, forms[0]), forms[1:]
		}
		return f
	}
	for i, c := range p.Constraints {
		if c.Expr == factor.Zero {
			continue
		}
		if m.rows[i] = next(c.Row, 0); !m.rows[i].isFinite() {
			return nil, fmt.Errorf("constraint %s: %w", p.ConstraintName(i), ErrNotPiecewise)
		}
	}
	if len(p.Objectives) > 0 {
		if m.objective = next(p.Objectives[0].Row, p.Objectives[0].Constant); !m.objective.isFinite() {
			return nil, fmt.Errorf("objective %s: %w", p.ObjectiveName(0), ErrNotPiecewise)
		}
	}
	return m, nil
}
