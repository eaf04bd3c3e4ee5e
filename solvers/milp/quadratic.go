package milp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/sparse"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/internal/check"
	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/structure"
	"github.com/mdl-lang/mdl/solvers/lp"
	"github.com/mdl-lang/mdl/solvers/nlp"
)

// leastQuadraticGap is the smallest relative gap that tangents can be relied on to close.
const leastQuadraticGap = 1e-7

func hasQuadratic(p *factor.Problem) bool {
	return len(p.Objectives) > 0 && p.Objectives[0].Expr != factor.Zero
}

// linearPart returns the model of p without the nonlinear part of its objective.
func linearPart(p *factor.Problem) (*linear.Model, error) {
	for i := range p.Constraints {
		if p.Constraints[i].Expr != factor.Zero {
			return nil, fmt.Errorf("constraint %s is not linear: %w", p.ConstraintName(i), ErrUnsupported)
		}
	}
	rest := *p
	if hasQuadratic(p) {
		rest.Objectives = []factor.Objective{p.Objectives[0]}
		rest.Objectives[0].Expr = factor.Zero
	}
	return linear.FromProblem(&rest)
}

// checkConvex returns an error unless the objective is a convex quadratic within the model's bounds.
func checkConvex(ctx context.Context, p *factor.Problem, model *linear.Model) error {
	analysis := structure.New(p)
	if variable, param := analysis.Leaves(); variable >= len(p.Vars) || param >= len(p.Params) {
		return fmt.Errorf("objective %s refers to a variable or a parameter that does not exist", p.ObjectiveName(0))
	}
	analysis.Update(model.Lower, model.Upper)
	fault := "not convex"
	switch {
	case !analysis.Quadratic():
		fault = "neither linear nor quadratic"
	case analysis.ConvexObjective(ctx) || ctx.Err() != nil:
		return nil
	case p.Objectives[0].Maximize:
		fault = "maximised but not concave"
	}
	return fmt.Errorf("objective %s is %s: %w", p.ObjectiveName(0), fault, ErrUnsupported)
}

// lift returns the model of a problem with a convex quadratic objective, in which each square of the objective has a column
// that only tangents hold up. Separate columns need far fewer tangents than one for the sum (Hijazi, Bonami and Ouorou, 2014).
//
// The objective is expanded around the optimum of the relaxation. There the squares are small, so little cancels, and their
// lower bounds of 0 already give the relaxation's value.
func (o *original) lift() (*linear.Model, error) {
	p, ctx, sense := o.p, o.task.ctx, o.task.sense
	if err := checkConvex(ctx, p, o.model); err != nil {
		return nil, err
	}
	n := len(p.Vars)
	center := o.center()
	gradient, q := expand(p, o.model, center)
	model := o.model.WithBounds(o.model.Lower, o.model.Upper)
	model.Cost, model.Integer, model.Offset = gradient, slices.Clone(model.Integer), o.objective(center)
	for j, g := range gradient {
		model.Offset -= sense * g * center[j]
		gradient[j] *= sense
	}
	finite := 0 * model.Offset
	for _, column := range q {
		for k := range column {
			column[k].Value *= sense / 2
			finite += 0 * column[k].Value
		}
	}
	if finite != 0 {
		return nil, fmt.Errorf("objective %s has a coefficient that is not finite", p.ObjectiveName(0))
	}
	peeled := peelDiagonal(q, model.Integer)
	for _, pv := range append(peeled, sumOfSquares(ctx, q)...) {
		o.task.squares = append(o.task.squares, addSquare(model, pv, center))
	}
	for _, sq := range o.task.squares { // a start to each side, one unit of the objective high
		for _, side := range [...]float64{-1, 1} {
			at := sq.center + side/math.Sqrt(sq.weight)
			if j := int(sq.base); j < n {
				at = min(max(at, model.Lower[j]), model.Upper[j])
			}
			c := sq.tangent(model, at)
			model.AddRow(c.Terms, math.Inf(-1), c.RHS)
		}
	}
	return model, nil
}

// center returns the optimum of the relaxation, or failing that any point within the bounds.
func (o *original) center() []float64 {
	x := make([]float64, len(o.p.Vars))
	if relaxed, err := nlp.Solve(o.task.ctx, o.p, nlp.Options{MaxIterations: 200}); err == nil && relaxed.Status == solvers.Solved {
		x = relaxed.X
	}
	for j := range x {
		// A coarse grid takes out the noise of the interior-point method, which would become tiny coefficients.
		x[j] = min(max(math.Round(x[j]*(1<<20))/(1<<20), o.model.Lower[j]), o.model.Upper[j])
	}
	return x
}

