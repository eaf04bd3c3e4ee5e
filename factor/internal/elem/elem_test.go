package elem

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/factor/internal/oracle"
)

var functions = map[factor.Op]func(float64) (lo, hi float64){
	factor.Exp: Exp, factor.Log: Log, factor.Log10: Log10, factor.Asin: Asin, factor.Acos: Acos, factor.Atan: Atan,
	factor.Sinh: Sinh, factor.Cosh: Cosh, factor.Tanh: Tanh, factor.Asinh: Asinh, factor.Acosh: Acosh, factor.Atanh: Atanh,
	factor.Sin: func(x float64) (lo, hi float64) { return Reduce(x).Sin(0) },
	factor.Cos: func(x float64) (lo, hi float64) { return Reduce(x).Sin(1) },
	factor.Tan: func(x float64) (lo, hi float64) { return Reduce(x).Tan() },
}

// closest is the float64 that comes closest to a multiple of pi/2.
const closest = 6381956970095103 * 0x1p797

// argument draws from where the kernels change method, and where those of package math fail.
func argument(r *rand.Rand) float64 {
	seams := []float64{1, small, 1.0 / 16, far, huge, math.Pi / 4, 0x1p20, 709.78, 710.47, 745.13, 708.4, 0.75, 1.5, 1 + 1.0/256,
		1 - 1.0/256, 1.0 / 64, math.Sqrt2 / 2, 1000, 1e22, math.Pi / 2 * float64(r.IntN(1<<r.IntN(40))), closest}
	x := seams[r.IntN(len(seams))] * float64(1-2*r.IntN(2))
	switch r.IntN(4) {
	case 0:
		return x
	case 1:
		return x * (1 + math.Ldexp(2*r.Float64()-1, -r.IntN(54)))
	}
	return oracle.Number(r)
}

// checkBounds demands that they hold the value, and have at most one number between them.
func checkBounds(t *testing.T, lo, hi float64, value *big.Float, what ...any) {
	t.Helper()
	// The value may be a float64, which the reference misses in its last bits.
	value = new(big.Float).SetPrec(value.Prec() - 60).Set(value)
	if !(lo <= hi) || value.Cmp(big.NewFloat(lo)) < 0 || value.Cmp(big.NewFloat(hi)) > 0 {
		t.Fatalf("%v: [%v, %v] misses %.30g", what, lo, hi, value)
	}
	if inf := math.Inf(1); hi > math.Nextafter(math.Nextafter(lo, inf), inf) {
		t.Fatalf("%v: [%v, %v] is too wide", what, lo, hi)
	}
}

func TestBoundsAreSoundAndTight(t *testing.T) {
	for op, f := range functions {
		r := rand.New(rand.NewPCG(uint64(op), 1))
		for range oracle.Rounds(2500) {
			x := argument(r)
			_, e := math.Frexp(x)
			// Near 0 a function differs from its argument only in the bits from -2e on.
			if value, _ := oracle.Function(op, big.NewFloat(x), uint(130+2*max(0, -e))); value != nil {
				lo, hi := f(x)
				checkBounds(t, lo, hi, value, op, x)
			}
		}
	}
}

func TestFunctionsOfTwoArguments(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 1))
	for range oracle.Rounds(5000) {
		x, y := argument(r), argument(r)
		lo, hi := Atan2(y, x)
		checkBounds(t, lo, hi, oracle.Atan2(big.NewFloat(y), big.NewFloat(x), 200), "atan2", y, x)
		if x = math.Abs(x); x == 0 || x == 1 {
			continue
		}
		_, e := math.Frexp(x)
		y = []float64{y, float64(r.IntN(130) - 65), (1500*r.Float64() - 750) / math.Log1p(max(x-1, -0.5)), 1000 / (float64(e) + 0.5)}[r.IntN(4)]
		if value, ok := oracle.Pow(big.NewFloat(x), big.NewFloat(y), 200); ok {
			lo, hi := Pow(x, y)
			checkBounds(t, lo, hi, value, "pow", x, y)
		}
	}
}

func (x double) big() *big.Float {
	return new(big.Float).SetPrec(300).Add(big.NewFloat(x.hi), big.NewFloat(x.lo))
}

func relativeError(got, want *big.Float) float64 {
	e, _ := new(big.Float).Quo(new(big.Float).SetPrec(100).Sub(got, want), want).Float64()
	return math.Abs(e)
}

