package global_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers"
	"github.com/mdl-lang/mdl/solvers/global"
)

// A drawing makes a random problem in which a chosen point is feasible.
type drawing struct {
	*rand.Rand
	*factor.Problem
	planted []float64
	made    []factor.Node
}

func draw(seed uint64) *drawing {
	d := &drawing{Rand: rand.New(rand.NewPCG(seed, 6)), Problem: &factor.Problem{Graph: factor.NewGraph(), Params: []float64{0.3}}}
	positive := d.IntN(3) == 0
	for range 1 + d.IntN(4) {
		v := factor.Variable{Lower: d.number() - 1, Integer: d.IntN(5) == 0}
		if positive {
			v.Lower = float64(d.IntN(3)) / 4
		}
		v.Upper = v.Lower + 1 + float64(d.IntN(4))
		x := v.Lower + (v.Upper-v.Lower)*min(max(float64(d.IntN(41)-4)/32, 0), 1)
		if v.Integer {
			x = min(math.Ceil(x), math.Floor(v.Upper))
		}
		d.Vars, d.planted = append(d.Vars, v), append(d.planted, x)
	}
	for range d.IntN(4) {
		node := d.defined(d.IntN(4))
		at := d.enclose(node)
		c := factor.Constraint{Row: factor.Row{Expr: node}, Lower: at.Lo, Upper: at.Hi}
		switch d.IntN(4) {
		case 0:
			c.Lower = math.Inf(-1)
		case 1:
			c.Upper = math.Inf(1)
		case 2:
			c.Lower, c.Upper = c.Lower-d.Float64(), c.Upper+d.Float64()
		}
		d.Constraints = append(d.Constraints, c)
	}
	return d
}

func (d *drawing) number() float64 { return float64(d.IntN(17)-8) / 4 }

func (d *drawing) enclose(n factor.Node) interval.Enclosure {
	var box []interval.Interval
	for _, x := range d.planted {
		box = append(box, interval.Point(x))
	}
	var value [1]interval.Enclosure
	interval.NewEvaluator(d.Graph, n).Eval(value[:], box, d.Params)
	return value[0]
}

// defined returns an expression that has a moderate value at the planted point, and may have none elsewhere.
func (d *drawing) defined(depth int) factor.Node {
	for {
		n := d.expression(depth)
		if at := d.enclose(n); at.Grade > interval.Partial && at.Mag() < 1e3 && at.Width() < 1e-10 {
			d.made = append(d.made, n)
			return n
		}
	}
}

func (d *drawing) linear() factor.Node {
	g, terms := d.Graph, []factor.Node{}
	for j := range d.Vars {
		terms = append(terms, g.Apply(factor.Mul, g.Const(float64(d.IntN(5)-1)/2), g.Var(j)))
	}
	return g.Apply(factor.Sum, terms...)
}

func (d *drawing) expression(depth int) factor.Node {
	g := d.Graph
	variable := func() factor.Node { return g.Var(d.IntN(len(d.Vars))) }
	below := func() factor.Node { return d.defined(d.IntN(depth)) }
	if depth == 0 {
		switch kind := d.IntN(8); {
		case kind == 0 && d.made != nil:
			return d.made[d.IntN(len(d.made))]
		case kind == 1:
			return g.Apply(factor.Sum, g.Apply(factor.Mul, g.Param(0), variable()), g.Const(d.number()))
		case kind < 4:
			return d.linear()
		}
		return variable()
	}
	unary := []factor.Op{factor.Sqrt, factor.Exp, factor.Log, factor.Sin, factor.Cos, factor.Tan, factor.Asin, factor.Atan,
		factor.Tanh, factor.Abs, factor.Floor, factor.Round, factor.Neg}
	binary := []factor.Op{factor.Mul, factor.Mul, factor.Div, factor.Div, factor.Min, factor.Max, factor.Pow, factor.Mod, factor.Atan2}
	switch d.IntN(12) {
	case 0, 1:
		return g.Apply(unary[d.IntN(len(unary))], below())
	case 2, 3, 4:
		return g.Apply(binary[d.IntN(len(binary))], below(), below())
	case 5, 6:
		return g.Apply(factor.Pow, below(), g.Const([]float64{2, 2, 2, 3, 4, -1, -2, 0.5, 1.3}[d.IntN(9)]))
	case 7:
		return g.Apply(factor.If, g.Apply(factor.Less, below(), g.Const(d.number())), d.expression(depth-1), d.expression(depth-1))
	case 8:
		return g.Apply(factor.Mul, d.expression(0), g.Apply(factor.Log, g.Apply(binary[d.IntN(4)], variable(), d.expression(0))))
	case 9:
		return g.Apply(factor.Div, g.Apply(factor.Mul, g.Apply(factor.Mul, g.Const(d.number()), variable()), g.Apply(factor.Sqrt, variable())), variable())
	}
	return g.Apply(factor.Sum, g.Apply(factor.Mul, g.Const(d.number()), below()), below(), below())
}

// plantMinimum sets an objective that is never negative, and all but 0 at the planted point.
func (d *drawing) plantMinimum() {
	g, terms := d.Graph, []factor.Node{}
	for range 1 + len(d.Vars) {
		n := d.defined(d.IntN(4))
		miss := g.Apply(factor.Sum, n, g.Const(-d.enclose(n).Mid()))
		terms = append(terms, [2]factor.Node{g.Apply(factor.Abs, miss), g.Apply(factor.Pow, miss, g.Const(2))}[d.IntN(2)])
	}
	d.Objectives = []factor.Objective{{Row: factor.Row{Expr: g.Apply(factor.Sum, terms...)}}}
}

