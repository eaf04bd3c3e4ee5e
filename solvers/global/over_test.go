package global_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/global"
)

// on encloses a node at a point, but with variable 0 in a range.
func (d *drawing) on(n factor.Node, x []float64, z interval.Interval) interval.Enclosure {
	box := []interval.Interval{z}
	for _, v := range x[1:] {
		box = append(box, interval.Point(v))
	}
	var value [1]interval.Enclosure
	interval.NewEvaluator(d.Graph, n).Eval(value[:], box, d.Params)
	return value[0]
}

// everywhere returns an expression that is defined at the planted point for every value of variable 0, and a number above it there.
func (d *drawing) everywhere(depth int) (n factor.Node, most float64) {
	const parts = 32
	for z := d.Vars[0]; ; {
		n, most = d.Graph.Apply(factor.Sum, d.defined(depth), d.defined(1)), math.Inf(-1)
		for k := range parts {
			step := (z.Upper - z.Lower) / parts
			value := d.on(n, d.planted, interval.New(z.Lower+step*float64(k), z.Lower+step*float64(k+1)))
			if most = max(most, value.Hi); value.Grade == interval.Partial {
				most = math.Inf(1)
			}
		}
		if most < 1e3 {
			return n, most
		}
	}
}

func TestPlantedPointsSurviveEveryValue(t *testing.T) {
	const problems = 60
	solved := 0
	for seed := range uint64(problems) {
		d := draw(seed)
		d.Constraints = nil
		for range 1 + d.IntN(2) {
			n, most := d.everywhere(3)
			d.Constraints = append(d.Constraints, factor.Constraint{Row: factor.Row{Expr: n}, Lower: math.Inf(-1), Upper: most})
		}
		goal, known := d.everywhere(2)
		d.Objectives = []factor.Objective{{Row: factor.Row{Expr: goal}}}
		r, err := global.SolveOver(context.Background(), d.Problem, []int{0}, global.Options{MaxNodes: 100, Threads: 1})
		if err != nil || r.Status == solvers.Infeasible || !(r.Bound <= known) {
			t.Fatalf("seed %d: %v, %+v, but a solution has the value %v", seed, err, r, known)
		}
		if r.Status == solvers.Solved {
			solved++
		}
		for k := 0.0; r.X != nil && k <= 64; k++ {
			v := d.Vars[0]
			z := v.Lower + (v.Upper-v.Lower)*k/64
			if v.Integer {
				z = min(math.Ceil(z), math.Floor(v.Upper))
			}
			for _, c := range append(slices.Clone(d.Constraints), factor.Constraint{Row: factor.Row{Expr: goal}, Upper: r.Objective}) {
				allowed := r.Violation
				if !slices.Contains(d.Graph.Variables(c.Expr), 0) {
					allowed = 1e-6
				}
				if value := d.on(c.Expr, r.X, interval.Point(z)); !(value.Lo <= c.Upper+allowed) {
					t.Fatalf("seed %d: at z = %v a row is %v, above %v: %+v", seed, z, value, c.Upper, r)
				}
			}
		}
	}
	if solved < problems*2/3 {
		t.Errorf("only %d of %d are solved", solved, problems)
	}
}
