package interval

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/oracle"
)

func TestRules(t *testing.T) {
	type box = []Interval
	pi, huge := Pi(), math.MaxFloat64
	for _, c := range []struct {
		op    factor.Op
		args  box
		want  Interval
		grade Grade
	}{
		{factor.Sum, box{{1, 2}, {3, inf}, {-1, -1}}, Interval{3, inf}, Smooth},
		{factor.Sum, box{{huge, huge}, {huge, huge}}, Interval{huge, inf}, Smooth},
		{factor.Sum, box{line, Empty()}, Empty(), Partial},
		{factor.Mul, box{{}, line}, Interval{}, Smooth},
		{factor.Mul, box{{-2, 3}, {-5, 4}}, Interval{-15, 12}, Smooth},
		{factor.Div, box{{1, 2}, {0, 4}}, Interval{0.25, inf}, Partial},
		{factor.Div, box{{1, 2}, {-4, 0}}, Interval{-inf, -0.25}, Partial},
		{factor.Div, box{{1, 2}, {-1, 4}}, line, Partial},
		{factor.Div, box{{}, {-1, 4}}, Interval{}, Partial},
		{factor.Div, box{{1, 2}, {}}, Empty(), Partial},
		{factor.Pow, box{{-2, 3}, {3, 3}}, Interval{-8, 27}, Smooth},
		{factor.Pow, box{{-2, 4}, {-2, -2}}, Interval{1.0 / 16, inf}, Partial},
		{factor.Pow, box{{-2, 3}, {}}, Interval{1, 1}, Smooth},
		{factor.Pow, box{{-2, 9}, {0.5, 0.5}}, Interval{0, 3}, Partial},
		{factor.Pow, box{{-2, -2}, {2.5, 3.5}}, Interval{-8, -8}, Partial},
		{factor.Pow, box{{2, 2}, {100, 100}}, Interval{0x1p100, 0x1p100}, Smooth},
		{factor.Sqrt, box{{0, 4}}, Interval{0, 2}, Continuous},
		{factor.Sqrt, box{{-1, 4}}, Interval{0, 2}, Partial},
		{factor.Log, box{{0, 1}}, Interval{-inf, 0}, Partial},
		{factor.Log, box{{-1, 0}}, Empty(), Partial},
		{factor.Log10, box{{1, 1e22}}, Interval{0, 22}, Smooth},
		{factor.Exp, box{{-inf, 0}}, Interval{0, 1}, Smooth},
		{factor.Sin, box{{0, 2}}, Interval{0, 1}, Smooth},
		{factor.Cos, box{{0, 4}}, unit, Smooth},
		{factor.Tan, box{{1, 2}}, line, Partial},
		{factor.Acos, box{unit}, Interval{0, pi.Hi}, Continuous},
		{factor.Atanh, box{{1, 2}}, Empty(), Partial},
		{factor.Atan2, box{{}, {-2, -1}}, pi, Smooth},
		{factor.Atan2, box{{-1, 0}, {-2, -1}}, Interval{-pi.Hi, pi.Hi}, Defined},
		{factor.Atan2, box{{0, 1}, {}}, Interval{0, pi.Hi / 2}, Defined},
		{factor.Abs, box{{-3, 2}}, Interval{0, 3}, Continuous},
		{factor.Abs, box{{-3, 0}}, Interval{0, 3}, Smooth},
		{factor.Min, box{{0, 3}, {1, 2}}, Interval{0, 2}, Continuous},
		{factor.Floor, box{{1, 1.5}}, Interval{1, 1}, Smooth},
		{factor.Round, box{{-0.5, 1.5}}, Interval{-1, 2}, Defined},
		{factor.Mod, box{{7, 8}, {3, 3}}, Interval{1, 2}, Smooth},
		{factor.Mod, box{{7, 10}, {-3, -3}}, Interval{-3, 0}, Defined},
		{factor.Mod, box{{1e300, 1e300}, {1, 1}}, Interval{}, Smooth},
		{factor.Less, box{{0, 1}, {1, 2}}, Interval{0, 1}, Defined},
		{factor.LessEq, box{{0, 1}, {1, 2}}, Interval{1, 1}, Smooth},
		{factor.If, box{{1, 1}, {2, 3}, Empty()}, Interval{2, 3}, Smooth},
		{factor.If, box{{0, 1}, {2, 3}, Empty()}, Interval{2, 3}, Partial},
		{factor.And, box{{}, Empty()}, Interval{}, Smooth},
		{factor.Or, box{{0, 1}, {5, 6}}, Interval{1, 1}, Defined},
	} {
		var args []Enclosure
		for _, a := range c.args {
			args = append(args, Leaf(a))
		}
		if got, want := Apply(c.op, args...), (Enclosure{c.want, c.grade}); got != want {
			t.Errorf("%v %v: got %v, want %v", c.op, c.args, got, want)
		}
	}
	if got := VariablePow(Leaf(Interval{-2, 0}), Leaf(Interval{2, 2})); got != (Enclosure{Interval{}, Partial}) {
		t.Errorf("a variable power of [-2, 0]: got %v", got)
	}
}

