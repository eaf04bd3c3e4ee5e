package relax

import (
	"context"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/contract"
	"github.com/mdl-lang/mdl/factor/interval"
	"github.com/mdl-lang/mdl/solvers/internal/prune"
)

// columnsOn encloses the columns on a box of the variables.
func columnsOn(l *Lifted, vars Box) (box Box) {
	values := make([]interval.Enclosure, l.Size())
	l.enclosers().Eval(values, vars, nil)
	for _, v := range values {
		box = append(box, v.Interval)
	}
	return box
}

// everyKind returns a function of three positive variables that calls for every kind of row.
func everyKind(g *factor.Graph, random *rand.Rand) factor.Node {
	x, y, z := g.Var(0), g.Var(1), g.Var(2)
	mul := func(a, b factor.Node) factor.Node { return g.Apply(factor.Mul, a, b) }
	pow := func(a factor.Node, b float64) factor.Node { return g.Apply(factor.Pow, a, g.Const(b)) }
	blend := func(terms ...factor.Node) factor.Node {
		for k := range terms {
			terms[k] = mul(g.Const(0.1+random.Float64()), terms[k])
		}
		return g.Apply(factor.Sum, terms...)
	}
	s := blend(x, y)
	share := func(a factor.Node) factor.Node { return mul(a, g.Apply(factor.Log, g.Apply(factor.Div, a, s))) }
	return blend(share(x), share(y), g.Apply(factor.Div, mul(pow(x, 0.7), y), g.Apply(factor.Sqrt, z)), pow(blend(x, z), 2), pow(s, 2),
		g.Apply(factor.Neg, blend(mul(x, z), mul(x, y), pow(x, 2), pow(y, 2), pow(z, 2), pow(z, 3))), mul(z, g.Apply(factor.Sin, mul(g.Const(5), z))),
		g.Apply(factor.Sqrt, g.Apply(factor.Sum, pow(x, 2), pow(y, 2), blend(mul(x, y)))), g.Apply(factor.Max, x, z), g.Apply(factor.Abs, g.Apply(factor.Sum, pow(y, 2), g.Const(-1))))
}

func TestEveryRowHoldsAtEveryPoint(t *testing.T) {
	for seed := range uint64(60) {
		random, g := rand.New(rand.NewPCG(seed, 2)), factor.NewGraph()
		p := &factor.Problem{Graph: g, Objectives: []factor.Objective{{Row: factor.Row{Expr: everyKind(g, random)}}}}
		for range 3 {
			lower := 0.01 + 2*random.Float64()
			p.Vars = append(p.Vars, factor.Variable{Lower: lower, Upper: lower + math.Pow(10, 0.5-4*random.Float64()*random.Float64())})
		}
		l := Lift(context.Background(), p)
		if len(l.curves) == 0 || len(l.signed) == 0 || !slices.ContainsFunc(l.columns, func(c column) bool { return c.entropy }) {
			t.Fatal("the function lacks a kind of row")
		}
		r, box, jacobian := NewLP(l, nil), columnsOn(l, contract.Bounds(p)), prune.NewJacobian(l.Graph, l.Bodies, l.Size(), nil)
		r.Reset(nil)
		r.Anchor([]float64{p.Vars[0].Lower, box[1].Mid(), p.Vars[2].Upper})
		r.Begin(box)
		jacobian.Enclose(box)
		r.AddSlopes(jacobian, Box{{}}, seed, make(Box, l.Size()))
		if !r.AddModels() || !r.Minimize(context.Background(), 4) || !r.Solved {
			t.Fatalf("seed %d: the relaxation has no solution", seed)
		}
		for range 50 {
			var point Box
			for _, v := range p.Vars {
				point = append(point, interval.Point(min(max(v.Lower+(v.Upper-v.Lower)*(1.6*random.Float64()-0.3), v.Lower), v.Upper)))
			}
			point = columnsOn(l, point)
			for j, x := range point {
				if x.Intersect(box[j]).IsEmpty() {
					t.Fatalf("seed %d: column %d has lost %v", seed, j, x)
				}
			}
			for i, w := range r.rows {
				var total interval.Interval
				for _, e := range r.entries[w.from:w.to] {
					total = total.Add(e.coef.Mul(point[e.column]))
				}
				if total.Intersect(w.limits).IsEmpty() {
					t.Fatalf("seed %d: row %d of column %d is %v, outside %v", seed, i, w.owner, total, w.limits)
				}
			}
		}
	}
}

