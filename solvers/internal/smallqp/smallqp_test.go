package smallqp

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	_ "github.com/mdl-lang/mdl/internal/seeded"
)

// The programs are built around a point and multipliers that meet the conditions of optimality, which makes that point
// the only solution. Rows are repeated, and more are active than there are variables.
func TestMinimizeFindsAPlantedSolution(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, m := rapid.IntRange(1, 6).Draw(t, "n"), rapid.IntRange(0, 12).Draw(t, "m")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		vector := func(n int) []float64 {
			v := make([]float64, n)
			for j := range v {
				v[j] = random.NormFloat64()
			}
			return v
		}
		var h mat.SymDense
		h.SymOuterK(1, mat.NewDense(n, n+2, vector(n*(n+2))))
		want, g := vector(n), make([]float64, n)
		mat.NewVecDense(n, g).MulVec(&h, mat.NewVecDense(n, want))
		floats.Scale(-1, g)
		var rows []Row
		for range m {
			row := Row{Normal: vector(n)}
			switch row.Limit = floats.Dot(row.Normal, want); random.IntN(5) {
			case 0:
				row.Equal = true
				floats.AddScaled(g, random.NormFloat64(), row.Normal)
				rows = append(rows, row)
			case 1:
				floats.AddScaled(g, -random.Float64(), row.Normal)
			case 2:
			default:
				row.Limit += random.Float64()
			}
			rows = append(rows, row)
		}
		if got := Minimize(&h, g, rows); got == nil || !floats.EqualApprox(got, want, 1e-7) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestConflictingRowsHaveNoNearestPoint(t *testing.T) {
	rows := []Row{{Normal: []float64{1, 1}, Limit: 3, Equal: true}, {Normal: []float64{1, 0}, Limit: 1}, {Normal: []float64{0, 1}, Limit: 1}}
	if x := Nearest([]float64{0, 0}, rows); x != nil {
		t.Errorf("got %v", x)
	}
}
