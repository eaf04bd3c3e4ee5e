package ldl

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

type matrix struct {
	start, column []int32
	values        []float64
}

func (m *matrix) add(j int, v float64) {
	m.column, m.values = append(m.column, int32(j)), append(m.values, v)
}

func (m *matrix) endRow() { m.start = append(m.start, int32(len(m.column))) }

func (m *matrix) dense() *mat.SymDense {
	a := mat.NewSymDense(len(m.start)-1, nil)
	for i := range len(m.start) - 1 {
		for k := m.start[i]; k < m.start[i+1]; k++ {
			j := int(m.column[k])
			a.SetSym(i, j, a.At(i, j)+m.values[k])
		}
	}
	return a
}

func (m *matrix) factor(t testing.TB) (*Factor, Inertia) {
	f, err := Analyze(t.Context(), m.start, m.column)
	if err != nil {
		t.Fatal(err)
	}
	inertia, err := f.Factorize(t.Context(), m.values, len(m.start))
	if err != nil {
		t.Fatal(err)
	}
	return f, inertia
}

// randomMatrix has zeros on the diagonal, entries that are listed twice, and sometimes a dense row.
func randomMatrix(rng *rand.Rand) *matrix {
	n, perRow, zeros := 1+rng.IntN(160), 1+rng.IntN(4), rng.Float64()
	m := &matrix{start: []int32{0}}
	for i := range n {
		if rng.Float64() > zeros {
			m.add(i, rng.NormFloat64())
		}
		count := perRow
		if rng.IntN(100) == 0 {
			count = 4 * n
		}
		for range min(count, 4*i) {
			m.add(rng.IntN(i), rng.NormFloat64())
		}
		m.endRow()
	}
	return m
}

func grid(side int) *matrix {
	m := &matrix{start: []int32{0}}
	for i := range side * side {
		if i%side > 0 {
			m.add(i-1, -1)
		}
		if i >= side {
			m.add(i-side, -1)
		}
		m.add(i, 4)
		m.endRow()
	}
	return m
}

func TestInertiaAndSolutionsAgainstGonum(t *testing.T) {
	compared, singular := 0, 0
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 1))
		m := randomMatrix(rng)
		a := m.dense()
		var eigen mat.EigenSym
		eigen.Factorize(a, false)
		var want Inertia
		unclear := false
		for _, v := range eigen.Values(nil) {
			switch {
			case math.Abs(v) < 1e-13:
				want.Zero++
			case math.Abs(v) < 1e-5:
				unclear = true
			case v < 0:
				want.Negative++
			}
		}
		if unclear {
			continue
		}
		f, got := m.factor(t)
		if want.Zero > 0 {
			// Rounding may give a zero eigenvalue either sign.
			if singular++; got.Negative < want.Negative || got.Negative+got.Zero > want.Negative+want.Zero {
				t.Errorf("seed %d: inertia %v, want %v", seed, got, want)
			}
			continue
		}
		if compared++; got != want {
			t.Errorf("seed %d: inertia %v, want %v", seed, got, want)
		}
		n := a.SymmetricDim()
		x, b := mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
		for i := range n {
			x.SetVec(i, rng.NormFloat64())
		}
		b.MulVec(a, x)
		if residual := f.Solve(b.RawVector().Data); !(residual < 1e-13) || !mat.EqualApprox(x, b, 1e-7) {
			t.Errorf("seed %d: wrong solution, with residual %g", seed, residual)
		}
	}
	if compared < 150 || singular < 20 {
		t.Errorf("only %d regular and %d singular matrices", compared, singular)
	}
}

func TestRepeatedRowIsAZeroEigenvalue(t *testing.T) {
	m := &matrix{[]int32{0, 1, 2, 4, 6}, []int32{0, 1, 0, 1, 0, 1}, []float64{1, 3, 1, 1, 2, 2}}
	if _, got := m.factor(t); got != (Inertia{Negative: 1, Zero: 1}) {
		t.Errorf("inertia %v", got)
	}
}

func TestOrderKeepsFillLow(t *testing.T) {
	const side = 60
	if f, _ := grid(side).factor(t); len(f.columns) > side*side*side/3 { // the natural order fills the band: side^3
		t.Errorf("%d entries in the factor of a grid", len(f.columns))
	}
	arrow := &matrix{start: []int32{0}}
	for i := range 5000 {
		arrow.add(0, 1)
		arrow.add(i, 1e4)
		arrow.endRow()
	}
	if f, _ := arrow.factor(t); len(f.columns) > 5100 {
		t.Errorf("%d entries in the factor of an arrow", len(f.columns))
	}
}

func TestCancellation(t *testing.T) {
	m := grid(150)
	f, _ := m.factor(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Analyze(ctx, m.start, m.column); !errors.Is(err, context.Canceled) {
		t.Errorf("Analyze: %v", err)
	}
	if _, err := f.Factorize(ctx, m.values, 0); !errors.Is(err, context.Canceled) {
		t.Errorf("Factorize: %v", err)
	}
}

func BenchmarkGrid(b *testing.B) {
	m := grid(200)
	f, _ := m.factor(b)
	b.Run("analyze", func(b *testing.B) {
		for b.Loop() {
			_, _ = Analyze(b.Context(), m.start, m.column)
		}
	})
	b.Run("factorize", func(b *testing.B) {
		for b.Loop() {
			_, _ = f.Factorize(b.Context(), m.values, 0)
		}
	})
	b.Run("solve", func(b *testing.B) {
		for b.Loop() {
			f.Solve(slices.Repeat([]float64{1}, len(m.start)-1))
		}
	})
}
