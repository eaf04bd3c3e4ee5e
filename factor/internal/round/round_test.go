package round

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/mdl-lang/mdl/factor/internal/oracle"
)

// directed rounds an exact number both ways.
func directed(x *big.Rat) (down, up float64) {
	f, _ := x.Float64()
	f = max(-math.MaxFloat64, min(f, math.MaxFloat64))
	switch exact(f).Cmp(x) {
	case 1:
		return math.Nextafter(f, math.Inf(-1)), f
	case -1:
		return f, math.Nextafter(f, math.Inf(1))
	}
	return f, f
}

func exact(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }

func TestResultsAreThoseOfDirectedRounding(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for i := range 20000 {
		a, b := oracle.Number(r), oracle.Number(r)
		if i%4 == 0 && a != 0 { // a product near underflow
			b = max(-1e300, min(math.Ldexp(r.Float64(), -960-r.IntN(130))/a, 1e300))
		}
		check := func(name string, down, up float64, want *big.Rat) {
			if lo, hi := directed(want); down != lo || up != hi {
				t.Fatalf("%x %s %x: got %x and %x, want %x and %x", a, name, b, down, up, lo, hi)
			}
		}
		check("+", AddDown(a, b), AddUp(a, b), new(big.Rat).Add(exact(a), exact(b)))
		check("*", MulDown(a, b), MulUp(a, b), new(big.Rat).Mul(exact(a), exact(b)))
		if b = math.Abs(b); b == 0 {
			continue
		}
		check("/", DivDown(a, b), DivUp(a, b), new(big.Rat).Quo(exact(a), exact(b)))
		lo, hi := SqrtDown(b), SqrtUp(b)
		side := func(root float64) int { return new(big.Rat).Mul(exact(root), exact(root)).Cmp(exact(b)) }
		if side(lo) != -side(hi) || side(lo) > 0 || hi != lo && hi != math.Nextafter(lo, math.Inf(1)) {
			t.Fatalf("sqrt(%x): got %x and %x", b, lo, hi)
		}
	}
}

func TestInfinitiesAndZeros(t *testing.T) {
	inf, zero := math.Inf(1), math.Copysign(0, -1)
	for i, c := range [][2]float64{
		{AddDown(inf, 1), inf}, {AddDown(-inf, 1), -inf}, {AddUp(1, -inf), -inf}, {AddDown(zero, 0), 0}, {AddUp(zero, zero), 0},
		{MulDown(0, inf), 0}, {MulUp(-inf, zero), 0}, {MulDown(inf, 2), inf}, {MulUp(inf, -2), -inf}, {MulDown(zero, 3), 0},
		{DivDown(1, inf), 0}, {DivUp(1, 0), inf}, {DivDown(-1, 0), -inf}, {DivDown(zero, 2), 0}, {DivUp(zero, 2), 0},
		{SqrtDown(inf), inf}, {SqrtUp(inf), inf}, {SqrtDown(zero), 0}, {SqrtUp(0), 0}, {Inflate(math.NaN(), 1), inf},
	} {
		if c[0] != c[1] {
			t.Errorf("case %d: got %v, want %v", i, c[0], c[1])
		}
	}
}
