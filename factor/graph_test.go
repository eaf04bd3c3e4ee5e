package factor

import (
	"errors"
	"math"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestApplySimplifiesOnlyWhatIsExact(t *testing.T) {
	g := NewGraph()
	x, c := g.Var(0), g.Const
	logX, sinX := g.Apply(Log, x), g.Apply(Sin, x)
	for _, test := range []struct {
		node Node
		want string
	}{
		{g.Apply(Mul, x, One), "x0"},
		{g.Apply(Sum, Zero, x, Zero), "x0"},
		{g.Apply(Sum), "0"},
		{g.Apply(Sum, c(2), x, c(3)), "(+ 2 x0 3)"},
		{g.Apply(Neg, g.Apply(Neg, x)), "x0"},
		{g.Apply(Pow, x, One), "x0"},
		{g.Apply(Pow, sinX, Zero), "1"},
		{g.Apply(Pow, logX, Zero), "(^ (log x0) 0)"},
		{g.Apply(Mul, Zero, sinX), "0"},
		{g.Apply(Mul, Zero, logX), "(* 0 (log x0))"},
		{g.Apply(Mul, Zero, c(math.Inf(1))), "(* 0 +Inf)"},
		{g.Apply(Div, Zero, x), "(/ 0 x0)"},
		{g.Apply(Div, One, Zero), "(/ 1 0)"},
		{g.Apply(Div, One, c(4)), "0.25"},
		{g.Apply(Div, One, c(3)), "(/ 1 3)"},
		{g.Apply(Sum, c(1e16), One), "(+ 1e+16 1)"},
		{g.Apply(Exp, Zero), "1"},
		{g.Apply(Exp, One), "(exp 1)"},
		{g.minus(sinX, sinX), "0"},
		{g.minus(logX, logX), "(+ (log x0) (- (log x0)))"},
		{g.Apply(If, g.Apply(Less, One, Zero), logX, x), "x0"},
		{g.Apply(If, logX, x, x), "(if (log x0) x0 x0)"},
	} {
		if got := formula(g, test.node); got != test.want {
			t.Errorf("got %s, want %s", got, test.want)
		}
	}
}

func TestFoldedConstantsAreExact(t *testing.T) {
	number := rapid.Custom(func(t *rapid.T) float64 {
		return math.Ldexp(float64(rapid.IntRange(-40, 40).Draw(t, "digits")), rapid.SampledFrom([]int{0, 0, -3, 52, -54, -540, -1074, 1000}).Draw(t, "scale"))
	})
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			g, x, y := NewGraph(), number.Draw(t, "x"), number.Draw(t, "y")
			a, b := new(big.Rat).SetFloat64(x), new(big.Rat).SetFloat64(y)
			square := new(big.Rat).Mul(a, a)
			check := func(n Node, exact func() *big.Rat) {
				if value, ok := g.Constant(n); ok && (!isFinite(value) || new(big.Rat).SetFloat64(value).Cmp(exact()) != 0) {
					t.Fatalf("%v and %v were folded to %v, not %v", x, y, value, exact())
				}
			}
			check(g.Apply(Sum, g.Const(x), g.Const(y)), func() *big.Rat { return new(big.Rat).Add(a, b) })
			check(g.Apply(Mul, g.Const(x), g.Const(y)), func() *big.Rat { return new(big.Rat).Mul(a, b) })
			check(g.Apply(Div, g.Const(x), g.Const(y)), func() *big.Rat { return new(big.Rat).Quo(a, b) })
			check(g.Apply(Pow, g.Const(x), g.Const(2)), func() *big.Rat { return square })
			check(g.Apply(Pow, g.Const(x), g.Const(-2)), func() *big.Rat { return new(big.Rat).Inv(square) })
		}
	})
}

func TestApplyKeepsValuesAndDomains(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawSpecimen(t)
		pool := append([]Node{Zero, One, s.Const(-1), s.Apply(Neg, s.roots[0]), s.Apply(Log, s.Var(0))}, s.roots...)
		for op := Sum; op < Call; op++ {
			count := op.Arity()
			if count < 0 {
				count = rapid.IntRange(1, 3).Draw(t, "count")
			}
			args := rapid.SliceOfN(rapid.SampledFrom(pool), count, count).Draw(t, "args")
			var values []float64
			for _, a := range args {
				values = append(values, s.value(a))
			}
			n := s.Apply(op, args...)
			if got, want := s.value(n), op.Eval(values...); !near(got, want, 0) && !s.IsVariablePower(n) && s.tame(s.roots[0]) {
				t.Fatalf("%v%v became %s = %v, want %v", op, values, formula(s.Graph, n), got, want)
			}
		}
	})
}

func TestEvalNamesTheFaultThatMatters(t *testing.T) {
	g := NewGraph()
	x, y := g.Var(0), g.Var(1)
	logX, rootX := g.Apply(Log, x), g.Apply(Sqrt, x)
	for want, n := range map[string]Node{
		"log(-2) is undefined":       g.Apply(Sum, y, g.Apply(Exp, logX), rootX),
		"sqrt(-2) is undefined":      g.Apply(If, g.Apply(Less, y, x), logX, rootX),
		"3/0 is undefined":           g.Apply(Div, One, g.Apply(Div, y, g.shift(x, 2))),
		"(-2)^3 is undefined":        g.Apply(Pow, x, y),
		"3 mod 0 is undefined":       g.Apply(Mod, y, Zero),
		"variable 3 is not a number": g.Var(2),
	} {
		value, err := g.Eval(n, []float64{-2, 3}, nil)
		var fault *DomainError
		if !errors.As(err, &fault) || err.Error() != want || g.Op(fault.Node) != fault.Op || !math.IsNaN(value) {
			t.Errorf("got %v, %v; want %s", value, err, want)
		}
	}
	if value, err := g.Eval(g.Apply(If, g.Apply(Less, x, y), y, logX), []float64{-2, 3}, nil); value != 3 || err != nil {
		t.Errorf("an untaken branch gave %v, %v", value, err)
	}
}