// expand returns the gradient of the objective at x and the columns of its Hessian, in which fixed variables have no part.
func expand(p *factor.Problem, model *linear.Model, x []float64) (gradient []float64, hessian [][]sparse.Entry) {
	tape := factor.Compile(p.Graph, []factor.Row{p.Objectives[0].Row}, factor.TapeOptions{Jacobian: true, Hessian: true})
	inputs, evaluator := tape.Inputs(), tape.NewEvaluator(p.Params)
	at := pick(x, inputs)
	open := func(j int32) bool { return model.Lower[j] < model.Upper[j] }

	_, columns := tape.JacobianPattern()
	values := make([]float64, len(columns))
	evaluator.Jacobian(make([]float64, 1), values, at)
	gradient = make([]float64, len(x))
	for k, c := range columns {
		if open(inputs[c]) {
			gradient[inputs[c]] = values[k]
		}
	}

	start, columns := tape.HessianPattern()
	values = make([]float64, len(columns))
	evaluator.Hessian(values, at, []float64{1})
	hessian = make([][]sparse.Entry, len(x))
	for row, i := range inputs {
		for k := start[row]; k < start[row+1]; k++ {
			if j := inputs[columns[k]]; open(i) && open(j) && values[k] != 0 {
				if hessian[i] = append(hessian[i], sparse.Entry{Index: j, Value: values[k]}); i != j {
					hessian[j] = append(hessian[j], sparse.Entry{Index: i, Value: values[k]})
				}
			}
		}
	}
	return gradient, hessian
}

// addSquare gives the model a column for a square, and one for its base unless that is a single variable.
func addSquare(model *linear.Model, pv pivot, center []float64) square {
	sq := square{base: pv.form[0].Index, center: center[pv.form[0].Index], weight: pv.weight}
	if len(pv.form) > 1 {
		scale, side := math.Sqrt(pv.weight), 0.0
		sq = square{base: int32(len(model.Cost)), weight: 1}
		model.AddColumn(0, math.Inf(-1), math.Inf(1), false)
		for _, e := range pv.form {
			model.Rows.Add(int(e.Index), scale*e.Value)
			side += scale * e.Value * center[e.Index]
		}
		model.Rows.Add(int(sq.base), -1)
		model.EndRow(side, side)
	}
	sq.height = int32(len(model.Cost))
	model.AddColumn(1, 0, math.Inf(1), false)
	return sq
}

// objective returns what is minimised, at a point of the problem.
func (o *original) objective(x []float64) float64 {
	if !hasQuadratic(o.p) {
		return o.model.Objective(x)
	}
	objective := o.p.Objectives[0]
	return o.task.sense * (check.Value(o.p, objective.Row, x) + objective.Constant)
}

// polish solves the quadratic program in which the integers are fixed at x. If that only confirms x, x is kept:
// the simplex method lands on a vertex exactly, and the interior-point method does not.
func (o *original) polish(fixed *factor.Problem, x []float64) (lp.Result, bool) {
	r, err := nlp.Solve(o.task.ctx, fixed, nlp.Options{Tolerance: 1e-9, MaxIterations: 200})
	if err != nil || r.Status != solvers.Solved || !o.satisfies(r.X) {
		return lp.Result{}, false
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-7*(1+math.Abs(a)) }
	if slices.EqualFunc(x, r.X, near) && near(o.objective(x), o.objective(r.X)) && o.model.Satisfies(x, clean) {
		r.X = x
	}
	return lp.Result{X: r.X, Duals: r.Duals, Reduced: r.Reduced}, true
}

// withSquaresHeld returns a linear problem of the points that differ from x in no square, so that along its rays
// the quadratic objective changes as its own does.
func (o *original) withSquaresHeld(lifted *linear.Model, x []float64) *factor.Problem {
	n, m := o.model.Size()
	p := &factor.Problem{Vars: slices.Clone(o.p.Vars), Constraints: slices.Clone(o.p.Constraints), Objectives: make([]factor.Objective, 1)}
	for j, c := range lifted.Cost[:n] {
		p.Objectives[0].Terms = append(p.Objectives[0].Terms, factor.Term{Var: int32(j), Coef: c})
	}
	for _, sq := range o.task.squares {
		if j := int(sq.base); j < n {
			p.Vars[j].Lower, p.Vars[j].Upper = x[j], x[j]
			continue
		}
		var held factor.Constraint
		form := lifted.Rows.Line(m)
		for _, e := range form[:len(form)-1] {
			held.Terms = append(held.Terms, factor.Term{Var: e.Index, Coef: e.Value})
			held.Lower += e.Value * x[e.Index]
		}
		held.Upper = held.Lower
		p.Constraints, m = append(p.Constraints, held), m+1
	}
	return p
}
