package piecewise_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/piecewise"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/lp"
	"github.com/mdl-lang/mdl/solvers/milp"
)

var inf = math.Inf(1)

// A draft is a problem under construction.
type draft struct {
	factor.Problem
	*factor.Graph
}

func newDraft() *draft {
	g := factor.NewGraph()
	return &draft{factor.Problem{Graph: g}, g}
}

func (d *draft) variable(lower, upper float64) factor.Node {
	d.Vars = append(d.Vars, factor.Variable{Lower: lower, Upper: upper})
	return d.Var(len(d.Vars) - 1)
}

func (d *draft) times(c float64, n factor.Node) factor.Node {
	return d.Apply(factor.Mul, d.Const(c), n)
}
func (d *draft) sum(n ...factor.Node) factor.Node { return d.Apply(factor.Sum, n...) }
func (d *draft) abs(n factor.Node) factor.Node    { return d.Apply(factor.Abs, n) }

// ramp is the function through the origin with the given first slope, and then pairs of a breakpoint and a slope.
func (d *draft) ramp(e factor.Node, slope float64, rest ...float64) factor.Node {
	terms := []factor.Node{d.times(slope, e)}
	for ; len(rest) > 0; slope, rest = rest[1], rest[2:] {
		terms = append(terms, d.times(rest[1]-slope, d.Apply(factor.Max, d.sum(e, d.Const(-rest[0])), factor.Zero)))
	}
	return d.sum(terms...)
}

func (d *draft) require(lower float64, n factor.Node, upper float64) {
	row, constant := d.Collect(n)
	d.Constraints = append(d.Constraints, factor.Constraint{Row: row, Lower: lower - constant, Upper: upper - constant})
}

func (d *draft) optimise(n factor.Node, maximize bool) {
	row, constant := d.Collect(n)
	d.Objectives = append(d.Objectives, factor.Objective{Row: row, Constant: constant, Maximize: maximize})
}

func (d *draft) value(row factor.Row, x []float64) float64 {
	value, _ := d.Eval(row.Expr, x, nil)
	for _, t := range row.Terms {
		value += t.Coef * x[t.Var]
	}
	return value
}

// objectiveAt returns the objective, as one to be minimised, or infinity at an infeasible point.
func (d *draft) objectiveAt(x []float64) float64 {
	for _, c := range d.Constraints {
		if v := d.value(c.Row, x); v < c.Lower-1e-5 || v > c.Upper+1e-5 {
			return inf
		}
	}
	return d.sign() * (d.value(d.Objectives[0].Row, x) + d.Objectives[0].Constant)
}

func (d *draft) sign() float64 {
	if d.Objectives[0].Maximize {
		return -1
	}
	return 1
}

func (d *draft) withSolvers() piecewise.Options {
	relaxed := factor.Problem{Vars: d.Vars}
	for _, c := range d.Constraints {
		if c.Expr == factor.Zero {
			relaxed.Constraints = append(relaxed.Constraints, c)
		}
	}
	extreme := func(terms []factor.Term, sign float64) float64 {
		relaxed.Objectives = []factor.Objective{{Row: factor.Row{Terms: terms}, Maximize: sign > 0}}
		switch result, _ := lp.Solve(context.Background(), &relaxed, lp.Options{}); result.Status {
		case solvers.Solved:
			return result.Objective
		case solvers.Infeasible:
			return -sign * inf
		}
		return sign * inf
	}
	return piecewise.Options{
		Range: func(terms []factor.Term) (lo, hi float64) { return extreme(terms, -1), extreme(terms, 1) },
		Feasible: func(p *factor.Problem) []float64 {
			result, _ := milp.Solve(context.Background(), p, milp.Options{Gap: 0.5})
			return result.X
		},
	}
}

// solve returns the result for the rewritten problem and the number of binaries added, having checked its point.
func (d *draft) solve(t *testing.T, options piecewise.Options) (result milp.Result, binaries int) {
	t.Helper()
	before := slices.Clone(d.Constraints)
	q, err := piecewise.Linearize(&d.Problem, options)
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(before, d.Constraints) || !slices.Equal(q.Vars[:len(d.Vars)], d.Vars) {
		t.Fatal("the original parts have changed")
	}
	names := map[string]bool{}
	for j, v := range q.Vars {
		if names[q.VarName(j)] = true; v.Integer && j >= len(d.Vars) {
			binaries++
		}
	}
	for i := range q.Constraints {
		names[q.ConstraintName(i)] = true
	}
	if len(names) != len(q.Vars)+len(q.Constraints) {
		t.Fatal("names repeat")
	}
	if result, err = milp.Solve(context.Background(), q, milp.Options{Gap: -1}); err != nil {
		t.Fatal(err)
	}
	if result.Status == solvers.Solved && math.Abs(d.objectiveAt(result.X)-d.sign()*result.Objective) > 1e-4 {
		t.Fatalf("the objective is %g, but the original has %g at %v", result.Objective, d.objectiveAt(result.X), result.X)
	}
	return result, binaries
}