// The least x + y with a*x + b*y >= 1 and b*x + a*y >= 1 is 2/(a + b), which rounding misses on either side.
func TestBoundsAreSafeAgainstRounding(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 3))
	for range 200 {
		a, b := 0.5+random.Float64(), 0.5*random.Float64()
		row := func(a, b float64) factor.Row {
			return factor.Row{Terms: []factor.Term{{Var: 0, Coef: a}, {Var: 1, Coef: b}}}
		}
		p := &factor.Problem{Vars: []factor.Variable{{Upper: 10}, {Upper: 10}}, Objectives: []factor.Objective{{Row: row(1, 1)}},
			Constraints: []factor.Constraint{{Row: row(a, b), Lower: 1, Upper: 99}, {Row: row(b, a), Lower: 1, Upper: 99}}}
		l := Lift(context.Background(), p)
		r, box := NewLP(l, nil), columnsOn(l, contract.Bounds(p))
		r.Reset(Box{{Lo: 1, Hi: 99}, {Lo: 1, Hi: 99}})
		r.Begin(box)
		r.Minimize(context.Background(), 0)
		rational := func(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }
		exact := new(big.Rat).Quo(rational(2), new(big.Rat).Add(rational(a), rational(b)))
		if bound := box[l.Goal].Lo; rational(bound).Cmp(exact) > 0 || bound < 2/(a+b)-1e-12 {
			t.Fatalf("the bound is %v, and the optimum %s", bound, exact.FloatString(20))
		}
	}
}

func TestCoercionKeepsEverySolution(t *testing.T) {
	bounded := 0
	for seed := range uint64(300) {
		random, g := rand.New(rand.NewPCG(seed, 4)), factor.NewGraph()
		power := func(j, k int) factor.Node { return g.Apply(factor.Pow, g.Var(j), g.Const(float64(k))) }
		terms := []factor.Node{power(0, 3+random.IntN(2)), power(1, 4)}
		count := 4
		if seed%3 == 0 { // quadratic, and about as often definite as not
			terms, count = []factor.Node{power(0, 2), g.Apply(factor.Mul, g.Const(9), power(1, 2)), g.Var(0),
				g.Apply(factor.Mul, g.Const(9*random.NormFloat64()), g.Apply(factor.Mul, g.Var(0), g.Var(1)))}, 0
		}
		for range count {
			terms = append(terms, g.Apply(factor.Mul, g.Const(3*random.NormFloat64()), g.Apply(factor.Mul, power(0, random.IntN(3)), power(1, random.IntN(3)))))
		}
		body, free := g.Apply(factor.Sum, terms...), factor.Variable{Lower: math.Inf(-1), Upper: math.Inf(1)}
		p := &factor.Problem{Graph: g, Vars: []factor.Variable{free, free}, Objectives: []factor.Objective{{Row: factor.Row{Expr: body}}}}
		if seed%2 == 0 {
			p.Vars[0].Lower = -3
		}
		l := Lift(context.Background(), p)
		box := columnsOn(l, contract.Bounds(p))
		box[l.Goal].Hi = 5
		if l.Coerce(box, Box{{}}, nil); box[0].IsBounded() && box[1].IsBounded() {
			bounded++
		}
		for range 300 {
			x := []float64{max(p.Vars[0].Lower, random.NormFloat64()/random.Float64()), random.NormFloat64() / random.Float64()}
			if value, _ := g.Eval(body, x, nil); value < 5 && !(box[0].Contains(x[0]) && box[1].Contains(x[1])) {
				t.Fatalf("seed %d: %v has the value %v, and is outside %v", seed, x, value, box[:2])
			}
		}
	}
	if bounded < 100 {
		t.Errorf("only %d boxes are bounded", bounded)
	}
}