func TestEveryFunctionHasARow(t *testing.T) {
	for op := factor.Sum; op < factor.Call; op++ {
		args := []Enclosure{Leaf(Point(1)), Leaf(Point(1)), Leaf(Point(1))}
		if op == factor.Atanh {
			args[0] = Leaf(Point(0.5))
		}
		if got := Apply(op, args[:max(op.Arity(), -2*op.Arity())]...); !(got.Width() < 1e-15) || got.Grade == Partial {
			t.Errorf("%v: got %v", op, got)
		}
	}
}

func TestMidAndRad(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 10000 {
		a, b := oracle.Number(r), pick(r.IntN(10) == 0, inf, oracle.Number(r))
		x := New(min(a, b), max(a, b))
		if m, rad := x.Mid(), x.Rad(); !x.Contains(m) || math.IsInf(m, 0) || !x.In(Point(m).Add(Interval{-rad, rad})) {
			t.Fatalf("%v has the middle %v and the radius %v", x, m, rad)
		}
	}
}

func TestDecimalsAreRoundedOutward(t *testing.T) {
	for want, got := range map[string]string{
		"[0.1, 0.100001]":      Point(0.1).Text(6),
		"[-1e+03, 1e+03]":      Interval{-999.5, 999.5}.Text(3),
		"[0.25, 1200]":         Interval{0.25, 1200}.Text(4),
		"[4.9e-324, Infinity]": Interval{5e-324, inf}.Text(2),
		"[-0.00013, 0]":        Interval{-0.000123, math.Copysign(0, -1)}.Text(2),
		"empty":                Empty().String(),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	r := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		x, digits := oracle.Number(r), 1+r.IntN(18)
		lo, hi := Point(x).Decimals(digits)
		a, _ := new(big.Rat).SetString(lo)
		b, _ := new(big.Rat).SetString(hi)
		exact := new(big.Rat).SetFloat64(x)
		if a.Cmp(exact) > 0 || b.Cmp(exact) < 0 {
			t.Fatalf("%v is not between %s and %s", x, lo, hi)
		}
		if x == 0 {
			continue
		}
		if gap, _ := b.Quo(b.Sub(b, a), exact).Float64(); math.Abs(gap) > math.Pow10(1-digits)*1.001 {
			t.Fatalf("%v to %d digits: %s and %s are too far apart", x, digits, lo, hi)
		}
	}
}

// Repeated symbolic derivatives are an independent source of Taylor coefficients.
func TestSeries(t *testing.T) {
	const order = 6
	check := func(g *factor.Graph, f factor.Node, series func([]Interval, Interval) Grade) {
		roots, factorial := []factor.Node{f}, 1.0
		for k := 1.0; k <= order; k++ {
			f, factorial = g.Diff(f, 0), factorial*k
			roots = append(roots, g.Apply(factor.Div, f, g.Const(factorial)))
		}
		for _, x := range []float64{-1.7, -0.4, 0.3, 1.2} {
			var thin, wide [order + 1]Interval
			if series(thin[:], Point(x)) != Smooth {
				continue
			}
			series(wide[:], Interval{x - 0.35, x + 0.1})
			for k, v := range oracle.Eval(g, roots, []float64{x}) {
				if !v.Known() || v.Outside(thin[k].Lo, thin[k].Hi) || v.Outside(wide[k].Lo, wide[k].Hi) || thin[k].Width() > 1e-11*(1+thin[k].Mag()) {
					t.Errorf("%v at %v, coefficient %d: got %v and %v, want %v", g.Op(roots[0]), x, k, thin[k], wide[k], v)
				}
			}
		}
	}
	g := factor.NewGraph()
	for i := range functions {
		if op := factor.Op(i); lookUp(op) != nil {
			check(g, g.Apply(op, g.Var(0)), func(c []Interval, x Interval) Grade { return Series(c, op, x) })
		}
	}
	for _, y := range []float64{-3, -1, -0.25, 1.5, 3, 9} {
		check(g, g.Apply(factor.Pow, g.Var(0), g.Const(y)), func(c []Interval, x Interval) Grade { return PowSeries(c, x, Point(y)) })
	}
}
