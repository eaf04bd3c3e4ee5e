package nlp

import (
	"context"
	"math"
	"slices"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers/internal/structure"
)

// A model is a problem compiled for the method. Its structure does not depend on bounds or parameters.
//
// Its rows are the constraints that are more than a bound on one variable, and last the objective. Each is evaluated
// times its scale, which for the objective includes the sense.
type model struct {
	problem *factor.Problem
	n, m    int
	rows    []int32 // the constraint of each row
	singles []int32 // the constraints that bound one variable
	scale   []float64

	// The pattern of the Jacobian by rows, and the coefficients of the linear terms in it.
	start, column []int32
	linear        []float64

	tape      *factor.Tape // of the nonlinear parts alone
	evaluator *factor.Evaluator
	params    []float64
	taped     []int32 // the row of each of the tape's rows
	places    []int32 // the place in the pattern of each entry of the tape's Jacobian

	inputs, tapeValues, tapeEntries []float64
}

func isSingle(c *factor.Constraint) bool {
	return c.Expr == factor.Zero && len(c.Terms) == 1 && c.Terms[0].Coef != 0
}

func objectiveOf(p *factor.Problem) factor.Objective {
	if len(p.Objectives) == 0 {
		return factor.Objective{}
	}
	return p.Objectives[0]
}

// newModel compiles p. It fails only if ctx ends.
func newModel(ctx context.Context, p *factor.Problem) (*model, error) {
	d := &model{problem: p, n: len(p.Vars), params: make([]float64, len(p.Params))}
	for i := range p.Constraints {
		if isSingle(&p.Constraints[i]) {
			d.singles = append(d.singles, int32(i))
		} else {
			d.rows = append(d.rows, int32(i))
		}
	}
	d.m = len(d.rows)
	var parts []factor.Row
	for i := range d.m + 1 {
		if expr := d.row(i).Expr; expr != factor.Zero {
			d.taped, parts = append(d.taped, int32(i)), append(parts, factor.Row{Expr: expr})
		}
	}
	var err error
	if d.tape, err = factor.CompileContext(ctx, p.Graph, parts, factor.TapeOptions{Jacobian: true, Hessian: true}); err != nil {
		return nil, err
	}
	d.evaluator = d.tape.NewEvaluator(d.params)
	d.mergePatterns()
	d.scale, d.inputs = make([]float64, d.m+1), make([]float64, len(d.tape.Inputs()))
	d.tapeValues, d.tapeEntries = make([]float64, len(parts)), make([]float64, len(d.places))
	return d, nil
}

func (d *model) row(i int) factor.Row {
	if i == d.m {
		return objectiveOf(d.problem).Row
	}
	return d.problem.Constraints[d.rows[i]].Row
}

// mergePatterns joins the linear terms and the tape's Jacobian.
func (d *model) mergePatterns() {
	tapeStart, tapeColumn := d.tape.JacobianPattern()
	size := len(tapeColumn)
	for i := range d.m + 1 {
		size += len(d.row(i).Terms)
	}
	d.start, d.column, d.linear = make([]int32, 1, d.m+2), make([]int32, 0, size), make([]float64, 0, size)
	d.places = make([]int32, 0, len(tapeColumn))
	latest := slices.Repeat([]int32{-1}, d.n) // each variable's last place
	place := func(j int32) int32 {
		if latest[j] < d.start[len(d.start)-1] {
			latest[j] = int32(len(d.column))
			d.column, d.linear = append(d.column, j), append(d.linear, 0)
		}
		return latest[j]
	}
	t := 0
	for i := range d.m + 1 {
		for _, term := range d.row(i).Terms {
			k := place(term.Var)
			d.linear[k] += term.Coef
		}
		if t < len(d.taped) && int(d.taped[t]) == i {
			for _, c := range tapeColumn[tapeStart[t]:tapeStart[t+1]] {
				d.places = append(d.places, place(d.tape.Inputs()[c]))
			}
			t++
		}
		d.start = append(d.start, int32(len(d.column)))
	}
}

func (d *model) load(x []float64) []float64 {
	for k, j := range d.tape.Inputs() {
		d.inputs[k] = x[j]
	}
	return d.inputs
}

// values computes the rows at x, and reports whether all are finite.
func (d *model) values(dst, x []float64) bool {
	d.evaluator.Values(d.tapeValues, d.load(x))
	clear(dst)
	for t, i := range d.taped {
		dst[i] = d.tapeValues[t]
	}
	for i, s := range d.scale {
		from, to := d.start[i], d.start[i+1]
		sum, coefs := dst[i], d.linear[from:to]
		for k, j := range d.column[from:to] {
			sum += coefs[k] * x[j]
		}
		dst[i] = sum * s
	}
	return allFinite(dst)
}

// jacobian computes the entries of the pattern at x.
func (d *model) jacobian(dst, x []float64) {
	d.evaluator.Jacobian(d.tapeValues, d.tapeEntries, d.load(x))
	copy(dst, d.linear)
	for k, at := range d.places {
		dst[at] += d.tapeEntries[k]
	}
	d.scaleEntries(dst)
}

func (d *model) scaleEntries(jacobian []float64) {
	for i, s := range d.scale {
		if s != 1 {
			scaleBy(jacobian[d.start[i]:d.start[i+1]], s)
		}
	}
}

// hessian computes the tape's Hessian of the constraints times y plus the objective times weight.
func (d *model) hessian(dst, x, y []float64, weight float64) {
	weights := d.tapeValues
	for t, i := range d.taped {
		if weights[t] = weight * d.scale[i]; int(i) < d.m {
			weights[t] = y[i] * d.scale[i]
		}
	}
	d.evaluator.Hessian(dst, d.load(x), weights)
}

// A box holds the bounds of the variables, with those that constraints add.
type box struct {
	lower, upper []float64
	// The constraint that gives each bound, or -1.
	lowerFrom, upperFrom []int32
}

func absent(lower, upper float64) (float64, float64) {
	if lower <= -structure.Infinite {
		lower = math.Inf(-1)
	}
	if upper >= structure.Infinite {
		upper = math.Inf(1)
	}
	return lower, upper
}

// fill reads the bounds of p. Bounds that cross or all but meet through rounding become equal.
func (b *box) fill(p *factor.Problem) {
	if n := len(p.Vars); len(b.lower) != n {
		*b = box{make([]float64, n), make([]float64, n), make([]int32, n), make([]int32, n)}
	}
	for j, v := range p.Vars {
		b.lower[j], b.upper[j] = absent(v.Lower, v.Upper)
		b.lowerFrom[j], b.upperFrom[j] = -1, -1
	}
	for i := range p.Constraints {
		c := &p.Constraints[i]
		if !isSingle(c) {
			continue
		}
		j, coef := c.Terms[0].Var, c.Terms[0].Coef
		lower, upper := absent(c.Lower, c.Upper)
		if lower, upper = lower/coef, upper/coef; coef < 0 {
			lower, upper = upper, lower
		}
		if lower > b.lower[j] || c.IsEquation() && lower == b.lower[j] {
			b.lower[j], b.lowerFrom[j] = lower, int32(i)
		}
		if upper < b.upper[j] || c.IsEquation() && upper == b.upper[j] {
			b.upper[j], b.upperFrom[j] = upper, int32(i)
		}
	}
	for j, lower := range b.lower {
		if width := b.upper[j] - lower; isFinite(width) && math.Abs(width) <= 1e-14*math.Abs(lower) {
			b.upper[j] = lower
		}
	}
}