// The bounds would seldom show an error a little beyond maxError, so each argued bound is tested by itself.
func TestKernelsKeepTheirErrorBounds(t *testing.T) {
	uniform := func(lo, hi float64) func(*rand.Rand) float64 {
		return func(r *rand.Rand) float64 { return lo + (hi-lo)*r.Float64() }
	}
	sinh := func(x float64) *big.Float { s, _ := sinhCosh(x); return s.big() }
	logarithm := func(x float64) *big.Float { return log(single(x)).big() }
	sine := func(x float64) *big.Float { a := Reduce(x); return a.sine(a.turns).big() }
	for _, c := range []struct {
		op     factor.Op
		bound  float64
		draw   func(*rand.Rand) float64
		kernel func(float64) *big.Float
	}{
		{factor.Exp, 0x1p-64, uniform(-746, 711), func(x float64) *big.Float {
			m, k := exp(single(x))
			return new(big.Float).SetMantExp(m.big(), k)
		}},
		{factor.Log, logError, uniform(0.7, 1.6), logarithm},
		{factor.Log, logError, uniform(0.98, 1.02), logarithm},
		{factor.Sinh, 0x1p-59, uniform(0.01, 0.2), sinh},
		{factor.Sin, 0x1p-60, uniform(-7, 7), sine},
		{factor.Sin, 0x1p-60, uniform(0, 0.05), sine},
		{factor.Sin, 0x1p-60, func(r *rand.Rand) float64 { return math.Pi * float64(1+r.IntN(1<<20)) }, sine},
		{factor.Sin, 0x1p-60, func(r *rand.Rand) float64 { return math.Ldexp(1+r.Float64(), r.IntN(1024)) }, sine},
		{factor.Atan, 0x1p-62, uniform(0, 1.5), func(x float64) *big.Float { return direction(single(x), one).big() }},
		{factor.Asin, 0x1p-62, uniform(0, 0.05), func(x float64) *big.Float { return direction(single(x), complement(x)).big() }},
		{factor.Acos, 0x1p-62, func(r *rand.Rand) float64 { return math.Cos(math.Ldexp(2+r.Float64(), -r.IntN(26))) },
			func(x float64) *big.Float { return direction(complement(x), single(x)).big() }},
	} {
		r, worst := rand.New(rand.NewPCG(3, 1)), 0.0
		for range oracle.Rounds(3000) {
			x := c.draw(r)
			want, _ := oracle.Function(c.op, big.NewFloat(x), 100)
			worst = max(worst, relativeError(c.kernel(x), want))
		}
		if t.Logf("%v: 2^%.1f", c.op, math.Log2(worst)); !(worst < c.bound) {
			t.Errorf("%v errs by %g, beyond its bound of %g", c.op, worst, c.bound)
		}
	}
}

func TestConstantsAndTables(t *testing.T) {
	at := func(op factor.Op, x float64) *big.Float { y, _ := oracle.Function(op, big.NewFloat(x), 200); return y }
	check := func(name string, got double, want *big.Float) {
		if want.Sign() == 0 && got != (double{}) || want.Sign() != 0 && relativeError(got.big(), want) > 0x1p-94 {
			t.Errorf("%s: got %v, want %.35g", name, got, want)
		}
	}
	check("ln2", ln2, at(factor.Log, 2))
	check("log10E", log10E, new(big.Float).Quo(big.NewFloat(1), at(factor.Log, 10)))
	for i, entry := range twoToThe {
		want, _ := oracle.Pow(big.NewFloat(2), big.NewFloat(float64(i)/64), 200)
		check("power of two", entry, want)
	}
	for _, entry := range logarithms {
		check("logarithm", entry.value.neg(), at(factor.Log, entry.inverse))
	}
	for i, entry := range sines {
		check("sine", entry.sin, at(factor.Sin, float64(i)/32))
		check("cosine", entry.cos, at(factor.Cos, float64(i)/32))
	}
	for i, entry := range arctangent {
		check("arctangent", entry, at(factor.Atan, float64(i)/32))
	}

	quarter := new(big.Float).SetMantExp(oracle.Pi(), -1)
	if got := halfPi.big(); relativeError(got.Add(got, big.NewFloat(halfPiTail)), quarter) > 0x1p-163 {
		t.Error("the parts of pi/2 are wrong")
	}
	want, _ := new(big.Float).Quo(new(big.Float).SetMantExp(big.NewFloat(1), 64*(len(twoOverPi)-1)), quarter).Int(nil)
	got := new(big.Int)
	for _, word := range twoOverPi {
		got.Lsh(got, 64).Or(got, new(big.Int).SetUint64(word))
	}
	if got.Cmp(want) != 0 {
		t.Error("the digits of 2/pi are wrong")
	}
}
