package mccormick

import (
	"math"
	"math/big"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/oracle"
	"github.com/mdl-lang/mdl/factor/interval"
)

// terms returns the exact sum of the terms of f.
func terms(f Affine, x []float64) *big.Float {
	sum := new(big.Float).SetPrec(4400)
	for _, t := range f.Terms {
		sum.Add(sum, new(big.Float).SetPrec(106).Mul(big.NewFloat(t.Coef), big.NewFloat(x[t.Var])))
	}
	return sum
}

func TestRandomExpressionsAreEnclosed(t *testing.T) {
	inf, sloped := math.Inf(1), 0
	for seed := range uint64(oracle.Rounds(3000)) {
		s := oracle.Draw(seed)
		box := make([]interval.Interval, oracle.Variables)
		for j := range box {
			box[j] = interval.New(s.Lo[j], s.Hi[j])
		}
		natural := make([]interval.Enclosure, len(s.Roots))
		interval.NewEvaluator(s.Graph, s.Roots...).Eval(natural, box, nil)
		e, x := NewEvaluator(s.Graph, s.Roots...), s.Point()
		all := [2][]Relaxation{make([]Relaxation, len(s.Roots)), make([]Relaxation, len(s.Roots))}
		e.Eval(all[0], box, nil, nil)
		e.Eval(all[1], box, x, nil)
		bounds := make([]interval.Enclosure, len(s.Roots))
		e.Bound(bounds, box, nil)
		for k := range 5 {
			for i, v := range oracle.Eval(s.Graph, s.Roots, x) {
				for _, r := range [...]Relaxation{all[0][i], all[1][i]} {
					if v.Outside(r.Lo, r.Hi) || v.Outside(bounds[i].Lo, bounds[i].Hi) || v.Undefined && r.Grade != interval.Partial ||
						!r.In(natural[i].Interval) ||
						v.Minus(terms(r.Under, x)).Outside(r.Under.Constant, inf) || v.Minus(terms(r.Over, x)).Outside(-inf, r.Over.Constant) ||
						k == 0 && v.Outside(all[1][i].Convex, all[1][i].Concave) {
						t.Fatalf("%s: got %v, %v and %v, but at %v it is %v", s.Describe(i), r.Enclosure, r.Under, r.Over, x, v)
					}
					if v.Known() && i >= oracle.Variables && len(r.Under.Terms) > 0 {
						sloped++
					}
				}
			}
			x = s.Point()
		}
	}
	if sloped < 30000 {
		t.Errorf("only %d comparisons had a slope", sloped)
	}
}

func TestKnownEnvelopes(t *testing.T) {
	g := factor.NewGraph()
	x, y := g.Var(0), g.Var(1)
	for _, c := range []struct {
		name                         string
		root                         factor.Node
		lo, hi, at                   float64
		convex, concave, under, over float64 // the last two are slopes; NaN is not checked
	}{
		{"x^2", g.Apply(factor.Mul, x, x), -1, 3, 2, 4, 7, 4, 2},
		{"exp", g.Apply(factor.Exp, x), 0, 1, 0.5, math.Exp(0.5), (1 + math.E) / 2, math.Exp(0.5), math.E - 1},
		{"abs", g.Apply(factor.Abs, x), -1, 3, 1, 1, 2, 1, 0.5},
		{"sqrt", g.Apply(factor.Sqrt, x), -1, 4, 1, 0.5, 1, 0.5, 0.5},
		// The tangents of x^3 at 1/2 and -1/2 go through the ends.
		{"x^3", g.Apply(factor.Pow, x, g.Const(3)), -1, 1, 0.2, -0.1, 0.4, 0.75, 0.75},
		{"sin", g.Apply(factor.Sin, x), -2, 8, 2, -1, 1, 0, 0},
		{"x*y", g.Apply(factor.Mul, x, y), 1, 3, 1.5, 3.5, 5.5, 1, 5},
		{"max", g.Apply(factor.Max, g.Apply(factor.Mul, x, x), x), 0, 2, 0.5, 0.5, math.NaN(), 1, math.NaN()},
	} {
		got := make([]Relaxation, 1)
		NewEvaluator(g, c.root).Eval(got, []interval.Interval{{Lo: c.lo, Hi: c.hi}, {Lo: 1, Hi: 5}}, []float64{c.at, 3}, nil)
		slope := func(f Affine) float64 { s, _ := terms(f, []float64{1, 0}).Float64(); return s }
		r := got[0]
		for _, pair := range [][2]float64{{r.Convex, c.convex}, {r.Concave, c.concave}, {slope(r.Under), c.under}, {slope(r.Over), c.over}} {
			if math.Abs(pair[0]-pair[1]) > 1e-6 {
				t.Errorf("%s: got %v and %v, with %v and %v", c.name, r.Convex, r.Concave, r.Under, r.Over)
			}
		}
	}
}

func TestFreeVariablesKeepExactCuts(t *testing.T) {
	g, got := factor.NewGraph(), make([]Relaxation, 1)
	root := g.Apply(factor.Sum, g.Apply(factor.Mul, g.Const(0.1), g.Var(0)), g.Apply(factor.Pow, g.Var(1), g.Const(2)))
	NewEvaluator(g, root).Eval(got, []interval.Interval{interval.Entire(), interval.Entire()}, []float64{0, 3}, nil)
	if u := got[0].Under; u.Constant != -9 || len(u.Terms) != 2 || u.Terms[0].Coef != 0.1 || u.Terms[1].Coef != 6 || !math.IsInf(got[0].Over.Constant, 1) {
		t.Errorf("got %v and %v", u, got[0].Over)
	}
}

func relaxer(m oracle.Model, radius float64) func() *Relaxation {
	var box []interval.Interval
	for _, x := range m.Box(radius) {
		box = append(box, interval.New(x[0], x[1]))
	}
	e, got := NewEvaluator(m.Graph, m.Root), make([]Relaxation, 1)
	return func() *Relaxation { e.Eval(got, box, nil, nil); return &got[0] }
}

func TestQuadraticConvergenceWithoutAllocating(t *testing.T) {
	for _, m := range oracle.Models() {
		relax := relaxer(m, 1e-4)
		large, small := relaxer(m, 1e-3)(), relax()
		if ratio := (large.Concave - large.Convex) / (small.Concave - small.Convex); !(90 < ratio && ratio < 110) {
			t.Errorf("%s: the gap falls %v times on a box ten times smaller", m.Name, ratio)
		}
		if n := testing.AllocsPerRun(3, func() { relax() }); n != 0 {
			t.Errorf("%s: %v allocations", m.Name, n)
		}
	}
}

func BenchmarkEval(b *testing.B) {
	for _, m := range oracle.Models() {
		b.Run(m.Name, func(b *testing.B) {
			relax := relaxer(m, 0.01)
			b.ReportAllocs()
			for b.Loop() {
				relax()
			}
		})
	}
}
