package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomRegular returns a matrix that is diagonally dominant after a permutation of its rows.
func randomRegular(rng *rand.Rand, n, perColumn int) *Matrix {
	a := &Matrix{}
	a.Reset(n)
	for _, diagonal := range rng.Perm(n) {
		a.Add(diagonal, float64(perColumn)+rng.Float64())
		for _, i := range rng.Perm(n)[:rng.IntN(min(perColumn, n)+1)] {
			if i != diagonal {
				a.Add(i, 2*rng.Float64()-1)
			}
		}
		a.EndLine()
	}
	return a
}

func column(a *Matrix, j int32) []Entry {
	if int(j) < a.Lines() {
		return a.Line(int(j))
	}
	return []Entry{{j - int32(a.Lines()), 1}}
}

// checkSolves multiplies the results of the dense solves back.
func checkSolves(t *testing.T, rng *rand.Rand, f *LU, a *Matrix, basis []int32) {
	t.Helper()
	b := make([]float64, len(basis))
	for i := range b {
		b[i] = rng.NormFloat64()
	}
	x, y, residual := slices.Clone(b), slices.Clone(b), slices.Clone(b)
	f.Solve(x)
	f.SolveTransposed(y)
	for k, j := range basis {
		AddScaled(residual, -x[k], column(a, j))
		residual = append(residual, Dot(column(a, j), y)-b[k])
	}
	for _, r := range residual {
		if !(math.Abs(r) < 1e-7) {
			t.Fatalf("residual %g at size %d after %d updates", r, len(b), f.Updates())
		}
	}
}

func firstColumns(n int) []int32 {
	basis := make([]int32, n)
	for k := range basis {
		basis[k] = int32(k)
	}
	return basis
}

func TestSolvesAndUpdates(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var f LU
	var entering, leaving Vector
	for range 80 {
		n := 1 + rng.IntN(140)
		a, basis := randomRegular(rng, n, []int{1, 2, 3, 4, 6, n}[rng.IntN(6)]), firstColumns(n)
		if defects := f.Factor(a); len(defects) > 0 {
			t.Fatalf("defects %v in a regular matrix", defects)
		}
		checkSolves(t, rng, &f, a, basis)
		entering.Reset(n)
		leaving.Reset(n)
		for range 70 {
			j := int32(rng.IntN(2 * n))
			entering.Clear()
			for _, e := range column(a, j) {
				entering.Add(e.Index, e.Value)
			}
			entering.density, leaving.density = rng.Float64()/2, rng.Float64()/2
			f.SolveEntering(&entering)
			k := slices.MaxFunc(entering.Index, func(p, q int32) int {
				return int(1e6 * (math.Abs(entering.Value[p]) - math.Abs(entering.Value[q])))
			})
			f.SolveLeaving(int(k), &leaving)
			if byRow := Dot(column(a, j), leaving.Value); math.Abs(byRow-entering.Value[k]) > 1e-8 {
				t.Fatalf("the pivot is %g by row and %g by column", byRow, entering.Value[k])
			}
			if !f.Update(int(k), entering.Value[k]) {
				t.Fatal("inaccurate update")
			}
			basis[k] = j
			checkSolves(t, rng, &f, a, basis)
		}
		if defects := f.FactorBasis(a, basis); len(defects) > 0 {
			t.Fatalf("defects %v in a regular basis", defects)
		}
		checkSolves(t, rng, &f, a, basis)
	}
}

func TestDefectsAreCountedAndPatched(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	f := LU{Tolerance: 1e-10}
	for range 300 {
		n := 4 + rng.IntN(40)
		a, basis := randomRegular(rng, n, 4), firstColumns(n)
		copies := 1 + rng.IntN(n/2)
		for k := range copies {
			basis[k] = int32(copies + rng.IntN(n-copies))
		}
		defects := f.FactorBasis(a, basis)
		if len(defects) != copies {
			t.Fatalf("%d defects, want %d", len(defects), copies)
		}
		for _, d := range defects {
			basis[d.Col] = int32(n) + d.Row
		}
		checkSolves(t, rng, &f, a, basis)
	}
}

func TestNotANumberIsADefect(t *testing.T) {
	a := &Matrix{Width: 2, Start: []int32{0, 2, 4}, Entries: []Entry{{0, math.NaN()}, {1, 1}, {0, 1}, {1, 2}}}
	if defects := new(LU).Factor(a); len(defects) != 1 || defects[0].Col != 0 {
		t.Fatalf("defects %v, want column 0", defects)
	}
}

func TestRefactoringAllocatesNothing(t *testing.T) {
	a, b := randomRegular(rand.New(rand.NewPCG(5, 6)), 200, 5), make([]float64, 200)
	var f LU
	f.Factor(a)
	if count := testing.AllocsPerRun(5, func() { f.Factor(a); f.Solve(b) }); count != 0 {
		t.Fatalf("%g allocations", count)
	}
}

func BenchmarkFactor(b *testing.B) {
	a := randomRegular(rand.New(rand.NewPCG(5, 6)), 1000, 4)
	var f LU
	for b.Loop() {
		f.Factor(a)
	}
}
