package surrogate

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mdl-lang/mdl/factor"
	"github.com/mdl-lang/mdl/internal/parallel"
	_ "github.com/mdl-lang/mdl/internal/seeded"
)

func dataOf(seed uint64, samples, inputs int, f func(x []float64) float64) Data {
	random, d := parallel.Rand(seed), Data{Targets: make([]Target, 1)}
	for range samples {
		x := make([]float64, inputs)
		for j := range x {
			x[j] = random.Float64()
		}
		d.X, d.Weights, d.Targets[0].Y = append(d.X, x), append(d.Weights, 0.1+random.Float64()), append(d.Targets[0].Y, f(x))
	}
	return d
}

// worstError compares a model's expression with f at new points.
func worstError(m *Model, inputs int, f func(x []float64) float64) (worst float64) {
	g, vars := factor.NewGraph(), make([]factor.Node, inputs)
	for j := range vars {
		vars[j] = g.Var(j)
	}
	node := m.Nodes(g, vars)[0]
	for _, x := range dataOf(1<<40, 20, inputs, f).X {
		v, _ := g.Eval(node, x, nil)
		worst = max(worst, math.Abs(v-f(x)))
	}
	return worst
}

// That includes constants, and powers beyond the whole degrees that there is room for.
func TestPolynomialsAreFittedExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		inputs, c := rapid.IntRange(1, 8).Draw(t, "inputs"), rapid.SliceOfN(rapid.IntRange(-2, 2), 3, 3).Draw(t, "coefficients")
		f := func(x []float64) float64 {
			return float64(c[0]) + float64(c[1])*x[0]*x[inputs-1] + float64(c[2])*math.Pow(x[inputs/2], 4)
		}
		if e := worstError(Fit(dataOf(rapid.Uint64().Draw(t, "seed"), 200, inputs, f)), inputs, f); !(e < 1e-7) {
			t.Fatalf("the error is %g", e)
		}
	})
}

func TestHeldOutPredictionsAreThoseOfAFitWithoutTheSample(t *testing.T) {
	d := dataOf(1, 30, 2, func(x []float64) float64 { return math.Exp(x[0] - x[1]) })
	b, y := newBasis(d.X, d.Weights), d.Targets[0].Y
	qr := orthogonalize(b.columns(d.X), d.Weights)
	_, _, held := qr.project(y, len(qr.q))
	for i := range y {
		weights := slices.Clone(d.Weights)
		weights[i] = 1e-5
		without := orthogonalize(b.columns(d.X), weights)
		projections, _, _ := without.project(y, len(without.q))
		want := 0.0
		for k, q := range without.q {
			want += projections[k] * q[i] / weights[i]
		}
		if math.Abs(held[i]-want) > 1e-6 {
			t.Errorf("sample %d: %g, want %g", i, held[i], want)
		}
	}
}

func TestAShortFitIsShortAndAccurate(t *testing.T) {
	f := func(x []float64) float64 { return x[0]*math.Log(0.5+x[1]) + x[2]*math.Exp(x[3]) }
	d := dataOf(2, 700, 4, f)
	d.Short, d.Tolerance = true, 1e-3
	m := Fit(d)
	terms := len(slices.DeleteFunc(slices.Clone(m.fits[0].coefficients), func(c float64) bool { return c == 0 }))
	if e := worstError(m, 4, f); terms > 25 || !(e < 5e-3) {
		t.Errorf("%d terms, with an error of %g", terms, e)
	}
}