// promises checks what holds of any result for a feasible problem, given the value at a feasible point.
func (d *drawing) promises(t *testing.T, seed uint64, r global.Result, known interval.Interval) {
	t.Helper()
	sense := 1.0
	if d.Objectives[0].Maximize {
		sense = -1
	}
	if r.Status == solvers.Infeasible || !(sense*r.Bound <= known.Scale(sense).Hi) {
		t.Fatalf("seed %d: %v with the bound %v, but a solution has the value %v", seed, r.Status, r.Bound, known)
	}
	if r.X != nil {
		if fault := solvers.Fault(d.Problem, r.X, 1e-6); fault != "" {
			t.Fatalf("seed %d: %s", seed, fault)
		}
		if value, _ := d.Graph.Eval(d.Objectives[0].Expr, r.X, d.Params); value != r.Objective {
			t.Fatalf("seed %d: the objective is %v, not %v", seed, value, r.Objective)
		}
	}
	if r.Status == solvers.Solved && (r.X == nil || math.Abs(r.Objective-r.Bound) > 1e-4*math.Abs(r.Objective)+1e-6) {
		t.Fatalf("seed %d: solved, with the objective %v and the bound %v", seed, r.Objective, r.Bound)
	}
}

func solve(t testing.TB, p *factor.Problem, options global.Options) global.Result {
	t.Helper()
	r, err := global.Solve(context.Background(), p, options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestPlantedMinimaAreNeverLost(t *testing.T) {
	const problems = 400
	solved := 0
	for seed := range uint64(problems) {
		d := draw(seed)
		d.plantMinimum()
		r := solve(t, d.Problem, global.Options{MaxNodes: 100, Threads: 1})
		if d.promises(t, seed, r, d.enclose(d.Objectives[0].Expr).Interval); r.Status == solvers.Solved {
			solved++
		}
	}
	if solved < problems*9/10 {
		t.Errorf("only %d of %d are solved", solved, problems)
	}
}

func TestNoFeasiblePointBeatsTheBound(t *testing.T) {
	const problems = 600
	solved := 0
	for seed := range uint64(problems) {
		d := draw(seed)
		goal := d.Graph.Apply(factor.Sum, d.defined(3), d.defined(2), d.defined(1))
		d.Objectives = []factor.Objective{{Row: factor.Row{Expr: goal}, Maximize: d.IntN(2) == 0}}
		r := solve(t, d.Problem, global.Options{MaxNodes: 50, Threads: 1})
		if d.promises(t, seed, r, d.enclose(goal).Interval); r.Status == solvers.Solved {
			solved++
		}
		for range 100 {
			if d.wander() {
				d.promises(t, seed, r, d.enclose(goal).Interval)
			}
		}
	}
	if solved < problems*2/3 {
		t.Errorf("only %d of %d are solved", solved, problems)
	}
}

// wander moves the planted point at random, and reports whether it is proved to be a solution.
func (d *drawing) wander() bool {
	for j, v := range d.Vars {
		if d.planted[j] = min(max(v.Lower+(v.Upper-v.Lower)*(1.4*d.Float64()-0.2), v.Lower), v.Upper); v.Integer {
			d.planted[j] = min(math.Ceil(d.planted[j]), math.Floor(v.Upper))
		}
	}
	for _, c := range d.Constraints {
		if at := d.enclose(c.Expr); at.Grade == interval.Partial || !at.In(interval.New(c.Lower, c.Upper)) {
			return false
		}
	}
	return d.enclose(d.Objectives[0].Expr).Grade > interval.Partial
}

func TestMissingBoundsLoseNoMinimum(t *testing.T) {
	for seed := range uint64(100) {
		d := draw(seed)
		d.plantMinimum()
		d.Objectives[0].Expr = d.Graph.Apply(factor.Sum, d.Objectives[0].Expr, d.defined(1))
		for j := range d.Vars {
			if d.IntN(2) == 0 {
				d.Vars[j].Lower = math.Inf(-1)
			}
			if d.IntN(2) == 0 {
				d.Vars[j].Upper = math.Inf(1)
			}
		}
		d.promises(t, seed, solve(t, d.Problem, global.Options{MaxNodes: 100, Threads: 1}), d.enclose(d.Objectives[0].Expr).Interval)
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	wide := 0
	for seed := uint64(1400); seed < 1500; seed++ {
		d := draw(seed)
		d.Objectives = []factor.Objective{{Row: factor.Row{Expr: d.Graph.Apply(factor.Sum, d.defined(4), d.defined(3), d.defined(3))}}}
		var events [2][]solvers.Event
		var results [2]global.Result
		for k := range results {
			results[k] = solve(t, d.Problem, global.Options{MaxNodes: 150, Gap: -1, Threads: 1 + 3*k, Trace: true,
				Observer: func(e solvers.Event) { events[k] = append(events[k], e) }})
		}
		if fmt.Sprint(results[0], events[0]) != fmt.Sprint(results[1], events[1]) {
			t.Fatalf("seed %d: one thread gives\n%+v %v\nand several\n%+v %v", seed, results[0], events[0], results[1], events[1])
		}
		if results[0].Nodes > 50 {
			wide++
		}
	}
	if wide < 5 {
		t.Errorf("only %d searches had rounds of several nodes", wide)
	}
}