func (d *draft) expect(t *testing.T, options piecewise.Options, optimum float64, binaries int) milp.Result {
	t.Helper()
	result, count := d.solve(t, options)
	if result.Status != solvers.Solved || math.Abs(result.Objective-optimum) > 1e-6 || count != binaries {
		t.Fatalf("%v at %g with %d binaries; want %g with %d", result.Status, result.Objective, count, optimum, binaries)
	}
	return result
}

func (d *draft) random(rng *rand.Rand, depth int) factor.Node {
	small := func() float64 { return float64(rng.IntN(7) - 3) }
	if depth == 0 {
		n := d.sum(d.times(small(), d.Var(rng.IntN(len(d.Vars)))), d.Const(small()))
		if rng.IntN(2) == 0 {
			n = d.sum(n, d.times(small(), d.Var(rng.IntN(len(d.Vars)))))
		}
		return n
	}
	next := func() factor.Node { return d.random(rng, rng.IntN(depth)) }
	switch rng.IntN(5) {
	case 0:
		return d.abs(next())
	case 1:
		return d.ramp(next(), small(), small()-2, small(), small()/2, small(), small()+2, small())
	case 2:
		return d.sum(d.times(small(), d.random(rng, depth-1)), d.times(small()/2, d.random(rng, depth-1)))
	}
	operands := []factor.Node{next(), next(), next()}
	return d.Apply([]factor.Op{factor.Min, factor.Max}[rng.IntN(2)], operands[:2+rng.IntN(2)]...)
}

// best returns the least objective on a grid over [-4, 4] in each variable from j on.
func (d *draft) best(x []float64, j int, step float64) float64 {
	if j == len(x) {
		return d.objectiveAt(x)
	}
	least := inf
	for x[j] = max(-4, d.Vars[j].Lower); x[j] <= min(4, d.Vars[j].Upper); x[j] += step {
		least = min(least, d.best(x, j+1, step))
	}
	return least
}

func TestAgainstEnumeration(t *testing.T) {
	seen := map[solvers.Status]int{}
	for seed := range uint64(1200) {
		rng, d, integer := rand.New(rand.NewPCG(seed, 1)), newDraft(), seed%2 == 0
		x, y := d.variable(-inf, inf), d.variable(-inf, inf)
		var options piecewise.Options
		switch seed % 3 { // three ways to stay within the grid
		case 0:
			d.Vars[0], d.Vars[1] = factor.Variable{Lower: -float64(rng.IntN(5)), Upper: 4}, factor.Variable{Lower: -4, Upper: float64(rng.IntN(5))}
		case 1:
			d.require(-inf, d.sum(d.abs(x), d.abs(y)), 4)
		case 2:
			d.require(-4, d.sum(x, y), 4)
			d.require(-4, d.sum(x, d.times(-1, y)), 4)
			options = d.withSolvers()
		}
		d.Vars[0].Integer, d.Vars[1].Integer = integer, integer
		for range rng.IntN(3) {
			at, gaps := float64(rng.IntN(9)-4), []float64{0, 2, inf, inf}
			d.require(at-gaps[rng.IntN(4)], d.random(rng, 2), at+gaps[rng.IntN(4)])
		}
		d.optimise(d.sum(d.random(rng, 3), d.random(rng, 1)), rng.IntN(2) == 0)
		step := 0.25
		if integer {
			step = 1
		}
		want := d.best(make([]float64, 2), 0, step)
		result, _ := d.solve(t, options)
		seen[result.Status]++
		got := d.sign() * result.Objective
		if result.Status == solvers.Infeasible {
			got = inf
		} else if result.Status != solvers.Solved {
			t.Fatalf("seed %d: %v", seed, result.Status)
		}
		if got > want+1e-5 || integer && got < want-1e-5 {
			t.Fatalf("seed %d: got %g, and the grid has %g", seed, got, want)
		}
	}
	if seen[solvers.Solved] < 500 || seen[solvers.Infeasible] < 50 {
		t.Errorf("the problems are too much alike: %v", seen)
	}
}

