package domain

import (
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mdl-lang/mdl/solvers/internal/linear"
	"github.com/mdl-lang/mdl/solvers/internal/lineartest"
)

var repeat = flag.Int("repeat", 1, "multiplies the number of random problems")

// planted returns a model of tight rows that a random point satisfies, and that point.
func planted(rng *rand.Rand) (*linear.Model, []float64) {
	n := 15 + rng.IntN(15)
	model, point := linear.New(n, 0, 0), make([]float64, n)
	for j := range n {
		upper := lineartest.Pick(rng, 1, 1, 3, 7)
		model.AddColumn(float64(rng.IntN(9)-4), 0, float64(upper), rng.IntN(8) > 0)
		point[j] = float64(rng.IntN(upper + 1))
	}
	for range n/2 + rng.IntN(n/2) {
		body := 0.0
		for _, j := range rng.Perm(n)[:5+rng.IntN(8)] {
			a := lineartest.Pick(rng, -5.0, -3, -1, 1, 1, 2, 4)
			model.Rows.Add(j, a)
			body += a * point[j]
		}
		model.EndRow(body-lineartest.Pick(rng, 0, 0, 1, math.Inf(1)), body+lineartest.Pick(rng, 0.0, 0, 1))
	}
	return model, point
}

func holdsAt(l Literal, x []float64) bool { return x[l.Var()]*float64(1-2*(l.Side&1)) >= l.Value-1e-9 }

func TestNothingLearntExcludesASolution(t *testing.T) {
	clauses := 0
	for seed := range 1000 * *repeat {
		model, point := planted(rand.New(rand.NewPCG(uint64(seed), 1)))
		s, x := NewSearch(model), make([]float64, len(point))
		s.MaxClauses = 40
		s.SetCutoff(model.Objective(point))
		s.Reset()
		for _, e := range s.Probe(context.Background(), 1e6*(seed%2)) {
			if point[e.Var] != e.Offset+e.Slope*point[e.Of] {
				t.Fatalf("seed %d: %+v is wrong", seed, e)
			}
		}
		if !s.Next(context.Background(), 1e9, x) {
			t.Fatalf("seed %d: no solution", seed)
		}
		for side, bound := range s.global {
			if !holdsAt(Literal{int32(side), bound}, point) {
				t.Fatalf("seed %d: side %d cannot be %g", seed, side, bound)
			}
		}
		for c := range s.clauses {
			holds := false
			for _, l := range s.literalsOf(int32(c)) {
				holds = holds || holdsAt(l, point)
			}
			if clauses++; !holds {
				t.Fatalf("seed %d: clause %v is wrong", seed, s.literalsOf(int32(c)))
			}
		}
	}
	if clauses < 2000 {
		t.Errorf("only %d clauses", clauses)
	}
}

func TestPigeonsInHoles(t *testing.T) {
	const holes = 6
	for pigeons := holes; pigeons <= holes+1; pigeons++ {
		model := linear.New(0, 0, 0)
		for p := range pigeons {
			for h := range holes {
				model.AddColumn(0, 0, 1, true)
				model.Rows.Add(p*holes+h, 1)
			}
			model.EndRow(1, 1)
		}
		for h := range holes {
			for p := range pigeons {
				model.Rows.Add(p*holes+h, 1)
			}
			model.EndRow(0, 1)
		}
		s, x := NewSearch(model), make([]float64, pigeons*holes)
		found := s.Next(context.Background(), 1e9, x)
		if found != (pigeons == holes) || found == s.Empty() || found && !model.Satisfies(x, 0) {
			t.Errorf("%d pigeons: found %v, empty %v, at %v", pigeons, found, s.Empty(), x)
		}
	}
}
