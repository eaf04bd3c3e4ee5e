package global_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/global"
)

var inf = math.Inf(1)

// A builder writes small problems.
type builder struct{ *factor.Problem }

func build() builder { return builder{&factor.Problem{Graph: factor.NewGraph()}} }

func (b builder) variable(lower, upper float64) factor.Node {
	b.Vars = append(b.Vars, factor.Variable{Lower: lower, Upper: upper})
	return b.Graph.Var(len(b.Vars) - 1)
}

// apply takes nodes and numbers.
func (b builder) apply(op factor.Op, args ...any) factor.Node {
	var nodes []factor.Node
	for _, a := range args {
		switch a := a.(type) {
		case factor.Node:
			nodes = append(nodes, a)
		case int:
			nodes = append(nodes, b.Graph.Const(float64(a)))
		case float64:
			nodes = append(nodes, b.Graph.Const(a))
		}
	}
	return b.Graph.Apply(op, nodes...)
}

func (b builder) sum(args ...any) factor.Node { return b.apply(factor.Sum, args...) }
func (b builder) mul(x, y any) factor.Node    { return b.apply(factor.Mul, x, y) }
func (b builder) pow(x, y any) factor.Node    { return b.apply(factor.Pow, x, y) }

func (b builder) demand(lower float64, n factor.Node, upper float64) {
	b.Constraints = append(b.Constraints, factor.Constraint{Row: factor.Row{Expr: n}, Lower: lower, Upper: upper})
}

func (b builder) optimise(n factor.Node, maximize bool) {
	b.Objectives = []factor.Objective{{Row: factor.Row{Expr: n}, Maximize: maximize}}
}

// haverly returns the pooling problem of Haverly (1978). The parameter is the cost of crude B, and the first
// constraint limits the sales of X.
func haverly() *factor.Problem {
	b := build()
	b.Params = []float64{16}
	crudeA, crudeB, sulfur := b.variable(0, inf), b.variable(0, inf), b.variable(1, 3)
	poolX, poolY, freshX, freshY := b.variable(0, inf), b.variable(0, inf), b.variable(0, inf), b.variable(0, inf)
	x, y, pool := b.sum(poolX, freshX), b.sum(poolY, freshY), b.sum(poolX, poolY)
	b.demand(-inf, x, 100)
	b.demand(-inf, y, 200)
	b.demand(0, b.sum(crudeA, crudeB, b.mul(-1, pool)), 0)
	b.demand(0, b.sum(b.mul(-3, crudeA), b.mul(-1, crudeB), b.mul(sulfur, pool)), 0)
	b.demand(-inf, b.sum(b.mul(sulfur, poolX), b.mul(2, freshX), b.mul(-2.5, x)), 0)
	b.demand(-inf, b.sum(b.mul(sulfur, poolY), b.mul(2, freshY), b.mul(-1.5, y)), 0)
	b.optimise(b.sum(b.mul(9, x), b.mul(15, y), b.mul(-6, crudeA), b.mul(-1, b.mul(b.Graph.Param(0), crudeB)), b.mul(-10, b.sum(freshX, freshY))), true)
	return b.Problem
}

// expect checks that a result proves an optimum, which is known to nine digits.
func expect(t *testing.T, p *factor.Problem, r global.Result, optimum float64) {
	t.Helper()
	beyond, size := r.Bound-optimum, 1+math.Abs(optimum)
	if p.Objectives[0].Maximize {
		beyond = -beyond
	}
	if r.Status != solvers.Solved || beyond > 1e-9*size || math.Abs(r.Objective-optimum) > 1e-4*size || math.Abs(r.Objective-r.Bound) > 1e-4*math.Abs(r.Objective)+1e-6 {
		t.Errorf("got %+v, want the optimum %v", r, optimum)
	}
}

