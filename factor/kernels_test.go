package factor

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// kernelOrSkip runs one instruction on full registers.
func kernelOrSkip(t *testing.T, in instruction, r []lanes) {
	if runKernels([]instruction{in}, r, &chunk{count: width}) == 0 {
		t.Skip("no kernels in this build or on this processor")
	}
}

func TestKernelsAgreeWithTheirTwin(t *testing.T) {
	special := []float64{0, 1, 2.5, 1e-3, 5e-324, 1e-310, smallestNormal, 709.78, 709.79, 708.5, 745.1, 745.2, 1e300, math.MaxFloat64, math.Inf(1), math.NaN()}
	for _, x := range special {
		special = append(special, -x)
	}
	operation := [doOther]Op{doNeg: Neg, doExp: Exp, doLog: Log, doSqrt: Sqrt, doAbs: Abs,
		doLess: Less, doLessEq: LessEq, doEqual: Equal, doMin: Min, doMax: Max}
	for op := range doOther {
		if op == doStoreValue || op == doStoreEntry {
			continue
		}
		tolerance := map[opcode]float64{doExp: 3, doLog: 2, doPositivePow: 2 * 745}[op] // a power is off by up to twice y*log(x)
		in := instruction{op: op, dst: 1, a: 1, b: 2, c: int32(operation[op])}
		for _, b := range special {
			for _, c := range special {
				var got [opCount]lanes
				copy(got[1][:], special)
				fill(got[2][:], b)
				fill(got[0][:], c)
				want := got
				kernelOrSkip(t, in, got[:])
				new(program).step(&in, want[:], &chunk{count: width}, nil)
				for k, a := range special {
					if ulps(got[1][k], want[1][k]) > tolerance {
						t.Fatalf("opcode %d on %v, %v, %v: got %v, want %v", op, a, b, c, got[1][k], want[1][k])
					}
				}
			}
		}
	}
}

func TestKernelAccuracy(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	between := func(low, high float64) func() float64 {
		return func() float64 { return low + (high-low)*random.Float64() }
	}
	for name, c := range map[string]struct {
		op    opcode
		exact func(float64) *big.Float
		draw  func() float64
	}{
		"exp":               {doExp, wideExp, between(-745, 709.78)},
		"exp near 0":        {doExp, wideExp, between(-1, 1)},
		"log":               {doLog, wideLog, func() float64 { return math.Float64frombits(1 + random.Uint64N(0x7ff<<52-1)) }},
		"log of subnormals": {doLog, wideLog, between(5e-324, smallestNormal)},
		"log of moderates":  {doLog, wideLog, between(0.3, 3)},
		"log near 1":        {doLog, wideLog, between(1-1e-6, 1+1e-6)},
	} {
		worst := 0.0
		for range 100 {
			var r [2]lanes
			for k := range width {
				r[0][k] = c.draw()
			}
			kernelOrSkip(t, instruction{op: c.op, dst: 1}, r[:])
			for k, x := range r[0] {
				exact, got := c.exact(x), math.Abs(r[1][k])
				exact.Sub(exact, wide(r[1][k]))
				off, _ := exact.Quo(exact, wide(math.Nextafter(got, math.Inf(1))-got)).Float64()
				worst = max(worst, math.Abs(off))
			}
		}
		if t.Logf("%s: %.2f ulp", name, worst); !(worst <= 1) {
			t.Errorf("%s is off by more than 1 ulp", name)
		}
	}
}
