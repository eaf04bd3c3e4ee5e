package factor

import (
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"
)

func TestValues(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		op   Op
		args []float64
		want float64
	}{
		{Sum, nil, 0}, {Sum, []float64{1, 2, 3}, 6}, {Min, []float64{3, 1, 2}, 1}, {Max, []float64{3, nan, 2}, nan},
		{Div, []float64{1, 0}, nan}, {Log, []float64{0}, nan}, {Sqrt, []float64{-1}, nan}, {Atanh, []float64{1}, nan},
		{Pow, []float64{0, 0}, 1}, {Pow, []float64{nan, 0}, nan}, {Pow, []float64{1, nan}, nan}, {Pow, []float64{0, -1}, nan},
		{Pow, []float64{-2, 3}, -8}, {Pow, []float64{-2, 0.5}, nan}, {Pow, []float64{10, -5}, 1e-5}, {Pow, []float64{10, 22}, 1e22},
		{Pow, []float64{2, -1074}, 5e-324}, {Pow, []float64{10, 400}, inf}, {Pow, []float64{4, 2.5}, 32},
		{Mod, []float64{-7, 3}, 2}, {Mod, []float64{7, -3}, -2}, {Mod, []float64{7, 0}, nan},
		{Round, []float64{-2.5}, -3}, {Log10, []float64{1000}, 3}, {Log10, []float64{1e-7}, -7},
		{Atan2, []float64{math.Copysign(0, -1), -1}, math.Pi}, {Atan2, []float64{-1e-300, -1e300}, -math.Pi},
		{If, []float64{0, nan, 2}, 2}, {If, []float64{nan, 1, 2}, nan}, {Less, []float64{nan, 1}, nan},
		{And, []float64{0, nan}, 0}, {And, []float64{2, 3}, 1}, {Or, []float64{2, nan}, 1}, {Or, []float64{0, nan}, nan},
		{Mul, []float64{1}, nan}, {Var, nil, nan},
	} {
		if got := c.op.Eval(c.args...); !near(got, c.want, 0) {
			t.Errorf("%v%v = %v, want %v", c.op, c.args, got, c.want)
		}
	}
}

// These are the places where package math is far off.
func TestHardValues(t *testing.T) {
	for name, c := range map[string][2]float64{
		"exp":  {Exp.Eval(709.75), bigExp(709.75)},
		"cosh": {Cosh.Eval(-709.75), bigExp(709.75) / 2},
		"sinh": {Sinh.Eval(-709.75), -bigExp(709.75) / 2},
		"log":  {Log.Eval(0x1p-1073), -1073 * math.Ln2},
		"pow":  {Pow.Eval(0x1p-1072, 0.25), 0x1p-268},
		"acos": {Acos.Eval(1 - 0x1p-53), 0x1p-26},
		"asin": {Asin.Eval(1 - 0x1p-53), math.Pi/2 - 0x1p-26},
	} {
		if ulps(c[0], c[1]) > 4 {
			t.Errorf("%s: got %v, want %v", name, c[0], c[1])
		}
	}
}

func TestWholePowersAreRoundedCorrectly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x, n := drawPoint(t, 1)[0], rapid.IntRange(-60, 60).Draw(t, "n")
		exact := big.NewRat(1, 1)
		for range max(n, -n) {
			exact.Mul(exact, new(big.Rat).SetFloat64(x))
		}
		if n < 0 {
			exact.Inv(exact)
		}
		if want, _ := exact.Float64(); Pow.Eval(x, float64(n)) != want {
			t.Fatalf("%v^%d = %v, want %v", x, n, Pow.Eval(x, float64(n)), want)
		}
	})
}

func TestFunctionNames(t *testing.T) {
	for op := range opCount {
		found, ok := Function(op.String())
		if want := Sqrt <= op && op <= Trunc; ok != want || ok && found != op {
			t.Errorf("Function(%q) = %v, %v", op, found, ok)
		}
	}
}

// The table's derivatives must match differences of its values, and its shapes the signs of its derivatives.
func TestTableIsConsistent(t *testing.T) {
	for op := Neg; op < If; op++ {
		if op.Arity() < 0 {
			continue
		}
		g := NewGraph()
		n := g.Apply(op, []Node{g.Var(0), g.Var(1)}[:op.Arity()]...)
		checked := 0
		for a := -2.93; a < 3; a += 0.217 {
			s := specimen{Graph: g, x: []float64{a, 1.3}}
			if math.IsNaN(s.value(n)) {
				continue
			}
			checked++
			for i := range op.Arity() {
				if got, want := s.value(g.partial(n, i)), s.difference(n, i, 1e-6); !near(got, want, 1e-6) {
					t.Errorf("%v at %v: derivative %d is %v, want %v", op, a, i, got, want)
				}
				for j := range op.Arity() {
					if got, want := s.value(g.secondPartial(n, i, j)), s.difference(g.partial(n, i), j, 1e-6); !near(got, want, 1e-6) {
						t.Errorf("%v at %v: derivative %d, %d is %v, want %v", op, a, i, j, got, want)
					}
				}
			}
			slopeSign := [...]float64{rising: 1, falling: -1, valley: a}[op.info().slope]
			bendSign := [...]float64{convex: 1, concave: -1, convexConcave: -a, concaveConvex: a}[op.info().curvature]
			if slopeSign*s.value(g.partial(n, 0)) < 0 || bendSign*s.value(g.secondPartial(n, 0, 0)) < 0 {
				t.Errorf("%v at %v does not have the shape that the table says", op, a)
			}
		}
		if checked < 8 {
			t.Errorf("%v is defined at only %d points", op, checked)
		}
	}
}

func (s specimen) difference(n Node, j int, h float64) float64 {
	x := s.x[j]
	defer func() { s.x[j] = x }()
	s.x[j] = x + h
	above := s.value(n)
	s.x[j] = x - h
	return (above - s.value(n)) / (2 * h)
}

func ulps(got, want float64) float64 {
	if near(got, want, 0) {
		return 0
	}
	if !isFinite(got - want) {
		return math.Inf(1)
	}
	return math.Abs(got-want) / (math.Abs(want) - math.Nextafter(math.Abs(want), -1))
}

func wide(x float64) *big.Float { return new(big.Float).SetPrec(160).SetFloat64(x) }

// wideExp sums the series at x/2^16, and squares it back.
func wideExp(x float64) *big.Float {
	r, sum, term := wide(x), wide(1), wide(1)
	r.SetMantExp(r, -16)
	for k := 1.0; k < 20; k++ {
		sum.Add(sum, term.Quo(term.Mul(term, r), wide(k)))
	}
	for range 16 {
		sum.Mul(sum, sum)
	}
	return sum
}

func bigExp(x float64) float64 {
	value, _ := wideExp(x).Float64()
	return value
}

// wideLog corrects a close guess by one Newton step.
func wideLog(x float64) *big.Float {
	guess, y := log(x), wide(x)
	y.Sub(y.Mul(y, wideExp(-guess)), wide(1))
	return y.Add(y, wide(guess))
}
