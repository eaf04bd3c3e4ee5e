package sampling

import (
	"math"
	"testing"
)

func TestPrimitivePolynomialsAreCounted(t *testing.T) {
	for degree, want := range map[int]int{1: 1, 2: 1, 3: 2, 4: 2, 5: 6, 6: 6, 7: 18, 8: 16} { // phi(2^n - 1)/n
		got := 0
		for p := uint32(1<<degree + 1); p < 2<<degree; p += 2 {
			if isPrimitive(p) {
				got++
			}
		}
		if got != want {
			t.Errorf("degree %d has %d primitive polynomials, want %d", degree, got, want)
		}
	}
}

func TestSobolIsStratified(t *testing.T) {
	const dim, n = 50, 1024
	s, x := NewSobol(dim, 7), make([]float64, dim)
	axes, squares, integral := map[[2]int]bool{}, map[[2]int]bool{}, 0.0
	for range n {
		s.Next(x)
		for j, v := range x {
			axes[[2]int{j, int(v * n)}] = true
		}
		squares[[2]int{int(x[0] * 32), int(x[1] * 32)}] = true
		integral += x[2] * x[3] * x[4] / n
	}
	if len(axes) != dim*n || len(squares) != n {
		t.Errorf("%d parts of the axes and %d squares hold a point", len(axes), len(squares))
	}
	if math.Abs(integral-0.125) > 5e-4 { // random points err by 5e-3
		t.Errorf("the integral is %v, want 1/8", integral)
	}
}