func TestSolverFollowsChanges(t *testing.T) {
	p := haverly()
	s := global.NewSolver(p)
	// Haverly's three cases; then with no sulfur below 2.5 in the pool, only X can be made.
	for _, c := range []struct{ cost, sales, sulfur, profit float64 }{{16, 100, 1, 400}, {16, 600, 1, 600}, {13, 100, 1, 750}, {16, 100, 2.5, 100}, {16, 100, 1, 400}} {
		p.Params[0], p.Constraints[0].Upper, p.Vars[2].Lower = c.cost, c.sales, c.sulfur
		r, err := s.Solve(context.Background(), global.Options{Warm: true, Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		if expect(t, p, r, c.profit); c.profit == 400 && (r.Duals == nil || math.Abs(r.Duals[1]-2) > 1e-5) {
			t.Errorf("the duals are %v, but each of the 200 units of Y earns 2", r.Duals)
		}
	}
}

// The lifting of log(x/y) and of monomials rests on signs, which a change of bounds can overturn.
func TestSolverFollowsSigns(t *testing.T) {
	b := build()
	x, y := b.variable(1, 2), b.variable(1, 2)
	b.optimise(b.apply(factor.Log, b.apply(factor.Div, x, y)), false)
	s := global.NewSolver(b.Problem)
	r, _ := s.Solve(context.Background(), global.Options{})
	expect(t, b.Problem, r, -math.Log(2))
	b.Vars[0], b.Vars[1] = factor.Variable{Lower: -2, Upper: -1}, factor.Variable{Lower: -3, Upper: -1}
	r, _ = s.Solve(context.Background(), global.Options{})
	expect(t, b.Problem, r, -math.Log(3))
}

func BenchmarkPooling(b *testing.B) {
	p := haverly()
	s := global.NewSolver(p)
	b.ReportAllocs()
	for k := 0; b.Loop(); k++ {
		p.Params[0] = 11 + float64(k*7%60)/10
		if r, _ := s.Solve(context.Background(), global.Options{Warm: true, Threads: 1}); r.Status != solvers.Solved {
			b.Fatal(r)
		}
	}
}

func TestBoundsAreInferred(t *testing.T) {
	camel := build()
	x, y := camel.variable(-inf, inf), camel.variable(-inf, inf)
	camel.optimise(camel.sum(camel.mul(4, camel.pow(x, 2)), camel.mul(-2.1, camel.pow(x, 4)), camel.apply(factor.Div, camel.pow(x, 6), 3),
		camel.mul(x, y), camel.mul(-4, camel.pow(y, 2)), camel.mul(4, camel.pow(y, 4))), false)
	expect(t, camel.Problem, solve(t, camel.Problem, global.Options{}), -1.031628453489877)

	// Definite, though the mixed terms outweigh the square of y. The least value is -(1 - 0.65^2)/(4*(1 - 2*0.65^2)).
	bowl := build()
	x, y = bowl.variable(-inf, inf), bowl.variable(-inf, inf)
	z := bowl.variable(-inf, inf)
	bowl.optimise(bowl.sum(bowl.pow(x, 2), bowl.pow(y, 2), bowl.pow(z, 2), bowl.mul(-1.3, bowl.mul(x, y)), bowl.mul(-1.3, bowl.mul(y, z)), bowl.mul(-1, x)), false)
	expect(t, bowl.Problem, solve(t, bowl.Problem, global.Options{}), -0.5775/0.62)

	// No row of this square bounds a variable by itself. The product is least where an edge touches a hyperbola.
	b := build()
	x, y = b.variable(-inf, inf), b.variable(-inf, inf)
	b.demand(-1, b.sum(b.mul(0.3, x), b.mul(0.7, y)), 1)
	b.demand(-1, b.sum(b.mul(0.3, x), b.mul(-0.7, y)), 1)
	b.optimise(b.mul(x, y), false)
	expect(t, b.Problem, solve(t, b.Problem, global.Options{}), -0.25/0.21)
}

// The sum of (x[i] - 1)^2 less that of x[i]*x[i-1] is convex, and least at x[i] = i*(n + 1 - i).
func TestWrittenOutSquaresAreKnownToBeConvex(t *testing.T) {
	const n = 10
	for _, integer := range []bool{false, true} {
		b := build()
		var terms []any
		for j := range n {
			x := b.variable(-100, 100)
			if b.Vars[j].Integer, terms = integer, append(terms, b.pow(b.sum(x, -1), 2)); j > 0 {
				terms = append(terms, b.mul(-1, b.mul(x, b.Graph.Var(j-1))))
			}
		}
		b.optimise(b.sum(terms...), false)
		expect(t, b.Problem, solve(t, b.Problem, global.Options{MaxNodes: 50}), -n*(n+4)*(n-1)/6)
	}
}

// The squares are completed for the parameter's first value, and must cut nothing off when the form is no longer convex.
func TestCompletedSquaresOutliveTheirParameters(t *testing.T) {
	b := build()
	x, y := b.variable(-1, 1), b.variable(-1, 2)
	b.Params = []float64{1}
	b.optimise(b.sum(b.pow(x, 2), b.pow(y, 2), b.mul(b.Graph.Param(0), b.mul(x, y))), false)
	s := global.NewSolver(b.Problem)
	for _, c := range [][2]float64{{1, 0}, {3, -1.25}, {-5, -5}} {
		b.Params[0] = c[0]
		r, _ := s.Solve(context.Background(), global.Options{})
		expect(t, b.Problem, r, c[1])
	}
}

// Each term of Schwefel's function has many valleys, so their combinations are beyond branching.
func TestSumsOfWavesNeedFewNodes(t *testing.T) {
	b := build()
	var terms []any
	for range 12 {
		x := b.variable(-500, 500)
		terms = append(terms, b.mul(x, b.apply(factor.Sin, b.apply(factor.Sqrt, b.apply(factor.Abs, x)))))
	}
	b.optimise(b.sum(terms...), true)
	expect(t, b.Problem, solve(t, b.Problem, global.Options{MaxNodes: 50}), 12*418.9828872724338)

	// The same, with the objective defined by an equation, which the solution of a relaxation misses.
	total := b.variable(-inf, inf)
	b.demand(0, b.sum(append(terms, b.mul(-1, total))...), 0)
	b.optimise(total, true)
	expect(t, b.Problem, solve(t, b.Problem, global.Options{MaxNodes: 100}), 12*418.9828872724338)
}

// The sum is least where each x[j] is 0.3*j, in a well too narrow for a local solve to notice from elsewhere.
func TestARelaxedPointIsMovedOntoADefinition(t *testing.T) {
	b := build()
	total := b.variable(-inf, inf)
	terms := []any{total}
	for j := range 8 {
		terms = append(terms, b.apply(factor.Exp, b.mul(-1e3, b.pow(b.sum(b.variable(-5, 5), -0.3*float64(j)), 2))))
	}
	b.demand(0, b.sum(terms...), 0)
	b.optimise(total, false)
	expect(t, b.Problem, solve(t, b.Problem, global.Options{MaxNodes: 3}), -8)
}

// Near 0, intervals know no more of x^x than that it is not negative.
func TestAPowerOfItself(t *testing.T) {
	b := build()
	x := b.variable(-1, 3)
	b.optimise(b.pow(x, x), false)
	expect(t, b.Problem, solve(t, b.Problem, global.Options{}), math.Exp(-1/math.E))
}

func TestWhatCannotBeProvedIsNotSolved(t *testing.T) {
	b := build()
	b.variable(0, 1)
	x := b.variable(-inf, inf)
	b.optimise(b.mul(x, b.apply(factor.Sin, x)), false)
	if r := solve(t, b.Problem, global.Options{}); r.Status != solvers.Doubtful || !slices.Equal(r.Unbounded, []int{1}) || r.Bound != -inf {
		t.Errorf("without bounds: %+v", r)
	}
	b.Vars[1] = factor.Variable{Lower: -1, Upper: 2}
	b.optimise(b.apply(factor.Div, 1, x), false)
	if r := solve(t, b.Problem, global.Options{}); r.Status != solvers.Doubtful || r.Unbounded != nil || r.Bound != -inf {
		t.Errorf("at a pole: %+v", r)
	}
	b.optimise(b.Graph.Call(hidden{}, 0, x), false)
	if r := solve(t, b.Problem, global.Options{}); r.Status != solvers.Doubtful || r.Bound != -inf || math.Abs(r.X[1]-0.5) > 1e-4 {
		t.Errorf("with a function that has no enclosure: %+v", r)
	}
}

type hidden struct{}

func (hidden) Name() string { return "hidden" }
func (hidden) Results() int { return 1 }
func (hidden) Eval(results, args []float64) error {
	results[0] = (args[0] - 0.5) * (args[0] - 0.5)
	return nil
}

// quadratic returns a random quadratic in n integers from 0 to 3, with a nonlinear constraint.
func quadratic(seed uint64, n int) *factor.Problem {
	random, b := rand.New(rand.NewPCG(seed, 1)), build()
	var terms, load []any
	for j := range n {
		x := b.variable(0, 3)
		b.Vars[j].Integer = true
		load = append(load, b.mul(random.Float64(), b.pow(x, 1.5)))
		for k := range j + 1 {
			terms = append(terms, b.mul(random.NormFloat64(), b.mul(x, b.Graph.Var(k))))
		}
	}
	b.demand(float64(n), b.sum(load...), float64(n)+0.4)
	b.optimise(b.sum(terms...), seed%2 == 0)
	return b.Problem
}

func TestIntegersAgainstEnumeration(t *testing.T) {
	const n = 5
	for seed := range uint64(30) {
		p := quadratic(seed, n)
		var values []float64
		for code := range 1 << (2 * n) {
			x := make([]float64, n)
			for j := range x {
				x[j] = float64(code >> (2 * j) & 3)
			}
			if solvers.Fault(p, x, 0) == "" {
				value, _ := p.Graph.Eval(p.Objectives[0].Expr, x, nil)
				values = append(values, value)
			}
		}
		switch r := solve(t, p, global.Options{}); {
		case values == nil && r.Status != solvers.Infeasible:
			t.Errorf("seed %d has no solution, but: %+v", seed, r)
		case values == nil:
		case p.Objectives[0].Maximize:
			expect(t, p, r, slices.Max(values))
		default:
			expect(t, p, r, slices.Min(values))
		}
	}
}

func TestStoppingKeepsTheBoundAndTheTreeIsWhole(t *testing.T) {
	p := quadratic(1, 9)
	nodes := map[int]solvers.Node{}
	full := solve(t, p, global.Options{Trace: true, Observer: func(e solvers.Event) {
		if n, ok := e.(solvers.Node); ok {
			nodes[n.ID] = n
		}
	}})
	children := map[int]int{}
	for _, n := range nodes {
		children[n.Parent]++
	}
	for id, n := range nodes {
		if (n.Fate == solvers.Branched) != (children[id] == 2) || id > 1 && nodes[n.Parent].Depth != n.Depth-1 {
			t.Errorf("node %+v has %d children", n, children[id])
		}
	}
	if full.Status != solvers.Solved || len(nodes) < 10 {
		t.Fatalf("%d nodes: %+v", len(nodes), full)
	}
	for _, after := range []int{0, 1, 5} {
		ctx, cancel := context.WithCancel(context.Background())
		seen := 0
		count := func(solvers.Event) {
			if seen++; seen > after {
				cancel()
			}
		}
		count(nil)
		if r, err := global.Solve(ctx, p, global.Options{Trace: true, Observer: count}); err != nil || r.Status != solvers.Limit || r.Bound > full.Objective {
			t.Errorf("after %d events: %+v, %v", after, r, err)
		}
		cancel()
	}
	if r := solve(t, p, global.Options{MaxNodes: 3}); r.Status != solvers.Limit || r.Nodes != 3 || r.Bound > full.Objective {
		t.Errorf("with 3 nodes: %+v", r)
	}
}

func TestMalformedInput(t *testing.T) {
	stranger := build()
	stranger.optimise(stranger.pow(stranger.Graph.Var(3), 2), false)
	for _, c := range []struct {
		p       *factor.Problem
		options global.Options
	}{{stranger.Problem, global.Options{}}, {haverly(), global.Options{Gap: math.NaN()}}, {haverly(), global.Options{Tolerance: 2}},
		{&factor.Problem{Vars: []factor.Variable{{Lower: math.NaN()}}}, global.Options{}}} {
		if _, err := global.Solve(context.Background(), c.p, c.options); err == nil {
			t.Errorf("no error for %+v", c)
		}
	}
}

func solveOver(t *testing.T, p *factor.Problem, over ...int) global.Result {
	t.Helper()
	r, err := global.SolveOver(context.Background(), p, over, global.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// The polynomial of lower degree that is nearest to z^n misses it by 2^(1-n), by Chebyshev's theorem.
func TestWorstCaseObjective(t *testing.T) {
	for n := 2; n <= 6; n++ {
		b := build()
		z := b.variable(-1, 1)
		terms := []any{b.pow(z, n)}
		for k := range n {
			terms = append(terms, b.mul(b.variable(-3, 3), b.pow(z, k)))
		}
		miss := b.apply(factor.Abs, b.sum(terms...))
		b.optimise(miss, false)
		r := solveOver(t, b.Problem, 0)
		expect(t, b.Problem, r, math.Ldexp(1, 1-n))
		for k := range 2001 {
			r.X[0] = float64(k)/1000 - 1
			if value, _ := b.Graph.Eval(miss, r.X, nil); value > r.Objective {
				t.Fatalf("degree %d: the miss is %v at %v, beyond %v", n, value, r.X[0], r.Objective)
			}
		}
	}
}

// The half planes x*cos(z) + y*sin(z) <= 1 leave the unit disc.
func TestEveryValueIsRespected(t *testing.T) {
	b := build()
	x, y, z := b.variable(-inf, inf), b.variable(-inf, inf), b.variable(0, 7)
	b.demand(-inf, b.sum(b.mul(x, b.apply(factor.Cos, z)), b.mul(y, b.apply(factor.Sin, z))), 1)
	b.optimise(b.sum(b.mul(3, x), b.mul(4, y)), true)
	r := solveOver(t, b.Problem, 2)
	if expect(t, b.Problem, r, 5); r.X == nil || math.Hypot(r.X[0], r.X[1]) > 1 || r.Violation != 0 {
		t.Errorf("%+v is outside the disc", r)
	}
	b.demand(1.01, b.mul(b.mul(2, x), y), inf)
	if r := solveOver(t, b.Problem, 2); r.Status != solvers.Infeasible {
		t.Errorf("got %+v, want infeasible", r)
	}
	b.demand(0, b.mul(x, z), 0)
	if _, err := global.SolveOver(context.Background(), b.Problem, []int{2}, global.Options{}); !errors.Is(err, global.ErrEquation) {
		t.Errorf("an equation gives the error %v", err)
	}
}

func TestConstraintsMustBeDefinedForEveryValue(t *testing.T) {
	b := build()
	x, z := b.variable(-2, 2), b.variable(0, 1)
	b.demand(-1, b.apply(factor.Sqrt, b.sum(x, b.mul(-1, z))), inf)
	b.optimise(x, false)
	if r := solveOver(t, b.Problem, 1); r.X == nil || r.X[0] < 1 {
		t.Errorf("the root is undefined for some z: %+v", r)
	} else {
		expect(t, b.Problem, r, 1)
	}
}

func TestUnboundedOverEveryValueEnds(t *testing.T) {
	b := build()
	x, z := b.variable(-inf, inf), b.variable(0, 1)
	b.demand(-inf, b.sum(x, b.mul(-1, z)), 0)
	b.optimise(x, false)
	if r := solveOver(t, b.Problem, 1); r.Status != solvers.Doubtful || !slices.Equal(r.Unbounded, []int{0}) {
		t.Errorf("got %+v", r)
	}
}