func TestConvexTermsKeepDuals(t *testing.T) {
	d := newDraft()
	x, y := d.variable(0, inf), d.variable(0, inf)
	d.require(25, d.sum(x, y), inf)
	d.optimise(d.sum(d.ramp(x, 1, 10, 3, 20, 7), d.ramp(y, 2, 8, 5)), false)
	if result := d.expect(t, piecewise.Options{}, 10+3*7+2*8, 0); math.Abs(result.Duals[0]-3) > 1e-9 {
		t.Errorf("the dual is %g, want 3", result.Duals[0])
	}
}

func TestNestedConvexTermsNeedNoBounds(t *testing.T) {
	d := newDraft()
	x, y := d.variable(-inf, inf), d.variable(-inf, inf)
	d.require(6, d.Apply(factor.Min, d.sum(x, y), d.times(3, x)), inf)
	d.optimise(d.Apply(factor.Max, d.abs(d.sum(d.abs(x), factor.One)), d.abs(y), d.Const(-inf)), false)
	d.optimise(d.Apply(factor.Exp, x), false)
	d.expect(t, piecewise.Options{}, 3.5, 0)
}

func TestBreakpointsOfOneArgumentShareBinaries(t *testing.T) {
	d := newDraft()
	e := d.sum(d.variable(0, 10), d.variable(0, 10))
	d.require(-inf, d.ramp(d.times(2, e), 2, 10, 1), 38) // e <= 14
	d.optimise(d.ramp(e, 1, 5, 4, 8, 2, 12, 3), true)
	d.expect(t, piecewise.Options{}, 5+12+8+6, 2)
}

func TestConcaveCostWithoutUpperBounds(t *testing.T) {
	d := newDraft()
	x, y := d.variable(0, inf), d.variable(0, inf)
	d.require(100, d.sum(x, y), inf)
	d.optimise(d.sum(d.ramp(x, 5, 40, 1), d.Apply(factor.Min, d.times(3, y), d.sum(d.times(2, y), d.Const(60)))), false)
	_, err := piecewise.Linearize(&d.Problem, piecewise.Options{})
	var missing *piecewise.BoundsError
	if !errors.As(err, &missing) || !slices.Equal(missing.Vars, []int{0, 1}) || !slices.Equal(missing.Names, []string{"x1", "x2"}) {
		t.Fatalf("got %v", err)
	}
	d.expect(t, d.withSolvers(), 260, 2) // either variable alone gives the optimum, so no bound can remove a kink
}

func TestTrialBoundsNeverDecide(t *testing.T) {
	d := newDraft()
	x := d.variable(0, inf)
	d.optimise(d.ramp(x, 1, 1, -1e-6), false) // least at 0 within any trial bound, yet unbounded
	var missing *piecewise.BoundsError
	if _, err := piecewise.Linearize(&d.Problem, d.withSolvers()); !errors.As(err, &missing) {
		t.Fatalf("got %v", err)
	}
}

func TestEquationDefinesTheCost(t *testing.T) {
	d := newDraft()
	x, cost := d.variable(-inf, inf), d.variable(-inf, inf)
	d.require(0, d.sum(d.abs(d.sum(x, d.Const(-3))), d.abs(x), d.times(-1, cost)), 0)
	d.optimise(cost, false)
	if result, _ := d.solve(t, d.withSolvers()); result.Status != solvers.Solved || math.Abs(result.Objective-3) > 1e-6 {
		t.Fatal(result.Status, result.Objective)
	}
}

func TestBoundFromTheTermItselfIsEnforced(t *testing.T) {
	d := newDraft()
	x := d.variable(-inf, inf)
	d.require(0, d.ramp(x, 0, 5, 1), 0)
	d.optimise(x, true)
	d.expect(t, piecewise.Options{}, 5, 0)
}

func TestOtherFunctionsAreRefused(t *testing.T) {
	d := newDraft()
	x := d.variable(0, 1)
	for _, n := range []factor.Node{
		d.abs(d.Apply(factor.Exp, x)), d.Apply(factor.Mul, x, d.abs(x)), d.Apply(factor.Div, d.abs(x), factor.Zero),
		d.Apply(factor.Floor, x), d.Apply(factor.Max, x, d.Const(inf)),
	} {
		d.Objectives = []factor.Objective{{Row: factor.Row{Expr: n}}}
		if _, err := piecewise.Linearize(&d.Problem, piecewise.Options{}); !errors.Is(err, piecewise.ErrNotPiecewise) {
			t.Errorf("node %d: got %v", n, err)
		}
	}
}