func TestDiffReadsWell(t *testing.T) {
	for want, build := range map[string]func(g *Graph, x, y Node) Node{
		"(* 2 x0)":              func(g *Graph, x, _ Node) Node { return g.square(x) },
		"(* 15 (^ x0 2))":       func(g *Graph, x, _ Node) Node { return g.Apply(Mul, g.Const(5), g.Apply(Pow, x, g.Const(3))) },
		"(- (/ 1 (^ x0 2)))":    func(g *Graph, x, _ Node) Node { return g.Apply(Div, One, x) },
		"(/ (cos x0) (sin x0))": func(g *Graph, x, _ Node) Node { return g.Apply(Log, g.Apply(Sin, x)) },
		"(- (exp (- x0)))":      func(g *Graph, x, _ Node) Node { return g.Apply(Exp, g.Apply(Neg, x)) },
		"(log x1)":              func(g *Graph, x, y Node) Node { return g.Apply(Mul, x, g.Apply(Log, y)) },
		"(if (<= x0 x1) 1 0)":   func(g *Graph, x, y Node) Node { return g.Apply(Min, x, y) },
		"(* (^ 2 x0) (log 2))":  func(g *Graph, x, _ Node) Node { return g.Apply(Pow, g.Const(2), x) },
		"(/ 1 (* 2 (sqrt x0)))": func(g *Graph, x, _ Node) Node { return g.Apply(Sqrt, x) },
		"0":                     func(g *Graph, x, y Node) Node { return g.Apply(Sum, g.Apply(Floor, x), g.Apply(Pow, Zero, x), y) },
	} {
		g := NewGraph()
		if got := formula(g, g.Diff(build(g, g.Var(0), g.Var(1)), 0)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestDiffAgreesWithDifferences(t *testing.T) {
	checked := 0
	rapid.Check(t, func(t *rapid.T) {
		s := drawSpecimen(t)
		for _, n := range s.roots {
			for _, j := range s.Variables(n) {
				d := s.Diff(n, int(j))
				got, want := s.value(d), s.difference(n, int(j), 1e-6)
				if !isFinite(got+want+s.value(n)) || !s.tame(n) || !s.tame(d) || !near(want, s.difference(n, int(j), 1e-5), 1e-6) {
					continue
				}
				if checked++; !near(got, want, 1e-4) {
					t.Fatalf("derivative of %s by x%d is %v, want %v", formula(s.Graph, n), j, got, want)
				}
			}
		}
	})
	if checked < 100 {
		t.Errorf("only %d derivatives were checked", checked)
	}
}

func TestCollect(t *testing.T) {
	g := NewGraph()
	x, y, z := g.Var(0), g.Var(1), g.Var(2)
	curved := g.minus(g.square(x), g.square(y))
	inner := g.Apply(Sum, y, g.Const(4), curved, z)
	n := g.Apply(Sum, g.Apply(Div, inner, g.Const(2)), g.Apply(Mul, x, g.Apply(Sqrt, g.Const(2))), g.scale(-0.5, z), y)
	row, constant := g.Collect(n)
	if want := []Term{{1, 1.5}, {0, math.Sqrt2}}; !slices.Equal(row.Terms, want) || constant != 2 || row.Expr != g.scale(0.5, curved) {
		t.Errorf("got %v + %v + %s", row.Terms, constant, formula(g, row.Expr))
	}

	doubled := x
	for range 200 {
		doubled = g.Apply(Sum, doubled, doubled)
	}
	if row, _ := g.Collect(doubled); !slices.Equal(row.Terms, []Term{{0, 0x1p200}}) || row.Expr != Zero {
		t.Errorf("shared sums gave %v", row)
	}
}

func TestCollectAndImportKeepValues(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawSpecimen(t)
		n := s.Apply(Sum, s.Apply(Div, s.roots[0], s.Const(3)), s.scale(2, s.roots[1]), s.neg(s.roots[2]))
		want := s.value(n)
		row, got := s.Collect(n)
		got += s.value(row.Expr)
		for _, term := range row.Terms {
			got += term.Coef * s.x[term.Var]
		}
		if !near(got, want, 1e-10) && s.tame(n) {
			t.Fatalf("%s collects to %v, want %v", formula(s.Graph, n), got, want)
		}

		mirror := specimen{Graph: NewGraph(), x: slices.Clone(s.x), params: s.params}
		slices.Reverse(mirror.x)
		copied := mirror.Import(s.Graph, []Node{n}, func(j int) Node { return mirror.Var(testVariables - 1 - j) })[0]
		if got := mirror.value(copied); !near(got, want, 0) || len(mirror.Variables(copied)) != len(s.Variables(n)) {
			t.Fatalf("%s imports to %v, want %v", formula(s.Graph, n), got, want)
		}
	})
}

func TestDeepGraph(t *testing.T) {
	const depth = 100_000
	g := NewGraph()
	n := g.Var(7)
	for range depth {
		n = g.Apply(Sum, n, g.Var(7))
	}
	if value, err := g.Eval(g.Diff(n, 7), nil, nil); value != depth+1 || err != nil {
		t.Errorf("got %v, %v", value, err)
	}
	if got := g.Variables(n); !slices.Equal(got, []int32{7}) {
		t.Errorf("got variables %v", got)
	}
}
